#include "bake/atlas.h"

#include <stdlib.h>

/* A bilinear look-up reads texels up to one away along each axis. */
#define FILTER_REACH M_SQRT2
/* Of the picture's size. Coordinates are floats, and are often written with fewer digits. */
#define COORDINATE_ERROR 0x1p-18
/* Coordinates that cover the picture more often are those of a tiled texture. Drawing them all
 * could take hours, and would give nothing of use. */
#define MOST_LAYERS 32U
/* Of the picture in which objects are tried for overlaps. */
#define PROBE_SIDE 256

typedef struct drawing {
    atlas *a;
    float *distances;
    double tolerance; /* in texels */
    size_t unmapped, outside, overlaps;
    size_t first_own; /* the first triangle of the object that is being drawn */
    size_t shared;    /* texels inside both it and an earlier object */
    size_t covered;   /* texels, as often as they are inside a triangle */
} drawing;

static bool is_tiled(const drawing *d)
{
    return d->covered > (size_t)MOST_LAYERS * d->a->width * d->a->height;
}

bool chart_triangle_make(const atlas *a, const mesh *m, size_t triangle, chart_triangle *t)
{
    if (!m->atlas)
        return false;
    dvec3 sum = {0};
    for (int k = 0; k < 3; k++) {
        const float *uv = m->atlas[m->triangles[triangle][k]];
        t->corners[k] = dvec3_make(uv[0], uv[1], 0);
        sum = dvec3_add(sum, t->corners[k]);
    }
    /* A picture repeats, so a triangle in another copy of it is moved to the first. */
    for (int k = 0; k < 3; k++)
        t->corners[k] = dvec3_make((t->corners[k].x - floor(sum.x / 3)) * a->width,
                                   (t->corners[k].y - floor(sum.y / 3)) * a->height, 0);
    dvec3 area = dvec3_cross(dvec3_sub(t->corners[1], t->corners[0]),
                             dvec3_sub(t->corners[2], t->corners[0]));
    for (int k = 0; k < 3; k++) {
        dvec3 edge = dvec3_sub(t->corners[(k + 2) % 3], t->corners[(k + 1) % 3]);
        t->normals[k] = dvec3_normalize(dvec3_cross(area, edge));
        t->heights[k] = fabs(area.z) / dvec3_length(edge);
    }
    return isfinite(area.z) && area.z != 0;
}

static double over_edge(const chart_triangle *t, int k, dvec3 p)
{
    return dvec3_dot(t->normals[k], dvec3_sub(p, t->corners[(k + 1) % 3]));
}

double chart_distance(const chart_triangle *t, double x, double y, double *weights)
{
    dvec3 p = dvec3_make(x, y, 0);
    double depth = INFINITY;
    for (int k = 0; k < 3; k++) {
        depth = min_d(depth, over_edge(t, k, p));
        weights[k] = over_edge(t, k, p) / t->heights[k];
    }
    if (depth >= 0)
        return -depth;
    double nearest = INFINITY;
    for (int k = 0; k < 3; k++) {
        dvec3 edge = dvec3_sub(t->corners[(k + 1) % 3], t->corners[k]);
        dvec3 way = dvec3_sub(p, t->corners[k]);
        double along = min_d(max_d(dvec3_dot(way, edge) / dvec3_dot(edge, edge), 0), 1);
        way = dvec3_add_scaled(way, edge, -along);
        if (dvec3_dot(way, way) >= nearest)
            continue;
        nearest = dvec3_dot(way, way);
        weights[k] = 1 - along;
        weights[(k + 1) % 3] = along;
        weights[(k + 2) % 3] = 0;
    }
    return sqrt(nearest);
}

/* The first texel whose centre is not before a place, within the picture. */
static uint32_t texel_from(double place, uint32_t size)
{
    return (uint32_t)min_d(max_d(ceil(place - 0.5), 0), size);
}

static void draw_row(drawing *d, const chart_triangle *t, uint32_t number, uint32_t y, aabb64 box)
{
    for (int k = 0; k < 3; k++) {
        double slope = t->normals[k].x;
        double needed = -FILTER_REACH - over_edge(t, k, dvec3_make(0, y + 0.5, 0));
        box.low.x = slope > 0 ? max_d(box.low.x, needed / slope) : box.low.x;
        box.high.x = slope < 0 ? min_d(box.high.x, needed / slope) : box.high.x;
    }
    uint32_t end = texel_from(box.high.x, d->a->width);
    for (uint32_t x = texel_from(box.low.x, d->a->width); x < end; x++) {
        size_t texel = (size_t)y * d->a->width + x;
        double weights[3];
        double distance = chart_distance(t, x + 0.5, y + 0.5, weights);
        bool is_owned = d->a->owners[texel] != NO_TRIANGLE;
        float *before = &d->distances[texel];
        d->covered += distance < -d->tolerance;
        if (is_owned && *before < -d->tolerance) {
            d->overlaps += distance < -d->tolerance && isfinite(*before);
            d->shared += distance < -d->tolerance && d->a->owners[texel] < d->first_own;
            *before = distance < -d->tolerance ? -INFINITY : *before;
        } else if (distance < (is_owned ? *before : FILTER_REACH)) {
            *before = (float)distance;
            d->a->owners[texel] = number;
            d->a->owned_count += !is_owned;
        }
    }
}

static void draw_piece(drawing *d, const surfaces *s, size_t piece_number)
{
    const piece *p = &s->pieces[piece_number];
    aabb64 picture =
        aabb64_widen(aabb64_make((dvec3){0}, dvec3_make(d->a->width, d->a->height, 0)), 0.5);
    for (size_t i = 0; i < p->mesh->triangle_count && !is_tiled(d); i++) {
        /* One without area shows nowhere, and would darken the texels beside it. */
        if (dvec3_max_norm(facet_make(s, p, i).normal) == 0)
            continue;
        chart_triangle t;
        if (!chart_triangle_make(d->a, p->mesh, i, &t)) {
            d->unmapped++;
            continue;
        }
        aabb64 box = aabb64_grow(aabb64_grow(aabb64_make(t.corners[0], t.corners[0]), t.corners[1]),
                                 t.corners[2]);
        d->outside += !aabb64_holds(picture, box);
        box = aabb64_widen(box, FILTER_REACH);
        uint32_t end = texel_from(box.high.y, d->a->height);
        for (uint32_t y = texel_from(box.low.y, d->a->height); y < end; y++)
            draw_row(d, &t, (uint32_t)(s->first_triangles[piece_number] + i), y, box);
    }
}

static uint32_t root_of(uint32_t *parents, uint32_t v)
{
    while (parents[v] != v)
        v = parents[v] = parents[parents[v]];
    return v;
}

/* An island is the triangles of a piece that are joined by corners with the same coordinates.
 * Returns how many have an area, and yet no texel. */
static size_t count_lost_islands(const atlas *a, const surfaces *s, const piece *p,
                                 const bool *has_texel)
{
    const mesh *m = p->mesh;
    mesh flat = {m->vertex_count, .positions = allocate(m->vertex_count, sizeof(fvec3))};
    for (size_t v = 0; v < m->vertex_count; v++)
        flat.positions[v] = fvec3_make(m->atlas[v][0], m->atlas[v][1], 0);
    uint32_t *parents = mesh_weld(&flat);
    for (size_t i = 0; i < 3 * m->triangle_count; i++) {
        uint32_t root = root_of(parents, m->triangles[i / 3][0]);
        parents[root_of(parents, m->triangles[i / 3][i % 3])] = root;
    }
    bool *is_settled = allocate(m->vertex_count, sizeof *is_settled);
    for (size_t i = 0; i < m->triangle_count; i++)
        is_settled[root_of(parents, m->triangles[i][0])] |= has_texel[i];
    size_t count = 0;
    for (size_t i = 0; i < m->triangle_count; i++) {
        bool *is_done = &is_settled[root_of(parents, m->triangles[i][0])];
        chart_triangle t;
        if (*is_done || dvec3_max_norm(facet_make(s, p, i).normal) == 0 ||
            !chart_triangle_make(a, m, i, &t))
            continue;
        *is_done = true;
        count++;
    }
    free(is_settled);
    free(parents);
    free(flat.positions);
    return count;
}

static void warn_of_lost_islands(const atlas *a, const surfaces *s)
{
    bool *has_texel = allocate(surfaces_triangle_count(s), sizeof *has_texel);
    for (size_t i = 0; i < (size_t)a->width * a->height; i++)
        if (a->owners[i] != NO_TRIANGLE)
            has_texel[a->owners[i]] = true;
    size_t count = 0;
    const piece *first = s->pieces;
    for (size_t i = 0; i < s->piece_count; i++) {
        first = count ? first : &s->pieces[i];
        if (s->pieces[i].mesh->atlas)
            count += count_lost_islands(a, s, &s->pieces[i], has_texel + s->first_triangles[i]);
    }
    free(has_texel);
    if (count)
        tell("warning: %zu islands of texture coordinates get no texel, the first in \"%s\", and "
             "will show "
             "their neighbours' values: choose a larger --size, or leave more room around them",
             count, piece_name(s, first));
}

static drawing start_drawing(uint32_t width, uint32_t height, atlas *a)
{
    size_t count = (size_t)width * height;
    *a = (atlas){width, height,
                 .owners =
                     memset(allocate(count, sizeof *a->owners), 0xff, count * sizeof *a->owners)};
    return (drawing){a, allocate(count, sizeof(float)),
                     .tolerance = COORDINATE_ERROR * max_d(width, height)};
}

bool atlas_has_overlapping_objects(const surfaces *s)
{
    atlas a;
    drawing d = start_drawing(PROBE_SIDE, PROBE_SIDE, &a);
    for (size_t i = 0; i < s->piece_count && !d.shared; i++) {
        if (i > 0 && s->pieces[i].part->object != s->pieces[i - 1].part->object)
            d.first_own = s->first_triangles[i];
        d.covered = 0;
        draw_piece(&d, s, i);
    }
    free(d.distances);
    free(a.owners);
    return d.shared > 0;
}

bool atlas_draw(const surfaces *s, uint32_t width, uint32_t height, atlas *a, problem *why)
{
    drawing d = start_drawing(width, height, a);
    const piece *first_unmapped = s->pieces;
    const piece *first_overlap = s->pieces;
    for (size_t i = 0; i < s->piece_count; i++) {
        first_unmapped = d.unmapped ? first_unmapped : &s->pieces[i];
        first_overlap = d.overlaps ? first_overlap : &s->pieces[i];
        draw_piece(&d, s, i);
    }
    free(d.distances);
    if (a->owned_count == 0)
        return FAIL(why,
                    "\"%s\" has no texture coordinates in that --uv-set, or none that span an "
                    "area: unwrap it, or bake --per vertex",
                    piece_name(s, s->pieces));
    if (is_tiled(&d))
        return FAIL(
            why,
            "texture coordinates overlap more than %u times over, the first in \"%s\", as those of "
            "a tiled texture do: choose an --object or another --uv-set, or unwrap it",
            MOST_LAYERS, piece_name(s, first_overlap));
    if (d.unmapped)
        tell("warning: %zu of the %zu triangles have no texture coordinates, or none that span an "
             "area, the first in \"%s\"; they cast shadows, but get no texels",
             d.unmapped, surfaces_triangle_count(s), piece_name(s, first_unmapped));
    if (d.overlaps)
        tell("warning: texture coordinates overlap in %zu texels, the first in \"%s\"; those hold "
             "the earlier triangle's value. Try --each-object, an --object or another --uv-set, or "
             "unwrap it",
             d.overlaps, piece_name(s, first_overlap));
    if (d.outside)
        tell("warning: the texture coordinates of %zu triangles run past the picture's edge, and "
             "so overlap where it repeats; those parts get no texels",
             d.outside);
    if (!d.overlaps)
        warn_of_lost_islands(a, s);
    return true;
}
