/* The scene's nodes: where meshes, the camera and lights are. Transforms stay doubles. */
#include "formats/gltf/document.h"
#include "formats/import_limits.h"

#include <stdlib.h>

/* A node has one parent. Some files share nodes all the same, but not without end. */
#define VISITS_PER_NODE 64

typedef struct node_walk {
    gltf_document *d;
    size_t visits_left;
} node_walk;

/* `turn` is a quaternion x, y, z, w of any length. */
static transform transform_of_parts(const double *move, const double *turn, const double *scale)
{
    dvec3 axis = dvec3_load(turn);
    double square = dvec3_dot(axis, axis) + turn[3] * turn[3];
    dvec3 columns[3];
    for (int i = 0; i < 3; i++) {
        dvec3 v = dvec3_make(i == 0, i == 1, i == 2);
        dvec3 change = dvec3_cross(axis, dvec3_add_scaled(dvec3_cross(axis, v), v, turn[3]));
        columns[i] =
            dvec3_scale(dvec3_add_scaled(v, change, square > 0 ? 2 / square : 0), scale[i]);
    }
    return transform_from_columns(columns[0], columns[1], columns[2], dvec3_load(move));
}

/* 4x4, column by column. */
static transform transform_of_matrix(const double *m)
{
    return transform_from_columns(dvec3_load(m), dvec3_load(m + 4), dvec3_load(m + 8),
                                  dvec3_load(m + 12));
}

static bool read_transform(const gltf_document *d, const json_t *node, transform *own)
{
    double matrix[16] = {0};
    double move[3] = {0, 0, 0};
    double turn[4] = {0, 0, 0, 1};
    double scale[3] = {1, 1, 1};
    if (!gltf_numbers(node, "matrix", 16, matrix) || !gltf_numbers(node, "translation", 3, move) ||
        !gltf_numbers(node, "rotation", 4, turn) || !gltf_numbers(node, "scale", 3, scale))
        return FAIL(d->why, "has a node whose transform has the wrong number of numbers");
    *own = json_object_get(node, "matrix") ? transform_of_matrix(matrix)
                                           : transform_of_parts(move, turn, scale);
    return true;
}

static size_t index_at(const json_t *list, size_t place)
{
    const json_t *value = json_array_get(list, place);
    double number = json_is_number(value) ? json_number_value(value) : -1;
    return number >= 0 && number <= UINT32_MAX ? (size_t)number : NO_INDEX;
}

static bool find_place(const gltf_document *d, size_t index, transform *to_model)
{
    *to_model = transform_identity();
    for (int depth = 0; depth == 0 || index != NO_INDEX; depth++) {
        const json_t *node = gltf_entry(d, "nodes", index);
        transform own;
        if (!node || !read_transform(d, node, &own))
            return false;
        if (depth > MAX_NESTING)
            return FAIL(d->why, "its nodes nest deeper than %d", MAX_NESTING);
        *to_model = transform_compose(own, *to_model);
        index = d->parents[index];
    }
    return true;
}

/* A skinned mesh follows its joints, not its own node. It is measured from the first, so that
 * floats hold it wherever that is: `to_model` becomes the move from there. */
static bool read_skin(gltf_document *d, size_t index, gltf_pose *pose, transform *to_model)
{
    const json_t *entry = gltf_entry(d, "skins", index);
    if (!entry)
        return false;
    const json_t *joints = json_object_get(entry, "joints");
    size_t inverses_index = gltf_index(entry, "inverseBindMatrices");
    gltf_array inverses = {0};
    pose->joint_count = json_array_size(joints);
    pose->joints = allocate(pose->joint_count, sizeof *pose->joints);
    bool is_read =
        inverses_index == NO_INDEX ||
        (gltf_read_accessor(d, inverses_index, 16, 16, &inverses) &&
         (inverses.count >= pose->joint_count || FAIL(d->why, "has a skin with too few matrices")));
    dvec3 origin = {0};
    for (size_t i = 0; i < pose->joint_count && is_read; i++) {
        transform *joint = &pose->joints[i];
        is_read = find_place(d, index_at(joints, i), joint);
        origin = i ? origin : transform_column(joint, 3);
        *joint = transform_compose(transform_move(dvec3_scale(origin, -1)), *joint);
        if (inverses.numbers)
            *joint = transform_compose(*joint, transform_of_matrix(inverses.numbers + 16 * i));
    }
    free(inverses.numbers);
    pose->unjointed = transform_compose(transform_move(dvec3_scale(origin, -1)), *to_model);
    *to_model = transform_move(origin);
    return is_read;
}

static void add_parts(model *m, size_t first_mesh, size_t count, transform to_model)
{
    for (size_t i = first_mesh; i < first_mesh + count; i++)
        if (m->meshes[i].triangle_count)
            *APPEND(m->parts, m->part_count) = (part){i, m->object_count, to_model};
}

static bool add_instances(gltf_document *d, const json_t *attributes, size_t first_mesh,
                          size_t count, transform to_model)
{
    static const char *const names[3] = {"TRANSLATION", "ROTATION", "SCALE"};
    static const double defaults[3][4] = {{0, 0, 0}, {0, 0, 0, 1}, {1, 1, 1}};
    gltf_array arrays[3] = {{0}};
    size_t instances = NO_INDEX;
    bool is_read = true;
    for (int k = 0; k < 3 && is_read; k++) {
        size_t index = gltf_index(attributes, names[k]);
        if (index == NO_INDEX)
            continue;
        is_read = gltf_read_accessor(d, index, k == 1 ? 4 : 3, k == 1 ? 4 : 3, &arrays[k]) &&
                  (instances == NO_INDEX || instances == arrays[k].count ||
                   FAIL(d->why, "has instances whose attributes differ in number"));
        instances = arrays[k].count;
    }
    for (size_t i = 0; is_read && i < (instances == NO_INDEX ? 1 : instances); i++) {
        const double *own[3];
        for (int k = 0; k < 3; k++)
            own[k] = arrays[k].numbers ? arrays[k].numbers + i * arrays[k].width : defaults[k];
        add_parts(d->result, first_mesh, count,
                  transform_compose(to_model, transform_of_parts(own[0], own[1], own[2])));
    }
    for (int k = 0; k < 3; k++)
        free(arrays[k].numbers);
    return is_read;
}

static bool read_mesh(gltf_document *d, const json_t *node, size_t node_index, transform to_model)
{
    model *m = d->result;
    size_t index = gltf_index(node, "mesh");
    const json_t *source = gltf_entry(d, "meshes", index);
    if (!source)
        return false;
    size_t skin = gltf_index(node, "skin");
    gltf_pose pose = {.weights = json_object_get(node, "weights")};
    /* Nodes share a mesh unless they pose it. */
    bool is_shared = !pose.weights && skin == NO_INDEX;
    pose.weights = pose.weights ? pose.weights : json_object_get(source, "weights");
    size_t first = is_shared ? d->first_meshes[index] : NO_INDEX;
    bool is_read = skin == NO_INDEX || read_skin(d, skin, &pose, &to_model);
    if (is_read && first == NO_INDEX) {
        first = m->mesh_count;
        is_read = gltf_add_primitives(d, source, &pose);
    }
    free(pose.joints);
    d->first_meshes[index] = is_shared ? first : d->first_meshes[index];
    size_t parts_before = m->part_count;
    if (!is_read ||
        !add_instances(
            d, json_object_get(gltf_extension(node, "EXT_mesh_gpu_instancing"), "attributes"),
            first, json_array_size(json_object_get(source, "primitives")), to_model))
        return false;
    const char *name = gltf_text(node, "name");
    if (m->part_count > parts_before)
        *APPEND(m->object_names, m->object_count) =
            *name ? format_text("%s", name) : format_text("nodes[%zu]", node_index);
    return true;
}

static bool read_camera(const gltf_document *d, size_t index, const transform *to_model)
{
    const json_t *entry = gltf_entry(d, "cameras", index);
    if (!entry)
        return false;
    double half_height = fabs(gltf_number(json_object_get(entry, "orthographic"), "ymag", 0));
    camera view = {transform_column(to_model, 3), .up = transform_column(to_model, 1),
                   .is_orthographic = strcmp(gltf_text(entry, "type"), "orthographic") == 0};
    view.target = dvec3_add_scaled(view.eye, dvec3_normalize(transform_column(to_model, 2)),
                                   view.is_orthographic ? -half_height : -1);
    view.fov =
        view.is_orthographic
            ? 90
            : gltf_number(json_object_get(entry, "perspective"), "yfov", 0) / RADIANS_PER_DEGREE;
    model_offer_camera(d->result, view);
    return true;
}

static bool read_light(const gltf_document *d, size_t index, const transform *to_model)
{
    const json_t *entry = json_array_get(
        json_object_get(gltf_extension(d->root, "KHR_lights_punctual"), "lights"), index);
    double color[3] = {1, 1, 1};
    if (!entry || !gltf_numbers(entry, "color", 3, color))
        return FAIL(d->why, "has a light that is not there, or whose colour is not three numbers");
    const char *type = gltf_text(entry, "type");
    scene_light light =
        scene_light_make(strcmp(type, "directional") == 0 ? AFSM_LIGHT_SUN : AFSM_LIGHT_POINT);
    light.color = dvec3_scale(dvec3_load(color), gltf_number(entry, "intensity", 1));
    /* Candelas or lux give a white surface their value over pi. The colour has the value. */
    light.intensity = 1 / M_PI;
    double range = scene_light_is_infinite(&light) ? 0 : gltf_number(entry, "range", 0);
    light.range = range > 0 && range <= AFSM_MAX_COORDINATE ? range : 0;
    if (scene_light_is_infinite(&light))
        dvec3_store(light.shape.direction, transform_column(to_model, 2));
    else
        dvec3_store(light.shape.position, transform_column(to_model, 3));
    if (strcmp(type, "spot") == 0) {
        const json_t *cone = json_object_get(entry, "spot");
        light.cone.direction = dvec3_scale(transform_column(to_model, 2), -1);
        light.cone.outer = gltf_number(cone, "outerConeAngle", M_PI / 4) / RADIANS_PER_DEGREE;
        light.cone.inner =
            min_d(gltf_number(cone, "innerConeAngle", 0) / RADIANS_PER_DEGREE, light.cone.outer);
    }
    model_offer_light(d->result, light);
    return true;
}

/* Hiding a node hides its descendants and their lights, but no camera. */
static bool read_node(node_walk *walk, size_t index, transform parent, bool is_visible, int depth)
{
    gltf_document *d = walk->d;
    const json_t *node = gltf_entry(d, "nodes", index);
    transform own;
    if (!node || !read_transform(d, node, &own))
        return false;
    if (depth > MAX_NESTING || walk->visits_left-- == 0)
        return FAIL(d->why, "its nodes nest deeper than %d, or are their own ancestors",
                    MAX_NESTING);
    transform to_model = transform_compose(parent, own);
    is_visible &=
        !json_is_false(json_object_get(gltf_extension(node, "KHR_node_visibility"), "visible"));
    size_t view = gltf_index(node, "camera");
    size_t light = gltf_index(gltf_extension(node, "KHR_lights_punctual"), "light");
    if ((is_visible && json_object_get(node, "mesh") && !read_mesh(d, node, index, to_model)) ||
        (is_visible && light != NO_INDEX && !read_light(d, light, &to_model)) ||
        (view != NO_INDEX && !read_camera(d, view, &to_model)))
        return false;
    const json_t *children = json_object_get(node, "children");
    for (size_t i = 0; i < json_array_size(children); i++)
        if (!read_node(walk, index_at(children, i), to_model, is_visible, depth + 1))
            return false;
    return true;
}

/* Without scenes, every node that has no parent is shown. */
static bool read_scene(gltf_document *d)
{
    size_t count = gltf_count(d, "nodes");
    for (size_t i = 0; i < count; i++) {
        const json_t *children = json_object_get(gltf_entry(d, "nodes", i), "children");
        for (size_t k = 0; k < json_array_size(children); k++)
            if (index_at(children, k) < count)
                d->parents[index_at(children, k)] = i;
    }
    bool has_scene = gltf_count(d, "scenes") > 0;
    const json_t *scene =
        has_scene ? gltf_entry(d, "scenes", gltf_size(d->root, "scene", 0)) : NULL;
    const json_t *roots = json_object_get(scene, "nodes");
    node_walk walk = {d, VISITS_PER_NODE * count};
    for (size_t i = 0; i < (has_scene ? json_array_size(roots) : count); i++)
        if ((has_scene || d->parents[i] == NO_INDEX) &&
            !read_node(&walk, has_scene ? index_at(roots, i) : i, transform_identity(), true, 0))
            return false;
    return scene || !has_scene;
}

bool gltf_read(const char *path, bytes contents, import_options wanted, model *result, problem *why)
{
    gltf_document d = {path, wanted, result, .why = why};
    bool is_read = gltf_open(&d, contents) && read_scene(&d);
    gltf_close(&d);
    return is_read;
}
