/* One sample's shadows on one tile: the points are projected, and one walk over the BVH rasterizes
 * each caster over the packets that its footprint reaches. */
#include "cpu/hard/bins.h"
#include "geometry/hard/edge_functions.h"

typedef struct caster_walk {
    _Alignas(64) float projected[HARD_TILE_PACKETS][3][PACKET_POINTS];
    packet_bins bins;
    sample_frame frame;
    hard_worker *w;
    const cpu_casters *casters;
    pass_sample sample;
    packet_set live; /* the packets with a live lane */
    uint32_t pairs;
    uint32_t doubt_count;
    doubt doubts[MOST_DOUBTS + HARD_TILE_PACKETS];
} caster_walk;

AFSM_INLINE void project_packet(caster_walk *c, uint32_t packet, bool is_perspective)
{
    const hard_tile *t = &c->w->tile;
    simd least[FOOTPRINT_SIDES];
    AFSM_UNROLL
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
        simd3 p = frame_position(&c->frame, &t->position[packet][0][at], PACKET_POINTS);
        simd z = p.z;
        if (is_perspective)
            p = simd3_scale(p, simd_fine_reciprocal(frame_weight(&c->frame, z)));
        simd3_store(&c->projected[packet][0][at], PACKET_POINTS, p);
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

static void settle(caster_walk *c)
{
    settle_doubts(c->w, sample_position(c->sample), c->sample.pass->pose.w, c->doubts,
                  c->doubt_count);
    c->doubt_count = 0;
    for (packet_set left = c->live; left;) {
        uint32_t packet = take_bit64(&left);
        c->live &= ~((packet_set)!c->w->tile.live[packet] << packet);
    }
}

AFSM_INLINE edge_functions edge_functions_lane(const edge_functions *all, uint32_t lane)
{
    edge_functions e = {.z = simd_lane(&all->z, lane), .sure = simd_lane(&all->sure, lane)};
    AFSM_UNROLL
    for (int i = 0; i < 4; i++) {
        e.x[i] = simd_lane(&all->x[i], lane);
        e.y[i] = simd_lane(&all->y[i], lane);
        e.offset[i] = simd_lane(&all->offset[i], lane);
    }
    return e;
}

/* A large triangle's footprint says little: this tests its edges against the packets'. */
AFSM_INLINE packet_set packets_inside(const caster_walk *c, const edge_functions *e,
                                      packet_set packets)
{
    packet_set inside = 0;
    for (uint32_t at = 0; at < c->w->tile.packet_count; at += SIMD_WIDTH) {
        footprint points;
        AFSM_UNROLL
        for (int side = 0; side < FOOTPRINT_SIDES; side++)
            points.side[side] = simd_load(&c->bins.side[side][at]);
        inside |= (packet_set)simd_bits(simd_less(simd_set(0), edge_functions_over(e, &points)))
                  << at;
    }
    return packets & inside;
}

AFSM_INLINE void shadow_packets(caster_walk *c, const edge_functions *e, uint32_t sided_caster,
                                packet_set packets)
{
    uint16_t *lanes = c->w->tile.live;
    packet_set darkened = 0;
    doubt *next = c->doubts + c->doubt_count;
    c->pairs += (uint32_t)__builtin_popcountll(packets);
    while (packets) {
        uint32_t packet = take_bit64(&packets);
        uint32_t maybe = 0;
        uint32_t sure = 0;
        AFSM_UNROLL
        for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
            simd least =
                edge_functions_at(e, simd3_load(&c->projected[packet][0][at], PACKET_POINTS));
            maybe |= simd_bits(simd_less(simd_set(0), least)) << at;
            sure |= simd_bits(simd_less(e->sure, least)) << at;
        }
        uint32_t live = lanes[packet] & ~sure;
        lanes[packet] = (uint16_t)live;
        darkened |= (packet_set)!live << packet;
        *next = (doubt){sided_caster, (uint16_t)packet, (uint16_t)(maybe & live)};
        next += (maybe & live) != 0;
    }
    c->live &= ~darkened;
    c->doubt_count = (uint32_t)(next - c->doubts);
}

/* For casters that the sample sees edge-on, or lies on. Returns those that can block it. */
static uint32_t settle_facings(const caster_walk *c, uint32_t first_caster, uint32_t lanes,
                               float *sides)
{
    const cpu_batch *batch = c->w->batch;
    uint32_t facing = 0;
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        const caster *exact = &batch->tree.casters[first_caster + lane];
        int side = caster_has_area(exact) ? sample_side(exact, sample_position(c->sample),
                                                        &c->sample.pass->pose, batch->roundoff)
                                          : 0;
        sides[lane] = (float)side;
        facing |= (uint32_t)(side != 0) << lane;
    }
    return facing;
}

AFSM_INLINE void cast_triangles(caster_walk *c, const bvh_leaf *leaf, uint32_t at,
                                packet_set packets, bool is_perspective)
{
    const sample_frame *f = &c->frame;
    framed_triangle t = frame_triangle(f, &leaf->corner[0][0][at], BVH_WIDTH);
    footprint print = triangle_footprint(f, is_perspective, &t);
    simd_mask is_set = simd_less(simd_abs(simd_load(&leaf->corner[0][0][at])), simd_set(FAR_AWAY));
    uint32_t lanes = bins_reached(&c->bins, &print, is_set);
    if (!lanes)
        return;
    binned_footprints found;
    bins_find(&c->bins, &print, &found);
    packet_set reached[SIMD_WIDTH];
    for (uint32_t left = lanes; left;) {
        uint32_t lane = take_bit(&left);
        reached[lane] = packets & bins_look_up(&c->bins, &found, lane);
        lanes &= ~((uint32_t)!reached[lane] << lane);
    }
    if (!lanes)
        return;

    framed_plane plane = frame_plane(f, &t);
    simd side = plane.facing;
    uint32_t unsure = lanes & ~simd_bits(plane.is_facing_sure);
    if (unsure) {
        float sides[SIMD_WIDTH];
        simd_store(sides, side);
        lanes &= ~unsure | settle_facings(c, leaf->first_caster + at, unsure, sides);
        side = simd_load(sides);
    }
    edge_functions all = edge_functions_make(f, is_perspective, &t, &plane, side);
    footprint tile;
    AFSM_UNROLL
    for (int i = 0; i < FOOTPRINT_SIDES; i++)
        tile.side[i] = simd_set(c->bins.least[i]);
    lanes &= simd_bits(simd_less(simd_set(0), edge_functions_over(&all, &tile)));
    c->w->tile.casters_tested += count_bits(lanes);
    uint32_t is_negative = simd_bits(simd_less(side, simd_set(0)));
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        edge_functions e = edge_functions_lane(&all, lane);
        packet_set covered = reached[lane] & c->live;
        if (__builtin_popcountll(covered) > FEW_COVERED_PACKETS)
            covered = packets_inside(c, &e, covered);
        shadow_packets(c, &e, 2 * (leaf->first_caster + at + lane) + (is_negative >> lane & 1),
                       covered);
        if (c->doubt_count > MOST_DOUBTS)
            settle(c);
    }
}

AFSM_INLINE void cast_leaf(caster_walk *c, const bvh_leaf *leaf, packet_set packets,
                           bool is_perspective)
{
    for (uint32_t at = 0; at < leaf->count; at += SIMD_WIDTH)
        cast_triangles(c, leaf, at, packets, is_perspective);
}

/* A node's children that the walk has yet to enter. */
typedef struct walk_level {
    binned_footprints found[BVH_WIDTH / SIMD_WIDTH];
    packet_set packets;
    uint32_t first_child, children;
} walk_level;

AFSM_INLINE void enter_node(const caster_walk *c, const bvh_node *node, packet_set packets,
                            bool is_perspective, walk_level *level)
{
    uint32_t children = 0;
    for (uint32_t at = 0; at < node->count; at += SIMD_WIDTH) {
        footprint print;
        simd_mask has_part =
            box_footprint(&c->frame, is_perspective, &node->low[0][at], &node->high[0][at],
                          BVH_WIDTH, c->bins.least[FOOTPRINT_Z], &print);
        children |= bins_reached(&c->bins, &print, has_part) << at;
        bins_find(&c->bins, &print, &level->found[at / SIMD_WIDTH]);
    }
    level->packets = packets;
    level->first_child = node->first_child;
    level->children = children;
}

AFSM_INLINE void cast_in_frame(caster_walk *c, bool is_perspective)
{
    for (packet_set left = c->live; left;)
        project_packet(c, take_bit64(&left), is_perspective);
    bins_fill(&c->bins, &c->frame, c->live, c->w->tile.packet_count);

    walk_level levels[BVH_MAX_LEVELS];
    uint32_t top = c->casters->shape.level_count - 1;
    enter_node(c, node_at(c->casters, top, 0), c->live, is_perspective, &levels[top]);
    for (uint32_t depth = top; depth <= top && c->live;) {
        walk_level *level = &levels[depth];
        if (!level->children) {
            depth++;
            continue;
        }
        uint32_t child = take_bit(&level->children);
        packet_set packets =
            level->packets & c->live &
            bins_look_up(&c->bins, &level->found[child / SIMD_WIDTH], child % SIMD_WIDTH);
        if (!packets)
            continue;
        child += level->first_child;
        if (depth == 0) {
            cast_leaf(c, leaf_at(c->casters, child), packets, is_perspective);
        } else {
            depth--;
            enter_node(c, node_at(c->casters, depth, child), packets, is_perspective,
                       &levels[depth]);
        }
    }
}

/* Returns false, having done nothing, if the sample is too near for one frame. */
static bool cast_on_packets(caster_walk *c, packet_set packets, aabb bounds)
{
    const cpu_batch *batch = c->w->batch;
    if (!sample_frame_make(&c->frame, bounds, batch->tree.space, sample_position(c->sample),
                           &c->sample.pass->pose, batch->roundoff))
        return false;
    c->live = packets;
    if (c->frame.inverse_depth > 0)
        cast_in_frame(c, true);
    else
        cast_in_frame(c, false);
    c->live = 0;
    settle(c);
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

static void cast_on_each_lane(caster_walk *c, uint32_t packet)
{
    hard_tile *t = &c->w->tile;
    packet_set alone = (packet_set)1 << packet;
    uint16_t lit = 0;
    for (uint32_t left = t->live[packet]; left;) {
        t->live[packet] = (uint16_t)(1U << take_bit(&left));
        if (!cast_on_packets(c, alone, bound_packets(t, alone, false)))
            cast_lone_rays(c->w, c->sample, packet, false);
        lit |= t->live[packet];
    }
    t->live[packet] = lit;
}

/* Halves the packets, by where a point of each is, until the sample is far enough from them. */
static void cast_on_halves(caster_walk *c, packet_set packets)
{
    const hard_tile *t = &c->w->tile;
    if (!(packets & (packets - 1))) {
        cast_on_each_lane(c, take_bit64(&packets));
        return;
    }
    aabb bounds = bound_packets(t, packets, true);
    size_t axis = aabb_longest_axis(bounds);
    float middle = 0.5F * (fvec3_part(bounds.low, axis) + fvec3_part(bounds.high, axis));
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
    if (!packets || w->batch->casters->shape.level_count == 0)
        return;
    caster_walk c;
    memset(c.bins.side, 0, sizeof c.bins.side);
    c.w = w;
    c.casters = w->batch->casters;
    c.sample = sample;
    c.pairs = c.doubt_count = 0;
    uint32_t casters_before = t->casters_tested;
    if (!cast_on_packets(&c, packets, t->bounds))
        cast_on_halves(&c, packets);
    w->tally->regions += t->casters_tested - casters_before;
    w->tally->pairs += (uint64_t)c.pairs * PACKET_POINTS;
}
