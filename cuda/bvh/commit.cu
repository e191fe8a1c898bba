/* Builds and refits BVHs on the device. A build:
 *
 * 1. finds the bulk of the casters, measures them, and fits caster space to them;
 * 2. sorts them by size class and along a Hilbert curve, with the keys of geometry/bvh/bvh.h;
 * 3. packs each run of 16 into a leaf, and fits the nodes a level at a time.
 *
 * If the triangles have only moved, they keep their order and step 2 is skipped, until the leaves'
 * boxes have grown loose. The device reports that through pinned memory, which the host reads at a
 * later commit, without waiting. */
#include "batch.cuh"

namespace afsm_gpu
{
namespace
{

/* What the device computes about a set as a whole. */
struct Summary {
    bvh view;
    bulk casters;
    aabb64 inliers;
    Extent extent;
    caster_space space;
    float mean_octave;   /* the casters' mean size, in octaves below the scene's */
    float leaf_area;     /* proportional to the leaves' total surface area, in caster space */
    double sorted_area;  /* leaf_area just after the last sort, in the set's own units */
    uint32_t loose_sort; /* SetState::sorts if the leaves have grown loose, or else 0 */
};

enum SetBuffer : unsigned {
    SUMMARY,
    PLACEMENTS,
    KEYS,
    ORDER,
    CASTERS,
    TEXTURES,
    LEAVES,
    NODES,
    SET_BUFFERS
};

/* The host's state for a triangle_set. */
struct SetState {
    bvh_shape shape;
    buffer memory[SET_BUFFERS];
    bool is_sorted;                /* the second half of ORDER holds a valid order */
    uint32_t sorts;                /* counts the sorts so far */
    volatile uint32_t *loose_sort; /* pinned: a late copy of Summary::loose_sort */
};

struct Triangles {
    const placement *placements;
    uint32_t placement_count, count;

    /* Returns a caster of size 0 for a triangle that is not finite, or is too large. */
    __device__ caster operator[](uint32_t triangle) const
    {
        caster c =
            placement_caster(placement_find(placements, placement_count, triangle), triangle);
        return caster_is_usable(&c) ? c : caster{};
    }
};

/* Launched as a single warp. */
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
    summary->space = caster_space_make(&summary->casters, extent.bounds,
                                       aabb64_join(extent.bounds, extent.outliers),
                                       dvec3_scale(extent.sum, per_caster), extent.vertex_error);
    summary->leaf_area = 0;
    summary->mean_octave =
        float(-1 - double(extent.octaves) * per_caster - ilogb(summary->space.scale));
}

__global__ void make_caster_keys(Triangles triangles, const Summary *summary, uint64_t *keys,
                                 uint32_t *order)
{
    uint32_t triangle = thread_number();
    if (triangle >= triangles.count)
        return;
    caster c = triangles[triangle];
    keys[triangle] =
        caster_size(&c) > 0 ? caster_key(&c, &summary->space, summary->mean_octave) : ~0ULL;
    order[triangle] = triangle;
}

__device__ dvec3 shuffle_xor(dvec3 v, unsigned gap)
{
    return {__shfl_xor_sync(ALL_LANES, v.x, gap), __shfl_xor_sync(ALL_LANES, v.y, gap),
            __shfl_xor_sync(ALL_LANES, v.z, gap)};
}

/* Joins the boxes of each half warp, and returns the result to all of its lanes. */
__device__ aabb64 join_half_warp(aabb64 box)
{
    for (unsigned gap = BVH_WIDTH / 2; gap; gap /= 2)
        box = aabb64_join(box, aabb64_make(shuffle_xor(box.low, gap), shuffle_xor(box.high, gap)));
    return box;
}

__device__ void set_child(bvh_node *nodes, const bvh_shape &shape, uint32_t level, uint32_t child,
                          aabb64 box)
{
    bvh_node *node = &nodes[shape.level_start[level] + child / BVH_WIDTH];
    bvh_node_set(node, child % BVH_WIDTH, box);
    if (child % BVH_WIDTH == 0)
        bvh_node_link(node, &shape, level, child / BVH_WIDTH);
}

#define SHAPE_PARAMETER const __grid_constant__ bvh_shape shape

/* A thread per caster: each half warp fills a leaf, and the thread block the node above its leaves.
 * `is_stored` says that measure_casters has already written `casters`. */
__global__ void __launch_bounds__(BLOCK, 1)
    fill_leaves(Triangles triangles, Summary *summary, const uint32_t *order, caster *casters,
                bool is_stored, caster_texture *textures, bvh_leaf *leaves, bvh_node *nodes,
                SHAPE_PARAMETER)
{
    static_assert(BLOCK == BVH_WIDTH * BVH_WIDTH);
    uint32_t id = thread_number();
    caster c = {};
    if (id < triangles.count && is_stored)
        c = casters[id];
    else if (id < triangles.count)
        casters[id] = c = triangles[order[id]];
    bool is_cutout = false;
    if (id < triangles.count && textures) {
        textures[id] = placement_texture(
            placement_find(triangles.placements, triangles.placement_count, order[id]), order[id]);
        is_cutout = textures[id].image;
    }
    const caster_space *space = &summary->space;
    bvh_leaf &leaf = leaves[id / BVH_WIDTH];
    bool has_size = caster_size(&c) > 0;
    const aabb box =
        warp_bounds<BVH_WIDTH>(bvh_leaf_set(&leaf, id % BVH_WIDTH, has_size ? &c : nullptr, space));
    unsigned outliers = __ballot_sync(ALL_LANES, has_size && caster_is_outlier(&c, space));
    unsigned cutouts = __ballot_sync(ALL_LANES, is_cutout);
    if (id % BVH_WIDTH == 0) {
        set_child(nodes, shape, 0, id / BVH_WIDTH, aabb_to_doubles(box));
        leaf.first_caster = id;
        leaf.count = min(triangles.count - min(id, triangles.count), BVH_WIDTH);
        leaf.outliers = outliers >> lane_number() & low_bits(BVH_WIDTH);
        leaf.cutouts = cutouts >> lane_number() & low_bits(BVH_WIDTH);
        fvec3 half =
            box.low.x <= box.high.x ? fvec3_scale(fvec3_sub(box.high, box.low), 0.5F) : fvec3{};
        atomicAdd(&summary->leaf_area, half.x * half.y + half.y * half.z + half.z * half.x);
    }
    if (space->outlier_scale == 0)
        return;
    const aabb64 outlier = join_half_warp(has_size ? outlier_bounds(&c, space) : aabb64_empty());
    if (id % BVH_WIDTH == 0)
        set_child(nodes + bvh_node_count(&shape), shape, 0, id / BVH_WIDTH, outlier);
}

/* Fits one level to the level below, with a thread per box. If `space` has outliers, this also fits
 * their tree, whose nodes follow the others. */
__global__ void fit_level(bvh_node *nodes, SHAPE_PARAMETER, uint32_t level,
                          const caster_space *space)
{
    uint32_t child = thread_number();
    const uint32_t *starts = shape.level_start + level;
    if (child >= (starts[1] - starts[0]) * BVH_WIDTH)
        return;
    for (uint32_t i = 0; i < (space && space->outlier_scale > 0 ? 2 : 1);
         i++, nodes += bvh_node_count(&shape))
        set_child(nodes, shape, level, child,
                  child < starts[0] - starts[-1] ? bvh_node_bounds(&nodes[starts[-1] + child])
                                                 : aabb64_empty());
}

afsm_status fit_upper_levels(Device &device, bvh_node *nodes, const bvh_shape &shape,
                             const caster_space *space)
{
    for (uint32_t level = 1; level < shape.level_count; level++)
        TRY(LAUNCH(device, fit_level,
                   (shape.level_start[level + 1] - shape.level_start[level]) * BVH_WIDTH, nodes,
                   shape, level, space));
    return AFSM_OK;
}

/* Fits the lowest level of the instance tree, with a thread per slot. It also checks the
 * transformed bounds, which the host could only do for meshes whose vertices it has. */
__global__ void fit_slots(bvh_instance *records, bvh_node *nodes, SHAPE_PARAMETER, dvec3 origin,
                          Report *report)
{
    if (thread_number() >= shape.leaf_count)
        return;
    bvh_instance &record = records[thread_number()];
    if (record.tree &&
        !bounds_are_usable(aabb64_transform(record.transform, record.tree->space->all))) {
        report_fault(report, BAD_INSTANCE, record.tree->caster_count);
        record.tree = nullptr;
    }
    set_child(nodes, shape, 0, thread_number(), bvh_instance_fit(&record, origin));
}

/* Records whether refitting has let the leaves grow so loose that the casters need sorting. */
__global__ void judge_fit(Summary *summary, uint32_t sort, bool is_just_sorted)
{
    double area = summary->leaf_area / summary->space.scale / summary->space.scale;
    if (is_just_sorted)
        summary->sorted_area = area;
    summary->loose_sort = area > LOOSEST_REFIT * summary->sorted_area ? sort : 0;
}

afsm_status build_casters(Device &device, triangle_set *set, SetState &state, bool sorts)
{
    const buffer *memory = state.memory;
    uint32_t count = set->caster_count;
    Triangles triangles = {as<placement>(memory[PLACEMENTS]), set->placement_count, count};
    Summary *summary = as<Summary>(memory[SUMMARY]);
    bvh_node *nodes = as<bvh_node>(memory[NODES]);
    uint32_t *order = as<uint32_t>(memory[ORDER]);
    TRY(upload(device, memory[PLACEMENTS].data, set->placements.data,
               set->placement_count * sizeof(placement)));
    caster_texture *textures = set->has_cutouts ? as<caster_texture>(memory[TEXTURES]) : nullptr;
    set->view = {state.shape,     count,
                 &summary->space, as<caster>(memory[CASTERS]),
                 textures,        as<bvh_leaf>(memory[LEAVES]),
                 nodes,           nodes + bvh_node_count(&state.shape)};
    set->device_view = &summary->view;
    TRY(upload(device, &summary->view, &set->view, sizeof set->view));
    TRY(launch_blocks(device, "find_caster_bulk", find_caster_bulk, 1, WARP, triangles, summary));
    /* A refit already knows the casters' order, so it stores each caster while it measures it. */
    TRY(measure_casters(device, triangles.placements, triangles.placement_count, count,
                        sorts ? nullptr : order + count, as<caster>(memory[CASTERS]),
                        &summary->inliers, &summary->extent));
    TRY(launch_blocks(device, "fit_caster_space", fit_caster_space, 1, 1, summary));
    if (sorts) {
        TRY(LAUNCH(device, make_caster_keys, count, triangles, summary, as<uint64_t>(memory[KEYS]),
                   order));
        TRY(sort_by_key(device, as<uint64_t>(memory[KEYS]), order, count, CASTER_KEY_BITS));
    }
    TRY(LAUNCH(device, fill_leaves, count, triangles, summary, order + count,
               as<caster>(memory[CASTERS]), !sorts, textures, as<bvh_leaf>(memory[LEAVES]), nodes,
               state.shape));
    TRY(fit_upper_levels(device, nodes, state.shape, &summary->space));
    TRY(launch_blocks(device, "judge_fit", judge_fit, 1, 1, summary, state.sorts, sorts));
    return check(device.context,
                 cudaMemcpyAsync(const_cast<uint32_t *>(state.loose_sort), &summary->loose_sort,
                                 sizeof(uint32_t), cudaMemcpyDeviceToHost, device.stream),
                 "cudaMemcpyAsync");
}

} // namespace

afsm_status build_bvh(triangle_set *set)
{
    Device &device = device_of(set->context);
    DeviceScope scope(device.context);
    TRY(scope.status);
    if (!set->backend_state)
        set->backend_state = afsm_new(device.context, sizeof(SetState));
    if (!set->backend_state)
        return AFSM_ERROR_MEMORY;
    SetState &state = *static_cast<SetState *>(set->backend_state);
    if (!state.loose_sort) {
        void *pinned = nullptr;
        TRY(check_not_capturing(device, "allocate: run the frame once before it is captured"));
        TRY(check(device.context, cudaMallocHost(&pinned, sizeof(uint32_t)), "cudaMallocHost"));
        *(state.loose_sort = static_cast<uint32_t *>(pinned)) = 0;
    }
    bool sorts = !state.is_sorted || set->has_new_triangles || *state.loose_sort == state.sorts;
    state.is_sorted = false;
    state.sorts += sorts;
    size_t count = set->caster_count;
    state.shape = bvh_shape_over(divide_up(set->caster_count, BVH_WIDTH));
    const size_t sizes[SET_BUFFERS] = {
        sizeof(Summary),
        set->placement_count * sizeof(placement),
        2 * count * sizeof(uint64_t),
        2 * count * sizeof(uint32_t),
        count * sizeof(caster),
        set->has_cutouts * count * sizeof(caster_texture),
        size_t(state.shape.level_start[1]) * BVH_WIDTH * sizeof(bvh_leaf),
        2 * state.shape.level_start[state.shape.level_count] * sizeof(bvh_node)};
    for (unsigned i = 0; i < SET_BUFFERS; i++)
        TRY(reserve(device, state.memory[i], sizes[i]));
    StageScope stage(device, AFSM_STAGE_CASTERS);
    TRY(build_casters(device, set, state, sorts));
    state.is_sorted = true;
    return AFSM_OK;
}

void release_bvh(triangle_set *set)
{
    if (!set->backend_state)
        return;
    Device &device = device_of(set->context);
    DeviceScope scope(device.context);
    SetState &state = *static_cast<SetState *>(set->backend_state);
    for (buffer &memory : state.memory)
        release(device, memory);
    release_pinned(device, const_cast<uint32_t *>(state.loose_sort));
    afsm_delete(device.context, set->backend_state, sizeof(SetState));
}

afsm_status fit_instances(afsm_context *context, const instance_tree *tree)
{
    Device &device = device_of(context);
    DeviceScope scope(context);
    TRY(scope.status);
    StageScope stage(device, AFSM_STAGE_CASTERS);
    bvh_node *nodes = as<bvh_node>(tree->nodes);
    TRY(LAUNCH(device, fit_slots, tree->shape.leaf_count, as<bvh_instance>(tree->records.device),
               nodes, tree->shape, tree->origin, as<Report>(device.report)));
    return fit_upper_levels(device, nodes, tree->shape, nullptr);
}

} // namespace afsm_gpu
