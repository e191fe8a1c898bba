/* Which samples a caster can block for any point of a tile. Neighbouring points see nearly the
 * same, so one look-up for the tile leaves few samples for its points to test. */
#ifndef AFSM_GEOMETRY_REGIONS_BRACKET_H
#define AFSM_GEOMETRY_REGIONS_BRACKET_H

#include "geometry/light/plane_table.h"
#include "geometry/regions/region.h"

/* A ray from p to a sample passes inside the edge from corner a when
 *
 *     (a - p) . (edge x direction) >= -error,
 *
 * where `direction` leads from a to the sample. That is linear in p for one sample, and linear in
 * the sample for one p. This is the error, for a caster whose normal points along the ray. */
AFSM_INLINE simd edge_error(const region *r, const shaft *s, const light_view *view,
                            const simd3 *edge, int i, simd3 to_light)
{
    simd longest = simd_max(simd3_sum_norm(edge[0]), simd3_sum_norm(edge[2]));
    simd span = simd3_sum_norm(to_light) + view->light.extent;
    /* An error in a - p counts times edge * span, and rounding the product as much again. One in
     * the direction, from the corner or the sample, counts times edge * |a - p|, which is under 4
     * shift / VIEW_ERROR. Seen edge on, the float triangle may even be turned over, but then its
     * area is within the 8 roundings of its normal. */
    simd shift = r->error_bound + s->error_bound;
    simd direction_error =
        simd_fma(r->error_bound, simd_set(view->light_w), simd_set(view->light.error_bound));
    simd per_length = shift * simd_fma(direction_error, simd_set(4 / VIEW_ERROR), span * 2.0F);
    return simd_fma(per_length, simd3_sum_norm(edge[i]),
                    simd_fma(longest * longest, span * ROUNDINGS(8), simd_set(TINY_PRODUCT)));
}

AFSM_INLINE void region_edges(const region *r, simd3 *edge)
{
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        edge[i] = simd3_sub(r->corner[(i + 1) % 3], r->corner[i]);
}

/* The three cells of the plane table that hold those samples. */
AFSM_INLINE void bracket_edges(const region *r, const shaft *s, const light_view *view,
                               const table_shape *table, simd *cells)
{
    /* Rays run along the caster's normal if the light is before it, or else the tile behind it.
     * Otherwise they may run either way, and the edges tell nothing. */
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
    /* Bounds (p - middle) x offset, the one term that depends on both point and sample. */
    fvec3 reach = view->reach;
    fvec3 twist =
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
                simd3_dot(size, simd3_set(twist))};
        table_cells found = table_look_up(table, plane, edge_error(r, s, view, edge, i, to_light));
        cells[i] = simd_select(is_known, found.inside, table_full_cell(table));
    }
}

#endif
