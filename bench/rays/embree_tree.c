#include "rays/embree_tree.h"

#include <stdlib.h>

static aabb64 box_from(const struct RTCBounds *b)
{
    return aabb64_make(dvec3_make(b->lower_x, b->lower_y, b->lower_z),
                       dvec3_make(b->upper_x, b->upper_y, b->upper_z));
}

static struct RTCBounds bounds_from(aabb64 box)
{
    return (struct RTCBounds){(float)box.low.x,  (float)box.low.y,  (float)box.low.z,  0,
                              (float)box.high.x, (float)box.high.y, (float)box.high.z, 0};
}

static void *make_node(RTCThreadLocalAllocator memory, unsigned child_count, void *soup)
{
    (void)child_count;
    (void)soup;
    return memset(rtcThreadLocalAlloc(memory, sizeof(binary_node), 16), 0, sizeof(binary_node));
}

static void set_children(void *node, void **children, unsigned count, void *soup)
{
    (void)soup;
    for (unsigned i = 0; i < count; i++)
        ((binary_node *)node)->children[i] = children[i];
}

static void set_boxes(void *node, const struct RTCBounds **bounds, unsigned count, void *soup)
{
    (void)soup;
    for (unsigned i = 0; i < count; i++)
        ((binary_node *)node)->boxes[i] = box_from(bounds[i]);
}

static void *make_leaf(RTCThreadLocalAllocator memory, const struct RTCBuildPrimitive *primitives,
                       size_t count, void *soup)
{
    binary_node *leaf = make_node(memory, 0, soup);
    for (; leaf->count < count; leaf->count++)
        leaf->triangles[leaf->count] = primitives[leaf->count].primID;
    return leaf;
}

/* Moves each side of a box into `limits`. Unlike their overlap, the result is not empty where
 * rounding has left a thin box just outside them. */
static aabb64 clamp_box(aabb64 box, aabb64 limits)
{
    return aabb64_make(dvec3_min(dvec3_max(box.low, limits.low), limits.high),
                       dvec3_min(dvec3_max(box.high, limits.low), limits.high));
}

static void split_triangle(const struct RTCBuildPrimitive *whole, unsigned axis, float at,
                           struct RTCBounds *below, struct RTCBounds *above, void *soup)
{
    aabb64 parts[2] = {aabb64_empty(), aabb64_empty()};
    dvec3 along = dvec3_make(axis == 0, axis == 1, axis == 2);
    for (int i = 0; i < 3; i++) {
        dvec3 a = soup_corner(soup, whole->primID, i);
        dvec3 b = soup_corner(soup, whole->primID, i + 1);
        const double heights[2] = {dvec3_dot(a, along) - at, dvec3_dot(b, along) - at};
        for (int side = 0; side < 2; side++) {
            if (side ? heights[0] >= 0 : heights[0] <= 0)
                parts[side] = aabb64_grow(parts[side], a);
            if (heights[0] * heights[1] < 0)
                parts[side] = aabb64_grow(
                    parts[side],
                    dvec3_add_scaled(a, dvec3_sub(b, a), heights[0] / (heights[0] - heights[1])));
        }
    }
    aabb64 own = aabb64_make(dvec3_make(whole->lower_x, whole->lower_y, whole->lower_z),
                             dvec3_make(whole->upper_x, whole->upper_y, whole->upper_z));
    *below = bounds_from(clamp_box(parts[0], own));
    *above = bounds_from(clamp_box(parts[1], own));
}

bool ray_tree_by_embree(const peer *p, const triangle_soup *soup, ray_tree *tree, problem *why)
{
    *tree = (ray_tree){0};
    struct RTCBuildArguments job = rtcDefaultBuildArguments();
    job.primitiveArrayCapacity = 2 * soup->triangle_count;
    job.primitives = aligned_alloc(_Alignof(struct RTCBuildPrimitive),
                                   job.primitiveArrayCapacity * sizeof *job.primitives);
    for (uint32_t i = 0; i < soup->triangle_count && job.primitives; i++) {
        struct RTCBounds b = bounds_from(soup_box(soup, i));
        if (dvec3_max_norm(soup_normal(soup, i)) > 0)
            job.primitives[job.primitiveCount++] = (struct RTCBuildPrimitive){
                b.lower_x, b.lower_y, b.lower_z, 0, b.upper_x, b.upper_y, b.upper_z, i};
    }
    job.bvh = rtcNewBVH(p->device);
    job.buildQuality = RTC_BUILD_QUALITY_HIGH;
    job.maxDepth = RAY_STACK_SIZE - 2;
    job.maxLeafSize = MOST_LEAF_TRIANGLES;
    job.createNode = make_node;
    job.setNodeChildren = set_children;
    job.setNodeBounds = set_boxes;
    job.createLeaf = make_leaf;
    job.splitPrimitive = split_triangle;
    job.userPtr = (void *)soup;
    const binary_node *root = job.primitiveCount ? rtcBuildBVH(&job) : NULL;
    if (root)
        *tree = ray_tree_lay_out(root, soup);
    rtcReleaseBVH(job.bvh);
    free(job.primitives);
    return root || FAIL(why, "Embree cannot build the baseline's BVH");
}
