#include "sum_checks.h"
#include "core/context/context.h"

#include <stdlib.h>

static afsm_output column_of(void *first)
{
    return (afsm_output){first, sizeof(point_sums), .memory = AFSM_MEMORY_HOST};
}

point_sums *ask_for_sums(const sum_case *c, afsm_context *context)
{
    const fixture *f = &c->f;
    afsm_scene *scene = make_scene(context, f, NULL);
    if (c->add_glass)
        c->add_glass(context, scene, c->user);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &f->light, &light));
    point_sums *sums = allocate(f->point_count, sizeof *sums);
    for (size_t i = 0; i < f->point_count; i++)
        memset(&sums[i], 0x55,
               offsetof(point_sums, columns) + f->light.column_count * sizeof(float));
    const afsm_query_desc query = {
        sizeof query,
        f->point_count,
        {f->points, .format = AFSM_FORMAT_FLOAT64},
        {f->normals, .format = AFSM_FORMAT_FLOAT64},
        .shading_normals = {c->shading_normals, .format = AFSM_FORMAT_FLOAT64},
        .max_distance = f->max_distance,
        .caster_mask = f->caster_mask,
        .fractions = column_of(&sums->fraction),
        .colors = column_of(&sums->color),
        .irradiance = column_of(&sums->irradiance),
        .rgb_irradiance = column_of(&sums->rgb_irradiance),
        .directions = column_of(&sums->direction),
        .sums = column_of(f->light.columns ? sums->columns : NULL),
        .sum_factor = c->factor};
    CHECK_OK(context, afsm_query(scene, light, &query));
    afsm_light_destroy(light);
    afsm_scene_destroy(scene);
    return sums;
}

/* The header's g, over the cosine at the point. `d` leads to the sample. A mesh is one triangle. */
static double falloff(const afsm_light_desc *light, dvec3 sample, dvec3 d)
{
    if (light->shape == AFSM_LIGHT_SUN || light->shape == AFSM_LIGHT_DIRECTIONS)
        return 1;
    dvec3 area = dvec3_cross(dvec3_load(light->axes[0]), dvec3_load(light->axes[1]));
    if (light->shape == AFSM_LIGHT_RECT || light->shape == AFSM_LIGHT_DISK) {
        area = dvec3_scale(area, light->shape == AFSM_LIGHT_RECT ? 4 : M_PI);
    } else if (light->shape == AFSM_LIGHT_GLOBE) {
        area =
            dvec3_scale(dvec3_sub(sample, dvec3_load(light->position)), 4 * M_PI * light->radius);
    } else if (light->shape == AFSM_LIGHT_MESH) {
        const dvec3 *v = light->mesh->vertices.data;
        area = dvec3_scale(dvec3_cross(dvec3_sub(v[1], v[0]), dvec3_sub(v[2], v[0])), 0.5);
    } else {
        return 1 / dvec3_dot(d, d);
    }
    double shown = -dvec3_dot(area, dvec3_normalize(d));
    return (light->is_two_sided ? fabs(shown) : fmax(shown, 0)) / dvec3_dot(d, d);
}

static double mean_of(dvec3 v)
{
    return (v.x + v.y + v.z) / 3;
}

/* The two sizes are the sums of the magnitudes of the terms. */
typedef struct true_sums {
    double fraction;
    dvec3 color, irradiance, direction;
    double columns[MOST_TEST_COLUMNS];
    double irradiance_size, column_size;
} true_sums;

static true_sums sum_by_brute_force(const sum_case *c, const answer *bits, const fvec3 *colors,
                                    size_t point)
{
    const afsm_light_desc *light = &c->f.light;
    bool is_infinite = light->shape == AFSM_LIGHT_SUN || light->shape == AFSM_LIGHT_DIRECTIONS;
    dvec3 p = c->f.points[point];
    dvec3 normal = dvec3_normalize((c->shading_normals ? c->shading_normals : c->f.normals)[point]);
    true_sums t = {0};
    double all_weights = 0;
    for (size_t j = 0; j < bits->sample_count; j++) {
        double weight = light->weights ? light->weights[j] : 1 / (double)bits->sample_count;
        all_weights += weight;
        if (!sees(bits, point, j))
            continue;
        dvec3 d = dvec3_add_scaled(bits->samples[j], p, is_infinite ? 0 : -1);
        double reach = c->f.max_distance > 0 ? c->f.max_distance / dvec3_length(d) : INFINITY;
        dvec3 passed = c->passed ? c->passed(c->user, p, d, is_infinite ? reach : fmin(reach, 1))
                                 : dvec3_make(1, 1, 1);
        dvec3 color = {colors[j].x * passed.x, colors[j].y * passed.y, colors[j].z * passed.z};
        double cosine = fmax(dvec3_dot(normal, dvec3_normalize(d)), 0);
        double g = falloff(light, bits->samples[j], d);
        t.fraction += weight * mean_of(passed);
        t.color = dvec3_add_scaled(t.color, color, 1 / (double)bits->sample_count);
        t.irradiance = dvec3_add_scaled(t.irradiance, color, weight * cosine * g);
        /* A sample that is seen edge on has a small cosine, but no smaller an error. */
        double face_on = is_infinite ? g : g + 0.1 / dvec3_dot(d, d);
        t.irradiance_size += weight * face_on;
        t.direction = dvec3_add_scaled(t.direction, dvec3_normalize(d), weight * mean_of(passed));
        const double factors[] = {mean_of(passed), mean_of(passed) * cosine,
                                  mean_of(color) * cosine * g};
        for (size_t k = 0; k < light->column_count; k++)
            t.columns[k] += light->columns[j * light->column_count + k] * factors[c->factor];
        t.column_size += c->factor == AFSM_FACTOR_IRRADIANCE ? face_on : 1;
    }
    t.fraction /= all_weights;
    t.direction = dvec3_scale(t.direction, 1 / all_weights);
    return t;
}

static void expect_near(const char *what, size_t point, dvec3 got, dvec3 wanted, double size)
{
    if (!(dvec3_max_norm(dvec3_sub(got, wanted)) <= 2e-5 * size) || isnan(got.x + got.y + got.z))
        ck_abort_msg("%s of point %zu: (%g, %g, %g), not (%g, %g, %g)", what, point, got.x, got.y,
                     got.z, wanted.x, wanted.y, wanted.z);
}

static void expect_sums(const sum_case *c, size_t i, const point_sums *got, const true_sums *t)
{
    expect_near("fraction", i, (dvec3){.x = got->fraction}, (dvec3){.x = t->fraction}, 1);
    expect_near("colour", i, fvec3_widen(got->color), t->color, 1);
    expect_near("irradiance", i, (dvec3){.x = got->irradiance},
                (dvec3){.x = mean_of(t->irradiance)}, t->irradiance_size);
    expect_near("RGB irradiance", i, fvec3_widen(got->rgb_irradiance), t->irradiance,
                t->irradiance_size);
    double length = dvec3_length(t->direction);
    expect_near("direction", i, fvec3_widen(got->direction), dvec3_normalize(t->direction),
                length > 0 ? 1 / length : 0);
    for (size_t k = 0; k < c->f.light.column_count; k++)
        expect_near("column", i, (dvec3){.x = got->columns[k]}, (dvec3){.x = t->columns[k]},
                    t->column_size);
}

/* Asks about the first half of the points, with a strategy forced. */
static void expect_the_same_bytes(sum_case c, size_t device, strategy forced,
                                  const point_sums *wanted)
{
    afsm_context *context = open_device(device);
    context->forced_strategy = forced;
    c.f.point_count /= 2;
    point_sums *again = ask_for_sums(&c, context);
    ck_assert_mem_eq(again, wanted, c.f.point_count * sizeof *again);
    free(again);
    afsm_context_destroy(context);
}

double check_sums_and_free(sum_case *c)
{
    /* check_answer knows neither weights nor ranges. */
    fixture plain = c->f;
    plain.light.weights = NULL;
    answer bits = ask_device(&plain, 0);
    if (plain.light.range == 0)
        check_answer(&plain, &bits);
    afsm_context *context = open_device(0);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &c->f.light, &light));
    true_sums *wanted = allocate(c->f.point_count, sizeof *wanted);
    double mean = 0;
    for (size_t i = 0; i < c->f.point_count; i++) {
        wanted[i] = sum_by_brute_force(c, &bits, (const fvec3 *)afsm_light_colors(light), i);
        mean += wanted[i].fraction / (double)c->f.point_count;
    }
    afsm_context_destroy(context);
    for (size_t device = 0; device < device_count(); device++) {
        context = open_device(device);
        point_sums *got = ask_for_sums(c, context);
        afsm_context_destroy(context);
        for (size_t i = 0; i < c->f.point_count; i++)
            expect_sums(c, i, &got[i], &wanted[i]);
        /* The next device has the same instruction set, and another number of threads. */
        if (device % 2 == 0 && !getenv("AFSM_TEST_CUDA") &&
            device_desc(device).device == AFSM_DEVICE_CPU) {
            expect_the_same_bytes(*c, device + 1, STRATEGY_HARD_SHADOWS, got);
            expect_the_same_bytes(*c, device + 1, STRATEGY_EACH_IN_TURN, got);
        }
        free(got);
    }
    free(wanted);
    answer_free(&bits);
    fixture_free(&c->f);
    return mean;
}
