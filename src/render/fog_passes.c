/* Light shafts. Each frame lights the fog from another of a light's samples, so a light with extent
 * gives soft shafts as frames add up. */
#include "render/state.h"

void warn_of_fog(const world *w)
{
    bool has_cone = false;
    for (size_t i = 0; i < w->light_count; i++)
        has_cone |= w->lights[i].cone.outer > 0;
    if (w->air.density > 0 && (w->view.is_orthographic || has_cone))
        tell("warning: %s", w->view.is_orthographic ? "an orthographic camera shows no fog"
                                                    : "in fog, a spot light glows all round");
}

/* Steps of the golden ratio go evenly through the samples, which are in k-d order. */
static size_t frame_sample(const renderer *r, size_t index)
{
    double place = 0.5 + 0.6180339887498949 * r->frame_count;
    return (size_t)((place - floor(place)) * afsm_light_sample_count(r->lights[index].patterns[0]));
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
    const float *own = afsm_light_colors(state->patterns[0]) + 3 * frame_sample(r, index);
    const gl_program *program = use_program(r, FOG_PROGRAM);
    gl_set_vector(program, U_light_color,
                  dvec3_scale(dvec3_make(source->color.x * own[0], source->color.y * own[1],
                                         source->color.z * own[2]),
                              M_PI * source->intensity));
    add_to_frame(r);
    return true;
}
