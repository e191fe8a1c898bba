/* The baseline's binary BVH: as a builder leaves it, and as the kernel reads it. */
#ifndef AFSM_BENCH_RAYS_TREE_H
#define AFSM_BENCH_RAYS_TREE_H

#include "base/aabb.h"
#include "rays/kernel.h"

#define MOST_LEAF_TRIANGLES 4

typedef struct triangle_soup {
    fvec3 *positions;
    uint32_t (*triangles)[3];
    size_t vertex_count, triangle_count;
} triangle_soup;

typedef struct binary_node {
    aabb64 boxes[2];
    const struct binary_node *children[2];
    uint32_t triangles[MOST_LEAF_TRIANGLES];
    size_t count; /* of triangles: 0 for an inner node */
} binary_node;

typedef struct ray_tree {
    ray_node *nodes;
    ray_planes *triangles;
    size_t node_count, triangle_count;
} ray_tree;

static inline dvec3 soup_corner(const triangle_soup *soup, size_t triangle, int corner)
{
    return fvec3_widen(soup->positions[soup->triangles[triangle][corner % 3]]);
}

/* Its length is twice the triangle's area. */
static inline dvec3 soup_normal(const triangle_soup *soup, size_t triangle)
{
    dvec3 a = soup_corner(soup, triangle, 0);
    return dvec3_cross(dvec3_sub(soup_corner(soup, triangle, 1), a),
                       dvec3_sub(soup_corner(soup, triangle, 2), a));
}

static inline aabb64 soup_box(const triangle_soup *soup, size_t triangle)
{
    aabb64 box = aabb64_empty();
    for (int k = 0; k < 3; k++)
        box = aabb64_grow(box, soup_corner(soup, triangle, k));
    return box;
}

/* An eighth of the surface area. */
static inline double box_area(aabb64 box)
{
    dvec3 half = aabb64_half(box);
    return half.x * half.y + half.y * half.z + half.z * half.x;
}

ray_tree ray_tree_lay_out(const binary_node *root, const triangle_soup *soup);
void ray_tree_free(ray_tree *tree);

#endif
