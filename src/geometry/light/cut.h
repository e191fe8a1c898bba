/* The cut: a plane that parts the casters near a tile's points from those near the light. */
#ifndef AFSM_GEOMETRY_LIGHT_CUT_H
#define AFSM_GEOMETRY_LIGHT_CUT_H

#include "geometry/light/shaft.h"

/* Of the distance from the points to the light. */
#define FARTHEST_CUT 0.8F
/* No caster is farther from a view's origin. */
#define CASTER_REACH 4

typedef enum cut_side {
    LIGHT_SIDE,
    RECEIVER_SIDE
} cut_side;

/* A plane across the view, in caster space. The side with the points has normal . x <= limit. */
typedef struct depth_cut {
    fvec3 normal;
    float limit;
} depth_cut;

/* Puts the cut `along` depths of the tile before it. Returns whether all of the light is before the
 * cut. */
AFSM_INLINE bool depth_cut_make(const light_view *view, const shaft *s, float along, depth_cut *cut)
{
    along = min_f(along, FARTHEST_CUT / max_f(view->light_w, TINY_DIVISOR));
    float z = max_f(s->z[0] - along * s->depth[0], -CASTER_REACH);
    cut->normal = fvec3_scale(view->rows[2], -view->caster_scale);
    cut->limit = fvec3_dot(view->rows[2], view->caster_offset) - z;
    /* A box that passes the plane's test may be short of it by the error of a position. The margin
     * is per axis, so up to the root of 3 times as much along z. */
    return shaft_has_light_before(
        s, view, z - VIEW_ERROR * (fabsf(z) + CASTER_REACH) - 2 * view->touch_margin);
}

/* Whether a box is wholly on the points' side. If it is, so is every box within it. */
AFSM_INLINE simd_mask box_is_past_cut(const depth_cut *cut, simd3 low, simd3 high)
{
    simd3 n = simd3_set(cut->normal);
    return simd_less(simd_max(n.x * low.x, n.x * high.x) + simd_max(n.y * low.y, n.y * high.y) +
                         simd_max(n.z * low.z, n.z * high.z),
                     simd_set(cut->limit));
}

/* Likewise for the light's side. */
AFSM_INLINE simd_mask box_is_before_cut(const depth_cut *cut, simd3 low, simd3 high)
{
    depth_cut mirrored = {fvec3_scale(cut->normal, -1), -cut->limit};
    return box_is_past_cut(&mirrored, low, high);
}

#endif
