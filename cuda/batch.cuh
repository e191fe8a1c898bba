/* The data that the kernels of a query share. The stages themselves are listed in parts.cuh.
 *
 * - A batch is some points against one pass of a light, that is, up to 1024 of its samples.
 * - A group is up to 16 batches, for as many lights. They share every launch: each batch has one
 *   row of the grid, blockIdx.y.
 * - Points are sorted into one list per texel of light space. The lists lie end to end in
 *   `entries`. An entry is a point's index in the query, and a place is a position in `entries`.
 * - A root tile is a run of 256 places, and a packet is a run of 32, one for each lane of a warp.
 *   No root tile spans two faces of light space, so each face is padded with NO_ENTRY.
 * - A point's mask has a bit for each sample. A sample whose bit is still set is open, and a point
 *   with no open sample is dark. Once masks are initialized, kernels only clear bits.
 *
 * docs/how-it-works.md defines caster, shaft, stray and the project's other terms.
 *
 * Each stage leaves a compact list of work for the next, whose length stays on the device. Grids
 * are sized to the device and stride over those lists, so the host never waits between stages. */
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

/* Strays, the points too far from the rest for light space's floats, get an extra face after those
 * of the cube. They have lists and root tiles like any other points. */
constexpr uint32_t STRAY_FACE = CUBE_FACES;
constexpr uint32_t FACES = CUBE_FACES + 1;

/* A place that only pads a root tile. */
constexpr uint32_t NO_ENTRY = 0xffffffffU;
/* A flag in an entry: some of the light may be below the point's tangent plane. */
constexpr uint32_t CLIPPED_BY_HORIZON = 1U << 31;

/* The lengths of the work lists, which kernels append to atomically. work_items and doubts may
 * exceed their lists' capacities, so their readers clamp them. */
struct Lengths {
    uint32_t work_items, pair_jobs; /* reset in each round of regions */
    uint32_t doubts, fans, cut_tiles, lone_points;
};

/* Measurements of a set of points that all lights and passes share: see survey.cu. */
struct Survey {
    /* These three are used only for a scene with shared instances. */
    bulk most_points;
    aabb64 inliers;
    caster_space casters;

    point_range range;
    Extent points;
};

/* The values that the device computes for a batch as a whole, mostly in project.cu. */
struct Setup {
    light_space space;
    fan_space fans;
    bool has_short_range; /* max_distance is under SHORT_RANGE of the points' diagonal */
    /* The bounds of each face's projected points: -low u, -low v, high u and high v. They are
     * stored as sortable_bits, so that atomicMax can grow them. */
    alignas(16) int face_bounds[FACES][4];
    uint32_t face_points[FACES]; /* the number of points on each face */
    Lengths lengths;
    float offsets[3][PASS_SAMPLES]; /* each sample's light_offset */
    float light_radius;             /* an upper bound on the offsets' lengths */
};

/* A point's texel, and its position in that texel's list. Until count_lists has run, `texel` holds
 * only the point's face. */
struct alignas(8) Slot {
    uint32_t texel; /* NO_ENTRY for a dropped point; may have CLIPPED_BY_HORIZON */
    uint32_t rank;
};

/* A root tile. Leaves are handled in the order of their LeafId, so one ID records the progress. */
struct Root {
    shaft whole; /* around the segments from all of its live points to the light */
    uint32_t face;
    LeafId next_leaf; /* the first leaf that is in no work item yet, or NO_LEAF */
    bool is_cut;      /* whether `cut` splits the leaves between beams and fans */
    depth_cut cut;
};

struct Packet {
    shaft own;
    LeafId next_leaf;        /* the first leaf that regions have not tested, or NO_LEAF */
    uint32_t live;           /* a bit per point that was not dark when `own` was fitted */
    uint32_t reached;        /* the number of casters whose regions reach it in this round */
    uint32_t lone;           /* a bit per point that is in Batch::lone_points */
    uint32_t casters_tested; /* for a query's workload */
};

struct WorkItem;
struct PairJob;
struct ListedFan;
struct AngleTable;
struct CutTile;
struct Doubt;

struct Batch {
    afsm_query_desc query; /* narrowed to the batch and the pass; its arrays are on the device */
    double roundoff;       /* the unit roundoff of the format that the points came in */
    strategy forced;
    bool is_hard;       /* the samples are cast one at a time: see hard/hard.cuh */
    bool has_positions; /* otherwise the samples are directions */
    scene_bvh casters;
    const light_pass *pass;
    const uint4 *table; /* the pass's plane table */
    ::table_shape table_shape;
    uint32_t sample_count;
    uint32_t words;      /* 32-bit words in each point's mask */
    uint32_t texel_bits; /* each face has 2^texel_bits texels a side */
    uint32_t root_capacity, work_item_capacity, doubt_capacity;

    const Survey *survey;
    Setup *setup;
    Slot *slots; /* one for each point of the query */
    /* The length of each texel's list, and one more element. lists_stage turns the counts of the
     * whole group into one exclusive prefix sum: see list_start. */
    uint32_t *counts;
    uint32_t *entries; /* by place: a point's index, perhaps with CLIPPED_BY_HORIZON, or NO_ENTRY */
    Root *roots;
    Packet *packets;
    WorkItem *work_items;
    PairJob *pair_jobs;
    ListedFan *fans;
    AngleTable *angle_tables; /* for a wide pass: one for each FAN_RAYS directions */
    CutTile *cut_tiles;
    Doubt *doubts;
    uint32_t *lone_points; /* the places of the points that outliers.cu has to trace */
    uint32_t *masks; /* indexed by packet, word and lane, so that a warp's accesses coalesce */
    Report *report;

    __host__ __device__ uint32_t texel_count() const
    {
        return FACES << 2 * texel_bits;
    }
    __host__ __device__ bool is_wide() const
    {
        return table_shape.kind == TABLE_OF_SPHERE;
    }
    /* A sky with a short range is faster by fans than by hard shadows. Only the device knows the
     * points' extent, so if this is true both are launched, and one of them finds nothing to do. */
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
    /* The number of places, including padding. It is a multiple of ROOT_POINTS. */
    __device__ uint32_t entry_count() const
    {
        return list_start(texel_count());
    }
    /* The first word of the mask at a place. Its following words are WARP elements apart. */
    __device__ uint32_t *mask_of(uint32_t place) const
    {
        return masks + size_t(place / WARP) * words * WARP + place % WARP;
    }
    /* The bits of a mask's word that stand for samples. */
    __device__ uint32_t samples_in(uint32_t word) const
    {
        return low_bits(sample_count - min(sample_count, word * WARP));
    }
    __device__ dvec3 point(uint32_t entry) const
    {
        return array_vector(&query.points, entry & ~CLIPPED_BY_HORIZON);
    }
    __device__ dvec3 normal(uint32_t entry) const
    {
        return array_vector(&query.normals, entry & ~CLIPPED_BY_HORIZON);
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
    /* Converts a world position to floats, measured from light space's origin. */
    __device__ simd3 local(dvec3 p) const
    {
        return simd3_set(fvec3_local(p, setup->space.origin, setup->space.scale));
    }
};

constexpr unsigned GROUP_BATCHES = 16;

/* Batches that use the same variants of all kernels. Their setups are contiguous in memory, and so
 * are their counts and their entries, so that one memset or scan serves them all. */
struct Group {
    Batch batches[GROUP_BATCHES];
    uint32_t count;
    uint32_t slices; /* the number of launches that a heavy kernel's work is divided into */
    /* The maxima over the batches, which size the grids. */
    uint32_t points, roots, samples;

    /* The batch of the calling thread's row of the grid. */
    __device__ const Batch &own() const
    {
        return batches[blockIdx.y];
    }
    /* The first batch, for the properties that all of them have in common. */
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

/* Kernels index into their Group. Without __grid_constant__, that would copy it to each thread's
 * stack. */
#define GROUP_PARAMETER const __grid_constant__ Group group

/* Zeroes `bytes` bytes of every batch's Lengths, from the byte offset `first`. */
inline afsm_status clear_lengths(Device &device, const Group &group, size_t first, size_t bytes)
{
    return fill_rows(device, reinterpret_cast<char *>(&group.any().setup->lengths) + first,
                     sizeof(Setup), 0, bytes, group.count);
}

/* Piece `index` of `count` equal pieces of a work list. Each launch takes one, so that none runs
 * long enough to trigger a display's watchdog. */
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

/* The 32-bit words in a cell of the plane table, padded since cells are read 128 bits at a time. */
inline uint32_t table_words(uint32_t samples)
{
    return 4 * divide_up(samples, 4 * WARP);
}

inline uint32_t mask_words(uint32_t samples)
{
    return samples == 1 ? 1 : table_words(samples);
}

/* The device's copy of one of a light's current passes, and its plane table. */
const light_pass *device_pass(const afsm_light *light, uint32_t pass);
const uint4 *device_table(const afsm_light *light, uint32_t pass);

/* Fills the Survey. In a scene with shared instances, it also points `casters` at the survey's
 * caster space. If the query has an offset, it moves copies of the points along their normals, and
 * points the query at those. `first` is added to a point's index in error reports. */
afsm_status survey_points(Device &device, afsm_query_desc &query, size_t first, scene_bvh &casters,
                          double detail);
afsm_status project_stage(Device &device, const Group &group);
afsm_status lists_stage(Device &device, const Group &group);
afsm_status tiles_stage(Device &device, const Group &group);
/* Refits the shafts of the unfinished root tiles to their points that are not dark yet. */
afsm_status narrow_stage(Device &device, const Group &group);
afsm_status outliers_stage(Device &device, const Group &group);
afsm_status resolve_stage(Device &device, const Group &group);

/* Returns the value that another lane of the warp holds. All lanes must call these together. */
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

/* Joins the boxes of each aligned run of LANES lanes, and returns the result to all of them. A lane
 * with nothing to add passes aabb_empty(). */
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
