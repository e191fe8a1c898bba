/* A fan: rays from one point to many samples, each known by its two slopes over an axis of caster
 * space. A box or a caster then covers a rectangle of slopes, and a caster's edges are lines there,
 * which all of the rays share. Like ray.h, this decides only what floats can be sure of.
 *
 * Coordinates here are from the point, with the fan's axis as z, pointing along the rays. */
#ifndef AFSM_GEOMETRY_BEAMS_FAN_H
#define AFSM_GEOMETRY_BEAMS_FAN_H

#include "geometry/beams/ray.h"

/* A fan takes slopes up to this, so one fan holds all of a small light, whatever its direction. */
#define STEEPEST_SLOPE 2
/* Floats have no ray to a sample that is nearer than this many errors of its position. */
#define NEAREST_SAMPLE 1024

/* x and y are the two axes after z, so the frame is mirrored just when the sign is -1. */
typedef struct fan_axes {
    uint32_t x, y, z;
    float sign;
} fan_axes;

typedef struct fan {
    fan_axes axes;
    fvec3 position;    /* in caster space, along those axes */
    aabb rays;         /* bounds their slopes, and as z the inverse depths of their samples */
    float near, far;   /* before and past every sample */
    float steepness;   /* 1 plus the largest slope */
    float slope_error; /* also an inverse depth's, as a share of it */
    float position_error;
    float tolerance, size_tolerance; /* caster_side's: a distance, and a share of the caster */
} fan;

typedef struct slope_rectangle {
    float low[2], high[2];
    bool is_in_reach;
} slope_rectangle;

AFSM_INLINE fan_axes fan_axes_along(fvec3 direction)
{
    fvec3 size = fvec3_abs(direction);
    uint32_t z = size.z > max_f(size.x, size.y) ? 2 : size.y > size.x;
    float along = z == 2 ? direction.z : z ? direction.y : direction.x;
    fan_axes axes = {z == 2 ? 0 : z + 1, z ? z - 1 : 2, z, along < 0 ? -1.0F : 1.0F};
    return axes;
}

AFSM_INLINE fvec3 fan_turn(const fan_axes *axes, fvec3 v)
{
    fvec3 turned = axes->z == 2 ? v
                   : axes->z    ? fvec3_make(v.z, v.x, v.y)
                                : fvec3_make(v.y, v.z, v.x);
    return fvec3_make(turned.x, turned.y, turned.z * axes->sign);
}

AFSM_INLINE bool fan_takes(fvec3 direction)
{
    return simd_max(fabsf(direction.x), fabsf(direction.y)) <= STEEPEST_SLOPE * direction.z;
}

/* Per axis, beside 3 roundings of the direction itself: see ray_start_make. */
AFSM_INLINE float fan_direction_error(const light_bound *light)
{
    return ROUNDINGS(8) * light->extent + light->error_bound;
}

/* The same for a fan that runs backwards, from a sample to points of this max norm. Each end was
 * rounded once. The predicate treats both ends alike, and one tolerance bounds both allowances. */
AFSM_INLINE float fan_error_between(fvec3 sample, float reach)
{
    return ROUNDINGS(2) * (fvec3_max_norm(sample) + reach) + TINY_LENGTH;
}

/* The slopes and the inverse depth, each with 5 roundings. */
AFSM_INLINE fvec3 fan_ray(fvec3 direction, float inv_length)
{
    return fvec3_scale(fvec3_make(direction.x, direction.y, inv_length),
                       quick_reciprocal(direction.z));
}

/* `error_share` is the most that fan_direction_error is of any direction's z, and no more than
 * 1 / NEAREST_SAMPLE. */
AFSM_INLINE fan fan_make(fan_axes axes, const ray_start *start, aabb rays, float error_share,
                         float roundoff)
{
    fan f;
    f.axes = axes;
    f.position = fan_turn(&axes, start->position);
    f.rays = rays;
    f.steepness =
        1 + simd_max(simd_max(-rays.low.x, rays.high.x), simd_max(-rays.low.y, rays.high.y));
    /* Each part of a direction is off by the share and 6 roundings of its z, which moves a slope by
     * that times the steepness. Dividing adds 5 roundings, and measuring from a caster's middle 2.
     */
    f.slope_error = f.steepness * (ROUNDINGS(14) + 2 * error_share);
    f.far = (1 + 2 * f.slope_error) * quick_reciprocal(simd_max(rays.low.z, TINY_DIVISOR));
    f.near = (1 - 2 * f.slope_error) * quick_reciprocal(simd_max(rays.high.z, TINY_DIVISOR));
    f.position_error = ROUNDINGS(3) * fvec3_max_norm(f.position) + TINY_LENGTH;
    f.tolerance = start->tolerance;
    f.size_tolerance = 2 * POINT_ROUNDINGS * roundoff;
    return f;
}

/* From a position in caster space, whose coordinates are in the order of the fan's axes. */
AFSM_INLINE fvec3 fan_place(const fan *f, fvec3 p)
{
    return fvec3_make(p.x - f->position.x, p.y - f->position.y,
                      fmaf(p.z, f->axes.sign, -f->position.z));
}

/* For a box of the BVH, given by two placed corners: the near low one, and the far high one. Its
 * own share of the 8 roundings here is in its margin, and the point's is added. */
AFSM_INLINE slope_rectangle fan_see_box(const fan *f, fvec3 low, fvec3 high)
{
    float margin = 4 * f->position_error;
    float inv_near = quick_reciprocal(simd_max(low.z - margin, TINY_DIVISOR));
    float inv_far = quick_reciprocal(high.z + margin);
    const float sides[2][2] = {{low.x - margin, high.x + margin},
                               {low.y - margin, high.y + margin}};
    slope_rectangle seen;
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        seen.low[i] = simd_min(sides[i][0] * inv_near, sides[i][0] * inv_far) - f->slope_error;
        seen.high[i] = simd_max(sides[i][1] * inv_near, sides[i][1] * inv_far) + f->slope_error;
    }
    seen.is_in_reach =
        (low.x <= high.x) & (high.z + margin > TINY_DIVISOR) & (low.z - margin < f->far);
    return seen;
}

typedef struct fan_triangle {
    fvec3 corner[3]; /* placed */
    float reach;     /* their max norm */
    float shift;     /* their error, per axis */
    float blur;      /* that of a corner's distance from a ray, at the corner's depth */
} fan_triangle;

/* Once the corners are set. */
AFSM_INLINE void fan_triangle_bound(fan_triangle *t, const fan *f)
{
    t->reach = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        t->reach = simd_max(t->reach, simd3_max_norm(simd3_set(t->corner[i])));
    /* A corner is no larger than the position and the reach together, and was rounded once. So were
     * the position, their difference, and later its shear. */
    t->shift = fmaf(t->reach, ROUNDINGS(4), f->position_error);
    t->blur = fmaf(t->shift, f->steepness, t->reach * f->slope_error);
}

/* A ray through the triangle has corners on both sides of it, but for the blur. Half as much again
 * is at least 9 roundings of the reach, for the 6 here. An empty lane of a leaf is out of reach. */
AFSM_INLINE slope_rectangle fan_see_triangle(const fan *f, const fan_triangle *t)
{
    const fvec3 *c = t->corner;
    float nearest = simd_min3(c[0].z, c[1].z, c[2].z);
    float margin = 1.5F * t->blur;
    slope_rectangle seen = {{FAR_AWAY, FAR_AWAY}, {-FAR_AWAY, -FAR_AWAY}, false};
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        float inv_depth = quick_reciprocal(c[i].z);
        seen.low[0] = simd_min(seen.low[0], (c[i].x - margin) * inv_depth);
        seen.low[1] = simd_min(seen.low[1], (c[i].y - margin) * inv_depth);
        seen.high[0] = simd_max(seen.high[0], (c[i].x + margin) * inv_depth);
        seen.high[1] = simd_max(seen.high[1], (c[i].y + margin) * inv_depth);
    }
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        seen.low[i] = nearest > t->shift ? seen.low[i] : -FAR_AWAY;
        seen.high[i] = nearest > t->shift ? seen.high[i] : FAR_AWAY;
    }
    seen.is_in_reach = (c[0].x + c[0].y + c[0].z < FAR_AWAY) & (nearest - t->shift < f->far) &
                       (simd_max3(c[0].z, c[1].z, c[2].z) > -t->shift);
    return seen;
}

/* A caster's plane. */
typedef struct fan_plane {
    fvec3 normal;
    float height;       /* of the caster over the point */
    float normal_error; /* per axis */
    float norm;         /* at least the true normal's sum norm, and this one's */
    float in_plane;     /* the height's error, and what caster_side grants */
    float size;         /* of its edges */
    float clearance;    /* see fan_clearance; FAR_AWAY if the caster needs its side */
} fan_plane;

/* A small caster's normal is too rough to tell sides by. But one that is well between the rays'
 * ends blocks those that pass through it, unless an end is within its allowance of the plane. An
 * end's height is its gap in z times the sum of the three edges' values. So it is enough that each
 * value passes this clearance, which has a factor of 3 to spare. 2^-44 is for
 * SIDE_ARITHMETIC_ERROR. */
AFSM_INLINE float fan_clearance(const fan *f, const fan_triangle *t, const fan_plane *p)
{
    const fvec3 *c = t->corner;
    float gap = simd_min3(simd_min3(c[0].z, c[1].z, c[2].z),
                          f->near - simd_max3(c[0].z, c[1].z, c[2].z), 1) -
                2 * t->shift;
    float clearance = fmaf(p->norm, fmaf(f->size_tolerance, p->size, f->tolerance),
                           fmaf(0x1p-44F * p->size, p->size * (t->reach + 1), TINY_PRODUCT)) *
                      quick_reciprocal(gap);
    return gap > 0 && clearance < t->blur * p->size ? clearance : FAR_AWAY;
}

AFSM_INLINE fan_plane fan_plane_make(const fan *f, const fan_triangle *t)
{
    simd3 corner = simd3_set(t->corner[0]);
    simd3 first = simd3_sub(simd3_set(t->corner[1]), corner);
    simd3 second = simd3_sub(simd3_set(t->corner[2]), corner);
    simd3 normal = simd3_cross(first, second);
    /* An edge is off by 2.5 shifts, and a part of the normal is two products of edges. Its own 3
     * roundings of the size squared are at most 1.5 shifts of the size. */
    float size = fmaf(3, t->shift, simd_max(simd3_max_norm(first), simd3_max_norm(second)));
    fan_plane p = {{normal.x, normal.y, normal.z},
                   simd3_dot(normal, corner),
                   12 * t->shift * size,
                   0,
                   0,
                   size,
                   0};
    p.norm = fmaf(3, p.normal_error, simd3_sum_norm(normal));
    /* One shift for the corner, and one for the dot product. */
    p.in_plane = fmaf(p.normal_error, simd3_sum_norm(corner),
                      p.norm * (2 * t->shift + fmaf(f->size_tolerance, size, f->tolerance))) +
                 TINY_PRODUCT;
    p.clearance = fan_clearance(f, t, &p);
    return p;
}

/* caster_side, or 0 where floats cannot tell. */
AFSM_INLINE int fan_side(const fan *f, const fan_plane *p)
{
    float height = p->height * f->axes.sign;
    return (height > p->in_plane) - (height < -p->in_plane);
}

/* Three lines in the slopes, measured from `middle`, and the caster's plane. A ray is blocked when
 * it is on the positive side of all four. Without a side, the lines' negative sides do as well. */
typedef struct fan_edges {
    float middle[2];
    fvec3 edge[3]; /* x and y multiply the slopes, and z is the value in the middle */
    float error, error_growth, clearance;
    float back_offset; /* 0, or FAR_AWAY to rule the negative sides out */
    fvec3 plane;
    float height, plane_error;
} fan_edges;

/* `side` is caster_side, or 0 if that is not known. `seen` only picks the middle, where errors are
 * least. */
AFSM_INLINE fan_edges fan_edges_make(const fan *f, const fan_triangle *t, const fan_plane *p,
                                     const slope_rectangle *seen, int side)
{
    fan_edges e;
    const float low[2] = {f->rays.low.x, f->rays.low.y};
    const float high[2] = {f->rays.high.x, f->rays.high.y};
    AFSM_UNROLL
    for (int i = 0; i < 2; i++)
        e.middle[i] = simd_clamp(0.5F * (seen->low[i] + seen->high[i]), low[i], high[i]);
    fvec3 sheared[3];
    float lateral = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        fvec3 c = t->corner[i];
        sheared[i] = fvec3_make(fmaf(-e.middle[0], c.z, c.x), fmaf(-e.middle[1], c.z, c.y), c.z);
        lateral = simd_max3(lateral, fabsf(sheared[i].x), fabsf(sheared[i].y));
    }
    float sign = side < 0 ? -f->axes.sign : f->axes.sign;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        simd3 line = simd3_cross(simd3_set(sheared[i]), simd3_set(sheared[(i + 1) % 3]));
        e.edge[i] = fvec3_make(sign * line.x, sign * line.y, sign * line.z);
    }
    /* An edge's value is the cross product of its ends' offsets from the ray: four factors, each
     * off by the blur. No offset passes `lateral`, plus the reach for each unit of slope from the
     * middle. The arithmetic adds under 14 roundings of the reach to that, and the blur is 18 or
     * more. */
    e.error = fmaf(5 * t->blur, lateral + t->blur, TINY_PRODUCT);
    e.error_growth = 5 * t->blur * t->reach;

    e.clearance = side ? 0 : p->clearance;
    e.back_offset = side ? FAR_AWAY : 0;

    /* A sample is past the plane when normal . (slopes, 1) exceeds the height times its inverse
     * depth. Doubling the slopes' error covers the 6 roundings of each term. */
    e.plane = fvec3_scale(p->normal, sign);
    e.plane.z = fmaf(e.plane.x, e.middle[0], fmaf(e.plane.y, e.middle[1], e.plane.z));
    e.height = sign * p->height;
    e.plane_error = fmaf(2 * f->slope_error, fmaf(fabsf(p->height), f->rays.high.z, p->norm),
                         fmaf(p->in_plane, f->rays.high.z * (1 + 2 * f->slope_error),
                              2 * f->steepness * p->normal_error)) +
                    TINY_PRODUCT;
    e.plane.z = side ? e.plane.z : FAR_AWAY;
    return e;
}

/* Whether all of the fan is clear of the edges. Each value is extreme in corners of the fan's
 * bounds. */
AFSM_INLINE bool fan_misses_edges(const fan *f, const fan_edges *e)
{
    fvec3 middle = fvec3_make(e->middle[0], e->middle[1], 0);
    fvec3 low = fvec3_sub(f->rays.low, middle);
    fvec3 high = fvec3_sub(f->rays.high, middle);
    float front = FAR_AWAY;
    float back = FAR_AWAY;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        fvec3 line = e->edge[i];
        front = simd_min(front, fmaf(line.x, line.x > 0 ? high.x : low.x,
                                     fmaf(line.y, line.y > 0 ? high.y : low.y, line.z)));
        back = simd_min(back, -fmaf(line.x, line.x > 0 ? low.x : high.x,
                                    fmaf(line.y, line.y > 0 ? low.y : high.y, line.z)));
    }
    float farthest = simd_max(simd_max(-low.x, high.x), simd_max(-low.y, high.y));
    return simd_max(front, back - e->back_offset) < -fmaf(e->error_growth, farthest, e->error);
}

/* A ray that is neither blocked nor clear is one for the predicate. */
AFSM_INLINE void fan_classify(const fan_edges *e, fvec3 ray, bool *is_blocked, bool *is_clear)
{
    float x = ray.x - e->middle[0];
    float y = ray.y - e->middle[1];
    float value[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        value[i] = fmaf(e->edge[i].x, x, fmaf(e->edge[i].y, y, e->edge[i].z));
    float depth = simd_max(simd_min3(value[0], value[1], value[2]),
                           -simd_max3(value[0], value[1], value[2]) - e->back_offset);
    float error = fmaf(e->error_growth, simd_max(fabsf(x), fabsf(y)), e->error);
    float past = fmaf(e->plane.x, x, fmaf(e->plane.y, y, fmaf(-e->height, ray.z, e->plane.z)));
    *is_blocked = (depth > error + e->clearance) & (past > e->plane_error);
    *is_clear = (depth < -error) | (past < -e->plane_error);
}

#endif
