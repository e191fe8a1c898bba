#include "cli/one_light.h"
#include "scene/casters.h"

#include <stdlib.h>

bool check_one_light(const options *o, const world *w, problem *why)
{
    if (o->light_count == 0 && w->light_count != 1)
        return FAIL_USAGE(why, "the scene has %zu lights: give the one to query with --light SPEC",
                          w->light_count);
    if (o->light_count == 0 && (w->lights[0].cone.outer > 0 || w->lights[0].range > 0))
        tell("note: a query finds what sees the light, inside its cone or not, and at any range");
    return true;
}

bool make_weighted_light(const options *o, afsm_context *context, const world *w,
                         afsm_light **light, sample_weights *weights, problem *why)
{
    afsm_light_desc shape = scene_light_at(&w->lights[0], w->time, (dvec3){0});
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
