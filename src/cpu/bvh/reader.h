/* One thread's view of a scene's two-level BVH, as a single tree of nodes and leaves in the query's
 * caster space. If the merged BVH is already in that space, it is read in place. Every other node
 * or leaf is placed, that is transformed into that space, when it is first reached. The copies are
 * kept in a direct-mapped cache, so a leaf is placed about once for a tile and its neighbours. */
#ifndef AFSM_CPU_BVH_READER_H
#define AFSM_CPU_BVH_READER_H

#include "geometry/bvh/placing.h"

/* Identifies a node or a leaf. Bits 0-31 are encoded like a node's first_child. Bits 32-63 hold the
 * instance's slot, or one of the two values below. A node's children have consecutive links. */
typedef uint64_t bvh_link;
#define TOP_NODES 0xfffffffdU      /* bits 0-31 number a node of the tree of instances */
#define INSTANCE_ROOTS 0xfffffffeU /* bits 0-31 are a slot; the link is to its BVH's root */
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
    /* What each entry holds, or NO_LINK. */
    bvh_link node_links[CACHED_NODES], leaf_links[CACHED_LEAVES];
    instance_frame frame; /* of the instance in frame_slot, whose node was placed last */
    uint32_t frame_slot;
} placed_cache;

typedef struct bvh_reader {
    const scene_bvh *scene;
    const bvh_node *nodes; /* the merged BVH's nodes and leaves */
    const bvh_leaf *leaves;
    bvh_link in_place; /* links below this are read straight from those arrays */
    bvh_link root;     /* NO_LINK if there is no caster, or all are outliers */
    placed_cache *cache;
} bvh_reader;

/* Empties the cache, which may be NULL if the scene has no shared instances. */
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

/* placing.c. These serve links that are not in place; call the three functions below instead. */
const bvh_node *place_node(const bvh_reader *reader, bvh_link link);
const bvh_leaf *place_leaf(const bvh_reader *reader, bvh_link link);
void prefetch_to_place(const bvh_reader *reader, bvh_link first, uint32_t children);

/* The pointer from node_at is valid until this reader's next node_at, and the one from leaf_at
 * until its next leaf_at, since either may evict a cache entry. */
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
