/* Counts the casters on each segment from the edges that are queued. */
#pragma once

#include "silhouettes/state.cuh"

namespace afsm_gpu
{

__device__ inline uint32_t angle_bin(float angle)
{
    return uint32_t(simd_clamp(angle * ANGLE_BINS, 0, ANGLE_BINS - 1));
}

/* By the first point's angles; the others' drift from those is measured. */
__device__ inline void sort_samples(Silhouettes &o)
{
    Shared &shared = o.shared;
    uint32_t count = o.batch.sample_count;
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

__device__ inline int side_of_point(uint32_t sides, uint32_t lane)
{
    return int(sides >> lane & 1) - int(sides >> (lane + POINTS) & 1);
}

__device__ inline void add_wedge(Silhouettes &o, const Edge &edge, uint32_t lane)
{
    Shared &shared = o.shared;
    int weight = side_of_point(edge.own_sides, lane) - side_of_point(edge.other_sides, lane);
    uint32_t number = edge.caster_and_corner / 4;
    uint32_t first = edge.caster_and_corner % 4;
    uint32_t second = first == 2 ? 0 : first + 1;
    const bvh_leaf &leaf = o.batch.casters.leaves[number / BVH_WIDTH];
    simd3 corner[3] = {simd3_load(&leaf.corner[first][0][number % BVH_WIDTH], BVH_WIDTH),
                       simd3_load(&leaf.corner[second][0][number % BVH_WIDTH], BVH_WIDTH)};
    corner[2] = corner[1];
    silhouette_triangle t = silhouette_place(&shared.frame, corner);
    simd3 a = silhouette_see(&shared.eyes[lane], t.corner[0]);
    simd3 b = silhouette_see(&shared.eyes[lane], t.corner[1]);
    float error_bound = silhouette_seen_error(&shared.frame, t.error_bound);
    if (weight == 0 || edge_is_out_of_view(&shared.frame, a, b, error_bound))
        return;
    o.edges_tested++;
    const dvec3 *exact = o.batch.casters.casters[number].corner;
    float error = 0;
    float volume = edge_turn(a, b, error_bound, &error);
    int turn = fabsf(volume) > error
                   ? int(simd_sign(volume))
                   : reference_turn(o.point(lane), exact[first], exact[second], o.reference(lane));
    bool has_zero = turn == 0;
    wedge w = wedge_make(&shared.frame, a, b, error_bound, float(turn));
    float drift = sorted_float(shared.drifts[lane]) + silhouette_angle_error(&shared.frame);
    uint32_t bin = angle_bin(w.angles[0] - drift);
    uint32_t end = shared.bin_ends[angle_bin(w.angles[1] + drift)];
    for (uint32_t i = bin ? shared.bin_ends[bin - 1] : 0; i < end && !has_zero; i++) {
        uint32_t sample = shared.sorted[i];
        float x = 0;
        float y = 0;
        o.slopes(lane, sample, &x, &y);
        float depth = wedge_depth(&w, x, y);
        int holds = int(simd_sign(depth));
        if (!(fabsf(depth) > 1)) {
            holds = wedge_holds(o.point(lane), exact[first], exact[second], turn, o.reference(lane),
                                o.batch.pass->sample[sample], o.batch.pass->pose.w);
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
__device__ inline void count_edges(Silhouettes &o, uint32_t most)
{
    Shared &shared = o.shared;
    uint32_t count = agreed(shared.edge_count);
    AFSM_ASSERT(count <= sizeof shared.edges / sizeof(Edge));
    if (count <= most)
        return;
    if (threadIdx.x == 0) {
        shared.edge_count = 0;
        shared.edges_so_far += count;
        shared.has_failed |=
            shared.edges_so_far > MOST_EDGES ||
            (o.batch.forced == STRATEGY_BY_COST &&
             shared.edges_so_far > SPARE_EDGES + EDGES_PER_LEAF * shared.leaves_in_view);
    }
    if (agreed(shared.has_failed))
        return;
    if (!o.is_sorted)
        sort_samples(o);
    for (uint32_t i = threadIdx.x; i < count * POINTS; i += BLOCK)
        add_wedge(o, shared.edges[i / POINTS], i % POINTS);
    __syncthreads();
}

__device__ inline void clear_blocked(const Silhouettes &o, uint32_t first_entry)
{
    uint32_t lane = threadIdx.x % POINTS;
    uint32_t *mask = o.batch.mask_of(first_entry + lane);
    for (uint32_t word = threadIdx.x / POINTS; word < o.batch.words; word += BLOCK / POINTS) {
        uint32_t blocked = o.shared.reference_counts[lane] ? ~0U : 0;
        for (uint32_t left = o.is_sorted ? o.batch.samples_in(word) : 0; left;) {
            uint32_t bit = take_bit(left);
            uint32_t both = o.counts[((word * WARP + bit) * POINTS + lane) / 2];
            int change = int16_t(lane % 2 ? (both + 0x8000) >> 16 : both);
            AFSM_ASSERT(change + int(o.shared.reference_counts[lane]) >= 0);
            blocked = (blocked & ~(1U << bit)) |
                      uint32_t(change + int(o.shared.reference_counts[lane]) != 0) << bit;
        }
        mask[word * WARP] &= ~blocked;
    }
}

} // namespace afsm_gpu
