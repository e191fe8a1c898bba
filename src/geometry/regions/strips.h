/* Strips: a second way to narrow down the samples that a caster may block for a tile. The light, as
 * the tile sees it, is cut into strips along x and along y, and each strip has a mask of its
 * samples. A small caster's edge planes bracket far more samples than it blocks, but its projected
 * bounding box covers only a few strips.
 *
 * Samples and corners are both projected from a point p of the tile onto the plane of constant z
 * through the light's centre. If p has the projected coordinate u, then a position q lands at
 *
 *     x = (q.x - u * q.depth) * p.depth / (p.z - q.z),
 *
 * and likewise in y. Interval arithmetic over the tile's u, v and z bounds that for every p. */
#ifndef AFSM_GEOMETRY_REGIONS_STRIPS_H
#define AFSM_GEOMETRY_REGIONS_STRIPS_H

#include "geometry/regions/region.h"

/* The number of strips along each axis. */
#define STRIPS 64
/* Strips are used only if the tile's depth is at least this many times the light's reach along z.
 * Every sample is then at least a fifth of that depth from the tile, so the projection magnifies no
 * error more than 5 times. The bounds allow for STRIP_MAGNIFICATION times. */
#define LEAST_STRIP_DEPTH 1.25F
#define STRIP_MAGNIFICATION 8

typedef struct strip_grid {
    float scale[2]; /* strips per unit of length; the light's centre is in the grid's middle */
    bool is_usable; /* false if the tile is beside the light, rather than beyond it */
} strip_grid;

/* The first and last strips along x and y that something touches. */
typedef struct strip_box {
    simd first[2], last[2];
} strip_box;

AFSM_INLINE strip_grid strip_grid_make(const light_view *view, const shaft *s)
{
    strip_grid grid = {{0, 0},
                       s->depth[0] >
                           LEAST_STRIP_DEPTH * view->reach.z + 4 * s->error_bound * view->light_w};
    float growth = grid.is_usable ? s->depth[0] / (s->depth[0] - 0.5F * view->reach.z) : 1;
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        fvec3 along = fvec3_make(axis == 0 ? 1.0F : 0, axis == 1 ? 1.0F : 0,
                                 -view->light_w * s->centre[axis]);
        grid.scale[axis] = 0.5F * STRIPS / (growth * light_reach(&view->light, along));
    }
    return grid;
}

/* Sets one axis of a box from a projected interval. The results are neither clamped nor rounded:
 * strip_number does that. An end that is within the grid is at most STRIPS / 2 from its middle, and
 * was computed with one simd_reciprocal. So it is off by RECIPROCAL_ERROR * STRIPS / 2, and by some
 * magnified roundings. The margin is four times the former, which covers both. */
AFSM_INLINE void strip_box_set(strip_box *box, const strip_grid *grid, int axis, simd low,
                               simd high)
{
    float margin = 2 * RECIPROCAL_ERROR * STRIPS;
    box->first[axis] = simd_fma(low, simd_set(grid->scale[axis]), simd_set(0.5F * STRIPS - margin));
    box->last[axis] = simd_fma(high, simd_set(grid->scale[axis]), simd_set(0.5F * STRIPS + margin));
}

AFSM_INLINE simd strip_number(simd at)
{
    return simd_truncate(simd_clamp(at, 0, STRIPS - 1));
}

/* The strips in which a sample may appear, from any point of the tile that the grid was made
 * for. */
AFSM_INLINE strip_box sample_strips(const strip_grid *grid, const light_view *view, const shaft *s,
                                    simd3 offset)
{
    strip_box box;
    float shift = 2 * s->error_bound * view->light_w + view->light.error_bound;
    simd nearest = (s->depth[0] - shift) * simd_reciprocal((s->depth[0] - shift) - offset.z);
    simd farthest = (s->depth[1] + shift) * simd_reciprocal((s->depth[1] + shift) - offset.z);
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        simd middle = simd_fma(offset.z, simd_set(-view->light_w * s->centre[axis]),
                               axis ? offset.y : offset.x);
        float error = view->light.error_bound *
                      (1 + view->light_w * (fabsf(s->centre[axis]) + s->half[axis]));
        simd half =
            simd_fma(simd_abs(offset.z),
                     simd_set(view->light_w * (s->half[axis] + s->error_bound / s->depth[0])),
                     simd_set(STRIP_MAGNIFICATION * error));
        strip_box_set(&box, grid, axis,
                      simd_min((middle - half) * nearest, (middle - half) * farthest),
                      simd_max((middle + half) * nearest, (middle + half) * farthest));
    }
    return box;
}

/* The strips in which a caster may appear, from any point of a tile that lies within the grid's
 * tile. A caster that reaches the z of the tile's nearest point may appear in all of them. */
AFSM_INLINE strip_box caster_strips(const strip_grid *grid, const light_view *view, const shaft *s,
                                    const simd3 *corner, simd error_bound)
{
    simd low[2];
    simd high[2];
    simd shift = (error_bound + s->error_bound) * 2.0F;
    simd_mask is_bounded =
        simd_less(simd_max3(corner[0].z, corner[1].z, corner[2].z) + shift * 2.0F,
                  simd_set(grid->is_usable ? s->z[0] : -FAR_AWAY));
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        simd depth = simd_fma(corner[i].z, simd_set(view->light_w), simd_set(-view->light_z));
        simd nearest = s->depth[0] * simd_reciprocal(s->z[0] - corner[i].z);
        simd farthest = s->depth[1] * simd_reciprocal(s->z[1] - corner[i].z);
        AFSM_UNROLL
        for (int axis = 0; axis < 2; axis++) {
            simd middle =
                simd_fma(depth, simd_set(-s->centre[axis]), axis ? corner[i].y : corner[i].x);
            /* An error in z moves the projection by the ray's slope times as much. Only rays that
             * reach the light matter, and `tilt + slope` bounds their slope. */
            float tilt = view->light_w * (fabsf(s->centre[axis]) + s->half[axis]);
            float slope = STRIP_MAGNIFICATION *
                          ((axis ? view->reach.y : view->reach.x) + tilt * view->reach.z) /
                          s->depth[0];
            simd half =
                simd_fma(simd_abs(depth), simd_set(s->half[axis] + s->error_bound / s->depth[0]),
                         shift * (1 + tilt + slope));
            simd lowest = simd_min((middle - half) * nearest, (middle - half) * farthest);
            simd highest = simd_max((middle + half) * nearest, (middle + half) * farthest);
            low[axis] = i ? simd_min(low[axis], lowest) : lowest;
            high[axis] = i ? simd_max(high[axis], highest) : highest;
        }
    }
    strip_box box;
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        strip_box_set(&box, grid, axis, low[axis], high[axis]);
        box.first[axis] = simd_select(is_bounded, box.first[axis], simd_set(-FAR_AWAY));
        box.last[axis] = simd_select(is_bounded, box.last[axis], simd_set(FAR_AWAY));
    }
    return box;
}

/* Packs a box into one integer below 2^24, which a float holds exactly. Its digits in base STRIPS,
 * from the lowest, are first[0], last[0], first[1] and last[1]. */
AFSM_INLINE simd strip_box_code(const strip_box *box)
{
    simd code = simd_fma(strip_number(box->last[1]), simd_set(STRIPS), strip_number(box->first[1]));
    code = simd_fma(code, simd_set(STRIPS), strip_number(box->last[0]));
    return simd_fma(code, simd_set(STRIPS), strip_number(box->first[0]));
}

/* The box's area as a fraction of the grid's, without clipping it to the grid. */
AFSM_INLINE simd strip_box_share(const strip_box *box)
{
    return simd_min(box->last[0] - box->first[0] + 1.0F, simd_set(1e6F)) *
           simd_min(box->last[1] - box->first[1] + 1.0F, simd_set(1e6F)) *
           (1.0F / (STRIPS * STRIPS));
}

#endif
