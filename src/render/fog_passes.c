/* Light shafts. Each frame lights the fog from another of a light's samples, so a light with extent
 * gives soft shafts as frames add up. */
#include "render/state.h"

/* The frame whose fog has half its colour from its own sample. */
#define HALF_OWN_COLOR_FRAME 10

void warn_of_fog(const world *w)
{
    if (w->air.density > 0 && w->view.is_orthographic)
        tell("warning: an orthographic camera shows no fog");
}

/* Steps of the golden ratio go evenly through the samples, which are in k-d order. */
static size_t frame_sample(const renderer *r, size_t index)
{
    double place = 0.5 + 0.6180339887498949 * r->frame_count;
    return (size_t)((place - floor(place)) * afsm_light_sample_count(r->lights[index].patterns[0]));
}

/* Scenes with factored shading were stored when a flat light lit the fog all round, and keep that
 * look. */
static void shape_beam(const renderer *r, size_t index, afsm_volume_desc *desc)
{
    const scene_light *source = &r->world->lights[index];
    const afsm_light_desc *shape = &r->lights[index].shape;
    if (desc->is_light_at_infinity)
        return;
    if (scene_light_axis_count(shape->shape) == 2 && r->world->is_physical)
        dvec3_store(desc->facing, dvec3_normalize(dvec3_cross(dvec3_load(shape->axes[0]),
                                                              dvec3_load(shape->axes[1]))));
    transform spun = spin_at(&source->motion, r->world->time);
    dvec3_store(desc->cone_direction, transform_direction(&spun, source->cone.direction));
    desc->cone_inner_angle = source->cone.inner;
    desc->cone_angle = source->cone.outer;
    desc->range = source->range;
}

/* One sample's colour would tint a whole frame. So the first frames take the mean of all samples'.
 * Later ones, which are averaged with many others, take more and more of their sample's own, and so
 * the picture still converges to shafts with coloured fringes. */
static dvec3 frame_color(const renderer *r, size_t index)
{
    const afsm_light *light = r->lights[index].patterns[0];
    const fvec3 *colors = (const fvec3 *)afsm_light_colors(light);
    size_t count = afsm_light_sample_count(light);
    dvec3 mean = {0};
    for (size_t j = 0; j < count; j++)
        mean = dvec3_add_scaled(mean, fvec3_widen(colors[j]), 1 / (double)count);
    double square = (double)r->frame_count * r->frame_count;
    return dvec3_add_scaled(mean, dvec3_sub(fvec3_widen(colors[frame_sample(r, index)]), mean),
                            square / (square + HALF_OWN_COLOR_FRAME * HALF_OWN_COLOR_FRAME));
}

bool start_fog(renderer *r, size_t index, problem *why)
{
    static const uint32_t coarse[3] = {128, 256, 128};
    const world *w = r->world;
    light_slot *state = &r->lights[index];
    afsm_volume_desc desc = afsm_volume_desc_default();
    desc.reach = fog_reach(r);
    if (desc.reach == 0)
        return true;
    desc.camera = camera_for_library(&w->view, w->up,
                                     (double)r->settings.width / r->settings.height, r->origin);
    desc.caster_mask = w->lights[index].caster_mask;
    desc.is_light_at_infinity = scene_light_is_infinite(&w->lights[index]);
    shape_beam(r, index, &desc);
    memcpy(desc.light, afsm_light_samples(state->patterns[0]) + 3 * frame_sample(r, index),
           sizeof desc.light);
    memcpy(desc.resolution, r->settings.is_preview ? coarse : w->air.resolution,
           sizeof desc.resolution);
    return (state->volume ||
            succeeded(afsm_volume_create(r->context, &state->volume), r->context, why)) &&
           succeeded(afsm_volume_build(state->volume, r->drawn->casters.scene, &desc), r->context,
                     why);
}

bool add_fog(renderer *r, size_t index, problem *why)
{
    if (fog_reach(r) == 0)
        return true;
    const light_slot *state = &r->lights[index];
    const scene_light *source = &r->world->lights[index];
    interop *e = &r->samples;
    if (!begin_query(r, why))
        return false;
    afsm_volume_query_desc query = afsm_volume_query_desc_default();
    query.point_count = asked_count(r);
    query.points = (afsm_array){e->arrays[POSITION_ARRAY], 4 * sizeof(float), .memory = e->memory};
    query.scattering = (afsm_output){e->arrays[RESULT_ARRAY], .memory = e->memory};
    query.density = r->world->air.density;
    query.anisotropy = r->world->air.anisotropy;
    /* Without this, each frame's sample would leave its own bright dot. */
    query.light_radius = max_d(sqrt((state->spread.moments[0].x + state->spread.moments[1].y +
                                     state->spread.moments[2].z) /
                                    5),
                               1e-3 * fog_reach(r));
    if (!end_query(r, afsm_volume_query(state->volume, &query), why))
        return false;
    bind_results(r, 1);

    /* A light's intensity has a white surface's 1 / pi in it. */
    dvec3 own = frame_color(r, index);
    const gl_program *program = use_program(r, FOG_PROGRAM);
    gl_set_vector(program, U_light_color,
                  dvec3_scale(dvec3_make(source->color.x * own.x, source->color.y * own.y,
                                         source->color.z * own.z),
                              M_PI * source->intensity));
    add_to_frame(r);
    return true;
}
