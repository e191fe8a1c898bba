/* Casts the hard shadows of a node's blocks from each of some samples: see
 * geometry/beams/sample_projection.h. */
#include "cpu/beams/state.h"

static void place_leaves(bundle *b, dvec3 anchor)
{
    const caster_space *casters = b->w->frame->tree.space;
    memset(b->boxes, 0, sizeof b->boxes);
    b->spots.points = tile_bounds_empty();
    for (uint32_t i = 0; i < b->leaf_count; i++) {
        float(*placed)[LEAF_POINTS] = b->points[i].placed;
        for (size_t k = 0; k < 3; k++) {
            const double *exact = b->leaves[i]->exact[b->axes[k]];
            const double from[3] = {anchor.x, anchor.y, anchor.z};
            double scale = casters->scale * (k == 2 ? b->turned.rise : 1);
            for (size_t lane = 0; lane < LEAF_POINTS; lane++)
                placed[k][lane] = (float)((exact[lane] - from[b->axes[k]]) * scale);
        }
        tile_bounds box = bound_lanes(placed[0], LEAF_POINTS, b->lanes[i]);
        fvec3 half = fvec3_scale(fvec3_sub(box.high, box.low), 0.5F);
        set_column(b->boxes[0][0], BUNDLE_LEAVES, i, fvec3_add_scaled(box.low, half, 1));
        set_column(b->boxes[1][0], BUNDLE_LEAVES, i, half);
        b->spots.points = tile_bounds_join(b->spots.points, box);
    }
}

void start_spots(bundle *b)
{
    const cpu_frame *frame = b->w->frame;
    b->turned = spot_frame_make(&frame->space, frame->tree.space, b->start.starts);
    for (uint32_t k = 0; k < 3; k++)
        b->axes[k] = (b->turned.axis + 1 + k) % 3;
    place_leaves(b, b->turned.origin);
    fvec3 to_light = b->turned.to_light;
    wide steepest = wide_set(0);
    wide lowest = wide_set(FAR_AWAY);
    for (uint32_t first = 0; first < frame->pass->pattern.count; first += WIDE) {
        wide3 way = {wide_load(&b->offset[b->axes[0]][first]) + to_light.x,
                     wide_load(&b->offset[b->axes[1]][first]) + to_light.y,
                     wide_load(&b->offset[b->axes[2]][first]) * b->turned.rise + to_light.z};
        wide_mask is_usable;
        spot s = spot_make(&b->turned, &b->spots.points, way, b->space.weight, &is_usable);
        wide3_store(&b->projections[0][first], SAMPLE_PITCH,
                    wide3_make(s.slope[0], s.slope[1],
                               wide_select(is_usable, s.closeness, wide_set(INFINITY))));
        steepest = wide_select(
            is_usable, wide_max3(steepest, wide_abs(s.slope[0]), wide_abs(s.slope[1])), steepest);
        lowest = wide_select(is_usable, wide_min(lowest, way.z), lowest);
    }
    b->spots = spot_space_make(&b->turned, &frame->space.light, b->spots.points,
                               wide_highest(steepest), wide_lowest(lowest), b->start.tolerance);
}

/* The points in a shadow's bounds. */
typedef struct spot_points {
    float x[BUNDLE_POINTS + PADDING], y[BUNDLE_POINTS + PADDING];
    uint32_t numbers[BUNDLE_POINTS + PADDING];
} spot_points;

AFSM_INLINE uint32_t find_points(const bundle *b, const spot *s, size_t sample, const wide *low,
                                 const wide *high, spot_points *found)
{
    uint32_t leaves = 0;
    for (uint32_t first = 0; first < b->leaf_count; first += WIDE) {
        wide3 centre = wide3_load(&b->boxes[0][0][first], BUNDLE_LEAVES);
        wide3 half = wide3_load(&b->boxes[1][0][first], BUNDLE_LEAVES);
        leaves |=
            (lanes_left(b->leaf_count - first) &
             ~wide_bits(spot_misses_box(s, 0, centre.x, half.x, centre.z, half.z, low[0], high[0]) |
                        spot_misses_box(s, 1, centre.y, half.y, centre.z, half.z, low[1], high[1])))
            << first;
    }
    uint32_t count = 0;
    while (leaves) {
        uint32_t place = take_bit(&leaves);
        uint32_t open = b->seen_by[place][sample] & b->lanes[place];
        AFSM_UNROLL
        for (uint32_t at = 0; at < LEAF_POINTS; at += WIDE) {
            wide x;
            wide y;
            spot_project(s, wide3_load(&b->points[place].placed[0][at], LEAF_POINTS), &x, &y);
            uint32_t lanes = open >> at & wide_bits(spot_bounds_hold(low, high, x, y));
            wide_packing packing = wide_packing_make(lanes);
            wide_store(found->x + count, wide_pack(x, packing));
            wide_store(found->y + count, wide_pack(y, packing));
            integers_store(found->numbers + count,
                           (wide_integer)wide_pack(
                               (wide)(wide_lane_integers() + (place * LEAF_POINTS + at)), packing));
            count += count_bits(lanes);
        }
    }
    return count;
}

#define NODE_VECTORS (TREE_FAN / WIDE)

/* The blocks of a node, each put in place when a point first falls in its box's shadow. */
typedef struct spot_node {
    const caster_block *blocks;
    spot_errors errors;
    uint32_t placed_blocks;
    spot_box boxes[NODE_VECTORS];
    spot_block placed[TREE_FAN][NODE_VECTORS];
} spot_node;

/* From the rows of a block or node to the spot_space's. */
AFSM_INLINE wide3 place_rows(const bundle *b, const float (*rows)[TREE_FAN], size_t first)
{
    return wide3_make(wide_load(&rows[b->axes[0]][first]) - b->turned.anchor.x,
                      wide_load(&rows[b->axes[1]][first]) - b->turned.anchor.y,
                      wide_fma(wide_load(&rows[b->axes[2]][first]), wide_set(b->turned.rise),
                               wide_set(-b->turned.anchor.z)));
}

/* Returns those of some children that are past the points. */
static uint32_t start_node(const bundle *b, const tree_node *node, uint32_t children, spot_node *n)
{
    uint32_t past = 0;
    wide distance = wide_set(0);
    for (uint32_t v = 0; v < NODE_VECTORS; v++) {
        wide3 low = place_rows(b, node->low, (size_t)v * WIDE);
        wide3 high = place_rows(b, node->high, (size_t)v * WIDE);
        n->boxes[v] = spot_box_make(low, high);
        wide_mask is_past = wide_less(wide_set(b->spots.points.high.z + 4 * b->start.slack),
                                      wide_min(low.z, high.z)) &
                            wide_mask_from_bits(children >> v * WIDE & low_bits(WIDE));
        distance = wide_select(
            is_past, wide_max3(distance, wide3_max_norm(low), wide3_max_norm(high)), distance);
        past |= wide_bits(is_past) << v * WIDE;
    }
    n->blocks = block_at(b->w->frame->casters, node->first_child);
    n->errors = spot_errors_make(&b->spots, wide_highest(distance));
    n->placed_blocks = 0;
    return past;
}

static void place_block(const bundle *b, spot_node *n, uint32_t child)
{
    const spot_box *box = &n->boxes[child / WIDE];
    float gap = box->centre.z[child % WIDE] - box->half.z[child % WIDE] - b->spots.points.high.z;
    for (size_t v = 0; v < NODE_VECTORS; v++) {
        spot_block *placed = &n->placed[child][v];
        AFSM_UNROLL
        for (int i = 0; i < 3; i++)
            placed->corner[i] = place_rows(b, n->blocks[child].corner[i], v * WIDE);
        spot_block_finish(placed, &b->spots, &n->errors, gap, (float)b->w->frame->roundoff);
    }
    n->placed_blocks |= 1U << child;
}

/* A point is given by its place in `found`. */
AFSM_INLINE void test_points(bundle *b, const caster_block *block, uint32_t first,
                             const spot_edges *edges, uint32_t sample, const spot_points *found,
                             const uint32_t *places, uint32_t count)
{
    wide too_far = -edges->error;
    for (const uint32_t *i = places; i < places + count; i++) {
        wide depth = spot_depth(edges, wide_set(found->x[*i]), wide_set(found->y[*i]));
        uint32_t point = found->numbers[*i];
        uint16_t *seen_by = &b->seen_by[point / LEAF_POINTS][sample];
        uint32_t is_blocked = wide_bits(wide_less(edges->enough, depth)) != 0;
        uint32_t near = wide_bits(wide_less(too_far, depth));
        if (__builtin_expect((near != 0) != is_blocked, 0))
            is_blocked = (*seen_by >> point % LEAF_POINTS & 1) &&
                         is_blocked_exactly(b, block, near << first, point, sample);
        *seen_by &= (uint16_t) ~(is_blocked << point % LEAF_POINTS);
    }
}

/* Returns those of the children that it has dealt with. */
AFSM_INLINE uint32_t cast_spot(bundle *b, spot_node *n, uint32_t children, uint32_t sample)
{
    const spot s = {{wide_set(b->projections[0][sample]), wide_set(b->projections[1][sample])},
                    wide_set(b->projections[2][sample])};
    spot_bounds bounds[NODE_VECTORS];
    wide ends[4] = {wide_set(FAR_AWAY), wide_set(FAR_AWAY), wide_set(FAR_AWAY), wide_set(FAR_AWAY)};
    uint32_t usable = 0;
    AFSM_UNROLL
    for (uint32_t v = 0; v < NODE_VECTORS; v++) {
        bounds[v] = spot_bounds_make(&b->spots, &n->errors, &s, &n->boxes[v]);
        wide_mask is_cast =
            bounds[v].is_usable & wide_mask_from_bits(children >> v * WIDE & low_bits(WIDE));
        usable |= wide_bits(is_cast) << v * WIDE;
        AFSM_UNROLL
        for (int i = 0; i < 4; i++)
            ends[i] = wide_select(
                is_cast, wide_min(ends[i], i < 2 ? bounds[v].low[i] : -bounds[v].high[i - 2]),
                ends[i]);
    }
    if (!usable)
        return 0;
    float all[4];
    wide_lowest_of_4(ends[0], ends[1], ends[2], ends[3], all);
    spot_points found;
    uint32_t count = find_points(b, &s, sample, (const wide[]){wide_set(all[0]), wide_set(all[1])},
                                 (const wide[]){wide_set(-all[2]), wide_set(-all[3])}, &found);
    wide_store(found.x + count, wide_set(INFINITY));
    for (uint32_t left = count ? usable : 0; left;) {
        uint32_t child = take_bit(&left);
        const spot_bounds *own = &bounds[child / WIDE];
        uint32_t lane = child % WIDE;
        const wide low[2] = {wide_lane(&own->low[0], lane), wide_lane(&own->low[1], lane)};
        const wide high[2] = {wide_lane(&own->high[0], lane), wide_lane(&own->high[1], lane)};
        uint32_t places[BUNDLE_POINTS + PADDING];
        uint32_t inside = 0;
        for (uint32_t i = 0; i < count; i += WIDE) {
            uint32_t lanes = wide_bits(
                spot_bounds_hold(low, high, wide_load(found.x + i), wide_load(found.y + i)));
            integers_store(places + inside,
                           (wide_integer)wide_pack((wide)(wide_lane_integers() + i),
                                                   wide_packing_make(lanes)));
            inside += count_bits(lanes);
        }
        if (inside == 0)
            continue;
        if (!(n->placed_blocks >> child & 1))
            place_block(b, n, child);
        for (uint32_t v = 0; v * WIDE < (WIDE < TREE_FAN ? n->blocks[child].count : 1); v++) {
            spot_edges edges =
                spot_edges_make(&s, &n->placed[child][v], wide_lane(&own->error, lane),
                                wide_lane(&own->shrinking, lane));
            test_points(b, &n->blocks[child], v * WIDE, &edges, sample, &found, places, inside);
        }
    }
    return usable;
}

uint32_t cast_spots(bundle *b, const tree_node *node, uint32_t children, const sample_list *list,
                    uint16_t *meeting)
{
    spot_node n;
    children = start_node(b, node, children, &n);
    uint32_t left = 0;
    for (uint32_t i = 0; i < list->count; i++) {
        if (meeting[i] & children)
            meeting[i] &= (uint16_t)~cast_spot(b, &n, meeting[i] & children, list->samples[i]);
        left |= meeting[i];
    }
    return left;
}
