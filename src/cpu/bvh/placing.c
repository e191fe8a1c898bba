/* Fills a reader's cache with placed nodes and leaves: see geometry/bvh/placing.h. */
#include "geometry/bvh/placing.h"
#include "cpu/lanes.h"

/* A link's index in the cache. The instance is hashed and the rest is not, so one instance's
 * neighbouring nodes or leaves do not evict each other. */
AFSM_INLINE uint32_t place_in_cache(bvh_link link, uint32_t size)
{
    return ((uint32_t)link + ((uint32_t)(link >> 32) * 2654435761U >> 12)) % size;
}

static void place_top_node(const scene_bvh *scene, const bvh_node *from, bvh_node *to)
{
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane++)
        place_top_box(scene, from, lane, to);
    to->first_child = from->first_child & ~LEAF_CHILD;
    to->instance = from->first_child & LEAF_CHILD ? INSTANCE_ROOTS : TOP_NODES;
}

static void place_mesh_node(const bvh_reader *reader, uint32_t slot, const bvh_node *from,
                            bvh_node *to)
{
    placed_cache *cache = reader->cache;
    if (cache->frame_slot != slot)
        cache->frame = instance_frame_make(&reader->scene->instances[slot], reader->scene->space);
    cache->frame_slot = slot;
    const instance_frame frame = cache->frame;
    AFSM_UNROLL
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane += SIMD_WIDTH)
        place_boxes(&frame, from, lane, to);
    to->first_child = from->first_child;
    to->instance = slot;
}

const bvh_node *place_node(const bvh_reader *reader, bvh_link link)
{
    const scene_bvh *scene = reader->scene;
    uint32_t slot = (uint32_t)(link >> 32);
    uint32_t index = (uint32_t)link;
    if (slot == INSTANCE_ROOTS) {
        AFSM_ASSERT(instance_casts(scene, index) && instance_is_inlier(scene, index));
        return node_at(reader, (bvh_link)index << 32 |
                                   (bvh_node_count(&instance_bvh(scene, index)->shape) - 1));
    }
    uint32_t place = place_in_cache(link, CACHED_NODES);
    bvh_node *to = &reader->cache->nodes[place];
    if (reader->cache->node_links[place] == link)
        return to;
    reader->cache->node_links[place] = link;
    const bvh_node *from =
        slot == TOP_NODES ? &scene->top_nodes[index] : &instance_bvh(scene, slot)->nodes[index];
    if (slot == TOP_NODES)
        place_top_node(scene, from, to);
    else
        place_mesh_node(reader, slot, from, to);
    to->count = from->count;
    to->cutouts = from->cutouts;
    to->is_placed = true;
    return to;
}

void prefetch_to_place(const bvh_reader *reader, bvh_link first, uint32_t children)
{
    const bvh *tree = reader->scene->instances[first >> 32].tree;
    while (children) {
        bvh_link link = first + take_bit(&children);
        if (reader->cache->leaf_links[place_in_cache(link, CACHED_LEAVES)] == link)
            continue;
        const bvh_leaf *from = &tree->leaves[(uint32_t)link ^ LEAF_CHILD];
        const caster *casters = tree->casters + from->first_caster;
        for (const caster *c = casters; c < casters + from->count; c++) {
            __builtin_prefetch(&c->corner[0]);
            __builtin_prefetch(&c->corner[2].z);
        }
    }
}

const bvh_leaf *place_leaf(const bvh_reader *reader, bvh_link link)
{
    AFSM_ASSERT(reader->cache && link >> 32 < TOP_NODES);
    uint32_t place = place_in_cache(link, CACHED_LEAVES);
    bvh_leaf *to = &reader->cache->leaves[place];
    if (reader->cache->leaf_links[place] == link)
        return to;
    reader->cache->leaf_links[place] = link;
    uint32_t slot = (uint32_t)(link >> 32);
    const bvh_instance instance = reader->scene->instances[slot];
    const caster_space space = *reader->scene->space;
    const bvh_leaf *from = &instance.tree->leaves[(uint32_t)link ^ LEAF_CHILD];
    const caster *casters = instance.tree->casters + from->first_caster;
    uint32_t lanes = lanes_to_place(from);
    AFSM_ASSERT(lanes != 0);

    /* The corners are transposed into rows first, so that the transform vectorizes. */
    _Alignas(64) double exact[3][3][BVH_WIDTH];
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
        const caster *c = &casters[lanes >> lane & 1 ? lane : lowest_bit(lanes)];
        AFSM_UNROLL
        for (size_t i = 0; i < 9; i++)
            exact[i / 3][i % 3][lane] = dvec3_component(c->corner[i / 3], i % 3);
    }
    _Alignas(64) float rows[3][3][BVH_WIDTH];
    for (size_t i = 0; i < 3; i++) {
        AFSM_ROLLED
        for (uint32_t lane = 0; lane < BVH_WIDTH; lane++)
            set_column(
                rows[i][0], BVH_WIDTH, lane,
                place_corner(&instance, &space,
                             dvec3_make(exact[i][0][lane], exact[i][1][lane], exact[i][2][lane])));
    }
    AFSM_UNROLL
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane += SIMD_WIDTH) {
        const simd3 corner[3] = {simd3_load(&rows[0][0][lane], BVH_WIDTH),
                                 simd3_load(&rows[1][0][lane], BVH_WIDTH),
                                 simd3_load(&rows[2][0][lane], BVH_WIDTH)};
        simd_mask is_set = simd_mask_from_bits(lanes >> lane & low_bits(SIMD_WIDTH));
        AFSM_UNROLL
        for (int i = 0; i < 3; i++)
            simd3_store(&to->corner[i][0][lane], BVH_WIDTH,
                        simd3_select(is_set, corner[i], simd3_set(fvec3_make(NAN, 0, 0))));
        simd_store(&to->size[lane], simd_select(is_set, placed_size(corner), simd_set(0)));
    }
    to->first_caster = from->first_caster;
    to->count = from->count;
    to->cutouts = from->cutouts;
    to->instance = slot;
    return to;
}
