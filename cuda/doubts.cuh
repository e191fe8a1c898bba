/* A doubt is a point, a caster and a sample for which a floating-point filter could not decide
 * whether the caster blocks the ray. Kernels queue their doubts, and a kernel of its own settles
 * them with the exact predicate. Exact arithmetic needs a stack and many registers, which would
 * halve the occupancy of any kernel that included it. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

constexpr uint32_t WHOLE_LIGHT = 0xffffffffU;

struct alignas(16) Doubt {
    uint32_t place; /* the point's: see batch.cuh */
    caster_id caster;
    uint32_t sample; /* or WHOLE_LIGHT */
};

/* The last resort: lists a point as lone, at most once. outliers_stage then traces all of its open
 * rays in doubles. */
__device__ inline void list_lone_point(const Batch &batch, uint32_t place)
{
    uint32_t bit = 1U << place % WARP;
    if (!(atomicOr(&batch.packets[place / WARP].lone, bit) & bit))
        batch.lone_points[atomicAdd(&batch.setup->lengths.lone_points, 1)] = place;
}

/* Queues a doubt. If the queue is full, the point becomes lone instead. */
__device__ inline void defer(const Batch &batch, Doubt doubt)
{
    /* Stop counting once the queue is full, so that its length cannot wrap around. */
    uint32_t *length = &batch.setup->lengths.doubts;
    uint32_t slot = __ldcg(length) < batch.doubt_capacity ? atomicAdd(length, 1) : UINT32_MAX;
    if (slot < batch.doubt_capacity)
        batch.doubts[slot] = doubt;
    else
        list_lone_point(batch, doubt.place);
}

/* Computes caster_side in doubles, for a point that is too near the caster's plane for floats. If
 * doubles cannot tell either, this queues a doubt for the whole light, and returns 0. */
template <bool IS_GENERAL>
__device__ int side_by_doubles(const Batch &batch, uint32_t place, caster_id id)
{
    return with_caster<IS_GENERAL>(batch.casters, id, [&](const caster *c) {
        dvec3 p = batch.point(batch.entries[place]);
        int side = plane_side_by_doubles(c, p, point_error(c, p, batch.roundoff));
        if (side == 0 && caster_is_sliver(c) && caster_has_area(c))
            defer(batch, {place, id, WHOLE_LIGHT});
        return side;
    });
}

/* Launches a kernel that may queue doubts, a slice at a time, and settles the doubts after each. */
afsm_status run_and_settle(Device &device, const Group &group,
                           afsm_status (*launch)(Device &, const Group &, Slice));

} // namespace afsm_gpu
