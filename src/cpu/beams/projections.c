/* Casts the hard shadows of a node's leaves from each of some samples: see
 * geometry/beams/sample_projection.h. */
#include "cpu/beams/state.h"

/* Moves the group's points into the projection frame, whose origin is `anchor`, and bounds them. */
static void place_packets(packet_group *b, dvec3 anchor)
{
    const caster_space *casters = b->w->batch->tree.space;
    memset(b->boxes, 0, sizeof b->boxes);
    b->projection.points = aabb_empty();
    for (uint32_t i = 0; i < b->packet_count; i++) {
        float(*placed)[PACKET_POINTS] = b->points[i].placed;
        for (size_t k = 0; k < 3; k++) {
            const double *exact = b->packets[i]->exact[b->axes[k]];
            const double from[3] = {anchor.x, anchor.y, anchor.z};
            double scale = casters->scale * (k == 2 ? b->frame.rise : 1);
            for (size_t lane = 0; lane < PACKET_POINTS; lane++)
                placed[k][lane] = (float)((exact[lane] - from[b->axes[k]]) * scale);
        }
        aabb box = bound_lanes(placed[0], PACKET_POINTS, b->lanes[i]);
        fvec3 half = fvec3_scale(fvec3_sub(box.high, box.low), 0.5F);
        set_column(b->boxes[0][0], GROUP_PACKETS, i, fvec3_add_scaled(box.low, half, 1));
        set_column(b->boxes[1][0], GROUP_PACKETS, i, half);
        b->projection.points = aabb_join(b->projection.points, box);
    }
}

void start_projections(packet_group *b)
{
    AFSM_ASSERT(b->packet_count > 0 && b->packet_count <= GROUP_PACKETS);
    const cpu_batch *batch = b->w->batch;
    b->frame = projection_frame_make(&batch->space, batch->tree.space, b->start.starts);
    for (uint32_t k = 0; k < 3; k++)
        b->axes[k] = (b->frame.axis + 1 + k) % 3;
    place_packets(b, b->frame.origin);
    fvec3 to_light = b->frame.to_light;
    simd steepest = simd_set(0);
    simd lowest = simd_set(FAR_AWAY);
    for (uint32_t first = 0; first < batch->pass->pattern.count; first += SIMD_WIDTH) {
        simd3 direction = {simd_load(&batch->offsets[b->axes[0]][first]) + to_light.x,
                           simd_load(&batch->offsets[b->axes[1]][first]) + to_light.y,
                           simd_load(&batch->offsets[b->axes[2]][first]) * b->frame.rise +
                               to_light.z};
        simd_mask is_usable;
        sample_projection s = sample_projection_make(&b->frame, &b->projection.points, direction,
                                                     b->space.inv_length, &is_usable);
        simd3_store(&b->projections[0][first], SAMPLE_PITCH,
                    simd3_make(s.slope[0], s.slope[1],
                               simd_select(is_usable, s.closeness, simd_set(INFINITY))));
        steepest = simd_select(
            is_usable, simd_max3(steepest, simd_abs(s.slope[0]), simd_abs(s.slope[1])), steepest);
        lowest = simd_select(is_usable, simd_min(lowest, direction.z), lowest);
    }
    b->projection =
        projection_space_make(&b->frame, &batch->space.light, b->projection.points,
                              simd_highest(steepest), simd_lowest(lowest), b->start.tolerance);
}

/* The projected points that lie within the bounds of a shadow. A point's number is its packet's
 * index in the group times PACKET_POINTS, plus its lane. */
typedef struct projection_points {
    float x[GROUP_POINTS + PADDING], y[GROUP_POINTS + PADDING];
    uint32_t numbers[GROUP_POINTS + PADDING];
} projection_points;

/* Lists the points that still see the sample, and project between `low` and `high`. */
AFSM_INLINE uint32_t find_points(const packet_group *b, const sample_projection *s, size_t sample,
                                 const simd *low, const simd *high, projection_points *found)
{
    uint32_t packets = 0;
    for (uint32_t first = 0; first < b->packet_count; first += SIMD_WIDTH) {
        simd3 centre = simd3_load(&b->boxes[0][0][first], GROUP_PACKETS);
        simd3 half = simd3_load(&b->boxes[1][0][first], GROUP_PACKETS);
        packets |=
            (lanes_left(b->packet_count - first) &
             ~simd_bits(
                 projection_misses_box(s, 0, centre.x, half.x, centre.z, half.z, low[0], high[0]) |
                 projection_misses_box(s, 1, centre.y, half.y, centre.z, half.z, low[1], high[1])))
            << first;
    }
    uint32_t count = 0;
    while (packets) {
        uint32_t place = take_bit(&packets);
        uint32_t open = b->seen_by[place][sample] & b->lanes[place];
        AFSM_UNROLL
        for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
            simd x;
            simd y;
            project_from_sample(s, simd3_load(&b->points[place].placed[0][at], PACKET_POINTS), &x,
                                &y);
            uint32_t lanes = open >> at & simd_bits(projection_bounds_hold(low, high, x, y));
            simd_packing packing = simd_packing_make(lanes);
            simd_store(found->x + count, simd_pack(x, packing));
            simd_store(found->y + count, simd_pack(y, packing));
            count += pack_integers(found->numbers + count,
                                   simd_lane_integers() + (place * PACKET_POINTS + at), lanes);
        }
    }
    return count;
}

#define NODE_VECTORS (BVH_WIDTH / SIMD_WIDTH)

/* A node of leaves in the projection frame. A leaf's triangles are moved into the frame only when a
 * point first falls in the shadow of its box; placed_leaves has a bit for each such leaf. */
typedef struct projection_node {
    projection_errors errors;
    uint32_t placed_leaves;
    uint32_t leaves_past_range; /* the leaves that may reach beyond some point's max_distance */
    const bvh_node *node;
    uint32_t counts[BVH_WIDTH], cutouts[BVH_WIDTH]; /* copied from each placed leaf */
    projection_box boxes[NODE_VECTORS];
    projection_leaf placed[BVH_WIDTH][NODE_VECTORS];
} projection_node;

/* Loads a vector of a leaf's corners or a node's boxes, and moves it into the projection frame. */
AFSM_INLINE simd3 place_rows(const packet_group *b, const float (*rows)[BVH_WIDTH], size_t first)
{
    return simd3_make(simd_load(&rows[b->axes[0]][first]) - b->frame.anchor.x,
                      simd_load(&rows[b->axes[1]][first]) - b->frame.anchor.y,
                      simd_fma(simd_load(&rows[b->axes[2]][first]), simd_set(b->frame.rise),
                               simd_set(-b->frame.anchor.z)));
}

/* Moves a node's boxes into the frame. Returns those of `children` that lie wholly nearer to the
 * light than all the points, since only those can be projected. */
static uint32_t start_node(const packet_group *b, const bvh_node *node, uint32_t children,
                           projection_node *n)
{
    uint32_t past = 0;
    simd distance = simd_set(0);
    for (uint32_t v = 0; v < NODE_VECTORS; v++) {
        simd3 low = place_rows(b, node->low, (size_t)v * SIMD_WIDTH);
        simd3 high = place_rows(b, node->high, (size_t)v * SIMD_WIDTH);
        n->boxes[v] = projection_box_make(low, high);
        /* With u one rounding and M the points' largest coordinate in caster space, a point's z is
         * off by at most u M. A box's z near the limit is off by u M for the anchor and u M for the
         * difference, and the limit's sum adds u M. So |computed - exact| <= 4 u M for the gap, and
         * error_bound alone is at least 32 u M. */
        simd_mask is_past =
            simd_less(simd_set(b->projection.points.high.z + 4 * b->start.error_bound),
                      simd_min(low.z, high.z)) &
            simd_mask_from_bits(children >> v * SIMD_WIDTH & low_bits(SIMD_WIDTH));
        distance = simd_select(
            is_past, simd_max3(distance, simd3_max_norm(low), simd3_max_norm(high)), distance);
        past |= simd_bits(is_past) << v * SIMD_WIDTH;
    }
    n->errors = projection_errors_make(&b->projection, simd_highest(distance));
    n->placed_leaves = 0;
    n->node = node;
    n->leaves_past_range = 0;
    for (uint32_t at = 0; at < BVH_WIDTH && b->space.range < FAR_AWAY; at += SIMD_WIDTH)
        n->leaves_past_range |= simd_bits(simd_not(boxes_are_within(
                                    b->start.starts, simd3_load(&node->low[0][at], BVH_WIDTH),
                                    simd3_load(&node->high[0][at], BVH_WIDTH), b->space.range)))
                                << at;
    return past;
}

AFSM_INLINE const bvh_leaf *leaf_of(const packet_group *b, const projection_node *n, uint32_t child)
{
    return leaf_at(b->w->tree, first_link(n->node) + child);
}

static void place_in_frame(const packet_group *b, projection_node *n, uint32_t child)
{
    const bvh_leaf *leaf = leaf_of(b, n, child);
    n->counts[child] = leaf->count;
    n->cutouts[child] = leaf->cutouts;
    const projection_box *box = &n->boxes[child / SIMD_WIDTH];
    float gap = box->centre.z[child % SIMD_WIDTH] - box->half.z[child % SIMD_WIDTH] -
                b->projection.points.high.z;
    for (size_t v = 0; v < NODE_VECTORS; v++) {
        projection_leaf *placed = &n->placed[child][v];
        AFSM_UNROLL
        for (int i = 0; i < 3; i++)
            placed->corner[i] = place_rows(b, leaf->corner[i], v * SIMD_WIDTH);
        projection_leaf_finish(placed, &b->projection, &n->errors, gap,
                               (float)b->w->batch->roundoff);
    }
    n->placed_leaves |= 1U << child;
}

/* Asks the hit rule whether any of a leaf's `casters` blocks a ray. `point` is numbered as in
 * projection_points. */
AFSM_RARE bool is_blocked_exactly(packet_group *b, const bvh_leaf *leaf, uint32_t casters,
                                  uint32_t point, uint32_t sample)
{
    const cpu_batch *batch = b->w->batch;
    const light_pass *pass = batch->pass;
    dvec3 p = packet_position(b->packets[point / PACKET_POINTS], point % PACKET_POINTS);
    const hit_rule rule = rule_of(batch, pass);
    while (casters) {
        const world_caster o = world_caster_at(&batch->tree, caster_of(leaf, take_bit(&casters)));
        int side = caster_side(&o.shape, p, batch->roundoff);
        b->w->tally->exact_tests += side != 0;
        if (hit_blocks(&rule, &o, p, side, pass->sample[sample]))
            return true;
    }
    return false;
}

/* Applies max_distance to the triangles that a point's ray surely crosses (`hits`) and may cross
 * (`near`), by their leaf's box. If the box is not wholly in range, no hit is sure. If it is wholly
 * out of range, nothing is crossed. */
AFSM_RARE void keep_in_range(const packet_group *b, const projection_node *n, uint32_t child,
                             uint32_t point, uint32_t *hits, uint32_t *near)
{
    fvec3 p =
        get_column(b->points[point / PACKET_POINTS].start[0], PACKET_POINTS, point % PACKET_POINTS);
    aabb start = widened_box((aabb){p, p}, b->start.error_bound);
    aabb box = child_box(n->node, child);
    *hits =
        simd_bits(boxes_are_within(start, simd3_set(box.low), simd3_set(box.high), b->space.range))
            ? *hits
            : 0;
    *near =
        simd_bits(boxes_are_beyond(start, simd3_set(box.low), simd3_set(box.high), b->space.range))
            ? 0
            : *near;
}

/* Tests some points against one vector of a leaf's triangles. `places` are indices into `found`. */
AFSM_INLINE void test_points(packet_group *b, const projection_node *n, uint32_t child,
                             uint32_t first, const projection_edges *edges, uint32_t sample,
                             const projection_points *found, const uint32_t *places, uint32_t count)
{
    simd too_far = -edges->error;
    uint32_t solid = ~n->cutouts[child] >> first;
    uint32_t needs_range = -(n->leaves_past_range >> child & 1);
    for (const uint32_t *i = places; i < places + count; i++) {
        simd depth = projection_depth(edges, simd_set(found->x[*i]), simd_set(found->y[*i]));
        uint32_t point = found->numbers[*i];
        uint16_t *seen_by = &b->seen_by[point / PACKET_POINTS][sample];
        uint32_t hits = solid & simd_bits(simd_less(edges->enough, depth));
        uint32_t near = simd_bits(simd_less(too_far, depth));
        if (near & needs_range) {
            uint32_t kept[2] = {hits, near};
            keep_in_range(b, n, child, point, &kept[0], &kept[1]);
            hits = kept[0];
            near = kept[1];
        }
        uint32_t is_blocked = hits != 0;
        if (__builtin_expect((near != 0) != is_blocked, 0))
            is_blocked = (*seen_by >> point % PACKET_POINTS & 1) &&
                         is_blocked_exactly(b, leaf_of(b, n, child), near << first, point, sample);
        *seen_by &= (uint16_t) ~(is_blocked << point % PACKET_POINTS);
    }
}

/* Casts some leaves of a node from one sample. Returns those that could be projected from it. */
AFSM_INLINE uint32_t cast_projection(packet_group *b, projection_node *n, uint32_t children,
                                     uint32_t sample)
{
    const sample_projection s = {
        {simd_set(b->projections[0][sample]), simd_set(b->projections[1][sample])},
        simd_set(b->projections[2][sample])};
    projection_bounds bounds[NODE_VECTORS];
    simd ends[4] = {simd_set(FAR_AWAY), simd_set(FAR_AWAY), simd_set(FAR_AWAY), simd_set(FAR_AWAY)};
    uint32_t usable = 0;
    AFSM_UNROLL
    for (uint32_t v = 0; v < NODE_VECTORS; v++) {
        bounds[v] = projection_bounds_make(&b->projection, &n->errors, &s, &n->boxes[v]);
        simd_mask is_cast = bounds[v].is_usable &
                            simd_mask_from_bits(children >> v * SIMD_WIDTH & low_bits(SIMD_WIDTH));
        usable |= simd_bits(is_cast) << v * SIMD_WIDTH;
        AFSM_UNROLL
        for (int i = 0; i < 4; i++)
            ends[i] = simd_select(
                is_cast, simd_min(ends[i], i < 2 ? bounds[v].low[i] : -bounds[v].high[i - 2]),
                ends[i]);
    }
    if (!usable)
        return 0;
    float all[4];
    simd_lowest_of_4(ends[0], ends[1], ends[2], ends[3], all);
    projection_points found;
    uint32_t count = find_points(b, &s, sample, (const simd[]){simd_set(all[0]), simd_set(all[1])},
                                 (const simd[]){simd_set(-all[2]), simd_set(-all[3])}, &found);
    simd_store(found.x + count, simd_set(INFINITY));
    for (uint32_t left = count ? usable : 0; left;) {
        uint32_t child = take_bit(&left);
        const projection_bounds *own = &bounds[child / SIMD_WIDTH];
        uint32_t lane = child % SIMD_WIDTH;
        const simd low[2] = {simd_lane(&own->low[0], lane), simd_lane(&own->low[1], lane)};
        const simd high[2] = {simd_lane(&own->high[0], lane), simd_lane(&own->high[1], lane)};
        uint32_t places[GROUP_POINTS + PADDING];
        uint32_t inside = 0;
        for (uint32_t i = 0; i < count; i += SIMD_WIDTH) {
            uint32_t lanes = simd_bits(
                projection_bounds_hold(low, high, simd_load(found.x + i), simd_load(found.y + i)));
            inside += pack_integers(places + inside, simd_lane_integers() + i, lanes);
        }
        if (inside == 0)
            continue;
        if (!(n->placed_leaves >> child & 1))
            place_in_frame(b, n, child);
        for (uint32_t v = 0; v * SIMD_WIDTH < (SIMD_WIDTH < BVH_WIDTH ? n->counts[child] : 1);
             v++) {
            projection_edges edges =
                projection_edges_make(&s, &n->placed[child][v], simd_lane(&own->error, lane),
                                      simd_lane(&own->shrinking, lane));
            test_points(b, n, child, v * SIMD_WIDTH, &edges, sample, &found, places, inside);
        }
    }
    return usable;
}

uint32_t cast_projections(packet_group *b, const bvh_node *node, uint32_t children,
                          const sample_list *list, uint16_t *meeting)
{
    AFSM_ASSERT(link_is_leaf(first_link(node)));
    projection_node n;
    children = start_node(b, node, children, &n);
    uint32_t left = 0;
    for (uint32_t i = 0; i < list->count; i++) {
        if (meeting[i] & children)
            meeting[i] &=
                (uint16_t)~cast_projection(b, &n, meeting[i] & children, list->samples[i]);
        left |= meeting[i];
    }
    return left;
}
