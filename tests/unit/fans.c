/* The filters of fans, from a point and from a sample, against the predicate. */
#include "aim.h"
#include "geometry/beams/sample_fan.h"
#include "geometry/fans/culls.h"
#include "geometry/light/horizon.h"

typedef struct aimed_fan {
    fan_space space;
    fan_origin origin;
    simd3 direction;
    float inv_length, range;
    edge_planes planes;
    simd3 weights;
    int side; /* the predicate's, of the origin */
} aimed_fan;

/* False for a sample that has no position. */
static bool aim_fan(const aimed *a, bool is_from_sample, aimed_fan *f)
{
    f->space = fan_space_make(&a->space, &a->casters, a->roundoff, a->max_distance);
    f->range = f->space.range;
    f->origin = fan_origin_make(&a->space, &f->space, &a->casters, a->points[0], a->roundoff);
    f->direction = simd3_add(simd3_set(f->origin.to_light), a->offset);
    f->side = a->side;
    if (is_from_sample) {
        fvec3 offset = fvec3_local(a->points[0], a->points[1], a->casters.scale);
        fan_target target = {a->points[1], fvec3_sum_norm(offset), f->origin.tolerance};
        f->space = sample_fan_space(&f->space);
        f->origin = sample_fan_origin(&f->space, &target, &a->casters, aimed_sample(a));
        f->direction = simd3_add(simd3_set(f->origin.to_light), simd3_set(offset));
        f->side = -sample_side(&a->exact, aimed_sample(a), &a->pass->pose, a->roundoff);
    }
    f->inv_length = ray_inv_length(&f->space, f->direction);
    f->planes = edge_planes_make(&f->origin, a->corner, a->leaf.size[0]);
    f->weights = edge_weights(f->planes.normal, f->direction);
    return !is_from_sample || a->pass->pose.w > 0;
}

static fvec3 as_vector(simd3 v)
{
    return (fvec3){v.x, v.y, v.z};
}

static bool holds(bin_range range, float bin)
{
    return (uint32_t)range.first <= (uint32_t)bin && (uint32_t)bin <= (uint32_t)range.last;
}

#define EXPECT_VERDICT(a, verdict)                          \
    do {                                                    \
        EXPECT_IF(a, (verdict).hits, (a)->is_blocked);      \
        EXPECT_IF(a, !(verdict).may_hit, !(a)->is_blocked); \
    } while (0)

LOOP_TEST(a_fans_edges_with_a_side_and_without, 4)
{
    for (aimed a = aim_start_with_ranges(23 + (uint64_t)_i); aim_next(&a);) {
        aimed_fan f;
        if (!aim_fan(&a, _i % 2, &f))
            continue;
        bool has_side = edge_planes_have_side(&f.planes);
        EXPECT_IF(&a, has_side, f.side == (f.planes.side < 0 ? -1 : 1));
        if (_i / 2 && f.side) {
            edge_planes_set_side(&f.planes, (float)f.side);
            f.weights = edge_weights(f.planes.normal, f.direction);
            has_side = true;
        }
        ray_verdict verdict = judge_ray(&f.planes, has_side, f.weights, f.inv_length);
        if (_i % 2 && verdict.hits)
            verdict = judge_range(&f.planes, &f.origin, f.weights, f.direction, f.range, verdict);
        EXPECT_VERDICT(&a, verdict);
    }
}

TEST(a_triangle_that_is_clear_of_the_ends_needs_only_its_edges)
{
    for (aimed a = aim_start_with_ranges(27); aim_next(&a);) {
        aimed_fan f;
        aim_fan(&a, false, &f);
        bool is_plain = edge_planes_are_clear_of_ends(&f.planes, &f.origin) ||
                        (a.pass->pose.w == 0 &&
                         triangle_is_within_range(&f.planes, &f.origin, a.corner, f.range));
        if (is_plain && edge_planes_have_side(&f.planes))
            EXPECT_VERDICT(&a, judge_edges(&f.planes, f.weights));
        EXPECT_IF(&a, plane_is_out_of_range(&f.planes, &f.origin, f.range), !a.is_blocked);
    }
}

TEST(a_distant_triangle_needs_no_side)
{
    for (aimed a = aim_start_with_ranges(28); aim_next(&a);) {
        aimed_fan f;
        aim_fan(&a, false, &f);
        box_frame frame = box_frame_make(&f.origin, (fan_axes){{0, 1, 2}, 1});
        simd3 low;
        simd3 high;
        place_box(&frame, &a.node, 0, &low, &high);
        bool meets =
            ray_meets_box(ray_inv_direction(f.direction), ray_length(f.inv_length), low, high);
        EXPECT_IF(&a, !meets, !a.is_blocked);
        distant_box box;
        if (!meets || !distant_box_make(&f.origin, largest_of(box_gaps(low, high)),
                                        max_f(simd3_max_norm(low), simd3_max_norm(high)), &box))
            continue;
        distant_planes planes = distant_planes_make(&f.origin, box, a.corner, a.leaf.size[0]);
        EXPECT_VERDICT(&a, judge_distant(&planes, edge_weights(planes.normal, f.direction)));
    }
}

/* The horizon is any plane that has the ray above it, often by a hair. */
TEST(culls_by_range_and_horizon)
{
    for (aimed a = aim_start_with_ranges(29); aim_next(&a);) {
        aimed_fan f;
        aim_fan(&a, false, &f);
        dvec3 along = dvec3_normalize(fvec3_widen(as_vector(f.direction)));
        fvec3 normal =
            horizon_normal(dvec3_add_scaled(dvec3_cross(along, random_direction(&a.random)), along,
                                            exp2(random_between(&a.random, -24, 8))));
        horizon own = horizon_make(&a.space, simd3_set(normal), simd3_set(f.origin.to_light));
        float height =
            light_plane_at(own.plane, simd3_set(pattern_sample(&a.pass->pattern, a.sample))) -
            own.error;
        fan_horizon h = height > 0 ? fan_horizon_make(normal, height,
                                                      ROUND_UP(16) * simd3_max_norm(f.direction) +
                                                          f.space.direction_error)
                                   : (fan_horizon){0};
        box_frame frame = box_frame_make(&f.origin, (fan_axes){{0, 1, 2}, 1});
        simd3 low;
        simd3 high;
        place_box(&frame, &a.node, 0, &low, &high);
        EXPECT_IF(&a, !box_is_in_range(&f.space, box_gaps(low, high)), !a.is_blocked);
        EXPECT_IF(&a, box_is_below_horizon(&h, low, high, box_gaps(low, high)), !a.is_blocked);
        near_triangle t = near_triangle_make(&f.origin, a.corner, a.leaf.size[0]);
        EXPECT_IF(&a, triangle_is_out_of_range(&f.space, &t), !a.is_blocked);
        EXPECT_IF(&a, triangle_is_below_horizon(&h, &t), !a.is_blocked);
    }
}

static void check_slopes(aimed *a, const aimed_fan *f, fan_axes axes, const slope_view *view,
                         const float *bins)
{
    box_frame frame = box_frame_make(&f->origin, axes);
    simd3 low;
    simd3 high;
    place_box(&frame, &a->node, 0, &low, &high);
    bin_range ranges[2];
    EXPECT_IF(a,
              !(slope_ranges(view, low, high, ranges) && holds(ranges[0], bins[0]) &&
                holds(ranges[1], bins[1])),
              !a->is_blocked);
    simd3 corner[3];
    float margin = place_triangle(&f->origin, &axes, &a->leaf, 0, corner);
    EXPECT_IF(a, triangle_is_beside_fan(view, corner, margin), !a->is_blocked);
    EXPECT_IF(a,
              !(triangle_slope_ranges(view, corner, margin, ranges) && holds(ranges[0], bins[0]) &&
                holds(ranges[1], bins[1])),
              !a->is_blocked);
}

/* Other rays may have chosen the axes, and widened the bounds. */
LOOP_TEST(a_fans_own_bins_of_slopes, 2)
{
    for (aimed a = aim_start_with_ranges(21 + (uint64_t)_i); aim_next(&a);) {
        aimed_fan f;
        if (!aim_fan(&a, _i, &f))
            continue;
        fvec3 d = as_vector(f.direction);
        fan_axes axes = fan_axes_along(
            fvec3_add_scaled(d, fvec3_round(random_vector(&a.random, 0.2)), fvec3_max_norm(d)));
        d = fan_turn(&axes, d);
        fvec3 ray = {d.x / d.z, d.y / d.z, d.z};
        float spread = random_below(&a.random, 2) ? 0 : 0.1F;
        aabb rays = {fvec3_sub(ray, (fvec3){spread, 0, 0}), fvec3_sub(ray, (fvec3){0, -spread, 0})};
        fan_section section = fan_section_make(&axes, rays);
        EXPECT_IF(&a, edges_miss_section(&f.planes, edge_planes_have_side(&f.planes), &section),
                  !a.is_blocked);
        rays.high.z = min_f(rays.high.z * ray_length(f.space.inv_length), f.space.range);
        slope_view view = slope_view_around(rays);
        const float bins[2] = {fmaf(ray.x, view.scale[0], view.first_offset[0]),
                               fmaf(ray.y, view.scale[1], view.first_offset[1])};
        check_slopes(&a, &f, axes, &view, bins);
    }
}

TEST(bins_of_slopes_serve_a_neighbour)
{
    for (aimed a = aim_start_with_ranges(30); aim_next(&a);) {
        aimed_fan f;
        aim_fan(&a, false, &f);
        slope_bins bins;
        if (!slope_bins_start(&bins, light_space_to_light(&a.space, a.points[1]),
                              light_reach_by_axis(&a.space.light)))
            continue;
        float place[2];
        slope_bins_project(&bins, simd3_set(fan_turn(&bins.axes, as_vector(a.offset))), place);
        for (int i = 0; i < 2; i++) {
            slope_bins_set_width(&bins, i,
                                 fabsf(place[i]) * (float)(1 + random_below(&a.random, 3)));
            place[i] = slope_bin_of_sample(&bins, i, place[i]);
        }
        slope_view view = slope_view_make(&bins, &f.space, f.origin.to_light);
        if (view.parallax < FAR_AWAY)
            check_slopes(&a, &f, bins.axes, &view, place);
    }
}

TEST(bins_of_angles)
{
    for (aimed a = aim_start(31); aim_next(&a);) {
        aimed_fan f;
        aim_fan(&a, false, &f);
        box_frame frame = box_frame_make(&f.origin, (fan_axes){{0, 1, 2}, 1});
        simd3 low;
        simd3 high;
        place_box(&frame, &a.node, 0, &low, &high);
        fvec3 d = as_vector(f.direction);
        angle_bins arcs[3];
        float bins[3];
        for (size_t view = 0; view < 3; view++) {
            float angle =
                diamond_angle(fvec3_component(d, view), fvec3_component(d, (view + 1) % 3));
            uint64_t others =
                random_below(&a.random, 2) ? 0 : 1ULL << random_below(&a.random, SECTORS);
            arcs[view] = angle_bins_around(sector_of_angle(angle) | others);
            bins[view] = simd_clamp(angle_along_arc(&arcs[view], angle) * arcs[view].scale, 0,
                                    ANGLE_BINS - 1);
        }
        bin_range ranges[3];
        angle_ranges(arcs, low, high, ranges);
        for (size_t view = 0; view < 3; view++)
            EXPECT_IF(&a,
                      holds(ranges[view], bins[view]) ==
                          holds(ranges[view], floorf(bins[view]) + ANGLE_BINS),
                      !a.is_blocked);
    }
}
