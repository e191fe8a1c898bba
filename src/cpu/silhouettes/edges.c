/* Lists the edges that may be silhouettes for some of a packet's points: step 3 of
 * silhouettes.h. */
#include "cpu/silhouettes/state.h"

/* Whether the leaf and all its neighbours in view show every point the same side. It then has no
 * silhouette edge. */
AFSM_INLINE bool is_within_smooth_sheet(const silhouettes *o, uint32_t index)
{
    uint32_t states = o->marks[index + 1].states;
    const leaf_links *links = (const leaf_links *)o->batch->merged->links.data + index;
    if ((states != ALL_FRONT && states != ALL_BACK) || links->has_border ||
        links->count > MOST_LINKS)
        return false;
    bool differs = false;
    for (uint32_t k = 0; k < links->count; k++) {
        leaf_mark other = o->marks[links->leaves[k]];
        differs |= (other.slot != 0) & (other.states != states);
    }
    return !differs;
}

/* Converts casters' states to their sides. The result is meaningless for CASTER_MIXED. */
AFSM_INLINE simd_integer sides_of_states(simd_integer states)
{
    return (-(states & 1) & FRONT_SIDES) | (-(states >> 1) & BACK_SIDES);
}

/* Appends a leaf's silhouette edges. An edge between two counted casters is listed once, by the
 * caster with the lower number, and with the sides of both. */
static void list_edges(silhouettes *o, uint32_t slot)
{
    uint32_t index = o->leaves[slot].index;
    const bvh_leaf *leaf = merged_leaf(o, index);
    o->cost += COST_OF_EDGES;
    for (uint32_t first = 0; first < (SIMD_WIDTH < BVH_WIDTH ? leaf->count : 1);
         first += SIMD_WIDTH) {
        simd_integer lanes = simd_lane_integers() + first;
        simd_integer own = ((simd_integer){0} + o->marks[index + 1].states) >> 2 * lanes & 3;
        simd_integer others[3];
        uint32_t listed[3];
        AFSM_UNROLL
        for (int i = 0; i < 3; i++) {
            simd_integer links = integers_load(leaf->neighbour[i] + first);
            others[i] =
                simd_gather(&o->marks->states, links / BVH_WIDTH * 2) >> 2 * (links % BVH_WIDTH) &
                3;
            listed[i] = lanes_left(leaf->count - first) &
                        integer_bits((own != 0) & ((own != others[i]) | (own == CASTER_MIXED)) &
                                     ((others[i] == 0) | (lanes + leaf_link(index) < links)));
        }
        if (!(listed[0] | listed[1] | listed[2]))
            continue;
        simd3 corner[3];
        bvh_leaf_corners(leaf, first, corner);
        silhouette_triangle t = silhouette_place(&o->frame, corner);
        simd_integer own_sides = o->leaves[slot].has_sides ? integers_load(o->sides[slot] + first)
                                                           : sides_of_states(own);
        AFSM_UNROLL
        for (int i = 0; i < 3; i++) {
            simd3 a = t.corner[i];
            simd3 b = t.corner[(i + 1) % 3];
            uint32_t kept =
                listed[i] & ~simd_bits(silhouette_misses(&o->frame, a, b, b, t.error_bound));
            if (!kept)
                continue;
            const simd rows[EDGE_ROWS] = {a.x,
                                          a.y,
                                          a.z,
                                          b.x,
                                          b.y,
                                          b.z,
                                          silhouette_seen_error(&o->frame, t.error_bound),
                                          (simd)(lanes + leaf->first_caster),
                                          (simd)((simd_integer){0} + (uint32_t)i),
                                          (simd)own_sides,
                                          (simd)sides_of_states(others[i])};
            simd_packing packing = simd_packing_make(kept);
            AFSM_UNROLL
            for (int row = 0; row < EDGE_ROWS; row++)
                simd_store(&o->edges[row][o->edge_count], simd_pack(rows[row], packing));
            for (uint32_t mixed = kept & integer_bits(others[i] == CASTER_MIXED); mixed;) {
                uint32_t lane = take_bit(&mixed);
                uint32_t link = leaf->neighbour[i][first + lane];
                AFSM_ASSERT(o->marks[link / BVH_WIDTH].slot < o->leaf_count &&
                            o->leaves[o->marks[link / BVH_WIDTH].slot].has_sides);
                memcpy(
                    &o->edges[EDGE_OTHER_SIDES][o->edge_count + count_bits(kept & low_bits(lane))],
                    &o->sides[o->marks[link / BVH_WIDTH].slot][link % BVH_WIDTH], sizeof(uint32_t));
            }
            o->edge_count += count_bits(kept);
            AFSM_ASSERT(o->edge_count <= MOST_EDGES);
        }
    }
}

bool find_silhouettes(silhouettes *o, uint32_t most_edges)
{
    for (uint32_t slot = 1; slot < o->leaf_count && o->lanes; slot++) {
        uint32_t index = o->leaves[slot].index;
        if (o->edge_count > min_u32(most_edges, MOST_EDGES - 3 * BVH_WIDTH))
            return false;
        if (o->marks[index + 1].states && !is_within_smooth_sheet(o, index))
            list_edges(o, slot);
    }
    return true;
}
