/* The kernel that settles doubts with the exact predicate. See doubts.cuh. */
#include "doubts.cuh"
#include "geometry/outliers/outliers.h"

namespace afsm_gpu
{
namespace
{

constexpr unsigned SETTLE_THREADS = WARP;

/* A thread's working data. It is in shared memory, which leaves the stack to the exact
 * arithmetic. */
struct SettleState {
    world_caster caster;
    lone_point point;
    lone_plane planes[4];
};

__device__ void settle_whole_light(const Batch &batch, const lone_point &p, const world_caster *c,
                                   int side, lone_plane *planes)
{
    int all = lone_planes_make(&p, c, side, planes);
    for (uint32_t word = 0; word * WARP < batch.sample_count && all >= 0; word++)
        if (uint32_t open = __ldcg(p.mask + word * WARP))
            atomicAnd(p.mask + word * WARP,
                      all ? 0 : ~lone_test_word(&p, c, side, planes, word * WARP, open));
}

/* Decides one doubt, and returns whether that needed the predicate. It may not, since another
 * caster may have blocked the sample in the meantime. */
__device__ bool settle(const Batch &batch, Doubt doubt, SettleState &state)
{
    AFSM_ASSERT(doubt.place < batch.root_capacity * ROOT_POINTS);
    AFSM_ASSERT(doubt.sample == WHOLE_LIGHT || doubt.sample < batch.sample_count);
    uint32_t *mask = batch.mask_of(doubt.place);
    uint32_t *word = mask + (doubt.sample == WHOLE_LIGHT ? 0 : doubt.sample / WARP * WARP);
    uint32_t bit = 1U << doubt.sample % WARP;
    if (doubt.sample != WHOLE_LIGHT && !(__ldcg(word) & bit))
        return false;
    const world_caster &c = state.caster = world_caster_at(&batch.casters, doubt.caster);
    const lone_point &p = state.point = {batch.pass, batch.point(batch.entries[doubt.place]),
                                         batch.rule(), mask, WARP};
    int side = lone_side(&p, &c);
    if (side && doubt.sample == WHOLE_LIGHT)
        settle_whole_light(batch, p, &c, side, state.planes);
    else if (side && hit_blocks(&p.rule, &c, p.position, side, p.pass->sample[doubt.sample]))
        atomicAnd(word, ~bit);
    return side != 0;
}

/* A thread per doubt. */
__global__ void __launch_bounds__(SETTLE_THREADS, 1) settle_exactly(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    __shared__ SettleState states[SETTLE_THREADS];
    uint32_t length = min(batch.setup->lengths.doubts, batch.doubt_capacity);
    unsigned settled = 0;
    for (uint32_t i = thread_number(); i < length; i += thread_count())
        settled += settle(batch, batch.doubts[i], states[threadIdx.x]);
    warp_count(&batch.report->exact_tests, settled);
}

} // namespace

afsm_status run_and_settle(Device &device, const Group &group,
                           afsm_status (*launch)(Device &, const Group &, Slice))
{
    for (Slice slice = {0, group.slices}; slice.index < slice.count; slice.index++) {
        TRY(launch(device, group, slice));
        TRY(LAUNCH_STRIDING(device, settle_exactly, SETTLE_THREADS, size_t(group.points), group));
        TRY(clear_lengths(device, group, offsetof(Lengths, doubts), sizeof(uint32_t)));
    }
    return AFSM_OK;
}

} // namespace afsm_gpu
