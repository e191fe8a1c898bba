/* Takes a group of packets down the BVH once, with a list of the samples whose beams meet
 * each box. A leaf thus costs only for the few samples that it is in front of. One that is in
 * front of many goes back to the regions, which do not cost by the sample. */
#include "cpu/beams/state.h"
#include "geometry/light/estimates.h"

#define WHOLE_GROUP UINT32_MAX

/* To each sample, from all of the packet group or from one point. */
typedef struct beams {
    beam_start start;
    uint32_t point;
    float upper[3][SAMPLE_PITCH], lower[3][SAMPLE_PITCH];
} beams;

typedef struct descent {
    packet_group b;
    beam_job job;
    tile *tile;
    shaft_planes planes;
    bool is_by_packet; /* a packet group is one packet, and has no projections */
    beams whole, single;
} descent;

bool beams_are_usable(const cpu_batch *batch)
{
    return ray_space_make(&batch->space).is_usable;
}

/* Keeps the samples whose word has a bit. The words go on with zeros to a multiple of 16. */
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

/* Roughly, the rays of one of the packet group's beams that meet a child of a node. */
AFSM_INLINE float rays_per_beam(const packet_group *b, const bvh_node *node, uint32_t child)
{
    aabb box = child_box(node, child);
    return beam_share(&b->start, &b->space, box.low, box.high) * (float)b->point_count;
}

static void trace_leaf(descent *d, const beams *from, const bvh_node *node, uint32_t child,
                       sample_list *list)
{
    packet_group *b = &d->b;
    if (from->point != WHOLE_GROUP) {
        trace_packet(b, from->point / PACKET_POINTS, 1U << from->point % PACKET_POINTS, node, child,
                     list);
        return;
    }
    float most = min_f(d->is_by_packet ? MOST_PACKET_SAMPLES : MOST_GROUP_SAMPLES,
                       MOST_TRACED_SHARE * (float)b->w->batch->pass->pattern.count);
    if (d->job.fallback && (float)list->count > most &&
        rays_per_beam(b, node, child) > LEAST_RAYS_PER_SAMPLE) {
        regions_defer(d->job.fallback, d->tile,
                      leaf_at(b->w->batch->casters, node->first_child + child));
        return;
    }
    for (uint32_t place = 0; place < b->packet_count && list->count; place++)
        trace_packet(b, place, b->lanes[place], node, child, list);
}

static void trace_node(descent *d, const beams *from, uint32_t level, uint32_t index,
                       const sample_list *list);

static void trace_point(descent *d, uint32_t point, uint32_t level, uint32_t index,
                        const sample_list *list)
{
    const grouped_packet *own = &d->b.points[point / PACKET_POINTS];
    fvec3 start = get_column(own->start[0], PACKET_POINTS, point % PACKET_POINTS);
    fvec3 to_light = get_column(own->to_light[0], PACKET_POINTS, point % PACKET_POINTS);
    beams *single = &d->single;
    single->point = point;
    single->start = beam_start_make((aabb){start, start}, (aabb){to_light, to_light},
                                    d->b.start.error_bound, 0);
    for (const uint32_t *j = list->samples; j < list->samples + list->count; j++) {
        fvec3 direction =
            fvec3_add_scaled(to_light, get_column(d->b.offset[0], SAMPLE_PITCH, *j), 1);
        fvec3 inv_direction = {inv_direction_of(direction.x), inv_direction_of(direction.y),
                               inv_direction_of(direction.z)};
        set_column(single->upper[0], SAMPLE_PITCH, *j, inv_direction);
        set_column(single->lower[0], SAMPLE_PITCH, *j, inv_direction);
    }
    trace_node(d, single, level, index, list);
}

/* Goes on with each point alone, where they are far apart beside the casters. */
AFSM_RARE void split_beams(descent *d, aabb box, uint32_t level, uint32_t index,
                           const sample_list *list)
{
    const packet_group *b = &d->b;
    for (uint32_t place = 0; place < b->packet_count; place++) {
        packet_target target = aim_packet(b, place, box);
        uint16_t meeting[SAMPLE_PITCH];
        uint32_t lanes = 0;
        for (uint32_t i = 0; i < list->count; i++)
            lanes |= meeting[i] = (uint16_t)(rays_in_box(b, &target, list->samples[i]) &
                                             b->seen_by[place][list->samples[i]]);
        memset(meeting + list->count, 0, PADDING * sizeof *meeting);
        for (lanes &= b->lanes[place]; lanes;) {
            uint32_t lane = take_bit(&lanes);
            sample_list own;
            select_samples(list, meeting, lane, &own);
            trace_point(d, place * PACKET_POINTS + lane, level, index, &own);
        }
    }
}

/* Sets a word for each listed sample, of the children that its beam meets. Returns their union. */
AFSM_INLINE uint32_t meet_children(const beams *from, float length, const bvh_node *node,
                                   const sample_list *list, uint16_t *meeting)
{
    beam_target boxes[BVH_WIDTH / SIMD_WIDTH];
    AFSM_UNROLL
    for (size_t v = 0; v < BVH_WIDTH / SIMD_WIDTH; v++) {
        simd3 low = simd3_load(&node->low[0][v * SIMD_WIDTH], BVH_WIDTH);
        simd3 high = simd3_load(&node->high[0][v * SIMD_WIDTH], BVH_WIDTH);
        boxes[v] = beam_target_make(&from->start, low, high);
    }
    uint32_t count = list->count;
    uint32_t any = 0;
    for (uint32_t i = 0; i < count; i++) {
        size_t sample = list->samples[i];
        beam_directions directions = {simd3_set(get_column(from->upper[0], SAMPLE_PITCH, sample)),
                                      simd3_set(get_column(from->lower[0], SAMPLE_PITCH, sample))};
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

/* The children that many samples' beams meet. */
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

AFSM_INLINE uint32_t children_to_trace(const descent *d, uint32_t level, uint32_t index)
{
    const worker *w = d->b.w;
    const bvh_node *node = node_at(w->batch->casters, level, index);
    uint32_t children =
        children_ahead(d->job.walk, node, level, index) & children_in_shaft(node, &d->planes);
    if (d->job.side == LIGHT_SIDE)
        return children & ~children_past_cut(node, d->job.cut);
    return level ? children : children & children_past_cut(node, d->job.cut);
}

static bool has_leaves(const descent *d, uint32_t level, uint32_t index)
{
    uint32_t children = children_to_trace(d, level, index);
    uint32_t first = node_at(d->b.w->batch->casters, level, index)->first_child;
    while (level > 0 && children)
        if (has_leaves(d, level - 1, first + take_bit(&children)))
            return true;
    return children != 0;
}

static void trace_node(descent *d, const beams *from, uint32_t level, uint32_t index,
                       const sample_list *list)
{
    const bvh_node *node = node_at(d->b.w->batch->casters, level, index);
    uint32_t children = children_to_trace(d, level, index);
    if (level > 0 && count_bits(children) == 1 && list->count > FEW_TO_TEST_ONLY_CHILD)
        trace_node(d, from, level - 1, node->first_child + take_bit(&children), list);
    if (!children)
        return;
    uint16_t meeting[SAMPLE_PITCH];
    children &= meet_children(from, d->b.space.length, node, list, meeting);
    if (level == 0 && children && from == &d->whole && !d->is_by_packet)
        children &= cast_projections(
            &d->b, node, children & ~met_by_many(&d->b, node, list, meeting), list, meeting);
    while (children) {
        uint32_t child = take_bit(&children);
        sample_list own;
        select_samples(list, meeting, child, &own);
        if (level == 0)
            trace_leaf(d, from, node, child, &own);
        else if (from == &d->whole &&
                 rays_per_beam(&d->b, node, child) < (d->is_by_packet ? FEW_PACKET_RAYS : FEW_RAYS))
            split_beams(d, child_box(node, child), level - 1, node->first_child + child, &own);
        else
            trace_node(d, from, level - 1, node->first_child + child, &own);
    }
}

static void start_rays(packet_group *b)
{
    const cpu_batch *batch = b->w->batch;
    aabb starts = aabb_empty();
    aabb to_lights = starts;
    fvec3 most = {0};
    for (uint32_t i = 0; i < b->packet_count; i++) {
        grouped_packet *own = &b->points[i];
        float errors[3][PACKET_POINTS];
        for (uint32_t lane = 0; lane < PACKET_POINTS; lane++) {
            ray_start start = ray_start_make(&batch->space, &b->space, batch->tree.space,
                                             packet_position(b->packets[i], lane), batch->roundoff);
            set_column(own->start[0], PACKET_POINTS, lane, start.position);
            set_column(own->to_light[0], PACKET_POINTS, lane, start.to_light);
            set_column(errors[0], PACKET_POINTS, lane,
                       fvec3_make(start.error_bound, start.tolerance, 0));
            own->own_caster[lane] = UINT32_MAX;
        }
        starts = aabb_join(starts, bound_lanes(own->start[0], PACKET_POINTS, b->lanes[i]));
        to_lights = aabb_join(to_lights, bound_lanes(own->to_light[0], PACKET_POINTS, b->lanes[i]));
        most =
            aabb_join((aabb){most, most}, bound_lanes(errors[0], PACKET_POINTS, b->lanes[i])).high;
    }
    b->start = beam_start_make(starts, to_lights, most.x, most.y);
}

static void aim_beams(packet_group *b, beams *whole)
{
    simd span = simd_set(0);
    whole->start = b->start;
    whole->point = WHOLE_GROUP;
    for (uint32_t first = 0; first < b->w->batch->pass->pattern.count; first += SIMD_WIDTH) {
        simd3 offset = simd3_load(&b->offset[0][first], SAMPLE_PITCH);
        beam_directions directions = beam_directions_make(&b->start, offset);
        simd3 reach = beam_reach(&b->start, offset);
        simd3_store(&whole->upper[0][first], SAMPLE_PITCH, directions.upper);
        simd3_store(&whole->lower[0][first], SAMPLE_PITCH, directions.lower);
        simd3_store(&b->reach[0][first], SAMPLE_PITCH, reach);
        span = simd_max(span, simd3_sum_norm(reach) + simd3_sum_norm(offset));
    }
    b->span = simd_highest(span);
}

/* False if the tile has too many packets for one group. */
static bool gather_packets(descent *d, tile *t)
{
    packet_group *b = &d->b;
    if (t->live == 0)
        return true;
    if (t->child)
        return gather_packets(d, &b->w->tiles[t->child]) &&
               gather_packets(d, &b->w->tiles[t->child + 1]);
    packet *pk = tile_packet(b->w, t);
    uint32_t lanes = d->job.side == RECEIVER_SIDE ? pk->live & pk->uncounted : pk->live;
    if (!lanes || b->packet_count >= (d->is_by_packet ? 1 : GROUP_PACKETS))
        return !lanes;
    b->packets[b->packet_count] = pk;
    b->seen_by[b->packet_count] = pk->seen_by;
    b->lanes[b->packet_count++] = lanes;
    b->point_count += count_bits(lanes);
    return true;
}

static void trace_tile(descent *d, tile *t)
{
    packet_group *b = &d->b;
    worker *w = b->w;
    const cpu_batch *batch = w->batch;
    if (t->live == 0)
        return;
    d->planes = shaft_planes_make(w->view, tile_shaft(w, t));
    if (d->job.side == RECEIVER_SIDE) {
        d->planes.normal[5] = d->job.cut->normal;
        d->planes.limit[5] = d->job.cut->limit;
    }
    if (!has_leaves(d, batch->casters->shape.level_count - 1, 0))
        return;
    b->packet_count = b->point_count = 0;
    d->is_by_packet =
        d->job.side == RECEIVER_SIDE || !shaft_suits_projections(w->view, tile_shaft(w, t));
    if (!gather_packets(d, t)) {
        AFSM_ASSERT(t->child);
        trace_tile(d, &w->tiles[t->child]);
        trace_tile(d, &w->tiles[t->child + 1]);
        return;
    }
    if (b->packet_count == 0)
        return;
    start_rays(b);
    aim_beams(b, &d->whole);
    if (!d->is_by_packet)
        start_projections(b);
    uint16_t any_open[PASS_GROUPS] = {0};
    for (uint32_t i = 0; i < b->packet_count; i++) {
        const uint16_t *own = b->packets[i]->open;
        for (size_t run = 0; run < batch->mask_groups; run += RUN_GROUPS)
            RUN_AT(any_open + run) |= RUN_OF(own + run);
        w->tally->rays += (uint64_t)count_bits(b->lanes[i]) * mask_count(own, batch->mask_groups);
    }
    sample_list open;
    open.count =
        mask_list(any_open, mask_groups_in_use(any_open, batch->mask_groups), open.samples);
    d->tile = t;
    trace_node(d, &d->whole, batch->casters->shape.level_count - 1, 0, &open);
    if (d->job.fallback)
        regions_cast_deferred(d->job.fallback, t);
    for (uint32_t i = 0; i < b->packet_count; i++)
        b->packets[i]->has_changed = true;
}

void beams_trace(worker *w, const beam_job *job)
{
    const cpu_batch *batch = w->batch;
    descent d;
    d.b.w = w;
    d.b.space = ray_space_make(&batch->space);
    d.job = *job;
    AFSM_ASSERT(d.b.space.is_usable && batch->casters->shape.level_count > 0);
    split_all_tiles(w);
    for (size_t axis = 0; axis < 3; axis++)
        memcpy(d.b.offset[axis], batch->offsets[axis],
               sizeof(float) * 16 * divide_up(batch->pass->pattern.count, 16));
    trace_tile(&d, &w->tiles[0]);
    refit_tiles(w);
}
