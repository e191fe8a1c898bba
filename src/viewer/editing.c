/* Selecting objects and lights, editing the selection, and taking edits back. */
#include "base/rows.h"
#include "viewer/viewer.h"

#include <stdlib.h>

/* A copy appears this many of its widths to the right, so that it is seen. */
#define COPY_DISTANCE 1.1

static bool is_in_gesture(const viewer *v)
{
    return v->drag != DRAG_NONE || interface_is_editing();
}

void viewer_note_edits(viewer *v)
{
    if (!v->drawing || v->loading.name || is_in_gesture(v) || !history_note(&v->edits, v->scene))
        return;
    v->needs_redraw = true;
    if (v->measured_revision == v->scene->revision)
        return;
    v->measured_revision = v->scene->revision;
    renderer_measure(v->drawing);
    v->has_changed = true;
}

void viewer_note_metering(viewer *v)
{
    if (!is_in_gesture(v))
        history_amend(&v->edits, v->scene);
}

/* After an edit, the probed point may be on nothing, and lights of shining meshes may have gone. */
static void follow_edit(viewer *v)
{
    v->probed.surface.is_hit = false;
    v->chosen_light = v->chosen_light < v->scene->light_count ? v->chosen_light : 0;
    v->has_changed = true;
}

void viewer_step_history(viewer *v, bool is_forward)
{
    history *h = &v->edits;
    if (is_in_gesture(v) || (is_forward ? h->at + 1 == h->count : h->at == 0))
        return;
    size_t instances = v->scene->instance_count;
    history_restore(h, is_forward ? h->at + 1 : h->at - 1, v->scene);
    object_ref which = v->selected.object;
    if (instances != v->scene->instance_count ||
        (v->selected.kind == SELECTED_OBJECT && which.object &&
         !instance_has_object(&v->scene->instances[which.instance], which.object - 1)))
        v->selected.kind = SELECTED_NOTHING;
    renderer_measure(v->drawing);
    follow_edit(v);
}

void viewer_select_object(viewer *v, object_ref which)
{
    v->selected = (selection){SELECTED_OBJECT, .object = which};
    v->shows_objects = v->needs_redraw = true;
}

void viewer_select_light(viewer *v, size_t index)
{
    v->chosen_light = index;
    v->selected = (selection){.kind = SELECTED_LIGHT};
    v->needs_redraw = true;
}

/* An animated model is one thing, and so is an instance that is selected whole already. */
void viewer_select_surface(viewer *v, picked_surface surface)
{
    size_t count = 0;
    piece *pieces = world_pieces(v->scene, &count);
    if (surface.is_hit && surface.piece < count && !surface.is_ground) {
        const piece *p = &pieces[surface.piece];
        const model *m = &v->scene->models[p->instance->model];
        object_ref which = {(size_t)(p->instance - v->scene->instances), 0};
        bool is_whole = m->object_count == 1 || p->instance->only_object ||
                        m->moving.animation_count ||
                        (v->selected.kind == SELECTED_OBJECT && v->selected.object.object == 0 &&
                         v->selected.object.instance == which.instance);
        which.object = is_whole ? 0 : p->part->object + 1;
        viewer_select_object(v, which);
    } else {
        v->selected.kind = SELECTED_NOTHING;
    }
    free(pieces);
}

aabb64 viewer_selected_bounds(const viewer *v)
{
    aabb64 box = aabb64_empty();
    if (v->selected.kind != SELECTED_OBJECT)
        return box;
    /* The pieces of that instance alone, even if it is hidden. */
    instance shown = v->scene->instances[v->selected.object.instance];
    shown.is_hidden = false;
    world alone = *v->scene;
    alone.instances = &shown;
    alone.instance_count = 1;
    size_t count = 0;
    piece *pieces = world_pieces(&alone, &count);
    for (size_t i = 0; i < count; i++)
        if (object_has_piece(&alone, (object_ref){0, v->selected.object.object}, &pieces[i]))
            box = aabb64_join(
                box, aabb64_transform(pieces[i].to_world.m,
                                      renderer_mesh_bounds(v->drawing, pieces[i].mesh_number)));
    free(pieces);
    return box;
}

void viewer_transform_object(viewer *v, transform change)
{
    aabb64 box = aabb64_transform(change.m, viewer_selected_bounds(v));
    if (!is_usable_vector(box.low) || !is_usable_vector(box.high))
        return;
    object_transform(v->scene, &v->selected.object, change);
    follow_edit(v);
}

void viewer_hide_selected(viewer *v)
{
    if (v->selected.kind != SELECTED_OBJECT)
        return;
    object_ref *which = &v->selected.object;
    object_hide(v->scene, which, !v->scene->instances[which->instance].is_hidden);
    follow_edit(v);
}

void viewer_duplicate_selected(viewer *v)
{
    dvec3 right = dvec3_normalize(viewer_camera_frame(v).right);
    if (v->selected.kind != SELECTED_OBJECT) {
        viewer_duplicate_light(v, dvec3_scale(right, 0.1 * viewer_target_distance(v)));
        return;
    }
    /* The copy stays at the same height, even if the camera is rolled. */
    right = dvec3_normalize(dvec3_add_scaled(right, v->scene->up, -dvec3_dot(right, v->scene->up)));
    double width = 2 * dvec3_dot(aabb64_half(viewer_selected_bounds(v)), dvec3_abs(right));
    object_duplicate(v->scene, &v->selected.object);
    viewer_transform_object(v, transform_move(dvec3_scale(right, COPY_DISTANCE * width)));
    follow_edit(v);
}

void viewer_delete_selected(viewer *v)
{
    if (v->selected.kind == SELECTED_OBJECT)
        object_delete(v->scene, v->selected.object);
    else
        viewer_remove_light(v);
    v->selected.kind = SELECTED_NOTHING;
    follow_edit(v);
}

void viewer_set_casts(viewer *v, size_t light, bool casts)
{
    problem why;
    if (!object_set_casts(v->scene, &v->selected.object, light, casts, &why))
        viewer_report(v, false, &why);
    follow_edit(v);
}
