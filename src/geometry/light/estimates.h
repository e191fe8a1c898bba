/* Geometric estimates for both back ends' cost models. They choose strategies, and decide no
 * bit. */
#ifndef AFSM_GEOMETRY_LIGHT_ESTIMATES_H
#define AFSM_GEOMETRY_LIGHT_ESTIMATES_H

#include "geometry/light/shaft.h"

/* The limits of shaft_suits_projections: a tile's half-width and its extent in depth, and the
 * radius of a light or a sun. Each is a fraction of the distance between tile and light. */
#define PROJECTION_TILE_WIDTH 0.05F
#define PROJECTION_TILE_DEPTH 0.25F
#define PROJECTION_LIGHT_RADIUS 0.6F
#define PROJECTION_SUN_RADIUS 0.1F

/* Whether a tile and the light are small compared with their distance, so that beams are thin. */
AFSM_INLINE bool shaft_suits_projections(const light_view *view, const shaft *s)
{
    return max_f(s->half[0], s->half[1]) * view->light_w < PROJECTION_TILE_WIDTH &&
           s->depth[0] > (1 - PROJECTION_TILE_DEPTH) * s->depth[1] &&
           min_f(view->reach.x, view->reach.y) <
               (view->light_w > 0 ? PROJECTION_LIGHT_RADIUS : PROJECTION_SUN_RADIUS) * s->depth[0];
}

/* The `along` for depth_cut_make that balances silhouettes against beams.
 *
 * A caster near the points hides many samples from few points, and one near the light hides few
 * samples from many points. The two strategies cost the same at the depth where the tile's area per
 * point looks as large as the light's area per sample. */
AFSM_INLINE float balanced_cut(const light_view *view, const shaft *s, uint32_t samples,
                               uint32_t points)
{
    float per_point = 4 * s->half[0] * s->half[1] * s->depth[1] * s->depth[1] / (float)points;
    /* A light that is seen edge on counts as a tenth as wide as it is long. */
    float light = view->reach.x * view->reach.y + 0.01F * view->light.extent * view->light.extent;
    float odds =
        sqrtf(min_f(0.25F * (float)samples * per_point / max_f(light, TINY_DIVISOR), 1e12F));
    return odds / (1 + odds * view->light_w);
}

/* Estimates of the fraction of a shaft's segments that pass through a box, and of the fraction of
 * its points that see the box in front of some of the light. */
typedef struct box_shares {
    float of_rays, of_points;
} box_shares;

/* The box is in caster space. */
AFSM_INLINE box_shares shaft_shares_of_box(const light_view *view, const shaft *s, fvec3 low,
                                           fvec3 high)
{
    fvec3 middle = fvec3_make(low.x + high.x, low.y + high.y, low.z + high.z);
    fvec3 size = fvec3_make(high.x - low.x, high.y - low.y, high.z - low.z);
    float z = 0.5F * view->caster_scale * fvec3_dot(view->rows[2], middle) +
              fvec3_dot(view->rows[2], view->caster_offset);
    z = min_f(max_f(z, s->near_z), s->far_z);
    float spread = 2 * max_f(s->z[1] - z, 0) / max_f(s->depth[1], TINY_DIVISOR);
    box_shares shares = {1, 1};
    AFSM_UNROLL
    for (size_t axis = 0; axis < 2; axis++) {
        fvec3 row = view->rows[axis];
        float width = view->caster_scale *
                      fvec3_dot(fvec3_make(fabsf(row.x), fabsf(row.y), fabsf(row.z)), size);
        float all = width + fabsf(s->limit[2 * axis] + s->limit[2 * axis + 1] +
                                  z * (s->slope[2 * axis] + s->slope[2 * axis + 1]));
        shares.of_rays *= width / all;
        shares.of_points *= min_f((width + spread * fvec3_component(view->reach, axis)) / all, 1);
    }
    return shares;
}

/* Estimates the fraction of the points that send at least one of `rays` rays through the box. It
 * tends to of_rays * rays for few rays, and to of_points for many. */
AFSM_INLINE float share_of_fans(box_shares shares, float rays)
{
    return shares.of_points * shares.of_rays * rays /
           (shares.of_points + shares.of_rays * rays + TINY_DIVISOR);
}

#endif
