/* A binary BVH by the binned surface area heuristic, for machines without Embree. */
#ifndef AFSM_BENCH_PROBE_SAH_H
#define AFSM_BENCH_PROBE_SAH_H

#include "rays/tree.h"

/* Returns the root, which is the first of an array of nodes that the caller frees. The soup has at
 * least one triangle, and each has an area. */
binary_node *sah_build(const triangle_soup *soup);

typedef struct nearest_hit {
    double t; /* along the ray */
    uint32_t triangle;
} nearest_hit;

/* Replaces `hit` with any nearer one under the node. */
void sah_cast(const binary_node *node, const triangle_soup *soup, dvec3 origin, dvec3 direction,
              nearest_hit *hit);

#endif
