/* What moves in a model, as glTF describes it: a hierarchy of nodes, meshes that are morphed and
 * skinned, and animations of the nodes. Posing a model overwrites its parts' transforms, its
 * deformed meshes' vertices, and its camera and lights. So all other code sees a still model. */
#ifndef AFSM_MODEL_RIG_H
#define AFSM_MODEL_RIG_H

#include "base/transform.h"
#include "support/support.h"

#define NO_NODE SIZE_MAX

typedef struct rig_node {
    size_t parent; /* or NO_NODE. Parents form no cycle. */
    /* Relative to the parent: the matrix, or else scale, then rotation, then translation. */
    bool has_matrix;
    transform matrix;
    double translation[3], rotation[4], scale[3]; /* the rotation is a quaternion x, y, z, w */
    size_t first_weight, weight_count;            /* of its morph targets, in the rig's weights */
} rig_node;

/* Attaches one of the model's parts to a node. */
typedef struct rig_mount {
    size_t part, node;
    transform in_node;
    /* A skinned mesh is measured from its first joint, so that floats hold it wherever it walks.
     * Its part follows that node's position, and its vertices do the rest. */
    bool is_skinned;
} rig_mount;

typedef struct rig_joint {
    size_t node;
    transform inverse_bind;
} rig_joint;

typedef struct joint_weight {
    uint32_t vertex, joint;
    double weight;
} joint_weight;

/* How one morph target, at a weight of 1, changes one vertex. */
typedef struct morph_offset {
    uint32_t vertex, target;
    fvec3 position, normal;
} morph_offset;

/* Makes one mesh's vertices from those of its bind pose. */
typedef struct deformer {
    size_t mesh;
    size_t node; /* has the morph weights, and carries the vertices that have no joint */
    size_t vertex_count;
    dvec3 *positions, *normals; /* the normals are NULL if the mesh has none */
    morph_offset *offsets;
    rig_joint *joints;
    joint_weight *weights;
    size_t offset_count, joint_count, weight_count;
} deformer;

typedef enum channel_path {
    PATH_TRANSLATION,
    PATH_ROTATION,
    PATH_SCALE,
    PATH_WEIGHTS
} channel_path;

typedef enum key_interpolation {
    KEYS_LINEAR,
    KEYS_STEP,
    KEYS_CUBIC
} key_interpolation;

/* Animates one property of one node. Before its first key and after its last, it holds still. */
typedef struct animation_channel {
    size_t node;
    channel_path path;
    key_interpolation interpolation;
    size_t key_count, width; /* at least one key, with `width` numbers in its value */
    double *times;           /* in seconds, and never falling */
    double *values;          /* a cubic key has its in-tangent, its value and its out-tangent */
} animation_channel;

static inline size_t channel_value_count(const animation_channel *c)
{
    return c->key_count * c->width * (c->interpolation == KEYS_CUBIC ? 3 : 1);
}

typedef struct animation {
    char *name;
    char *failure;           /* NULL, or why it cannot be played */
    bool has_other_channels; /* it also animates something that afsm does not, such as a colour */
    double duration;
    animation_channel *channels;
    size_t channel_count;
} animation;

/* All zero for a model in which nothing can move. */
typedef struct rig {
    rig_node *nodes;
    double *weights;
    rig_mount *mounts;
    deformer *deformers;
    animation *animations;
    size_t node_count, weight_count, mount_count, deformer_count, animation_count;
    size_t camera_node;  /* of the model's camera, if it has one */
    size_t *light_nodes; /* of the model's lights */
    size_t light_count;
} rig;

void animation_free(animation *a);
void rig_free(rig *r);

/* At the origin, with no rotation and a scale of 1. */
rig_node rig_node_make(size_t parent);
/* The quaternion may have any length. */
transform transform_of_parts(const double *translation, const double *rotation,
                             const double *scale);
transform rig_node_transform(const rig_node *node);

/* The nodes at one moment. */
typedef struct rig_pose {
    transform *to_model;
    double *weights;
} rig_pose;

/* Without an animation, which is NULL, this is the default pose. */
rig_pose rig_pose_make(const rig *r, const animation *played, double seconds);
void rig_pose_free(rig_pose *pose);

/* Writes the deformer's vertices, and its normals if it has any. */
void rig_deform(const rig *r, const deformer *d, const rig_pose *pose, fvec3 *positions,
                fvec3 *normals);

#endif
