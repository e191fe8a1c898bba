/* The filters of the regions, and of the horizon, against the predicate. */
#include "aim.h"
#include "geometry/light/horizon.h"
#include "geometry/regions/bracket.h"
#include "geometry/regions/pair.h"
#include "geometry/regions/strips.h"

typedef struct pair {
    anchored_caster near;
    receiver point;
    pair_planes planes;
} pair;

static pair pair_of(const aimed *a)
{
    dvec3 p = a->points[0];
    pair made = {caster_anchor(&a->exact, &a->space, a->points[1], a->roundoff),
                 .point = receiver_make(&a->space,
                                        simd3_set(fvec3_local(p, a->points[1], a->space.scale)),
                                        simd3_set(light_space_to_light(&a->space, p)),
                                        receiver_tolerance(&a->space, p, a->roundoff))};
    made.planes = pair_planes_make(&made.near, &made.point, (float)a->side);
    return made;
}

static region region_of(const aimed *a)
{
    region r;
    region_place(&r, a->view, a->corner);
    region_face_light(&r, a->view);
    region_bound(&r, a->view);
    return r;
}

static bool cell_holds_sample(const aimed *a, float cell)
{
    const table_shape *table = &a->pass->table;
    cell_span span = table_span(table, (uint32_t)cell / table->line_length,
                                pattern_sample(&a->pass->pattern, a->sample));
    uint32_t along = (uint32_t)cell % table->line_length;
    return span.first <= along && along < span.end;
}

TEST(a_points_side_of_a_caster)
{
    for (aimed a = aim_start(1); aim_next(&a);) {
        pair p = pair_of(&a);
        bool is_certain = false;
        float side = pair_side(&p.near, &p.point, &is_certain);
        EXPECT_IF(&a, is_certain, (int)side == a.side);
    }
}

TEST(a_samples_side_of_a_caster)
{
    for (aimed a = aim_start(2); aim_next(&a);) {
        pair p = pair_of(&a);
        int truth = sample_side(&a.exact, aimed_sample(&a), &a.pass->pose, a.roundoff);
        sample_plane plane = sample_plane_make(&a.exact, &p.near, &a.space);
        float height = plane_at(simd3_set(p.near.normal), plane.height, a.offset);
        EXPECT_IF(&a, fabsf(height) > plane.error, (int)simd_sign(height) == truth);
        light_plane in_pattern = {simd3_rotate(a.space.light.axes, simd3_set(p.near.normal)),
                                  plane.height};
        height = light_plane_at(in_pattern, simd3_set(pattern_sample(&a.pass->pattern, a.sample)));
        EXPECT_IF(&a, fabsf(height) > plane.error, (int)simd_sign(height) == truth);
        EXPECT_IF(&a, p.near.light_side != 0, (int)p.near.light_side == truth);
    }
}

TEST(a_pairs_edge_planes)
{
    for (aimed a = aim_start(3); aim_next(&a);) {
        if (!a.side)
            continue;
        pair p = pair_of(&a);
        float depth = pair_sample_depth(&p.planes, a.offset);
        EXPECT_IF(&a, fabsf(depth) > p.planes.error, (depth > 0) == a.meets);
        light_plane edges[3];
        bool all = false;
        bool none = false;
        pair_classify(&p.planes, &a.space.light, edges, &all, &none);
        EXPECT_IF(&a, all || none, all == a.meets);
    }
}

TEST(a_pairs_crossing_against_the_range)
{
    for (aimed a = aim_start_with_ranges(6); aim_next(&a);) {
        dvec3 sample = aimed_sample(&a);
        if (!a.side || a.max_distance == 0 || !a.meets ||
            !caster_blocks(&a.exact, a.points[0], a.side, sample, &a.pass->pose, a.roundoff))
            continue;
        pair p = pair_of(&a);
        pair_range range = pair_range_make(&p.near, &p.point, (float)a.side, a.view->range);
        float margin = pair_range_margin(&range, &p.point, a.offset);
        EXPECT_IF(&a, fabsf(margin) > range.error, (margin > 0) == a.is_blocked);
        bool all = false;
        bool none = false;
        pair_range_classify(&range, &p.near, &p.point, a.view->range,
                            offset_radius(fvec3_make(a.offset.x, a.offset.y, a.offset.z)), &all,
                            &none);
        EXPECT_IF(&a, all || none, all == a.is_blocked);
    }
}

/* Planes through a sample, with directions on the borders of the table's cells, of any size. */
TEST(the_plane_table_brackets)
{
    for (aimed a = aim_start(4); aim_next(&a);) {
        table_shape *table = (table_shape *)&a.pass->table;
        table_kind own = table->kind;
        table->kind = a.trial % 3 ? own : TABLE_OF_SPHERE;
        table_shape_fit(table, (table_resolution){16, 32, 48}, (size_t)32 << a.trial % 9);
        dvec3 slope = random_vector(&a.random, 0.5 * table->side);
        slope = dvec3_make(rint(slope.x), rint(slope.y), copysign(0.5 * table->side, slope.z));
        slope = a.trial % 5 < 2 ? slope : dvec3_make(slope.z, slope.x, slope.y);
        slope = dvec3_add(slope, random_vector(&a.random, 0.01));
        dvec3 t = fvec3_widen(pattern_sample(&a.pass->pattern, a.sample));
        bool is_through_origin = table->kind == TABLE_OF_SPHERE;
        if (is_through_origin && dvec3_length(t) > 0)
            slope = dvec3_add_scaled(
                slope, t, -dvec3_dot(slope, t) / dvec3_dot(t, t) * random_between(&a.random, 0, 2));
        fvec3 rounded = fvec3_round(dvec3_scale(slope, exp2(random_between(&a.random, -140, 0))));
        double height = dvec3_dot(fvec3_widen(rounded), t);
        float offset = (float)(-height * (a.trial % 2 ? 1 : random_between(&a.random, 0, 3)));
        offset = is_through_origin ? 0 : offset;
        table_cells cells = table_look_up(table, (light_plane){simd3_set(rounded), offset}, 0);
        EXPECT_IF(&a, !cell_holds_sample(&a, cells.inside), height + offset < 0);
        EXPECT_IF(&a, !cell_holds_sample(&a, cells.outside), height + offset > 0);
        table->kind = own;
    }
}

TEST(a_region_against_a_tile)
{
    for (aimed a = aim_start(5); aim_next(&a);) {
        region r = region_of(&a);
        shaft_planes planes = shaft_planes_make(a.view, &a.tile);
        EXPECT_IF(&a, region_misses_tile(&r, &a.tile), !a.is_blocked);
        EXPECT_IF(&a, shaft_starts_after(&a.tile, r.corner, r.error_bound), !a.is_blocked);
        EXPECT_IF(&a, shaft_misses_box(&planes, simd3_set(a.box.low), simd3_set(a.box.high)),
                  !a.is_blocked);
    }
}

TEST(a_tiles_bracket)
{
    for (aimed a = aim_start(7); aim_next(&a);) {
        region r = region_of(&a);
        float cells[3];
        bracket_edges(&r, &a.tile, a.view, &a.pass->table, cells);
        for (int i = 0; i < 3; i++)
            EXPECT_IF(&a, !cell_holds_sample(&a, cells[i]), !a.is_blocked);
    }
}

/* The boxes have to overlap even before they are rounded to whole strips. */
TEST(the_strips)
{
    for (aimed a = aim_start(8); aim_next(&a);) {
        region r = region_of(&a);
        strip_grid grid = strip_grid_make(a.view, &a.tile);
        if (!grid.is_usable)
            continue;
        fvec3 offset = light_offset(&a.view->light, pattern_sample(&a.pass->pattern, a.sample));
        strip_box own = sample_strips(&grid, a.view, &a.tile, simd3_set(offset));
        strip_box box = caster_strips(&grid, a.view, &a.tile, r.corner, r.error_bound);
        for (int axis = 0; axis < 2; axis++)
            EXPECT_IF(&a,
                      min_f(own.last[axis], STRIPS) < min_f(box.first[axis], STRIPS) ||
                          max_f(box.last[axis], 0) < max_f(own.first[axis], 0),
                      !a.is_blocked);
    }
}

TEST(the_horizon)
{
    for (aimed a = aim_start(9); aim_next(&a);) {
        dvec3 p = a.points[0];
        double w = a.pass->pose.w;
        dvec3 normal = dvec3_add(
            dvec3_cross(dvec3_add_scaled(aimed_sample(&a), p, -w), random_direction(&a.random)),
            random_vector(&a.random, exp2(random_between(&a.random, -34, -8))));
        bool truth = above_horizon(p, normal, aimed_sample(&a), w);
        simd3 rounded = simd3_set(horizon_normal(normal));
        simd3 to_light = simd3_set(light_space_to_light(&a.space, p));
        horizon h = horizon_make(&a.space, rounded, to_light);
        float height =
            light_plane_at(h.plane, simd3_set(pattern_sample(&a.pass->pattern, a.sample)));
        EXPECT_IF(&a, fabsf(height) > h.error, (height > 0) == truth);
        bool all = false;
        bool none = false;
        horizon_classify(&a.space, rounded, to_light, &all, &none);
        EXPECT_IF(&a, all || none, all == truth);
    }
}
