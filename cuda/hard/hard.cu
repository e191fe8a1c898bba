/* The kernel of hard shadows: see hard.cuh. In this file `rays` is a mask of lanes, whose points
 * still have an open ray to the current sample. */
#include "bvh/walk.cuh"
#include "doubts.cuh"
#include "geometry/hard/edge_functions.h"
#include "hard/hard.cuh"

namespace afsm_gpu
{
namespace
{

constexpr unsigned HARD_WARPS = 4; /* per thread block */
/* The least blocks per multiprocessor, for __launch_bounds__, and the registers that each
 * allows. */
constexpr unsigned HARD_BLOCKS = 4;    /* 128 registers */
constexpr unsigned LIMITED_BLOCKS = 3; /* 168, for a query with a max_distance */
constexpr unsigned GENERAL_BLOCKS = 2; /* 255, for the general build */

/* One lane's point, and the state that it shares with the rest of its packet. */
template <bool IS_GENERAL> struct HardPacket {
    const Batch &batch;
    uint32_t place, sample;
    fvec3 position; /* in caster space */
    /* The last caster that the point's side of its plane ruled out, so that it is not examined in
     * doubles again: twice its number, plus 1 if its sample_side was -1. */
    uint32_t ruled_out;
    uint32_t ruled_out_instance;
    uint32_t casters_tested;
    sample_frame frame;
    simd3 projected;    /* the point in the frame, after the perspective division */
    float z;            /* the point's height in the frame, before that division */
    footprint together; /* bounds all the points that share the frame */
};

__device__ footprint footprint_from_lane(const footprint &own, unsigned lane)
{
    footprint print;
    AFSM_UNROLL
    for (int i = 0; i < FOOTPRINT_SIDES; i++)
        print.side[i] = from_lane(own.side[i], lane);
    return print;
}

template <bool HAS_FAR>
__device__ edge_functions edges_from_lane(const edge_functions &own, unsigned lane)
{
    edge_functions e;
    AFSM_UNROLL
    for (int i = 0; i < 4; i++) {
        e.x[i] = from_lane(own.x[i], lane);
        e.y[i] = from_lane(own.y[i], lane);
        e.offset[i] = from_lane(own.offset[i], lane);
    }
    e.z = from_lane(own.z, lane);
    e.sure = from_lane(own.sure, lane);
    e.far = HAS_FAR ? from_lane(own.far, lane) : 0;
    return e;
}

__device__ bool reaches(const footprint &caster, const footprint &points)
{
    bool is_apart = false;
    AFSM_UNROLL
    for (int i = 0; i < FOOTPRINT_SIDES; i++)
        is_apart |= caster.side[i] < points.side[i];
    return !is_apart;
}

/* Handles the pairs that floats left undecided. Each lane holds a caster with its sample_side, and
 * in `doubts` the lanes whose casters may block its point. Many of those are the point's own
 * surface, which its side of the plane rules out in doubles. The rest are queued. */
template <bool IS_GENERAL>
__device__ void filter_doubts(HardPacket<IS_GENERAL> &p, caster_id own_caster, int own_side,
                              unsigned doubts)
{
    while (__any_sync(ALL_LANES, doubts)) {
        bool is_open = doubts;
        unsigned lane = is_open ? take_bit(doubts) : 0;
        const caster_id id = {own_caster.instance, __shfl_sync(ALL_LANES, own_caster.number, lane)};
        int wanted = __shfl_sync(ALL_LANES, own_side, lane);
        uint32_t code = 2 * id.number + (wanted < 0);
        if (!is_open ||
            (code == p.ruled_out && (!IS_GENERAL || id.instance == p.ruled_out_instance)))
            continue;
        if (side_by_doubles<IS_GENERAL>(p.batch, p.place, id) == wanted) {
            defer(p.batch, {p.place, id, p.sample});
        } else {
            p.ruled_out = code;
            p.ruled_out_instance = id.instance;
        }
    }
}

struct PointVerdict {
    bool is_blocked, may_be_blocked;
};

/* Tests one projected point against one triangle. `texture` is null for a solid one. */
template <bool HAS_FAR>
__device__ PointVerdict judge_point(const edge_functions &e, const caster_texture *texture,
                                    simd3 point)
{
    float least = edge_functions_at(&e, HAS_FAR, point);
    if (!texture || !(least > e.sure))
        return {least > e.sure, least > 0};
    texel_verdict alpha = edge_functions_texels(&e, texture, point, 1);
    return {alpha.opaque != 0, alpha.unsure != 0};
}

/* Tests the casters of the lanes with `is_near` against the points of `rays`. It loops over the
 * points or over the casters, whichever costs less. Returns the rays that are surely blocked. */
template <bool HAS_FAR, bool IS_GENERAL>
__device__ unsigned cast_triangles(HardPacket<IS_GENERAL> &p, const edge_functions &e, caster_id id,
                                   int side, bool is_near, unsigned rays)
{
    is_near &= edge_functions_over(&e, &p.together) > 0;
    unsigned casters = __ballot_sync(ALL_LANES, is_near);
    p.casters_tested += __popc(casters);

    const caster_texture *texture = is_near ? texture_of<IS_GENERAL>(p.batch.casters, id) : nullptr;
    bool is_blocked = false;
    unsigned doubts = 0;
    if (COST_OF_HARD_POINT * __popc(rays) < COST_OF_HARD_CASTER * __popc(casters)) {
        for (unsigned left = rays; left;) {
            unsigned ray = take_bit(left);
            PointVerdict verdict = judge_point<HAS_FAR>(e, texture, from_lane(p.projected, ray));
            unsigned maybe = __ballot_sync(ALL_LANES, verdict.may_be_blocked);
            unsigned sure = __ballot_sync(ALL_LANES, verdict.is_blocked);
            doubts = ray == lane_number() ? maybe & casters : doubts;
            is_blocked |= (ray == lane_number()) & ((sure & casters) != 0);
        }
    } else {
        for (unsigned left = casters; left;) {
            unsigned lane = take_bit(left);
            edge_functions other = edges_from_lane<HAS_FAR>(e, lane);
            PointVerdict verdict = judge_point<HAS_FAR>(
                other, IS_GENERAL ? from_lane(texture, lane) : nullptr, p.projected);
            doubts |= unsigned(verdict.may_be_blocked) << lane;
            is_blocked |= verdict.is_blocked;
        }
    }
    filter_doubts(p, id, side, rays >> lane_number() & !is_blocked ? doubts : 0);
    return rays & __ballot_sync(ALL_LANES, is_blocked);
}

/* Tests two leaves, one per half warp. A half without a leaf passes false for `is_near`. Returns
 * the rays that are surely blocked. */
template <bool IS_PERSPECTIVE, bool IS_LIMITED, bool IS_GENERAL>
__device__ unsigned cast_leaves(HardPacket<IS_GENERAL> &p, const Walk<IS_GENERAL> &walk,
                                uint32_t leaf, bool is_near, unsigned rays)
{
    constexpr bool HAS_FAR = IS_LIMITED && !IS_PERSPECTIVE;
    const float *rows = &walk.leaf_at(leaf)->corner[0][0][lane_number() % BVH_WIDTH];
    is_near &= fabsf(*rows) < FAR_AWAY;
    unsigned blocked = 0;
    /* Only exact arithmetic can tell which side of a caster faces the sample if it is seen edge-on.
     * Such a caster is tested a second time, with the opposite side. */
    for (float facing_sign = 1; __any_sync(ALL_LANES, is_near); facing_sign = -1) {
        framed_triangle t = frame_triangle(&p.frame, rows, BVH_WIDTH);
        footprint print = triangle_footprint(&p.frame, IS_PERSPECTIVE, &t);
        is_near &= reaches(print, p.together);
        if (!__any_sync(ALL_LANES, is_near))
            break;
        framed_plane plane = frame_plane(&p.frame, &t);
        int side = (plane.facing < 0) == (facing_sign < 0) ? 1 : -1;
        blocked |= cast_triangles<HAS_FAR>(
            p, edge_functions_make(&p.frame, IS_PERSPECTIVE, IS_LIMITED, &t, &plane, float(side)),
            walk.caster_at(leaf), side, is_near, rays & ~blocked);
        is_near &= !plane.is_facing_sure & (facing_sign > 0);
    }
    return blocked;
}

/* Projects each lane's point into the frame, and bounds those of `rays` in p.together. */
template <bool IS_PERSPECTIVE, bool IS_GENERAL>
__device__ void project(HardPacket<IS_GENERAL> &p, unsigned rays)
{
    const sample_frame &f = p.frame;
    p.projected =
        frame_place(&f, fvec3_component(p.position, f.axis[0]),
                    fvec3_component(p.position, f.axis[1]), fvec3_component(p.position, f.axis[2]));
    p.z = p.projected.z;
    if (IS_PERSPECTIVE)
        p.projected = simd3_scale(p.projected, simd_fine_reciprocal(frame_weight(&f, p.z)));
    aabb b = warp_bounds(bounds_of({p.projected.x, p.projected.y, p.z}, rays >> lane_number() & 1));
    p.together = {{b.low.x, b.low.y, -b.high.x, -b.high.y, b.low.z}};
    AFSM_UNROLL
    for (int i = 0; i < FOOTPRINT_SIDES; i++)
        p.together.side[i] = widen_point_side(&f, p.together.side[i], i);
}

/* Each lane in `near` holds a box and its footprint. For those lanes this returns the subset of
 * `rays` that the box may shadow. For other lanes it returns `rays` unchanged. */
template <bool IS_LIMITED, bool IS_GENERAL>
__device__ unsigned rays_under(const HardPacket<IS_GENERAL> &p, const Child &child, footprint print,
                               unsigned near, unsigned rays)
{
    print = widen_for_points(&p.frame, print);
    float bottom = IS_LIMITED
                       ? box_bottom(&p.frame, &child.parent->low[0][child.number % BVH_WIDTH],
                                    &child.parent->high[0][child.number % BVH_WIDTH], BVH_WIDTH)
                       : 0;
    while (near) {
        unsigned lane = take_bit(near);
        footprint other = footprint_from_lane(print, lane);
        bool is_in_range = !IS_LIMITED || from_lane(bottom, lane) < frame_top_over(&p.frame, p.z);
        unsigned under = __ballot_sync(
            ALL_LANES, holds_points(&other, {p.projected.x, p.projected.y, p.z}, is_in_range));
        rays &= lane == lane_number() ? under : rays;
    }
    return rays;
}

/* Traverses the BVH for the points that share p.frame. Returns the rays that are not surely
 * blocked. */
template <bool IS_PERSPECTIVE, bool IS_LIMITED, bool IS_GENERAL>
__device__ unsigned cast_in_frame(HardPacket<IS_GENERAL> &p, unsigned rays,
                                  WalkMemory<IS_GENERAL> &memory)
{
    project<IS_PERSPECTIVE>(p, rays);
    for (Walk walk(p.batch.casters, 0, memory); walk.height && rays;) {
        Child child = walk.open();
        footprint print;
        bool has_part =
            box_footprint(&p.frame, IS_PERSPECTIVE, &child.parent->low[0][child.number % BVH_WIDTH],
                          &child.parent->high[0][child.number % BVH_WIDTH], BVH_WIDTH,
                          p.together.side[FOOTPRINT_Z], &print);
        unsigned near =
            __ballot_sync(ALL_LANES, child.is_due & has_part & reaches(print, p.together));
        unsigned own_rays = near >> lane_number() & 1 ? rays : 0;
        /* Entering a few nodes is cheaper than testing each against every ray. That does not hold
         * for a sky, whose points are not sorted to be coherent for any one of its directions. */
        if (p.batch.sample_count <= FEW_HARD_SAMPLES && __popc(near) <= MOST_UNCHECKED_NODES)
            near &= __ballot_sync(ALL_LANES, child.level == 0);
        if (near)
            own_rays = rays_under<IS_LIMITED>(p, child, print, near, own_rays);
        for (unsigned leaves = walk.enter(child, own_rays); leaves;) {
            unsigned first = take_bit(leaves);
            unsigned second = leaves ? take_bit(leaves) : first;
            unsigned here = rays & (__shfl_sync(ALL_LANES, own_rays, first) |
                                    __shfl_sync(ALL_LANES, own_rays, second));
            bool is_first = lane_number() < BVH_WIDTH;
            uint32_t leaf = __shfl_sync(ALL_LANES, child.number, is_first ? first : second);
            if (here)
                rays &= ~cast_leaves<IS_PERSPECTIVE, IS_LIMITED>(p, walk, leaf,
                                                                 is_first || first != second, here);
        }
    }
    return rays;
}

/* Casts one sample, and returns the rays that are not surely blocked. A frame needs the sample to
 * be far from its points, for their extent. Where that fails, this halves the run of lanes, since
 * neighbouring lanes are neighbours in space. A single point that has no frame becomes lone. */
template <bool IS_PERSPECTIVE, bool IS_LIMITED, bool IS_GENERAL>
__device__ unsigned cast_sample(HardPacket<IS_GENERAL> &p, unsigned rays,
                                WalkMemory<IS_GENERAL> &memory)
{
    const Batch &batch = p.batch;
    unsigned lit = 0;
    for (unsigned width = WARP; rays;) {
        unsigned part = rays & low_bits(width) << (__ffs(rays) - 1);
        bool is_own = part >> lane_number() & 1;
        if (sample_frame_make(&p.frame, warp_bounds(bounds_of(simd3_set(p.position), is_own)),
                              batch.casters.space, batch.pass->sample[p.sample], &batch.pass->pose,
                              batch.roundoff, IS_LIMITED ? batch.query.max_distance : 0)) {
            lit |= cast_in_frame<IS_PERSPECTIVE, IS_LIMITED>(p, part, memory);
        } else if (width > 1) {
            width /= 2;
            continue;
        } else {
            lit |= part;
            if (is_own)
                list_lone_point(batch, p.place);
        }
        rays &= ~part;
        width = min(2 * width, WARP);
    }
    return lit;
}

template <bool IS_GENERAL, bool IS_PERSPECTIVE, bool IS_LIMITED>
__global__ void __launch_bounds__(HARD_WARPS *WARP, IS_GENERAL   ? GENERAL_BLOCKS
                                                    : IS_LIMITED ? LIMITED_BLOCKS
                                                                 : HARD_BLOCKS)
    cast_hard_shadows(GROUP_PARAMETER, Slice slice)
{
    const Batch &batch = group.own();
    __shared__ WalkMemory<IS_GENERAL> memories[HARD_WARPS];
    const caster_space *space = batch.casters.space;
    uint32_t length = batch.goes_by_fans() ? 0 : batch.entry_count() / WARP;
    for (uint32_t packet = slice.start(length) + thread_number() / WARP; packet < slice.end(length);
         packet += thread_count() / WARP) {
        if (batch.packets[packet].next_leaf == NO_LEAF)
            continue;
        HardPacket<IS_GENERAL> p = {
            batch, packet * WARP + lane_number(), 0, {}, UINT32_MAX, 0, 0, {}, {}, 0, {}};
        if (uint32_t entry = batch.entries[p.place]; entry != NO_ENTRY)
            p.position = fvec3_local(batch.point(entry), space->origin, space->scale);
        /* The mask is read again for each sample, since the traversal needs every register. */
        for (; p.sample < batch.sample_count; p.sample++) {
            auto word = [&]() -> uint32_t & {
                return batch.mask_of(p.place)[p.sample / WARP * WARP];
            };
            unsigned lit = cast_sample<IS_PERSPECTIVE, IS_LIMITED>(
                p, __ballot_sync(ALL_LANES, word() >> p.sample % WARP & 1),
                memories[threadIdx.x / WARP]);
            word() &= ~((~lit >> lane_number() & 1) << p.sample % WARP);
        }
        if (lane_number() == 0) {
            batch.packets[packet].casters_tested =
                min(divide_up(p.casters_tested, batch.pass->total),
                    batch.casters.instances ? UINT32_MAX : batch.casters.merged.caster_count);
            atomicAdd(&batch.report->regions, p.casters_tested);
        }
    }
}

template <bool IS_LIMITED>
afsm_status launch_hard_shadows(Device &device, const Group &group, Slice slice)
{
    size_t threads = group.places();
    auto cast_from_positions = KERNEL_FOR(group.any().casters, cast_hard_shadows, true, IS_LIMITED);
    auto cast_from_directions =
        KERNEL_FOR(group.any().casters, cast_hard_shadows, false, IS_LIMITED);
    return group.any().has_positions ? LAUNCH_STRIDING(device, cast_from_positions,
                                                       HARD_WARPS * WARP, threads, group, slice)
                                     : LAUNCH_STRIDING(device, cast_from_directions,
                                                       HARD_WARPS * WARP, threads, group, slice);
}

} // namespace

afsm_status hard_stage(Device &device, const Group &group)
{
    StageScope stage(device, AFSM_STAGE_TEST);
    return run_and_settle(device, group,
                          group.any().query.max_distance > 0 ? launch_hard_shadows<true>
                                                             : launch_hard_shadows<false>);
}

} // namespace afsm_gpu
