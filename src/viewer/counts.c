/* The picked instance's pixels, in all and per tile. */
#include "scene/casters.h"
#include "scene/objects.h"
#include "viewer/viewer.h"

#include <stdlib.h>

static afsm_status count_tiles(viewer *v, uint32_t id)
{
    instance_counts *c = &v->counted;
    afsm_items_desc desc = afsm_items_desc_default();
    desc.width = (uint32_t)v->settings.width;
    desc.height = (uint32_t)v->settings.height;
    desc.tiles = c->tiles = min_u32(c->wanted_tiles, min_u32(desc.width, desc.height));
    desc.scene = renderer_scene(v->drawing);
    camera_aim_items(&v->scene->view, v->scene->up, renderer_origin(v->drawing), &desc);
    afsm_items_layout layout = afsm_items_layout_default();
    afsm_status status = c->items ? AFSM_OK : afsm_items_create(v->context, &c->items);
    status = status ? status : afsm_items_build(c->items, &desc);
    status = status ? status : afsm_items_describe(c->items, 0, &layout);
    size_t bins = (size_t)c->tiles * c->tiles;
    double *all = allocate(layout.id_count * bins, sizeof *all);
    status = status ? status : afsm_items_read_counts(c->items, 0, &(afsm_output){.data = all});
    c->total = 0;
    for (size_t i = 0; i < bins && status == AFSM_OK; i++)
        c->total += c->pixels[i] = all[id * bins + i];
    free(all);
    return status;
}

void viewer_update_counts(viewer *v)
{
    instance_counts *c = &v->counted;
    if (c->is_current || !v->probed.surface.is_hit || v->probed.surface.is_ground)
        return;
    v->needs_redraw = true;
    object_list objects = objects_of(v->scene);
    uint32_t id = objects.of_piece[v->probed.surface.piece];
    (void)snprintf(c->name, sizeof c->name, "%s", objects.names[id]);
    objects_free(&objects);
    problem why;
    c->is_current = v->probed.surface.is_hit = succeeded(count_tiles(v, id), v->context, &why);
    if (!c->is_current)
        viewer_report(v, false, &why);
}
