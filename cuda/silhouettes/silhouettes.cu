/* Before the regions: counts the dense casters near a tile's points from their silhouettes, as in
 * geometry/silhouettes/silhouette.h. A thread block takes half a packet, and its threads are in
 * turn boxes, casters, and pairs of an edge and a point. A caster looks at its neighbours itself,
 * so nothing is marked.
 *
 * A thread block that finds too many edges, or meets a sign of zero, leaves its points to rays.
 * Where many do, their root tile goes the usual way. */
#include "silhouettes/edges.cuh"

namespace afsm_gpu
{
namespace
{

/* By the first warp. */
__device__ void start_silhouettes(Silhouettes &o, const Root &root)
{
    const light_space &space = o.batch.setup->space;
    const caster_space *casters = o.batch.casters.space;
    uint32_t lane = lane_number() % POINTS;
    bool is_present = o.entries[lane] != NO_ENTRY;
    dvec3 p = o.point(is_present ? lane : 0);
    silhouette_frame f =
        silhouette_frame_make(&space, casters, &space.views[root.face], o.point(0));
    simd3 position = simd3_set(silhouette_position(&f, casters, p));
    simd3 to_light = simd3_set(silhouette_to_light(&f, &space, p));
    float tolerance = ray_tolerance(&space, casters, p, o.batch.roundoff);
    silhouette_frame_bound(&f, &space.light, warp_bounds(bounds_of(position, true)),
                           warp_bounds(bounds_of(to_light, true)),
                           warp_bounds(bounds_of({tolerance, 0, 0}, true)).high.x);
    Shared &shared = o.shared;
    uint32_t lanes = __ballot_sync(ALL_LANES, is_present) & low_bits(POINTS);
    if (lane_number() < POINTS) {
        shared.eyes[lane] = silhouette_eye_make(&f, position, to_light);
        shared.drifts[lane] = shared.reference_counts[lane] = 0;
    }
    if (lane_number() == 0) {
        shared.frame = f;
        shared.planes = silhouette_planes(&f);
        shared.planes.normal[5] = o.cut.normal;
        shared.planes.limit[5] = o.cut.limit;
        shared.lanes = lanes;
        shared.has_failed = !f.is_usable;
        shared.nodes[0][0] = shared.leaves_in_view = shared.edge_count = shared.edges_so_far = 0;
        shared.node_counts[0] = 1;
    }
}

__device__ bool is_in_view(const Silhouettes &o, const bvh_node &node, uint32_t lane)
{
    return !shaft_misses_box(&o.shared.planes, simd3_load(&node.low[0][lane], BVH_WIDTH),
                             simd3_load(&node.high[0][lane], BVH_WIDTH));
}

/* Returns which list holds the nodes of level 0 that are in view. */
__device__ uint32_t find_nodes(Silhouettes &o)
{
    Shared &shared = o.shared;
    uint32_t list = 0;
    for (uint32_t level = o.batch.casters.shape.level_count - 1; level > 0; level--, list ^= 1) {
        shared.node_counts[list ^ 1] = 0;
        uint32_t count = min(agreed(shared.node_counts[list]), MOST_NODES);
        for (uint32_t i = threadIdx.x; i < count * BVH_WIDTH; i += BLOCK) {
            uint32_t index = shared.nodes[list][i / BVH_WIDTH];
            if (!is_in_view(o, o.batch.casters.node(level, index), i % BVH_WIDTH))
                continue;
            uint32_t place = atomicAdd(&shared.node_counts[list ^ 1], 1);
            if (place < MOST_NODES)
                shared.nodes[list ^ 1][place] = index * BVH_WIDTH + i % BVH_WIDTH;
            else
                shared.has_failed = true;
        }
        __syncthreads();
    }
    return list;
}

/* False for a leaf that has no edge that counts, and that no reference ray meets. */
__device__ bool needs_casters(const Silhouettes &o, uint32_t index, uint32_t lane)
{
    const bvh_node &node = o.batch.casters.node(0, index);
    const Surroundings &around = o.batch.casters.surroundings[index];
    simd3 low = simd3_load(&node.low[0][lane], BVH_WIDTH);
    simd3 high = simd3_load(&node.high[0][lane], BVH_WIDTH);
    const depth_cut bounds[2] = {silhouette_reference_bound(&o.shared.frame, 0),
                                 silhouette_reference_bound(&o.shared.frame, 1)};
    float reach = around.reach[lane];
    fvec3 centre;
    float radius = 0;
    silhouette_ball(&o.shared.frame, &centre, &radius);
    bool is_front = false;
    bool is_back = false;
    /* caster_side allows 4 roundings of a neighbour's size along each axis: 7 as a distance. */
    cones_classify(&around.cones, &node, lane, centre, radius + ROUNDINGS(8) * reach, &is_front,
                   &is_back);
    simd3 wider = {reach, reach, reach};
    return !(is_front || is_back) ||
           !box_is_past_cut(&o.cut, simd3_sub(low, wider), simd3_add(high, wider)) ||
           !(box_is_past_cut(&bounds[0], low, high) || box_is_past_cut(&bounds[1], low, high));
}

__global__ void __launch_bounds__(BLOCK, 1) count_silhouettes(BATCH_PARAMETER)
{
    __shared__ Shared shared;
    extern __shared__ uint32_t counts[];
    uint32_t first_entry = blockIdx.x * POINTS;
    if (first_entry >= batch.entry_count() || batch.entries[first_entry] == NO_ENTRY)
        return;
    Root &root = batch.roots[first_entry / ROOT_POINTS];
    if (!root.tries_silhouettes)
        return;
    Silhouettes o = {batch, shared, counts, batch.entries + first_entry, root.cut, false, 0, 0};
    if (threadIdx.x < WARP)
        start_silhouettes(o, root);
    uint32_t list = agreed(shared.has_failed) ? 0 : find_nodes(o);
    uint32_t node_count = shared.node_counts[list];
    for (uint32_t first = 0; first < node_count && !agreed(shared.has_failed); first += BVH_WIDTH) {
        shared.leaf_count = 0;
        __syncthreads();
        uint32_t i = first + threadIdx.x / BVH_WIDTH;
        uint32_t lane = threadIdx.x % BVH_WIDTH;
        if (i < node_count && is_in_view(o, batch.casters.node(0, shared.nodes[list][i]), lane)) {
            atomicAdd(&shared.leaves_in_view, 1);
            if (needs_casters(o, shared.nodes[list][i], lane))
                shared.leaves[atomicAdd(&shared.leaf_count, 1)] =
                    shared.nodes[list][i] * BVH_WIDTH + lane;
        }
        uint32_t count = agreed(shared.leaf_count);
        for (uint32_t done = 0; done < count; done += BVH_WIDTH)
            list_edges(o, shared.leaves + done, count - done);
    }
    count_edges(o, 0);
    if (agreed(shared.has_failed)) {
        if (threadIdx.x == 0)
            atomicOr(&root.uncounted, 1U << blockIdx.x % (ROOT_POINTS / POINTS));
        warp_count(&batch.report->declined_tiles, batch.forced != STRATEGY_BY_COST);
        return;
    }
    clear_blocked(o, first_entry);
    warp_count(&batch.report->edges, o.edges_tested);
    warp_count(&batch.report->exact_tests, o.exact_tests);
    warp_count(&batch.report->outlined_points, threadIdx.x == 0 ? __popc(shared.lanes) : 0);
}

} // namespace

afsm_status silhouettes_stage(Device &device, const Batch &batch)
{
    StageScope stage(device, AFSM_STAGE_SILHOUETTES);
    if (batch.sample_count < LEAST_SILHOUETTE_SAMPLES && batch.forced == STRATEGY_BY_COST)
        return AFSM_OK;
    return launch_shared(device, "count_outlines", count_silhouettes,
                         size_t(batch.root_capacity) * ROOT_POINTS / POINTS, BLOCK,
                         batch.sample_count * POINTS * sizeof(uint16_t), batch);
}

} // namespace afsm_gpu
