#include "model/rig.h"
#include "base/assert.h"

#include <stdlib.h>
#include <string.h>

/* Rotations closer than this cosine are blended linearly, since their sine would lose its digits.
 */
#define NEARLY_PARALLEL 0.999999

void animation_free(animation *a)
{
    for (size_t i = 0; i < a->channel_count; i++) {
        free(a->channels[i].times);
        free(a->channels[i].values);
    }
    free(a->channels);
    free(a->name);
    free(a->failure);
    *a = (animation){0};
}

void rig_free(rig *r)
{
    for (size_t i = 0; i < r->deformer_count; i++) {
        free(r->deformers[i].positions);
        free(r->deformers[i].normals);
        free(r->deformers[i].offsets);
        free(r->deformers[i].joints);
        free(r->deformers[i].weights);
    }
    for (size_t i = 0; i < r->animation_count; i++)
        animation_free(&r->animations[i]);
    free(r->nodes);
    free(r->weights);
    free(r->mounts);
    free(r->deformers);
    free(r->animations);
    free(r->light_nodes);
    *r = (rig){0};
}

rig_node rig_node_make(size_t parent)
{
    return (rig_node){parent, .rotation = {0, 0, 0, 1}, .scale = {1, 1, 1}};
}

transform transform_of_parts(const double *translation, const double *rotation, const double *scale)
{
    dvec3 axis = dvec3_load(rotation);
    double square = dvec3_dot(axis, axis) + rotation[3] * rotation[3];
    dvec3 columns[3];
    for (int i = 0; i < 3; i++) {
        dvec3 v = dvec3_make(i == 0, i == 1, i == 2);
        dvec3 change = dvec3_cross(axis, dvec3_add_scaled(dvec3_cross(axis, v), v, rotation[3]));
        columns[i] =
            dvec3_scale(dvec3_add_scaled(v, change, square > 0 ? 2 / square : 0), scale[i]);
    }
    return transform_from_columns(columns[0], columns[1], columns[2], dvec3_load(translation));
}

transform rig_node_transform(const rig_node *node)
{
    return node->has_matrix ? node->matrix
                            : transform_of_parts(node->translation, node->rotation, node->scale);
}

/* The last key at or before a time, or else the first. */
static size_t find_key(const animation_channel *c, double seconds)
{
    size_t low = 0;
    for (size_t high = c->key_count; high - low > 1;) {
        size_t middle = (low + high) / 2;
        *(c->times[middle] <= seconds ? &low : &high) = middle;
    }
    return low;
}

/* Spherical linear interpolation along the shorter arc, as the weights of the two quaternions. */
static void slerp_weights(const double *from, const double *to, double t, double *weights)
{
    double cosine = 0;
    double squares[2] = {0, 0};
    for (int i = 0; i < 4; i++) {
        cosine += from[i] * to[i];
        squares[0] += from[i] * from[i];
        squares[1] += to[i] * to[i];
    }
    const double lengths[2] = {max_d(sqrt(squares[0]), 1e-150), max_d(sqrt(squares[1]), 1e-150)};
    cosine /= lengths[0] * lengths[1];
    double angle = fabs(cosine) < NEARLY_PARALLEL ? acos(fabs(cosine)) : 0;
    weights[0] = (angle > 0 ? sin((1 - t) * angle) : 1 - t) / lengths[0];
    weights[1] = copysign(angle > 0 ? sin(t * angle) : t, cosine) / lengths[1];
}

/* A rotation comes out with any length, which transform_of_parts allows. */
static void sample_channel(const animation_channel *c, double seconds, double *value)
{
    bool is_cubic = c->interpolation == KEYS_CUBIC;
    size_t key = find_key(c, seconds);
    size_t stride = c->width * (is_cubic ? 3 : 1);
    const double *from = c->values + key * stride + (is_cubic ? c->width : 0);
    if (c->interpolation == KEYS_STEP || key + 1 == c->key_count || seconds <= c->times[key]) {
        memcpy(value, from, c->width * sizeof *value);
        return;
    }
    const double *to = from + stride;
    double span = c->times[key + 1] - c->times[key];
    AFSM_ASSERT(span > 0);
    double t = (seconds - c->times[key]) / span;
    double eased = is_cubic ? t * t * (3 - 2 * t) : t;
    double weights[2] = {1 - eased, eased};
    if (c->path == PATH_ROTATION && !is_cubic)
        slerp_weights(from, to, t, weights);
    for (size_t i = 0; i < c->width; i++) {
        value[i] = weights[0] * from[i] + weights[1] * to[i];
        /* The Hermite terms of the first key's out-tangent and the second key's in-tangent. */
        if (is_cubic)
            value[i] +=
                span * t * (1 - t) * ((1 - t) * from[c->width + i] - t * (to - c->width)[i]);
    }
}

static transform place_node(const rig_node *nodes, size_t index, transform *to_model,
                            bool *is_placed)
{
    if (!is_placed[index]) {
        size_t parent = nodes[index].parent;
        to_model[index] =
            transform_compose(parent == NO_NODE ? transform_identity()
                                                : place_node(nodes, parent, to_model, is_placed),
                              rig_node_transform(&nodes[index]));
        is_placed[index] = true;
    }
    return to_model[index];
}

rig_pose rig_pose_make(const rig *r, const animation *played, double seconds)
{
    rig_pose pose = {allocate(r->node_count, sizeof *pose.to_model),
                     copy_array(r->weights, r->weight_count, sizeof *pose.weights)};
    rig_node *nodes = copy_array(r->nodes, r->node_count, sizeof *nodes);
    for (size_t i = 0; played && i < played->channel_count; i++) {
        const animation_channel *c = &played->channels[i];
        rig_node *node = &nodes[c->node];
        AFSM_ASSERT(c->path != PATH_WEIGHTS || c->width == node->weight_count);
        double *const properties[] = {node->translation, node->rotation, node->scale,
                                      pose.weights + node->first_weight};
        sample_channel(c, seconds, properties[c->path]);
    }
    bool *is_placed = allocate(r->node_count, sizeof *is_placed);
    for (size_t i = 0; i < r->node_count; i++)
        place_node(nodes, i, pose.to_model, is_placed);
    free(is_placed);
    free(nodes);
    return pose;
}

void rig_pose_free(rig_pose *pose)
{
    free(pose->to_model);
    free(pose->weights);
}

typedef struct posed_vertex {
    dvec3 position, normal;
    double weight;
} posed_vertex;

/* Linear blend skinning. Weights are divided by their sum, since files round them. */
static void skin(const deformer *d, const rig_pose *pose, posed_vertex *vertices)
{
    transform from_first =
        transform_move(dvec3_scale(transform_column(&pose->to_model[d->joints->node], 3), -1));
    transform *joints = allocate(d->joint_count, sizeof *joints);
    for (size_t i = 0; i < d->joint_count; i++)
        joints[i] =
            transform_compose(transform_compose(from_first, pose->to_model[d->joints[i].node]),
                              d->joints[i].inverse_bind);
    posed_vertex *sums = allocate(d->vertex_count, sizeof *sums);
    for (size_t i = 0; i < d->weight_count; i++) {
        const joint_weight *w = &d->weights[i];
        const posed_vertex *from = &vertices[w->vertex];
        posed_vertex *sum = &sums[w->vertex];
        sum->position = dvec3_add_scaled(
            sum->position, dvec3_transform(joints[w->joint].m, from->position), w->weight);
        if (d->normals)
            sum->normal = dvec3_add_scaled(
                sum->normal, transform_normal(&joints[w->joint], from->normal), w->weight);
        sum->weight += w->weight;
    }
    transform unjointed = transform_compose(from_first, pose->to_model[d->node]);
    for (size_t i = 0; i < d->vertex_count; i++) {
        posed_vertex *v = &vertices[i];
        bool has_joints = sums[i].weight > 0;
        v->position = has_joints ? dvec3_scale(sums[i].position, 1 / sums[i].weight)
                                 : dvec3_transform(unjointed.m, v->position);
        v->normal = has_joints ? sums[i].normal : transform_normal(&unjointed, v->normal);
    }
    free(sums);
    free(joints);
}

void rig_deform(const rig *r, const deformer *d, const rig_pose *pose, fvec3 *positions,
                fvec3 *normals)
{
    posed_vertex *vertices = allocate(d->vertex_count, sizeof *vertices);
    for (size_t i = 0; i < d->vertex_count; i++)
        vertices[i] = (posed_vertex){d->positions[i], d->normals ? d->normals[i] : (dvec3){0}, 0};
    const rig_node *node = &r->nodes[d->node];
    for (size_t i = 0; i < d->offset_count; i++) {
        const morph_offset *offset = &d->offsets[i];
        AFSM_ASSERT(offset->target < node->weight_count);
        double weight = pose->weights[node->first_weight + offset->target];
        posed_vertex *v = &vertices[offset->vertex];
        v->position = dvec3_add_scaled(v->position, fvec3_widen(offset->position), weight);
        v->normal = dvec3_add_scaled(v->normal, fvec3_widen(offset->normal), weight);
    }
    if (d->joint_count > 0)
        skin(d, pose, vertices);
    for (size_t i = 0; i < d->vertex_count; i++) {
        positions[i] = fvec3_round(vertices[i].position);
        if (d->normals)
            normals[i] = fvec3_round(dvec3_normalize(vertices[i].normal));
    }
    free(vertices);
}
