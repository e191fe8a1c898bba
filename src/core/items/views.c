/* Sets up an item buffer's projection, from a camera or from a light. */
#include "base/rows.h"
#include "core/context/checks.h"
#include "core/items/items.h"
#include "core/light/light.h"
#include "core/scene/scene.h"

/* For a light at infinity: the eye's distance from the scene's centre, in radii of the scene's
 * bounding sphere. */
#define EYE_RADII 1.01

static item_face face_make(dvec3 right, dvec3 up, dvec3 forward)
{
    /* Invert the matrix of the axes. Transposing would not do, since they are only nearly
     * perpendicular, and not of unit length. */
    double per_volume = 1 / dvec3_dot(dvec3_cross(right, up), forward);
    return (item_face){.rows = {dvec3_scale(dvec3_cross(up, forward), per_volume),
                                dvec3_scale(dvec3_cross(forward, right), -per_volume),
                                dvec3_scale(dvec3_cross(right, up), per_volume)}};
}

void afsm_aim_item_view(item_view *view, const afsm_items_desc *desc)
{
    const afsm_camera *camera = &desc->camera;
    bool is_cube = desc->projection == AFSM_PROJECTION_CUBE;
    view->eye = dvec3_load(camera->eye);
    view->width = desc->width;
    view->face_width = desc->width / (is_cube ? 3 : 1);
    view->face_height = desc->height / (is_cube ? 2 : 1);
    view->face_count = is_cube ? CUBE_FACES : 1;
    view->is_parallel = desc->projection == AFSM_PROJECTION_PARALLEL;
    if (!is_cube) {
        view->faces[0] = face_make(dvec3_load(camera->right), dvec3_load(camera->up),
                                   dvec3_load(camera->forward));
        return;
    }
    for (uint32_t i = 0; i < CUBE_FACES; i++) {
        uint32_t axis = i / 2;
        dvec3 forward = dvec3_scale(dvec3_make(axis == 0, axis == 1, axis == 2), i % 2 ? -1 : 1);
        dvec3 up = dvec3_make(0, axis != 1, axis == 1);
        view->faces[i] = face_make(dvec3_cross(forward, up), up, forward);
        view->faces[i].left = (int32_t)(i % 3 * view->face_width);
        view->faces[i].top = (int32_t)(i / 3 * view->face_height);
    }
}

/* Grows *bounds around all instances. Returns false if some mesh has its vertices only on the
 * device. */
static bool bound_scene(const afsm_scene *scene, aabb64 *bounds)
{
    LIST_FOR_EACH (link, &scene->meshes) {
        const afsm_mesh *mesh = (const afsm_mesh *)link;
        LIST_FOR_EACH (instance, &mesh->instances) {
            if (mesh->triangle_count && aabb64_is_empty(mesh->bounds))
                return false;
            *bounds =
                aabb64_join(*bounds, aabb64_transform(((const afsm_instance *)instance)->transform,
                                                      mesh->bounds));
        }
    }
    return true;
}

afsm_status afsm_items_aim_from_light(afsm_items_desc *desc, const afsm_light *light)
{
    if (!light)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = light->context;
    afsm_items_desc ours;
    TRY(afsm_take_descriptor(context, &ours, sizeof ours, desc, "afsm_items_desc"));
    const light_pass *passes = light->current.passes.data;
    dvec3 centre = {0};
    for (const light_pass *pass = passes; pass < passes + light->current.pass_count; pass++) {
        centre =
            dvec3_add_scaled(centre, pass->pose.centre, (double)pass->pattern.count / pass->total);
        for (uint32_t j = 0; j < pass->pattern.count && pass_is_wide(pass); j++)
            centre = dvec3_add_scaled(centre, dvec3_normalize(pass->sample[j]), 1.0 / pass->total);
    }
    ours.camera = (afsm_camera){.eye = {centre.x, centre.y, centre.z}};
    ours.projection = passes->pose.w > 0 ? AFSM_PROJECTION_CUBE : AFSM_PROJECTION_PARALLEL;
    if (ours.projection == AFSM_PROJECTION_PARALLEL) {
        aabb64 bounds = aabb64_empty();
        if (!ours.scene || !bound_scene(ours.scene, &bounds))
            return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                             "a view from infinity needs a scene with its vertices on the host");
        double radius =
            aabb64_is_empty(bounds) ? 1 : max_d(dvec3_length(aabb64_half(bounds)), 1e-29);
        dvec3 back = dvec3_normalize(dvec3_max_norm(centre) > 0 ? centre : passes->sample[0]);
        dvec3 right = dvec3_scale(dvec3_perpendicular(back), radius);
        dvec3_store(ours.camera.eye,
                    dvec3_add_scaled(aabb64_centre(bounds), back, EYE_RADII * radius));
        dvec3_store(ours.camera.forward, dvec3_scale(back, -radius));
        dvec3_store(ours.camera.right, right);
        dvec3_store(ours.camera.up, dvec3_cross(back, right));
    }
    return afsm_write_descriptor(desc, &ours, sizeof ours, "afsm_items_desc", &context->message);
}
