/* What it costs to change one instance among many, with the commit that follows. */
#include "methods.h"
#include "scene/casters.h"

#define TRIES 5

bool time_edits(const method_run *m, problem *why)
{
    static const char *const keys[3] = {"add_ms", "move_ms", "remove_ms"};
    double fastest[3] = {INFINITY, INFINITY, INFINITY};
    afsm_status status = AFSM_OK;
    afsm_instance *edited = NULL;
    for (int i = 0; i < 3 * TRIES && status == AFSM_OK; i++) {
        static const double moved[12] = {1, 0, 0, 0.5, 0, 1, 0, 0, 0, 0, 1, 0.5};
        double start = seconds_now();
        if (i % 3 == 0)
            status = afsm_instance_create(m->mesh, NULL, &edited);
        else if (i % 3 == 1)
            status = afsm_instance_set_transform(edited, moved);
        else
            afsm_instance_destroy(edited);
        status = status ? status : afsm_scene_commit(m->scene);
        fastest[i % 3] = min_d(fastest[i % 3], 1e3 * (seconds_now() - start));
    }
    for (int i = 0; i < 3; i++)
        json_object_set_new(m->result, keys[i], json_real(fastest[i]));
    return succeeded(status, m->context, why);
}
