/* The cut: a split plane of constant z that separates the casters near a tile's points from those
 * near the light, so that each side can take its own strategy. In a view z increases away from the
 * light, so "before" means nearer to the light, and "past" nearer to the points. */
#ifndef AFSM_GEOMETRY_LIGHT_CUT_H
#define AFSM_GEOMETRY_LIGHT_CUT_H

#include "geometry/light/shaft.h"

/* The cut is at most this fraction of the way from the points to the light. */
#define FARTHEST_CUT 0.8F
/* Bounds the distance of any inlier from a view's origin, in the view's units. */
#define CASTER_REACH 4

typedef enum cut_side {
    LIGHT_SIDE,
    RECEIVER_SIDE
} cut_side;

/* A plane in caster space. The points' side of it has normal . x <= limit. */
typedef struct depth_cut {
    fvec3 normal;
    float limit;
} depth_cut;

/* Puts the cut before the tile, at `along` times the tile's least depth from it. Returns whether
 * the whole light is before the cut. */
AFSM_INLINE bool depth_cut_make(const light_view *view, const shaft *s, float along, depth_cut *cut)
{
    along = min_f(along, FARTHEST_CUT / max_f(view->light_w, TINY_DIVISOR));
    float z = max_f(s->z[0] - along * s->depth[0], -CASTER_REACH);
    cut->normal = fvec3_scale(view->rows[2], -view->caster_scale);
    cut->limit = fvec3_dot(view->rows[2], view->caster_offset) - z;
    /* A box that box_is_past_cut accepts may reach before the cut by the error of a position.
     * touch_margin is per axis of the world, so it is up to sqrt(3) times as much along z. */
    return shaft_has_light_before(
        s, view, z - VIEW_ERROR * (fabsf(z) + CASTER_REACH) - 2 * view->touch_margin);
}

/* The largest `along` for which every crossing on the receivers' side of the cut is within the
 * query's max_distance. It is not positive if there is no such cut.
 *
 * A ray's direction has a z of at least `rise` in magnitude, and slopes of at most `run` along x
 * and y. So within the range it advances along z by at least range / sqrt(1 + run . run). The
 * factors of 0.99 cover every rounding. */
AFSM_INLINE float farthest_cut_in_range(const light_view *view, const shaft *s)
{
    if (view->range == FAR_AWAY)
        return FAR_AWAY;
    float rise = max_f(0.99F * s->depth[0] - view->reach.z, TINY_DIVISOR);
    float run[2];
    AFSM_UNROLL
    for (size_t i = 0; i < 2; i++)
        run[i] = ((fabsf(s->centre[i]) + s->half[i]) * s->depth[1] * view->light_w +
                  fvec3_component(view->reach, i)) /
                 rise;
    float depth = 0.99F * view->range / sqrtf(1 + run[0] * run[0] + run[1] * run[1]);
    float error = 2 * s->error_bound + VIEW_ERROR * 2 * CASTER_REACH;
    return (depth - error - (s->z[1] - s->z[0])) / max_f(s->depth[0], TINY_DIVISOR);
}

/* Whether a ray from the tile may cross a caster beyond the query's max_distance. `nearest` is the
 * caster's lowest z. */
AFSM_INLINE bool caster_may_pass_range(const light_view *view, const shaft *s, float nearest)
{
    return view->range < FAR_AWAY &&
           !(shaft_has_light_before(s, view, s->z[0]) &&
             max_f(s->z[0] - nearest, 0) < farthest_cut_in_range(view, s) * s->depth[0]);
}

/* Whether a box is wholly on the points' side of the cut. If it is, so is every box within it. */
AFSM_INLINE simd_mask box_is_past_cut(const depth_cut *cut, simd3 low, simd3 high)
{
    simd3 n = simd3_set(cut->normal);
    return simd_less(simd_max(n.x * low.x, n.x * high.x) + simd_max(n.y * low.y, n.y * high.y) +
                         simd_max(n.z * low.z, n.z * high.z),
                     simd_set(cut->limit));
}

/* Whether a box is wholly on the light's side of the cut. */
AFSM_INLINE simd_mask box_is_before_cut(const depth_cut *cut, simd3 low, simd3 high)
{
    depth_cut mirrored = {fvec3_scale(cut->normal, -1), -cut->limit};
    return box_is_past_cut(&mirrored, low, high);
}

#endif
