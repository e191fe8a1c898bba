#include "render/surface.h"

#include <stdlib.h>

/* Without normals from the file, faces that meet at under 35 degrees are shaded as one. */
#define CREASE_COSINE 0.82
#define SAME_COSINE 0.9999
/* Work per vertex is quadratic, so more faces than this are taken in several lots. */
#define MAX_LOT 128
#define REPORTED_VERTICES 16384

/* A triangle's corner at the position that is being worked on. */
typedef struct corner {
    uint32_t *index; /* where its vertex number goes */
    uint32_t source; /* the mesh's vertex */
    dvec3 face;      /* unit, or zero without area */
    dvec3 given;     /* the file's normal, or zero */
    double angle;
} corner;

static uint32_t pack_normal(dvec3 n)
{
    double norm = dvec3_sum_norm(n);
    double x = norm > 0 ? n.x / norm : 0;
    double y = norm > 0 ? n.y / norm : 0;
    double u = n.z < 0 ? copysign(1 - fabs(y), x) : x;
    double v = n.z < 0 ? copysign(1 - fabs(x), y) : y;
    return ((uint32_t)lround(32767 * u) & 0xffff) | (uint32_t)lround(32767 * v) << 16;
}

static corner corner_make(const mesh *m, size_t number, uint32_t *indices)
{
    const uint32_t *triangle = m->triangles[number / 3];
    corner c = {&indices[number], .source = triangle[number % 3]};
    dvec3 here = mesh_position(m, c.source);
    dvec3 next = dvec3_normalize(dvec3_sub(mesh_position(m, triangle[(number + 1) % 3]), here));
    dvec3 last = dvec3_normalize(dvec3_sub(mesh_position(m, triangle[(number + 2) % 3]), here));
    c.face = dvec3_normalize(dvec3_cross(next, last));
    c.angle = 1.000001 - dvec3_dot(next, last);
    if (m->normals && isfinite(fvec3_sum_norm(m->normals[c.source])))
        c.given = dvec3_normalize(fvec3_widen(m->normals[c.source]));
    if (dvec3_dot(c.face, c.given) < 0)
        c.face = dvec3_scale(c.face, -1);
    return c;
}

static bool are_joined(const corner *a, const corner *b)
{
    if (dvec3_max_norm(a->given) > 0)
        return dvec3_dot(a->given, b->given) > SAME_COSINE && dvec3_max_norm(b->face) > 0;
    return dvec3_dot(a->face, b->face) > CREASE_COSINE;
}

static dvec3 smooth_normal(const corner *c, const corner *lot, size_t count)
{
    if (dvec3_max_norm(c->given) > 0)
        return c->given;
    dvec3 sum = {0};
    for (size_t i = 0; i < count; i++)
        if (are_joined(c, &lot[i]))
            sum = dvec3_add_scaled(sum, lot[i].face, lot[i].angle);
    return dvec3_normalize(sum);
}

static void add_fan(surface *s, surface_shading *shading, const corner *c, const corner *lot,
                    size_t count)
{
    shading->fan_first = (uint32_t)s->fan_count;
    for (size_t i = 0; i < count; i++) {
        uint32_t face = pack_normal(lot[i].face);
        bool is_new = are_joined(c, &lot[i]);
        for (size_t k = shading->fan_first; k < s->fan_count && is_new; k++)
            is_new = s->fans[k] != face;
        if (is_new)
            *APPEND(s->fans, s->fan_count) = face;
    }
    if (s->fan_count == shading->fan_first + 1 && s->fans[shading->fan_first] == shading->normal)
        s->fan_count--;
    shading->fan_count = (uint32_t)s->fan_count - shading->fan_first;
}

static void append_if_kept(fvec3 **values, size_t count, fvec3 value)
{
    if (!*values)
        return;
    *values = grow_array(*values, count, sizeof value);
    (*values)[count] = value;
}

void surface_expect(surface *s, const mesh *m)
{
    s->expected_indices += 3 * m->triangle_count;
    s->colors = m->colors && !s->colors ? allocate(1, sizeof(fvec3)) : s->colors;
    s->map_uvs = m->map_uvs && !s->map_uvs ? allocate(1, sizeof *s->map_uvs) : s->map_uvs;
    s->remainders = m->precise && !s->remainders ? allocate(1, sizeof(fvec3)) : s->remainders;
}

static bool have_same_uvs(const void *first, const void *second)
{
    const float *a = first;
    const float *b = second;
    return a[0] == b[0] && a[1] == b[1] && a[2] == b[2] && a[3] == b[3];
}

/* Corners that agree in normal, texture coordinates and colour share a vertex. */
static void add_lot(surface *s, const mesh *m, const corner *lot, size_t count)
{
    size_t first = s->vertex_count;
    for (const corner *c = lot; c < lot + count; c++) {
        surface_vertex vertex = {.position = m->positions[c->source]};
        if (m->uvs) {
            memcpy(vertex.uv[0], m->uvs[c->source], sizeof vertex.uv[0]);
            memcpy(vertex.uv[1], mesh_mask_uv(m, c->source), sizeof vertex.uv[1]);
        }
        surface_shading shading = {.normal = pack_normal(smooth_normal(c, lot, count))};
        fvec3 color = m->colors ? m->colors[c->source] : fvec3_make(1, 1, 1);
        size_t v = first;
        while (v < s->vertex_count &&
               (s->shading[v].normal != shading.normal ||
                !have_same_uvs(s->vertices[v].uv, vertex.uv) ||
                (m->map_uvs && !have_same_uvs(s->map_uvs[v], m->map_uvs[c->source])) ||
                (s->colors && fvec3_sum_norm(fvec3_sub(s->colors[v], color)) > 0)))
            v++;
        if (v == s->vertex_count) {
            add_fan(s, &shading, c, lot, count);
            s->shading = grow_array(s->shading, v, sizeof shading);
            s->shading[v] = shading;
            append_if_kept(&s->colors, v, color);
            s->map_uvs = s->map_uvs ? grow_array(s->map_uvs, v, sizeof *s->map_uvs) : NULL;
            if (s->map_uvs && m->map_uvs)
                memcpy(s->map_uvs[v], m->map_uvs[c->source], sizeof *s->map_uvs);
            append_if_kept(
                &s->remainders, v,
                fvec3_local(mesh_position(m, c->source), fvec3_widen(vertex.position), 1));
            *APPEND(s->vertices, s->vertex_count) = vertex;
        }
        *c->index = (uint32_t)v;
    }
}

bool surface_add(surface *s, const mesh *m, problem *why)
{
    /* Chains the corners at each position together; 0 ends a chain. */
    size_t corner_count = 3 * m->triangle_count;
    uint32_t *welded = mesh_weld(m);
    uint32_t *heads = allocate(m->vertex_count, sizeof *heads);
    uint32_t *links = allocate(corner_count, sizeof *links);
    for (uint32_t i = 0; i < corner_count; i++) {
        uint32_t *head = &heads[welded[m->triangles[i / 3][i % 3]]];
        links[i] = *head;
        *head = i + 1;
    }
    s->indices = reallocate(s->indices, s->index_count + corner_count, sizeof *s->indices);
    bool goes_on = true;
    for (size_t v = 0; v < m->vertex_count && goes_on; v++) {
        if (v % REPORTED_VERTICES == 0)
            goes_on = report_progress(
                s->watching, "smoothing normals",
                (double)s->done_indices / max_d((double)s->expected_indices, 1), why);
        for (uint32_t link = heads[v]; link;) {
            corner lot[MAX_LOT];
            size_t count = 0;
            for (; link && count < MAX_LOT; link = links[link - 1])
                lot[count++] = corner_make(m, link - 1, s->indices + s->index_count);
            add_lot(s, m, lot, count);
            s->done_indices += count;
        }
    }
    s->index_count += corner_count;
    free(links);
    free(heads);
    free(welded);
    return goes_on;
}

void surface_free(surface *s)
{
    free(s->vertices);
    free(s->shading);
    free(s->indices);
    free(s->fans);
    free(s->colors);
    free(s->map_uvs);
    free(s->remainders);
    *s = (surface){0};
}
