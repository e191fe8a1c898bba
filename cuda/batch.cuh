/* One batch of points against one pass of the light: what every stage's kernels are given.
 *
 * The lists are cut into root tiles of 256 points and those into packets of 32, a warp each. How
 * many there are stays on the device: kernels are launched for the most there can be, and those
 * with nothing to do end at once. So the host never waits between stages. */
#pragma once

#include "bvh/bvh.cuh"
#include "costs.cuh"
#include "geometry/light/cut.h"
#include "geometry/light/texel_grid.h"
#include "geometry/regions/pair.h"
#include "primitives.cuh"

namespace afsm_gpu
{

constexpr unsigned ROOT_POINTS = BLOCK;
constexpr unsigned ROOT_PACKETS = ROOT_POINTS / WARP;

/* On a walk's stack, a node's level is above its number. */
constexpr unsigned LEVEL_SHIFT = 28;

/* Strays have lists and root tiles like any points, after those of the cube's faces. */
constexpr uint32_t STRAY_FACE = CUBE_FACES;
constexpr uint32_t FACES = CUBE_FACES + 1;

constexpr uint32_t NO_ENTRY = 0xffffffffU;
constexpr uint32_t NO_LEAF = 0xffffffffU;
/* Marks an entry whose point has some of the light below its horizon. */
constexpr uint32_t CUT_BY_HORIZON = 1U << 31;

struct Setup {
    point_range range;
    Extent points;
    light_space space;
    int face_bounds[FACES][4]; /* -low and high of u and v, as integers in the same order */
    uint32_t face_points[FACES];
    uint32_t work_item_count; /* may pass the queue's capacity */
};

/* A point's texel, and its place in that texel's list. */
struct alignas(8) Slot {
    uint32_t texel; /* NO_ENTRY for a dropped point; may have CUT_BY_HORIZON */
    uint32_t rank;
};

struct Root {
    shaft whole;
    uint32_t face, point_count;
    uint32_t first_traced; /* the first leaf that was left to rays, or NO_LEAF */
    depth_cut cut;
    bool tries_silhouettes;
    uint32_t most_items; /* that regions may queue for it */
    uint32_t uncounted;  /* the halves of packets for which they failed, a bit each */
    uint32_t casters_tested[ROOT_PACKETS]; /* counted only for a query's workload */

    /* Whether silhouettes have dealt with the leaves past the cut, for most points. Rays do the
     * rest. */
    __device__ bool has_silhouettes() const
    {
        return tries_silhouettes && uint32_t(__popc(uncounted)) * WARP < point_count;
    }
};

struct WorkItem;

struct Batch {
    afsm_query_desc query; /* all on the device, and narrowed to the batch and the pass */
    double roundoff;
    strategy forced;
    Casters casters;
    const light_pass *pass;
    const uint4 *table;
    uint32_t sample_count;
    uint32_t words; /* of a mask */
    uint32_t texel_bits;
    uint32_t root_capacity, work_item_capacity;

    Setup *setup;
    Slot *slots;
    uint32_t *counts; /* per texel, then their offsets; the last is the total */
    uint32_t *entries;
    Root *roots;
    shaft *shafts; /* per packet */
    WorkItem *work_items;
    uint32_t *masks; /* by packet, then word, then lane, so that a warp reads them coalesced */
    Report *report;

    __host__ __device__ uint32_t texel_count() const
    {
        return FACES << 2 * texel_bits;
    }
    __device__ uint32_t entry_count() const
    {
        return counts[texel_count()];
    }
    __device__ uint32_t *mask_of(uint32_t entry) const
    {
        return masks + size_t(entry / WARP) * words * WARP + entry % WARP;
    }
    __device__ uint32_t samples_in(uint32_t word) const
    {
        return low_bits(sample_count - min(sample_count, word * WARP));
    }
    __device__ dvec3 point(uint32_t entry) const
    {
        return array_vector(&query.points, entry & ~CUT_BY_HORIZON);
    }
    __device__ dvec3 normal(uint32_t entry) const
    {
        return array_vector(&query.normals, entry & ~CUT_BY_HORIZON);
    }
    __device__ simd3 sample_offset(uint32_t sample) const
    {
        return simd3_set(light_offset(&setup->space.light, pattern_sample(&pass->pattern, sample)));
    }
    __device__ simd3 local(dvec3 p) const
    {
        return simd3_set(fvec3_local(p, setup->space.origin, setup->space.scale));
    }
};

/* Kernels index into their Batch, which would otherwise be copied to each thread's stack. */
#define BATCH_PARAMETER const __grid_constant__ Batch batch

/* The table's masks are read 128 bits at a time. */
inline uint32_t mask_words(uint32_t samples)
{
    return samples == 1 ? 1 : 4 * divide_up(samples, 4 * WARP);
}

const light_pass *device_pass(const afsm_light *light, uint32_t pass);
const uint4 *device_table(const afsm_light *light, uint32_t pass);

/* Finds the batch's range and bounds. With an offset, it then points the batch at lifted copies. */
afsm_status measure_batch(Device &device, afsm_query_desc &query, size_t first,
                          const caster_space *casters);
afsm_status project_stage(Device &device, const Batch &batch);
afsm_status lists_stage(Device &device, const Batch &batch);
afsm_status tiles_stage(Device &device, const Batch &batch);
afsm_status strategy_stage(Device &device, const Batch &batch);
afsm_status outliers_stage(Device &device, const Batch &batch);
afsm_status resolve_stage(Device &device, const Batch &batch);

__device__ inline float from_lane(float value, unsigned lane)
{
    return __shfl_sync(ALL_LANES, value, lane);
}
__device__ inline simd3 from_lane(simd3 v, unsigned lane)
{
    return {from_lane(v.x, lane), from_lane(v.y, lane), from_lane(v.z, lane)};
}

/* In every lane. Those without a point give aabb_empty(). */
__device__ inline aabb warp_bounds(aabb b)
{
    auto from = [](fvec3 v, unsigned gap) {
        return fvec3_make(__shfl_xor_sync(ALL_LANES, v.x, gap),
                          __shfl_xor_sync(ALL_LANES, v.y, gap),
                          __shfl_xor_sync(ALL_LANES, v.z, gap));
    };
    for (unsigned gap = WARP / 2; gap; gap /= 2)
        b = aabb_join(b, {from(b.low, gap), from(b.high, gap)});
    return b;
}

__device__ inline aabb bounds_of(simd3 p, bool is_present)
{
    return is_present ? aabb{{p.x, p.y, p.z}, {p.x, p.y, p.z}} : aabb_empty();
}

} // namespace afsm_gpu
