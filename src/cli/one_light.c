#include "cli/one_light.h"
#include "formats/tables.h"
#include "scene/casters.h"

#include <stdlib.h>

bool check_one_light(const options *o, const world *w, problem *why)
{
    if (o->light_count == 0 && w->light_count != 1)
        return FAIL_USAGE(why, "the scene has %zu lights: give the one to query with --light SPEC",
                          w->light_count);
    if (o->light_count == 0 && w->lights[0].cone.outer > 0)
        tell("note: a query finds what sees the light, inside its cone or not");
    return true;
}

bool make_weighted_light(const options *o, afsm_context *context, const world *w,
                         afsm_light **light, double **weights, problem *why)
{
    afsm_light_desc shape = scene_light_at(&w->lights[0], w->time, (dvec3){0});
    if (!succeeded(afsm_light_create(context, &shape, light), context, why))
        return false;
    if (!o->weights)
        return true;
    size_t count = afsm_light_sample_count(*light);
    number_table table = {0};
    bool is_read =
        table_read(&(table_request){o->weights, TABLE_WEIGHTS, count, false}, &table, why) &&
        (table.rows == count || FAIL(why, "%s has %zu weights, but the light has %zu samples",
                                     o->weights, table.rows, count));
    shape.weights = *weights = allocate(count, sizeof **weights);
    for (size_t j = 0; j < count && is_read; j++)
        if (!(((*weights)[j] = table_number(&table, j)) >= 0 && isfinite((*weights)[j])))
            is_read = FAIL(why, "%s: weight %zu is %g; weights are finite, and not negative",
                           o->weights, j + 1, (*weights)[j]);
    free(table.data);
    return is_read && (succeeded(afsm_light_update(*light, &shape), context, why) ||
                       FAIL_IN(why, "%s", o->weights));
}
