#include "rays/tree.h"
#include "support/support.h"

#include <stdlib.h>
#include <string.h>

static ray_planes planes_of(const triangle_soup *soup, uint32_t triangle, bool is_last)
{
    dvec3 a = soup_corner(soup, triangle, 0);
    dvec3 normal = soup_normal(soup, triangle);
    dvec3 inverse = dvec3_scale(normal, 1 / dvec3_dot(normal, normal));
    const dvec3 normals[3] = {
        dvec3_scale(dvec3_normalize(normal), (signbit(normal.x) != 0) == is_last ? 1 : -1),
        dvec3_cross(dvec3_sub(soup_corner(soup, triangle, 2), a), inverse),
        dvec3_cross(inverse, dvec3_sub(soup_corner(soup, triangle, 1), a))};
    ray_planes made;
    for (int i = 0; i < 3; i++) {
        fvec3 rounded = fvec3_round(normals[i]);
        memcpy(made.planes[i], &rounded, sizeof rounded);
        made.planes[i][3] = (float)-dvec3_dot(normals[i], a);
    }
    return made;
}

static int32_t lay_out(const binary_node *from, const triangle_soup *soup, ray_tree *tree)
{
    int32_t first_triangle = (int32_t)tree->triangle_count;
    for (size_t i = 0; i < from->count; i++)
        *APPEND(tree->triangles, tree->triangle_count) =
            planes_of(soup, from->triangles[i], i + 1 == from->count);
    if (from->count)
        return ~first_triangle;
    size_t number = tree->node_count;
    (void)APPEND(tree->nodes, tree->node_count);
    int larger = box_area(from->boxes[1]) > box_area(from->boxes[0]);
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

ray_tree ray_tree_lay_out(const binary_node *root, const triangle_soup *soup)
{
    /* The kernel starts at an inner node, so a lone leaf becomes both children of one. */
    aabb64 box = aabb64_empty();
    for (size_t i = 0; i < root->count; i++)
        box = aabb64_join(box, soup_box(soup, root->triangles[i]));
    const binary_node above = {{box, box}, {root, root}, .count = 0};
    ray_tree tree = {0};
    lay_out(root->count ? &above : root, soup, &tree);
    return tree;
}

void ray_tree_free(ray_tree *tree)
{
    free(tree->nodes);
    free(tree->triangles);
}
