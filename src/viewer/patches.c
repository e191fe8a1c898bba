/* The two patches, and the rays between them: the level-design tool of Eisemann and Decoret. */
#include "scene/casters.h"
#include "viewer/viewer.h"

#include <stdlib.h>

static double default_size(const viewer *v)
{
    return 0.06 * dvec3_length(dvec3_sub(v->scene->view.target, v->scene->view.eye));
}

static void face_along(const viewer *v, afsm_patch *patch, dvec3 normal)
{
    dvec3 across = dvec3_cross(v->scene->up, dvec3_normalize(normal));
    across = dvec3_length(across) > 1e-3 ? dvec3_normalize(across) : dvec3_perpendicular(normal);
    dvec3 along = dvec3_cross(dvec3_normalize(normal), across);
    dvec3_store(patch->u, dvec3_scale(across, dvec3_length(dvec3_load(patch->u))));
    dvec3_store(patch->v, dvec3_scale(along, dvec3_length(dvec3_load(patch->v))));
}

void viewer_face_patches(viewer *v)
{
    afsm_patch *both = v->patches.both;
    dvec3 way = dvec3_sub(dvec3_load(both[1].centre), dvec3_load(both[0].centre));
    for (int i = 0; i < 2 && dvec3_max_norm(way) > 0; i++)
        face_along(v, &both[i], dvec3_scale(way, i ? -1 : 1));
    v->patches.has_moved = true;
}

/* A patch without a place yet stands beside what the camera looks at, and faces that. */
void viewer_show_patches(viewer *v, bool is_shown)
{
    patch_tool *tool = &v->patches;
    const camera *view = &v->scene->view;
    dvec3 right = dvec3_normalize(camera_frame_make(view, v->scene->up, 1).right);
    tool->is_shown = tool->has_moved = is_shown;
    for (int i = 0; i < 2 && is_shown; i++) {
        afsm_patch *patch = &tool->both[i];
        if (patch->grid)
            continue;
        dvec3 away = dvec3_scale(right, (i ? 4 : -4) * default_size(v));
        *patch = (afsm_patch){.u = {default_size(v)}, .v = {default_size(v)}, .grid = 32};
        dvec3_store(patch->centre, dvec3_add(view->target, away));
        face_along(v, patch, dvec3_scale(away, -1));
    }
}

void viewer_place_patch(viewer *v, int which)
{
    viewer_show_patches(v, true);
    picked_surface surface = viewer_pick(v, v->cursor);
    if (!surface.is_hit || dvec3_max_norm(surface.normal) == 0)
        return;
    afsm_patch *patch = &v->patches.both[which];
    face_along(v, patch, surface.normal);
    /* The picked normal is a shading one, and only about that of the wall. */
    dvec3_store(patch->centre, dvec3_add_scaled(surface.position, dvec3_normalize(surface.normal),
                                                0.01 * dvec3_length(dvec3_load(patch->u))));
}

/* Takes rays evenly from the unblocked ones, so that the thinnest gap still shows. */
static void choose_rays(patch_tool *tool, const uint8_t *masks, size_t row_bytes)
{
    uint64_t total = tool->totals.unblocked_rays;
    uint64_t step = total / SHOWN_RAYS + 1;
    uint64_t next = 0;
    tool->ray_count = 0;
    for (uint64_t byte = 0, passed = 0; passed < total && tool->ray_count < SHOWN_RAYS; byte++) {
        for (uint32_t bits = masks[byte]; bits; bits &= bits - 1) {
            if (passed++ != next || tool->ray_count == SHOWN_RAYS)
                continue;
            tool->rays[tool->ray_count][0] = (uint32_t)(byte / row_bytes);
            tool->rays[tool->ray_count++][1] = (uint32_t)(byte % row_bytes * 8) + lowest_bit(bits);
            /* An uneven stride does not fall into line with the grid. */
            next = tool->ray_count * step + tool->ray_count * 2654435761ULL % step;
        }
    }
}

void viewer_update_patches(viewer *v)
{
    patch_tool *tool = &v->patches;
    if (!tool->is_shown || !tool->has_moved)
        return;
    tool->has_moved = false;
    v->needs_redraw = true;
    afsm_patches_desc desc = afsm_patches_desc_default();
    desc.from = tool->both[0];
    desc.to = tool->both[1];
    dvec3_store(desc.from.centre,
                dvec3_sub(dvec3_load(desc.from.centre), renderer_origin(v->drawing)));
    dvec3_store(desc.to.centre, dvec3_sub(dvec3_load(desc.to.centre), renderer_origin(v->drawing)));
    size_t row_bytes = divide_up(desc.to.grid * desc.to.grid, 8);
    desc.masks.data = allocate((size_t)desc.from.grid * desc.from.grid, row_bytes);
    desc.from_map.data = tool->maps[0];
    desc.to_map.data = tool->maps[1];
    desc.totals.data = &tool->totals;
    problem why;
    tool->is_shown =
        succeeded(afsm_query_patches(renderer_scene(v->drawing), &desc), v->context, &why);
    if (tool->is_shown)
        choose_rays(tool, desc.masks.data, row_bytes);
    else
        viewer_report(v, false, &why);
    free(desc.masks.data);
}
