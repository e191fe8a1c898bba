/* Chooses a file's reader, and checks what any of them gives. */
#include "formats/import.h"
#include "formats/fbx.h"
#include "formats/gltf/gltf.h"
#include "formats/leftovers.h"
#include "formats/mesh_text.h"
#include "formats/obj/obj.h"
#include "formats/ply/ply.h"

#include <assimp/cimport.h>
#include <stdlib.h>

static aabb64 model_bounds(const model *m)
{
    aabb64 *own = allocate(m->mesh_count, sizeof *own);
    for (size_t i = 0; i < m->mesh_count; i++)
        own[i] = mesh_bounds(&m->meshes[i]);
    aabb64 box = aabb64_empty();
    for (const part *p = m->parts; p < m->parts + m->part_count; p++)
        box = aabb64_join(box, aabb64_transform(p->to_model.m, own[p->mesh]));
    free(own);
    return box;
}

/* An orthographic camera looks at no place, but orbits best about the middle of what it sees. */
static void aim_at_middle(model *m)
{
    camera *view = &m->view;
    double half_height = camera_half_height(view);
    dvec3 forward = dvec3_normalize(dvec3_sub(view->target, view->eye));
    double distance = dvec3_dot(dvec3_sub(aabb64_centre(model_bounds(m)), view->eye), forward);
    if (!(distance > half_height && distance < AFSM_MAX_COORDINATE))
        return;
    view->target = dvec3_add_scaled(view->eye, forward, distance);
    view->fov = 2 * atan(half_height / distance) / RADIANS_PER_DEGREE;
}

/* `is_assimps` says that the reader was assimp, whose transforms are floats. */
static bool run_reader(const char *path, bytes contents, import_options wanted, model *m,
                       bool *is_assimps, problem *why)
{
    if (has_extension(path, ".obj"))
        return obj_read(&contents, wanted, m, why);
    if (has_extension(path, ".ply") ||
        (strncmp(contents.data, "ply", 3) == 0 && strspn(contents.data + 3, "\r\n") > 0))
        return ply_read(&contents, wanted, m, why);
    if (!prepare_mesh_file(path, &contents, why))
        return false;
    if (is_gltf2(path, contents))
        return gltf_read(path, contents, wanted, m, why);
    bytes ply = has_extension(path, ".off") ? ply_of_large_off(contents) : (bytes){0};
    if (ply.data)
        return ply_read(&ply, wanted, m, why);
    if (has_extension(path, ".fbx"))
        fbx_expose_visibility(contents);
    *is_assimps = true;
    const struct aiScene *scene = assimp_read(path, contents, why);
    return scene && assimp_convert(scene, contents, wanted, m, why);
}

static bool read_model(const char *path, bytes contents, import_options wanted, model *m,
                       problem *why)
{
    bool is_assimps = false;
    if (!run_reader(path, contents, wanted, m, &is_assimps, why))
        return false;
    if (m->part_count == 0)
        return FAIL(why, "has no triangles");
    bool has_clear = false;
    for (size_t i = 0; i < m->mesh_count; i++)
        has_clear |= m->meshes[i].look.is_clear && !m->meshes[i].look.is_tinted;
    if (has_clear && wanted.clear == CLEAR_SOLID)
        tell("warning: %s: blended and glass materials cast solid shadows; with --transparent none "
             "they cast none, with --transparent tint they pass light, and with --transparent mask "
             "blended ones, such as foliage, are cut-outs",
             m->source);
    if (has_clear && wanted.clear == CLEAR_MASK)
        tell("warning: %s: glass materials cast solid shadows; with --transparent none they cast "
             "none",
             m->source);
    if (has_clear && wanted.clear == CLEAR_TINT)
        tell("warning: %s: materials that pass light only diffusely cast solid shadows", m->source);
    if (m->view.is_orthographic)
        aim_at_middle(m);
    if (wanted.wants_textures)
        drop_leftover_camera(m);
    warn_of_rounding(m, is_assimps);
    return true;
}

bool is_model_name(const char *path)
{
    const char *extension = strrchr(path, '.');
    return extension && strlen(extension) < 32 && aiIsExtensionSupported(extension);
}

/* The process ends soon after, so nothing here is freed. */
bool model_import_here(const char *path, import_options wanted, model *result, problem *why)
{
    *result = (model){.source = format_text("%s", path)};
    bytes contents;
    if (!read_file(path, &contents, why))
        return false;
    import_allow(contents.size);
    return read_model(path, contents, wanted, result, why) || FAIL_IN(why, "%s", path);
}
