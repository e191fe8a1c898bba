/* Finds a fan's rays in a rectangle of slopes. Each slope is cut into bins, and a table holds, for
 * each bin, the mask of the rays before it. A rectangle is then four look-ups, whatever its size.
 */
#pragma once

#include "device.cuh"
#include "geometry/beams/fan.h"

namespace afsm_gpu
{

constexpr unsigned FAN_WORDS = 8;
constexpr unsigned FAN_RAYS = FAN_WORDS * WARP;
constexpr unsigned SLOPE_BINS = 64;

struct alignas(16) RayMask {
    uint32_t words[FAN_WORDS];

    __device__ bool is_empty() const
    {
        uint32_t any = 0;
        for (uint32_t word : words)
            any |= word;
        return !any;
    }
};

/* In shared memory. */
struct FanRays {
    RayMask before[2][SLOPE_BINS + 1];
    RayMask open;
    fan frame; /* so that what only the tests of casters read takes no registers during the walk */
    float rays[3][FAN_RAYS]; /* each one's fan_ray */

    __device__ fvec3 operator[](uint32_t ray) const
    {
        return get_column(rays[0], FAN_RAYS, ray);
    }
};

/* A rectangle's rows of the tables. */
struct alignas(16) BinRange {
    uint32_t low[2], high[2];

    __device__ uint32_t word(const FanRays &all, uint32_t i) const
    {
        return (all.before[0][low[0]].words[i] ^ all.before[0][high[0]].words[i]) &
               (all.before[1][low[1]].words[i] ^ all.before[1][high[1]].words[i]) &
               all.open.words[i];
    }

    __device__ RayMask open_rays(const FanRays &all) const
    {
        const RayMask rows[5] = {all.before[0][low[0]], all.before[0][high[0]],
                                 all.before[1][low[1]], all.before[1][high[1]], all.open};
        RayMask found;
#pragma unroll
        for (uint32_t i = 0; i < FAN_WORDS; i++)
            found.words[i] = (rows[0].words[i] ^ rows[1].words[i]) &
                             (rows[2].words[i] ^ rows[3].words[i]) & rows[4].words[i];
        return found;
    }
};

/* A greater slope never has a lower bin, so rounding here cannot lose a ray. */
struct Bins {
    float scale[2], offset[2];

    /* The first and last bins stay empty, for what is beside the fan. */
    __device__ explicit Bins(const fan &f)
    {
        const float low[2] = {f.rays.low.x, f.rays.low.y};
        const float high[2] = {f.rays.high.x, f.rays.high.y};
        for (int i = 0; i < 2; i++) {
            scale[i] =
                (SLOPE_BINS - 2.5F) * quick_reciprocal(high[i] - low[i] + 16 * f.slope_error);
            offset[i] = fmaf(-low[i], scale[i], 1.25F);
        }
    }

    __device__ uint32_t of(float slope, int axis) const
    {
        return min(__float2uint_rz(fmaf(slope, scale[axis], offset[axis])), SLOPE_BINS - 1);
    }

    __device__ BinRange range(const slope_rectangle &seen) const
    {
        return {{of(seen.low[0], 0), of(seen.low[1], 1)},
                {of(seen.high[0], 0) + 1, of(seen.high[1], 1) + 1}};
    }

    /* Makes the tables for the open rays. */
    __device__ void sort(FanRays &all) const
    {
        unsigned lane = lane_number();
        constexpr unsigned QUADS = sizeof all.before / sizeof(uint4);
#pragma unroll
        for (uint32_t i = 0; i < QUADS; i += WARP)
            if (i + lane < QUADS)
                reinterpret_cast<uint4 *>(all.before)[i + lane] = {};
        __syncwarp();
#pragma unroll
        for (uint32_t word = 0; word < FAN_WORDS; word++)
            if (all.open.words[word] >> lane & 1)
                for (int i = 0; i < 2; i++)
                    atomicOr(&all.before[i][of(all.rays[i][word * WARP + lane], i) + 1].words[word],
                             1U << lane);
        __syncwarp();
        accumulate(all);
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

    /* A lane takes a run of rows of one of the tables' four columns of 128 bits. A lane with none
     * below it gets its own value back, which is harmless until the last step. */
    __device__ static void accumulate(FanRays &all)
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
