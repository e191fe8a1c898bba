/* A triangle set on the CPU: its casters, and their BVH. */
#ifndef AFSM_CPU_BVH_STATE_H
#define AFSM_CPU_BVH_STATE_H

#include "core/scene/scene.h"
#include "geometry/silhouettes/normal_cones.h"
#include <stdatomic.h>

/* The other leaves that a leaf's casters have neighbours in, each plus 1. */
#define MOST_LINKS 15U

typedef struct leaf_links {
    uint32_t leaves[MOST_LINKS];
    uint16_t count;      /* may be more than fit */
    uint16_t has_border; /* an edge without a neighbour */
} leaf_links;

typedef struct cpu_casters {
    bvh_shape shape;
    caster_space space;
    buffer order;                 /* uint32_t: each caster's triangle */
    buffer casters;               /* caster */
    buffer textures;              /* caster_texture */
    buffer leaves;                /* bvh_leaf */
    buffer nodes;                 /* bvh_node: the tree's, and then as many for the outliers */
    buffer cones;                 /* node_cones */
    buffer links;                 /* leaf_links */
    double sorted_spread;         /* how loose the leaves were when they were last sorted */
    atomic_bool has_new_outliers; /* since then */
} cpu_casters;

afsm_status afsm_cpu_build_bvh(triangle_set *set);
void afsm_cpu_release_bvh(triangle_set *set);
caster_space afsm_cpu_fit_caster_space(const triangle_set *set);

#endif
