#include "render/geometry.h"

bool geometry_make(geometry *g, afsm_context *context, const world *w, const stand_ins *simple,
                   dvec3 origin, const geometry *textured, const watcher *watching, problem *why)
{
    return gpu_world_make(&g->gpu, w, simple, origin, textured ? &textured->gpu : NULL, watching,
                          why) &&
           report_progress(watching, "sorting triangles", -1, why) &&
           caster_set_make_simplified(context, w, simple, origin, &g->casters, why) &&
           succeeded(afsm_scene_commit(g->casters.scene), context, why);
}

void geometry_free(geometry *g)
{
    gpu_world_free(&g->gpu);
    caster_set_free(&g->casters);
}
