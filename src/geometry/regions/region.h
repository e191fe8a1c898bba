/* A caster's influence region: all the points that it can shadow (Sintorn et al. 2008, 4.1).
 *
 * At any depth the region is the convex hull of the light's projections through the corners. The
 * hull's long sides lie in the three planes that hold an edge and touch the light, and the
 * caster's own plane cuts it off. Keeping those four planes, rather than a polygon on one far
 * plane, gives each tile the hull at its own depth. The tile's shaft trims the hull's corners. */
#ifndef AFSM_GEOMETRY_REGIONS_REGION_H
#define AFSM_GEOMETRY_REGIONS_REGION_H

#include "geometry/light/shaft.h"

#define REGION_PLANES 4
#define CASTER_PLANE 3

typedef struct region {
    wide3 corner[3]; /* in the view */
    wide slack;      /* the corners' error */
    wide3 normal[REGION_PLANES];
    wide limit[REGION_PLANES]; /* the region has normal . x <= limit */
} region;

/* Sets the corners and their slack from a triangle in caster space. */
AFSM_INLINE void region_place(region *r, const light_view *view, const wide3 *corner)
{
    wide largest = wide_set(0);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        wide3 local = wide3_add_scaled(wide3_set(view->caster_offset), corner[i],
                                       wide_set(view->caster_scale));
        r->corner[i] = wide3_rotate(view->rows, local);
        largest = wide_max(largest, wide3_max_norm(corner[i]));
    }
    r->slack = (largest * view->caster_scale + fvec3_max_norm(view->caster_offset)) * VIEW_ERROR +
               TINY_LENGTH;
}

AFSM_INLINE wide3 region_to_light(const light_view *view, wide3 corner)
{
    return wide3_add_scaled(wide3_set(fvec3_make(0, 0, view->light_z)), corner,
                            wide_set(-view->weight));
}

/* Any plane between the caster and the light bounds the region. So a guess at a normal needs no
 * error analysis: it is checked here, and a bad one becomes a plane that bounds nothing. */
AFSM_INLINE void region_set_plane(region *r, int index, const light_view *view, wide3 guess)
{
    wide3 normal = wide3_direction(guess);
    wide limit =
        r->slack + wide_max3(wide3_dot(normal, r->corner[0]), wide3_dot(normal, r->corner[1]),
                             wide3_dot(normal, r->corner[2]));
    wide gap = wide_fma(normal.z, wide_set(view->light_z), limit * -view->weight);
    light_plane plane = {wide3_rotate(view->light.axes, normal), wide_max(gap, wide_set(0))};
    wide_mask separates = light_misses_plane(&view->light, plane, wide_set(view->light.slack));
    r->normal[index] = normal;
    r->limit[index] = wide_select(separates, limit, wide_set(FAR_AWAY));
}

/* The plane through an edge and the light's centre, turned about the edge until the whole light
 * is on its outer side. */
AFSM_INLINE wide3 region_touching_normal(const light_view *view, wide3 corner, wide3 edge,
                                         wide margin)
{
    const light_bound *light = &view->light;
    wide3 to_light = region_to_light(view, corner);
    wide3 outward = wide3_direction(wide3_cross(edge, to_light));
    wide3 toward = wide3_direction(wide3_cross(outward, edge));
    wide distance = wide3_dot(toward, to_light) - margin;

    /* The least k with k * distance >= support(outward + k * toward), for ball and for cube. */
    wide3 a = wide3_rotate(light->axes, outward);
    wide3 b = wide3_rotate(light->axes, toward);
    float square = light->radius * light->radius;
    wide aa = wide3_dot(a, a) * square;
    wide ab = wide3_dot(a, b) * square;
    wide room =
        wide_max(wide_fma(distance, distance, wide3_dot(b, b) * -square), wide_set(TINY_DIVISOR));
    wide by_ball = (ab + wide_sqrt(wide_fma(ab, ab, aa * room))) * wide_reciprocal(room);
    wide per_gap = wide_reciprocal(wide_max(distance - wide3_sum_norm(b), wide_set(TINY_LENGTH)));
    wide k = wide_min(by_ball, wide3_sum_norm(a) * per_gap);
    /* A little more, so that region_set_plane accepts it despite the rough reciprocals. */
    k = wide_fma(k, wide_set(RECIPROCALS_UP(7)),
                 margin * wide_reciprocal(wide_max(distance, wide_set(TINY_LENGTH))));
    return wide3_add_scaled(outward, toward, k);
}

AFSM_INLINE wide3 region_caster_normal(const region *r)
{
    return wide3_cross(wide3_sub(r->corner[1], r->corner[0]),
                       wide3_sub(r->corner[2], r->corner[0]));
}

/* Winds the corners so that the caster's normal points to the side of the light's centre. */
AFSM_INLINE void region_face_light(region *r, const light_view *view)
{
    wide_mask faces_away = wide_less(
        wide3_dot(region_caster_normal(r), region_to_light(view, r->corner[0])), wide_set(0));
    wide3 second = wide3_select(faces_away, r->corner[2], r->corner[1]);
    r->corner[2] = wide3_select(faces_away, r->corner[1], r->corner[2]);
    r->corner[1] = second;
}

/* Sets the planes, once the corners are placed and face the light. */
AFSM_INLINE void region_bound(region *r, const light_view *view)
{
    wide margin = wide_fma(r->slack, wide_set(view->weight), wide_set(view->light.slack)) * 4.0F;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        wide3 edge = wide3_direction(wide3_sub(r->corner[(i + 1) % 3], r->corner[i]));
        region_set_plane(r, i, view, region_touching_normal(view, r->corner[i], edge, margin));
    }
    region_set_plane(r, CASTER_PLANE, view, region_caster_normal(r));
}

/* A segment that meets a shell, and has both ends outside it, meets a face that is turned towards
 * its sample. So the far side can be left out (section 4.3), unless caster_side lets a point
 * ignore that face: the back ends then test the far side after all. */
AFSM_INLINE bool shell_can_be_culled(dbox shell, dbox points, const light_space *space,
                                     const caster_space *casters)
{
    return dbox_apart(shell, points) && dbox_apart(shell, space->touched) &&
           dbox_holds(casters->inliers, shell);
}

/* Whether the caster certainly shows every sample the back of its winding, as seen in the view. */
AFSM_INLINE wide_mask region_faces_away(const region *r, const light_view *view)
{
    wide3 to_light = region_to_light(view, r->corner[0]);
    light_plane plane = light_plane_make(&view->light, region_caster_normal(r), to_light);
    wide size = r->slack + wide_max(wide3_max_norm(wide3_sub(r->corner[1], r->corner[0])),
                                    wide3_max_norm(wide3_sub(r->corner[2], r->corner[0])));
    /* Each part of the normal is two products of edges. The corners are off by 11 of the slack's 32
     * roundings, so it is off by 2.75 slack * size, and by 3 more once it is rounded and evaluated.
     * Its sum norm, at most 6 size squared, carries the errors of the corner and of the sample. */
    wide error =
        size *
        wide_fma(r->slack * 6.0F, wide3_sum_norm(to_light) + 2 * view->light.extent,
                 size * wide_fma(r->slack, wide_set(view->weight), wide_set(view->light.slack)) *
                     6.0F);
    return wide_less(plane.offset, wide_set(0)) &
           light_misses_plane(&view->light, plane, error + TINY_LENGTH);
}

/* Conservative rasterization: whether the region misses the tile. */
AFSM_INLINE wide_mask region_misses_tile(const region *r, const shaft *s)
{
    wide_mask outside = shaft_misses_triangle(s, r->corner, r->slack);
    AFSM_UNROLL
    for (int i = 0; i < REGION_PLANES; i++)
        outside |= tile_is_past_plane(s, r->normal[i], r->limit[i]);
    return outside;
}

#endif
