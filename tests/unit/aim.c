#include "aim.h"
#include "core/light/light.h"

#define TRIALS 200000
#define TRIALS_PER_LIGHT 500

static const double identity[12] = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0};

aimed aim_start(uint64_t seed)
{
    aimed a = {.random = {seed}, .trial = -1};
    afsm_context_desc desc = afsm_context_desc_default();
    desc.device = AFSM_DEVICE_CPU;
    desc.threads = 1;
    ck_assert_int_eq(afsm_context_create(&desc, &a.context, NULL), AFSM_OK);
    return a;
}

aimed aim_start_with_ranges(uint64_t seed)
{
    aimed a = aim_start(seed);
    a.has_ranges = true;
    return a;
}

static double random_octaves(random_source *random, double low, double high)
{
    return exp2(random_between(random, low, high));
}

/* Near the origin, or at map coordinates. A light of corners has samples on its very bound. */
static void place_light(aimed *a)
{
    static const afsm_light_shape shapes[] = {AFSM_LIGHT_POINT, AFSM_LIGHT_SAMPLES, AFSM_LIGHT_SUN,
                                              AFSM_LIGHT_RECT, AFSM_LIGHT_SPHERE};
    random_source *random = &a->random;
    int number = a->trial / TRIALS_PER_LIGHT;
    double size = random_octaves(random, -9, -1);
    dvec3 corners[8];
    dvec3 half = dvec3_abs(random_vector(random, size));
    for (int i = 0; i < 8; i++)
        corners[i] = aabb64_corner(aabb64_make(dvec3_scale(half, -1), half), i);
    afsm_light_desc desc = afsm_light_desc_default();
    desc.shape = shapes[number % 5];
    desc.sample_count = desc.shape == AFSM_LIGHT_POINT ? 0 : 8;
    if (desc.shape == AFSM_LIGHT_SAMPLES)
        desc.samples = (afsm_array){.data = corners, .format = AFSM_FORMAT_FLOAT64};
    dvec3_store(desc.position, random_vector(random, number % 7 ? 2 : 4e6));
    dvec3_store(desc.direction, random_direction(random));
    dvec3_store(desc.axes[0], random_vector(random, size));
    dvec3_store(desc.axes[1], random_vector(random, size));
    desc.radius = size;
    desc.angular_diameter = 60 * size;
    afsm_light_destroy(a->light);
    ck_assert_int_eq(afsm_light_create(a->context, &desc, &a->light), AFSM_OK);
    a->pass = a->light->current.passes.data;
}

static void place_points(aimed *a)
{
    random_source *random = &a->random;
    const light_pose *light = &a->pass->pose;
    dvec3 centre = dvec3_add_scaled(dvec3_scale(light->centre, light->w), random_direction(random),
                                    random_octaves(random, -1, 4));
    double spread = random_below(random, 2) ? 0 : random_octaves(random, -12, -3);
    for (int i = 0; i < AIMED_POINTS; i++)
        a->points[i] = dvec3_add(centre, random_vector(random, spread));
    bool is_near_origin = dvec3_max_norm(centre) < 100;
    a->roundoff = is_near_origin && random_below(random, 4) == 0 ? FLOAT_ROUNDOFF : DOUBLE_ROUNDOFF;
    a->sample = random_below(random, a->pass->pattern.count);
}

static void place_caster(aimed *a, boundary kind)
{
    random_source *random = &a->random;
    dvec3 direction = dvec3_add_scaled(aimed_sample(a), a->points[0], -a->pass->pose.w);
    double along = random_octaves(random, -10, 0);
    along = kind == STARTS_IN_PLANE   ? 0
            : kind == ENDS_IN_PLANE   ? 1
            : random_below(random, 4) ? along
                                      : 1 - along;
    dvec3 at = dvec3_add(dvec3_add_scaled(a->points[0], direction, along),
                         random_vector(random, random_octaves(random, -34, -8)));
    double size = random_octaves(random, -16, 1);
    a->max_distance = 0;
    if (a->has_ranges && random_below(random, 2)) {
        double ratio = 1 + random_octaves(random, -30, 3);
        a->max_distance = dvec3_length(dvec3_sub(at, a->points[0])) *
                          (random_below(random, 2) ? ratio : 1 / ratio);
    }
    dvec3 u = random_vector(random, size);
    /* Some are slivers, and some are seen edge on. */
    uint32_t lot = random_below(random, 8);
    dvec3 v = random_vector(random, lot < 2 ? size * random_octaves(random, -20, 0) : size);
    v = lot == 1 ? dvec3_add_scaled(v, direction, size) : v;
    dvec3 first = kind == GRAZES_CORNER ? at
                  : kind == GRAZES_EDGE ? dvec3_add_scaled(at, u, -random_between(random, 0, 1))
                                        : dvec3_add_scaled(at, dvec3_add(u, v), -0.3);
    dvec3 corners[3];
    uint32_t turn = random_below(random, 3);
    corners[turn] = first;
    corners[(turn + 1) % 3] = dvec3_add(first, u);
    corners[(turn + 2) % 3] = dvec3_add(first, v);
    a->exact = caster_make(corners, identity, a->roundoff);

    /* The rest of the scene, which decides how coarse the floats are. */
    aabb64 bounds =
        aabb64_grow(caster_bounds(&a->exact),
                    dvec3_add(a->points[0], random_vector(random, random_octaves(random, -4, 4))));
    a->casters = caster_space_make(
        &(bulk){0}, bounds, bounds, aabb64_centre(bounds),
        dvec3_max_norm(corner_error(identity, aabb64_magnitude(bounds), a->roundoff)));
}

static simd3 local_point(const aimed *a, int i)
{
    return simd3_set(fvec3_local(a->points[i], a->space.origin, a->space.scale));
}

static void round_to_floats(aimed *a)
{
    /* Other points of the query may be all around the light. */
    aabb64 points = aabb64_empty();
    for (int i = 0; i < AIMED_POINTS; i++)
        points = aabb64_grow(points, a->points[i]);
    points = aabb64_grow(
        points,
        dvec3_add(a->points[0], random_vector(&a->random, random_octaves(&a->random, -6, 4))));
    point_range range = point_range_make(&(bulk){0}, &a->casters);
    light_space_fit(&a->space, a->pass, &range, points, &a->casters, a->roundoff, a->max_distance);
    a->offset =
        simd3_set(light_offset(&a->space.light, pattern_sample(&a->pass->pattern, a->sample)));

    float face = light_space_face(&a->space, local_point(a, 0));
    a->view = &a->space.views[(int)face];
    aabb tile = aabb_empty();
    for (int i = 0; i < AIMED_POINTS; i++)
        if (light_space_face(&a->space, local_point(a, i)) == face)
            tile = aabb_join(tile, box_of(light_view_project(a->view, local_point(a, i))));
    a->tile = shaft_make(a->view, tile);
}

void aim_move_caster(aimed *a, const dvec3 *corners)
{
    a->exact = caster_make(corners, identity, a->roundoff);
    bvh_node_set(&a->node, 0, aabb_to_doubles(bvh_leaf_set(&a->leaf, 0, &a->exact, &a->casters)));
    bvh_leaf_corners(&a->leaf, 0, a->corner);
    a->box =
        (aabb){get_column(a->node.low[0], BVH_WIDTH, 0), get_column(a->node.high[0], BVH_WIDTH, 0)};

    const light_pose *light = &a->pass->pose;
    a->side = caster_side(&a->exact, a->points[0], a->roundoff);
    a->meets =
        a->side && ray_meets_caster(&a->exact, a->points[0], a->side, aimed_sample(a), light->w);
    a->is_blocked =
        hit_blocks(&(hit_rule){light, a->roundoff, a->max_distance},
                   &(world_caster){a->exact, NULL}, a->points[0], a->side, aimed_sample(a));
}

bool aim_next(aimed *a)
{
    if (++a->trial == TRIALS) {
        ck_assert_int_gt(a->decided, TRIALS / 100);
        ck_assert_int_gt(a->open, TRIALS / 100);
        afsm_context_destroy(a->context);
        return false;
    }
    if (a->trial % TRIALS_PER_LIGHT == 0)
        place_light(a);
    do {
        place_points(a);
        place_caster(a, (boundary)(a->trial % BOUNDARY_COUNT));
    } while (!caster_has_area(&a->exact));
    round_to_floats(a);
    aim_move_caster(a, a->exact.corner);
    return true;
}
