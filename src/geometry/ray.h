/* Single segments in caster space, for tiles where testing pairs would cost more. Like pair.h,
 * this decides only what floats can be sure of, and leaves the rest to predicate.h. */
#ifndef AFSM_GEOMETRY_RAY_H
#define AFSM_GEOMETRY_RAY_H

#include "geometry/caster_tree.h"
#include "geometry/pair.h"

/* A segment is start + t * way, for t from 0 to the `length` of its ray_space. */
typedef struct ray_space {
    float length;
    float weight;   /* 1 / length, or 0 */
    bool is_usable; /* not when the casters are a speck among the points */
} ray_space;

/* What all segments from one point have in common. */
typedef struct ray_start {
    fvec3 position;
    fvec3 to_light;
    float slack;     /* how far they can be from where floats put them, apart from VIEW_ERROR */
    float tolerance; /* at least caster_side's, as a distance */
} ray_start;

AFSM_INLINE ray_space ray_space_make(const light_space *space)
{
    float weight = space->weight * space->views[0].caster_scale;
    ray_space rays = {1.001F / max_f(weight, 1e-30F), weight,
                      space->views[0].caster_scale > 1e-6F &&
                          space->light.extent < 1e3F * (weight + 1e-3F)};
    return rays;
}

AFSM_INLINE ray_start ray_start_make(const light_space *space, const ray_space *rays,
                                     const caster_space *casters, dvec3 p, double roundoff)
{
    ray_start start = {fvec3_local(p, casters->origin, casters->scale),
                       light_space_to_light(space, p), 0, 0};
    float distance = fvec3_max_norm(start.position);
    /* Directions lie on a plane that faces within 60 degrees of their centre, however far they
     * spread on it. */
    float to_centre = fvec3_max_norm(start.to_light);
    float shortest_way =
        max_f(to_centre - space->light.extent, space->weight == 0 ? 0.25F * to_centre : 0);
    float longest = min_f(rays->length, (distance + 2) / max_f(shortest_way, 1e-30F));
    start.slack = VIEW_ERROR * distance +
                  (16 * FLOAT_ROUNDOFF * space->light.extent + space->light.slack) * longest +
                  TINY_LENGTH;
    start.tolerance =
        (float)(1.001 * casters->scale *
                (casters->vertex_error + POINT_ROUNDINGS * roundoff * dvec3_max_norm(p)));
    return start;
}

/* 1 / way, kept finite. */
AFSM_INLINE wide ray_reciprocal(wide way)
{
    return 1.0F / wide_select(wide_less(wide_abs(way), wide_set(1e-20F)), wide_set(1e-20F), way);
}

/* A coordinate x is reached at t = x * per_way + offset; the offsets take in the slack. */
typedef struct ray_slabs {
    wide3 per_way;
    wide3 low_offset, high_offset;
} ray_slabs;

AFSM_INLINE ray_slabs ray_slabs_make(wide3 start, wide slack, wide3 way)
{
    wide3 per = wide3_make(ray_reciprocal(way.x), ray_reciprocal(way.y), ray_reciprocal(way.z));
    ray_slabs slabs = {
        per,
        {(-slack - start.x) * per.x, (-slack - start.y) * per.y, (-slack - start.z) * per.z},
        {(slack - start.x) * per.x, (slack - start.y) * per.y, (slack - start.z) * per.z}};
    return slabs;
}

AFSM_INLINE wide_mask ray_misses_box(const ray_slabs *slabs, float length, wide3 low, wide3 high)
{
    wide3 a = wide3_make(wide_fma(low.x, slabs->per_way.x, slabs->low_offset.x),
                         wide_fma(low.y, slabs->per_way.y, slabs->low_offset.y),
                         wide_fma(low.z, slabs->per_way.z, slabs->low_offset.z));
    wide3 b = wide3_make(wide_fma(high.x, slabs->per_way.x, slabs->high_offset.x),
                         wide_fma(high.y, slabs->per_way.y, slabs->high_offset.y),
                         wide_fma(high.z, slabs->per_way.z, slabs->high_offset.z));
    wide enters = wide_max(wide_max3(wide_min(a.x, b.x), wide_min(a.y, b.y), wide_min(a.z, b.z)),
                           wide_set(0));
    wide leaves = wide_min(wide_min3(wide_max(a.x, b.x), wide_max(a.y, b.y), wide_max(a.z, b.z)),
                           wide_set(length));
    return wide_less(leaves, enters);
}

typedef struct ray_triangle {
    wide3 corner, first, second; /* the edges from the corner */
    wide3 normal;
    wide size;  /* the edges' max norm */
    wide slack; /* the corners' error */
} ray_triangle;

AFSM_INLINE ray_triangle ray_triangle_make(const wide3 *corner)
{
    ray_triangle t;
    t.corner = corner[0];
    t.first = wide3_sub(corner[1], corner[0]);
    t.second = wide3_sub(corner[2], corner[0]);
    t.normal = wide3_cross(t.first, t.second);
    t.size = wide_max(wide3_max_norm(t.first), wide3_max_norm(t.second));
    t.slack = (wide3_max_norm(corner[0]) + t.size) * VIEW_ERROR;
    t.size = wide_fma(t.slack, wide_set(0.125F), t.size);
    return t;
}

/* A segment against a triangle, in units of the triangle's area as the segment sees it. */
typedef struct ray_crossing {
    wide depth; /* how far inside the outline the segment's line is */
    wide area;
    wide error; /* of both */
    wide side;
} ray_crossing;

/* `span` is the way's sum norm. An empty lane of a block gives a NaN. */
AFSM_INLINE ray_crossing ray_cross(const ray_triangle *t, wide3 start, wide slack, wide3 way,
                                   wide span)
{
    wide3 sweep = wide3_cross(way, wide3_sub(t->corner, start));
    wide along = wide3_dot(t->normal, way);
    ray_crossing c;
    c.side = wide_sign(along);
    c.area = along * c.side;
    wide u = wide3_dot(sweep, t->first) * c.side;
    wide v = wide3_dot(sweep, t->second) * -c.side;
    c.depth = wide_min3(u, v, c.area - u - v);
    c.error = (t->slack + slack) * t->size * (span * 3.0F);
    return c;
}

/* For a line that may meet the triangle: whether the segment is surely blocked, or surely not. */
AFSM_INLINE void ray_settle(const ray_triangle *t, const ray_crossing *c, const ray_space *rays,
                            wide3 start, wide slack, wide tolerance, float roundoff,
                            wide_mask *is_blocked, wide_mask *is_clear)
{
    wide3 to_corner = wide3_sub(t->corner, start);
    wide height = wide3_dot(t->normal, to_corner) * c->side;
    wide shift = t->slack + slack;
    wide error = t->size * wide_fma(shift * 6.0F, t->size, t->slack * wide3_sum_norm(to_corner));
    wide granted = wide_fma(t->size, wide_set(2 * POINT_ROUNDINGS * roundoff), tolerance) *
                   wide_fma(t->slack, t->size * 3.0F, wide3_sum_norm(t->normal));
    wide past = wide_fma(height, wide_set(-rays->weight), c->area);
    wide past_error = wide_fma(error, wide_set(rays->weight), c->error);
    *is_blocked = wide_less(c->error, c->depth) & wide_less(error + granted, height) &
                  wide_less(past_error, past);
    *is_clear =
        wide_less(c->error, c->area) & (wide_less(height, -error) | wide_less(past, -past_error));
}

#endif
