/* What the keys and the panel's buttons do. */
#include "scene/casters.h"
#include "scene/scene_file.h"
#include "support/output.h"
#include "viewer/viewer.h"

#include <stdlib.h>
#include <unistd.h>

void viewer_report(viewer *v, bool is_good, const problem *what)
{
    v->message = *what;
    v->is_message_bad = !is_good;
    tell("%s", what->text);
}

static double aspect_of(const viewer *v)
{
    return (double)v->settings.width / v->settings.height;
}

/* The old scene stays until the new one is ready to draw. */
void viewer_open(viewer *v, const char *path)
{
    problem why;
    world *opened = allocate(1, sizeof *opened);
    renderer *drawing = NULL;
    if (world_load(&path, 1, (import_options){true, .keeps_axes = v->scene->up.z > 0}, opened,
                   &why)) {
        opened->up =
            !has_extension(path, ".json") && opened->models->keeps_axes ? v->scene->up : opened->up;
        world_fill_in(opened, aspect_of(v));
        drawing = renderer_create(v->context, opened, NULL, &why);
    }
    world *unwanted = opened;
    if (drawing) {
        renderer_destroy(v->drawing);
        unwanted = v->scene;
        v->scene = opened;
        v->drawing = drawing;
        free(v->name);
        v->name = path_stem(path);
        v->chosen_light = 0;
        v->probed.surface.is_hit = false;
        v->patches.is_shown = false;
        memset(v->patches.both, 0, sizeof v->patches.both);
        v->drag = DRAG_NONE;
        v->has_changed = true;
        problem_set(&why, false, "opened %s", path);
    }
    viewer_report(v, drawing, &why);
    world_free(unwanted);
    free(unwanted);
}

/* Saves under the first free name in the working folder, so nothing is ever overwritten. */
static void save(viewer *v, const char *extension,
                 bool (*write)(viewer *, const output *, problem *))
{
    char *name = NULL;
    for (int number = 1; !name || access(name, F_OK) == 0; number++) {
        free(name);
        name = format_text("afsm-%03d.%s", number, extension);
    }
    problem why;
    output out;
    bool is_saved = output_open(&out, name, &why) && write(v, &out, &why);
    is_saved = outputs_finish(&out, 1, is_saved, &why);
    if (is_saved)
        problem_set(&why, false, "saved %s", name);
    viewer_report(v, is_saved, &why);
    free(name);
}

/* A picture that is only a preview, or half done, is brought to a whole frame first. */
static bool write_picture(viewer *v, const output *out, problem *why)
{
    bool was_preview = v->has_changed || renderer_is_preview(v->drawing);
    if (was_preview && !renderer_restart(v->drawing, &v->settings, why))
        return false;
    v->has_changed = was_preview;
    if (renderer_frames_done(v->drawing) < v->frame_limit &&
        !renderer_advance(v->drawing, v->settings.height, why))
        return false;
    image picture = renderer_read_image(v->drawing);
    bool is_written = png_write(out->file, &picture, why);
    free(picture.pixels);
    return is_written;
}

static bool write_scene(viewer *v, const output *out, problem *why)
{
    return scene_file_write(out->file, out->name, v->scene, why);
}

void viewer_save_picture(viewer *v)
{
    save(v, "png", write_picture);
}
void viewer_save_scene(viewer *v)
{
    save(v, "json", write_scene);
}

void viewer_frame_scene(viewer *v)
{
    camera *view = &v->scene->view;
    camera framed = camera_framing(world_bounds(v->scene), dvec3_sub(view->target, view->eye),
                                   view->fov, aspect_of(v));
    framed.is_orthographic = view->is_orthographic;
    *view = framed;
    v->has_changed = true;
}

/* In view: above what the camera looks at, and a little nearer. */
void viewer_add_light(viewer *v)
{
    world *w = v->scene;
    camera_frame frame = camera_frame_make(&w->view, w->up, aspect_of(v));
    double distance = 0.75 * dvec3_length(dvec3_sub(w->view.target, w->view.eye));
    v->chosen_light = w->light_count;
    scene_light *light = APPEND(w->lights, w->light_count);
    *light = scene_light_make(AFSM_LIGHT_SPHERE);
    dvec3_store(light->shape.position,
                dvec3_add_scaled(w->view.eye, camera_ray(&frame, 0.5, 0.75), distance));
    light->shape.radius = 0.02 * distance;
    v->has_changed = true;
}

void viewer_remove_light(viewer *v)
{
    world *w = v->scene;
    if (v->chosen_light >= w->light_count)
        return;
    scene_light *removed = &w->lights[v->chosen_light];
    scene_light_free(removed);
    memmove(removed, removed + 1, (--w->light_count - v->chosen_light) * sizeof *removed);
    v->chosen_light -= v->chosen_light > 0;
    v->has_changed = true;
}

/* Keeps the light's place, size and look as far as the new shape can. A flat one faces the target.
 */
void viewer_set_light_shape(viewer *v, afsm_light_shape shape)
{
    scene_light *light = &v->scene->lights[v->chosen_light];
    scene_light old = *light;
    dvec3 target = v->scene->view.target;
    dvec3 centre =
        old.file ? viewer_light_centre(v, v->chosen_light) : dvec3_load(old.shape.position);
    if (old.shape.shape == AFSM_LIGHT_SUN)
        centre = dvec3_add_scaled(target, dvec3_normalize(dvec3_load(old.shape.direction)),
                                  dvec3_length(dvec3_sub(target, v->scene->view.eye)));
    dvec3 away =
        dvec3_max_norm(dvec3_sub(centre, target)) > 0 ? dvec3_sub(centre, target) : v->scene->up;
    double size = max_d(old.shape.radius, dvec3_length(dvec3_load(old.shape.axes[0])));
    size = size > 0 ? size : 0.05 * dvec3_length(away);

    *light = scene_light_make(shape);
    light->color = old.color;
    light->motion = old.motion;
    light->intensity =
        scene_light_is_infinite(&old) == scene_light_is_infinite(light) ? old.intensity : -1;
    light->shape.sample_count = scene_light_has_own_samples(&old) ? 0 : old.shape.sample_count;
    light->shape.radius = shape == AFSM_LIGHT_SPHERE ? size : 0;
    light->shape.angular_diameter = 2 * atan2(size, dvec3_length(away)) / RADIANS_PER_DEGREE * 0.9;
    dvec3_store(light->shape.position, centre);
    dvec3_store(light->shape.direction, away);
    dvec3 first = dvec3_perpendicular(away);
    const dvec3 axes[3] = {first, dvec3_cross(first, dvec3_normalize(away)), dvec3_normalize(away)};
    for (int i = 0; i < scene_light_axis_count(shape) && i < 3; i++)
        dvec3_store(light->shape.axes[i], dvec3_scale(axes[i], size));
    scene_light_free(&old);
    v->has_changed = true;
}

void viewer_update_probe(viewer *v)
{
    probe *p = &v->probed;
    afsm_light *light = renderer_light(v->drawing, v->chosen_light);
    if (!p->surface.is_hit || !light)
        return;
    fvec3 point = fvec3_round(dvec3_sub(p->surface.position, renderer_origin(v->drawing)));
    fvec3 normal = fvec3_round(p->surface.normal);
    float fraction = 0;
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = 1;
    query.points.data = &point;
    query.normals.data = &normal;
    query.masks.data = p->mask;
    query.fractions.data = &fraction;
    problem why;
    p->surface.is_hit =
        succeeded(afsm_query(renderer_scene(v->drawing), light, &query), v->context, &why);
    if (!p->surface.is_hit)
        viewer_report(v, false, &why);
    p->visible = (uint32_t)lroundf(fraction * (float)afsm_light_sample_count(light));
}
