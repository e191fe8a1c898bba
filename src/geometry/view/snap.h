/* Moves a pixel's point onto the triangle nearest to the eye on its stretch, which depth_view.h
 * defines. Floats only rule triangles out, and doubles place the point, so the result does not
 * depend on the BVH or on the order of traversal. Error bounds use the notation of
 * base/rounding.h. */
#ifndef AFSM_GEOMETRY_VIEW_SNAP_H
#define AFSM_GEOMETRY_VIEW_SNAP_H

#include "geometry/bvh/crossing.h"
#include "geometry/bvh/sweep.h"
#include "geometry/view/depth_view.h"

/* Pixels traverse the BVH together in tiles of this size, which is one warp on a GPU. */
#define SNAP_WIDTH 8U
#define SNAP_HEIGHT 4U

/* A stretch in caster space. */
typedef struct float_stretch {
    fvec3 start;
    fvec3 direction; /* rescaled to a max norm below 1 */
    aabb box;        /* widened by the errors of its ends and of a triangle's corners */
} float_stretch;

AFSM_INLINE float_stretch float_stretch_make(const ray_stretch *s, const caster_space *space)
{
    fvec3 a = fvec3_local(s->start, space->origin, space->scale);
    fvec3 b = fvec3_local(dvec3_add(s->start, s->direction), space->origin, space->scale);
    /* With m for the ends' largest max norm, an end is off by u m. A corner is off by about u,
     * since casters are scaled to about 1, and CROSSING_SLACK adds less than another u. So
     *
     *     |computed - exact gap| <= u (m + 2) <= 4 u (m + 1).
     *
     * The last term is a generous bound for the roundings of find_crossing, in doubles. */
    float margin = ROUNDINGS(4) * (max_f(fvec3_max_norm(a), fvec3_max_norm(b)) + 1) +
                   (float)(16 * DOUBLE_ROUNDOFF * dvec3_max_norm(s->start) * space->scale);
    float_stretch made = {
        a,
        fvec3_round(dvec3_rescale(s->direction)),
        {fvec3_make(min_f(a.x, b.x) - margin, min_f(a.y, b.y) - margin, min_f(a.z, b.z) - margin),
         fvec3_make(max_f(a.x, b.x) + margin, max_f(a.y, b.y) + margin, max_f(a.z, b.z) + margin)}};
    return made;
}

/* Whether two boxes overlap. It is false if the first is empty, as a node's unused boxes are, or
 * has the NaNs of a leaf's empty lane. */
AFSM_INLINE simd_mask boxes_overlap(simd3 low, simd3 high, simd3 other_low, simd3 other_high)
{
    return simd_less(low.x, other_high.x) & simd_less(other_low.x, high.x) &
           simd_less(low.y, other_high.y) & simd_less(other_low.y, high.y) &
           simd_less(low.z, other_high.z) & simd_less(other_low.z, high.z) &
           simd_not(simd_less(high.x, low.x));
}

AFSM_INLINE simd_mask triangle_overlaps(const simd3 *c, simd3 low, simd3 high)
{
    return corners_are_set(c) &
           boxes_overlap(
               simd3_make(simd_min3(c[0].x, c[1].x, c[2].x), simd_min3(c[0].y, c[1].y, c[2].y),
                          simd_min3(c[0].z, c[1].z, c[2].z)),
               simd3_make(simd_max3(c[0].x, c[1].x, c[2].x), simd_max3(c[0].y, c[1].y, c[2].y),
                          simd_max3(c[0].z, c[1].z, c[2].z)),
               low, high);
}

/* False only if the line certainly misses the triangle, because its barycentric weights have
 * both signs. */
AFSM_INLINE simd_mask line_may_cross(simd3 start, simd3 direction, const simd3 *corner)
{
    simd3 to[3];
    simd weights[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        to[i] = simd3_sub(corner[i], start);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        weights[i] = simd3_dot(simd3_cross(to[i], to[(i + 1) % 3]), direction);
    /* Let m be the start's max norm, and r the largest of `to`. The corner, the start and their
     * difference are rounded once each, so a component of `to` is off by e <= 2 u (m + r). A
     * weight is a sum of 6 products of two such components and one of the direction, which is
     * below 1. Each product has 6 more roundings. So
     *
     *     |computed - exact weight| <= 12 (r + e) e + 36 u r^2 <= 64 u (m + r) (r + 2 u m),
     *
     * and 80 leaves a margin. */
    simd reach = simd_max3(simd3_max_norm(to[0]), simd3_max_norm(to[1]), simd3_max_norm(to[2]));
    simd size = simd3_max_norm(start);
    simd error = simd_fma((size + reach) * ROUNDINGS(80),
                          simd_fma(size, simd_set(ROUNDINGS(2)), reach), simd_set(TINY_PRODUCT));
    return simd_not(simd_less(simd_min3(weights[0], weights[1], weights[2]), -error) &
                    simd_less(error, simd_max3(weights[0], weights[1], weights[2])));
}

/* Lexicographic order. It breaks ties between crossings, so that the order of traversal cannot. */
AFSM_INLINE bool vector_is_before(dvec3 a, dvec3 b)
{
    return a.x != b.x ? a.x < b.x : a.y != b.y ? a.y < b.y : a.z < b.z;
}

/* Moves the sample onto a caster, if that crosses its stretch and is the nearest so far. */
AFSM_INLINE void snap_to_caster(const depth_view *v, const ray_stretch *s, const scene_bvh *scene,
                                caster_id id, view_sample *sample)
{
    caster_crossing found;
    if (!find_crossing(scene, id, s->start, s->direction, &found) ||
        !(found.share >= 0 && found.share <= min_d(sample->share, 1)))
        return;
    dvec3 first = dvec3_sub(found.corners[1], found.corners[0]);
    dvec3 second = dvec3_sub(found.corners[2], found.corners[0]);
    /* Interpolating the corners puts the point in their plane to within the predicate's
     * allowance, which stepping along the ray would not. */
    dvec3 point = dvec3_add(found.corners[0], dvec3_add_scaled(dvec3_scale(first, found.weights.y),
                                                               second, found.weights.z));
    fvec3 normal = v->has_normals ? sample->normal : facing_normal(first, second, s->direction);
    bool is_same_point = dvec3_max_norm(dvec3_sub(point, sample->point)) == 0;
    if (fvec3_max_norm(normal) == 0 ||
        (found.share == sample->share &&
         !(is_same_point ? vector_is_before(fvec3_widen(normal), fvec3_widen(sample->normal))
                         : vector_is_before(point, sample->point))))
        return;
    sample->point = point;
    sample->share = found.share;
    sample->normal = normal;
}

/* Calls snap_to_caster for the outliers near the stretch, which have no float copies in the
 * leaves. `walk` is working memory. */
AFSM_INLINE void snap_to_outliers(const depth_view *v, const ray_stretch *s, const scene_bvh *scene,
                                  sweep_walk *walk, view_sample *sample)
{
    dvec3 end = dvec3_add(s->start, s->direction);
    sweep_start(walk, scene, aabb64_make(s->start, s->start), aabb64_make(end, end), 1,
                SWEEP_OUTLIERS);
    for (caster_id id; sweep_next(walk, &id);)
        snap_to_caster(v, s, scene, id, sample);
}

#endif
