/* One batch of points against one pass of the light: what every stage's kernels are given.
 *
 * The lists are cut into root tiles of 256 points and those into packets of 32, a warp each. Each
 * stage leaves a compact list of work for the next, whose length stays on the device. Grids are
 * sized to the device and stride over those lists, so the host never waits between stages.
 *
 * Up to 16 batches, of as many lights, make a group. They share every launch: each has one row of
 * the grid. */
#pragma once

#include "bvh/bvh.cuh"
#include "costs.cuh"
#include "geometry/fans/fan_origin.h"
#include "geometry/light/cut.h"
#include "geometry/light/texel_grid.h"
#include "geometry/regions/pair.h"
#include "primitives.cuh"

namespace afsm_gpu
{

constexpr unsigned ROOT_POINTS = BLOCK;
constexpr unsigned ROOT_PACKETS = ROOT_POINTS / WARP;

/* Strays have lists and root tiles like any points, after those of the cube's faces. */
constexpr uint32_t STRAY_FACE = CUBE_FACES;
constexpr uint32_t FACES = CUBE_FACES + 1;

constexpr uint32_t NO_ENTRY = 0xffffffffU;
/* Marks an entry whose point has some of the light below its horizon. */
constexpr uint32_t CUT_BY_HORIZON = 1U << 31;

/* The lengths of the work lists. They may pass the lists' capacities. */
struct Lengths {
    uint32_t work_items, pair_jobs; /* start anew in each round */
    uint32_t doubts, fans, cut_tiles, lone_points;
};

/* What is measured once for some points, whatever lights they meet. */
struct Survey {
    /* These three are set only for a scene with instances. */
    bulk most_points;
    aabb64 inliers;
    caster_space casters;

    point_range range;
    Extent points;
};

struct Setup {
    light_space space;
    fan_space fans;
    bool has_short_range; /* beside the extent of the points */
    alignas(
        16) int face_bounds[FACES][4]; /* -low and high of u and v, as integers in the same order */
    uint32_t face_points[FACES];
    Lengths lengths;
    float offsets[3][PASS_SAMPLES]; /* each sample's light_offset */
    float light_radius;             /* bounds their lengths */
};

/* A point's texel, and its place in that texel's list. */
struct alignas(8) Slot {
    uint32_t texel; /* NO_ENTRY for a dropped point; may have CUT_BY_HORIZON */
    uint32_t rank;
};

struct Root {
    shaft whole;
    uint32_t face;
    LeafId next_leaf; /* the first that no work item holds, or NO_LEAF */
    bool is_cut;      /* beams take the light's side, and fans the other */
    depth_cut cut;
};

struct Packet {
    shaft own;
    LeafId next_leaf;        /* the first that regions have not dealt with, or NO_LEAF */
    uint32_t live;           /* the points that saw some sample when the shaft was made */
    uint32_t reached;        /* casters, in this round */
    uint32_t lone;           /* the points in the list of lone points */
    uint32_t casters_tested; /* for a query's workload */
};

struct WorkItem;
struct PairJob;
struct ListedFan;
struct AngleTable;
struct CutTile;
struct Doubt;

struct Batch {
    afsm_query_desc query; /* all on the device, and narrowed to the batch and the pass */
    double roundoff;
    strategy forced;
    bool is_hard;       /* cast a sample at a time */
    bool has_positions; /* or else the samples are directions */
    scene_bvh casters;
    const light_pass *pass;
    const uint4 *table;
    ::table_shape table_shape;
    uint32_t sample_count;
    uint32_t words; /* of a mask */
    uint32_t texel_bits;
    uint32_t root_capacity, work_item_capacity, doubt_capacity;

    const Survey *survey;
    Setup *setup;
    Slot *slots;
    uint32_t *counts; /* per texel and one more; then their running sum over the whole group */
    uint32_t *entries;
    Root *roots;
    Packet *packets;
    WorkItem *work_items;
    PairJob *pair_jobs;
    ListedFan *fans;
    AngleTable *angle_tables; /* for a wide pass: one for each FAN_RAYS directions */
    CutTile *cut_tiles;
    Doubt *doubts;
    uint32_t *lone_points; /* their places */
    uint32_t *masks; /* by packet, then word, then lane, so that a warp reads them coalesced */
    Report *report;

    __host__ __device__ uint32_t texel_count() const
    {
        return FACES << 2 * texel_bits;
    }
    __host__ __device__ bool is_wide() const
    {
        return table_shape.kind == TABLE_OF_SPHERE;
    }
    /* Fans take over from hard shadows where a sky has a short range. Only the device knows the
     * points' extent, so both are launched, and one of them finds nothing to do. */
    __host__ __device__ bool depends_on_range() const
    {
        return is_wide() && query.max_distance > 0 && forced == STRATEGY_BY_COST;
    }
    __device__ bool goes_by_fans() const
    {
        return !is_hard || (depends_on_range() && setup->has_short_range);
    }
    __device__ hit_rule rule() const
    {
        return {&pass->pose, roundoff, query.max_distance};
    }
    __device__ uint32_t list_start(uint32_t texel) const
    {
        return counts[texel] - counts[0];
    }
    __device__ uint32_t entry_count() const
    {
        return list_start(texel_count());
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
        return simd3_load(&setup->offsets[0][sample], PASS_SAMPLES);
    }
    __device__ bool sees_any(uint32_t place) const
    {
        uint32_t seen = 0;
        for (uint32_t word = 0; word < words; word++)
            seen |= mask_of(place)[word * WARP];
        return seen;
    }
    __device__ simd3 local(dvec3 p) const
    {
        return simd3_set(fvec3_local(p, setup->space.origin, setup->space.scale));
    }
};

constexpr unsigned GROUP_BATCHES = 16;

/* Batches that take the same kernels. Their setups are neighbours in memory, and so are their
 * counts and their entries. */
struct Group {
    Batch batches[GROUP_BATCHES];
    uint32_t count;
    uint32_t slices; /* that a heavy kernel's work is cut into */
    /* The most that any batch has, which sizes the grids. */
    uint32_t points, roots, samples;

    __device__ const Batch &own() const
    {
        return batches[blockIdx.y];
    }
    /* For what all batches have in common. */
    const Batch &any() const
    {
        return batches[0];
    }
    const Batch &last() const
    {
        return batches[count - 1];
    }
    size_t places() const
    {
        return size_t(roots) * ROOT_POINTS;
    }
};

inline unsigned grid_rows(const Group &group)
{
    return group.count;
}

/* Kernels index into their Group, which would otherwise be copied to each thread's stack. */
#define GROUP_PARAMETER const __grid_constant__ Group group

/* Zeroes some bytes of every batch's lengths. */
inline afsm_status clear_lengths(Device &device, const Group &group, size_t first, size_t bytes)
{
    return fill_rows(device, reinterpret_cast<char *>(&group.any().setup->lengths) + first,
                     sizeof(Setup), 0, bytes, group.count);
}

/* The part of a work list that one launch takes, so that none runs for long. */
struct Slice {
    uint32_t index, count;

    __device__ uint32_t start(uint32_t length) const
    {
        return divide_up(length, count) * index;
    }
    __device__ uint32_t end(uint32_t length) const
    {
        return min(length, divide_up(length, count) * (index + 1));
    }
};

/* The table's masks are read 128 bits at a time. */
inline uint32_t table_words(uint32_t samples)
{
    return 4 * divide_up(samples, 4 * WARP);
}

inline uint32_t mask_words(uint32_t samples)
{
    return samples == 1 ? 1 : table_words(samples);
}

const light_pass *device_pass(const afsm_light *light, uint32_t pass);
const uint4 *device_table(const afsm_light *light, uint32_t pass);

/* Fills the survey, and points `casters` at its space. With an offset, it then points the query at
 * lifted copies. `first` numbers the points that are reported as bad. */
afsm_status survey_points(Device &device, afsm_query_desc &query, size_t first, scene_bvh &casters,
                          double detail);
afsm_status project_stage(Device &device, const Group &group);
afsm_status lists_stage(Device &device, const Group &group);
afsm_status tiles_stage(Device &device, const Group &group);
/* Shrinks the shafts that have leaves left to the points that are not dark yet. */
afsm_status narrow_stage(Device &device, const Group &group);
afsm_status outliers_stage(Device &device, const Group &group);
afsm_status resolve_stage(Device &device, const Group &group);

__device__ inline float from_lane(float value, unsigned lane)
{
    return __shfl_sync(ALL_LANES, value, lane);
}
__device__ inline simd3 from_lane(simd3 v, unsigned lane)
{
    return {from_lane(v.x, lane), from_lane(v.y, lane), from_lane(v.z, lane)};
}

template <typename T> __device__ const T *from_lane(const T *pointer, unsigned lane)
{
    return reinterpret_cast<const T *>(
        __shfl_sync(ALL_LANES, reinterpret_cast<unsigned long long>(pointer), lane));
}

/* Like aabb_join, in half the instructions. */
__device__ inline aabb join(aabb a, aabb b)
{
    return {{fminf(a.low.x, b.low.x), fminf(a.low.y, b.low.y), fminf(a.low.z, b.low.z)},
            {fmaxf(a.high.x, b.high.x), fmaxf(a.high.y, b.high.y), fmaxf(a.high.z, b.high.z)}};
}

/* Over each run of LANES, and in each lane of it. Those without a point give aabb_empty(). */
template <unsigned LANES = WARP> __device__ inline aabb warp_bounds(aabb b)
{
    auto from = [](fvec3 v, unsigned gap) {
        return fvec3_make(__shfl_xor_sync(ALL_LANES, v.x, gap),
                          __shfl_xor_sync(ALL_LANES, v.y, gap),
                          __shfl_xor_sync(ALL_LANES, v.z, gap));
    };
    for (unsigned gap = LANES / 2; gap; gap /= 2)
        b = join(b, {from(b.low, gap), from(b.high, gap)});
    return b;
}

__device__ inline aabb bounds_of(simd3 p, bool is_present)
{
    return is_present ? aabb{{p.x, p.y, p.z}, {p.x, p.y, p.z}} : aabb_empty();
}

} // namespace afsm_gpu
