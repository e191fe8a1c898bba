#include "cli/one_light.h"
#include "scene/casters.h"

#include <stdlib.h>

void note_light_limits(const options *o, const world *w)
{
    bool has_limit = false;
    for (size_t i = 0; i < w->light_count && o->light_count == 0; i++)
        has_limit |= w->lights[i].cone.outer > 0 || w->lights[i].range > 0;
    if (has_limit)
        tell("note: a query finds what sees the light, inside its cone or not, and at any range");
    const scene_light *first = o->light_count ? o->lights : w->lights;
    if (o->max_distance > 0 && first->is_sky && !first->file && !first->sky.is_whole)
        tell("note: a sky has no lower half, so what faces down stays dark; for ambient occlusion, "
             "use --light ambient");
}

bool check_one_light(const options *o, const world *w, problem *why)
{
    if (o->light_count == 0 && w->light_count != 1)
        return FAIL_USAGE(why, "the scene has %zu lights: give the one to query with --light SPEC",
                          w->light_count);
    note_light_limits(o, w);
    return true;
}

bool make_weighted_light(const options *o, afsm_context *context, const world *w, size_t index,
                         afsm_light **light, sample_weights *weights, problem *why)
{
    afsm_light_desc shape = scene_light_at(&w->lights[index], w->time, (dvec3){0});
    if (!succeeded(afsm_light_create(context, &shape, light), context, why))
        return false;
    size_t count = afsm_light_sample_count(*light);
    if (o->weights && !weights_read(o->weights, count, weights, why))
        return false;
    if (!o->weights)
        *weights = (sample_weights){allocate(count, sizeof(double)), 1};
    for (size_t j = 0; j < count && !o->weights; j++)
        weights->values[j] = 1 / (double)count;
    shape.columns = weights->values;
    shape.column_count = (uint32_t)min_size(weights->columns, UINT32_MAX);
    shape.weights = o->weights && weights->columns == 1 ? weights->values : NULL;
    return succeeded(afsm_light_update(*light, &shape), context, why) ||
           FAIL_IN(why, "%s", o->weights ? o->weights : "the light");
}
