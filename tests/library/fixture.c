#include "fixture.h"
#include "brute_force.h"
#include "core/context/context.h"

#include <stdlib.h>

__attribute__((weak)) bool has_tiny_tiles;

static afsm_isa best_isa(void)
{
    afsm_device_info cpu = afsm_device_info_default();
    ck_assert_int_eq(afsm_device_describe(AFSM_DEVICE_CPU, 0, &cpu, NULL), AFSM_OK);
    return cpu.isa;
}

static size_t cpu_device_count(void)
{
    size_t instruction_sets = best_isa() == AFSM_ISA_NEON ? 2 : (size_t)best_isa();
    return getenv("AFSM_TEST_CUDA") ? 1 : 2 * instruction_sets;
}

size_t device_count(void)
{
    return cpu_device_count() +
           (getenv("AFSM_TEST_CUDA") || afsm_device_count(AFSM_DEVICE_CUDA, NULL) > 0);
}

afsm_context_desc device_desc(size_t index)
{
    afsm_context_desc desc = afsm_context_desc_default();
    desc.device = index < cpu_device_count() ? AFSM_DEVICE_CPU : AFSM_DEVICE_CUDA;
    desc.threads = 1 + (uint32_t)index % 2;
    if (desc.device == AFSM_DEVICE_CPU && !getenv("AFSM_TEST_CUDA"))
        desc.isa = index / 2 == 1 && best_isa() == AFSM_ISA_NEON ? AFSM_ISA_NEON
                                                                 : (afsm_isa)(1 + index / 2);
    return desc;
}

static const char *const strategy_names[STRATEGY_COUNT] = {
    "cost", "hard", "together", "regions", "silhouettes", "beams", "fans", "each"};

strategy suite_strategy(void)
{
    const char *name = getenv("AFSM_TEST_STRATEGY");
    int found = 0;
    while (name && found < STRATEGY_COUNT && strcmp(name, strategy_names[found]) != 0)
        found++;
    ck_assert_msg(found < STRATEGY_COUNT, "AFSM_TEST_STRATEGY names no strategy");
    return (strategy)found;
}

bool is_suite_shared(void)
{
    return getenv("AFSM_TEST_SHARED");
}

static afsm_context *open_forced(size_t index, strategy forced)
{
    afsm_context_desc desc = device_desc(index);
    afsm_context *context = NULL;
    afsm_message why;
    ck_assert_msg(afsm_context_create(&desc, &context, &why) == AFSM_OK, "%s", why.text);
    context->forced_strategy = forced;
    context->shares_every_mesh = is_suite_shared();
    return context;
}

afsm_context *open_device(size_t index)
{
    return open_forced(index, suite_strategy());
}

afsm_context *make_context(void)
{
    return open_device(device_count() - 1);
}

fixture fixture_make(afsm_light_desc light)
{
    return (fixture){.light = light, .tolerance = 1e-13};
}

void fixture_free(fixture *f)
{
    free(f->vertices);
    free(f->triangles);
    free(f->points);
    free(f->normals);
}

static dvec3 stored(dvec3 v, bool is_float)
{
    /* Volatile, because GCC 12's vectoriser drops a rounding that is widened again at once. */
    volatile fvec3 rounded = fvec3_round(v);
    return is_float ? dvec3_make(rounded.x, rounded.y, rounded.z) : v;
}

void add_triangle(fixture *f, dvec3 a, dvec3 b, dvec3 c)
{
    const dvec3 corners[3] = {a, b, c};
    uint32_t *triangle = *APPEND(f->triangles, f->triangle_count);
    for (int i = 0; i < 3; i++) {
        triangle[i] = (uint32_t)f->vertex_count;
        *APPEND(f->vertices, f->vertex_count) = stored(corners[i], f->has_float_vertices);
    }
}

void add_mesh(fixture *f, mesh shape, transform placed)
{
    uint32_t *welded = mesh_weld(&shape);
    for (size_t i = 0; i < shape.triangle_count; i++) {
        uint32_t *triangle = *APPEND(f->triangles, f->triangle_count);
        for (int k = 0; k < 3; k++)
            triangle[k] = (uint32_t)f->vertex_count + welded[shape.triangles[i][k]];
    }
    for (size_t i = 0; i < shape.vertex_count; i++)
        *APPEND(f->vertices, f->vertex_count) = stored(
            dvec3_transform(placed.m, fvec3_widen(shape.positions[i])), f->has_float_vertices);
    free(welded);
    mesh_free(&shape);
}

void add_point(fixture *f, dvec3 p)
{
    *APPEND(f->points, f->point_count) = stored(p, f->has_float_points);
}

void add_point_with_normal(fixture *f, dvec3 p, dvec3 normal)
{
    f->normals = grow_array(f->normals, f->point_count, sizeof(dvec3));
    f->normals[f->point_count] = stored(normal, f->has_float_points);
    add_point(f, p);
}

void add_point_on_mesh(fixture *f, random_source *random, bool has_normal)
{
    dvec3 a;
    dvec3 u;
    dvec3 v;
    do {
        const uint32_t *triangle = f->triangles[random_below(random, (uint32_t)f->triangle_count)];
        a = f->vertices[triangle[0]];
        u = dvec3_sub(f->vertices[triangle[1]], a);
        v = dvec3_sub(f->vertices[triangle[2]], a);
    } while (dvec3_max_norm(dvec3_cross(u, v)) == 0);
    double s = random_between(random, 0.05, 0.9);
    dvec3 p = dvec3_add_scaled(dvec3_add_scaled(a, u, s), v,
                               random_between(random, 0.05, 0.95) * (1 - s));
    if (has_normal)
        add_point_with_normal(
            f, p,
            dvec3_scale(dvec3_normalize(dvec3_cross(u, v)), random_below(random, 2) ? 1 : -1));
    else
        add_point(f, p);
}

static afsm_light_desc light_at(afsm_light_shape shape, dvec3 position, uint32_t samples)
{
    afsm_light_desc light = afsm_light_desc_default();
    light.shape = shape;
    light.sample_count = samples;
    dvec3_store(shape == AFSM_LIGHT_SUN ? light.direction : light.position, position);
    return light;
}

afsm_light_desc point_light(dvec3 position)
{
    return light_at(AFSM_LIGHT_POINT, position, 0);
}

afsm_light_desc sphere_light(dvec3 position, double radius, uint32_t samples)
{
    afsm_light_desc light = light_at(AFSM_LIGHT_SPHERE, position, samples);
    light.radius = radius;
    return light;
}

afsm_light_desc rect_light(dvec3 position, dvec3 u, dvec3 v, uint32_t samples)
{
    afsm_light_desc light = light_at(AFSM_LIGHT_RECT, position, samples);
    dvec3_store(light.axes[0], u);
    dvec3_store(light.axes[1], v);
    return light;
}

afsm_light_desc sun_light(dvec3 direction, double degrees, uint32_t samples)
{
    afsm_light_desc light = light_at(AFSM_LIGHT_SUN, direction, samples);
    light.angular_diameter = degrees;
    return light;
}

afsm_light_desc own_samples(const dvec3 *samples, size_t count)
{
    afsm_light_desc light = light_at(AFSM_LIGHT_SAMPLES, (dvec3){0}, (uint32_t)count);
    light.samples = (afsm_array){.data = samples, .format = AFSM_FORMAT_FLOAT64};
    return light;
}

/* The caller frees its data. */
static afsm_array array_in_format(const dvec3 *values, size_t count, bool is_float)
{
    if (!values)
        return (afsm_array){0};
    if (!is_float)
        return (afsm_array){memcpy(allocate(count, sizeof *values), values, count * sizeof *values),
                            .format = AFSM_FORMAT_FLOAT64};
    fvec3 *rounded = allocate(count, sizeof *rounded);
    for (size_t i = 0; i < count; i++)
        rounded[i] = fvec3_round(values[i]);
    return (afsm_array){.data = rounded};
}

afsm_scene *make_scene(afsm_context *context, const fixture *f, afsm_mesh **made)
{
    afsm_scene *scene = NULL;
    afsm_mesh *own = NULL;
    afsm_mesh_desc desc = afsm_mesh_desc_default();
    desc.vertices = array_in_format(f->vertices, f->vertex_count, f->has_float_vertices);
    desc.vertex_count = f->vertex_count;
    desc.indices.data = f->triangles;
    desc.triangle_count = f->triangle_count;
    CHECK_OK(context, afsm_scene_create(context, &scene));
    CHECK_OK(context, afsm_mesh_create(scene, &desc, &own));
    free((void *)desc.vertices.data);
    if (made)
        *made = own;
    else
        CHECK_OK(context, afsm_instance_create(own, NULL, NULL));
    return scene;
}

/* No other strategy has worked, unless a tile said that the forced one does not hold for it. */
static void check_strategy(strategy forced, const answer *a)
{
    const afsm_stats *s = &a->stats;
    if (forced == STRATEGY_REGIONS || forced == STRATEGY_BEAMS || forced == STRATEGY_FANS)
        ck_assert_uint_eq(s->outlined_points, 0);
    if (a->was_declined)
        return;
    if (forced == STRATEGY_REGIONS)
        ck_assert_uint_eq(s->rays, 0);
    if (forced == STRATEGY_SILHOUETTES)
        ck_assert(s->outlined_points > 0 || s->regions + s->rays == 0);
    if (forced == STRATEGY_BEAMS || forced == STRATEGY_FANS)
        ck_assert_uint_eq(s->regions, 0);
}

answer ask_plainly(afsm_context *context, afsm_scene *scene, afsm_light *light, const fixture *f)
{
    answer a = {.sample_count = afsm_light_sample_count(light), .stats = afsm_stats_default()};
    a.mask_bytes = (a.sample_count + 7) / 8;
    a.samples = memcpy(allocate(a.sample_count, sizeof(dvec3)), afsm_light_samples(light),
                       a.sample_count * sizeof(dvec3));
    a.masks = memset(allocate(f->point_count, a.mask_bytes), 0xa5, f->point_count * a.mask_bytes);
    a.fractions =
        memset(allocate(f->point_count, sizeof(float)), 0xff, f->point_count * sizeof(float));
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = f->point_count;
    query.points = array_in_format(f->points, f->point_count, f->has_float_points);
    query.normals = array_in_format(f->normals, f->point_count, f->has_float_points);
    query.max_distance = f->max_distance;
    query.caster_mask = f->caster_mask;
    query.masks.data = a.masks;
    query.fractions.data = a.fractions;
    CHECK_OK(context, afsm_query(scene, light, &query));
    CHECK_OK(context, afsm_context_stats(context, &a.stats));
    if (context->device.kind == AFSM_DEVICE_CPU && f->point_count > 0)
        validate_bvh(scene);
    a.was_declined = context->declined_tiles > 0;
    free((void *)query.points.data);
    free((void *)query.normals.data);
    return a;
}

answer ask(afsm_context *context, afsm_scene *scene, afsm_light *light, const fixture *f)
{
    answer a = ask_plainly(context, scene, light, f);
    check_strategy(context->forced_strategy, &a);
    return a;
}

answer ask_forced(const fixture *f, size_t index, strategy forced)
{
    afsm_context *context = open_forced(index, forced);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &f->light, &light));
    answer a = ask(context, make_scene(context, f, NULL), light, f);
    afsm_context_destroy(context);
    return a;
}

afsm_stats stats_together(const fixture *f, size_t index)
{
    answer a = ask_forced(f, index, STRATEGY_SAMPLES_TOGETHER);
    answer_free(&a);
    return a.stats;
}

answer ask_device(const fixture *f, size_t index)
{
    return ask_forced(f, index, suite_strategy());
}

static void expect_same(const fixture *f, const answer *wanted, size_t index, strategy forced)
{
    answer other = ask_forced(f, index, forced);
    ck_assert_msg(memcmp(wanted->masks, other.masks, f->point_count * other.mask_bytes) == 0,
                  "device %zu gives other masks by %s", index, strategy_names[forced]);
    for (size_t p = 0; p < f->point_count; p++)
        if (wanted->fractions[p] != other.fractions[p])
            ck_abort_msg("device %zu gives another fraction at point %zu", index, p);
    answer_free(&other);
}

answer ask_all(fixture *f)
{
    answer last = ask_device(f, device_count() - 1);
    for (size_t i = 0; i + 1 < device_count(); i++)
        expect_same(f, &last, i, suite_strategy());
    /* The instruction sets take turns. */
    for (size_t i = STRATEGY_BY_COST + 1; i < STRATEGY_COUNT && !getenv("AFSM_TEST_CUDA"); i++)
        expect_same(f, &last, (i + f->point_count + f->triangle_count) % cpu_device_count(),
                    (strategy)i);
    return last;
}

void answer_free(answer *a)
{
    free(a->masks);
    free(a->fractions);
    free(a->samples);
}

bool sees(const answer *a, size_t point, size_t sample)
{
    return a->masks[point * a->mask_bytes + sample / 8] >> sample % 8 & 1;
}

size_t visible_bits(const answer *a, size_t point_count)
{
    size_t count = 0;
    for (size_t i = 0; i < point_count * a->mask_bytes; i++)
        count += (size_t)__builtin_popcount(a->masks[i]);
    return count;
}

/* A ball around each triangle, and around each run of them, spares the brute force those that are
 * far from a ray's line. */
#define RUN_TRIANGLES 32
typedef struct ball {
    dvec3 centre;
    double radius;
} ball;

typedef struct run_balls {
    ball whole, each[RUN_TRIANGLES];
} run_balls;

static run_balls *bound_runs(const fixture *f)
{
    run_balls *balls = allocate(f->triangle_count / RUN_TRIANGLES + 1, sizeof *balls);
    for (size_t i = 0; i < f->triangle_count; i++) {
        ball *whole = &balls[i / RUN_TRIANGLES].whole;
        ball *own = &balls[i / RUN_TRIANGLES].each[i % RUN_TRIANGLES];
        whole->centre = f->vertices[f->triangles[i - i % RUN_TRIANGLES][0]];
        own->centre = f->vertices[f->triangles[i][0]];
        for (int k = 0; k < 3; k++) {
            dvec3 corner = f->vertices[f->triangles[i][k]];
            whole->radius = max_d(whole->radius, dvec3_length(dvec3_sub(corner, whole->centre)));
            own->radius = max_d(own->radius, dvec3_length(dvec3_sub(corner, own->centre)));
        }
    }
    return balls;
}

static inline bool line_misses(const ball *b, dvec3 p, dvec3 unit)
{
    dvec3 to_centre = dvec3_sub(b->centre, p);
    return dvec3_max_norm(dvec3_cross(to_centre, unit)) >
           1.01 * b->radius + 1e-9 * dvec3_max_norm(to_centre);
}

static bool truly_sees(const fixture *f, const run_balls *balls, size_t point, dvec3 sample)
{
    bool is_sun = f->light.shape == AFSM_LIGHT_SUN || f->light.shape == AFSM_LIGHT_DIRECTIONS;
    dvec3 way = is_sun ? sample : dvec3_sub(sample, f->points[point]);
    if (f->normals && !(dvec3_dot(way, f->normals[point]) > 0))
        return false;
    dvec3 unit = dvec3_normalize(way);
    double length =
        min_d(is_sun ? INFINITY : 1,
              f->max_distance > 0 ? f->max_distance * dvec3_max_norm(unit) / dvec3_max_norm(way)
                                  : INFINITY);
    for (size_t first = 0; first < f->triangle_count; first += RUN_TRIANGLES, balls++) {
        if (line_misses(&balls->whole, f->points[point], unit))
            continue;
        for (size_t i = first; i < min_size(first + RUN_TRIANGLES, f->triangle_count); i++) {
            if (line_misses(&balls->each[i - first], f->points[point], unit))
                continue;
            const dvec3 corner[3] = {f->vertices[f->triangles[i][0]],
                                     f->vertices[f->triangles[i][1]],
                                     f->vertices[f->triangles[i][2]]};
            if (segment_meets_triangle(f->points[point], way, length, corner, f->tolerance))
                return false;
        }
    }
    return true;
}

void check_answer(const fixture *f, const answer *a)
{
    run_balls *balls = bound_runs(f);
    for (size_t point = 0; point < f->point_count; point++) {
        size_t visible = 0;
        for (size_t sample = 0; sample < 8 * a->mask_bytes; sample++) {
            bool truth =
                sample < a->sample_count && truly_sees(f, balls, point, a->samples[sample]);
            if (sees(a, point, sample) != truth)
                ck_abort_msg("point %zu should %ssee sample %zu", point, truth ? "" : "not ",
                             sample);
            visible += truth;
        }
        if (a->fractions[point] != (float)visible / (float)a->sample_count)
            ck_abort_msg("point %zu sees %zu samples, but has the fraction %g", point, visible,
                         a->fractions[point]);
    }
    free(balls);
}

double check_and_free(fixture *f)
{
    answer a = ask_all(f);
    check_answer(f, &a);
    double share =
        (double)visible_bits(&a, f->point_count) / (double)(f->point_count * a.sample_count);
    answer_free(&a);
    fixture_free(f);
    return share;
}

void expect_fraction_and_free(fixture *f, float fraction)
{
    answer a = ask_all(f);
    ck_assert_uint_gt(f->point_count, 0);
    for (size_t i = 0; i < f->point_count; i++)
        if (a.fractions[i] != fraction)
            ck_abort_msg("point %zu sees %g of the light, not %g", i, a.fractions[i], fraction);
    answer_free(&a);
    fixture_free(f);
}
