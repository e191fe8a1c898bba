/* Before the regions: counts the dense casters near a tile's points from their silhouettes, as in
 * geometry/silhouettes/silhouette.h. A thread block takes half a leaf, and its threads are in turn boxes,
 * casters, and pairs of an edge and a point. A caster looks at its neighbours itself, so nothing is
 * marked.
 *
 * A block that finds too many edges, or meets a sign of zero, leaves its points to rays. Where many
 * do, their root tile goes the usual way. */
#include "batch.cuh"
#include "geometry/silhouettes/silhouette.h"

namespace afsm_gpu
{
namespace
{

constexpr unsigned POINTS = 16;
constexpr unsigned MOST_NODES = 2 * BLOCK;
constexpr unsigned ANGLE_BINS = BLOCK;
/* Regions do better where each block in view has more edges than this. */
constexpr unsigned EDGES_PER_BLOCK = 4;
constexpr unsigned SPARE_EDGES = 256;

struct Edge {
    uint32_t caster_and_corner;
    uint32_t own_sides, other_sides; /* a word of the points on side 1, then one for side -1 */
};

struct Shared {
    outline_frame frame;
    shaft_planes planes;
    outline_eye eyes[POINTS];
    int32_t drifts[POINTS]; /* as sortable_bits */
    uint32_t reference_counts[POINTS];
    uint32_t lanes;
    uint32_t nodes[2][MOST_NODES], node_counts[2];
    uint32_t blocks[BLOCK], block_count, blocks_in_view;
    Edge edges[2 * BLOCK];
    uint32_t edge_count, edges_so_far;
    uint32_t bin_ends[ANGLE_BINS];
    uint16_t sorted[PASS_SAMPLES];
    bool has_failed;
};

struct Outline {
    const Frame &frame;
    Shared &shared;
    uint32_t *counts; /* per sample, 16 bits for each point */
    const uint32_t *entries;
    depth_cut cut;
    bool is_sorted;
    unsigned edges_tested, exact_tests;

    __device__ dvec3 point(uint32_t lane) const
    {
        return frame.point(entries[lane]);
    }
    __device__ dvec3 reference(uint32_t lane) const
    {
        return outline_reference(&shared.frame, shared.eyes[lane].shear[0],
                                 shared.eyes[lane].shear[1]);
    }
    __device__ void slopes(uint32_t lane, uint32_t sample, float *x, float *y) const
    {
        outline_slopes(&shared.eyes[lane],
                       wide3_rotate(shared.frame.rows, frame.sample_offset(sample)), x, y);
    }
    __device__ float angle(uint32_t lane, uint32_t sample) const
    {
        float x = 0;
        float y = 0;
        slopes(lane, sample, &x, &y);
        return outline_angle(x, y);
    }
};

/* The value that every thread reads, before any goes on to change it. */
template <typename T> __device__ T agreed(const T &value)
{
    __syncthreads();
    T read = value;
    __syncthreads();
    return read;
}

/* By the first warp. */
__device__ void start_outline(Outline &o, const Root &root)
{
    const light_space &space = o.frame.setup->space;
    const caster_space *casters = o.frame.casters.space;
    uint32_t lane = lane_number() % POINTS;
    bool is_present = o.entries[lane] != NO_ENTRY;
    dvec3 p = o.point(is_present ? lane : 0);
    outline_frame f = outline_frame_make(&space, casters, &space.views[root.face], o.point(0));
    wide3 position = wide3_set(outline_position(&f, casters, p));
    wide3 to_light = wide3_set(outline_to_light(&f, &space, p));
    float tolerance = ray_tolerance(&space, casters, p, o.frame.roundoff);
    outline_frame_bound(&f, &space.light, warp_bounds(bounds_of(position, true)),
                        warp_bounds(bounds_of(to_light, true)),
                        warp_bounds(bounds_of({tolerance, 0, 0}, true)).high.x);
    Shared &shared = o.shared;
    uint32_t lanes = __ballot_sync(ALL_LANES, is_present) & low_bits(POINTS);
    if (lane_number() < POINTS) {
        shared.eyes[lane] = outline_eye_make(&f, position, to_light);
        shared.drifts[lane] = shared.reference_counts[lane] = 0;
    }
    if (lane_number() == 0) {
        shared.frame = f;
        shared.planes = outline_planes(&f);
        shared.planes.normal[5] = o.cut.normal;
        shared.planes.limit[5] = o.cut.limit;
        shared.lanes = lanes;
        shared.has_failed = !f.is_usable;
        shared.nodes[0][0] = shared.blocks_in_view = shared.edge_count = shared.edges_so_far = 0;
        shared.node_counts[0] = 1;
    }
}

__device__ bool is_in_view(const Outline &o, const tree_node &node, uint32_t lane)
{
    return !shaft_misses_box(&o.shared.planes, wide3_load(&node.low[0][lane], TREE_FAN),
                             wide3_load(&node.high[0][lane], TREE_FAN));
}

/* Returns which list holds the nodes of level 0 that are in view. */
__device__ uint32_t find_nodes(Outline &o)
{
    Shared &shared = o.shared;
    uint32_t list = 0;
    for (uint32_t level = o.frame.casters.shape.level_count - 1; level > 0; level--, list ^= 1) {
        shared.node_counts[list ^ 1] = 0;
        uint32_t count = min(agreed(shared.node_counts[list]), MOST_NODES);
        for (uint32_t i = threadIdx.x; i < count * TREE_FAN; i += BLOCK) {
            uint32_t index = shared.nodes[list][i / TREE_FAN];
            if (!is_in_view(o, o.frame.casters.node(level, index), i % TREE_FAN))
                continue;
            uint32_t place = atomicAdd(&shared.node_counts[list ^ 1], 1);
            if (place < MOST_NODES)
                shared.nodes[list ^ 1][place] = index * TREE_FAN + i % TREE_FAN;
            else
                shared.has_failed = true;
        }
        __syncthreads();
    }
    return list;
}

/* False for a block that has no edge that counts, and that no reference ray meets. */
__device__ bool needs_casters(const Outline &o, uint32_t index, uint32_t lane)
{
    const tree_node &node = o.frame.casters.node(0, index);
    const Surroundings &around = o.frame.casters.surroundings[index];
    wide3 low = wide3_load(&node.low[0][lane], TREE_FAN);
    wide3 high = wide3_load(&node.high[0][lane], TREE_FAN);
    const depth_cut bounds[2] = {outline_reference_bound(&o.shared.frame, 0),
                                 outline_reference_bound(&o.shared.frame, 1)};
    float reach = around.reach[lane];
    fvec3 centre;
    float radius = 0;
    outline_ball(&o.shared.frame, &centre, &radius);
    bool is_front = false;
    bool is_back = false;
    cones_classify(&around.cones, &node, lane, centre, radius + 1e-5F * reach, &is_front, &is_back);
    wide3 wider = {reach, reach, reach};
    return !(is_front || is_back) ||
           !box_is_past_cut(&o.cut, wide3_sub(low, wider), wide3_add(high, wider)) ||
           !(box_is_past_cut(&bounds[0], low, high) || box_is_past_cut(&bounds[1], low, high));
}

/* False for a caster that is not counted. */
__device__ bool place_caster(const Outline &o, uint32_t number, outline_triangle &t)
{
    wide3 corner[3];
    caster_block_corners(&o.frame.casters.blocks[number / TREE_FAN], number % TREE_FAN, corner);
    t = outline_place(&o.shared.frame, corner);
    tile_bounds box =
        tile_bounds_join(tile_bounds_join(bounds_of(corner[0], true), bounds_of(corner[1], true)),
                         bounds_of(corner[2], true));
    return corners_are_set(corner) &&
           box_is_past_cut(&o.cut, wide3_set(box.low), wide3_set(box.high));
}

__device__ uint32_t sides_of(const Outline &o, uint32_t number, const outline_triangle &t)
{
    outline_plane plane = outline_plane_make(&o.shared.frame, &t, float(o.frame.roundoff));
    bool is_front = false;
    bool is_back = false;
    outline_sides(&o.shared.frame, &plane, &is_front, &is_back);
    uint32_t sides = is_front ? o.shared.lanes : is_back ? o.shared.lanes << POINTS : 0;
    for (uint32_t lanes = sides ? 0 : o.shared.lanes; lanes;) {
        uint32_t lane = take_bit(lanes);
        float height = plane.offset - wide3_dot(plane.normal, o.shared.eyes[lane].position);
        int side = fabsf(height) > plane.error ? int(wide_sign(height))
                                               : caster_side(&o.frame.casters.casters[number],
                                                             o.point(lane), o.frame.roundoff);
        sides |= uint32_t(side != 0) << (lane + (side < 0 ? POINTS : 0));
    }
    return sides;
}

__device__ void meet_references(Outline &o, uint32_t number, const outline_triangle &t,
                                uint32_t sides)
{
    for (uint32_t lanes = (sides | sides >> POINTS) & low_bits(POINTS); lanes;) {
        uint32_t lane = take_bit(lanes);
        int side = sides >> lane & 1 ? 1 : -1;
        bool is_hit = false;
        bool is_missed = false;
        reference_classify(&o.shared.frame, &o.shared.eyes[lane], &t, float(side), &is_hit,
                           &is_missed);
        int crossing = is_hit || is_missed
                           ? is_hit - is_missed
                           : reference_crosses(&o.frame.casters.casters[number], o.point(lane),
                                               side, o.reference(lane));
        if (crossing > 0)
            atomicAdd(&o.shared.reference_counts[lane], 1);
        if (crossing == 0)
            o.shared.has_failed = true;
    }
}

__device__ uint32_t angle_bin(float angle)
{
    return uint32_t(wide_clamp(angle * ANGLE_BINS, 0, ANGLE_BINS - 1));
}

/* By the first point's angles; the others' drift from those is measured. */
__device__ void sort_samples(Outline &o)
{
    Shared &shared = o.shared;
    uint32_t count = o.frame.sample_count;
    shared.bin_ends[threadIdx.x] = 0;
    for (uint32_t i = threadIdx.x; i < count * POINTS / 2; i += BLOCK)
        o.counts[i] = 0;
    __syncthreads();
    for (uint32_t j = threadIdx.x; j < count; j += BLOCK) {
        float angle = o.angle(0, j);
        atomicAdd(&shared.bin_ends[angle_bin(angle)], 1);
        for (uint32_t lane = 1; lane < POINTS; lane++) {
            int32_t drift = sortable_bits(fabsf(o.angle(lane, j) - angle));
            if (drift > shared.drifts[lane])
                atomicMax(&shared.drifts[lane], drift);
        }
    }
    __syncthreads();
    for (uint32_t bin = 0, total = 0; bin < ANGLE_BINS && threadIdx.x == 0; bin++) {
        total += shared.bin_ends[bin];
        shared.bin_ends[bin] = total - shared.bin_ends[bin];
    }
    __syncthreads();
    for (uint32_t j = threadIdx.x; j < count; j += BLOCK)
        shared.sorted[atomicAdd(&shared.bin_ends[angle_bin(o.angle(0, j))], 1)] = uint16_t(j);
    __syncthreads();
    o.is_sorted = true;
}

__device__ int side_of_point(uint32_t sides, uint32_t lane)
{
    return int(sides >> lane & 1) - int(sides >> (lane + POINTS) & 1);
}

__device__ void add_wedge(Outline &o, const Edge &edge, uint32_t lane)
{
    Shared &shared = o.shared;
    int weight = side_of_point(edge.own_sides, lane) - side_of_point(edge.other_sides, lane);
    uint32_t number = edge.caster_and_corner / 4;
    uint32_t first = edge.caster_and_corner % 4;
    uint32_t second = first == 2 ? 0 : first + 1;
    const caster_block &block = o.frame.casters.blocks[number / TREE_FAN];
    wide3 corner[3] = {wide3_load(&block.corner[first][0][number % TREE_FAN], TREE_FAN),
                       wide3_load(&block.corner[second][0][number % TREE_FAN], TREE_FAN)};
    corner[2] = corner[1];
    outline_triangle t = outline_place(&shared.frame, corner);
    wide3 a = outline_see(&shared.eyes[lane], t.corner[0]);
    wide3 b = outline_see(&shared.eyes[lane], t.corner[1]);
    float slack = outline_seen_slack(&shared.frame, t.slack);
    if (weight == 0 || edge_is_out_of_view(&shared.frame, a, b, slack))
        return;
    o.edges_tested++;
    const dvec3 *exact = o.frame.casters.casters[number].corner;
    float error = 0;
    float volume = edge_turn(a, b, slack, &error);
    int turn = fabsf(volume) > error
                   ? int(wide_sign(volume))
                   : reference_turn(o.point(lane), exact[first], exact[second], o.reference(lane));
    bool has_zero = turn == 0;
    wedge w = wedge_make(&shared.frame, a, b, slack, float(turn));
    float drift = sorted_float(shared.drifts[lane]) + outline_angle_error(&shared.frame);
    uint32_t bin = angle_bin(w.angles[0] - drift);
    uint32_t end = shared.bin_ends[angle_bin(w.angles[1] + drift)];
    for (uint32_t i = bin ? shared.bin_ends[bin - 1] : 0; i < end && !has_zero; i++) {
        uint32_t sample = shared.sorted[i];
        float x = 0;
        float y = 0;
        o.slopes(lane, sample, &x, &y);
        float depth = wedge_depth(&w, x, y);
        int holds = int(wide_sign(depth));
        if (!(fabsf(depth) > 1)) {
            holds = wedge_holds(o.point(lane), exact[first], exact[second], turn, o.reference(lane),
                                o.frame.pass->sample[sample], o.frame.pass->pose.weight);
            has_zero = holds == 0;
            o.exact_tests++;
        }
        /* A half that dips below zero borrows from the other, and gives it back by the end. */
        if (holds > 0)
            atomicAdd(&o.counts[(sample * POINTS + lane) / 2], uint32_t(-turn * weight)
                                                                   << lane % 2 * 16);
    }
    if (has_zero)
        shared.has_failed = true;
}

/* Empties the queue of edges if it holds more than `most`. */
__device__ void count_edges(Outline &o, uint32_t most)
{
    Shared &shared = o.shared;
    uint32_t count = agreed(shared.edge_count);
    if (count <= most)
        return;
    if (threadIdx.x == 0) {
        shared.edge_count = 0;
        shared.edges_so_far += count;
        shared.has_failed |=
            shared.edges_so_far > min(SPARE_EDGES + EDGES_PER_BLOCK * shared.blocks_in_view, 8192U);
    }
    if (agreed(shared.has_failed))
        return;
    if (!o.is_sorted)
        sort_samples(o);
    for (uint32_t i = threadIdx.x; i < count * POINTS; i += BLOCK)
        add_wedge(o, shared.edges[i / POINTS], i % POINTS);
    __syncthreads();
}

/* A thread per caster of up to 16 blocks. */
__device__ void list_edges(Outline &o, const uint32_t *blocks, uint32_t count)
{
    const outline_frame *f = &o.shared.frame;
    bool is_counted = threadIdx.x / TREE_FAN < count;
    uint32_t number =
        is_counted ? blocks[threadIdx.x / TREE_FAN] * TREE_FAN + threadIdx.x % TREE_FAN : 0;
    outline_triangle t = {};
    is_counted = is_counted && place_caster(o, number, t) &&
                 !outline_misses(f, t.corner[0], t.corner[1], t.corner[2], t.slack);
    uint32_t own = is_counted ? sides_of(o, number, t) : 0;
    if (is_counted && outline_meets_references(f, &t))
        meet_references(o, number, t, own);
    uint32_t in_view = 0;
#pragma unroll
    for (uint32_t i = 0; i < 3; i++)
        in_view |= uint32_t(is_counted && !outline_misses(f, t.corner[i], t.corner[(i + 1) % 3],
                                                          t.corner[i], t.slack))
                   << i;
#pragma unroll 1
    for (uint32_t i = 0; i < 3; i++) {
        if (in_view >> i & 1) {
            uint32_t link =
                o.frame.casters.blocks[number / TREE_FAN].neighbour[i][number % TREE_FAN];
            uint32_t other = link - block_link(0);
            bool has_other = link && place_caster(o, other, t);
            uint32_t sides = has_other && number < other ? sides_of(o, other, t) : 0;
            if (sides != own && !(has_other && other < number))
                o.shared.edges[atomicAdd(&o.shared.edge_count, 1)] = {4 * number + i, own, sides};
        }
        count_edges(o, BLOCK);
    }
}

__device__ void clear_blocked(const Outline &o, uint32_t first_entry)
{
    uint32_t lane = threadIdx.x % POINTS;
    uint32_t *mask = o.frame.mask_of(first_entry + lane);
    for (uint32_t word = threadIdx.x / POINTS; word < o.frame.words; word += BLOCK / POINTS) {
        uint32_t blocked = o.shared.reference_counts[lane] ? ~0U : 0;
        for (uint32_t left = o.is_sorted ? o.frame.samples_in(word) : 0; left;) {
            uint32_t bit = take_bit(left);
            uint32_t both = o.counts[((word * WARP + bit) * POINTS + lane) / 2];
            int change = int16_t(lane % 2 ? (both + 0x8000) >> 16 : both);
            blocked = (blocked & ~(1U << bit)) |
                      uint32_t(change + int(o.shared.reference_counts[lane]) != 0) << bit;
        }
        mask[word * WARP] &= ~blocked;
    }
}

__global__ void __launch_bounds__(BLOCK, 1) count_outlines(FRAME_PARAMETER)
{
    __shared__ Shared shared;
    extern __shared__ uint32_t counts[];
    uint32_t first_entry = blockIdx.x * POINTS;
    if (first_entry >= frame.entry_count() || frame.entries[first_entry] == NO_ENTRY)
        return;
    Root &root = frame.roots[first_entry / ROOT_POINTS];
    if (!root.tries_outlines)
        return;
    Outline o = {frame, shared, counts, frame.entries + first_entry, root.cut, false, 0, 0};
    if (threadIdx.x < WARP)
        start_outline(o, root);
    uint32_t list = agreed(shared.has_failed) ? 0 : find_nodes(o);
    uint32_t node_count = shared.node_counts[list];
    for (uint32_t first = 0; first < node_count && !agreed(shared.has_failed); first += TREE_FAN) {
        shared.block_count = 0;
        __syncthreads();
        uint32_t i = first + threadIdx.x / TREE_FAN;
        uint32_t lane = threadIdx.x % TREE_FAN;
        if (i < node_count && is_in_view(o, frame.casters.node(0, shared.nodes[list][i]), lane)) {
            atomicAdd(&shared.blocks_in_view, 1);
            if (needs_casters(o, shared.nodes[list][i], lane))
                shared.blocks[atomicAdd(&shared.block_count, 1)] =
                    shared.nodes[list][i] * TREE_FAN + lane;
        }
        uint32_t count = agreed(shared.block_count);
        for (uint32_t done = 0; done < count; done += TREE_FAN)
            list_edges(o, shared.blocks + done, count - done);
    }
    count_edges(o, 0);
    if (agreed(shared.has_failed)) {
        if (threadIdx.x == 0)
            atomicOr(&root.uncounted, 1U << blockIdx.x % (ROOT_POINTS / POINTS));
        return;
    }
    clear_blocked(o, first_entry);
    warp_count(&frame.report->edges, o.edges_tested);
    warp_count(&frame.report->exact_tests, o.exact_tests);
    warp_count(&frame.report->outlined_points, threadIdx.x == 0 ? __popc(shared.lanes) : 0);
}

} // namespace

afsm_status outlines_stage(Device &device, const Frame &frame)
{
    StageScope stage(device, AFSM_STAGE_SILHOUETTES);
    TRY(count_blocks(device, frame));
    if (frame.sample_count < LEAST_OUTLINE_SAMPLES)
        return AFSM_OK;
    return launch_shared(device, "count_outlines", count_outlines,
                         size_t(frame.root_capacity) * ROOT_POINTS / POINTS, BLOCK,
                         frame.sample_count * POINTS * sizeof(uint16_t), frame);
}

} // namespace afsm_gpu
