/* Casts one sample's shadows on one tile: steps 3 and 4 of hard.h. */
#include "cpu/hard/walk.h"

/* Projects a packet's points, and finds the footprint of its live lanes. */
AFSM_INLINE void project_packet(caster_walk *c, uint32_t packet, bool is_perspective)
{
    const hard_tile *t = &c->w->tile;
    simd least[FOOTPRINT_SIDES];
    AFSM_ASSERT(t->live[packet] != 0 && !(t->live[packet] & ~t->lanes[packet]));
    AFSM_UNROLL
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
        simd3 p = frame_position(&c->frame, &t->position[packet][0][at], PACKET_POINTS);
        simd z = p.z;
        if (is_perspective)
            p = simd3_scale(p, simd_fine_reciprocal(frame_weight(&c->frame, z)));
        simd3_store(&c->projected[packet][0][at], PACKET_POINTS, p);
        if (is_perspective)
            simd_store(&c->projected[packet][3][at], z);
        const simd sides[FOOTPRINT_SIDES] = {p.x, p.y, -p.x, -p.y, z};
        simd_mask live = vector_lanes(t->live[packet], at);
        AFSM_UNROLL
        for (int side = 0; side < FOOTPRINT_SIDES; side++) {
            simd value = simd_select(live, sides[side], simd_set(FAR_AWAY));
            least[side] = at ? simd_min(least[side], value) : value;
        }
    }
    float across[FOOTPRINT_SIDES];
    simd_lowest_of_4(least[0], least[1], least[2], least[3], across);
    across[FOOTPRINT_Z] = simd_lowest(least[FOOTPRINT_Z]);
    AFSM_UNROLL
    for (int side = 0; side < FOOTPRINT_SIDES; side++)
        c->bins.side[side][packet] = across[side];
}

/* Finds how high each packet's rays get within max_distance. Where a tile is much deeper than that
 * distance, these cull far more than the frame's one top_z. */
static void find_tops(caster_walk *c)
{
    const hard_tile *t = &c->w->tile;
    const sample_frame *f = &c->frame;
    memset(c->tops, 0, sizeof c->tops);
    for (packet_set left = c->live; left;) {
        uint32_t packet = take_bit64(&left);
        simd highest = simd_set(-FAR_AWAY);
        for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
            simd z = frame_position(f, &t->position[packet][0][at], PACKET_POINTS).z;
            highest = simd_max(highest, simd_select(vector_lanes(t->live[packet], at), z, highest));
        }
        c->tops[packet] = frame_top_over(f, simd_highest(highest));
    }
}

/* An entry of the traversal stack: a node's children that are still to be visited, their
 * footprints, and the packets that the node may cover. */
typedef struct walk_level {
    footprint prints[BVH_WIDTH / SIMD_WIDTH];
    binned_footprints found[BVH_WIDTH / SIMD_WIDTH];
    bvh_link node, first_child;
    packet_set packets;
    uint32_t children;
} walk_level;

AFSM_INLINE void enter_node(const caster_walk *c, bvh_link link, const bvh_node *node,
                            packet_set packets, bool is_perspective, walk_level *level)
{
    uint32_t children = 0;
    for (uint32_t at = 0; at < node->count; at += SIMD_WIDTH) {
        footprint print;
        simd_mask has_part =
            box_footprint(&c->frame, is_perspective, &node->low[0][at], &node->high[0][at],
                          BVH_WIDTH, c->bins.least[FOOTPRINT_Z], &print);
        children |= bins_reached(&c->bins, &print, has_part) << at;
        level->prints[at / SIMD_WIDTH] = print;
        bins_find(&c->bins, &print, &level->found[at / SIMD_WIDTH]);
    }
    level->node = link;
    level->packets = packets;
    level->first_child = first_link(node);
    level->children = children;
}

AFSM_INLINE void cast_in_frame(caster_walk *c, bool is_perspective)
{
    for (packet_set left = c->live; left;)
        project_packet(c, take_bit64(&left), is_perspective);
    bins_fill(&c->bins, &c->frame, c->live, c->w->tile.packet_count);

    bool is_limited = frame_is_limited(&c->frame);
    if (is_limited)
        find_tops(c);

    walk_level levels[BVH_MAX_DEPTH];
    enter_node(c, c->tree->root, node_at(c->tree, c->tree->root), c->live, is_perspective, levels);
    for (uint32_t depth = 1; depth > 0 && c->live;) {
        walk_level *level = &levels[depth - 1];
        if (!level->children) {
            depth--;
            continue;
        }
        uint32_t child = take_bit(&level->children);
        packet_set packets =
            level->packets & c->live &
            bins_look_up(&c->bins, &level->found[child / SIMD_WIDTH], child % SIMD_WIDTH);
        if (is_limited) {
            const bvh_node *parent = node_at(c->tree, level->node);
            packets &= packets_rising_to(c, box_bottom(&c->frame, &parent->low[0][child],
                                                       &parent->high[0][child], BVH_WIDTH));
        }
        if (!packets)
            continue;
        bvh_link link = level->first_child + child;
        const footprint *prints = &level->prints[child / SIMD_WIDTH];
        if (link_is_leaf(link)) {
            cast_leaf(c, link, prints, child % SIMD_WIDTH, packets);
            continue;
        }
        AFSM_ASSERT(depth < BVH_MAX_DEPTH);
        const bvh_node *node = node_at(c->tree, link);
        if (!link_is_leaf(first_link(node)) ||
            !cast_leaves(c, node, prints, child % SIMD_WIDTH, &packets))
            enter_node(c, link, node, packets, is_perspective, &levels[depth++]);
    }
}

/* Casts the sample on some packets in one frame. Returns false, having cast nothing, if the sample
 * is too near to them for that. */
static bool cast_on_packets(caster_walk *c, packet_set packets, aabb bounds)
{
    AFSM_ASSERT(packets != 0 && c->doubt_count == 0);
    const cpu_batch *batch = c->w->batch;
    if (!sample_frame_make(&c->frame, bounds, batch->tree.space, sample_position(c->sample),
                           &c->sample.pass->pose, batch->roundoff, batch->query.max_distance))
        return false;
    c->live = packets;
    if (c->frame.inverse_depth > 0)
        cast_in_frame(c, true);
    else
        cast_in_frame(c, false);
    c->live = 0;
    settle_walk(c);
    return true;
}

static aabb bound_packets(const hard_tile *t, packet_set packets, bool takes_one_lane)
{
    simd_aabb bounds = simd_aabb_empty();
    while (packets) {
        uint32_t packet = take_bit64(&packets);
        uint32_t lanes = takes_one_lane ? 1U << lowest_bit(t->live[packet]) : t->live[packet];
        for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH)
            bounds = simd_aabb_add(bounds, simd3_load(&t->position[packet][0][at], PACKET_POINTS),
                                   vector_lanes(lanes, at));
    }
    return simd_aabb_across(bounds);
}

/* Gives each point of a packet a frame of its own. A point that is too near even for that is traced
 * from doubles. */
static void cast_on_each_lane(caster_walk *c, uint32_t packet)
{
    hard_tile *t = &c->w->tile;
    packet_set alone = (packet_set)1 << packet;
    uint16_t lit = 0;
    for (uint32_t left = t->live[packet]; left;) {
        t->live[packet] = (uint16_t)(1U << take_bit(&left));
        if (!cast_on_packets(c, alone, bound_packets(t, alone, false)))
            cast_lone_rays(c->w, c->sample, packet, SWEEP_INLIERS);
        lit |= t->live[packet];
    }
    t->live[packet] = lit;
}

/* Halves a set of packets, by the position of one point of each, until each part is small enough
 * for a frame. */
static void cast_on_halves(caster_walk *c, packet_set packets)
{
    const hard_tile *t = &c->w->tile;
    if (!(packets & (packets - 1))) {
        cast_on_each_lane(c, take_bit64(&packets));
        return;
    }
    aabb bounds = bound_packets(t, packets, true);
    size_t axis = aabb_longest_axis(bounds);
    float middle = 0.5F * (fvec3_component(bounds.low, axis) + fvec3_component(bounds.high, axis));
    packet_set below = 0;
    for (packet_set left = packets; left;) {
        uint32_t packet = take_bit64(&left);
        below |= (packet_set)(t->position[packet][axis][lowest_bit(t->live[packet])] < middle)
                 << packet;
    }
    below = below ? below : packets & -packets;
    const packet_set halves[2] = {below, packets & ~below};
    for (int i = 0; i < 2; i++)
        if (!cast_on_packets(c, halves[i], bound_packets(t, halves[i], false)))
            cast_on_halves(c, halves[i]);
}

void cast_sample(hard_worker *w, pass_sample sample)
{
    const hard_tile *t = &w->tile;
    packet_set packets = 0;
    for (uint32_t first = 0; first < t->packet_count; first += 16)
        packets |= (packet_set)(words_sharing(t->live + first, UINT16_MAX) &
                                low_bits(min_u32(t->packet_count - first, 16)))
                   << first;
    if (!packets || w->tree->root == NO_LINK)
        return;
    caster_walk c;
    memset(c.bins.side, 0, sizeof c.bins.side);
    c.w = w;
    c.tree = w->tree;
    c.sample = sample;
    c.pairs = c.doubt_count = 0;
    uint32_t casters_before = t->casters_tested;
    if (!cast_on_packets(&c, packets, t->bounds))
        cast_on_halves(&c, packets);
    w->tally->regions += t->casters_tested - casters_before;
    w->tally->pairs += (uint64_t)c.pairs * PACKET_POINTS;
}
