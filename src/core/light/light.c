/* The public functions of lights, which turn a descriptor into passes of samples. See light.h. */
#include "core/light/light.h"
#include "base/rows.h"
#include "core/context/backend.h"
#include "core/context/checks.h"
#include "geometry/patches/patches.h"

/* A pass of directions fits one frustum if each has more than this cosine with their mean. */
#define NARROW_COSINE 0.8

static light_pose shape_pose(const afsm_light_desc *desc)
{
    light_pose pose = {.centre = dvec3_load(desc->position), .w = 1};
    if (desc->shape == AFSM_LIGHT_SUN) {
        double radius = tan(desc->angular_diameter * (M_PI / 360));
        pose.w = 0;
        pose.centre = dvec3_normalize(dvec3_load(desc->direction));
        pose.axes[0] = dvec3_scale(dvec3_perpendicular(pose.centre), radius);
        pose.axes[1] = dvec3_cross(pose.centre, pose.axes[0]);
    } else if (desc->shape == AFSM_LIGHT_SPHERE || desc->shape == AFSM_LIGHT_GLOBE) {
        pose.axes[0].x = pose.axes[1].y = pose.axes[2].z = desc->radius;
    } else {
        for (int i = 0; i < (is_flat_shape(desc->shape) ? 2 : 3); i++)
            pose.axes[i] = dvec3_load(desc->axes[i]);
    }
    if (desc->sample_count == 1)
        memset(pose.axes, 0, sizeof pose.axes);
    return pose;
}

/* Generates one pass of a built-in shape. The samples are numbered in the pattern's own k-d order,
 * so their masks never need reordering. */
static void sample_shape(const afsm_light_desc *desc, light_state *state, light_pass *pass,
                         pattern_point *points)
{
    dvec3 *samples = (dvec3 *)state->samples.data + pass->first;
    pass->pose = shape_pose(desc);
    afsm_stratify(desc, pass->first, pass->pattern.count, points);
    afsm_order_pattern(points, pass->pattern.count, GROUP_SAMPLES);
    for (uint32_t j = 0; j < pass->pattern.count; j++) {
        dvec3 offset = {0};
        for (int i = 0; i < 3; i++)
            offset = dvec3_add_scaled(offset, pass->pose.axes[i], points[j].t[i]);
        samples[j] = dvec3_add(pass->pose.centre, offset);
        points[j].index = j;
        if (desc->colors.data)
            ((fvec3 *)state->colors.data)[pass->first + j] = afsm_texture_color(desc, points[j].t);
    }
}

/* Makes the pose and pattern of one pass from given positions. The box is fitted before the light's
 * position is added, so that a light that only moves keeps its pattern and its plane table. */
static void fit_samples(const afsm_light_desc *desc, light_state *state, light_pass *pass,
                        pattern_point *points)
{
    dvec3 *samples = (dvec3 *)state->samples.data + pass->first;
    uint32_t count = pass->pattern.count;
    afsm_fit_samples(samples, count, &pass->pose, points);
    afsm_order_pattern(points, count, GROUP_SAMPLES / 2);
    dvec3 position = dvec3_load(desc->position);
    pass->pose.w = 1;
    pass->pose.error_bound = DOUBLE_ROUNDOFF * dvec3_max_norm(pass->pose.centre);
    pass->pose.move = position;
    pass->pose.own_roundoff =
        array_roundoff(desc->shape == AFSM_LIGHT_MESH ? &desc->mesh->vertices : &desc->samples);
    pass->pose.centre = dvec3_add(pass->pose.centre, position);
    for (uint32_t j = 0; j < count; j++)
        samples[j] = dvec3_add(samples[j], position);
}

/* Makes the pose and pattern of one pass of directions. Those in a narrow cone are projected on the
 * plane at distance 1 along their mean, and fitted like a flat light. Otherwise the pass is wide,
 * and its pattern is the unit directions themselves. */
static void fit_directions(const light_state *state, light_pass *pass, pattern_point *points)
{
    dvec3 crossings[PASS_SAMPLES];
    uint32_t count = pass->pattern.count;
    dvec3 mean = {0};
    for (uint32_t j = 0; j < count; j++) {
        crossings[j] = dvec3_normalize(
            ((const dvec3 *)state->samples.data)[light_sample_number(state, pass->first + j)]);
        mean = dvec3_add(mean, crossings[j]);
    }
    mean = dvec3_normalize(mean);
    bool is_narrow = true;
    for (uint32_t j = 0; j < count; j++)
        is_narrow &= dvec3_dot(crossings[j], mean) > NARROW_COSINE;
    if (is_narrow) {
        for (uint32_t j = 0; j < count; j++)
            crossings[j] = dvec3_scale(crossings[j], 1 / dvec3_dot(crossings[j], mean));
        afsm_fit_samples(crossings, count, &pass->pose, points);
    } else {
        pass->table.kind = TABLE_OF_SPHERE;
        pass->pose =
            (light_pose){.axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, .error_bound = DOUBLE_ROUNDOFF};
        for (uint32_t j = 0; j < count; j++)
            points[j] = pattern_point_of(crossings[j], j);
    }
    afsm_order_pattern(points, count, GROUP_SAMPLES / 2);
}

static void make_pass(const afsm_light_desc *desc, light_state *state, light_pass *pass,
                      uint32_t first, uint32_t count)
{
    pattern_point points[PASS_SAMPLES];
    AFSM_ASSERT(count > 0 && count <= PASS_SAMPLES && first + count <= state->sample_count);
    memset(pass, 0, sizeof *pass);
    pass->first = first;
    pass->total = desc->sample_count;
    pass->pattern.count = count;
    pass->is_scattered = state->is_regrouped;
    if (desc->shape == AFSM_LIGHT_DIRECTIONS)
        fit_directions(state, pass, points);
    else if (desc->shape == AFSM_LIGHT_SAMPLES || desc->shape == AFSM_LIGHT_MESH)
        fit_samples(desc, state, pass, points);
    else
        sample_shape(desc, state, pass, points);

    pass->pose.error_bound += DOUBLE_ROUNDOFF * dvec3_max_norm(pass->pose.centre);
    pass->pose.box = aabb64_empty();
    pass->table.range = 1;
    for (uint32_t j = 0; j < pass->pattern.count; j++) {
        for (int i = 0; i < 3; i++)
            pass->pattern.t[i][j] = points[j].t[i];
        fvec3 t = pattern_sample(&pass->pattern, j);
        pass->table.range = max_f(pass->table.range, fvec3_sum_norm(t));
        pass->table.thickness = max_f(pass->table.thickness, fabsf(t.z));
        /* The radius must bound |t|. With u = FLOAT_ROUNDOFF, |computed - exact| <= 3 u |t| for the
         * root, and the factor adds 1 rounding. light_misses_plane compares squares that have at
         * most 12 roundings between them, which is 6 in terms of lengths. That makes 10. */
        pass->pose.radius = max_f(pass->pose.radius, ROUND_UP(10) * sqrtf(fvec3_dot(t, t)));
        pass->sample[j] =
            ((const dvec3 *)
                 state->samples.data)[light_sample_number(state, first + points[j].index)];
        AFSM_ASSERT(points[j].index < count);
        pass->place[points[j].index] = j;
        pass->number[j] = (uint16_t)light_sample_number(state, first + j);
        pass->is_reordered |= points[j].index != j;
        pass->pose.box = aabb64_grow(pass->pose.box, pass->sample[j]);
    }
    /* SIMD loads read past the last sample. Pad with copies of it, which change no bound. */
    for (uint32_t j = count; j < PASS_SAMPLES; j++)
        set_column(pass->pattern.t[0], PASS_SAMPLES, j, pattern_sample(&pass->pattern, count - 1));
    if (!pass_is_wide(pass) && pass->table.thickness <= FLAT_THICKNESS)
        pass->table.kind = TABLE_OF_PLANE;
    if (!has_own_samples(desc->shape))
        pass->pose.least_magnitude = dvec3_max_norm(aabb64_magnitude(pass->pose.box));
}

static afsm_status make_state(afsm_context *context, const afsm_light_desc *desc,
                              light_state *state)
{
    uint32_t count = state->sample_count = desc->sample_count;
    TRY(afsm_reserve(context, &state->samples, count, sizeof(dvec3)));
    TRY(afsm_reserve(context, &state->colors, count, sizeof(fvec3)));
    dvec3 *samples = state->samples.data;
    fvec3 *colors = state->colors.data;
    for (uint32_t j = 0; j < count; j++) {
        bool is_given = has_own_samples(desc->shape);
        samples[j] = is_given ? array_vector(&desc->samples, j) : (dvec3){0};
        colors[j] = is_given && desc->colors.data ? fvec3_round(array_vector(&desc->colors, j))
                                                  : (fvec3){1, 1, 1};
    }
    if (desc->shape == AFSM_LIGHT_MESH) {
        TRY(afsm_reserve(context, &state->normals, count, sizeof(fvec3)));
        afsm_sample_mesh(desc, samples, colors, state->normals.data);
    }

    state->pass_count = divide_up(count, PASS_SAMPLES);
    state->is_regrouped = desc->shape == AFSM_LIGHT_DIRECTIONS && state->pass_count > 1;
    if (state->is_regrouped) {
        TRY(afsm_reserve(context, &state->numbers, count, sizeof(pattern_point)));
        afsm_group_directions(samples, count, state->numbers.data);
    }
    TRY(afsm_reserve(context, &state->passes, state->pass_count, sizeof(light_pass)));
    for (uint32_t first = 0; first < count; first += PASS_SAMPLES)
        make_pass(desc, state, (light_pass *)state->passes.data + first / PASS_SAMPLES, first,
                  min_u32(PASS_SAMPLES, count - first));
    afsm_quantize_values(desc, state);
    dvec3 centre = dvec3_load(desc->position);
    if (desc->shape == AFSM_LIGHT_SAMPLES || desc->shape == AFSM_LIGHT_MESH) {
        dvec3 sum = {0};
        for (uint32_t j = 0; j < count; j++)
            sum = dvec3_add(sum, dvec3_sub(samples[j], samples[0]));
        centre = dvec3_add_scaled(samples[0], sum, 1.0 / count);
    }
    for (uint32_t i = 0; i < state->pass_count; i++)
        ((light_pass *)state->passes.data)[i].spot = afsm_light_spot(desc, centre);
    state->caster_mask = desc->caster_mask;
    return afsm_describe_emission(context, desc, state);
}

/* Makes the pending state current. `start` is when its preparation began, by afsm_now_ms. */
static afsm_status take_pending(afsm_light *light, double start)
{
    afsm_context *context = light->context;
    light_state *next = &light->pending;
    bool has_new_pattern = false;
    TRY(afsm_prepare_pending(light, &has_new_pattern));

    light_state replaced = light->current;
    light->current = *next;
    *next = replaced;
    light->version = ++context->light_versions;
    afsm_charge(context, has_new_pattern ? AFSM_STAGE_TABLE : AFSM_STAGE_PROJECT,
                afsm_now_ms() - start);
    return AFSM_OK;
}

afsm_status afsm_light_update(afsm_light *light, const afsm_light_desc *desc)
{
    if (!light)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = light->context;
    double start = afsm_now_ms();
    afsm_light_desc ours;
    TRY(afsm_take_descriptor(context, &ours, sizeof ours, desc, "afsm_light_desc"));
    afsm_mesh_desc mesh;
    TRY(afsm_check_light(context, &ours, &mesh));
    TRY(make_state(context, &ours, &light->pending));
    return take_pending(light, start);
}

/* Maps a pass from the square [-1, 1]^2 onto the patch. `samples` are the patch's own positions. */
static void move_onto_patch(light_pass *pass, const afsm_patch *patch, const dvec3 *samples)
{
    light_pose *pose = &pass->pose;
    pose->centre = patch_place(patch, pose->centre.x, pose->centre.y);
    for (int i = 0; i < 3; i++)
        pose->axes[i] = dvec3_add_scaled(dvec3_scale(dvec3_load(patch->u), pose->axes[i].x),
                                         dvec3_load(patch->v), pose->axes[i].y);
    pose->own_roundoff = 0;
    pose->box = aabb64_empty();
    for (uint32_t j = 0; j < pass->pattern.count; j++) {
        pass->sample[pass->place[j]] = samples[pass->first + j];
        pose->box = aabb64_grow(pose->box, samples[pass->first + j]);
    }
    pose->error_bound = DOUBLE_ROUNDOFF * (dvec3_max_norm(aabb64_magnitude(pose->box)) +
                                           dvec3_max_norm(dvec3_load(patch->u)) +
                                           dvec3_max_norm(dvec3_load(patch->v)));
}

/* Makes the state of a light with side x side samples in the square [-1, 1]^2. */
static afsm_status make_grid(afsm_context *context, uint32_t side, light_state *grid)
{
    afsm_light_desc desc = afsm_light_desc_default();
    desc.shape = AFSM_LIGHT_SAMPLES;
    desc.sample_count = side * side;
    grid->sample_count = 0;
    TRY(afsm_reserve(context, &grid->samples, desc.sample_count, sizeof(dvec3)));
    dvec3 *samples = grid->samples.data;
    for (uint32_t j = 0; j < desc.sample_count; j++)
        samples[j] =
            dvec3_make(grid_coordinate(j % side, side), grid_coordinate(j / side, side), 0);
    desc.samples = (afsm_array){samples, sizeof *samples, AFSM_FORMAT_FLOAT64, AFSM_MEMORY_HOST};
    afsm_status status = make_state(context, &desc, grid);
    grid->sample_count = status == AFSM_OK ? desc.sample_count : 0;
    return status;
}

/* The pattern is fitted to the unit grid and then mapped onto the patch, so that all patches with
 * the same grid share one plane table. */
afsm_status afsm_light_cover_patch(afsm_context *context, afsm_light **light,
                                   const afsm_patch *patch, double roundoff)
{
    const afsm_light_desc any = afsm_light_desc_default();
    if (!*light)
        TRY(afsm_light_create(context, &any, light));
    double start = afsm_now_ms();
    light_state *grid = &(*light)->grid;
    light_state *state = &(*light)->pending;
    if (grid->sample_count != patch->grid * patch->grid)
        TRY(make_grid(context, patch->grid, grid));
    TRY(afsm_reserve(context, &state->samples, grid->sample_count, sizeof(dvec3)));
    TRY(afsm_reserve(context, &state->passes, grid->pass_count, sizeof(light_pass)));
    state->sample_count = grid->sample_count;
    state->pass_count = grid->pass_count;
    for (uint32_t j = 0; j < state->sample_count; j++)
        ((dvec3 *)state->samples.data)[j] = patch_sample(patch, j);
    light_pass *passes =
        memcpy(state->passes.data, grid->passes.data, grid->pass_count * sizeof *passes);
    for (uint32_t i = 0; i < state->pass_count; i++) {
        move_onto_patch(&passes[i], patch, state->samples.data);
        passes[i].patch_roundoff = roundoff;
    }
    return take_pending(*light, start);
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
    afsm_release(context, &state->colors);
    afsm_release(context, &state->normals);
    afsm_release_twin(context, &state->columns);
    afsm_release(context, &state->numbers);
    afsm_release(context, &state->passes);
}

void afsm_light_destroy(afsm_light *light)
{
    if (!light)
        return;
    afsm_context *context = light->context;
    if (context->backend->release_light)
        context->backend->release_light(light);
    afsm_release_tables(context, light->tables);
    list_remove(&light->link);
    release_state(context, &light->current);
    release_state(context, &light->pending);
    release_state(context, &light->grid);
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

const float *afsm_light_colors(const afsm_light *light)
{
    return light ? light->current.colors.data : NULL;
}
