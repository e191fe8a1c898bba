/* Takes a packet group down the BVH once, with a list of the samples whose beams meet each box. A
 * leaf therefore costs time only for the few samples that it is in front of. */
#include "cpu/beams/state.h"
#include "geometry/light/estimates.h"

typedef struct descent {
    packet_group b;
    const bvh_walk *walk;
    const depth_cut *cut;
    regions *fallback;
    bool is_forced; /* a test forces beams: project even the leaves that suit regions */
    tile *tile;
    shaft_planes planes;
    float upper[3][SAMPLE_PITCH], lower[3][SAMPLE_PITCH]; /* each sample's beam_directions */
} descent;

/* Copies the samples whose word has a given bit set. `words` is padded with zeros to a multiple of
 * 16. */
AFSM_INLINE void select_samples(const sample_list *from, const uint16_t *words, uint32_t bit,
                                sample_list *to)
{
    uint32_t count = 0;
    for (uint32_t first = 0, end = from->count; first < end; first += 16) {
        uint32_t chosen = words_sharing(words + first, 1U << bit);
        AFSM_UNROLL
        for (uint32_t at = 0; at < 16; at += SIMD_WIDTH) {
            uint32_t bits = chosen >> at & low_bits(SIMD_WIDTH);
            count +=
                pack_integers(to->samples + count, integers_load(from->samples + first + at), bits);
        }
    }
    to->count = count;
}

/* Estimates how many rays of one beam meet a child of a node. */
AFSM_INLINE float rays_per_beam(const packet_group *b, const bvh_node *node, uint32_t child)
{
    aabb box = child_box(node, child);
    return beam_share(&b->start, b->space.inv_length, box.low, box.high) * (float)b->point_count;
}

/* Sets a word for each listed sample, with a bit for each child that its beam meets. Returns the
 * union of those words. */
AFSM_INLINE uint32_t meet_children(const descent *d, const bvh_node *node, const sample_list *list,
                                   uint16_t *meeting)
{
    beam_target boxes[BVH_WIDTH / SIMD_WIDTH];
    AFSM_UNROLL
    for (size_t v = 0; v < BVH_WIDTH / SIMD_WIDTH; v++) {
        simd3 low = simd3_load(&node->low[0][v * SIMD_WIDTH], BVH_WIDTH);
        simd3 high = simd3_load(&node->high[0][v * SIMD_WIDTH], BVH_WIDTH);
        boxes[v] = beam_target_make(&d->b.start, low, high);
    }
    uint32_t count = list->count;
    /* The slab test needs length >= the exact end of the rays. With u one rounding, inv_length and
     * this division are each off by at most u, so length >= (1 + 16 u)(1 - u)^2 times that end. The
     * other 14 u are a margin for the slab test's own roundings. */
    float length = ROUND_UP(8) / max_f(d->b.space.inv_length, TINY_DIVISOR);
    uint32_t any = 0;
    for (uint32_t i = 0; i < count; i++) {
        size_t sample = list->samples[i];
        beam_directions directions = {simd3_set(get_column(d->upper[0], SAMPLE_PITCH, sample)),
                                      simd3_set(get_column(d->lower[0], SAMPLE_PITCH, sample))};
        uint32_t misses = 0;
        AFSM_UNROLL
        for (uint32_t v = 0; v < BVH_WIDTH / SIMD_WIDTH; v++)
            misses |= simd_bits(beam_misses(&directions, &boxes[v], length)) << v * SIMD_WIDTH;
        meeting[i] = (uint16_t)~misses;
        any |= ~misses;
    }
    memset(meeting + count, 0, PADDING * sizeof *meeting);
    return any;
}

/* The children that so many beams meet, each with so many rays, that regions would be faster. */
AFSM_INLINE uint32_t met_by_many(const packet_group *b, const bvh_node *node,
                                 const sample_list *list, const uint16_t *meeting)
{
    uint32_t most = (uint32_t)max_f(MOST_PROJECTION_SAMPLES,
                                    MOST_TRACED_SHARE * (float)b->w->batch->pass->pattern.count);
    uint32_t many = 0;
    for (uint32_t child = 0; child < BVH_WIDTH && list->count > most; child++) {
        uint32_t count = 0;
        for (uint32_t first = 0; first < list->count; first += 16)
            count += count_bits(words_sharing(meeting + first, 1U << child));
        many |= (uint32_t)(count > most && rays_per_beam(b, node, child) > LEAST_RAYS_PER_SAMPLE)
                << child;
    }
    return many;
}

/* The children that may hold leaves for the beams. `depth` is the node's, and 1 for the root. */
AFSM_INLINE uint32_t children_to_cast(const descent *d, const bvh_node *node, bvh_link link,
                                      uint32_t depth)
{
    return children_ahead(d->walk, link, depth) & children_in_shaft(node, &d->planes) &
           (link_is_leaf(first_link(node)) ? children_on_side(node, d->cut, LIGHT_SIDE)
                                           : ~children_on_side(node, d->cut, RECEIVER_SIDE));
}

/* Whether a subtree holds any leaf for the beams. This is checked before a group is set up. */
static bool has_leaves(const descent *d, bvh_link link, uint32_t depth)
{
    const bvh_node *node = node_at(d->walk->tree, link);
    uint32_t children = children_to_cast(d, node, link, depth);
    bvh_link first = first_link(node);
    while (!link_is_leaf(first) && children)
        if (has_leaves(d, first + take_bit(&children), depth + 1))
            return true;
    return children != 0;
}

static void cast_node(descent *d, bvh_link link, uint32_t depth, const sample_list *list)
{
    AFSM_ASSERT(depth <= BVH_MAX_DEPTH && list->count <= d->b.w->batch->pass->pattern.count);
    const bvh_node *node = node_at(d->walk->tree, link);
    uint32_t children = children_to_cast(d, node, link, depth);
    bvh_link first = first_link(node);
    if (!link_is_leaf(first) && count_bits(children) == 1 && list->count > FEW_TO_TEST_ONLY_CHILD)
        cast_node(d, first + take_bit(&children), depth + 1, list);
    if (!children || !may_go_on(d->b.w->batch, d->b.w->tally))
        return;
    uint16_t meeting[SAMPLE_PITCH];
    children &= meet_children(d, node, list, meeting);
    if (link_is_leaf(first) && children) {
        /* A projection gives no barycentric weights, so every alpha test would need the exact
         * predicate. Cut-outs therefore go to the regions. */
        uint32_t costly =
            d->is_forced ? 0 : node->cutouts | met_by_many(&d->b, node, list, meeting);
        children &= cast_projections(&d->b, node, children & ~costly, list, meeting);
        d->b.w->tally->declined_tiles += d->is_forced && children;
    }
    while (children) {
        uint32_t child = take_bit(&children);
        if (link_is_leaf(first)) {
            regions_defer(d->fallback, d->tile, leaf_at(d->walk->tree, first + child));
            continue;
        }
        sample_list own;
        select_samples(list, meeting, child, &own);
        cast_node(d, first + child, depth + 1, &own);
    }
}

static void start_beams(descent *d)
{
    packet_group *b = &d->b;
    const cpu_batch *batch = b->w->batch;
    b->start = beam_start_empty();
    for (uint32_t i = 0; i < b->packet_count; i++) {
        for (uint32_t lanes = b->lanes[i]; lanes;) {
            uint32_t lane = take_bit(&lanes);
            fan_origin o = fan_origin_make(&batch->space, &b->space, batch->tree.space,
                                           packet_position(b->packets[i], lane), batch->roundoff);
            set_column(b->points[i].start[0], PACKET_POINTS, lane, o.position);
            beam_start_add(&b->start, &o);
        }
    }
    beam_start_finish(&b->start);
    for (uint32_t first = 0; first < batch->pass->pattern.count; first += SIMD_WIDTH) {
        beam_directions directions =
            beam_directions_make(&b->start, simd3_load(&batch->offsets[0][first], PASS_SAMPLES));
        simd3_store(&d->upper[0][first], SAMPLE_PITCH, directions.upper);
        simd3_store(&d->lower[0][first], SAMPLE_PITCH, directions.lower);
    }
    start_projections(b);
}

/* Adds a tile's live packets to the group. Returns false if they do not fit. */
static bool gather_packets(packet_group *b, tile *t)
{
    if (t->live == 0)
        return true;
    if (t->child)
        return gather_packets(b, &b->w->tiles[t->child]) &&
               gather_packets(b, &b->w->tiles[t->child + 1]);
    packet *pk = tile_packet(b->w, t);
    if (!pk->live || b->packet_count == GROUP_PACKETS)
        return !pk->live;
    b->packets[b->packet_count] = pk;
    b->seen_by[b->packet_count] = pk->seen_by;
    b->lanes[b->packet_count++] = pk->live;
    b->point_count += count_bits(pk->live);
    return true;
}

static void cast_on_tile(descent *d, tile *t)
{
    packet_group *b = &d->b;
    worker *w = b->w;
    const cpu_batch *batch = w->batch;
    if (t->live == 0)
        return;
    d->planes = shaft_planes_make(w->view, tile_shaft(w, t));
    if (!has_leaves(d, w->tree->root, 1))
        return;
    b->packet_count = b->point_count = 0;
    if ((t->child && !shaft_suits_projections(w->view, tile_shaft(w, t))) ||
        !gather_packets(b, t)) {
        AFSM_ASSERT(t->child);
        cast_on_tile(d, &w->tiles[t->child]);
        cast_on_tile(d, &w->tiles[t->child + 1]);
        return;
    }
    if (b->packet_count == 0)
        return;
    start_beams(d);
    uint16_t any_open[PASS_GROUPS] = {0};
    for (uint32_t i = 0; i < b->packet_count; i++) {
        const uint16_t *own = b->packets[i]->open;
        for (size_t run = 0; run < batch->mask_groups; run += RUN_GROUPS)
            RUN_AT(any_open + run) |= RUN_OF(own + run);
        w->tally->rays += (uint64_t)count_bits(b->lanes[i]) * mask_count(own, batch->mask_groups);
        b->packets[i]->has_changed = true;
    }
    sample_list open;
    open.count =
        mask_list(any_open, mask_groups_in_use(any_open, batch->mask_groups), open.samples);
    d->tile = t;
    cast_node(d, w->tree->root, 1, &open);
    regions_cast_deferred(d->fallback, t);
}

void beams_cast(worker *w, const bvh_walk *walk, const depth_cut *cut, regions *fallback)
{
    const cpu_batch *batch = w->batch;
    AFSM_ASSERT(w->tree->root != NO_LINK);
    descent d;
    d.b.w = w;
    d.b.space = fan_space_make(&batch->space, batch->tree.space, batch->roundoff,
                               batch->query.max_distance);
    d.walk = walk;
    d.cut = cut;
    d.fallback = fallback;
    d.is_forced = batch->scene->context->forced_strategy == STRATEGY_BEAMS;
    split_all_tiles(w);
    cast_on_tile(&d, &w->tiles[0]);
    refit_tiles(w);
}
