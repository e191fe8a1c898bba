#include "render/geometry.h"

bool geometry_make(geometry *g, afsm_context *context, const world *w, dvec3 origin,
                   const geometry *textured, const watcher *watching, problem *why)
{
    g->time = w->time;
    if (!gpu_world_make(&g->gpu, w, textured ? &textured->gpu : NULL, watching, why))
        return false;
    gpu_world_place(&g->gpu, origin);
    return report_progress(watching, "sorting triangles", -1, why) &&
           caster_set_make(context, w, origin, &g->casters, why) &&
           succeeded(afsm_scene_commit(g->casters.scene), context, why);
}

void geometry_free(geometry *g)
{
    gpu_world_free(&g->gpu);
    caster_set_free(&g->casters);
}

bool geometry_place(geometry *g, afsm_context *context, const world *w, dvec3 origin, problem *why)
{
    bool has_moved = g->time != w->time && world_move_pieces(w, g->gpu.pieces, g->gpu.piece_count);
    g->time = w->time;
    if (has_moved)
        gpu_world_place(&g->gpu, origin);
    gpu_world_bind(&g->gpu);
    return !has_moved ||
           succeeded(caster_set_place(&g->casters, g->gpu.pieces, g->gpu.piece_count, origin),
                     context, why);
}
