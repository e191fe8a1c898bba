/* The file's nodes, as those of the model's rig. */
#include "formats/gltf/document.h"
#include "formats/import_limits.h"

size_t gltf_index_at(const json_t *list, size_t place)
{
    const json_t *value = json_array_get(list, place);
    double number = json_is_number(value) ? json_number_value(value) : -1;
    return number >= 0 && number <= UINT32_MAX ? (size_t)number : NO_INDEX;
}

transform gltf_matrix(const double *m)
{
    return transform_from_columns(dvec3_load(m), dvec3_load(m + 4), dvec3_load(m + 8),
                                  dvec3_load(m + 12));
}

static bool read_transform(const json_t *entry, rig_node *node)
{
    double matrix[16] = {0};
    bool is_read = gltf_numbers(entry, "matrix", 16, matrix) &&
                   gltf_numbers(entry, "translation", 3, node->translation) &&
                   gltf_numbers(entry, "rotation", 4, node->rotation) &&
                   gltf_numbers(entry, "scale", 3, node->scale);
    node->has_matrix = json_object_get(entry, "matrix");
    node->matrix = gltf_matrix(matrix);
    return is_read;
}

static void read_weights(const gltf_document *d, const json_t *entry, rig_node *node)
{
    rig *r = &d->result->moving;
    const json_t *source =
        json_array_get(json_object_get(d->root, "meshes"), gltf_index(entry, "mesh"));
    const json_t *primitives = json_object_get(source, "primitives");
    for (size_t i = 0; i < json_array_size(primitives); i++) {
        size_t count = json_array_size(json_object_get(json_array_get(primitives, i), "targets"));
        node->weight_count = count > node->weight_count ? count : node->weight_count;
    }
    const json_t *weights = json_object_get(entry, "weights");
    weights = weights ? weights : json_object_get(source, "weights");
    node->first_weight = r->weight_count;
    for (size_t i = 0; i < node->weight_count; i++)
        *APPEND(r->weights, r->weight_count) = json_number_value(json_array_get(weights, i));
}

bool gltf_check_node(const gltf_document *d, size_t index)
{
    const json_t *entry = gltf_entry(d, "nodes", index);
    return entry && (read_transform(entry, &(rig_node){0}) ||
                     FAIL(d->why, "has a node whose transform has the wrong number of numbers"));
}

bool gltf_check_ancestors(const gltf_document *d, size_t index)
{
    for (int depth = 0; depth == 0 || index != NO_INDEX; depth++) {
        if (!gltf_check_node(d, index))
            return false;
        if (depth > MAX_NESTING)
            return FAIL(d->why, "its nodes nest deeper than %d", MAX_NESTING);
        index = d->parents[index];
    }
    return true;
}

static bool has_root(const gltf_document *d, size_t index)
{
    for (int depth = 0; depth <= MAX_NESTING && index != NO_INDEX; depth++)
        index = d->parents[index];
    return index == NO_INDEX;
}

void gltf_read_hierarchy(gltf_document *d)
{
    const json_t *entries = json_object_get(d->root, "nodes");
    size_t count = json_array_size(entries);
    for (size_t i = 0; i < count; i++) {
        const json_t *children = json_object_get(json_array_get(entries, i), "children");
        for (size_t k = 0; k < json_array_size(children); k++)
            if (gltf_index_at(children, k) < count)
                d->parents[gltf_index_at(children, k)] = i;
    }
    rig *r = &d->result->moving;
    for (size_t i = 0; i < count; i++) {
        rig_node *node = APPEND(r->nodes, r->node_count);
        *node =
            rig_node_make(d->parents[i] != NO_INDEX && has_root(d, i) ? d->parents[i] : NO_NODE);
        (void)read_transform(json_array_get(entries, i), node);
        read_weights(d, json_array_get(entries, i), node);
    }
    d->rest = rig_pose_make(r, NULL, 0);
}
