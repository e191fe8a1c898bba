/* The filters of beams and projections, and those for outliers, against the predicate. */
#include "aim.h"
#include "geometry/beams/beam.h"
#include "geometry/beams/sample_projection.h"
#include "geometry/outliers/outliers.h"

typedef struct segments {
    fan_space space;
    beam_start all;
} segments;

static segments segments_of(const aimed *a)
{
    segments s = {fan_space_make(&a->space, &a->casters, a->roundoff, a->max_distance),
                  beam_start_empty()};
    for (int i = 0; i < AIMED_POINTS; i++) {
        fan_origin own =
            fan_origin_make(&a->space, &s.space, &a->casters, a->points[i], a->roundoff);
        beam_start_add(&s.all, &own);
    }
    beam_start_finish(&s.all);
    return s;
}

TEST(a_beam_against_a_box)
{
    for (aimed a = aim_start_with_ranges(12); aim_next(&a);) {
        segments s = segments_of(&a);
        simd3 low = simd3_set(a.box.low);
        simd3 high = simd3_set(a.box.high);
        beam_directions directions = beam_directions_make(&s.all, a.offset);
        beam_target box = beam_target_make(&s.all, low, high);
        EXPECT_IF(&a, beam_misses(&directions, &box, ray_length(s.space.inv_length)),
                  !a.is_blocked);
        EXPECT_IF(&a, boxes_are_beyond(s.all.starts, low, high, s.space.range), !a.is_blocked);
        EXPECT_IF(&a, a.meets && boxes_are_within(s.all.starts, low, high, s.space.range),
                  a.max_distance == 0 || crossing_is_within(&a.exact, a.points[0], aimed_sample(&a),
                                                            a.pass->pose.w, a.max_distance));
    }
}

static simd3 turned(const projection_frame *f, simd3 v, fvec3 from)
{
    return simd3_set(fvec3_sub(projection_turn(f, fvec3_make(v.x, v.y, v.z)), from));
}

TEST(a_projection_from_a_sample)
{
    for (aimed a = aim_start(13); aim_next(&a);) {
        segments s = segments_of(&a);
        projection_frame f = projection_frame_make(&a.space, &a.casters, s.all.starts);
        aabb points = aabb_empty();
        simd3 point;
        for (int i = AIMED_POINTS; i-- > 0;) {
            point =
                simd3_set(projection_turn(&f, fvec3_local(a.points[i], f.origin, a.casters.scale)));
            points = aabb_join(points, box_of(point));
        }
        simd3 direction = turned(&f, a.offset, fvec3_scale(f.to_light, -1));
        bool is_usable = false;
        sample_projection from =
            sample_projection_make(&f, &points, direction, s.space.inv_length, &is_usable);
        simd3 low = turned(&f, simd3_set(a.box.low), f.anchor);
        simd3 high = turned(&f, simd3_set(a.box.high), f.anchor);
        if (!is_usable || min_f(low.z, high.z) <= points.high.z + 4 * s.all.error_bound)
            continue;
        projection_space space = projection_space_make(
            &f, &a.space.light, points, max_f(fabsf(from.slope[0]), fabsf(from.slope[1])),
            direction.z, s.all.tolerance);
        projection_errors errors =
            projection_errors_make(&space, max_f(simd3_max_norm(low), simd3_max_norm(high)));
        projection_box box = projection_box_make(low, high);
        projection_bounds bounds = projection_bounds_make(&space, &errors, &from, &box);
        if (!bounds.is_usable)
            continue;
        float x = 0;
        float y = 0;
        project_from_sample(&from, point, &x, &y);
        bool is_held = projection_bounds_hold(bounds.low, bounds.high, x, y);
        EXPECT_IF(&a, !is_held, !a.is_blocked);
        EXPECT_IF(
            &a,
            projection_misses_box(&from, 0, point.x, 0, point.z, 0, bounds.low[0], bounds.high[0]),
            !a.is_blocked);
        projection_leaf leaf;
        for (int i = 0; i < 3; i++)
            leaf.corner[i] = turned(&f, a.corner[i], f.anchor);
        projection_leaf_finish(&leaf, &space, &errors, box.centre.z - box.half.z - points.high.z,
                               (float)a.roundoff);
        projection_edges edges =
            projection_edges_make(&from, &leaf, bounds.error, bounds.shrinking);
        float depth = projection_depth(&edges, x, y);
        EXPECT_IF(&a, is_held && depth > edges.enough, a.is_blocked);
        EXPECT_IF(&a, is_held && depth <= -edges.error, !a.is_blocked);
    }
}

TEST(a_sweep_against_a_box)
{
    for (aimed a = aim_start(14); aim_next(&a);) {
        bvh_node node = {0};
        set_column(node.low[0], BVH_WIDTH, 0, a.box.low);
        set_column(node.high[0], BVH_WIDTH, 0, a.box.high);
        const sweep_walk walk = {.points = {a.points[0], a.points[0]},
                                 .light = {aimed_sample(&a), aimed_sample(&a)},
                                 .w = a.pass->pose.w};
        sweep_stack stack;
        sweep_stack_start(&stack, &walk, 0, NULL, a.casters.origin, a.casters.scale);
        EXPECT_IF(&a, !(sweep_children(&stack.frame, &node) & 1), !a.is_blocked);
    }
}

TEST(a_lone_points_planes)
{
    for (aimed a = aim_start(15); aim_next(&a);) {
        uint32_t mask = 1U << a.sample;
        lone_point p = {a.pass, a.points[0], {&a.pass->pose, a.roundoff, 0}, &mask, 1};
        lone_plane planes[4];
        lone_test_caster(&p, &(world_caster){a.exact, NULL}, planes);
        EXPECT_IF(&a, mask == 0, a.is_blocked);
        EXPECT_IF(&a, mask != 0, !a.is_blocked);
    }
}
