/* Visibility between patches on a GPU. Kernels generate the points before the query, and sum its
 * masks into view factors after it. */
#include "device.cuh"
#include "geometry/patches/patches.h"

namespace afsm_gpu
{
namespace
{

#define PAIR_PARAMETER const __grid_constant__ patch_pair pair

__global__ void place_samples(PAIR_PARAMETER)
{
    if (thread_number() < pair.from.grid * pair.from.grid)
        pair.points[thread_number()] = patch_sample(&pair.from, thread_number());
}

__global__ void sum_columns(PAIR_PARAMETER)
{
    if (thread_number() < pair.cells[1].grid * pair.cells[1].grid)
        patch_sum_columns(&pair, thread_number());
}

__global__ void sum_totals(PAIR_PARAMETER)
{
    patch_sum_totals(&pair);
}

} // namespace

afsm_status query_patches(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query,
                          const patch_pair *pair)
{
    Device &device = device_of(scene->context);
    DeviceScope scope(device.context);
    TRY(scope.status);
    TRY(LAUNCH(device, place_samples, query->point_count, *pair));
    TRY(afsm_run_query(scene, light, query));
    StageScope stage(device, AFSM_STAGE_RESOLVE);
    /* There are few columns, so blocks of one warp spread them over the most multiprocessors. */
    TRY(launch_blocks(device, "sum_columns", sum_columns,
                      divide_up(light->current.sample_count, WARP), WARP, *pair));
    return launch_blocks(device, "sum_totals", sum_totals, 1, 1, *pair);
}

} // namespace afsm_gpu
