/* Which of a fan's rays may meet a box, by a few look-ups, however many rays there are.
 *
 * Seen along a coordinate axis, a ray is a half-line and a box is a rectangle. The ray meets the
 * box if and only if it meets the rectangle in all three such views, which is the slab test taken
 * two axes at a time. In one view the rays that meet the rectangle are an interval of angles. So
 * the rays are sorted into bins by angle, a table holds the mask of the rays before each bin, and
 * an interval is the difference of two of its rows.
 *
 * There are two kinds of bins. A narrow fan uses its two slopes over the axis that it follows most,
 * and leaves out the third view. A wide fan uses angles all the way round, in all three.
 *
 * The rounding of a slope or an angle turns a ray by a few roundings. That moves it by a few
 * roundings of its distance, which the margins of the box and of the fan_origin cover. */
#ifndef AFSM_GEOMETRY_FANS_RAY_BINS_H
#define AFSM_GEOMETRY_FANS_RAY_BINS_H

#include "geometry/fans/fan_origin.h"

#define ANGLE_BINS 128U
/* A warp keeps its bins of slopes in shared memory, which is scarce. */
#ifdef __CUDACC__
#define SLOPE_BINS 56U
#else
#define SLOPE_BINS 128U
#endif
/* The margin for the rounding of a bin's index, in bins. */
#define BIN_SLACK 0.01F
/* A fan is narrow if the light's half-extent along the fan's axis is under this share of its
 * depth, and its half-extent across the axis is under the whole depth. */
#define NARROW_DEPTH 0.6F

/* The bins from `first` to `last`, inclusive, once both are truncated to integers. For angles,
 * an index of ANGLE_BINS or more has wrapped round, and stands for that index minus ANGLE_BINS. */
typedef struct bin_range {
    simd first, last;
} bin_range;

/* ---- Narrow fans ---- */

/* A cyclic permutation of the coordinate axes. axis[2] is the dominant axis of the fan's
 * direction, and `sign`, -1 or 1, is the direction's sign along it. The coordinate along it is
 * called depth. */
typedef struct fan_axes {
    uint32_t axis[3];
    float sign;
} fan_axes;

AFSM_INLINE fan_axes fan_axes_along(fvec3 direction)
{
    fvec3 size = fvec3_abs(direction);
    uint32_t z = size.z > max_f(size.x, size.y) ? 2 : size.y > size.x;
    fan_axes axes = {{z == 2 ? 0 : z + 1, z ? z - 1 : 2, z},
                     fvec3_component(direction, z) < 0 ? -1.0F : 1.0F};
    return axes;
}

/* Transforms a vector to the fan's axes, in which the fan runs along positive z. */
AFSM_INLINE fvec3 fan_turn(const fan_axes *axes, fvec3 v)
{
    return fvec3_make(fvec3_component(v, axes->axis[0]), fvec3_component(v, axes->axis[1]),
                      fvec3_component(v, axes->axis[2]) * axes->sign);
}

/* The inverse of fan_turn. */
AFSM_INLINE fvec3 fan_turn_back(const fan_axes *axes, fvec3 v)
{
    v.z *= axes->sign;
    return axes->axis[2] == 2 ? v
           : axes->axis[2]    ? fvec3_make(v.y, v.z, v.x)
                              : fvec3_make(v.z, v.x, v.y);
}

/* Bins of slopes are made for one point, the reference, and serve its neighbours too. They divide
 * the plane through the light's centre, across the fan's axis. With the light's centre at depth z
 * and slope s, a sample at the offset o appears in that plane at
 *
 *     X = (o.x - s o.z) / (1 + o.z / z).
 *
 * From another point, with s' and z', it appears at an X' with
 *
 *     |X' - X| <= R (|s' - s| + |X| |1 / z' - 1 / z|) / (1 - R / z'),
 *
 * where R >= |o.z| is the light's reach along the axis. That parallax widens every box. */
typedef struct slope_bins {
    fan_axes axes;
    float slope[2], inv_depth; /* of the light's centre, from the reference */
    float reach;               /* R */
    float half_width[2];       /* bounds |X| */
    float scale[2];            /* bins per unit of X */
} slope_bins;

/* The bins of slopes as one point uses them. Index 0 is for x / z, and 1 for y / z. The slopes
 * from `low` to `high` cover the bins
 *
 *     from low * scale + first_offset to high * scale + last_offset. */
typedef struct slope_view {
    float scale[2];
    float first_offset[2], last_offset[2];
    float slopes[2][2]; /* for each axis, the lowest and the highest slope of any ray */
    float steepness;    /* 1 plus the largest magnitude of those slopes */
    float parallax;     /* in bins; FAR_AWAY if the bins cannot serve the point */
    float far;          /* bounds the depth at which any ray ends */
} slope_view;

/* Starts the bins for a reference point. `reach` bounds the light's offsets along each axis of
 * the world. Returns whether the fan is narrow. slope_bins_set_width must follow, for both axes. */
AFSM_INLINE bool slope_bins_start(slope_bins *bins, fvec3 to_light, fvec3 reach)
{
    bins->axes = fan_axes_along(to_light);
    to_light = fan_turn(&bins->axes, to_light);
    bins->inv_depth = 1 / max_f(to_light.z, TINY_DIVISOR);
    bins->slope[0] = to_light.x * bins->inv_depth;
    bins->slope[1] = to_light.y * bins->inv_depth;
    bins->reach = fvec3_component(reach, bins->axes.axis[2]);
    return bins->reach < NARROW_DEPTH * to_light.z && fvec3_max_norm(reach) < to_light.z;
}

/* Writes a sample's X, for both axes across the fan, to `place`. `offset` is in the fan's axes. */
AFSM_INLINE void slope_bins_project(const slope_bins *bins, simd3 offset, simd *place)
{
    simd shrink = simd_fine_reciprocal(simd_fma(offset.z, simd_set(bins->inv_depth), simd_set(1)));
    place[0] = simd_fma(offset.z, simd_set(-bins->slope[0]), offset.x) * shrink;
    place[1] = simd_fma(offset.z, simd_set(-bins->slope[1]), offset.y) * shrink;
}

/* `half_width` is the largest |X| of any sample. The first and last bins stay empty, so that
 * slopes outside the fan can be clamped to them. */
AFSM_INLINE void slope_bins_set_width(slope_bins *bins, int axis, float half_width)
{
    bins->half_width[axis] = half_width + ROUNDINGS(256) / bins->inv_depth;
    bins->scale[axis] = (0.5F * SLOPE_BINS - 1.5F) / bins->half_width[axis];
}

AFSM_INLINE simd slope_bin_of_sample(const slope_bins *bins, int axis, simd place)
{
    return simd_fma(place, simd_set(bins->scale[axis]), simd_set(0.5F * SLOPE_BINS));
}

/* The view of the bins from a point near their reference. `to_light` leads from that point to
 * the light's centre. */
AFSM_INLINE slope_view slope_view_make(const slope_bins *bins, const fan_space *shared,
                                       fvec3 to_light)
{
    to_light = fan_turn(&bins->axes, to_light);
    float inv_depth = 1 / max_f(to_light.z, TINY_DIVISOR);
    float magnified = ROUND_UP(16) * bins->reach / max_f(1 - bins->reach * inv_depth, TINY_DIVISOR);
    slope_view view;
    view.parallax = 0;
    view.steepness = 1;
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        float across = i ? to_light.y : to_light.x;
        float parallax = bins->scale[i] * magnified *
                         (fabsf(across * inv_depth - bins->slope[i]) +
                          bins->half_width[i] * fabsf(inv_depth - bins->inv_depth));
        float middle = 0.5F * SLOPE_BINS - across * bins->scale[i];
        view.scale[i] = to_light.z * bins->scale[i];
        view.first_offset[i] = middle - (parallax + BIN_SLACK);
        view.last_offset[i] = middle + (parallax + BIN_SLACK);
        float reach = (0.5F * SLOPE_BINS + parallax) * inv_depth / bins->scale[i];
        view.slopes[i][0] = across * inv_depth - reach;
        view.slopes[i][1] = across * inv_depth + reach;
        view.steepness = max_f(view.steepness, 1 + fabsf(across * inv_depth) + reach);
        view.parallax = max_f(view.parallax, parallax);
    }
    bool is_narrow = bins->reach < NARROW_DEPTH * to_light.z &&
                     max_f(fabsf(to_light.x), fabsf(to_light.y)) < 2 * to_light.z;
    view.parallax = is_narrow ? view.parallax : FAR_AWAY;
    view.far =
        min_f(shared->range, (to_light.z + bins->reach) / max_f(shared->inv_length, TINY_DIVISOR));
    view.far = ROUND_UP(8) * min_f(view.far, FAR_AWAY) + TINY_LENGTH;
    return view;
}

/* Makes bins for one point alone. `rays` bounds its slopes in x and y, and its depths in z. Rays
 * and boxes get their bins from the same expression, which is monotonic even when rounded, so
 * there is no BIN_SLACK. */
AFSM_INLINE slope_view slope_view_around(aabb rays)
{
    slope_view view;
    view.steepness = 1;
    view.parallax = 0;
    view.far = ROUND_UP(8) * min_f(rays.high.z, FAR_AWAY) + TINY_LENGTH;
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        float low = view.slopes[i][0] = i ? rays.low.y : rays.low.x;
        float high = view.slopes[i][1] = i ? rays.high.y : rays.high.x;
        view.scale[i] = (SLOPE_BINS - 3) * quick_reciprocal(high - low + ROUNDINGS(1024));
        view.first_offset[i] = view.last_offset[i] = fmaf(-low, view.scale[i], 1.5F);
        view.steepness = max_f(view.steepness, 1 + max_f(-low, high));
    }
    return view;
}

/* Gives the bins of the slopes from `low` to `high`. Returns those of `lanes` that overlap the
 * fan. */
AFSM_INLINE simd_mask bins_of_slopes(const slope_view *view, int axis, simd low, simd high,
                                     simd_mask lanes, bin_range *range)
{
    simd first = simd_fma(low, simd_set(view->scale[axis]), simd_set(view->first_offset[axis]));
    simd last = simd_fma(high, simd_set(view->scale[axis]), simd_set(view->last_offset[axis]));
    range->first = simd_max(first, simd_set(0));
    range->last = simd_min(last, simd_set(SLOPE_BINS - 1));
    return simd_less_in(simd_less_in(lanes, first, simd_set(SLOPE_BINS - 1)), simd_set(1), last);
}

/* Gives the bins that a box covers, for both axes, and returns whether it overlaps the fan at
 * all. The box is relative to the point, in the fan's axes, and widened by the box_margin. */
AFSM_INLINE simd_mask slope_ranges(const slope_view *view, simd3 low, simd3 high, bin_range *ranges)
{
    simd near = simd_max(low.z, simd_set(1e-8F * TINY_LENGTH));
    simd far = simd_min(high.z, simd_set(view->far));
    simd inv_near = simd_fine_reciprocal(near);
    simd inv_far = simd_fine_reciprocal(simd_max(far, near));
    simd_mask overlaps = simd_less(near, far);
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        simd from = i ? low.y : low.x;
        simd to = i ? high.y : high.x;
        overlaps = bins_of_slopes(view, i, simd_min(from * inv_near, from * inv_far),
                                  simd_max(to * inv_near, to * inv_far), overlaps, &ranges[i]);
    }
    return overlaps;
}

/* Like slope_ranges, for a triangle from place_triangle, whose corners are off by at most
 * `margin` per axis. If a ray of slope s meets it, one corner has x - s z >= -margin steepness,
 * and one has x - s z <= margin steepness. That bounds s if every z is positive. Otherwise the
 * triangle covers all bins. */
AFSM_INLINE simd_mask triangle_slope_ranges(const slope_view *view, const simd3 *a, simd margin,
                                            bin_range *ranges)
{
    simd nearest = simd_min3(a[0].z, a[1].z, a[2].z);
    simd_mask overlaps = simd_less(nearest - margin, simd_set(view->far)) &
                         simd_less(-margin, simd_max3(a[0].z, a[1].z, a[2].z));
    simd_mask is_ahead = simd_less(margin, nearest);
    simd blur = margin * view->steepness;
    simd inv_depth[3];
    AFSM_UNROLL
    for (int k = 0; k < 3; k++)
        inv_depth[k] = simd_fine_reciprocal(a[k].z);
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        simd low[3];
        simd high[3];
        AFSM_UNROLL
        for (int k = 0; k < 3; k++) {
            simd across = i ? a[k].y : a[k].x;
            low[k] = (across - blur) * inv_depth[k];
            high[k] = (across + blur) * inv_depth[k];
        }
        overlaps = bins_of_slopes(
            view, i, simd_select(is_ahead, simd_min3(low[0], low[1], low[2]), simd_set(-FAR_AWAY)),
            simd_select(is_ahead, simd_max3(high[0], high[1], high[2]), simd_set(FAR_AWAY)),
            overlaps, &ranges[i]);
    }
    return overlaps;
}

/* ---- Wide fans ---- */

/* A pseudo-angle of (x, y). It increases with the true angle, anticlockwise from the negative y
 * axis, by 1 in each quadrant. It is off by at most RECIPROCAL_ERROR and a few roundings. */
AFSM_INLINE simd diamond_angle(simd x, simd y)
{
    simd inverse = simd_reciprocal(simd_abs(x) + simd_abs(y) + TINY_DIVISOR);
    return simd_times_sign(simd_fma(y, inverse, simd_set(-1)), x) + 2.0F;
}

/* Angles below are in the units of diamond_angle. */
#define FULL_TURN 4.0F
/* Covers the errors of a ray's angle and of a corner's. */
#define ANGLE_SLACK (3 * RECIPROCAL_ERROR)

/* The bins for the view along one axis. They divide the arc that holds the rays. */
typedef struct angle_bins {
    float start; /* the angle at which the arc starts */
    float scale; /* bins per unit of angle */
} angle_bins;

/* To find that arc, a turn is divided into this many sectors, one for each bit of a mask. */
#define SECTORS 64U

/* Returns a mask with the bit of the sector that holds an angle. */
AFSM_INLINE uint64_t sector_of_angle(float angle)
{
    return 1ULL << (uint32_t)(int32_t)(angle * (SECTORS / FULL_TURN)) % SECTORS;
}

/* `sectors` has a bit for each sector that holds a ray. The arc is the complement of the longest
 * run of empty sectors. The choice affects only speed, since the last bin takes all angles
 * beyond the arc. */
AFSM_INLINE angle_bins angle_bins_around(uint64_t sectors)
{
    AFSM_ASSERT(sectors != 0);
    /* After n steps, `empty` has the sectors that end a run of more than n empty ones. */
    uint32_t length = 0;
    uint64_t ends = 1ULL << (SECTORS - 1);
    for (uint64_t empty = ~sectors; empty; empty &= empty << 1 | empty >> (SECTORS - 1), length++)
        ends = empty;
    uint32_t end =
        (uint32_t)ends ? lowest_bit((uint32_t)ends) : 32 + lowest_bit((uint32_t)(ends >> 32));
    angle_bins arc = {(float)((end + 1) % SECTORS) * (FULL_TURN / SECTORS),
                      (ANGLE_BINS - 1) / ((float)(SECTORS - length) * (FULL_TURN / SECTORS))};
    return arc;
}

/* An angle measured from the start of the arc, from 0 to FULL_TURN. */
AFSM_INLINE simd angle_along_arc(const angle_bins *bins, simd angle)
{
    angle = angle - bins->start;
    return simd_select(simd_less(angle, simd_set(0)), angle + FULL_TURN, angle);
}

/* The bins that a rectangle covers, which is given relative to the point. The signs of its sides
 * select its two silhouette corners. A rectangle that holds the point covers every bin. */
AFSM_INLINE bin_range angles_of_rectangle(const angle_bins *bins, simd left, simd right,
                                          simd bottom, simd top)
{
    simd first_x = simd_by_sign(simd_by_sign(right, bottom, top), right, left);
    simd last_x = simd_by_sign(simd_by_sign(right, top, bottom), left, right);
    simd first = angle_along_arc(bins, diamond_angle(first_x, simd_by_sign(first_x, bottom, top)) -
                                           ANGLE_SLACK);
    simd last = angle_along_arc(bins, diamond_angle(last_x, simd_by_sign(last_x, top, bottom)) +
                                          ANGLE_SLACK);
    simd top_bin = simd_set(ANGLE_BINS - 1);
    simd turn = simd_by_sign(last - first, simd_set(0), simd_set(ANGLE_BINS));
    simd gap = simd_min(simd_min(-left, right), simd_min(-bottom, top));
    first = simd_min(first * bins->scale, top_bin);
    last = simd_min(simd_min(last * bins->scale, top_bin) + turn, first + top_bin);
    bin_range range = {simd_by_sign(gap, simd_set(0), first), simd_by_sign(gap, top_bin, last)};
    return range;
}

/* The bins that a box covers in each of the three views. View k looks along axis (k + 2) % 3.
 * The box is relative to the point, and widened by the box_margin. */
AFSM_INLINE void angle_ranges(const angle_bins *views, simd3 low, simd3 high, bin_range *ranges)
{
    ranges[0] = angles_of_rectangle(&views[0], low.x, high.x, low.y, high.y);
    ranges[1] = angles_of_rectangle(&views[1], low.y, high.y, low.z, high.z);
    ranges[2] = angles_of_rectangle(&views[2], low.z, high.z, low.x, high.x);
}

#endif
