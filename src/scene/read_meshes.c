/* A scene file's meshes: shapes and files. */
#include "scene/motion.h"
#include "scene/scene_reader.h"
#include "scene/shapes.h"

#include <stdlib.h>

#define MAX_SEGMENTS 4096U
#define MAX_PROFILE_POINTS 1024U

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
        return FAIL(why,
                    "unknown shape \"%s\"; the shapes are square, box, sphere, lathe, knot, tree "
                    "and walker",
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

static bool read_model_shape(const reader *in, const json_t *entry, const char *kind,
                             const char *name, model *m, problem *why)
{
    if (strcmp(kind, "tree") == 0)
        return read_tree(in, entry, name, m, why);
    bool is_walker = strcmp(kind, "walker") == 0;
    if (is_walker && in->version < 4)
        return FAIL(why, "a walker needs \"version\": 4");
    mesh shape;
    if (!(is_walker ? json_check_keys(entry, "name shape", "animation loop", why)
                    : read_shape(entry, kind, &shape, why)))
        return false;
    *m = is_walker ? shape_walker(name) : model_of_mesh(shape, name);
    return true;
}

/* The animation is given by its name or by its index. */
static bool read_animation(const reader *in, const json_t *entry, model *m, problem *why)
{
    const json_t *chosen = json_object_get(entry, "animation");
    if (!check_version(in, entry, "animation", 4, why) ||
        !check_version(in, entry, "loop", 4, why) || !read_switch(entry, "loop", &m->loops, why))
        return false;
    if (!chosen)
        return true;
    uint32_t index = UINT32_MAX;
    if (!json_is_string(chosen) && !json_read_count(entry, "animation", 0, UINT32_MAX, &index, why))
        return FAIL(why, "\"animation\" must be a name or an index");
    size_t number = json_is_string(chosen) ? model_find_animation(m, json_string_value(chosen))
                    : index < m->moving.animation_count ? index + 1
                                                        : 0;
    return number ? model_play(m, number, why)
                  : FAIL(why, "its \"animation\" is none of the %zu that it has",
                         m->moving.animation_count);
}

bool read_mesh_entry(reader *in, const json_t *entry, problem *why)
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
        if (!read_model_shape(in, entry, kind, name, &m, why))
            return false;
        m.source = json_dumps(entry, JSON_REAL_PRECISION(17));
        m.is_shape = true;
    } else {
        char *path = path_beside(in->path, file);
        import_options wanted = in->wanted;
        wanted.wants_animations |= json_object_get(entry, "animation") != NULL;
        bool is_read = json_check_keys(entry, "name file", "own_axes animation loop", why) &&
                       read_own_axes(in, entry, &wanted.keeps_axes, why) &&
                       model_import(path, wanted, &m, why);
        free(path);
        if (!is_read)
            return false;
    }
    json_object_set_new(in->mesh_numbers, name, json_integer((json_int_t)in->w->model_count));
    model *added = APPEND(in->w->models, in->w->model_count);
    *added = m;
    added->name = format_text("%s", name);
    return read_transmittance(in, entry, added, why) && read_animation(in, entry, added, why);
}
