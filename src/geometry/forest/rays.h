/* Rays from one point through the forest: whether anything blocks them, or what does so first. */
#ifndef AFSM_GEOMETRY_FOREST_RAYS_H
#define AFSM_GEOMETRY_FOREST_RAYS_H

#include "geometry/forest/leaves.h"

/* Ray i is for the fan's sample `first` + i. */
typedef struct ray_group {
    const ray_lanes *rays;
    const fan_samples *fan;
    uint32_t first;
} ray_group;

/* These return which of the `open` rays pass all that is under a link. */
AFSM_RARE uint32_t rays_pass_mesh(const instance_view *view, uint32_t link, ray_group group,
                                  uint32_t open)
{
    const box_tree *tree = &view->mesh->tree;
    box_walk walk;
    walk_start(&walk, link, open);
    uint32_t number = 0;
    for (uint32_t lanes;
         (lanes = walk_rays(&walk, tree->nodes, &view->frame, group.rays, open, &number)) != 0;) {
        const tree_leaf *leaf = &tree->leaves[number];
        placed_triangles placed;
        place_triangles(leaf, view, &placed);
        for (uint32_t i = 0; i < leaf->count && (lanes & open); i++) {
            met_triangle t;
            if (rays_may_meet(&placed, i, group.rays, lanes & open) &&
                meet_triangle(&t, view, leaf, &placed, i))
                open &= ~triangle_blocks_rays(&t, group.rays, lanes & open, group.fan, group.first);
        }
    }
    return open;
}

AFSM_RARE uint32_t rays_pass_forest(const forest *trees, const ray_origin *from,
                                    const tree_frame *top, uint32_t link, ray_group group,
                                    uint32_t open)
{
    box_walk walk;
    walk_start(&walk, link, open);
    uint32_t number = 0;
    for (uint32_t lanes;
         (lanes = walk_rays(&walk, trees->top.nodes, top, group.rays, open, &number)) != 0;) {
        instance_view view = instance_view_make(trees, number, from);
        open &= ~lanes | rays_pass_mesh(&view, 0, group, lanes);
    }
    return open;
}

/* The share of the way at which a segment crosses an opaque part of a triangle; 1 if it does not.
 */
AFSM_RARE double crossing_share(const instance_view *view, uint32_t triangle, dvec3 end)
{
    const forest_mesh *mesh = view->mesh;
    const uint32_t *index = mesh->indices + 3 * (size_t)triangle;
    dvec3 p = view->from->position;
    dvec3 way = dvec3_sub(end, p);
    dvec3 corners[3];
    for (int k = 0; k < 3; k++)
        corners[k] = dvec3_transform(view->instance->transform, mesh->vertices[index[k]]);
    dvec3 w = crossing_weights(corners, p, way);
    double sum = w.x + w.y + w.z;
    if (sum == 0 || (sum > 0 ? min_d(min_d(w.x, w.y), w.z) < 0 : max_d(max_d(w.x, w.y), w.z) > 0) ||
        (mesh->cut.texels && !cutout_is_opaque(&mesh->cut, index, w)))
        return 1;
    dvec3 along = dvec3_rescale(way);
    dvec3 depths = dvec3_make(dvec3_dot(dvec3_sub(corners[0], p), along),
                              dvec3_dot(dvec3_sub(corners[1], p), along),
                              dvec3_dot(dvec3_sub(corners[2], p), along));
    double share = dvec3_dot(dvec3_scale(w, 1 / sum), depths) / dvec3_dot(way, along);
    return share > 0 ? min_d(share, 1) : 1;
}

/* Likewise for the first of the forest's cut-outs, or of all its triangles. This is plain doubles,
 * and not exact. */
AFSM_INLINE double first_crossing(const forest *trees, bool takes_solids, dvec3 start, dvec3 end)
{
    light_pose light;
    memset(&light, 0, sizeof light);
    light.w = 1;
    light.box = aabb64_make(end, end);
    ray_origin from = ray_origin_make(start, &light, DOUBLE_ROUNDOFF, 0);
    ray_lanes ray;
    memset(&ray, 0, sizeof ray);
    ray_lanes_set(&ray, 0, start, 1, from.length_unit, end);
    float whole = ray.length[0];
    tree_frame top = top_frame_make(trees, &from);
    double share = 1;
    box_walk instances;
    box_walk leaves;
    uint32_t number = 0;
    for (walk_start(&instances, 0, 1);
         walk_rays(&instances, trees->top.nodes, &top, &ray, 1, &number);) {
        if (!takes_solids && !trees->meshes[trees->instances[number].mesh].cut.texels)
            continue;
        instance_view view = instance_view_make(trees, number, &from);
        const box_tree *tree = &view.mesh->tree;
        for (walk_start(&leaves, 0, 1);
             walk_rays(&leaves, tree->nodes, &view.frame, &ray, 1, &number);) {
            const tree_leaf *leaf = &tree->leaves[number];
            placed_triangles placed;
            place_triangles(leaf, &view, &placed);
            for (uint32_t i = 0; i < leaf->count; i++)
                if (rays_may_meet(&placed, i, &ray, 1))
                    share = min_d(share, crossing_share(&view, leaf->triangles[i], end));
            ray.length[0] = (float)share * whole;
        }
    }
    return share;
}

#endif
