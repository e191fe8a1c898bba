/* A tile and its shaft. A tile is a cell of a view's frustum: a box in u, v and z around some
 * neighbouring points. Its shaft is a convex volume that holds every segment from those points to
 * the light, so only casters that meet the shaft can shadow the tile. */
#ifndef AFSM_GEOMETRY_LIGHT_SHAFT_H
#define AFSM_GEOMETRY_LIGHT_SHAFT_H

#include "geometry/light/light_space.h"

/* A shaft has four sides, for +x, -x, +y and -y in turn, and spans near_z to far_z. The inside of
 * side i has sign * coordinate - slope[i] * z <= limit[i]. The sides converge from the light to
 * meet the tile at its farthest z, which makes influence regions shrink with the tile's depth. */
typedef struct shaft {
    float slope[4];
    float limit[4];
    float near_z, far_z;
    /* The tile itself: the centre and half-size of its u and v, and its least and greatest z and
     * depth. error_bound bounds the error of each coordinate of its points. */
    float centre[2], half[2];
    float z[2], depth[2];
    float error_bound;
} shaft;

/* `tile` bounds the points' u, v and z. */
AFSM_INLINE shaft shaft_make(const light_view *view, aabb tile)
{
    shaft s;
    const float edge[4] = {tile.high.x, -tile.low.x, tile.high.y, -tile.low.y};
    s.centre[0] = 0.5F * (edge[0] - edge[1]);
    s.centre[1] = 0.5F * (edge[2] - edge[3]);
    s.half[0] = 0.5F * (edge[0] + edge[1]);
    s.half[1] = 0.5F * (edge[2] + edge[3]);
    s.z[0] = tile.low.z;
    s.z[1] = tile.high.z;
    s.depth[0] = view->light_w * s.z[0] - view->light_z;
    s.depth[1] = view->light_w * s.z[1] - view->light_z;
    float widest = max_f(max_f(edge[0], edge[1]), max_f(edge[2], edge[3]));
    /* No coordinate of a point in the tile is larger than this sum. */
    s.error_bound = VIEW_ERROR * (widest * s.depth[1] + max_f(-s.z[0], s.z[1])) + TINY_LENGTH;

    /* If the tile is beside the light, the sides cannot converge on it, and run parallel to the
     * tile's own. If it is beyond the light, depth - reach.z is at least a third of the depth, so
     * that subtraction loses less than 2 bits. */
    bool is_beyond = s.depth[1] > 1.5F * view->reach.z;
    float inv_w = 1 / max_f(view->light_w, TINY_DIVISOR);
    float inv_gap = is_beyond ? 1 / (s.depth[1] - view->reach.z) : 0;
    AFSM_UNROLL
    for (int i = 0; i < 4; i++) {
        /* How far the light reaches past the plane through its centre and this side of the tile. */
        float sign = i % 2 ? -1.0F : 1.0F;
        float reach = light_reach(
            &view->light, fvec3_make(i < 2 ? sign : 0, i < 2 ? 0 : sign, -view->light_w * edge[i]));
        float spread = reach * inv_gap;
        s.slope[i] = edge[i] * view->light_w - spread;
        /* A point's error moves it across the side by error_bound times the normal's sum norm. */
        s.limit[i] = (is_beyond ? spread * s.z[1] : reach * inv_w) - edge[i] * view->light_z +
                     s.error_bound * (1 + fabsf(edge[i] * view->light_w) + spread);
    }
    s.near_z = min_f(s.z[0], (view->light_z - view->reach.z) * inv_w) - s.error_bound;
    s.far_z = max_f(s.z[1], (view->light_z + view->reach.z) * inv_w) + s.error_bound;
    float range = ROUND_UP(4) * view->range + 2 * s.error_bound;
    s.near_z = max_f(s.near_z, s.z[0] - range);
    s.far_z = min_f(s.far_z, s.z[1] + range);
    return s;
}

/* Whether a triangle lies outside the shaft's sides, or behind its farthest point. */
AFSM_INLINE simd_mask shaft_misses_triangle(const shaft *s, const simd3 *corner, simd error_bound)
{
    simd_mask outside =
        simd_less(error_bound + s->far_z, simd_min3(corner[0].z, corner[1].z, corner[2].z));
    AFSM_UNROLL
    for (int side = 0; side < 4; side++) {
        simd past[3];
        AFSM_UNROLL
        for (int i = 0; i < 3; i++) {
            simd across = side < 2 ? corner[i].x : corner[i].y;
            past[i] = simd_fma(corner[i].z, simd_set(-s->slope[side]), side % 2 ? -across : across);
        }
        simd limit =
            simd_fma(error_bound, simd_set(1 + fabsf(s->slope[side])), simd_set(s->limit[side]));
        outside |= simd_less(limit, simd_min3(past[0], past[1], past[2]));
    }
    return outside;
}

/* Whether a triangle lies wholly before the shaft: beyond the light, or out of the query's
 * range. */
AFSM_INLINE simd_mask shaft_starts_after(const shaft *s, const simd3 *corner, simd error_bound)
{
    return simd_less(simd_max3(corner[0].z, corner[1].z, corner[2].z) + error_bound,
                     simd_set(s->near_z));
}

/* Whether all of the light has a lower z than both the tile and `z`. */
AFSM_INLINE bool shaft_has_light_before(const shaft *s, const light_view *view, float z)
{
    return view->light_w * min_f(z, s->z[0] - s->error_bound) - view->light_z > view->reach.z;
}

/* A tile's cell of the frustum. The lanes hold one tile, or one each. */
typedef struct tile_cell {
    simd centre[2], half[2];
    simd z[2], depth[2];
} tile_cell;

AFSM_INLINE tile_cell shaft_cell(const shaft *s)
{
    tile_cell cell;
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        cell.centre[i] = simd_set(s->centre[i]);
        cell.half[i] = simd_set(s->half[i]);
        cell.z[i] = simd_set(s->z[i]);
        cell.depth[i] = simd_set(s->depth[i]);
    }
    return cell;
}

/* The minimum of normal . x over the cell. */
AFSM_INLINE simd cell_lowest(const tile_cell *cell, simd3 normal)
{
    simd across = simd_fma(normal.x, cell->centre[0], normal.y * cell->centre[1]);
    across = simd_fma(-simd_abs(normal.x), cell->half[0], across);
    across = simd_fma(-simd_abs(normal.y), cell->half[1], across);
    return simd_min(simd_fma(across, cell->depth[0], normal.z * cell->z[0]),
                    simd_fma(across, cell->depth[1], normal.z * cell->z[1]));
}

/* Whether the whole tile has normal . x > limit. The normal's sum norm is about 1. */
AFSM_INLINE simd_mask tile_is_past_plane(const shaft *s, simd3 normal, simd limit)
{
    tile_cell cell = shaft_cell(s);
    return simd_less(limit + s->error_bound, cell_lowest(&cell, normal));
}

/* A shaft's six planes in caster space, for culling BVH boxes. Inside, normal . x <= limit. */
typedef struct shaft_planes {
    fvec3 normal[6];
    float limit[6];
} shaft_planes;

AFSM_INLINE shaft_planes shaft_planes_make(const light_view *view, const shaft *s)
{
    shaft_planes planes;
    AFSM_UNROLL
    for (int i = 0; i < 6; i++) {
        float sign = i % 2 ? -1.0F : 1.0F;
        float along_z = i < 4 ? -s->slope[i % 4] : 0;
        float limit = i < 4 ? s->limit[i % 4] : i == 4 ? s->far_z : -s->near_z;
        fvec3 row = view->rows[i / 2];
        fvec3 z = view->rows[2];
        fvec3 n = fvec3_make(sign * row.x + along_z * z.x, sign * row.y + along_z * z.y,
                             sign * row.z + along_z * z.z);
        float error_bound = VIEW_ERROR * fvec3_sum_norm(n) * fvec3_max_norm(view->caster_offset);
        planes.normal[i] = fvec3_make(n.x * view->caster_scale, n.y * view->caster_scale,
                                      n.z * view->caster_scale);
        planes.limit[i] = limit - fvec3_dot(n, view->caster_offset) + error_bound;
    }
    return planes;
}

/* Whether a box in caster space is empty, or wholly outside one of the planes. */
AFSM_INLINE simd_mask shaft_misses_box(const shaft_planes *planes, simd3 low, simd3 high)
{
    simd_mask outside = simd_less(high.x, low.x);
    AFSM_UNROLL
    for (int i = 0; i < 6; i++) {
        simd3 n = simd3_set(planes->normal[i]);
        simd lowest = simd_min(n.x * low.x, n.x * high.x) + simd_min(n.y * low.y, n.y * high.y) +
                      simd_min(n.z * low.z, n.z * high.z);
        outside |= simd_less(simd_set(planes->limit[i]), lowest);
    }
    return outside;
}

#endif
