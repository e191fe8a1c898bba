/* Single segments in caster space, for tiles where testing pairs would cost more. Like pair.h,
 * this decides only what floats can be sure of, and leaves the rest to predicate.h. */
#ifndef AFSM_GEOMETRY_BEAMS_RAY_H
#define AFSM_GEOMETRY_BEAMS_RAY_H

#include "geometry/bvh/bvh.h"
#include "geometry/regions/pair.h"

/* A smaller part of a direction is taken to be this large, which keeps its reciprocal finite. Along
 * any segment that moves it by less than its error bound. */
#define LEAST_DIRECTION 1e-20F
/* Caster space holds no segment where the points spread over more than this many of its sizes, or
 * the light over more than this many, or times its distance. */
#define MOST_POINT_SPREAD 1e6F
#define MOST_LIGHT_SPREAD 1e3F

/* A segment is start + t * way, for t from 0 to the `length` of its ray_space. */
typedef struct ray_space {
    float length;
    float inv_length; /* 1 / length, or 0 */
    bool is_usable;   /* not when the casters are a speck among the points */
} ray_space;

/* What all segments from one point have in common. */
typedef struct ray_start {
    fvec3 position;
    fvec3 to_light;
    float error_bound; /* how far they can be from where floats put them, apart from VIEW_ERROR */
    float tolerance;   /* at least caster_side's, as a distance */
} ray_start;

AFSM_INLINE ray_space ray_space_make(const light_space *space)
{
    float inv_length = space->light_w * space->views[0].caster_scale;
    /* The inverse length and its reciprocal take 3 roundings, and a time at a box 5. */
    ray_space rays = {ROUND_UP(8) / max_f(inv_length, TINY_DIVISOR), inv_length,
                      space->views[0].caster_scale > 1 / MOST_POINT_SPREAD &&
                          space->light.extent < MOST_LIGHT_SPREAD * inv_length + 1};
    return rays;
}

/* Also bounds the allowance of a sample that lies on a caster. */
AFSM_INLINE float ray_tolerance(const light_space *space, const caster_space *casters, dvec3 p,
                                double roundoff)
{
    double own = casters->vertex_error + POINT_ROUNDINGS * roundoff * dvec3_max_norm(p);
    /* A caster's plane error is rounded up by 16 roundings' worth, and fewer than 16 follow. */
    return (float)(ROUND_UP(32) * casters->scale * max_d(own, space->touch_allowance));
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
    float shortest_direction =
        max_f(to_centre - space->light.extent,
              space->light_w == 0 ? 0.25F * to_centre : space->shortest_direction);
    float longest = min_f(rays->length, (distance + 2) / max_f(shortest_direction, TINY_DIVISOR));
    /* A direction is off by 3 roundings of itself, which VIEW_ERROR covers at the segment's two
     * ends. A sample's offset and the vector to the light's centre add 5 and 2 of the extent, per
     * axis, and a beam's sides as many again. Those grow along the segment, until it leaves the
     * casters. */
    start.error_bound = VIEW_ERROR * distance +
                        (ROUNDINGS(16) * space->light.extent + space->light.error_bound) * longest +
                        TINY_LENGTH;
    start.tolerance = ray_tolerance(space, casters, p, roundoff);
    return start;
}

/* 1 / direction, kept finite. */
AFSM_INLINE float inv_direction_of(float direction)
{
    return 1 / (fabsf(direction) < LEAST_DIRECTION ? LEAST_DIRECTION : direction);
}

/* For a segment that reaches the planes of a box at these times. */
AFSM_INLINE simd_mask slabs_are_missed(simd3 a, simd3 b, float length)
{
    simd enters = simd_max(simd_max(simd_min(a.x, b.x), simd_min(a.y, b.y)),
                           simd_max(simd_min(a.z, b.z), simd_set(0)));
    simd packets = simd_min(simd_min(simd_max(a.x, b.x), simd_max(a.y, b.y)),
                            simd_min(simd_max(a.z, b.z), simd_set(length)));
    return simd_less(packets, enters);
}

typedef struct ray_triangle {
    simd3 corner, first, second; /* the edges from the corner */
    simd3 normal;
    simd size;        /* the edges' max norm */
    simd error_bound; /* the corners' error */
} ray_triangle;

AFSM_INLINE ray_triangle ray_triangle_make(const simd3 *corner)
{
    ray_triangle t;
    t.corner = corner[0];
    t.first = simd3_sub(corner[1], corner[0]);
    t.second = simd3_sub(corner[2], corner[0]);
    t.normal = simd3_cross(t.first, t.second);
    t.size = simd_max(simd3_max_norm(t.first), simd3_max_norm(t.second));
    t.error_bound = (simd3_max_norm(corner[0]) + t.size) * VIEW_ERROR;
    /* The true edges are longer by at most 4 roundings of the corners, an eighth of the error
     * bound. */
    t.size = simd_fma(t.error_bound, simd_set(0.125F), t.size);
    return t;
}

/* A segment against a triangle, in units of the triangle's area as the segment sees it. */
typedef struct ray_crossing {
    simd depth; /* how far inside the triangle the segment's line is */
    simd area;
    simd height; /* how far the plane is past the segment's start, ... */
    simd past;   /* ... and its end past the plane */
} ray_crossing;

/* An empty lane of a leaf gives NaNs. `inv_length` is the ray_space's. */
AFSM_INLINE ray_crossing ray_cross(const ray_triangle *t, simd3 start, simd3 direction,
                                   simd inv_length)
{
    simd3 to_corner = simd3_sub(t->corner, start);
    simd3 sweep = simd3_cross(direction, to_corner);
    simd along = simd3_dot(t->normal, direction);
    simd u = simd_times_sign(simd3_dot(sweep, t->first), along);
    simd v = simd_times_sign(-simd3_dot(sweep, t->second), along);
    ray_crossing c;
    c.area = simd_abs(along);
    c.depth = simd_min3(u, v, c.area - u - v);
    c.height = simd_times_sign(simd3_dot(t->normal, to_corner), along);
    c.past = simd_fma(-c.height, inv_length, c.area);
    return c;
}

typedef struct ray_errors {
    simd depth; /* and of the area */
    simd height, past;
    simd in_plane; /* the height's, and what caster_side grants */
} ray_errors;

/* For all segments whose directions' sum norms are within `span`, and that start within `distance`
 * of the triangle's corner, by the same norm. */
AFSM_INLINE ray_errors ray_errors_make(const ray_triangle *t, simd inv_length, simd error_bound,
                                       simd span, simd distance, simd tolerance, float roundoff)
{
    /* Floats hold a triangle and a segment of their own, which are within `shift` of the true ones.
     * Moving the segment that far changes an edge's volume by 2 shift * size * span. The shift is
     * 32 roundings of the lengths involved, so one more of it covers the arithmetic. The normal's
     * sum norm is at most 6 size squared, and each of its parts is off by at most error_bound *
     * size. */
    simd shift = t->error_bound + error_bound;
    ray_errors e;
    e.depth = simd_fma(shift * t->size, span * 3.0F, simd_set(TINY_PRODUCT));
    e.height = simd_fma(t->size, simd_fma(shift * 6.0F, t->size, t->error_bound * distance),
                        simd_set(TINY_PRODUCT));
    e.in_plane =
        simd_fma(simd_fma(t->size, simd_set(2 * POINT_ROUNDINGS * roundoff), tolerance),
                 simd_fma(t->error_bound, t->size * 3.0F, simd3_sum_norm(t->normal)), e.height);
    e.past = simd_fma(e.in_plane, inv_length, e.depth);
    return e;
}

AFSM_INLINE simd_mask ray_may_meet(const ray_crossing *c, const ray_errors *e)
{
    return simd_less(-e->depth, c->depth);
}

AFSM_INLINE simd_mask ray_is_blocked(const ray_crossing *c, const ray_errors *e)
{
    return simd_less_in(simd_less_in(simd_less(e->depth, c->depth), e->in_plane, c->height),
                        e->past, c->past);
}

/* Whether the plane is surely before the segment's start, or past its end. */
AFSM_INLINE simd_mask ray_is_clear(const ray_crossing *c, const ray_errors *e)
{
    return simd_less(e->depth, c->area) &
           (simd_less(c->height, -e->height) | simd_less(c->past, -e->past));
}

/* Whether any segment from one point to a light may pass through a triangle's edges as it has to,
 * for a caster_side of 1 and of -1. Each edge's volume is a plane through the light. */
AFSM_INLINE void rays_may_cross(const ray_triangle *t, const ray_errors *e,
                                const light_bound *light, simd3 to_corner, simd3 to_light,
                                simd_mask *forwards, simd_mask *backwards)
{
    simd3 normals[3] = {simd3_cross(to_corner, t->first), simd3_cross(t->second, to_corner)};
    normals[2] = simd3_sub(simd3_sub(t->normal, normals[0]), normals[1]);
    *forwards = *backwards = simd_less(t->size, simd_set(FAR_AWAY));
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        light_plane plane = light_plane_make(light, normals[i], to_light);
        /* A normal is at most 4 size times the way to the corner, so the plane's own 14 roundings
         * are less than the depth's error again. */
        simd_mask misses = light_misses_plane(light, plane, 2 * e->depth);
        *forwards &= simd_not(misses & simd_less(plane.offset, simd_set(0)));
        *backwards &= simd_not(misses & simd_less(simd_set(0), plane.offset));
    }
}

#endif
