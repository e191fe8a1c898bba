/* Prepare: turns the scene's triangles into sorted casters under a BVH. When they have only moved,
 * they keep their order and the boxes are refitted, until those have grown loose. The device says
 * so in pinned memory, where the host finds it at some later commit, without waiting. */
#include "bvh/bvh.cuh"
#include "primitives.cuh"

namespace afsm_gpu
{
namespace
{

struct Summary {
    bulk casters;
    aabb64 inliers;
    Extent extent;
    caster_space space;
    float mean_octave;
    float leaf_area;    /* in caster space */
    double sorted_area; /* what that was after the last sort, unscaled */
    uint32_t loose_sort;
};

enum SceneBuffer : unsigned {
    SUMMARY,
    PLACEMENTS,
    KEYS,
    ORDER,
    CASTERS,
    LEAVES,
    NODES,
    SCENE_BUFFERS
};

struct SceneState {
    bvh_shape shape;
    buffer memory[SCENE_BUFFERS];
    bool is_sorted;
    uint32_t sorts;
    volatile uint32_t *loose_sort; /* pinned: the number of the last sort that was found loose */
};

struct Triangles {
    const placement *placements;
    uint32_t placement_count, count;

    /* One that is not usable has no area. */
    __device__ caster operator[](uint32_t triangle) const
    {
        caster c =
            placement_caster(placement_find(placements, placement_count, triangle), triangle);
        return caster_is_usable(&c) ? c : caster{};
    }
};

bvh_shape shape_of(uint32_t caster_count)
{
    bvh_shape shape = {divide_up(caster_count, BVH_WIDTH), 0, {0}};
    for (uint32_t below = shape.leaf_count; below > (shape.level_count ? 1U : 0U);
         shape.level_count++) {
        below = divide_up(below, BVH_WIDTH);
        shape.level_start[shape.level_count + 1] = shape.level_start[shape.level_count] + below;
    }
    return shape;
}

/* One warp. */
__global__ void find_caster_bulk(Triangles triangles, Summary *summary)
{
    __shared__ bulk_sample sample;
    sample.boxes[lane_number()] = sample_caster(triangles.placements, triangles.placement_count,
                                                triangles.count, lane_number());
    __syncwarp();
    bulk_find(&sample, lane_number(), WARP);
    if (lane_number() == 0) {
        summary->casters = sample.found;
        summary->inliers = inlier_box(&sample.found);
    }
}

__global__ void fit_caster_space(Summary *summary)
{
    const Extent &extent = summary->extent;
    double per_caster = 1 / max_d(extent.count, 1);
    summary->space = caster_space_make(&summary->casters, extent.bounds, extent.all,
                                       dvec3_scale(extent.sum, per_caster), extent.vertex_error);
    summary->leaf_area = 0;
    summary->mean_octave = float(-1 - extent.octaves * per_caster - ilogb(summary->space.scale));
}

__global__ void make_caster_keys(Triangles triangles, const Summary *summary, uint64_t *keys,
                                 uint32_t *order)
{
    uint32_t triangle = thread_number();
    if (triangle >= triangles.count)
        return;
    caster c = triangles[triangle];
    keys[triangle] =
        caster_has_area(&c) ? caster_key(&c, &summary->space, summary->mean_octave) : ~0ULL;
    order[triangle] = triangle;
}

__device__ dvec3 shuffle_xor(dvec3 v, unsigned gap)
{
    return {__shfl_xor_sync(ALL_LANES, v.x, gap), __shfl_xor_sync(ALL_LANES, v.y, gap),
            __shfl_xor_sync(ALL_LANES, v.z, gap)};
}

/* In each lane of a half warp. */
__device__ aabb64 join_half_warp(aabb64 box)
{
    for (unsigned gap = BVH_WIDTH / 2; gap; gap /= 2)
        box = aabb64_join(box, aabb64_make(shuffle_xor(box.low, gap), shuffle_xor(box.high, gap)));
    return box;
}

__device__ void set_child(bvh_node *level, uint32_t child, aabb64 box)
{
    bvh_node_set(&level[child / BVH_WIDTH], child % BVH_WIDTH, box);
    if (child % BVH_WIDTH == 0)
        level[child / BVH_WIDTH].first_child = child;
}

/* A thread per caster: each half warp makes a leaf, and the thread block its node. */
__global__ void __launch_bounds__(BLOCK, 1)
    fill_leaves(Triangles triangles, Summary *summary, const uint32_t *order, caster *casters,
                bvh_leaf *leaves, bvh_node *nodes, bvh_node *outlier_nodes)
{
    static_assert(BLOCK == BVH_WIDTH * BVH_WIDTH);
    uint32_t id = thread_number();
    caster c = {};
    if (id < triangles.count)
        casters[id] = c = triangles[order[id]];
    const caster_space *space = &summary->space;
    bvh_leaf &leaf = leaves[id / BVH_WIDTH];
    bool casts = caster_has_area(&c);
    aabb64 box = join_half_warp(bvh_leaf_set(&leaf, id % BVH_WIDTH, casts ? &c : nullptr, space));
    if (id % BVH_WIDTH == 0) {
        set_child(nodes, id / BVH_WIDTH, box);
        leaf.first_caster = id;
        fvec3 half = aabb64_is_empty(box) ? fvec3{} : fvec3_round(aabb64_half(box));
        atomicAdd(&summary->leaf_area, half.x * half.y + half.y * half.z + half.z * half.x);
    }
    if (space->outlier_scale == 0)
        return;
    box = casts ? outlier_bounds(&c, space) : aabb64_empty();
    unsigned outliers = __ballot_sync(ALL_LANES, !aabb64_is_empty(box));
    box = join_half_warp(box);
    if (id % BVH_WIDTH == 0) {
        set_child(outlier_nodes, id / BVH_WIDTH, box);
        leaf.outliers = outliers >> lane_number() & low_bits(BVH_WIDTH);
    }
}

/* The outliers' nodes are `pitch` after the others. */
__global__ void fit_level(const Summary *summary, bvh_node *level, uint32_t node_count,
                          const bvh_node *below, uint32_t below_count, uint32_t pitch)
{
    uint32_t child = thread_number();
    for (uint32_t i = 0; i < (summary->space.outlier_scale > 0 ? 2 : 1); i++)
        if (child < node_count * BVH_WIDTH)
            set_child(level + i * pitch, child,
                      child < below_count ? bvh_node_bounds(&below[i * pitch + child])
                                          : aabb64_empty());
}

__global__ void judge_fit(Summary *summary, uint32_t sort, bool is_just_sorted)
{
    double area = summary->leaf_area / summary->space.scale / summary->space.scale;
    if (is_just_sorted)
        summary->sorted_area = area;
    summary->loose_sort = area > LOOSEST_REFIT * summary->sorted_area ? sort : 0;
}

afsm_status build_casters(Device &device, const afsm_scene *scene, SceneState &state, bool sorts)
{
    const buffer *memory = state.memory;
    const uint32_t *starts = state.shape.level_start;
    uint32_t count = scene->caster_count;
    Triangles triangles = {as<placement>(memory[PLACEMENTS]), scene->placement_count, count};
    Summary *summary = as<Summary>(memory[SUMMARY]);
    bvh_node *nodes = as<bvh_node>(memory[NODES]);
    uint32_t *order = as<uint32_t>(memory[ORDER]);
    TRY(upload(device, memory[PLACEMENTS].data, scene->placements.data,
               scene->placement_count * sizeof(placement)));
    uint32_t node_count = starts[state.shape.level_count];
    TRY(launch_shared(device, "find_caster_bulk", find_caster_bulk, 1, WARP, 0, triangles,
                      summary));
    TRY(measure_casters(device, triangles.placements, triangles.placement_count, count,
                        &summary->inliers, &summary->extent));
    TRY(launch_shared(device, "fit_caster_space", fit_caster_space, 1, 1, 0, summary));
    if (sorts) {
        TRY(LAUNCH(device, make_caster_keys, count, triangles, summary, as<uint64_t>(memory[KEYS]),
                   order));
        TRY(sort_by_key(device, as<uint64_t>(memory[KEYS]), order, count, CASTER_KEY_BITS));
    }
    TRY(LAUNCH(device, fill_leaves, count, triangles, summary, order + count,
               as<caster>(memory[CASTERS]), as<bvh_leaf>(memory[LEAVES]), nodes,
               nodes + node_count));
    for (uint32_t level = 1; level < state.shape.level_count; level++) {
        uint32_t here = starts[level + 1] - starts[level];
        TRY(LAUNCH(device, fit_level, here * BVH_WIDTH, summary, nodes + starts[level], here,
                   nodes + starts[level - 1], starts[level] - starts[level - 1], node_count));
    }
    TRY(launch_shared(device, "judge_fit", judge_fit, 1, 1, 0, summary, state.sorts, sorts));
    return check(device.context,
                 cudaMemcpyAsync(const_cast<uint32_t *>(state.loose_sort), &summary->loose_sort,
                                 sizeof(uint32_t), cudaMemcpyDeviceToHost, device.stream),
                 "cudaMemcpyAsync");
}

} // namespace

afsm_status commit_scene(afsm_scene *scene)
{
    Device &device = device_of(scene->context);
    DeviceScope scope(device.context);
    TRY(scope.status);
    if (!scene->backend_state)
        scene->backend_state = afsm_new(device.context, sizeof(SceneState));
    if (!scene->backend_state)
        return AFSM_ERROR_MEMORY;
    SceneState &state = *static_cast<SceneState *>(scene->backend_state);
    if (!state.loose_sort) {
        void *pinned = nullptr;
        TRY(check_not_capturing(device, "allocate: run the frame once before it is captured"));
        TRY(check(device.context, cudaMallocHost(&pinned, sizeof(uint32_t)), "cudaMallocHost"));
        *(state.loose_sort = static_cast<uint32_t *>(pinned)) = 0;
    }
    bool sorts = !state.is_sorted || scene->has_new_triangles || *state.loose_sort == state.sorts;
    state.is_sorted = false;
    state.sorts += sorts;
    size_t count = scene->caster_count;
    state.shape = shape_of(scene->caster_count);
    const size_t sizes[SCENE_BUFFERS] = {
        sizeof(Summary),
        scene->placement_count * sizeof(placement),
        2 * count * sizeof(uint64_t),
        2 * count * sizeof(uint32_t),
        count * sizeof(caster),
        size_t(state.shape.level_start[1]) * BVH_WIDTH * sizeof(bvh_leaf),
        2 * state.shape.level_start[state.shape.level_count] * sizeof(bvh_node)};
    for (unsigned i = 0; i < SCENE_BUFFERS; i++)
        TRY(reserve(device, state.memory[i], sizes[i]));
    StageScope stage(device, AFSM_STAGE_CASTERS);
    TRY(build_casters(device, scene, state, sorts));
    state.is_sorted = true;
    return AFSM_OK;
}

void release_scene(afsm_scene *scene)
{
    if (!scene->backend_state)
        return;
    Device &device = device_of(scene->context);
    DeviceScope scope(device.context);
    SceneState &state = *static_cast<SceneState *>(scene->backend_state);
    for (buffer &memory : state.memory)
        release(device, memory);
    (void)check(device.context, cudaFreeHost(const_cast<uint32_t *>(state.loose_sort)),
                "cudaFreeHost");
    afsm_delete(device.context, scene->backend_state, sizeof(SceneState));
}

Casters casters_of(const afsm_scene *scene)
{
    const SceneState &state = *static_cast<const SceneState *>(scene->backend_state);
    const buffer *memory = state.memory;
    return {{state.shape, &as<Summary>(memory[SUMMARY])->space, as<caster>(memory[CASTERS]),
             as<bvh_leaf>(memory[LEAVES]), as<bvh_node>(memory[NODES]),
             as<bvh_node>(memory[NODES]) + state.shape.level_start[state.shape.level_count]}};
}

} // namespace afsm_gpu
