#include "scene/scene_file.h"
#include "formats/foreign.h"
#include "scene/shapes.h"
#include "support/json_fields.h"
#include "support/text.h"

#include <stdlib.h>

#define MAX_SEGMENTS 4096U
#define MAX_PROFILE_POINTS 1024U
#define LARGEST AFSM_MAX_COORDINATE

typedef struct reader {
    const char *path;
    import_options wanted;
    json_t *mesh_numbers; /* by name */
    world *w;
    uint32_t version;
} reader;

/* False for a key that came with a later version than the file's. */
static bool check_version(const reader *in, const json_t *entry, const char *key, uint32_t since,
                          problem *why)
{
    return in->version >= since || !json_object_get(entry, key) ||
           FAIL(why, "\"%s\" needs \"version\": %u", key, since);
}

static bool read_switch(const json_t *entry, const char *key, bool *is_on, problem *why)
{
    const json_t *value = json_object_get(entry, key);
    *is_on = value ? json_is_true(value) : *is_on;
    return !value || json_is_boolean(value) || FAIL(why, "\"%s\" must be true or false", key);
}

/* In version 1, files were turned whichever way was up. */
static bool read_own_axes(const reader *in, const json_t *entry, bool *keeps_axes, problem *why)
{
    *keeps_axes = in->version > 1 && in->w->up.z > 0;
    return check_version(in, entry, "own_axes", 2, why) &&
           read_switch(entry, "own_axes", keeps_axes, why);
}

/* A list of rows of colours, in new memory even after a failure. */
static bool read_color_rows(const json_t *rows, double most, linear_image *picture)
{
    size_t height = json_array_size(rows);
    size_t width = json_array_size(json_array_get(rows, 0));
    bool is_read = width > 0 && width <= TEXTURE_SIDE && height <= TEXTURE_SIDE;
    *picture = (linear_image){(int)width, (int)height,
                              allocate(is_read ? width * height : 0, sizeof(fvec3))};
    for (size_t i = 0; i < 3 * width * height && is_read; i++) {
        const json_t *row = json_array_get(rows, i / 3 / width);
        const json_t *color = json_array_get(row, i / 3 % width);
        const json_t *value = json_array_get(color, i % 3);
        is_read = json_array_size(row) == width && json_array_size(color) == 3 &&
                  json_is_number(value) && json_number_value(value) >= 0 &&
                  json_number_value(value) <= most;
        picture->pixels[i] = is_read ? (float)json_number_value(value) : 0;
    }
    return is_read;
}

/* A colour, or rows of colours that lie over the shape's square from -1 to 1, as seen from above.
 */
static bool read_transmittance(const reader *in, const json_t *entry, model *m, problem *why)
{
    const json_t *rows = json_object_get(entry, "transmittance");
    material *look = &m->meshes->look;
    if (!rows)
        return true;
    if (!check_version(in, entry, "transmittance", 4, why))
        return false;
    look->is_tinted = true;
    look->transmittance = dvec3_make(1, 1, 1);
    if (!json_is_array(json_array_get(rows, 0)))
        return json_read_color(entry, "transmittance", &look->transmittance, why) &&
               (dvec3_max_norm(look->transmittance) <= 1 ||
                FAIL(why, "a \"transmittance\" is at most 1"));
    linear_image colors;
    bool is_read = read_color_rows(rows, 1, &colors);
    size_t count = is_read ? (size_t)colors.width * (size_t)colors.height : 0;
    image *picture = APPEND(m->textures, m->texture_count);
    *picture = (image){colors.width, colors.height, allocate(count, 4)};
    for (size_t i = 0; i < 3 * count; i++)
        picture->pixels[i / 3 * 4 + i % 3] = (uint8_t)lroundf(UINT8_MAX * colors.pixels[i]);
    free(colors.pixels);
    look->has_tint_texture = true;
    look->mask = (texture_binding){0, {WRAP_CLAMP, WRAP_CLAMP}};
    mesh *shape = m->meshes;
    shape->uvs = shape->uvs ? shape->uvs : allocate(shape->vertex_count, sizeof *shape->uvs);
    shape->mask_uvs = allocate(shape->vertex_count, sizeof *shape->mask_uvs);
    for (size_t i = 0; i < shape->vertex_count; i++) {
        shape->mask_uvs[i][0] = (shape->positions[i].x + 1) / 2;
        shape->mask_uvs[i][1] = (shape->positions[i].z + 1) / 2;
    }
    return is_read || FAIL(why,
                           "\"transmittance\" must be a colour, or 1 to %d rows of one length, of "
                           "1 to %d colours up to 1",
                           TEXTURE_SIDE, TEXTURE_SIDE);
}

static bool read_lathe(const json_t *entry, uint32_t segments, mesh *shape, problem *why)
{
    double profile[2 * MAX_PROFILE_POINTS];
    size_t count = json_array_size(json_object_get(entry, "profile"));
    uint32_t flutes = 0;
    double depth = 0.06;
    if (!json_check_keys(entry, "name shape profile", "segments flutes flute_depth transmittance",
                         why))
        return false;
    if (count < 2 || count > MAX_PROFILE_POINTS)
        return FAIL(why, "\"profile\" must be a list of 2 to %u [radius, y] pairs",
                    MAX_PROFILE_POINTS);
    if (!json_read_table(entry, "profile", count, 2, profile, why) ||
        !json_read_count(entry, "flutes", 0, MAX_SEGMENTS, &flutes, why) ||
        !json_read_number(entry, "flute_depth", 0, 1, &depth, why))
        return false;
    *shape = shape_lathe(profile, count, segments, flutes, depth);
    return true;
}

static bool read_knot(const json_t *entry, uint32_t segments, mesh *shape, problem *why)
{
    uint32_t p = 2;
    uint32_t q = 3;
    uint32_t sides = 12;
    double thickness = 0.2;
    if (!json_check_keys(entry, "name shape", "segments sides p q thickness transmittance", why) ||
        !json_read_count(entry, "p", 1, 100, &p, why) ||
        !json_read_count(entry, "q", 0, 100, &q, why) ||
        !json_read_count(entry, "sides", 3, 1024, &sides, why) ||
        !json_read_number(entry, "thickness", 0, 10, &thickness, why))
        return false;
    *shape = shape_knot(p, q, thickness, segments, sides);
    return true;
}

static bool read_shape(const json_t *entry, const char *kind, mesh *shape, problem *why)
{
    uint32_t segments = strcmp(kind, "knot") == 0 ? 192 : 48;
    if (!json_read_count(entry, "segments", 3, MAX_SEGMENTS, &segments, why))
        return false;
    if (strcmp(kind, "lathe") == 0)
        return read_lathe(entry, segments, shape, why);
    if (strcmp(kind, "knot") == 0)
        return read_knot(entry, segments, shape, why);
    bool is_sphere = strcmp(kind, "sphere") == 0;
    if (!is_sphere && strcmp(kind, "box") != 0 && strcmp(kind, "square") != 0)
        return FAIL(
            why, "unknown shape \"%s\"; the shapes are square, box, sphere, lathe, knot and tree",
            kind);
    if (!json_check_keys(entry, "name shape",
                         is_sphere ? "segments transmittance" : "transmittance", why))
        return false;
    if (is_sphere)
        *shape = shape_sphere(segments);
    else
        *shape = strcmp(kind, "box") == 0 ? shape_box() : shape_square();
    return true;
}

static bool read_tree(const reader *in, const json_t *entry, const char *name, model *m,
                      problem *why)
{
    uint32_t leaves = 4000;
    uint32_t seed = 0;
    double size = 0.24;
    if (in->version < 3)
        return FAIL(why, "a tree needs \"version\": 3");
    if (!json_check_keys(entry, "name shape", "leaves leaf_size seed", why) ||
        !json_read_count(entry, "leaves", 1, 1000000, &leaves, why) ||
        !json_read_count(entry, "seed", 0, UINT32_MAX, &seed, why) ||
        !json_read_number(entry, "leaf_size", 0, 10, &size, why))
        return false;
    *m = shape_tree(leaves, size, seed, name);
    m->meshes[1].look.mask_threshold *= !in->wanted.is_opaque;
    return true;
}

static bool read_mesh(reader *in, const json_t *entry, problem *why)
{
    const char *name = "";
    const char *file = "";
    const char *kind = NULL;
    if (!json_read_text(entry, "name", &name, why) || !json_read_text(entry, "file", &file, why) ||
        !json_read_text(entry, "shape", &kind, why))
        return false;
    if (json_object_get(in->mesh_numbers, name))
        return FAIL(why, "there is already a mesh named \"%s\"", name);
    model m;
    if (kind) {
        mesh shape;
        bool is_tree = strcmp(kind, "tree") == 0;
        if (!(is_tree ? read_tree(in, entry, name, &m, why) : read_shape(entry, kind, &shape, why)))
            return false;
        m = is_tree ? m : model_of_mesh(shape, name);
        m.source = json_dumps(entry, JSON_REAL_PRECISION(17));
        m.is_shape = true;
    } else {
        char *path = path_beside(in->path, file);
        import_options wanted = in->wanted;
        bool is_read = json_check_keys(entry, "name file", "own_axes", why) &&
                       read_own_axes(in, entry, &wanted.keeps_axes, why) &&
                       model_import(path, wanted, &m, why);
        free(path);
        if (!is_read)
            return false;
    }
    json_object_set_new(in->mesh_numbers, name, json_integer((json_int_t)in->w->model_count));
    model *added = APPEND(in->w->models, in->w->model_count);
    *added = m;
    return read_transmittance(in, entry, added, why);
}

static bool read_material(const json_t *entry, material *look, problem *why)
{
    *look = material_default();
    return (json_check_keys(entry, "", "color gloss checker_color checker_size", why) &&
            json_read_color(entry, "color", &look->color, why) &&
            json_read_number(entry, "gloss", 0, 1, &look->gloss, why) &&
            json_read_color(entry, "checker_color", &look->checker_color, why) &&
            json_read_number(entry, "checker_size", 0, LARGEST, &look->checker_size, why)) ||
           FAIL_IN(why, "material");
}

static bool read_transform(const json_t *entry, transform *result, problem *why)
{
    dvec3 scale = {1, 1, 1};
    dvec3 degrees = {0};
    dvec3 move = {0};
    transform matrix = transform_identity();
    if (json_is_number(json_object_get(entry, "scale"))) {
        if (!json_read_number(entry, "scale", -LARGEST, LARGEST, &scale.x, why))
            return false;
        scale.y = scale.z = scale.x;
    } else if (!json_read_vector(entry, "scale", &scale, why)) {
        return false;
    }
    if (!json_read_vector(entry, "rotate", &degrees, why) ||
        !json_read_vector(entry, "translate", &move, why) ||
        !json_read_table(entry, "matrix", 3, 4, matrix.m, why))
        return false;
    transform t = transform_scale_move(scale, (dvec3){0});
    t = transform_compose(transform_turn((dvec3){1, 0, 0}, degrees.x * RADIANS_PER_DEGREE), t);
    t = transform_compose(transform_turn((dvec3){0, 1, 0}, degrees.y * RADIANS_PER_DEGREE), t);
    t = transform_compose(transform_turn((dvec3){0, 0, 1}, degrees.z * RADIANS_PER_DEGREE), t);
    *result = transform_compose(matrix, transform_compose(transform_move(move), t));
    return true;
}

static bool read_spin(const json_t *owner, dvec3 up, dvec3 centre, spin *motion, problem *why)
{
    const json_t *entry = json_object_get(owner, "spin");
    *motion = (spin){up, centre, 0};
    if (entry && (!json_check_keys(entry, "speed", "axis centre", why) ||
                  !json_read_number(entry, "speed", -1e6, 1e6, &motion->speed, why) ||
                  !json_read_vector(entry, "axis", &motion->axis, why) ||
                  !json_read_vector(entry, "centre", &motion->centre, why)))
        return FAIL_IN(why, "spin");
    return dvec3_max_norm(motion->axis) > 0 || FAIL(why, "spin: the axis is zero");
}

static bool read_caster_mask(const reader *in, const json_t *entry, uint32_t least, uint32_t *mask,
                             problem *why)
{
    return !json_object_get(entry, "caster_mask") ||
           (check_version(in, entry, "caster_mask", 4, why) &&
            json_read_count(entry, "caster_mask", least, AFSM_ALL_CASTERS, mask, why));
}

static bool read_instance(reader *in, const json_t *entry, problem *why)
{
    const char *mesh_name = "";
    if (!json_check_keys(entry, "mesh",
                         "name scale rotate translate matrix material spin caster_mask", why) ||
        !json_read_text(entry, "mesh", &mesh_name, why))
        return false;
    const json_t *number = json_object_get(in->mesh_numbers, mesh_name);
    if (!number)
        return FAIL(why, "there is no mesh named \"%s\"", mesh_name);
    const char *name = mesh_name;
    const json_t *look = json_object_get(entry, "material");
    instance placed = {.model = (size_t)json_integer_value(number), .has_look = look};
    if (!json_read_text(entry, "name", &name, why) ||
        !read_transform(entry, &placed.to_world, why) ||
        (look && !read_material(look, &placed.look, why)) ||
        !read_spin(entry, in->w->up, transform_column(&placed.to_world, 3), &placed.motion, why))
        return false;
    uint32_t mask = AFSM_ALL_CASTERS;
    if (!read_caster_mask(in, entry, 0, &mask, why))
        return false;
    placed.cleared_mask = ~mask;
    placed.name = format_text("%s", name);
    *APPEND(in->w->instances, in->w->instance_count) = placed;
    return true;
}

static bool check_light_keys(const reader *in, const json_t *entry, const scene_light *light,
                             problem *why)
{
#define LIGHT_KEYS "color intensity spin texture cone own_axes caster_mask range"
    afsm_light_shape kind = light->shape.shape;
    if (kind == AFSM_LIGHT_GLOBE && in->version < 4)
        return FAIL(why, "a globe needs \"version\": 4");
    if (light->is_sky)
        return (in->version >= 3 || FAIL(why, "a sky needs \"version\": 3")) &&
               json_check_keys(entry, "shape", "file samples color intensity caster_mask", why);
    if (shape_is_from_file(kind))
        return json_check_keys(
            entry, "shape file",
            kind == AFSM_LIGHT_MESH ? "position samples " LIGHT_KEYS : "position " LIGHT_KEYS, why);
    if (kind == AFSM_LIGHT_SUN)
        return json_check_keys(entry, "shape direction", "angle samples " LIGHT_KEYS, why);
    const char *required = scene_light_axis_count(kind) ? "shape position axes" : "shape position";
    return json_check_keys(entry, shape_has_radius(kind) ? "shape position radius" : required,
                           "samples " LIGHT_KEYS, why);
}

static bool read_cone(const reader *in, const json_t *owner, scene_light *light, problem *why)
{
    const json_t *entry = json_object_get(owner, "cone");
    if ((entry || json_object_get(owner, "range")) && scene_light_is_infinite(light))
        return FAIL(why, "a light at infinity takes no cone, and no range");
    if (!check_version(in, owner, "range", 4, why) ||
        !json_read_number(owner, "range", 0, LARGEST, &light->range, why))
        return false;
    return !entry || (check_version(in, owner, "cone", 2, why) &&
                      ((json_check_keys(entry, "direction outer", "inner", why) &&
                        json_read_vector(entry, "direction", &light->cone.direction, why) &&
                        json_read_number(entry, "inner", 0, 180, &light->cone.inner, why) &&
                        json_read_number(entry, "outer", 1e-6, 180, &light->cone.outer, why)) ||
                       FAIL_IN(why, "cone")));
}

/* A list of rows of colours, in place of a picture's file. */
static bool read_texels(const reader *in, const json_t *entry, scene_light *light, problem *why)
{
    if (in->version < 3)
        return FAIL(why, "a \"texture\" that is a list needs \"version\": 3");
    if (shape_is_from_file(light->shape.shape))
        return FAIL(why, "a %s light takes no texture", scene_light_name(light));
    linear_image picture;
    bool is_read = read_color_rows(json_object_get(entry, "texture"), LARGEST, &picture);
    scene_light_set_picture(light, picture);
    return is_read ||
           FAIL(why,
                "\"texture\" must be a file, or 1 to %d rows of one length, of 1 to %d colours",
                TEXTURE_SIDE, TEXTURE_SIDE);
}

static bool read_light(reader *in, const json_t *entry, problem *why)
{
    const char *name = "";
    const char *file = NULL;
    const char *texture = NULL;
    scene_light *light = APPEND(in->w->lights, in->w->light_count);
    if (!json_read_text(entry, "shape", &name, why) ||
        !scene_light_make_named(name, strlen(name), light, why) ||
        !check_light_keys(in, entry, light, why))
        return false;
    afsm_light_desc *shape = &light->shape;
    if (!json_read_table(entry, "position", 0, 3, shape->position, why) ||
        !json_read_table(entry, "direction", 0, 3, shape->direction, why) ||
        !json_read_table(entry, "axes", (size_t)scene_light_axis_count(shape->shape), 3,
                         (double *)shape->axes, why) ||
        !json_read_number(entry, "radius", 0, LARGEST, &shape->radius, why) ||
        !json_read_number(entry, "angle", 0, AFSM_MAX_SUN_DEGREES, &shape->angular_diameter, why) ||
        !json_read_count(entry, "samples", 1, MAX_SHAPE_SAMPLES, &shape->sample_count, why) ||
        !json_read_color(entry, "color", &light->color, why) ||
        !json_read_number(entry, "intensity", 0, LARGEST * LARGEST, &light->intensity, why) ||
        !json_read_text(entry, "file", &file, why) ||
        !(json_is_array(json_object_get(entry, "texture"))
              ? read_texels(in, entry, light, why)
              : json_read_text(entry, "texture", &texture, why)) ||
        !read_spin(entry, in->w->up, (dvec3){0}, &light->motion, why) ||
        !read_caster_mask(in, entry, 1, &light->caster_mask, why) ||
        !read_cone(in, entry, light, why) || !read_own_axes(in, entry, &light->keeps_axes, why))
        return false;
    light->keeps_axes &= !light->is_sky;
    light->texture = texture ? path_beside(in->path, texture) : NULL;
    light->file = file ? path_beside(in->path, file) : NULL;
    if (!scene_light_check(light, why) || !scene_light_read_file(light, why))
        return false;
    scene_light_raise_sky(light, in->w->up);
    return true;
}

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

static bool read_camera(const reader *in, const json_t *entry, camera *view, problem *why)
{
    view->fov = DEFAULT_FOV;
    return (json_check_keys(entry, "eye target", "fov up orthographic", why) &&
            check_version(in, entry, "orthographic", 2, why) &&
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

static bool read_look(const reader *in, const json_t *root, picture_look *look, problem *why)
{
    static const char *const keys[] = {"ground", "sky_shadows", "show_lights", "exposure"};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (!check_version(in, root, keys[i], 3, why))
            return false;
    const char *word = json_string_value(json_object_get(root, "exposure"));
    look->is_exposure_automatic = word && strcmp(word, "auto") == 0;
    return read_switch(root, "ground", &look->has_ground, why) &&
           read_switch(root, "sky_shadows", &look->has_sky_shadows, why) &&
           read_switch(root, "show_lights", &look->shows_lights, why) &&
           (look->is_exposure_automatic ||
            json_read_number(root, "exposure", -MOST_STOPS, MOST_STOPS, &look->exposure, why) ||
            FAIL(why, "\"exposure\" must be \"auto\", or stops from -%d to %d", MOST_STOPS,
                 MOST_STOPS));
}

static bool read_shading(const reader *in, const json_t *root, problem *why)
{
    const char *shading = "factored";
    if (!check_version(in, root, "shading", 4, why) ||
        !check_version(in, root, "emission", 4, why) ||
        !json_read_text(root, "shading", &shading, why) ||
        !read_switch(root, "emission", &in->w->has_emission, why))
        return false;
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
                         "sky_shadows show_lights exposure opaque transparent shading emission",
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
           (!view || read_camera(in, view, &w->view, why)) &&
           read_list(in, root, "lights", read_light, why) &&
           read_list(in, root, "meshes", read_mesh, why) &&
           read_list(in, root, "instances", read_instance, why);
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
