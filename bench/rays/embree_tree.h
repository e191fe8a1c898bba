/* Builds the baseline's BVH with Embree's best builder, which has spatial splits. */
#ifndef AFSM_BENCH_RAYS_EMBREE_TREE_H
#define AFSM_BENCH_RAYS_EMBREE_TREE_H

#include "peer.h"
#include "rays/tree.h"

/* After a failure the tree is empty. */
bool ray_tree_by_embree(const peer *p, const triangle_soup *soup, ray_tree *tree, problem *why);

#endif
