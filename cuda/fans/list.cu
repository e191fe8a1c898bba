/* Lists the points that need a fan, and builds the angle tables of a wide light. */
#include "fans/angle_bins.cuh"
#include "geometry/light/horizon.h"

namespace afsm_gpu
{
namespace
{

/* Makes the plane that culls boxes below a point's horizon. It uses a lower bound on the height of
 * every direction above or below the tangent plane. */
__device__ fan_horizon horizon_of(const Batch &batch, uint32_t entry)
{
    if (!batch.query.normals.data)
        return {};
    const light_space &space = batch.setup->space;
    const fvec3 normal = horizon_normal(batch.normal(entry));
    const horizon h = horizon_make(&space, simd3_set(normal), {});
    float closest = FAR_AWAY;
    for (uint32_t j = 0; j < batch.sample_count; j++)
        closest = fminf(
            closest,
            fabsf(simd3_dot(h.plane.slope, simd3_set(pattern_sample(&batch.pass->pattern, j)))));
    return fan_horizon_make(normal, fmaxf(closest - h.error, 0),
                            fvec3_max_norm(light_reach_by_axis(&space.light)));
}

/* A thread per point. */
__global__ void list_fans(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    uint32_t place = thread_number();
    if (!batch.goes_by_fans() || place >= batch.entry_count() ||
        batch.packets[place / WARP].next_leaf == NO_LEAF)
        return;
    unsigned rays = 0;
    for (uint32_t word = 0; word < batch.words; word++)
        rays += __popc(batch.mask_of(place)[word * WARP]);
    warp_count(&batch.report->rays, rays);
    uint32_t slot = warp_append(&batch.setup->lengths.fans, rays);
    if (!rays)
        return;
    AFSM_ASSERT(slot < batch.query.point_count && batch.entries[place] != NO_ENTRY);
    uint32_t entry = batch.entries[place];
    batch.fans[slot] = {fan_origin_make(&batch.setup->space, &batch.setup->fans,
                                        batch.casters.space, batch.point(entry), batch.roundoff),
                        batch.is_wide() ? horizon_of(batch, entry) : fan_horizon{}, place};
}

/* Fills the angle tables: a thread block per table and view, with a thread per direction. */
__global__ void __launch_bounds__(FAN_RAYS) bin_directions(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    __shared__ uint32_t sectors[FAN_WORDS][2];
    AngleTable &table = batch.angle_tables[blockIdx.x / 3];
    uint32_t view = blockIdx.x % 3;
    uint32_t word = threadIdx.x / WARP;
    const simd3 d =
        batch.sample_offset(min(blockIdx.x / 3 * FAN_RAYS + threadIdx.x, batch.sample_count - 1));
    float angle = view == 0   ? diamond_angle(d.x, d.y)
                  : view == 1 ? diamond_angle(d.y, d.z)
                              : diamond_angle(d.z, d.x);
    uint64_t own = sector_of_angle(angle);
    for (unsigned half = 0; half < 2; half++) {
        uint32_t bits = uint32_t(own >> 32 * half);
        for (unsigned gap = WARP / 2; gap; gap /= 2)
            bits |= __shfl_xor_sync(ALL_LANES, bits, gap);
        if (lane_number() == 0)
            sectors[word][half] = bits;
    }
    __syncthreads();
    uint64_t all = 0;
    for (const uint32_t *halves : sectors)
        all |= halves[0] | uint64_t(halves[1]) << 32;
    const angle_bins arc = angle_bins_around(all);
    if (threadIdx.x == 0)
        table.arcs[view] = arc;
    if (view == 0) {
        simd3 inverse = ray_inv_direction(d);
        table.rays[threadIdx.x] = {inverse.x, inverse.y, inverse.z,
                                   ray_length(ray_inv_length(&batch.setup->fans, d))};
    }
    uint32_t bin =
        uint32_t(simd_clamp(angle_along_arc(&arc, angle) * arc.scale, 0, ANGLE_BINS - 1));
    for (uint32_t row = 0; row <= ANGLE_BINS; row++) {
        uint32_t before = __ballot_sync(ALL_LANES, bin < row);
        /* Row 0 of the second turn is the last row of the first, so it is not written again. */
        if (lane_number() < (row ? 2U : 1U))
            table.before[view][row + lane_number() * ANGLE_BINS].words[word] =
                lane_number() ? ~before : before;
    }
}

} // namespace

afsm_status prepare_fans(Device &device, const Group &group)
{
    TRY(LAUNCH(device, list_fans, group.places(), group));
    if (!group.any().is_wide())
        return AFSM_OK;
    return launch_blocks(device, "bin_directions", bin_directions,
                         3 * divide_up(group.samples, FAN_RAYS), FAN_RAYS, group);
}

} // namespace afsm_gpu
