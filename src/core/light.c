/* Lights: from a descriptor to passes of samples. */
#include "core/light.h"
#include "core/backend.h"
#include "core/checks.h"
#include "geometry/rows.h"

#define DEFAULT_SAMPLES 256

static afsm_status check_field(afsm_context *context, const double *vector, const char *name)
{
    if (is_usable_vector(dvec3_load(vector)))
        return AFSM_OK;
    bool is_finite = isfinite(vector[0]) && isfinite(vector[1]) && isfinite(vector[2]);
    return afsm_fail(context, is_finite ? AFSM_ERROR_LIMIT : AFSM_ERROR_ARGUMENT,
                     "the light's %s is (%g, %g, %g): it must be finite, and within %g", name,
                     vector[0], vector[1], vector[2], AFSM_MAX_COORDINATE);
}

static afsm_status check_samples(afsm_context *context, afsm_light_desc *desc)
{
    if (desc->sample_count == 0)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the light has no samples");
    if (desc->samples.memory != AFSM_MEMORY_HOST)
        return afsm_fail(context, AFSM_ERROR_UNSUPPORTED, "light samples must be in host memory");
    TRY(afsm_check_vectors(context, &desc->samples, desc->sample_count, "light samples"));
    return afsm_check_values(context, &desc->samples, desc->sample_count, "light sample");
}

/* Also fills in the defaults. */
static afsm_status check_desc(afsm_context *context, afsm_light_desc *desc)
{
    if ((unsigned)desc->shape > AFSM_LIGHT_SAMPLES)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "unknown light shape %d", (int)desc->shape);
    if (desc->sample_count > AFSM_MAX_SAMPLES)
        return afsm_fail(context, AFSM_ERROR_LIMIT, "%u light samples are past the limit of %u",
                         desc->sample_count, AFSM_MAX_SAMPLES);
    TRY(check_field(context, desc->position, "position"));
    TRY(check_field(context, desc->direction, "direction"));
    for (int i = 0; i < 3; i++)
        TRY(check_field(context, desc->axes[i], "half-axis"));
    if (!(desc->radius >= 0 && desc->radius <= AFSM_MAX_COORDINATE))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the light's radius is %g: it must be from 0 to %g", desc->radius,
                         AFSM_MAX_COORDINATE);
    if (!(desc->angular_diameter >= 0 && desc->angular_diameter <= AFSM_MAX_SUN_DEGREES))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the sun's angular diameter is %g: it must be from 0 to %d degrees",
                         desc->angular_diameter, AFSM_MAX_SUN_DEGREES);
    if (desc->shape == AFSM_LIGHT_SUN && dvec3_max_norm(dvec3_load(desc->direction)) == 0)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the sun's direction is zero");
    if (desc->shape == AFSM_LIGHT_SAMPLES)
        return check_samples(context, desc);
    if (desc->shape == AFSM_LIGHT_POINT)
        desc->sample_count = 1;
    if (desc->sample_count == 0)
        desc->sample_count = DEFAULT_SAMPLES;
    return AFSM_OK;
}

static light_pose shape_pose(const afsm_light_desc *desc)
{
    light_pose pose = {.centre = dvec3_load(desc->position), .weight = 1};
    if (desc->shape == AFSM_LIGHT_SUN) {
        double radius = tan(desc->angular_diameter * (M_PI / 360));
        pose.weight = 0;
        pose.centre = dvec3_normalize(dvec3_load(desc->direction));
        pose.axes[0] = dvec3_scale(dvec3_perpendicular(pose.centre), radius);
        pose.axes[1] = dvec3_cross(pose.centre, pose.axes[0]);
    } else if (desc->shape == AFSM_LIGHT_SPHERE) {
        pose.axes[0].x = pose.axes[1].y = pose.axes[2].z = desc->radius;
    } else {
        bool is_flat = desc->shape == AFSM_LIGHT_RECT || desc->shape == AFSM_LIGHT_DISK;
        for (int i = 0; i < (is_flat ? 2 : 3); i++)
            pose.axes[i] = dvec3_load(desc->axes[i]);
    }
    if (desc->sample_count == 1)
        memset(pose.axes, 0, sizeof pose.axes);
    return pose;
}

/* A shape's samples are handed out in the pattern's own order, which spares reordering masks. */
static void sample_shape(const afsm_light_desc *desc, light_pass *pass, pattern_point *points,
                         dvec3 *samples)
{
    pass->pose = shape_pose(desc);
    afsm_stratify(desc, pass->first, pass->pattern.count, points);
    afsm_order_pattern(points, pass->pattern.count);
    for (uint32_t j = 0; j < pass->pattern.count; j++) {
        dvec3 offset = {0};
        for (int i = 0; i < 3; i++)
            offset = dvec3_add_scaled(offset, pass->pose.axes[i], points[j].t[i]);
        samples[j] = dvec3_add(pass->pose.centre, offset);
        points[j].index = j;
    }
}

/* The fit comes before the move, so that moving keeps the pattern. */
static void take_samples(const afsm_light_desc *desc, light_pass *pass, pattern_point *points,
                         dvec3 *samples)
{
    uint32_t count = pass->pattern.count;
    for (uint32_t j = 0; j < count; j++)
        samples[j] = array_vector(&desc->samples, pass->first + j);
    afsm_fit_samples(samples, count, &pass->pose, points);
    afsm_order_pattern(points, count);
    dvec3 position = dvec3_load(desc->position);
    pass->pose.weight = 1;
    pass->pose.slack = DOUBLE_ROUNDOFF * dvec3_max_norm(pass->pose.centre);
    pass->pose.centre = dvec3_add(pass->pose.centre, position);
    for (uint32_t j = 0; j < count; j++)
        samples[j] = dvec3_add(samples[j], position);
}

static void make_pass(const afsm_light_desc *desc, uint32_t first, light_pass *pass, dvec3 *samples)
{
    pattern_point points[PASS_SAMPLES];
    memset(pass, 0, sizeof *pass);
    pass->first = first;
    pass->total = desc->sample_count;
    pass->pattern.count = min_u32(desc->sample_count - first, PASS_SAMPLES);
    if (desc->shape == AFSM_LIGHT_SAMPLES)
        take_samples(desc, pass, points, samples);
    else
        sample_shape(desc, pass, points, samples);

    pass->pose.slack += DOUBLE_ROUNDOFF * dvec3_max_norm(pass->pose.centre);
    pass->pose.box = dbox_empty();
    pass->pattern.range = 1;
    for (uint32_t j = 0; j < pass->pattern.count; j++) {
        for (int i = 0; i < 3; i++)
            pass->pattern.t[i][j] = points[j].t[i];
        fvec3 t = pattern_sample(&pass->pattern, j);
        pass->pattern.range = max_f(pass->pattern.range, fvec3_sum_norm(t));
        pass->pose.radius = max_f(pass->pose.radius, 1.00001F * sqrtf(fvec3_dot(t, t)));
        pass->sample[j] = samples[points[j].index];
        pass->place[points[j].index] = j;
        pass->is_reordered |= points[j].index != j;
        pass->pose.box = dbox_grow(pass->pose.box, pass->sample[j]);
    }
}

static bool is_same_pattern(const light_pattern *a, const light_pattern *b)
{
    bool is_same = a->count == b->count;
    for (int i = 0; i < 3; i++)
        for (uint32_t j = 0; j < a->count; j++)
            is_same &= a->t[i][j] == b->t[i][j];
    return is_same;
}

afsm_status afsm_light_update(afsm_light *light, const afsm_light_desc *desc)
{
    if (!light)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = light->context;
    double start = afsm_now_ms();
    afsm_light_desc ours;
    TRY(afsm_take_descriptor(context, &ours, sizeof ours, desc, "afsm_light_desc"));
    TRY(check_desc(context, &ours));

    light_state *next = &light->pending;
    next->sample_count = ours.sample_count;
    next->pass_count = divide_up(ours.sample_count, PASS_SAMPLES);
    TRY(afsm_reserve(context, &next->samples, next->sample_count, sizeof(dvec3)));
    TRY(afsm_reserve(context, &next->passes, next->pass_count, sizeof(light_pass)));
    light_pass *passes = next->passes.data;
    const light_pass *before = light->current.passes.data;
    bool has_new_pattern = next->pass_count != light->current.pass_count;
    for (uint32_t i = 0; i < next->pass_count; i++) {
        make_pass(&ours, i * PASS_SAMPLES, &passes[i],
                  (dvec3 *)next->samples.data + (size_t)i * PASS_SAMPLES);
        has_new_pattern =
            has_new_pattern || !is_same_pattern(&passes[i].pattern, &before[i].pattern);
    }
    TRY(context->backend->prepare_light(light, has_new_pattern));

    light_state replaced = light->current;
    light->current = *next;
    *next = replaced;
    afsm_charge(context, has_new_pattern ? AFSM_STAGE_TABLE : AFSM_STAGE_PROJECT,
                afsm_now_ms() - start);
    return AFSM_OK;
}

afsm_status afsm_light_create(afsm_context *context, const afsm_light_desc *desc,
                              afsm_light **light)
{
    if (light)
        *light = NULL;
    if (!context)
        return AFSM_ERROR_ARGUMENT;
    if (!light)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the place for the light is NULL");
    afsm_light *made = afsm_new(context, sizeof *made);
    if (!made)
        return AFSM_ERROR_MEMORY;
    made->context = context;
    list_append(&context->lights, &made->link);
    afsm_status status = afsm_light_update(made, desc);
    if (status == AFSM_OK)
        *light = made;
    else
        afsm_light_destroy(made);
    return status;
}

static void release_state(afsm_context *context, light_state *state)
{
    afsm_release(context, &state->samples);
    afsm_release(context, &state->passes);
}

void afsm_light_destroy(afsm_light *light)
{
    if (!light)
        return;
    afsm_context *context = light->context;
    context->backend->release_light(light);
    list_remove(&light->link);
    release_state(context, &light->current);
    release_state(context, &light->pending);
    afsm_delete(context, light, sizeof *light);
}

uint32_t afsm_light_sample_count(const afsm_light *light)
{
    return light ? light->current.sample_count : 0;
}

const double *afsm_light_samples(const afsm_light *light)
{
    return light ? light->current.samples.data : NULL;
}
