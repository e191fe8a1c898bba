/* Snaps each pixel's point onto its triangle: see geometry/view/snap.h. The rounding of a stored
 * depth leaves a short stretch of the pixel's ray on which the surface may be. A warp takes a tile
 * of 32 pixels through the BVH. Its lanes first test boxes or triangles against the tile's bounds,
 * and then their own stretches against each one that overlaps. */
#include "bvh/walk.cuh"
#include "geometry/view/snap.h"
#include "view/view.cuh"

namespace afsm_gpu
{
namespace
{

constexpr unsigned SNAP_WARPS = 4;
static_assert(SNAP_WIDTH * SNAP_HEIGHT == WARP);

#define VIEW_PARAMETER const __grid_constant__ depth_view view
#define SCENE_PARAMETER const __grid_constant__ scene_bvh scene

/* A thread per pixel. It unprojects the stored depth, which is accurate enough to choose the caster
 * space for a scene with shared instances. */
__global__ void guess_pixels(VIEW_PARAMETER, view_sample *samples)
{
    uint32_t x = thread_number() % view.width;
    uint32_t y = thread_number() / view.width;
    if (y >= view.height)
        return;
    view_sample sample;
    if (view_sample_start(&view, x, y, &sample) == PIXEL_SURFACE) {
        sample.point = ray_point(&view, pixel_ray(&view, x, y), stored_depth(&view.depth, x, y));
        sample.normal = {0, 0, 1};
    }
    samples[thread_number()] = sample;
}

/* Each lane passes a triangle of two leaves, or false for `is_present`. Returns the lanes whose
 * triangles may cross this lane's stretch. */
template <bool IS_GENERAL>
__device__ unsigned find_candidates(const scene_bvh &scene, caster_id id, bool is_present,
                                    const float_stretch &own, const aabb &tile)
{
    const Triangle t = triangle_of<IS_GENERAL>(scene, id);
    unsigned candidates = 0;
    for (unsigned near =
             __ballot_sync(ALL_LANES, is_present & triangle_overlaps(t.corner, simd3_set(tile.low),
                                                                     simd3_set(tile.high)));
         near;) {
        unsigned lane = take_bit(near);
        const simd3 corner[3] = {from_lane(t.corner[0], lane), from_lane(t.corner[1], lane),
                                 from_lane(t.corner[2], lane)};
        if (triangle_overlaps(corner, simd3_set(own.box.low), simd3_set(own.box.high)) &&
            line_may_cross(simd3_set(own.start), simd3_set(own.direction), corner))
            candidates |= 1U << lane;
    }
    return candidates;
}

template <bool IS_GENERAL>
__device__ void snap_to_inliers(const depth_view &view, const scene_bvh &scene,
                                const ray_stretch &stretch, const float_stretch &own,
                                WalkMemory<IS_GENERAL> &memory, view_sample *sample)
{
    const aabb tile = warp_bounds(own.box);
    for (Walk walk(scene, 0, memory); walk.height;) {
        const Child child = walk.open();
        const simd3 low = low_of(child);
        const simd3 high = high_of(child);
        bool is_wanted = false;
        for (unsigned near = __ballot_sync(
                 ALL_LANES, child.is_due & boxes_overlap(low, high, simd3_set(tile.low),
                                                         simd3_set(tile.high)));
             near;) {
            unsigned lane = take_bit(near);
            bool is_met = __any_sync(
                ALL_LANES, boxes_overlap(from_lane(low, lane), from_lane(high, lane),
                                         simd3_set(own.box.low), simd3_set(own.box.high)));
            is_wanted |= is_met & (lane == lane_number());
        }
        for (unsigned leaves = walk.enter(child, is_wanted); leaves;) {
            unsigned first = take_bit(leaves);
            unsigned second = leaves ? take_bit(leaves) : first;
            bool is_first = lane_number() < BVH_WIDTH;
            const caster_id id =
                walk.caster_at(__shfl_sync(ALL_LANES, child.number, is_first ? first : second));
            unsigned candidates =
                find_candidates<IS_GENERAL>(scene, id, is_first || first != second, own, tile);
            while (__any_sync(ALL_LANES, candidates)) {
                bool has_one = candidates;
                uint32_t number =
                    __shfl_sync(ALL_LANES, id.number, has_one ? take_bit(candidates) : 0);
                if (has_one)
                    snap_to_caster(&view, &stretch, &scene, {id.instance, number}, sample);
            }
        }
    }
}

/* A warp per tile. The samples stay in global memory, since the traversal needs the registers. */
template <bool IS_GENERAL>
__global__ void __launch_bounds__(SNAP_WARPS *WARP, 1)
    snap_pixels(VIEW_PARAMETER, SCENE_PARAMETER, view_sample *samples, Report *report)
{
    __shared__ WalkMemory<IS_GENERAL> memories[SNAP_WARPS];
    uint32_t columns = divide_up(view.width, SNAP_WIDTH);
    uint32_t x = thread_number() / WARP % columns * SNAP_WIDTH + lane_number() % SNAP_WIDTH;
    uint32_t y = thread_number() / WARP / columns * SNAP_HEIGHT + lane_number() / SNAP_WIDTH;
    view_sample *sample = samples + y * view.width + x;
    pixel_kind kind = x < view.width && y < view.height ? view_sample_start(&view, x, y, sample)
                                                        : PIXEL_BACKGROUND;
    if (kind >= PIXEL_BAD_DEPTH)
        report_fault(report, kind == PIXEL_BAD_DEPTH ? BAD_DEPTH : BAD_PIXEL_NORMAL,
                     size_t(sample - samples));
    if (!__any_sync(ALL_LANES, kind == PIXEL_SURFACE))
        return;
    if (scene.merged.caster_count > 0 || scene.instances) {
        ray_stretch stretch = {};
        float_stretch own = {{}, {}, aabb_empty()};
        if (kind == PIXEL_SURFACE) {
            const pixel_depth depth = pixel_depth_read(&view, x, y);
            stretch = pixel_stretch(&view, &depth);
            own = float_stretch_make(&stretch, scene.space);
        }
        snap_to_inliers(view, scene, stretch, own, memories[threadIdx.x / WARP], sample);
    }
    if (kind == PIXEL_SURFACE && sample->share > 1) {
        const pixel_depth depth = pixel_depth_read(&view, x, y);
        view_sample_guess(&view, &depth, sample);
    }
}

/* A thread per pixel, each with its own traversal. Most scenes have no outliers, and skip this. */
__global__ void __launch_bounds__(BLOCK, 1)
    snap_pixels_to_outliers(VIEW_PARAMETER, SCENE_PARAMETER, view_sample *samples,
                            sweep_walk *walks)
{
    uint32_t count = scene.space->outlier_scale > 0 ? view.width * view.height : 0;
    for (uint32_t i = thread_number(); i < count; i += thread_count()) {
        if (fvec3_max_norm(samples[i].normal) == 0)
            continue;
        const pixel_depth depth = pixel_depth_read(&view, i % view.width, i / view.width);
        const ray_stretch stretch = pixel_stretch(&view, &depth);
        snap_to_outliers(&view, &stretch, &scene, walks + thread_number(), samples + i);
    }
}

} // namespace

afsm_status snap_view(Device &device, const afsm_scene *scene, const view_job &job,
                      view_sample *samples, scene_bvh &casters)
{
    StageScope stage(device, AFSM_STAGE_VIEW);
    const depth_view &view = job.view;
    size_t pixels = size_t(view.width) * view.height;
    afsm_query_desc all =
        afsm_view_query(&job, nullptr, samples, pixels, nullptr, AFSM_MEMORY_DEVICE);
    if (casters.instances) {
        TRY(LAUNCH(device, guess_pixels, pixels, view, samples));
        TRY(survey_points(device, all, 0, casters, scene->shared.detail));
    }
    size_t tiles = size_t(divide_up(view.width, SNAP_WIDTH)) * divide_up(view.height, SNAP_HEIGHT);
    TRY(launch_blocks(device, "snap_pixels", KERNEL_FOR(casters, snap_pixels),
                      (tiles + SNAP_WARPS - 1) / SNAP_WARPS, SNAP_WARPS * WARP, view, casters,
                      samples, as<Report>(device.report)));
    size_t threads = walking_threads(device, pixels);
    TRY(reserve(device, device.temporary, threads * sizeof(sweep_walk)));
    TRY(LAUNCH(device, snap_pixels_to_outliers, threads, view, casters, samples,
               as<sweep_walk>(device.temporary)));
    return survey_points(device, all, 0, casters, scene->shared.detail);
}

} // namespace afsm_gpu
