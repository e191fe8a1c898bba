/* Lists the points under a leaf, or under each leaf of a node. Where triangles are small beside the
 * packets, those points are few, and testing only them beats testing whole packets. */
#include "cpu/hard/walk.h"

/* Lists the live points within the footprint in one lane of `prints`, and returns their number.
 * `packets` is narrowed to those that have such a point. */
AFSM_INLINE uint32_t list_points(const caster_walk *c, const footprint *prints, uint32_t lane,
                                 bool is_perspective, packet_set *packets, uint32_t *points)
{
    footprint print;
    AFSM_UNROLL
    for (int i = 0; i < FOOTPRINT_SIDES; i++)
        print.side[i] = simd_lane(&prints->side[i], lane);
    print = widen_for_points(&c->frame, print);
    const uint16_t *live = c->w->tile.live;
    packet_set with_points = 0;
    uint32_t count = 0;
    for (packet_set left = *packets; left;) {
        uint32_t packet = take_bit64(&left);
        uint32_t before = count;
        AFSM_UNROLL
        for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
            simd3 p = simd3_make(simd_load(&c->projected[packet][0][at]),
                                 simd_load(&c->projected[packet][1][at]),
                                 simd_load(&c->projected[packet][2 + is_perspective][at]));
            uint32_t inside = simd_bits(holds_points(&print, p, vector_lanes(live[packet], at)));
            count += pack_integers(points + count,
                                   simd_lane_integers() + (packet * PROJECTED_PITCH + at), inside);
        }
        with_points |= (packet_set)(count > before) << packet;
    }
    *packets = with_points;
    return count;
}

void cast_leaf(caster_walk *c, bvh_link leaf, const footprint *prints, uint32_t lane,
               packet_set packets)
{
    if (__builtin_popcountll(packets) > FEW_LEAF_PACKETS) {
        cast_listed(c, leaf_at(c->tree, leaf), packets, NULL, 0, NULL);
        return;
    }
    uint32_t points[FEW_LEAF_PACKETS * PACKET_POINTS + PADDING];
    uint32_t count = list_points(c, prints, lane, c->frame.inverse_depth > 0, &packets, points);
    uint16_t unused = 0;
    if (count)
        cast_listed(c, leaf_at(c->tree, leaf), packets, points, count, &unused);
}

bool cast_leaves(caster_walk *c, const bvh_node *node, const footprint *prints, uint32_t lane,
                 packet_set *packets)
{
    if (__builtin_popcountll(*packets) > FEW_NODE_PACKETS)
        return false;
    bool is_perspective = c->frame.inverse_depth > 0;
    uint32_t points[FEW_NODE_PACKETS * PACKET_POINTS + PADDING];
    uint32_t count = list_points(c, prints, lane, is_perspective, packets, points);
    if (count == 0 || count > FEW_NODE_POINTS)
        return count == 0;

    /* For each listed point, the leaves whose footprints hold it. */
    uint16_t leaves[FEW_NODE_POINTS + PADDING];
    uint32_t reached = 0;
    for (uint32_t at = 0; at < node->count; at += SIMD_WIDTH) {
        footprint print;
        simd_mask has_part =
            box_footprint(&c->frame, is_perspective, &node->low[0][at], &node->high[0][at],
                          BVH_WIDTH, c->bins.least[FOOTPRINT_Z], &print);
        print = widen_for_points(&c->frame, print);
        for (uint32_t i = 0; i < count; i++) {
            uint32_t over = simd_bits(holds_points(
                                &print, listed_point(c, points[i], is_perspective), has_part))
                            << at;
            leaves[i] = (uint16_t)(at ? leaves[i] | over : over);
            reached |= over;
        }
    }
    memset(leaves + count, 0, PADDING * sizeof *leaves);
    prefetch_leaves(c->tree, node, reached);
    while (reached) {
        uint32_t child = take_bit(&reached);
        uint32_t under[FEW_NODE_POINTS + PADDING];
        uint32_t under_count = 0;
        for (uint32_t first = 0; first < count; first += 16) {
            uint32_t chosen = words_sharing(leaves + first, 1U << child);
            AFSM_UNROLL
            for (uint32_t at = 0; at < 16; at += SIMD_WIDTH)
                under_count +=
                    pack_integers(under + under_count,
                                  integers_load(points + first + at) |
                                      (simd_lane_integers() + (first + at)) << POINT_PLACE_SHIFT,
                                  chosen >> at & low_bits(SIMD_WIDTH));
        }
        if (under_count)
            cast_listed(c, leaf_at(c->tree, first_link(node) + child), *packets & c->live, under,
                        under_count, leaves);
    }
    return true;
}
