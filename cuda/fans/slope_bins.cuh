/* The bins of a narrow fan, whose rays all point roughly along one axis. Rays are binned by their
 * slopes along the other two: see geometry/fans/ray_bins.h. Slopes differ from point to point, so
 * each warp builds its own table in shared memory. */
#pragma once

#include "fans/fans.cuh"
#include "fans/ray_mask.cuh"

namespace afsm_gpu
{

/* For each of the two slopes, row k of `before` is the mask of the rays in bins below k. */
struct SlopeTable {
    RayMask before[2][SLOPE_BINS + 1];
};

/* The Bins of walk_fan for a narrow fan. They are in shared memory, so that they take no registers
 * while triangles are tested. */
struct SlopeBins {
    SlopeTable table;
    alignas(16) box_frame frame;
    alignas(16) slope_view view;
    alignas(16) fan_axes axes;

    /* Packs a rectangle of bins into four bytes: for each slope, the first bin and one past the
     * last. These are rows of the table. An empty rectangle is 0. */
    __device__ static uint32_t rectangle_of(const bin_range *ranges, bool overlaps)
    {
        uint32_t rows = uint32_t(ranges[0].first) + (uint32_t(ranges[0].last) << 8) +
                        (uint32_t(ranges[1].first) << 16) + (uint32_t(ranges[1].last) << 24);
        return overlaps ? rows + 0x01000100 : 0;
    }

    __device__ RayMask rays_in(uint32_t rectangle, RayMask open) const
    {
        open.keep_between(table.before[0][rectangle & 255], table.before[0][rectangle >> 8 & 255]);
        open.keep_between(table.before[1][rectangle >> 16 & 255], table.before[1][rectangle >> 24]);
        return open;
    }

    __device__ RayMask rays_in(const bin_range *ranges, bool overlaps, RayMask open) const
    {
        if (!overlaps)
            return {};
#pragma unroll
        for (uint32_t i = 0; i < 2; i++)
            open.keep_between(table.before[i][uint32_t(ranges[i].first)],
                              table.before[i][uint32_t(ranges[i].last) + 1]);
        return open;
    }

    __device__ bool may_reach(const bvh_node *node, uint32_t lane, bool is_wanted,
                              const RayMask &open, uint32_t &rectangle) const
    {
        simd3 low;
        simd3 high;
        bin_range ranges[2];
        is_wanted &= place_box(&frame, node, lane, &low, &high);
        is_wanted &= slope_ranges(&view, low, high, ranges);
        rectangle = rectangle_of(ranges, is_wanted);
        return !rays_in(ranges, is_wanted, open).is_empty();
    }

    __device__ bool may_reach(const bvh_leaf *leaf, uint32_t lane, const fan_origin &origin,
                              const RayMask &open, uint32_t &rectangle) const
    {
        simd3 corner[3];
        bin_range ranges[2];
        float margin = place_triangle(&origin, &axes, leaf, lane, corner);
        bool overlaps = triangle_slope_ranges(&view, corner, margin, ranges);
        rectangle = rectangle_of(ranges, overlaps);
        return !rays_in(ranges, overlaps, open).is_empty();
    }

    /* Builds the table. Each lane passes the slopes of its ray in every word, and in `open` a bit
     * for each of those rays that belongs to the fan. */
    __device__ void sort(const float2 *slopes, uint32_t open)
    {
        unsigned lane = lane_number();
        constexpr unsigned QUADS = sizeof table.before / sizeof(uint4);
#pragma unroll
        for (uint32_t i = 0; i < QUADS; i += WARP)
            if (i + lane < QUADS)
                reinterpret_cast<uint4 *>(table.before)[i + lane] = {};
        __syncwarp();
#pragma unroll
        for (uint32_t word = 0; word < FAN_WORDS; word++) {
            for (int i = 0; i < 2 && open >> word & 1; i++) {
                float bin =
                    fmaf(i ? slopes[word].y : slopes[word].x, view.scale[i], view.first_offset[i]);
                AFSM_ASSERT(bin > 1 && bin < SLOPE_BINS - 1);
                atomicOr(&table.before[i][uint32_t(bin) + 1].words[word], 1U << lane);
            }
        }
        __syncwarp();
        accumulate(table);
        __syncwarp();
    }

  private:
    __device__ static uint4 join(uint4 a, uint4 b)
    {
        return {a.x | b.x, a.y | b.y, a.z | b.z, a.w | b.w};
    }
    __device__ static uint4 from_below(uint4 v, unsigned gap)
    {
        return {__shfl_up_sync(ALL_LANES, v.x, gap), __shfl_up_sync(ALL_LANES, v.y, gap),
                __shfl_up_sync(ALL_LANES, v.z, gap), __shfl_up_sync(ALL_LANES, v.w, gap)};
    }

    /* Turns the rows into a running OR. The two tables make four columns of 128 bits. Each lane
     * scans a run of rows in one column, and the runs' totals are then scanned across the warp. A
     * shuffle from below lane 0 returns the lane's own value, which is harmless in an OR, but has
     * to be zeroed in the final, exclusive step. */
    __device__ static void accumulate(SlopeTable &all)
    {
        constexpr unsigned COLUMNS = 4;
        constexpr unsigned RUN = SLOPE_BINS * COLUMNS / WARP;
        unsigned lane = lane_number();
        uint4 *cells =
            reinterpret_cast<uint4 *>(&all.before[lane / 2 % 2][1 + lane / COLUMNS * RUN]) +
            lane % 2;
        uint4 total = {};
        uint4 own[RUN];
#pragma unroll
        for (uint32_t row = 0; row < RUN; row++)
            own[row] = total = join(total, cells[2 * row]);
#pragma unroll
        for (unsigned gap = COLUMNS; gap < WARP; gap *= 2)
            total = join(total, from_below(total, gap));
        total = from_below(total, COLUMNS);
        total = lane < COLUMNS ? uint4{} : total;
#pragma unroll
        for (uint32_t row = 0; row < RUN; row++)
            cells[2 * row] = join(own[row], total);
    }
};

} // namespace afsm_gpu
