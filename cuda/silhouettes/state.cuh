/* What a thread block knows while it counts for its points. */
#pragma once

#include "geometry/silhouettes/silhouette.h"
#include "silhouettes/silhouettes.cuh"

namespace afsm_gpu
{

constexpr unsigned POINTS = 16;
constexpr unsigned MOST_NODES = 2 * BLOCK;
constexpr unsigned ANGLE_BINS = BLOCK;
/* Each changes a count by at most 2, and a count has 16 bits. */
constexpr unsigned MOST_EDGES = 8192;

struct Edge {
    uint32_t caster_and_corner;
    uint32_t own_sides, other_sides; /* a word of the points on side 1, then one for side -1 */
};

struct Shared {
    silhouette_frame frame;
    shaft_planes planes;
    silhouette_eye eyes[POINTS];
    int32_t drifts[POINTS]; /* as sortable_bits */
    uint32_t reference_counts[POINTS];
    uint32_t lanes;
    uint32_t nodes[2][MOST_NODES], node_counts[2];
    uint32_t leaves[BLOCK], leaf_count, leaves_in_view;
    Edge edges[2 * BLOCK];
    uint32_t edge_count, edges_so_far;
    uint32_t bin_ends[ANGLE_BINS];
    uint16_t sorted[PASS_SAMPLES];
    bool has_failed;
};

struct Silhouettes {
    const Batch &batch;
    Shared &shared;
    uint32_t *counts; /* per sample, 16 bits for each point */
    const uint32_t *entries;
    depth_cut cut;
    bool is_sorted;
    unsigned edges_tested, exact_tests;

    __device__ dvec3 point(uint32_t lane) const
    {
        return batch.point(entries[lane]);
    }
    __device__ dvec3 reference(uint32_t lane) const
    {
        return silhouette_reference(&shared.frame, shared.eyes[lane].shear[0],
                                    shared.eyes[lane].shear[1]);
    }
    __device__ void slopes(uint32_t lane, uint32_t sample, float *x, float *y) const
    {
        silhouette_slopes(&shared.eyes[lane],
                          simd3_rotate(shared.frame.rows, batch.sample_offset(sample)), x, y);
    }
    __device__ float angle(uint32_t lane, uint32_t sample) const
    {
        float x = 0;
        float y = 0;
        slopes(lane, sample, &x, &y);
        return silhouette_angle(x, y);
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

} // namespace afsm_gpu
