/* Access to a scene's casters on the device. The host knows only how many there are, so every tree
 * is complete and 16 wide: box i of a level bounds item i of the level below.
 *
 * The heavy kernels are compiled in two variants, or builds. The general build, with IS_GENERAL,
 * also transforms shared instances and tests alpha textures. The plain build serves scenes of
 * solid, merged triangles, and needs fewer registers. */
#pragma once

#include "device.cuh"
#include "geometry/bvh/placing.h"

namespace afsm_gpu
{

/* Bits 32-63 hold the slot of a leaf's instance, and bits 0-31 the leaf's number in that instance's
 * BVH. A Walk finds leaves in ascending order of their IDs. */
using LeafId = uint64_t;
constexpr LeafId NO_LEAF = ~0ULL;

__device__ inline LeafId leaf_id(uint32_t slot, uint32_t number)
{
    return LeafId(slot) << 32 | number;
}

template <bool IS_GENERAL> __device__ caster_id caster_in(LeafId leaf, uint32_t lane)
{
    return {IS_GENERAL ? uint32_t(leaf >> 32) : MERGED_SLOT, uint32_t(leaf) * BVH_WIDTH + lane};
}

inline bool is_general(const scene_bvh &scene)
{
    return scene.instances || scene.merged.textures;
}

/* Selects the build of a kernel that suits a scene. The kernel's first template parameter must be
 * IS_GENERAL. */
#define KERNEL_FOR(scene, kernel, ...) \
    (is_general(scene) ? kernel<true, ##__VA_ARGS__> : kernel<false, ##__VA_ARGS__>)

template <bool IS_GENERAL>
__device__ const caster_texture *texture_of(const scene_bvh &scene, caster_id id)
{
    return IS_GENERAL ? scene_texture(&scene, id) : nullptr;
}

/* Calls `use` with a pointer to a caster in world coordinates. The plain build reads it in place,
 * and the general build makes a copy. */
template <bool IS_GENERAL, typename Use>
__device__ auto with_caster(const scene_bvh &scene, caster_id id, Use use)
{
    if constexpr (IS_GENERAL) {
        const caster c = scene_caster(&scene, id);
        return use(&c);
    } else {
        return use(&scene.merged.casters[id.number]);
    }
}

/* A caster's corners in the query's caster space. One that casts nothing has NaN corners and a size
 * of 0. */
struct Triangle {
    simd3 corner[3];
    float size; /* as in bvh_leaf */
};

template <bool IS_GENERAL> __device__ Triangle triangle_of(const scene_bvh &scene, caster_id id)
{
    Triangle t;
    uint32_t lane = id.number % BVH_WIDTH;
    if (!IS_GENERAL || instance_is_in_place(&scene, id.instance)) {
        const bvh_leaf *leaf = &scene.merged.leaves[id.number / BVH_WIDTH];
        bvh_leaf_corners(leaf, lane, t.corner);
        t.size = leaf->size[lane];
        return t;
    }
    const bvh_instance *instance = &scene.instances[id.instance];
    const caster *c = &instance->tree->casters[id.number];
    /* Bad input on the device is stored as a caster of size 0, whose corners mean nothing. */
    if (!(lanes_to_place(&instance->tree->leaves[id.number / BVH_WIDTH]) >> lane & 1) ||
        c->size.bits == 0)
        return {{{NAN, 0, 0}, {NAN, 0, 0}, {NAN, 0, 0}}, 0};
#pragma unroll
    for (int i = 0; i < 3; i++)
        t.corner[i] = simd3_set(place_corner(instance, scene.space, c->corner[i]));
    t.size = placed_size(t.corner);
    return t;
}

} // namespace afsm_gpu
