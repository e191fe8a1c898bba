/* Chooses a file's reader, and checks what any of them gives. */
#include "formats/import.h"
#include "base/rows.h"
#include "formats/gltf/gltf.h"
#include "formats/mesh_text.h"
#include "formats/obj_text.h"
#include "formats/ply.h"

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

/* assimp gives each corner of an OBJ file a vertex, and sorts the faces by object. With tickets,
 * and no objects, the file's own order comes through. */
static bool keep_order(bytes *text, vertex_list *ticketed, model *m, problem *why)
{
    if (!ticketed->places) {
        *ticketed = obj_vertices(text->data);
        obj_issue_tickets(text);
    }
    obj_drop_objects(text->data);
    m->listed = ticketed->places;
    m->listed_count = ticketed->count;
    for (size_t i = 0; i < m->listed_count; i++)
        if (!is_usable_vector(m->listed[i]))
            return FAIL(why, "has a vertex at (%g, %g, %g)", m->listed[i].x, m->listed[i].y,
                        m->listed[i].z);
    return m->listed || FAIL(why, "has no vertices, or one that is not three numbers");
}

static bool restore_seams(number_table corners, model *m, problem *why)
{
    mesh *shape = m->meshes;
    if (m->mesh_count != 1 || corners.rows != 6 * shape->triangle_count)
        return FAIL(why, "has texture coordinates for its faces' corners, but not every face is a "
                         "triangle with three pairs: convert it to OBJ");
    mesh_split_corners(shape);
    shape->uvs = corners.data;
    for (size_t i = 0; i < shape->vertex_count; i++)
        shape->uvs[i][1] = 1 - shape->uvs[i][1];
    shape->atlas =
        memcpy(allocate(corners.rows, sizeof(float)), corners.data, corners.rows * sizeof(float));
    return true;
}

static bool read_model(const char *path, bytes contents, import_options wanted, model *m,
                       problem *why)
{
    number_table corners = {0};
    if (wanted.wants_atlas && wanted.atlas_set == 0 && has_extension(path, ".ply") &&
        !ply_corner_coordinates(&contents, &corners, why))
        return false;
    vertex_list ticketed = {0};
    if (!prepare_mesh_file(path, &contents, &ticketed, why))
        return false;
    if (wanted.keeps_order && has_extension(path, ".obj") &&
        !keep_order(&contents, &ticketed, m, why))
        return false;
    bool is_gltf = is_gltf2(path, contents);
    bytes ply = has_extension(path, ".off") ? ply_of_large_off(contents) : (bytes){0};
    if (ply.data) {
        path = format_text("%s.ply", path);
        contents = ply;
        if (!prepare_mesh_file(path, &contents, &ticketed, why))
            return false;
    }
    const struct aiScene *scene = is_gltf ? NULL : assimp_read(path, contents, why);
    if (is_gltf ? !gltf_read(path, contents, wanted, m, why)
                : !scene || !assimp_convert(scene, ticketed, wanted, m, why))
        return false;
    if (m->part_count == 0)
        return FAIL(why, "has no triangles");
    if (corners.rows > 0 && !restore_seams(corners, m, why))
        return false;
    bool has_clear = false;
    for (size_t i = 0; i < m->mesh_count; i++) {
        model_check_mask(m, &m->meshes[i]);
        has_clear |= m->meshes[i].look.is_clear;
    }
    if (has_clear && !wanted.passes_clear)
        tell("warning: %s: blended and glass materials cast solid shadows; with --transparent none "
             "they cast none",
             m->source);
    if (m->view.is_orthographic)
        aim_at_middle(m);
    warn_of_rounding(m, !is_gltf && !ticketed.places);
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
