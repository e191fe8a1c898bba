/* A skinned figure with a walk cycle, so that animation can be shown and measured without a file.
 */
#include "scene/shapes.h"

#include <stdlib.h>

#define STRIDE_SECONDS 1.1
#define KEY_COUNT 25

/* Each limb's joints follow each other, and the right side's come after the left's. */
enum {
    HIPS,
    CHEST,
    THIGH,
    SHIN,
    FOOT,
    UPPER_ARM,
    FOREARM,
    SIDE_JOINTS = FOREARM + 1 - THIGH,
    JOINT_COUNT = THIGH + 2 * SIDE_JOINTS
};

/* A joint of the left side, and its swing about the x axis: mean + amplitude * cos(phase + lag). */
static const struct {
    size_t parent;
    dvec3 place;
    double mean, amplitude, lag; /* in degrees */
} joints[] = {[HIPS] = {NO_NODE, {0, 0.96, 0}, 2, 0, 0},
              [CHEST] = {HIPS, {0, 1.16, 0}, 2, 0, 0},
              [THIGH] = {HIPS, {0.095, 0.92, 0}, -9, 24, 180},
              [SHIN] = {THIGH, {0.095, 0.5, 0}, 27, 27, 85},
              [FOOT] = {SHIN, {0.095, 0.08, 0}, -6, 12, 150},
              [UPPER_ARM] = {CHEST, {0.225, 1.43, 0}, 2, 24, 0},
              [FOREARM] = {UPPER_ARM, {0.225, 1.14, 0}, -26, 14, -10}};

/* A capsule with rounded ends, which bends at one joint. */
typedef struct limb {
    dvec3 from, to;
    double radii[3]; /* at its start, its middle and its end */
    double depth;    /* a factor on its width along z */
    uint32_t rings, sides;
    size_t start_joint, end_joint;
    fvec3 color;
} limb;

static const limb limbs[] = {{{0, 0.84, 0},
                              {0, 1.52, 0},
                              {0.17, 0.145, 0.21},
                              0.66,
                              24,
                              24,
                              HIPS,
                              CHEST,
                              {0.7F, 0.13F, 0.06F}},
                             {{0, 1.52, 0},
                              {0, 1.8, 0.02},
                              {0.08, 0.11, 0.12},
                              1.05,
                              14,
                              24,
                              CHEST,
                              CHEST,
                              {0.8F, 0.56F, 0.4F}},
                             {{0.095, 0.99, 0},
                              {0.095, 0.03, 0},
                              {0.1, 0.06, 0.042},
                              1,
                              26,
                              16,
                              THIGH,
                              SHIN,
                              {0.07F, 0.14F, 0.32F}},
                             {{0.095, 0.05, -0.07},
                              {0.095, 0.04, 0.2},
                              {0.05, 0.05, 0.04},
                              1,
                              10,
                              12,
                              FOOT,
                              FOOT,
                              {0.06F, 0.05F, 0.04F}},
                             {{0.215, 1.49, 0},
                              {0.24, 0.78, 0},
                              {0.06, 0.043, 0.035},
                              1,
                              22,
                              12,
                              UPPER_ARM,
                              FOREARM,
                              {0.7F, 0.13F, 0.06F}}};

static size_t on_side(size_t joint, bool is_right)
{
    return is_right && joint >= THIGH && joint != NO_NODE ? joint + SIDE_JOINTS : joint;
}

static dvec3 mirrored(dvec3 p, bool is_right)
{
    return dvec3_make(is_right ? -p.x : p.x, p.y, p.z);
}

static void add_limb(mesh *m, deformer *skin, const limb *l, bool is_right)
{
    dvec3 from = mirrored(l->from, is_right);
    dvec3 along = dvec3_sub(mirrored(l->to, is_right), from);
    dvec3 second = dvec3_normalize(dvec3_cross(along, dvec3_make(1, 0, 0)));
    dvec3 first = dvec3_normalize(dvec3_cross(along, second));
    uint32_t start = (uint32_t)m->vertex_count;
    for (uint32_t ring = 0; ring <= l->rings; ring++) {
        double t = 0.5 - 0.5 * cos(M_PI * ring / l->rings);
        double radius = (1 - t) * (1 - 2 * t) * l->radii[0] + 4 * t * (1 - t) * l->radii[1] +
                        t * (2 * t - 1) * l->radii[2];
        double from_end = min_d(min_d(t, 1 - t) * dvec3_length(along) / radius, 1);
        radius *= sqrt(from_end * (2 - from_end));
        dvec3 centre = dvec3_add_scaled(from, along, t);
        /* The weight passes from one joint to the next within 7 cm of that one. */
        double past = dvec3_dot(dvec3_sub(centre, mirrored(joints[l->end_joint].place, is_right)),
                                dvec3_normalize(along));
        double share = min_d(max_d(0.5 + past / 0.14, 0), 1);
        for (uint32_t side = 0; side < l->sides; side++) {
            double angle = 2 * M_PI * side / l->sides;
            dvec3 p = dvec3_add_scaled(dvec3_add_scaled(centre, first, radius * cos(angle)), second,
                                       -radius * l->depth * sin(angle));
            m->colors = grow_array(m->colors, m->vertex_count, sizeof *m->colors);
            m->colors[m->vertex_count] = l->color;
            uint32_t vertex = mesh_add_vertex(m, p);
            *APPEND(skin->positions, skin->vertex_count) = p;
            *APPEND(skin->weights, skin->weight_count) =
                (joint_weight){vertex, (uint32_t)on_side(l->start_joint, is_right), 1 - share};
            *APPEND(skin->weights, skin->weight_count) =
                (joint_weight){vertex, (uint32_t)on_side(l->end_joint, is_right), share};
        }
        if (ring > 0)
            mesh_join_rings(m, start + ring * l->sides, start + (ring - 1) * l->sides, l->sides);
    }
}

static animation_channel *add_channel(animation *walk, size_t node, channel_path path)
{
    size_t width = path == PATH_ROTATION ? 4 : 3;
    animation_channel *c = APPEND(walk->channels, walk->channel_count);
    *c = (animation_channel){node,
                             path,
                             KEYS_LINEAR,
                             KEY_COUNT,
                             width,
                             allocate(KEY_COUNT, sizeof(double)),
                             allocate(KEY_COUNT, width * sizeof(double))};
    for (size_t key = 0; key < KEY_COUNT; key++)
        c->times[key] = STRIDE_SECONDS * (double)key / (KEY_COUNT - 1);
    return c;
}

static void add_joint(rig *r, size_t number)
{
    bool is_right = number > FOREARM;
    size_t left = is_right ? number - SIDE_JOINTS : number;
    size_t parent = joints[left].parent;
    dvec3 place = mirrored(joints[left].place, is_right);
    rig_node *node = APPEND(r->nodes, r->node_count);
    *node = rig_node_make(on_side(parent, is_right));
    dvec3_store(node->translation,
                parent == NO_NODE ? place
                                  : dvec3_sub(place, mirrored(joints[parent].place, is_right)));
    *APPEND(r->deformers->joints, r->deformers->joint_count) =
        (rig_joint){number, transform_move(dvec3_scale(place, -1))};
    animation_channel *swing = add_channel(r->animations, number, PATH_ROTATION);
    for (size_t key = 0; key < KEY_COUNT; key++) {
        double phase = 360 * swing->times[key] / STRIDE_SECONDS + (is_right ? 180 : 0);
        double degrees =
            joints[left].mean +
            joints[left].amplitude * cos((phase + joints[left].lag) * RADIANS_PER_DEGREE);
        swing->values[4 * key] = sin(degrees * RADIANS_PER_DEGREE / 2);
        swing->values[4 * key + 3] = cos(degrees * RADIANS_PER_DEGREE / 2);
    }
}

model shape_walker(const char *name)
{
    model m = model_of_mesh((mesh){.look = material_default(), .is_deformed = true}, name);
    m.meshes->look.color = dvec3_make(1, 1, 1);
    m.meshes->look.gloss = 0.4;
    rig *r = &m.moving;
    deformer *skin = APPEND(r->deformers, r->deformer_count);
    for (const limb *l = limbs; l < limbs + COUNT_OF(limbs); l++)
        for (int side = 0; side < (l->start_joint >= THIGH ? 2 : 1); side++)
            add_limb(m.meshes, skin, l, side);
    *APPEND(r->mounts, r->mount_count) = (rig_mount){0, HIPS, transform_identity(), true};
    *APPEND(r->animations, r->animation_count) =
        (animation){format_text("walk"), .duration = STRIDE_SECONDS};
    for (size_t joint = 0; joint < JOINT_COUNT; joint++)
        add_joint(r, joint);
    /* The hips are lowest when the legs are farthest apart. */
    animation_channel *bob = add_channel(r->animations, HIPS, PATH_TRANSLATION);
    for (size_t key = 0; key < KEY_COUNT; key++)
        bob->values[3 * key + 1] =
            joints[HIPS].place.y - 0.02 - 0.02 * cos(4 * M_PI * bob->times[key] / STRIDE_SECONDS);
    m.needs_pose = true;
    return m;
}
