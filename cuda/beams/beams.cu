#include "beams/beams.cuh"
#include "doubts.cuh"

namespace afsm_gpu
{
namespace
{

/* A thread per point. */
__global__ void list_beams(BATCH_PARAMETER)
{
    uint32_t place = thread_number();
    if (place >= batch.entry_count() || batch.packets[place / WARP].next_leaf == NO_LEAF)
        return;
    unsigned rays = 0;
    for (uint32_t word = 0; word < batch.words; word++)
        rays += __popc(batch.mask_of(place)[word * WARP]);
    warp_count(&batch.report->rays, rays);
    const light_space *space = &batch.setup->space;
    const ray_space own = ray_space_make(space);
    if (rays && !own.is_usable)
        leave_alone(batch, place);
    bool is_listed = rays && own.is_usable;
    uint32_t slot = warp_append(&batch.setup->lengths.beams, is_listed);
    if (is_listed)
        batch.beams[slot] = {ray_start_make(space, &own, batch.casters.space,
                                            batch.point(batch.entries[place]), batch.roundoff),
                             place};
}

} // namespace

afsm_status trace_stage(Device &device, const Batch &batch)
{
    StageScope stage(device, AFSM_STAGE_TRACE);
    TRY(LAUNCH(device, list_beams, size_t(batch.root_capacity) * ROOT_POINTS, batch));
    TRY(cut_tiles(device, batch));
    /* Casters near the points tend to block more rays, so those go first. */
    TRY(run_and_settle(device, batch, launch_point_fans));
    return run_and_settle(device, batch, launch_sample_fans);
}

} // namespace afsm_gpu
