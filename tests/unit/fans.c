/* The filters of fans, from a point and from a sample, against the predicate. */
#include "aim.h"
#include "geometry/beams/fan.h"

typedef struct aimed_fan {
    fan frame;
    fvec3 ray;
    fan_triangle triangle;
    int side; /* the predicate's, of the origin */
} aimed_fan;

static fvec3 in_order(const fan_axes *axes, fvec3 v)
{
    return fan_turn(&(fan_axes){axes->x, axes->y, axes->z, 1}, v);
}

/* Other rays may have chosen the axes, and widened the bounds. False if floats have no such fan. */
static bool aim_fan(aimed *a, bool is_from_sample, aimed_fan *f)
{
    ray_space space = ray_space_make(&a->space);
    ray_start start = ray_start_make(&a->space, &space, &a->casters, a->points[0], a->roundoff);
    fvec3 direction =
        fvec3_add_scaled(start.to_light, (fvec3){a->offset.x, a->offset.y, a->offset.z}, 1);
    float error = fan_direction_error(&a->space.light);
    f->side = a->side;
    if (is_from_sample) {
        fvec3 end = start.position;
        start.position = fvec3_local(aimed_sample(a), a->casters.origin, a->casters.scale);
        direction = fvec3_sub(end, start.position);
        error = fan_error_between(start.position, fvec3_max_norm(end));
        space.inv_length = 1;
        f->side = -sample_side(&a->exact, aimed_sample(a), &a->pass->pose, a->roundoff);
    }
    fan_axes axes = fan_axes_along(fvec3_add_scaled(
        direction, fvec3_round(random_vector(&a->random, 0.3)), fvec3_max_norm(direction)));
    direction = fan_turn(&axes, direction);
    if (!space.is_usable || (is_from_sample && a->pass->pose.w == 0) || !fan_takes(direction) ||
        !(direction.z > NEAREST_SAMPLE * error))
        return false;
    f->ray = fan_ray(direction, space.inv_length);
    float spread = random_below(&a->random, 2) ? 0 : 0.1F;
    aabb rays = {fvec3_sub(f->ray, (fvec3){spread, 0, 0}),
                 fvec3_sub(f->ray, (fvec3){0, -spread, 0})};
    f->frame = fan_make(axes, &start, rays, error / direction.z, (float)a->roundoff);
    for (int i = 0; i < 3; i++)
        f->triangle.corner[i] = fan_place(
            &f->frame, in_order(&axes, (fvec3){a->corner[i].x, a->corner[i].y, a->corner[i].z}));
    fan_triangle_bound(&f->triangle, &f->frame);
    return true;
}

static bool holds(slope_rectangle seen, fvec3 ray)
{
    return seen.is_in_reach && seen.low[0] <= ray.x && ray.x <= seen.high[0] &&
           seen.low[1] <= ray.y && ray.y <= seen.high[1];
}

LOOP_TEST(a_fans_rectangles, 2)
{
    for (aimed a = aim_start(21 + (uint64_t)_i); aim_next(&a);) {
        aimed_fan f;
        if (!aim_fan(&a, _i, &f))
            continue;
        fvec3 low = fan_place(&f.frame, in_order(&f.frame.axes, a.box.low));
        fvec3 high = fan_place(&f.frame, in_order(&f.frame.axes, a.box.high));
        slope_rectangle box = fan_see_box(&f.frame, (fvec3){low.x, low.y, min_f(low.z, high.z)},
                                          (fvec3){high.x, high.y, max_f(low.z, high.z)});
        EXPECT_IF(&a, !holds(box, f.ray), !a.is_blocked);
        EXPECT_IF(&a, !holds(fan_see_triangle(&f.frame, &f.triangle), f.ray), !a.is_blocked);
    }
}

LOOP_TEST(a_fans_edges_with_a_side_and_without, 4)
{
    for (aimed a = aim_start(23 + (uint64_t)_i); aim_next(&a);) {
        aimed_fan f;
        if (!aim_fan(&a, _i % 2, &f))
            continue;
        fan_plane plane = fan_plane_make(&f.frame, &f.triangle);
        EXPECT_IF(&a, fan_side(&f.frame, &plane) != 0, fan_side(&f.frame, &plane) == f.side);
        slope_rectangle seen = fan_see_triangle(&f.frame, &f.triangle);
        fan_edges edges = fan_edges_make(&f.frame, &f.triangle, &plane, &seen, _i / 2 ? f.side : 0);
        bool is_blocked = false;
        bool is_clear = false;
        fan_classify(&edges, f.ray, &is_blocked, &is_clear);
        EXPECT_IF(&a, is_blocked, a.is_blocked);
        EXPECT_IF(&a, is_clear, !a.is_blocked);
        EXPECT_IF(&a, fan_misses_edges(&f.frame, &edges), !a.is_blocked);
    }
}
