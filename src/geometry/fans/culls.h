/* Conservative tests that rule out a box or a triangle for all rays of a fan: by the range, by
 * the point's horizon, or by the fan's frustum. Positions are relative to the fan's point.
 * fan_origin.h describes fans, and edge_planes.h defines the P and D of the error bounds. */
#ifndef AFSM_GEOMETRY_FANS_CULLS_H
#define AFSM_GEOMETRY_FANS_CULLS_H

#include "geometry/bvh/bvh.h"
#include "geometry/fans/edge_planes.h"
#include "geometry/fans/ray_bins.h"

/* A cone above the point's tangent plane that holds all open rays. Every position x on one has
 * normal . x > 0 and normal . x >= slope |x|, by the max norm. The normal has a sum norm of
 * about 1. For a point without a normal all fields are zero, and nothing is culled. */
typedef struct fan_horizon {
    fvec3 normal;
    float slope;
} fan_horizon;

/* `normal` is from horizon_normal. Every open ray's direction is at least `height` above that
 * plane, and has a max norm of at most `longest`. */
AFSM_INLINE fan_horizon fan_horizon_make(fvec3 normal, float height, float longest)
{
    float unit[3][SIMD_WIDTH];
    simd3_store(unit[0], SIMD_WIDTH, simd3_direction(simd3_set(normal)));
    fan_horizon h = {get_column(unit[0], SIMD_WIDTH, 0),
                     height / (ROUND_UP(8) * longest + TINY_DIVISOR)};
    return h;
}

/* A transform for a node's boxes. It makes them relative to the point, widens them by the
 * box_margin, and permutes their coordinates to the fan's axes. */
typedef struct box_frame {
    uint32_t low_rows[3], high_rows[3]; /* offsets into a node, in floats */
    fvec3 low_shift, high_shift;
    float sign; /* multiplies z; if it is -1, the low and high rows of z are swapped */
} box_frame;

AFSM_INLINE box_frame box_frame_make(const fan_origin *o, fan_axes axes)
{
    AFSM_ASSERT((1U << axes.axis[0] | 1U << axes.axis[1] | 1U << axes.axis[2]) == 7);
    fvec3 p = fan_turn(&axes, o->position);
    float margin = o->box_margin;
    box_frame frame;
    frame.low_shift = fvec3_make(-p.x - margin, -p.y - margin, -p.z - margin);
    frame.high_shift = fvec3_make(margin - p.x, margin - p.y, margin - p.z);
    frame.sign = axes.sign;
    AFSM_UNROLL
    for (size_t i = 0; i < 3; i++) {
        uint32_t mirror = i == 2 && axes.sign < 0 ? 3 : 0;
        frame.low_rows[i] = (axes.axis[i] + mirror) * BVH_WIDTH;
        frame.high_rows[i] = (axes.axis[i] + 3 - mirror) * BVH_WIDTH;
    }
    return frame;
}

AFSM_INLINE simd3 place_corners(const float *floats, const uint32_t *rows, fvec3 shift, float sign)
{
    return simd3_make(simd_load(floats + rows[0]) + shift.x, simd_load(floats + rows[1]) + shift.y,
                      simd_fma(simd_load(floats + rows[2]), simd_set(sign), simd_set(shift.z)));
}

/* Applies a box_frame to a node's boxes from `lane` on. Returns the lanes whose box is not
 * empty. */
AFSM_INLINE simd_mask place_box(const box_frame *frame, const bvh_node *node, uint32_t lane,
                                simd3 *low, simd3 *high)
{
    const float *floats = (const float *)node + lane;
    *low = place_corners(floats, frame->low_rows, frame->low_shift, frame->sign);
    *high = place_corners(floats, frame->high_rows, frame->high_shift, frame->sign);
    return simd_less(low->x, high->x);
}

/* Loads a leaf's corners from `lane` on, relative to the point and in the fan's axes. Returns a
 * margin per axis that covers their errors and the rays'. */
AFSM_INLINE simd place_triangle(const fan_origin *o, const fan_axes *axes, const bvh_leaf *leaf,
                                uint32_t lane, simd3 *corner)
{
    fvec3 p = fan_turn(axes, o->position);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        corner[i] = simd3_make(simd_load(leaf->corner[i][axes->axis[0]] + lane) - p.x,
                               simd_load(leaf->corner[i][axes->axis[1]] + lane) - p.y,
                               simd_fma(simd_load(leaf->corner[i][axes->axis[2]] + lane),
                                        simd_set(axes->sign), simd_set(-p.z)));
    return simd_fma(simd3_max_norm(corner[0]) + simd_load(leaf->size + lane), simd_set(VIEW_ERROR),
                    simd_set(o->box_margin));
}

/* `rays` bounds the fan's directions, in the fan's axes: its x and y are slopes, and its z is
 * depth. The section is taken at the least depth. */
AFSM_INLINE fan_section fan_section_make(const fan_axes *axes, aabb rays)
{
    float depth = rays.low.z;
    fvec3 centre = {0.5F * depth * (rays.low.x + rays.high.x),
                    0.5F * depth * (rays.low.y + rays.high.y), depth};
    fvec3 half = {0.5F * depth * (rays.high.x - rays.low.x),
                  0.5F * depth * (rays.high.y - rays.low.y), 0};
    fan_section s = {fan_turn_back(axes, centre), fvec3_abs(fan_turn_back(axes, half))};
    return s;
}

/* The distance from the point to a box along each axis; 0 where the point is within the slab. */
AFSM_INLINE simd3 box_gaps(simd3 low, simd3 high)
{
    simd zero = simd_set(0);
    return simd3_make(simd_max3(low.x, -high.x, zero), simd_max3(low.y, -high.y, zero),
                      simd_max3(low.z, -high.z, zero));
}

AFSM_INLINE simd largest_of(simd3 v)
{
    return simd_max3(v.x, v.y, v.z);
}

/* Whether a box may have a part within the range. `gaps` are those of the box widened by the
 * box_margin, which covers every rounding here. */
AFSM_INLINE simd_mask box_is_in_range(const fan_space *shared, simd3 gaps)
{
    float range = min_f(ROUND_UP(8) * shared->range, 1e9F) + TINY_LENGTH;
    return simd_less(simd3_dot(gaps, gaps), simd_set(range * range));
}

/* Whether a box lies wholly outside the horizon's cone. The box is widened by the box_margin. */
AFSM_INLINE simd_mask box_is_below_horizon(const fan_horizon *h, simd3 low, simd3 high, simd3 gaps)
{
    simd3 n = simd3_set(h->normal);
    simd3 highest = simd3_make(simd_by_sign(n.x, high.x, low.x), simd_by_sign(n.y, high.y, low.y),
                               simd_by_sign(n.z, high.z, low.z));
    return simd_less(simd3_dot(n, highest), largest_of(gaps) * h->slope);
}

/* A triangle relative to the point, for the two culls below. */
typedef struct near_triangle {
    simd3 corner[3];
    simd3 gaps; /* the box_gaps of its bounding box */
    simd error; /* bounds a corner's error per axis, plus the roundings of a cull */
} near_triangle;

AFSM_INLINE near_triangle near_triangle_make(const fan_origin *o, const simd3 *corner, simd size)
{
    near_triangle t;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        t.corner[i] = simd3_sub(corner[i], simd3_set(o->position));
    const simd3 *a = t.corner;
    t.gaps =
        box_gaps(simd3_make(simd_min3(a[0].x, a[1].x, a[2].x), simd_min3(a[0].y, a[1].y, a[2].y),
                            simd_min3(a[0].z, a[1].z, a[2].z)),
                 simd3_make(simd_max3(a[0].x, a[1].x, a[2].x), simd_max3(a[0].y, a[1].y, a[2].y),
                            simd_max3(a[0].z, a[1].z, a[2].z)));
    /* With D = gap + size, a corner is off by at most u (2 P + 2 D) per axis. The horizon's test
     * has that error twice: in the height, and in the gap, whose factor `slope` is at most about
     * 1. A test adds 8 roundings of D. So
     *
     *     |computed - exact| <= u (4 P + 12 D) <= u (5 P + 14 D). */
    t.error = simd_fma(largest_of(t.gaps) + size, simd_set(ROUNDINGS(14)),
                       simd_set(ROUNDINGS(5) * fvec3_max_norm(o->position) + TINY_LENGTH));
    return t;
}

AFSM_INLINE simd_mask triangle_is_below_horizon(const fan_horizon *h, const near_triangle *t)
{
    simd3 n = simd3_set(h->normal);
    simd highest = simd_max3(simd3_dot(n, t->corner[0]), simd3_dot(n, t->corner[1]),
                             simd3_dot(n, t->corner[2]));
    return simd_less(highest + t->error, largest_of(t->gaps) * h->slope);
}

AFSM_INLINE simd_mask triangle_is_out_of_range(const fan_space *shared, const near_triangle *t)
{
    simd reach = t->error + min_f(shared->range, 1e9F);
    return simd_less(reach * reach, simd3_dot(t->gaps, t->gaps));
}

/* Whether a triangle lies wholly outside one plane of a narrow fan's frustum. The corners `a`
 * and the margin are from place_triangle. */
AFSM_INLINE simd_mask triangle_is_beside_fan(const slope_view *view, const simd3 *a, simd margin)
{
    simd outside =
        simd_max(-simd_max3(a[0].z, a[1].z, a[2].z), simd_min3(a[0].z, a[1].z, a[2].z) - view->far);
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        simd past[2][3];
        AFSM_UNROLL
        for (int i = 0; i < 3; i++) {
            simd across = axis ? a[i].y : a[i].x;
            past[0][i] = simd_fma(a[i].z, simd_set(view->slopes[axis][0]), -across);
            past[1][i] = simd_fma(a[i].z, simd_set(-view->slopes[axis][1]), across);
        }
        outside = simd_max3(outside, simd_min3(past[0][0], past[0][1], past[0][2]),
                            simd_min3(past[1][0], past[1][1], past[1][2]));
    }
    return simd_less(margin * view->steepness, outside);
}

#endif
