/* The BVH's upper level, over the instances that are not merged: see geometry/bvh/instances.h.
 *
 * Its slots are sorted along a curve through space, and every run of them is full, so a slot's
 * number is also its path from the root. An edit marks that path, and a commit refits only what is
 * marked. A new instance takes a spare slot at the end. The slots are sorted again once the spare
 * ones are used up, half of the instances are gone, or they have drifted from their places. */
#ifndef AFSM_CORE_SCENE_INSTANCE_TREE_H
#define AFSM_CORE_SCENE_INSTANCE_TREE_H

#include "core/context/context.h"
#include "geometry/bvh/query_space.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct instance_tree {
    bool is_sorted;  /* otherwise nothing below holds, and the next commit makes it all anew */
    bvh_shape shape; /* its leaves are the slots */
    uint32_t used;   /* slots that have been handed out, the merged one included */
    uint32_t live;   /* instances in them */
    dvec3 origin;
    double detail;            /* a typical instance's radius, or 0 if the host knows none */
    double drift, most_drift; /* the sum of afsm_instance_drift, and its limit */

    buffer owners;            /* afsm_instance *: per slot, or NULL */
    twin_buffer records;      /* bvh_instance: per slot */
    const bvh_instance *view; /* the device's records */
    buffer nodes;             /* bvh_node, in the device's memory */
    buffer changes;           /* uint16_t: per node, a bit for each child that has changed */
    buffer extents;           /* instance_extent: per node on the CPU, without the merged slot */
} instance_tree;

/* None of these three allocates, so they cannot fail. The last accepts NO_SLOT. */
void afsm_take_slot(instance_tree *tree, afsm_instance *instance);
void afsm_free_slot(instance_tree *tree, const afsm_instance *instance);
void afsm_touch_slot(instance_tree *tree, uint32_t slot);

/* How far an instance in the tree is from where it was sorted. */
double afsm_instance_drift(const afsm_instance *instance);

/* The BVHs of the merged instances and of the shared meshes are current. */
afsm_status afsm_commit_instance_tree(afsm_scene *scene);
void afsm_release_instance_tree(afsm_context *context, instance_tree *tree);

/* On the CPU: the space of a query whose points have this bulk. */
caster_space afsm_query_space(const instance_tree *tree, const scene_bvh *scene,
                              const bulk *points);

#ifdef __cplusplus
}
#endif

#endif
