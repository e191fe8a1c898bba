/* Prepare: turns the scene's triangles into sorted casters under a BVH. Sorting is cheap
 * here, so every commit does it, and the host never has to ask whether a refit would do. */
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
};

enum SceneBuffer : unsigned {
    SUMMARY,
    PLACEMENTS,
    KEYS,
    ORDER,
    CASTERS,
    LEAVES,
    NODES,
    SURROUNDINGS,
    SCENE_BUFFERS
};

struct SceneState {
    bvh_shape shape;
    buffer memory[SCENE_BUFFERS];
};

struct Triangles {
    const placement *placements;
    uint32_t placement_count, count;

    /* One that is not usable has no area. */
    __device__ caster operator[](uint32_t triangle) const
    {
        uint32_t component = 0;
        caster c = placement_caster(placement_find(placements, placement_count, triangle), triangle,
                                    &component);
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
__global__ void fill_leaves(Triangles triangles, const Summary *summary, const uint32_t *order,
                            uint32_t *places, caster *casters, bvh_leaf *leaves, bvh_node *nodes,
                            bvh_node *outlier_nodes)
{
    static_assert(BLOCK == BVH_WIDTH * BVH_WIDTH);
    uint32_t id = thread_number();
    caster c = {};
    if (id < triangles.count) {
        casters[id] = c = triangles[order[id]];
        places[order[id]] = id;
    }
    const caster_space *space = &summary->space;
    bvh_leaf &leaf = leaves[id / BVH_WIDTH];
    bool casts = caster_has_area(&c);
    aabb64 box = join_half_warp(
        bvh_leaf_set(&leaf, id % BVH_WIDTH, casts ? &c : nullptr, NO_COMPONENT, space));
    if (id % BVH_WIDTH == 0) {
        set_child(nodes, id / BVH_WIDTH, box);
        leaf.first_caster = id;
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

/* A thread per caster, as in fill_leaves. An edge without a neighbour spoils its leaf's cone. */
__global__ void link_leaves(Triangles triangles, const Summary *summary, const uint32_t *order,
                            const uint32_t *places, const caster *casters, bvh_leaf *leaves,
                            Surroundings *surroundings)
{
    uint32_t id = thread_number();
    bool is_present = id < triangles.count;
    fvec3 normals[4] = {};
    float reach = 0;
    if (is_present) {
        const placement *placed =
            placement_find(triangles.placements, triangles.placement_count, order[id]);
        normals[3] = cone_normal(&casters[id], &summary->space);
#pragma unroll
        for (uint32_t edge = 0; edge < 3; edge++) {
            uint32_t other = placement_neighbour(placed, order[id], edge);
            leaves[id / BVH_WIDTH].neighbour[edge][id % BVH_WIDTH] =
                other == NO_NEIGHBOUR ? 0 : leaf_link(0) + places[other];
            if (other != NO_NEIGHBOUR) {
                normals[edge] = cone_normal(&casters[places[other]], &summary->space);
                /* It is rounded here, in the corners that it stands for, and as a box is widened.
                 */
                reach = max_f(
                    reach,
                    float(ROUND_UP(4) *
                          min_d(caster_size(&casters[places[other]]) * summary->space.scale, 1)));
            }
        }
    }
    dvec3 sum = fvec3_widen(normals[3]);
    for (unsigned gap = BVH_WIDTH / 2; gap; gap /= 2)
        sum = dvec3_add(sum, shuffle_xor(sum, gap));
    fvec3 axis = cone_axis(fvec3_round(sum));
    float cosine = 1;
    for (fvec3 normal : normals)
        cosine = min_f(cosine, is_present ? fvec3_dot(axis, normal) : 1);
    for (unsigned gap = BVH_WIDTH / 2; gap; gap /= 2) {
        cosine = min_f(cosine, __shfl_xor_sync(ALL_LANES, cosine, gap));
        reach = max_f(reach, __shfl_xor_sync(ALL_LANES, reach, gap));
    }
    if (id % BVH_WIDTH == 0) {
        cone_set(&surroundings[blockIdx.x].cones, threadIdx.x / BVH_WIDTH, axis, cosine);
        surroundings[blockIdx.x].reach[threadIdx.x / BVH_WIDTH] = reach;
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

afsm_status build_casters(Device &device, const afsm_scene *scene, SceneState &state)
{
    const buffer *memory = state.memory;
    const uint32_t *starts = state.shape.level_start;
    uint32_t count = scene->caster_count;
    Triangles triangles = {as<placement>(memory[PLACEMENTS]), scene->placement_count, count};
    Summary *summary = as<Summary>(memory[SUMMARY]);
    bvh_node *nodes = as<bvh_node>(memory[NODES]);
    uint32_t *order = as<uint32_t>(memory[ORDER]);
    TRY(check(device.context,
              cudaMemcpyAsync(memory[PLACEMENTS].data, scene->placements.data,
                              scene->placement_count * sizeof(placement), cudaMemcpyHostToDevice,
                              device.stream),
              "copying the instances"));
    uint32_t node_count = starts[state.shape.level_count];
    TRY(launch_shared(device, "find_caster_bulk", find_caster_bulk, 1, WARP, 0, triangles,
                      summary));
    TRY(measure_casters(device, triangles.placements, triangles.placement_count, count,
                        &summary->inliers, &summary->extent));
    TRY(launch_shared(device, "fit_caster_space", fit_caster_space, 1, 1, 0, summary));
    TRY(LAUNCH(device, make_caster_keys, count, triangles, summary, as<uint64_t>(memory[KEYS]),
               order));
    TRY(sort_by_key(device, as<uint64_t>(memory[KEYS]), order, count, CASTER_KEY_BITS));
    TRY(LAUNCH(device, fill_leaves, count, triangles, summary, order + count, order,
               as<caster>(memory[CASTERS]), as<bvh_leaf>(memory[LEAVES]), nodes,
               nodes + node_count));
    TRY(LAUNCH(device, link_leaves, count, triangles, summary, order + count, order,
               as<caster>(memory[CASTERS]), as<bvh_leaf>(memory[LEAVES]),
               as<Surroundings>(memory[SURROUNDINGS])));
    for (uint32_t level = 1; level < state.shape.level_count; level++) {
        uint32_t here = starts[level + 1] - starts[level];
        TRY(LAUNCH(device, fit_level, here * BVH_WIDTH, summary, nodes + starts[level], here,
                   nodes + starts[level - 1], starts[level] - starts[level - 1], node_count));
    }
    return AFSM_OK;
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
    size_t count = scene->caster_count;
    state.shape = shape_of(scene->caster_count);
    const size_t sizes[SCENE_BUFFERS] = {
        sizeof(Summary),
        scene->placement_count * sizeof(placement),
        2 * count * sizeof(uint64_t),
        2 * count * sizeof(uint32_t),
        count * sizeof(caster),
        size_t(state.shape.level_start[1]) * BVH_WIDTH * sizeof(bvh_leaf),
        2 * state.shape.level_start[state.shape.level_count] * sizeof(bvh_node),
        state.shape.level_start[1] * sizeof(Surroundings)};
    for (unsigned i = 0; i < SCENE_BUFFERS; i++)
        TRY(reserve(device, state.memory[i], sizes[i]));
    StageScope stage(device, AFSM_STAGE_CASTERS);
    return build_casters(device, scene, state);
}

void release_scene(afsm_scene *scene)
{
    if (!scene->backend_state)
        return;
    Device &device = device_of(scene->context);
    DeviceScope scope(device.context);
    for (buffer &memory : static_cast<SceneState *>(scene->backend_state)->memory)
        release(device, memory);
    afsm_delete(device.context, scene->backend_state, sizeof(SceneState));
}

Casters casters_of(const afsm_scene *scene)
{
    const SceneState &state = *static_cast<const SceneState *>(scene->backend_state);
    const buffer *memory = state.memory;
    return {{state.shape, &as<Summary>(memory[SUMMARY])->space, as<caster>(memory[CASTERS]),
             as<bvh_leaf>(memory[LEAVES]), as<bvh_node>(memory[NODES]),
             as<bvh_node>(memory[NODES]) + state.shape.level_start[state.shape.level_count]},
            as<Surroundings>(memory[SURROUNDINGS])};
}

} // namespace afsm_gpu
