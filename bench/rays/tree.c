#include "rays/tree.h"

#include <stdlib.h>

#define MOST_LEAF_TRIANGLES 4

/* Embree builds these, which are then laid out for the kernel. */
typedef struct built {
    aabb64 boxes[2];
    const struct built *children[2];
    uint32_t triangles[MOST_LEAF_TRIANGLES];
    size_t count; /* of triangles: 0 for an inner node */
} built;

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

static dvec3 corner_of(const mesh *soup, size_t triangle, int corner)
{
    return fvec3_widen(soup->positions[soup->triangles[triangle][corner % 3]]);
}

static void *make_node(RTCThreadLocalAllocator memory, unsigned child_count, void *soup)
{
    (void)child_count;
    (void)soup;
    return memset(rtcThreadLocalAlloc(memory, sizeof(built), 16), 0, sizeof(built));
}

static void set_children(void *node, void **children, unsigned count, void *soup)
{
    (void)soup;
    for (unsigned i = 0; i < count; i++)
        ((built *)node)->children[i] = children[i];
}

static void set_boxes(void *node, const struct RTCBounds **bounds, unsigned count, void *soup)
{
    (void)soup;
    for (unsigned i = 0; i < count; i++)
        ((built *)node)->boxes[i] = box_from(bounds[i]);
}

static void *make_leaf(RTCThreadLocalAllocator memory, const struct RTCBuildPrimitive *primitives,
                       size_t count, void *soup)
{
    built *leaf = make_node(memory, 0, soup);
    for (; leaf->count < count; leaf->count++)
        leaf->triangles[leaf->count] = primitives[leaf->count].primID;
    return leaf;
}

static void split_triangle(const struct RTCBuildPrimitive *whole, unsigned axis, float at,
                           struct RTCBounds *below, struct RTCBounds *above, void *soup)
{
    aabb64 parts[2] = {aabb64_empty(), aabb64_empty()};
    dvec3 along = dvec3_make(axis == 0, axis == 1, axis == 2);
    for (int i = 0; i < 3; i++) {
        dvec3 a = corner_of(soup, whole->primID, i);
        dvec3 b = corner_of(soup, whole->primID, i + 1);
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
    *below = bounds_from(aabb64_overlap(own, parts[0]));
    *above = bounds_from(aabb64_overlap(own, parts[1]));
}

static dvec3 normal_of(const mesh *soup, size_t triangle)
{
    dvec3 a = corner_of(soup, triangle, 0);
    return dvec3_cross(dvec3_sub(corner_of(soup, triangle, 1), a),
                       dvec3_sub(corner_of(soup, triangle, 2), a));
}

static ray_planes planes_of(const mesh *soup, uint32_t triangle, bool is_last)
{
    dvec3 a = corner_of(soup, triangle, 0);
    dvec3 normal = normal_of(soup, triangle);
    dvec3 inverse = dvec3_scale(normal, 1 / dvec3_dot(normal, normal));
    const dvec3 normals[3] = {
        dvec3_scale(dvec3_normalize(normal), (signbit(normal.x) != 0) == is_last ? 1 : -1),
        dvec3_cross(dvec3_sub(corner_of(soup, triangle, 2), a), inverse),
        dvec3_cross(inverse, dvec3_sub(corner_of(soup, triangle, 1), a))};
    ray_planes made;
    for (int i = 0; i < 3; i++) {
        fvec3 rounded = fvec3_round(normals[i]);
        memcpy(made.planes[i], &rounded, sizeof rounded);
        made.planes[i][3] = (float)-dvec3_dot(normals[i], a);
    }
    return made;
}

static double area_of(aabb64 box)
{
    dvec3 half = aabb64_half(box);
    return half.x * half.y + half.y * half.z + half.z * half.x;
}

static int32_t lay_out(const built *from, const mesh *soup, ray_tree *tree)
{
    int32_t first_triangle = (int32_t)tree->triangle_count;
    for (size_t i = 0; i < from->count; i++)
        *APPEND(tree->triangles, tree->triangle_count) =
            planes_of(soup, from->triangles[i], i + 1 == from->count);
    if (from->count)
        return ~first_triangle;
    size_t number = tree->node_count;
    (void)APPEND(tree->nodes, tree->node_count);
    int larger = area_of(from->boxes[1]) > area_of(from->boxes[0]);
    for (int i = 0; i < 2; i++) {
        aabb64 box = from->boxes[i ^ larger];
        box = aabb64_widen(box, ROUNDINGS(4) * dvec3_max_norm(aabb64_magnitude(box)));
        const fvec3 parts[2] = {fvec3_round(aabb64_centre(box)), fvec3_round(aabb64_half(box))};
        int32_t child = lay_out(from->children[i ^ larger], soup, tree);
        memcpy(tree->nodes[number].boxes[i], parts, sizeof parts);
        tree->nodes[number].children[i] = child;
    }
    return (int32_t)number;
}

bool ray_tree_make(const peer *p, const mesh *soup, ray_tree *tree, problem *why)
{
    *tree = (ray_tree){0};
    struct RTCBuildArguments job = rtcDefaultBuildArguments();
    job.primitiveArrayCapacity = 2 * soup->triangle_count;
    job.primitives = aligned_alloc(_Alignof(struct RTCBuildPrimitive),
                                   job.primitiveArrayCapacity * sizeof *job.primitives);
    aabb64 all = aabb64_empty();
    for (uint32_t i = 0; i < soup->triangle_count && job.primitives; i++) {
        aabb64 box = aabb64_empty();
        for (int k = 0; k < 3; k++)
            box = aabb64_grow(box, corner_of(soup, i, k));
        struct RTCBounds b = bounds_from(box);
        if (dvec3_max_norm(normal_of(soup, i)) > 0)
            job.primitives[job.primitiveCount++] = (struct RTCBuildPrimitive){
                b.lower_x, b.lower_y, b.lower_z, 0, b.upper_x, b.upper_y, b.upper_z, i};
        all = aabb64_join(all, box);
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
    const built *root = job.primitiveCount ? rtcBuildBVH(&job) : NULL;
    /* The kernel starts at a node, so a lone leaf is both of its children. */
    if (root)
        lay_out(root->count ? &(built){{all, all}, {root, root}, .count = 0} : root, soup, tree);
    rtcReleaseBVH(job.bvh);
    free(job.primitives);
    return root || FAIL(why, "Embree cannot build the baseline's BVH");
}
