/* The CPU's data for a triangle set: its casters, and their BVH. */
#ifndef AFSM_CPU_BVH_STATE_H
#define AFSM_CPU_BVH_STATE_H

#include "core/scene/scene.h"
#include "geometry/silhouettes/normal_cones.h"
#include <stdatomic.h>

/* A leaf_links lists the other leaves that share an edge with a leaf, each as its index plus 1. It
 * has room for this many. */
#define MOST_LINKS 15U

typedef struct leaf_links {
    uint32_t leaves[MOST_LINKS];
    uint16_t count;      /* exceeds MOST_LINKS if the list is incomplete */
    uint16_t has_border; /* whether some edge has no neighbour */
} leaf_links;

/* Casters are stored in the order of the leaves, so each leaf's are contiguous. Nodes are stored
 * level by level, from those over the leaves up to the root. Each buffer's comment starts with the
 * type of its elements. */
typedef struct cpu_casters {
    bvh_shape shape;
    caster_space space;
    buffer order;         /* uint32_t: each caster's triangle */
    buffer casters;       /* caster */
    buffer textures;      /* caster_texture: one for each caster, if any is a cut-out */
    buffer leaves;        /* bvh_leaf */
    buffer nodes;         /* bvh_node: the tree, and then a copy that bounds the outliers */
    buffer cones;         /* node_cones: one for each node of leaves */
    buffer links;         /* leaf_links: one for each leaf */
    double sorted_spread; /* what fit_bvh returned after the last rebuild */
    /* Whether a caster has become or ceased to be an outlier since. */
    atomic_bool has_new_outliers;
} cpu_casters;

afsm_status afsm_cpu_build_bvh(triangle_set *set);
void afsm_cpu_release_bvh(triangle_set *set);
caster_space afsm_cpu_fit_caster_space(const triangle_set *set);

#endif
