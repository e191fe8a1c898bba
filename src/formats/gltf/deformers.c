/* A primitive's morph targets and skin. */
#include "formats/gltf/primitive.h"

#include <stdlib.h>

static fvec3 offset_of(const gltf_array *array, size_t row)
{
    return array->numbers ? fvec3_round(gltf_row(array, row)) : (fvec3){0};
}

/* Most targets move few vertices, so only those are kept. */
static bool read_target(const gltf_primitive *p, const json_t *target, uint32_t number,
                        deformer *to)
{
    gltf_array positions = {0};
    gltf_array normals = {0};
    bool is_read = gltf_read_attribute(p, target, "POSITION", 3, 3, &positions) &&
                   gltf_read_attribute(p, target, "NORMAL", 3, 3, &normals);
    for (uint32_t i = 0; i < to->vertex_count && is_read; i++) {
        const morph_offset offset = {i, number, offset_of(&positions, i), offset_of(&normals, i)};
        if (fvec3_sum_norm(offset.position) + fvec3_sum_norm(offset.normal) != 0)
            *APPEND(to->offsets, to->offset_count) = offset;
    }
    free(positions.numbers);
    free(normals.numbers);
    return is_read;
}

static bool read_targets(const gltf_primitive *p, const gltf_pose *pose, deformer *to)
{
    const rig *r = &p->d->result->moving;
    const rig_node *node = &r->nodes[pose->node];
    const json_t *targets = json_object_get(p->source, "targets");
    for (uint32_t i = 0; i < min_size(json_array_size(targets), node->weight_count); i++)
        if ((pose->has_animated_weights || r->weights[node->first_weight + i] != 0) &&
            !read_target(p, json_array_get(targets, i), i, to))
            return false;
    return true;
}

static bool add_weights(const gltf_primitive *p, const gltf_array *joints,
                        const gltf_array *weights, deformer *to)
{
    for (size_t i = 0; i < 4 * min_size(joints->count, weights->count); i++) {
        if (weights->numbers[i] == 0)
            continue;
        if (!(joints->numbers[i] >= 0 && joints->numbers[i] < (double)to->joint_count))
            return FAIL(p->d->why, "has a vertex whose joint is not in its skin");
        *APPEND(to->weights, to->weight_count) =
            (joint_weight){(uint32_t)(i / 4), (uint32_t)joints->numbers[i], weights->numbers[i]};
    }
    return true;
}

static bool read_skin(const gltf_primitive *p, const gltf_pose *pose, deformer *to)
{
    to->joint_count = pose->joint_count;
    to->joints = copy_array(pose->joints, pose->joint_count, sizeof *to->joints);
    bool is_read = true;
    for (size_t set = 0, count = pose->joint_count; is_read && count > 0; set++) {
        gltf_array joints = {0};
        gltf_array weights = {0};
        is_read = gltf_read_set(p, "JOINTS", set, 4, 4, &joints) &&
                  gltf_read_set(p, "WEIGHTS", set, 4, 4, &weights) &&
                  add_weights(p, &joints, &weights, to);
        count = joints.count;
        free(joints.numbers);
        free(weights.numbers);
    }
    return is_read;
}

bool gltf_deform(const gltf_primitive *p, const gltf_pose *pose, mesh *m)
{
    model *owner = p->d->result;
    rig *r = &owner->moving;
    if (pose->joint_count == 0 && r->nodes[pose->node].weight_count == 0)
        return true;
    deformer *made = APPEND(r->deformers, r->deformer_count);
    *made =
        (deformer){(size_t)(m - owner->meshes), pose->node, m->vertex_count,
                   .positions = copy_array(p->positions.numbers, m->vertex_count, sizeof(dvec3))};
    if (m->normals)
        made->normals = copy_array(p->normals.numbers, m->vertex_count, sizeof(dvec3));
    if (!read_targets(p, pose, made) || !read_skin(p, pose, made))
        return false;
    rig_deform(r, made, &p->d->rest, m->positions, m->normals);
    m->is_deformed = r->animation_count > 0;
    return true;
}
