/* One thread's view of a scene's BVH: a single tree of nodes and leaves in the query's caster
 * space. What the merged BVH holds in that space is read where it lies. All else is placed when it
 * is first reached, and kept in a cache, so a leaf is placed once for a tile and its neighbours. */
#ifndef AFSM_CPU_BVH_READER_H
#define AFSM_CPU_BVH_READER_H

#include "geometry/bvh/placing.h"

/* Names a node or a leaf. The lower half is as a node's first_child, and the upper half is the
 * instance's slot or one of the two values below. A node's children have consecutive links. */
typedef uint64_t bvh_link;
#define TOP_NODES 0xfffffffdU      /* the lower half is the number of a top node */
#define INSTANCE_ROOTS 0xfffffffeU /* it is a slot, and the node is the root of that slot's BVH */
#define NO_LINK UINT64_MAX

#ifdef AFSM_TINY_THRESHOLDS
#define CACHED_NODES 2U
#define CACHED_LEAVES 2U
#else
#define CACHED_NODES 1024U
#define CACHED_LEAVES 2048U
#endif

typedef struct placed_cache {
    _Alignas(64) bvh_node nodes[CACHED_NODES];
    bvh_leaf leaves[CACHED_LEAVES];
    bvh_link node_links[CACHED_NODES], leaf_links[CACHED_LEAVES]; /* NO_LINK where there is none */
    instance_frame frame; /* of the instance whose node was placed last */
    uint32_t frame_slot;
} placed_cache;

typedef struct bvh_reader {
    const scene_bvh *scene;
    const bvh_node *nodes; /* the merged BVH's, and ... */
    const bvh_leaf *leaves;
    bvh_link in_place; /* ... the links below this are read from those */
    bvh_link root;     /* NO_LINK if the query's floats hold no caster */
    placed_cache *cache;
} bvh_reader;

/* `cache` is needed only if the scene has instances. */
AFSM_INLINE bvh_reader bvh_reader_make(const scene_bvh *scene, placed_cache *cache)
{
    bvh_reader reader = {scene,
                         scene->merged.nodes,
                         scene->merged.leaves,
                         (bvh_link)!scene->space->is_foreign << 32,
                         NO_LINK,
                         cache};
    if (!scene->instances) {
        reader.root =
            scene->merged.shape.level_count ? bvh_node_count(&scene->merged.shape) - 1 : NO_LINK;
        return reader;
    }
    if (!aabb64_is_empty(scene->space->bounds))
        reader.root = (bvh_link)TOP_NODES << 32 | (bvh_node_count(&scene->top) - 1);
    cache->frame_slot = TOP_NODES;
    memset(cache->node_links, 0xff, sizeof cache->node_links);
    memset(cache->leaf_links, 0xff, sizeof cache->leaf_links);
    return reader;
}

AFSM_INLINE bvh_link first_link(const bvh_node *node)
{
    return (bvh_link)node->instance << 32 | node->first_child;
}

AFSM_INLINE bool link_is_leaf(bvh_link link)
{
    return link & LEAF_CHILD;
}

AFSM_INLINE caster_id caster_of(const bvh_leaf *leaf, uint32_t lane)
{
    return (caster_id){leaf->instance, leaf->first_caster + lane};
}

#ifdef SIMD_NAME
#define place_node SIMD_NAME(place_node)
#define place_leaf SIMD_NAME(place_leaf)
#define prefetch_to_place SIMD_NAME(prefetch_to_place)

/* placing.c */
const bvh_node *place_node(const bvh_reader *reader, bvh_link link);
const bvh_leaf *place_leaf(const bvh_reader *reader, bvh_link link);
void prefetch_to_place(const bvh_reader *reader, bvh_link first, uint32_t children);

/* The node holds until the next one is read, and the leaf until the next leaf is. */
AFSM_INLINE const bvh_node *node_at(const bvh_reader *reader, bvh_link link)
{
    AFSM_ASSERT(!link_is_leaf(link));
    return __builtin_expect(link < reader->in_place, 1) ? &reader->nodes[link]
                                                        : place_node(reader, link);
}

AFSM_INLINE const bvh_leaf *leaf_at(const bvh_reader *reader, bvh_link link)
{
    AFSM_ASSERT(link_is_leaf(link));
    return __builtin_expect(link < reader->in_place, 1) ? &reader->leaves[link ^ LEAF_CHILD]
                                                        : place_leaf(reader, link);
}

/* `children` has a bit for each of a node's leaves that is about to be read. */
AFSM_INLINE void prefetch_leaves(const bvh_reader *reader, const bvh_node *node, uint32_t children)
{
    bvh_link first = first_link(node);
    if (__builtin_expect(first >= reader->in_place, 0)) {
        prefetch_to_place(reader, first, children);
        return;
    }
    const bvh_leaf *leaves = &reader->leaves[first ^ LEAF_CHILD];
    for (; children; children &= children - 1) {
        const char *leaf = (const char *)&leaves[lowest_bit(children)];
        AFSM_UNROLL
        for (size_t at = 0; at < offsetof(bvh_leaf, neighbour); at += 64)
            __builtin_prefetch(leaf + at);
        __builtin_prefetch(leaf + offsetof(bvh_leaf, first_caster));
    }
}
#endif

#endif
