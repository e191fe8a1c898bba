/* Which samples a caster can block for any point of a tile. Neighbouring points see nearly the
 * same, so one look-up for the tile leaves few samples for its points to test. */
#ifndef AFSM_GEOMETRY_REGIONS_BRACKET_H
#define AFSM_GEOMETRY_REGIONS_BRACKET_H

#include "geometry/regions/plane_table.h"
#include "geometry/regions/region.h"

/* A ray from p to a sample passes inside the edge from corner a when
 *
 *     (a - p) . (edge x way) >= -error,
 *
 * where `way` leads from a to the sample. That is linear in p for one sample, and linear in the
 * sample for one p. This is the error, for a caster whose normal points along the ray. */
AFSM_INLINE wide edge_error(const region *r, const shaft *s, const light_view *view,
                            const wide3 *edge, int i, wide3 to_light)
{
    wide longest = wide_max(wide3_sum_norm(edge[0]), wide3_sum_norm(edge[2]));
    wide span = wide3_sum_norm(to_light) + view->light.extent;
    /* An error in a - p counts times edge * span, and rounding the product as much again. One in
     * the way, from the corner or the sample, counts times edge * |a - p|, which is under 4 shift /
     * VIEW_ERROR. Seen edge on, the float triangle may even be turned over, but then its area is
     * within the 8 roundings of its normal. */
    wide shift = r->slack + s->slack;
    wide way_error = wide_fma(r->slack, wide_set(view->weight), wide_set(view->light.slack));
    wide per_length = shift * wide_fma(way_error, wide_set(4 / VIEW_ERROR), span * 2.0F);
    return wide_fma(per_length, wide3_sum_norm(edge[i]),
                    wide_fma(longest * longest, span * ROUNDINGS(8), wide_set(TINY_PRODUCT)));
}

AFSM_INLINE void region_edges(const region *r, wide3 *edge)
{
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        edge[i] = wide3_sub(r->corner[(i + 1) % 3], r->corner[i]);
}

/* The three cells of the plane table that hold those samples. */
AFSM_INLINE void bracket_edges(const region *r, const shaft *s, const light_view *view, float range,
                               wide *cells)
{
    /* Rays run along the caster's normal if the light is before it, or else the tile behind it.
     * Otherwise they may run either way, and the edges tell nothing. */
    tile_cell cell = shaft_cell(s);
    wide3 normal = r->normal[CASTER_PLANE];
    wide lowest = wide_min3(wide3_dot(normal, r->corner[0]), wide3_dot(normal, r->corner[1]),
                            wide3_dot(normal, r->corner[2]));
    wide_mask is_known = wide_less(r->limit[CASTER_PLANE], wide_set(FAR_AWAY)) |
                         wide_less(r->slack + s->slack - lowest,
                                   cell_lowest(&cell, wide3_scale(normal, wide_set(-1))));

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

    wide3 edge[3];
    region_edges(r, edge);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        wide3 to_light = region_to_light(view, r->corner[i]);
        wide3 across = wide3_cross(edge[i], to_light);
        wide3 size = wide3_make(wide_abs(edge[i].x), wide_abs(edge[i].y), wide_abs(edge[i].z));
        light_plane plane = {
            wide3_rotate(view->light.axes,
                         wide3_cross(wide3_sub(r->corner[i], wide3_set(middle)), edge[i])),
            wide3_dot(across, r->corner[i]) - cell_lowest(&cell, across) +
                wide3_dot(size, wide3_set(twist))};
        cells[i] = wide_select(is_known,
                               table_cell(plane, edge_error(r, s, view, edge, i, to_light), range),
                               wide_set(FULL_CELL));
    }
}

#endif
