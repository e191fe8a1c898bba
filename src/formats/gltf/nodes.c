/* The scene's nodes: where meshes, the camera and lights are. Transforms stay doubles. */
#include "formats/gltf/document.h"
#include "formats/import_limits.h"
#include "formats/texture_store.h"

#include <stdlib.h>

/* A node has one parent. Some files share nodes all the same, but not without end. */
#define VISITS_PER_NODE 64

typedef struct node_walk {
    gltf_document *d;
    size_t visits_left;
} node_walk;

static bool read_skin(gltf_document *d, size_t index, gltf_pose *pose)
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
    for (size_t i = 0; i < pose->joint_count && is_read; i++) {
        pose->joints[i] = (rig_joint){gltf_index_at(joints, i),
                                      inverses.numbers ? gltf_matrix(inverses.numbers + 16 * i)
                                                       : transform_identity()};
        is_read = gltf_check_ancestors(d, pose->joints[i].node);
    }
    free(inverses.numbers);
    return is_read;
}

/* A node's meshes, which follow each other in the model, and what carries them. */
typedef struct node_meshes {
    size_t node, first, count;
    transform to_model;
    rig_mount mount; /* with NO_NODE if no animation can move them */
} node_meshes;

static void add_parts(model *m, const node_meshes *meshes, transform in_node)
{
    rig *r = &m->moving;
    for (size_t i = meshes->first; i < meshes->first + meshes->count; i++) {
        if (m->meshes[i].triangle_count == 0)
            continue;
        if (meshes->mount.node != NO_NODE)
            *APPEND(r->mounts, r->mount_count) =
                (rig_mount){m->part_count, meshes->mount.node, in_node, meshes->mount.is_skinned};
        *APPEND(m->parts, m->part_count) =
            (part){i, m->object_count, .to_model = transform_compose(meshes->to_model, in_node),
                   .gltf_node = meshes->node, .gltf_primitive = i - meshes->first};
    }
}

static bool add_instances(gltf_document *d, const json_t *attributes, const node_meshes *meshes)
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
        add_parts(d->result, meshes, transform_of_parts(own[0], own[1], own[2]));
    }
    for (int k = 0; k < 3; k++)
        free(arrays[k].numbers);
    return is_read;
}

static bool has_animated_weights(const rig *r, size_t node)
{
    for (size_t i = 0; i < r->animation_count && r->nodes[node].weight_count; i++)
        for (size_t k = 0; k < r->animations[i].channel_count; k++)
            if (r->animations[i].channels[k].node == node &&
                r->animations[i].channels[k].path == PATH_WEIGHTS)
                return true;
    return false;
}

/* `carrier` is the node, or NO_NODE if the rig has it under another parent. */
static bool read_mesh(gltf_document *d, const json_t *node, size_t node_index, size_t carrier,
                      transform to_model)
{
    model *m = d->result;
    size_t index = gltf_index(node, "mesh");
    const json_t *source = gltf_entry(d, "meshes", index);
    if (!source)
        return false;
    size_t skin = gltf_index(node, "skin");
    gltf_pose pose = {node_index,
                      .has_animated_weights = has_animated_weights(&m->moving, node_index)};
    /* Nodes share a mesh unless they pose it. */
    bool is_shared =
        !json_object_get(node, "weights") && !pose.has_animated_weights && skin == NO_INDEX;
    node_meshes meshes = {node_index, is_shared ? d->first_meshes[index] : NO_INDEX,
                          json_array_size(json_object_get(source, "primitives")), to_model,
                          .mount.node = carrier};
    bool is_read = skin == NO_INDEX || read_skin(d, skin, &pose);
    if (is_read && pose.joint_count > 0) {
        meshes.mount = (rig_mount){.node = pose.joints->node, .is_skinned = true};
        meshes.to_model = transform_move(transform_column(&d->rest.to_model[meshes.mount.node], 3));
    }
    if (is_read && meshes.first == NO_INDEX) {
        meshes.first = m->mesh_count;
        is_read = gltf_add_primitives(d, source, &pose);
    }
    free(pose.joints);
    d->first_meshes[index] = is_shared ? meshes.first : d->first_meshes[index];
    size_t parts_before = m->part_count;
    if (!is_read ||
        !add_instances(
            d, json_object_get(gltf_extension(node, "EXT_mesh_gpu_instancing"), "attributes"),
            &meshes))
        return false;
    const char *name = gltf_text(node, "name");
    if (m->part_count > parts_before)
        *APPEND(m->object_names, m->object_count) =
            *name ? format_text("%s", name) : format_text("nodes[%zu]", node_index);
    return true;
}

static bool read_camera(const gltf_document *d, size_t index, size_t carrier,
                        const transform *to_model)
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
    if (d->result->view.fov == 0)
        d->result->moving.camera_node = carrier;
    model_offer_camera(d->result, view);
    return true;
}

static bool read_light(const gltf_document *d, size_t index, size_t carrier,
                       const transform *to_model)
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
    rig *r = &d->result->moving;
    if (d->result->light_count > r->light_count)
        *APPEND(r->light_nodes, r->light_count) = carrier;
    return true;
}

/* What a node takes from its parent. */
typedef struct ancestry {
    size_t parent;
    transform to_model;
    bool is_visible; /* hiding a node hides its descendants and their lights, but no camera */
    bool is_rigged;  /* the rig has the same ancestors, which it does unless nodes are shared */
    int depth;
} ancestry;

static bool read_node(node_walk *walk, size_t index, ancestry from)
{
    gltf_document *d = walk->d;
    if (!gltf_check_node(d, index))
        return false;
    if (from.depth > MAX_NESTING || walk->visits_left-- == 0)
        return FAIL(d->why, "its nodes nest deeper than %d, or are their own ancestors",
                    MAX_NESTING);
    const json_t *node = gltf_entry(d, "nodes", index);
    const rig_node *rigged = &d->result->moving.nodes[index];
    const json_t *visible = json_object_get(gltf_extension(node, "KHR_node_visibility"), "visible");
    const ancestry own = {index, transform_compose(from.to_model, rig_node_transform(rigged)),
                          from.is_visible && !json_is_false(visible),
                          from.is_rigged && rigged->parent == from.parent, from.depth + 1};
    size_t carrier = own.is_rigged ? index : NO_NODE;
    if (!own.is_rigged && d->result->moving.animation_count > 0)
        warn_once(&d->textures, "a node has several parents, and moves under only one of them");
    size_t view = gltf_index(node, "camera");
    size_t light = gltf_index(gltf_extension(node, "KHR_lights_punctual"), "light");
    if ((own.is_visible && json_object_get(node, "mesh") &&
         !read_mesh(d, node, index, carrier, own.to_model)) ||
        (own.is_visible && light != NO_INDEX && !read_light(d, light, carrier, &own.to_model)) ||
        (view != NO_INDEX && !read_camera(d, view, carrier, &own.to_model)))
        return false;
    const json_t *children = json_object_get(node, "children");
    for (size_t i = 0; i < json_array_size(children); i++)
        if (!read_node(walk, gltf_index_at(children, i), own))
            return false;
    return true;
}

/* Without scenes, every node that has no parent is shown. */
static bool read_scene(gltf_document *d)
{
    gltf_read_hierarchy(d);
    if (d->wanted.wants_animations)
        gltf_read_animations(d);
    size_t count = gltf_count(d, "nodes");
    bool has_scene = gltf_count(d, "scenes") > 0;
    const json_t *scene =
        has_scene ? gltf_entry(d, "scenes", gltf_size(d->root, "scene", 0)) : NULL;
    const json_t *roots = json_object_get(scene, "nodes");
    node_walk walk = {d, VISITS_PER_NODE * count};
    const ancestry top = {NO_NODE, transform_identity(), true, true, 0};
    for (size_t i = 0; i < (has_scene ? json_array_size(roots) : count); i++)
        if ((has_scene || d->parents[i] == NO_INDEX) &&
            !read_node(&walk, has_scene ? gltf_index_at(roots, i) : i, top))
            return false;
    if (d->result->moving.animation_count == 0)
        rig_free(&d->result->moving);
    return scene || !has_scene;
}

bool gltf_read(const char *path, bytes contents, import_options wanted, model *result, problem *why)
{
    gltf_document d = {path, wanted, result, .why = why};
    bool is_read = gltf_open(&d, contents) && read_scene(&d);
    gltf_close(&d);
    return is_read;
}
