/* The BVH's upper level, over the instances that are not merged: see geometry/bvh/instances.h.
 *
 * The tree's leaves are slots, and each holds at most one instance. Slot 0, MERGED_SLOT, stands for
 * the merged BVH. The others are sorted along a Hilbert curve. The tree is complete, so the digits
 * of a slot's number in base BVH_WIDTH are its path from the root. An edit marks that path, and a
 * commit refits only the marked nodes.
 *
 * A new instance takes a spare slot at the end, and a freed slot stays empty. The slots are sorted
 * again once the spare ones are used up, half of the instances are gone, or the instances have
 * drifted too far from where they were sorted. */
#ifndef AFSM_CORE_SCENE_INSTANCE_TREE_H
#define AFSM_CORE_SCENE_INSTANCE_TREE_H

#include "core/context/context.h"
#include "geometry/bvh/query_space.h"

#ifdef __cplusplus
extern "C" {
#endif

/* While is_sorted is set, either the tree is empty or live < used <= shape.leaf_count, and every
 * instance that is not merged has owners[instance->slot] == instance. */
typedef struct instance_tree {
    bool is_sorted;  /* if not, the other fields are stale, and the next commit rebuilds them */
    bvh_shape shape; /* its leaves are the slots */
    uint32_t used;   /* slots that have been handed out, including MERGED_SLOT */
    uint32_t live;   /* slots that still hold an instance */
    dvec3 origin;    /* the world position that the nodes' boxes are measured from */
    double detail;   /* a typical instance's radius, or 0 if the host knows none */
    double drift, most_drift; /* the sum of afsm_instance_drift, and the sum that forces a sort */

    buffer owners;            /* afsm_instance *: per slot; NULL for an empty one */
    twin_buffer records;      /* bvh_instance: per slot */
    const bvh_instance *view; /* the device's records */
    buffer nodes;             /* bvh_node, in the device's memory */
    buffer changes;           /* uint16_t: per node, a bit for each child that has changed */
    buffer extents;           /* instance_extent: per node on the CPU, without the merged slot */
} instance_tree;

/* These record an instance's creation, its destruction, and a change to a slot's record. They do
 * not allocate, so they cannot fail. afsm_touch_slot ignores NO_SLOT. */
void afsm_take_slot(instance_tree *tree, afsm_instance *instance);
void afsm_free_slot(instance_tree *tree, const afsm_instance *instance);
void afsm_touch_slot(instance_tree *tree, uint32_t slot);

/* How far an instance's origin has moved since it got its slot, by the max norm. It is 0 for an
 * instance that has no slot of its own. */
double afsm_instance_drift(const afsm_instance *instance);

/* Brings the tree up to date. The merged BVH and the shared meshes' BVHs must be current
 * already. */
afsm_status afsm_commit_instance_tree(afsm_scene *scene);
void afsm_release_instance_tree(afsm_context *context, instance_tree *tree);

/* For the CPU: returns the caster space for a query whose points have this bulk. See
 * geometry/bvh/query_space.h. */
caster_space afsm_query_space(const instance_tree *tree, const scene_bvh *scene,
                              const bulk *points);

#ifdef __cplusplus
}
#endif

#endif
