/* A face that one corner sees all of is a fan. Any other goes to the tessellator of libGLU, which
 * needs no OpenGL context. */
#include "formats/triangulate.h"

#include <GL/glu.h>
#include <stdlib.h>

typedef struct tessellation {
    mesh *shape;
    uint32_t triangle[3];
    int filled;
    uint32_t **crossings; /* the numbers of the vertices that were added */
    size_t crossing_count;
} tessellation;

static void add_triangle(mesh *m, uint32_t a, uint32_t b, uint32_t c)
{
    memcpy(APPEND(m->triangles, m->triangle_count), (const uint32_t[]){a, b, c},
           sizeof *m->triangles);
}

/* Twice the area, by Newell's method. */
static dvec3 face_normal(const mesh *m, const uint32_t *corners, size_t count)
{
    dvec3 first = mesh_position(m, corners[0]);
    dvec3 sum = {0};
    for (size_t i = 2; i < count; i++)
        sum = dvec3_add(sum, dvec3_cross(dvec3_sub(mesh_position(m, corners[i - 1]), first),
                                         dvec3_sub(mesh_position(m, corners[i]), first)));
    return sum;
}

/* Whether each triangle of the fan faces the way of the whole, and they make less than a turn. */
static bool is_fan(const mesh *m, const uint32_t *corners, size_t count, size_t hub, dvec3 normal)
{
    dvec3 centre = mesh_position(m, corners[hub]);
    dvec3 first = dvec3_sub(mesh_position(m, corners[(hub + 1) % count]), centre);
    dvec3 last = first;
    bool is_past_half = false;
    for (size_t i = 2; i < count; i++) {
        dvec3 next = dvec3_sub(mesh_position(m, corners[(hub + i) % count]), centre);
        double from_first = dvec3_dot(dvec3_cross(first, next), normal);
        if (!(dvec3_dot(dvec3_cross(last, next), normal) > 0) || (is_past_half && from_first >= 0))
            return false;
        is_past_half |= from_first < 0;
        last = next;
    }
    return true;
}

static void on_corner(void *vertex, void *user)
{
    tessellation *t = user;
    t->triangle[t->filled++] = *(const uint32_t *)vertex;
    if (t->filled == 3)
        add_triangle(t->shape, t->triangle[0], t->triangle[1], t->triangle[2]);
    t->filled %= 3;
}

/* Asking for these makes the tessellator give separate triangles, not strips. */
static void on_edge_flag(GLboolean is_border)
{
    (void)is_border;
}

/* Two corners at one place become the first. Two edges that cross get a vertex there. */
static void on_crossing(const GLdouble *place, void *const *ends, const GLfloat *weights,
                        void **made, void *user)
{
    tessellation *t = user;
    *made = ends[0];
    if (!ends[2])
        return;
    uint32_t *number = allocate(1, sizeof *number);
    *number = mesh_copy_vertex(t->shape, *(const uint32_t *)ends[weights[1] > weights[0]],
                               dvec3_load(place));
    t->crossings = grow_array(t->crossings, t->crossing_count, sizeof(uint32_t *));
    *made = t->crossings[t->crossing_count++] = number;
}

static void tessellate(mesh *m, const uint32_t *corners, size_t count, dvec3 normal)
{
    tessellation t = {.shape = m};
    GLUtesselator *tessellator = or_exit(gluNewTess());
    gluTessCallback(tessellator, GLU_TESS_VERTEX_DATA, (_GLUfuncptr)on_corner);
    gluTessCallback(tessellator, GLU_TESS_EDGE_FLAG, (_GLUfuncptr)on_edge_flag);
    gluTessCallback(tessellator, GLU_TESS_COMBINE_DATA, (_GLUfuncptr)on_crossing);
    gluTessProperty(tessellator, GLU_TESS_WINDING_RULE, GLU_TESS_WINDING_ODD);
    gluTessNormal(tessellator, normal.x, normal.y, normal.z);
    gluTessBeginPolygon(tessellator, &t);
    gluTessBeginContour(tessellator);
    for (size_t i = 0; i < count; i++) {
        double place[3];
        dvec3_store(place, mesh_position(m, corners[i]));
        gluTessVertex(tessellator, place, (void *)&corners[i]);
    }
    gluTessEndContour(tessellator);
    gluTessEndPolygon(tessellator);
    gluDeleteTess(tessellator);
    for (size_t i = 0; i < t.crossing_count; i++)
        free(t.crossings[i]);
    free(t.crossings);
}

void mesh_add_face(mesh *m, const uint32_t *corners, size_t count)
{
    if (count == 3)
        add_triangle(m, corners[0], corners[1], corners[2]);
    if (count <= 3)
        return;
    dvec3 normal = dvec3_normalize(face_normal(m, corners, count));
    /* One of a quad's diagonals always does, unless it crosses itself. */
    for (size_t hub = 0; hub < 2; hub++) {
        if (!is_fan(m, corners, count, hub, normal))
            continue;
        for (size_t i = 2; i < count; i++)
            add_triangle(m, corners[hub], corners[(hub + i - 1) % count],
                         corners[(hub + i) % count]);
        return;
    }
    tessellate(m, corners, count, normal);
}
