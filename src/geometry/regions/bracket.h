/* A tile's bracket: a superset of the samples that a caster blocks for any point of the tile.
 * Neighbouring points see nearly the same, so three look-ups in the plane table for the whole tile
 * leave few samples for each point to test.
 *
 * Take the edge e from corner a, and let d lead from a to a sample. If the caster's normal points
 * along the ray from p to that sample, then the ray passes inside the edge when
 *
 *     f = (a - p) . (e x d) >= 0.
 *
 * That is linear in p for one sample, and linear in the sample for one p. With m for the tile's
 * middle, and d = to_light + offset,
 *
 *     f = (a - p) . (e x to_light) + ((a - m) x e) . offset - (p - m) . (e x offset).
 *
 * Replacing the first and last terms by their maxima over the tile and the light leaves one plane
 * in the offset. Every blocked sample is inside it, and the plane table holds those samples. */
#ifndef AFSM_GEOMETRY_REGIONS_BRACKET_H
#define AFSM_GEOMETRY_REGIONS_BRACKET_H

#include "geometry/light/plane_table.h"
#include "geometry/regions/region.h"

/* Bounds the error of f for edge i: a ray that truly meets the caster has a computed f >= -error.
 *
 * The true crossing is within r->error_bound of a point of the float triangle. So take the float
 * corners as exact, and move the ray by that much instead. Then a - p is off by at most `shift` per
 * axis, and d by at most `direction_error`. With span >= |d|_1, the error is the sum of:
 *
 *   1. shift |e|_1 span, for the error of a - p, and as much again for the arithmetic of f.
 *   2. direction_error |e|_1 |a - p|_1, for the error of d. Each error bound in `shift` is
 *      VIEW_ERROR times a magnitude of the corner or the point, so |a - p|_1 <= 4 shift /
 *      VIEW_ERROR.
 *   3. 8 u longest^2 |ray|_1, for a float triangle that is seen edge on and whose winding is
 * reversed. Then no f is below the sum of all three, which is the triangle's normal times the ray.
 * That is negative only by the error of the computed normal: 4 u longest^2 in the sum norm. The ray
 * is d + light_w (a - p), so its length is at most span + light_w |a - p|_1. */
AFSM_INLINE simd edge_error(const region *r, const shaft *s, const light_view *view,
                            const simd3 *edge, int i, simd3 to_light)
{
    simd longest = simd_max(simd3_sum_norm(edge[0]), simd3_sum_norm(edge[2]));
    simd span = simd3_sum_norm(to_light) + view->light.extent;
    simd shift = r->error_bound + s->error_bound;
    simd direction_error =
        simd_fma(r->error_bound, simd_set(view->light_w), simd_set(view->light.error_bound));
    simd per_length = shift * simd_fma(direction_error, simd_set(4 / VIEW_ERROR), span * 2.0F);
    simd ray_length = simd_fma(shift, simd_set(view->light_w * (4 / VIEW_ERROR)), span);
    return simd_fma(per_length, simd3_sum_norm(edge[i]),
                    simd_fma(longest * longest, ray_length * ROUNDINGS(8), simd_set(TINY_PRODUCT)));
}

/* Edge i leads from corner i to the next. */
AFSM_INLINE void region_edges(const region *r, simd3 *edge)
{
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        edge[i] = simd3_sub(r->corner[(i + 1) % 3], r->corner[i]);
}

/* Sets `cells` to a cell of the plane table for each edge. Every sample that the caster blocks for
 * a point of the tile is in all three. */
AFSM_INLINE void bracket_edges(const region *r, const shaft *s, const light_view *view,
                               const table_shape *table, simd *cells)
{
    /* Rays cross the caster along its normal if the whole light is in front of its plane, or the
     * whole tile is behind it. Otherwise f may have either sign, and the bracket is all samples. */
    tile_cell cell = shaft_cell(s);
    simd3 normal = r->normal[CASTER_PLANE];
    simd lowest = simd_min3(simd3_dot(normal, r->corner[0]), simd3_dot(normal, r->corner[1]),
                            simd3_dot(normal, r->corner[2]));
    simd_mask is_known = simd_less(r->limit[CASTER_PLANE], simd_set(FAR_AWAY)) |
                         simd_less(r->error_bound + s->error_bound - lowest,
                                   cell_lowest(&cell, simd3_scale(normal, simd_set(-1))));

    float depth = 0.5F * (s->depth[0] + s->depth[1]);
    float half_depth = 0.5F * (s->depth[1] - s->depth[0]);
    fvec3 middle =
        fvec3_make(s->centre[0] * depth, s->centre[1] * depth, 0.5F * (s->z[0] + s->z[1]));
    fvec3 half = fvec3_make(s->half[0] * s->depth[1] + fabsf(s->centre[0]) * half_depth,
                            s->half[1] * s->depth[1] + fabsf(s->centre[1]) * half_depth,
                            0.5F * (s->z[1] - s->z[0]));
    /* Bounds each component of (p - middle) x offset, for the last term of f. */
    fvec3 reach = view->reach;
    fvec3 cross_bound =
        fvec3_make(half.y * reach.z + half.z * reach.y, half.z * reach.x + half.x * reach.z,
                   half.x * reach.y + half.y * reach.x);

    simd3 edge[3];
    region_edges(r, edge);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        simd3 to_light = region_to_light(view, r->corner[i]);
        simd3 across = simd3_cross(edge[i], to_light);
        simd3 size = simd3_make(simd_abs(edge[i].x), simd_abs(edge[i].y), simd_abs(edge[i].z));
        light_plane plane = {
            simd3_rotate(view->light.axes,
                         simd3_cross(simd3_sub(r->corner[i], simd3_set(middle)), edge[i])),
            simd3_dot(across, r->corner[i]) - cell_lowest(&cell, across) +
                simd3_dot(size, simd3_set(cross_bound))};
        table_cells found = table_look_up(table, plane, edge_error(r, s, view, edge, i, to_light));
        cells[i] = simd_select(is_known, found.inside, table_full_cell(table));
    }
}

#endif
