/* The regions strategy (Sintorn et al. 2008, section 4.1). A caster's influence region is the set
 * of all points that it can shadow. A tile is a cell of the light's frustum with the points in it,
 * and its shaft holds every segment from those to the light (light/shaft.h). For each tile:
 *
 *   1. Walk the BVH for the casters in the tile's shaft, and make their regions (this file).
 *   2. Rasterize each region conservatively down the hierarchy of smaller tiles, to packets.
 *   3. Narrow down the samples that the caster may block there (strips.h and bracket.h).
 *   4. Test those samples for each point (pair.h).
 *
 * At any depth the region is the convex hull of the light's projections through the three corners.
 * The hull's long sides lie in the three planes that contain an edge and are tangent to the light,
 * and the caster's own plane cuts it off. Keeping those four planes, rather than a polygon on one
 * far plane, gives each tile the hull at its own depth. The tile's shaft trims the hull's
 * corners. */
#ifndef AFSM_GEOMETRY_REGIONS_REGION_H
#define AFSM_GEOMETRY_REGIONS_REGION_H

#include "geometry/light/shaft.h"

/* Planes 0 to 2 go through the edges, and plane CASTER_PLANE is the caster's own. */
#define REGION_PLANES 4
#define CASTER_PLANE 3

/* One caster's region in each lane. Each normal has a sum norm of about 1, or is zero. A plane that
 * bounds nothing has the limit FAR_AWAY. */
typedef struct region {
    simd3 corner[3];  /* in the light_view's coordinates */
    simd error_bound; /* bounds the error of each coordinate of a corner */
    simd3 normal[REGION_PLANES];
    simd limit[REGION_PLANES]; /* the region has normal . x <= limit */
} region;

/* Sets the corners and their error bound from a triangle in caster space. */
AFSM_INLINE void region_place(region *r, const light_view *view, const simd3 *corner)
{
    simd largest = simd_set(0);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        simd3 local = simd3_add_scaled(simd3_set(view->caster_offset), corner[i],
                                       simd_set(view->caster_scale));
        r->corner[i] = simd3_rotate(view->rows, local);
        largest = simd_max(largest, simd3_max_norm(corner[i]));
    }
    r->error_bound =
        (largest * view->caster_scale + fvec3_max_norm(view->caster_offset)) * VIEW_ERROR +
        TINY_LENGTH;
}

/* The vector from a corner to the light's centre, scaled by light_scale. */
AFSM_INLINE simd3 region_to_light(const light_view *view, simd3 corner)
{
    return simd3_add_scaled(simd3_set(fvec3_make(0, 0, view->light_z)), corner,
                            simd_set(-view->light_w));
}

/* Sets one plane from a guess at its normal. Any plane that separates the caster from the light
 * bounds the region, so the guess needs no error analysis. The plane is moved to just past the
 * caster, and is dropped unless the whole light is surely beyond it. */
AFSM_INLINE void region_set_plane(region *r, int index, const light_view *view, simd3 guess)
{
    simd3 normal = simd3_direction(guess);
    simd limit =
        r->error_bound + simd_max3(simd3_dot(normal, r->corner[0]), simd3_dot(normal, r->corner[1]),
                                   simd3_dot(normal, r->corner[2]));
    simd gap = simd_fma(normal.z, simd_set(view->light_z), limit * -view->light_w);
    light_plane plane = {simd3_rotate(view->light.axes, normal), simd_max(gap, simd_set(0))};
    simd_mask separates =
        light_misses_plane(&view->light, plane, simd_set(view->light.error_bound));
    r->normal[index] = normal;
    r->limit[index] = simd_select(separates, limit, simd_set(FAR_AWAY));
}

/* A guess at the normal of the plane that contains an edge and is tangent to the light. It starts
 * from the plane through the edge and the light's centre, and rotates that about the edge until the
 * whole light is on its outer side, by `margin`. */
AFSM_INLINE simd3 region_touching_normal(const light_view *view, simd3 corner, simd3 edge,
                                         simd margin)
{
    const light_bound *light = &view->light;
    simd3 to_light = region_to_light(view, corner);
    simd3 outward = simd3_direction(simd3_cross(edge, to_light));
    simd3 toward = simd3_direction(simd3_cross(outward, edge));
    simd distance = simd3_dot(toward, to_light) - margin;

    /* The normal is outward + k * toward, for the least k that has k * distance >= support(outward
     * + k * toward). Both the light's ball and its cube give such a k. */
    simd3 a = simd3_rotate(light->axes, outward);
    simd3 b = simd3_rotate(light->axes, toward);
    float square = light->radius * light->radius;
    simd aa = simd3_dot(a, a) * square;
    simd ab = simd3_dot(a, b) * square;
    simd room =
        simd_max(simd_fma(distance, distance, simd3_dot(b, b) * -square), simd_set(TINY_DIVISOR));
    simd by_ball = (ab + simd_sqrt(simd_fma(ab, ab, aa * room))) * simd_reciprocal(room);
    simd inv_gap = simd_reciprocal(simd_max(distance - simd3_sum_norm(b), simd_set(TINY_LENGTH)));
    simd k = simd_min(by_ball, simd3_sum_norm(a) * inv_gap);
    /* Increase k slightly, so that region_set_plane accepts it despite the approximate
     * reciprocals. */
    k = simd_fma(k, simd_set(RECIPROCALS_UP(7)),
                 margin * simd_reciprocal(simd_max(distance, simd_set(TINY_LENGTH))));
    return simd3_add_scaled(outward, toward, k);
}

AFSM_INLINE simd3 region_caster_normal(const region *r)
{
    return simd3_cross(simd3_sub(r->corner[1], r->corner[0]),
                       simd3_sub(r->corner[2], r->corner[0]));
}

/* Winds the corners so that the caster's normal points to the side of the light's centre. */
AFSM_INLINE void region_face_light(region *r, const light_view *view)
{
    simd_mask faces_away = simd_less(
        simd3_dot(region_caster_normal(r), region_to_light(view, r->corner[0])), simd_set(0));
    simd3 second = simd3_select(faces_away, r->corner[2], r->corner[1]);
    r->corner[2] = simd3_select(faces_away, r->corner[1], r->corner[2]);
    r->corner[1] = second;
}

/* Sets the four planes. Call this after region_place and region_face_light. */
AFSM_INLINE void region_bound(region *r, const light_view *view)
{
    simd margin =
        simd_fma(r->error_bound, simd_set(view->light_w), simd_set(view->light.error_bound)) * 4.0F;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        simd3 edge = simd3_direction(simd3_sub(r->corner[(i + 1) % 3], r->corner[i]));
        region_set_plane(r, i, view, region_touching_normal(view, r->corner[i], edge, margin));
    }
    region_set_plane(r, CASTER_PLANE, view, region_caster_normal(r));
}

/* The test of conservative rasterization: true only if the region misses the whole tile. */
AFSM_INLINE simd_mask region_misses_tile(const region *r, const shaft *s)
{
    simd_mask outside = shaft_misses_triangle(s, r->corner, r->error_bound) |
                        shaft_starts_after(s, r->corner, r->error_bound);
    AFSM_UNROLL
    for (int i = 0; i < REGION_PLANES; i++)
        outside |= tile_is_past_plane(s, r->normal[i], r->limit[i]);
    return outside;
}

#endif
