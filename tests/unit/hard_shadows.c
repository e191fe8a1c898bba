/* The filters of hard shadows, against the predicate. */
#include "aim.h"
#include "geometry/hard/edge_functions.h"
#include "geometry/hard/sample_horizon.h"

typedef struct aimed_frame {
    sample_frame frame;
    bool is_perspective;
    simd3 projected;
    footprint point;
    framed_triangle triangle;
} aimed_frame;

/* The tile may reach from the point to nearly as far as a frame allows. False if it has none. */
static bool aim_frame(aimed *a, double max_distance, aimed_frame *f)
{
    fvec3 p = fvec3_local(a->points[0], a->casters.origin, a->casters.scale);
    double reach = a->pass->pose.w > 0
                       ? dvec3_max_norm(dvec3_sub(aimed_sample(a), a->points[0])) * a->casters.scale
                       : 1;
    reach *= random_below(&a->random, 2) ? pow(10, -random_between(&a->random, 0.3, 4)) : 0;
    fvec3 other = fvec3_add_scaled(p, fvec3_round(random_vector(&a->random, min_d(reach, 100))), 1);
    if (fvec3_max_norm(p) > STRAY_CASTER_SIZES ||
        !sample_frame_make(&f->frame, aabb_join((aabb){p, p}, (aabb){other, other}), &a->casters,
                           aimed_sample(a), &a->pass->pose, a->roundoff, max_distance))
        return false;
    f->is_perspective = f->frame.inverse_depth > 0;
    const float rows[3] = {p.x, p.y, p.z};
    simd3 placed = frame_position(&f->frame, rows, 1);
    f->projected = simd3_scale(placed, simd_fine_reciprocal(frame_weight(&f->frame, placed.z)));
    f->point =
        (footprint){{f->projected.x, f->projected.y, -f->projected.x, -f->projected.y, placed.z}};
    for (int i = 0; i < FOOTPRINT_SIDES; i++)
        f->point.side[i] = widen_point_side(&f->frame, f->point.side[i], i);
    float corners[3][3];
    memcpy(corners, a->corner, sizeof corners);
    f->triangle = frame_triangle(&f->frame, (const float *)corners, 1);
    return true;
}

static bool is_below(const footprint *print, const footprint *points)
{
    bool is_apart = false;
    for (int i = 0; i < FOOTPRINT_SIDES; i++)
        is_apart |= print->side[i] < points->side[i];
    return is_apart;
}

TEST(footprints_hold_the_points_that_they_shadow)
{
    for (aimed a = aim_start(41); aim_next(&a);) {
        aimed_frame f;
        if (!aim_frame(&a, 0, &f))
            continue;
        footprint print = triangle_footprint(&f.frame, f.is_perspective, &f.triangle);
        EXPECT_IF(&a, is_below(&print, &f.point), !a.is_blocked);

        const float low[3] = {a.box.low.x, a.box.low.y, a.box.low.z};
        const float high[3] = {a.box.high.x, a.box.high.y, a.box.high.z};
        footprint box;
        bool has_part = box_footprint(&f.frame, f.is_perspective, low, high, 1,
                                      f.point.side[FOOTPRINT_Z], &box);
        EXPECT_IF(&a, !has_part || is_below(&box, &f.point), !a.is_blocked);
        box = widen_for_points(&f.frame, box);
        simd3 alone = {f.projected.x, f.projected.y, f.point.side[FOOTPRINT_Z] + 4 * f.frame.error};
        EXPECT_IF(&a, !holds_points(&box, alone, true), !a.is_blocked);
    }
}

LOOP_TEST(edge_functions_decide_as_the_predicate_does, 2)
{
    for (aimed a = aim_start(42 + (uint64_t)_i); aim_next(&a);) {
        aimed_frame f;
        if (!aim_frame(&a, 0, &f) || !caster_has_area(&a.exact))
            continue;
        framed_plane plane = frame_plane(&f.frame, &f.triangle);
        int side = sample_side(&a.exact, aimed_sample(&a), &a.pass->pose, a.roundoff);
        EXPECT_IF(&a, plane.is_facing_sure, side == (plane.facing < 0 ? -1 : 1));
        if (side == 0)
            continue;
        edge_functions e = edge_functions_make(&f.frame, f.is_perspective, false, &f.triangle,
                                               &plane, (float)side);
        float least = edge_functions_at(&e, false, f.projected);
        EXPECT_IF(&a, least > e.sure, a.is_blocked);
        EXPECT_IF(&a, !(least > 0), !a.is_blocked);
        EXPECT_IF(&a, !(edge_functions_over(&e, &f.point) > 0), !a.is_blocked);
    }
}

/* Mostly next to the crossing's own distance, where floats can go wrong. */
static double aim_max_distance(aimed *a)
{
    dvec3 way = dvec3_normalize(dvec3_add_scaled(aimed_sample(a), a->points[0], -a->pass->pose.w));
    dvec3 normal = fvec3_widen(a->exact.normal);
    double crossing = fabs(dvec3_dot(normal, dvec3_sub(a->exact.corner[0], a->points[0])) /
                           dvec3_dot(normal, way));
    return crossing *
           exp(random_between(&a->random, -1, 1) * pow(10, random_between(&a->random, -8, 1)));
}

LOOP_TEST(a_range_ends_where_the_predicate_says, 2)
{
    for (aimed a = aim_start(45 + (uint64_t)_i); aim_next(&a);) {
        aimed_frame f;
        double limit = aim_max_distance(&a);
        if (!(limit > 0 && limit < INFINITY) || !aim_frame(&a, limit, &f))
            continue;
        bool is_blocked =
            a.is_blocked &&
            crossing_is_within(&a.exact, a.points[0], aimed_sample(&a), a.pass->pose.w, limit);
        const float low[3] = {a.box.low.x, a.box.low.y, a.box.low.z};
        const float high[3] = {a.box.high.x, a.box.high.y, a.box.high.z};
        footprint box;
        bool has_part = box_footprint(&f.frame, f.is_perspective, low, high, 1,
                                      f.point.side[FOOTPRINT_Z], &box);
        EXPECT_IF(&a, !has_part || is_below(&box, &f.point), !is_blocked);
        float top = frame_top_over(&f.frame, f.point.side[FOOTPRINT_Z] + 4 * f.frame.error);
        const simd3 *corner = f.triangle.corner;
        EXPECT_IF(&a, !(box_bottom(&f.frame, low, high, 1) < top), !is_blocked);
        EXPECT_IF(&a, !(simd_min3(corner[0].z, corner[1].z, corner[2].z) < top), !is_blocked);

        int side = sample_side(&a.exact, aimed_sample(&a), &a.pass->pose, a.roundoff);
        if (side == 0)
            continue;
        framed_plane plane = frame_plane(&f.frame, &f.triangle);
        edge_functions e =
            edge_functions_make(&f.frame, f.is_perspective, true, &f.triangle, &plane, (float)side);
        float least = edge_functions_at(&e, !f.is_perspective, f.projected);
        EXPECT_IF(&a, least > e.sure, is_blocked);
        EXPECT_IF(&a, !(least > 0), !is_blocked);
    }
}

TEST(a_samples_height_over_a_horizon)
{
    for (aimed a = aim_start(44); aim_next(&a);) {
        fvec3 p = fvec3_local(a.points[0], a.casters.origin, a.casters.scale);
        double w = a.pass->pose.w;
        dvec3 way = dvec3_normalize(dvec3_add_scaled(aimed_sample(&a), a.points[0], -w));
        dvec3 normal = dvec3_add_scaled(dvec3_cross(way, random_direction(&a.random)), way,
                                        random_between(&a.random, -1, 1) *
                                            pow(10, -random_between(&a.random, 3, 9)));
        sample_horizon h = sample_horizon_make(&a.casters, fvec3_max_norm(p), aimed_sample(&a), w);
        simd3 direction = simd3_direction(simd3_set(fvec3_round(normal)));
        float height = sample_height(&h, direction, simd3_dot(direction, simd3_set(p)));
        EXPECT_IF(&a, fabsf(height) > h.error,
                  (height > 0) == above_horizon(a.points[0], normal, aimed_sample(&a), w));
    }
}
