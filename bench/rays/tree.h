/* The baseline's BVH: binary, by Embree's best builder, with spatial splits. */
#ifndef AFSM_BENCH_RAYS_TREE_H
#define AFSM_BENCH_RAYS_TREE_H

#include "peer.h"
#include "rays/kernel.h"

typedef struct ray_tree {
    ray_node *nodes;
    ray_planes *triangles;
    size_t node_count, triangle_count;
} ray_tree;

/* The caller frees both arrays, even after a failure. */
bool ray_tree_make(const peer *p, const mesh *soup, ray_tree *tree, problem *why);

#endif
