/* Hard shadows: one light sample against a tile of neighbouring points, as in an alias-free
 * shadow map of a point light. docs/how-it-works.md defines caster, tile, packet, filter and
 * allowance.
 *
 *   1. Make the sample's frame. Its origin is the centre of the points' box, and it is sheared so
 *      that the sample lies on the positive z axis (sample_frame_make).
 *   2. Project the points. (x, y, z) goes to (X, Y, Z) = (x, y, z) / W, with W = 1 - k z, where k
 *      is one over the sample's z. X and Y are then constant along each ray to the sample.
 *   3. Traverse the BVH. A box or a triangle is skipped unless its footprint, which bounds its
 *      shadow, overlaps some points (box_footprint, triangle_footprint).
 *   4. Test the points against each remaining triangle's edge functions (edge_functions.h). What
 *      floats cannot decide goes to the predicate.
 *
 * The error bounds here and in edge_functions.h use the notation of base/rounding.h, and:
 *
 *     G   the max norm of the frame's origin in caster space
 *     R   the frame's `radius`
 *     F   the frame's `error`, which is u (4 G + 36 R)
 *
 * A frame exists only if k R <= 1/4, and the shear is at most 1 along each axis. So every point
 * has
 *
 *     |z| <= R,   |x|, |y| <= 2 R,   W >= 3/4,   |X|, |Y| <= 8 R / 3,   k |X|, k |Y| <= 2/3. */
#ifndef AFSM_GEOMETRY_HARD_SAMPLE_FRAME_H
#define AFSM_GEOMETRY_HARD_SAMPLE_FRAME_H

#include "base/simd.h"
#include "geometry/casters/caster_space.h"
#include "geometry/predicates/predicate.h"

/* The sample's z must be more than this many times R, and this many times F. */
#define FRAME_RADII 4
#define FRAME_ERRORS 64

/* All lengths are in the units of caster space. */
typedef struct sample_frame {
    uint32_t axis[3];    /* the axes of caster space that become x, y and z; handedness is kept */
    float origin[3];     /* along those axes, with z already multiplied by `flip` */
    float flip;          /* -1 or 1, so that z increases towards the sample */
    float shear[2];      /* the sample's x / z and y / z before shearing, from -1 to 1 */
    float inverse_depth; /* k; 0 for a sample at infinity */
    float top_z;         /* a crossing with a higher z blocks no point of the tile */
    /* How much a ray's z rises within max_distance (in perspective, an upper bound), or
     * FAR_AWAY. */
    float range;
    float radius; /* R: bounds the max norm of each point's offset from the origin */
    float error;  /* F: bounds the error of a point's coordinates, projected or not */
    /* The predicate's allowance for a point, as a distance, without the term for a caster's
     * size. */
    float point_allowance;
    float sample_allowance; /* the sample's own rounding allowance, multiplied by k */
    float size_allowance;   /* what both allowances gain per unit of a caster's size in the frame */
} sample_frame;

/* Returns the z above which a crossing is beyond max_distance for every point at or below `z`.
 *
 * The point and the corner may each be off by F. The range is rounded once, this sum 3 times,
 * and a corner at that distance 3 times. The result allows for 4 F, and for 24 roundings of the
 * range. */
AFSM_INLINE float frame_top_over(const sample_frame *f, float z)
{
    return z + ROUND_UP(12) * f->range + 4 * f->error;
}

/* `points` is the tile's box in caster space. Returns false if the sample is too near to it. */
AFSM_INLINE bool sample_frame_make(sample_frame *f, aabb points, const caster_space *space,
                                   dvec3 sample, const light_pose *light, double roundoff,
                                   double max_distance)
{
    fvec3 middle = fvec3_add_scaled(fvec3_scale(points.low, 0.5F), points.high, 0.5F);
    float offset = fvec3_max_norm(middle);
    f->radius = ROUND_UP(2) * max_f(fvec3_max_norm(fvec3_sub(points.high, middle)),
                                    fvec3_max_norm(fvec3_sub(middle, points.low)));
    /* A point's float copy is off by u (G + R) per axis, and subtracting the origin adds u R.
     * Shearing adds the error of z to that of x, with u R for the rounded shear and 2 u R for
     * the result. So before projection
     *
     *     |computed - exact| <= 2 u (G + 2 R) + 3 u R = u (2 G + 7 R) <= F / 2.
     *
     * Dividing by W multiplies that by at most 4/3. The error of z changes W by k u (G + 2 R),
     * which moves X by at most (4/3) k |X| <= 8/9 of u (G + 2 R). Computing W, its reciprocal
     * and the product adds 7 roundings of |X| <= 8 R / 3. So after projection
     *
     *     |computed - exact| <= u (3.6 G + 30 R) <= F. */
    f->error = FLOAT_ROUNDOFF * (4 * offset + 36 * f->radius) + TINY_LENGTH;

    dvec3 towards = dvec3_add_scaled(dvec3_add_scaled(sample, space->origin, -light->w),
                                     fvec3_widen(middle), -light->w / space->scale);
    double depth = dvec3_max_norm(towards);
    uint32_t z = fabs(towards.x) == depth ? 0 : fabs(towards.y) == depth ? 1 : 2;
    double light_z = light->w > 0 ? depth * space->scale : INFINITY;
    if (!(depth > 0 && light_z > max_f(FRAME_RADII * f->radius, FRAME_ERRORS * f->error)))
        return false;

    bool is_flipped = dvec3_component(towards, z) < 0;
    f->axis[0] = (z + 1 + is_flipped) % 3;
    f->axis[1] = (z + 2 - is_flipped) % 3;
    f->axis[2] = z;
    f->flip = is_flipped ? -1.0F : 1.0F;
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        f->origin[i] = fvec3_component(middle, f->axis[i]);
        f->shear[i] = (float)(dvec3_component(towards, f->axis[i]) / depth);
    }
    f->origin[2] = fvec3_component(middle, z) * f->flip;
    f->inverse_depth = light_z < FAR_AWAY ? (float)(1 / light_z) : 0;
    AFSM_ASSERT(!(FRAME_RADII * f->radius * f->inverse_depth > ROUND_UP(4)));
    f->range = FAR_AWAY;
    if (max_distance > 0) {
        double slope = f->inverse_depth > 0 ? 1 : dvec3_max_norm(dvec3_normalize(towards));
        f->range = (float)min_d(max_distance * slope * space->scale, FAR_AWAY);
    }
    f->top_z = min_f((float)min_d(light_z, FAR_AWAY) * ROUND_UP(4), frame_top_over(f, f->radius));

    /* An allowance of 1e9 exceeds every distance, so the cap changes no result. */
    double largest = dvec3_max_norm(space->origin) * space->scale + offset + f->radius;
    f->point_allowance = ROUND_UP(32) * (float)min_d(space->vertex_error * space->scale +
                                                         POINT_ROUNDINGS * roundoff * largest,
                                                     1e9);
    double rounding = light->w > 0 ? sample_rounding(light, light->box, roundoff) / depth : 0;
    f->sample_allowance = (float)min_d(rounding, FAR_AWAY);
    /* The factor 2 is there because shearing can halve an edge's max norm. */
    f->size_allowance = (float)(2 * POINT_ROUNDINGS * roundoff);
    return true;
}

/* Whether the query has a max_distance. */
AFSM_INLINE bool frame_is_limited(const sample_frame *f)
{
    return f->range < FAR_AWAY;
}

/* Transforms a position from caster space to the frame. The arguments are its coordinates along
 * axis[0], axis[1] and axis[2]. */
AFSM_INLINE simd3 frame_place(const sample_frame *f, simd x, simd y, simd z)
{
    z = simd_fma(z, simd_set(f->flip), simd_set(-f->origin[2]));
    return simd3_make(simd_fma(z, simd_set(-f->shear[0]), x - f->origin[0]),
                      simd_fma(z, simd_set(-f->shear[1]), y - f->origin[1]), z);
}

/* Loads positions in caster space, whose rows of x, y and z are `pitch` floats apart, and
 * transforms them to the frame. */
AFSM_INLINE simd3 frame_position(const sample_frame *f, const float *rows, size_t pitch)
{
    return frame_place(f, simd_load(rows + f->axis[0] * pitch),
                       simd_load(rows + f->axis[1] * pitch), simd_load(rows + f->axis[2] * pitch));
}

/* The homogeneous coordinate W. It is 1 at the origin, and 0 at the sample. */
AFSM_INLINE simd frame_weight(const sample_frame *f, simd z)
{
    return simd_fma(z, simd_set(-f->inverse_depth), simd_set(1));
}

/* A footprint is a rectangle in projected X and Y, and a bound on z before projection. It is
 * stored as five values, so that the same comparison serves for each. The footprint of a caster
 * or a box has the maxima of X, Y, -X, -Y and z. The footprint of some points has their minima.
 * A caster can shadow the points only if each of its five values is at least theirs. */
enum {
    FOOTPRINT_X,
    FOOTPRINT_Y,
    FOOTPRINT_MINUS_X,
    FOOTPRINT_MINUS_Y,
    FOOTPRINT_Z,
    FOOTPRINT_SIDES
};

typedef struct footprint {
    simd side[FOOTPRINT_SIDES];
} footprint;

/* Lowers one side of the points' footprint, to cover two errors that the casters' footprints
 * leave out. Casters are projected with simd_reciprocal, whose error is relative. And a box's z
 * has no margin. That matters only for a z within R of the origin, where it is off by less than
 * F. */
AFSM_INLINE simd widen_point_side(const sample_frame *f, simd lowest, int side)
{
    if (side == FOOTPRINT_Z)
        return lowest - 4 * f->error;
    return simd_fma(simd_abs(lowest), simd_set(-2 * RECIPROCAL_ERROR), lowest);
}

/* Applies the margins of widen_point_side to casters' footprints instead, so that holds_points
 * can compare single points with them. */
AFSM_INLINE footprint widen_for_points(const sample_frame *f, footprint print)
{
    AFSM_UNROLL
    for (int i = 0; i < FOOTPRINT_SIDES; i++)
        print.side[i] = -widen_point_side(f, -print.side[i], i);
    return print;
}

/* Returns those of `lanes` whose point lies in a footprint from widen_for_points. `p` has the
 * projected X and Y, and the z before projection. */
AFSM_INLINE simd_mask holds_points(const footprint *print, simd3 p, simd_mask lanes)
{
    simd gap =
        simd_min3(simd_min(print->side[FOOTPRINT_X] - p.x, print->side[FOOTPRINT_MINUS_X] + p.x),
                  simd_min(print->side[FOOTPRINT_Y] - p.y, print->side[FOOTPRINT_MINUS_Y] + p.y),
                  print->side[FOOTPRINT_Z] - p.z);
    return lanes & simd_not(simd_less(gap, simd_set(0)));
}

/* The lowest z in the frame of one box, whose rows of x, y and z are `pitch` floats apart. */
AFSM_INLINE float box_bottom(const sample_frame *f, const float *low, const float *high,
                             size_t pitch)
{
    return (f->flip < 0 ? high : low)[f->axis[2] * pitch] * f->flip - f->origin[2];
}

/* Computes the footprints of a vector of BVH boxes, clipped to least_z <= z <= top_z. Returns
 * the lanes in which anything is left.
 *
 * Each side of a footprint is a plane through the sample, so the margin on x and y also covers
 * the errors in W. That margin is for errors proportional to G and R. The BVH has already
 * widened each box by those proportional to its own coordinates. */
AFSM_INLINE simd_mask box_footprint(const sample_frame *f, bool is_perspective, const float *low,
                                    const float *high, size_t pitch, float least_z, footprint *to)
{
    simd flip = simd_set(f->flip);
    simd origin = simd_set(-f->origin[2]);
    simd z[2] = {
        simd_fma(simd_load((f->flip < 0 ? high : low) + f->axis[2] * pitch), flip, origin),
        simd_fma(simd_load((f->flip < 0 ? low : high) + f->axis[2] * pitch), flip, origin)};
    z[0] = simd_max(z[0], simd_set(least_z));
    z[1] = simd_min(z[1], simd_set(f->top_z));
    simd scale[2] = {simd_set(1), simd_set(1)};
    AFSM_UNROLL
    for (int end = 0; end < 2 && is_perspective; end++)
        scale[end] = simd_reciprocal(simd_max(frame_weight(f, z[end]), simd_set(TINY_DIVISOR)));
    float margin = 4 * f->error;
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        simd shear = simd_set(f->shear[i]);
        simd above = simd_load(high + f->axis[i] * pitch) - f->origin[i] + margin;
        simd below = f->origin[i] - simd_load(low + f->axis[i] * pitch) + margin;
        to->side[FOOTPRINT_X + i] = simd_max(simd_fma(z[0], -shear, above) * scale[0],
                                             simd_fma(z[1], -shear, above) * scale[1]);
        to->side[FOOTPRINT_MINUS_X + i] = simd_max(simd_fma(z[0], shear, below) * scale[0],
                                                   simd_fma(z[1], shear, below) * scale[1]);
    }
    to->side[FOOTPRINT_Z] = z[1];
    return simd_not(simd_less(z[1], z[0]));
}

#endif
