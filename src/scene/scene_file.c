#include "scene/scene_file.h"
#include "formats/foreign.h"
#include "scene/motion.h"
#include "scene/scene_reader.h"
#include "support/text.h"

#include <stdlib.h>

static bool read_list(reader *in, const json_t *root, const char *key,
                      bool (*read_entry)(reader *, const json_t *, problem *), problem *why)
{
    const json_t *list = json_object_get(root, key);
    if (list && !json_is_array(list))
        return FAIL(why, "\"%s\" must be a list", key);
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *entry = json_array_get(list, i);
        if (!(json_is_object(entry) ? read_entry(in, entry, why) : FAIL(why, "must be an object")))
            return FAIL_IN(why, "%s[%zu]", key, i);
    }
    return true;
}

static bool read_carrier(const reader *in, const json_t *entry, problem *why)
{
    size_t number = 0;
    if (!json_object_get(entry, "follows"))
        return true;
    if (!check_version(in, entry, "follows", 4, why) ||
        !read_mesh_name(in, entry, "follows", &number, why))
        return false;
    in->w->camera_follows = number + 1;
    return in->w->models[number].view.fov > 0 ||
           FAIL(why, "the mesh that it follows has no camera");
}

static bool read_camera(const reader *in, const json_t *entry, camera *view, problem *why)
{
    view->fov = DEFAULT_FOV;
    return (json_check_keys(entry, "eye target", "fov up orthographic follows", why) &&
            read_carrier(in, entry, why) && check_version(in, entry, "orthographic", 2, why) &&
            read_switch(entry, "orthographic", &view->is_orthographic, why) &&
            json_read_vector(entry, "eye", &view->eye, why) &&
            json_read_vector(entry, "target", &view->target, why) &&
            json_read_vector(entry, "up", &view->up, why) &&
            json_read_number(entry, "fov", 0, 180, &view->fov, why) && camera_check(view, why)) ||
           FAIL_IN(why, "camera");
}

static bool read_settings(const json_t *root, world *w, problem *why)
{
    const json_t *air = json_object_get(root, "fog");
    double sides[3] = {0};
    if (air && (!json_check_keys(air, "density", "anisotropy resolution", why) ||
                !json_read_table(air, "resolution", 0, 3, sides, why) ||
                !json_read_number(air, "density", 0, LARGEST, &w->air.density, why) ||
                !json_read_number(air, "anisotropy", -0.95, 0.95, &w->air.anisotropy, why)))
        return FAIL_IN(why, "fog");
    for (int i = 0; i < 3; i++) {
        if (sides[i] < 0 || sides[i] > 1 << 20 || sides[i] != floor(sides[i]))
            return FAIL(why, "fog: \"resolution\" must be three whole numbers");
        w->air.resolution[i] = (uint32_t)sides[i];
    }
    return read_switch(root, "pixel_jitter", &w->has_pixel_jitter, why) &&
           read_switch(root, "exact", &w->is_exact, why) &&
           json_read_number(root, "time", 0, 1e9, &w->time, why);
}

static bool read_ground_disc(const reader *in, const json_t *root, picture_look *look, problem *why)
{
    const json_t *disc = json_object_get(root, "ground_disc");
    return !disc ||
           (check_version(in, root, "ground_disc", 4, why) &&
            ((json_check_keys(disc, "centre radius", "", why) &&
              json_read_vector(disc, "centre", &look->ground_centre, why) &&
              json_read_number(disc, "radius", 1e-300, 1e3 * LARGEST, &look->ground_radius, why)) ||
             FAIL_IN(why, "ground_disc")));
}

static bool read_look(const reader *in, const json_t *root, picture_look *look, problem *why)
{
    static const char *const keys[] = {"ground", "sky_shadows", "show_lights", "exposure"};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (!check_version(in, root, keys[i], 3, why))
            return false;
    const char *word = json_string_value(json_object_get(root, "exposure"));
    look->is_exposure_automatic = word && strcmp(word, "auto") == 0;
    return read_ground_disc(in, root, look, why) &&
           read_switch(root, "ground", &look->has_ground, why) &&
           read_switch(root, "sky_shadows", &look->has_sky_shadows, why) &&
           read_switch(root, "show_lights", &look->shows_lights, why) &&
           (look->is_exposure_automatic ||
            json_read_number(root, "exposure", -MOST_STOPS, MOST_STOPS, &look->exposure, why) ||
            FAIL(why, "\"exposure\" must be \"auto\", or stops from -%d to %d", MOST_STOPS,
                 MOST_STOPS));
}

static bool read_shading(reader *in, const json_t *root, problem *why)
{
    const char *shading = "factored";
    if (!check_version(in, root, "shading", 4, why) ||
        !check_version(in, root, "emission", 4, why) ||
        !json_read_text(root, "shading", &shading, why) ||
        !read_switch(root, "emission", &in->w->has_emission, why) ||
        !check_version(in, root, "full_materials", 4, why) ||
        !read_switch(root, "full_materials", &in->w->has_finish, why))
        return false;
    in->wanted.wants_finish = in->w->has_finish;
    in->w->is_physical = strcmp(shading, "physical") == 0;
    return in->w->is_physical || strcmp(shading, "factored") == 0 ||
           FAIL(why, "\"shading\" must be \"physical\" or \"factored\"");
}

/* What the caller asks for holds too. */
static bool read_casting(reader *in, const json_t *root, problem *why)
{
    bool is_opaque = false;
    const char *clear = "solid";
    if (!check_version(in, root, "opaque", 3, why) ||
        !check_version(in, root, "transparent", 3, why) ||
        !read_switch(root, "opaque", &is_opaque, why) ||
        !json_read_text(root, "transparent", &clear, why))
        return false;
    in->w->is_opaque = in->wanted.is_opaque |= is_opaque;
    clear_rule own = CLEAR_SOLID;
    while (strcmp(clear, clear_rule_name(own)) != 0)
        if (own++ == CLEAR_TINT)
            return FAIL(why, "\"transparent\" must be \"solid\", \"none\", \"mask\" or \"tint\"");
    if (own >= CLEAR_MASK && in->version < 4)
        return FAIL(why, "a \"transparent\" of \"%s\" needs \"version\": 4", clear);
    in->w->clear = in->wanted.clear = in->wanted.clear == CLEAR_SOLID ? own : in->wanted.clear;
    return true;
}

static bool read_root(reader *in, const json_t *root, problem *why)
{
    world *w = in->w;
    /* The version comes first: a later one explains any key that this one does not know. */
    uint32_t version = SCENE_FILE_VERSION;
    if (!json_read_count(root, "version", 1, UINT32_MAX, &version, why))
        return false;
    if (version > SCENE_FILE_VERSION)
        return FAIL(why, "is of version %u, and afsm %s reads up to version %d", version,
                    afsm_version(), SCENE_FILE_VERSION);
    in->version = version;
    const char *up = "y";
    const json_t *view = json_object_get(root, "camera");
    if (!json_check_keys(root, "version meshes instances",
                         "lights camera up sky ambient fog time pixel_jitter exact ground "
                         "sky_shadows show_lights exposure opaque transparent shading emission "
                         "full_materials ground_disc",
                         why) ||
        !json_read_text(root, "up", &up, why) || !json_read_color(root, "sky", &w->sky, why) ||
        !json_read_color(root, "ambient", &w->ambient, why))
        return false;
    if (strcmp(up, "y") != 0 && strcmp(up, "z") != 0)
        return FAIL(why, "\"up\" must be \"y\" or \"z\"");
    w->up = dvec3_make(0, *up == 'y', *up == 'z');
    w->is_composed = true;
    return read_settings(root, w, why) && read_look(in, root, &w->look, why) &&
           read_shading(in, root, why) && read_casting(in, root, why) &&
           read_list(in, root, "meshes", read_mesh_entry, why) &&
           (!view || read_camera(in, view, &w->view, why)) &&
           read_list(in, root, "lights", read_light_entry, why) &&
           read_list(in, root, "instances", read_instance_entry, why);
}

bool scene_file_parse(bytes text, const char *path, import_options wanted, world *w, problem *why)
{
    json_error_t error;
    json_t *root =
        json_loadb(text.data, text.size, JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, &error);
    if (!root)
        return FAIL(why, "%s: line %d, column %d: %s", path, error.line, error.column, error.text);
    reader in = {path, wanted, json_object(), .w = w};
    bool is_gltf = json_object_get(root, "asset") && !json_object_get(root, "instances");
    bool is_ours = json_object_get(root, "instances");
    bool is_read = is_gltf ? FAIL(why, "is glTF, not a scene file: end its name in .gltf")
                           : read_root(&in, root, why);
    if (is_read)
        world_set_time(w, w->time);
    json_decref(in.mesh_numbers);
    json_decref(root);
    return is_read || ((is_ours || !is_foreign_format(path, why)) && FAIL_IN(why, "%s", path));
}

bool scene_file_read(const char *path, import_options wanted, world *w, problem *why)
{
    bytes text;
    if (!read_text_file(path, &text, why))
        return false;
    bool is_read = scene_file_parse(text, path, wanted, w, why);
    free(text.data);
    return is_read;
}
