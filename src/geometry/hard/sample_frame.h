/* A hard shadow's view of a tile of points. The frame has its origin among the points, and is
 * sheared so that the sample lies on the z axis. (x, y, z) then projects to (x, y, z) / W, with
 * W = 1 - z / (the sample's z), and a ray to the sample keeps its first two coordinates.
 *
 * The bounds here and in edge_functions.h are written with u for one rounding, G for the origin's
 * size in caster space, R for the points' radius, and k for one over the sample's z. */
#ifndef AFSM_GEOMETRY_HARD_SAMPLE_FRAME_H
#define AFSM_GEOMETRY_HARD_SAMPLE_FRAME_H

#include "base/simd.h"
#include "geometry/casters/caster_space.h"
#include "geometry/predicates/predicate.h"

/* A frame needs the sample this many radii from its origin, and this many times its error. */
#define FRAME_RADII 4
#define FRAME_ERRORS 64

typedef struct sample_frame {
    uint32_t axis[3]; /* caster space's, in an order that keeps its handedness */
    float origin[3];  /* along those, with z already times `flip` */
    float flip;       /* -1 or 1 */
    float shear[2];
    float inverse_depth; /* k; 0 for a direction */
    float top_z;         /* no crossing above it blocks */
    float range;         /* a ray's rise within the max_distance: at most this, in perspective */
    float radius;
    float error;            /* of a point's coordinates, projected or not */
    float point_allowance;  /* the predicate's, for a caster of no size */
    float sample_allowance; /* likewise, times k */
    float size_allowance;   /* what a caster's size in the frame adds to both */
} sample_frame;

/* No crossing above this blocks a point up to `z`. Both heights may be off by the frame's error.
 * The range is rounded once, this sum 3 times, and a corner that far away 3 times. */
AFSM_INLINE float frame_top_over(const sample_frame *f, float z)
{
    return z + ROUND_UP(12) * f->range + 4 * f->error;
}

/* `points` is in caster space. Returns false if the sample is too near to them. */
AFSM_INLINE bool sample_frame_make(sample_frame *f, aabb points, const caster_space *space,
                                   dvec3 sample, const light_pose *light, double roundoff,
                                   double max_distance)
{
    fvec3 middle = fvec3_add_scaled(fvec3_scale(points.low, 0.5F), points.high, 0.5F);
    float offset = fvec3_max_norm(middle);
    f->radius = ROUND_UP(2) * max_f(fvec3_max_norm(fvec3_sub(points.high, middle)),
                                    fvec3_max_norm(fvec3_sub(middle, points.low)));
    /* A float copy is off by u (G + R), and by u R more once moved. The shear adds z's error to
     * x's, with u R of its own and 2 u R for the sum: u (2 G + 7 R). W is at least 3/4, so the
     * division makes that 4/3 of it, and adds 8 R / 3 times W's error and the reciprocal's. */
    f->error = FLOAT_ROUNDOFF * (4 * offset + 36 * f->radius) + TINY_LENGTH;

    dvec3 towards = dvec3_add_scaled(dvec3_add_scaled(sample, space->origin, -light->w),
                                     fvec3_widen(middle), -light->w / space->scale);
    double depth = dvec3_max_norm(towards);
    uint32_t z = fabs(towards.x) == depth ? 0 : fabs(towards.y) == depth ? 1 : 2;
    double light_z = light->w > 0 ? depth * space->scale : INFINITY;
    if (!(depth > 0 && light_z > max_f(FRAME_RADII * f->radius, FRAME_ERRORS * f->error)))
        return false;

    bool is_flipped = dvec3_part(towards, z) < 0;
    f->axis[0] = (z + 1 + is_flipped) % 3;
    f->axis[1] = (z + 2 - is_flipped) % 3;
    f->axis[2] = z;
    f->flip = is_flipped ? -1.0F : 1.0F;
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        f->origin[i] = fvec3_part(middle, f->axis[i]);
        f->shear[i] = (float)(dvec3_part(towards, f->axis[i]) / depth);
    }
    f->origin[2] = fvec3_part(middle, z) * f->flip;
    f->inverse_depth = light_z < FAR_AWAY ? (float)(1 / light_z) : 0;
    f->range = FAR_AWAY;
    if (max_distance > 0) {
        double slope = f->inverse_depth > 0 ? 1 : dvec3_max_norm(dvec3_normalize(towards));
        f->range = (float)min_d(max_distance * slope * space->scale, FAR_AWAY);
    }
    f->top_z = min_f((float)min_d(light_z, FAR_AWAY) * ROUND_UP(4), frame_top_over(f, f->radius));

    /* An allowance above all distances acts as any larger one. */
    double largest = dvec3_max_norm(space->origin) * space->scale + offset + f->radius;
    f->point_allowance = ROUND_UP(32) * (float)min_d(space->vertex_error * space->scale +
                                                         POINT_ROUNDINGS * roundoff * largest,
                                                     1e9);
    double rounding = light->w > 0 ? sample_rounding(light, light->box, roundoff) / depth : 0;
    f->sample_allowance = (float)min_d(rounding, FAR_AWAY);
    /* The shear can halve an edge's largest part. */
    f->size_allowance = (float)(2 * POINT_ROUNDINGS * roundoff);
    return true;
}

AFSM_INLINE bool frame_is_limited(const sample_frame *f)
{
    return f->range < FAR_AWAY;
}

/* From caster space, along the frame's axes. */
AFSM_INLINE simd3 frame_place(const sample_frame *f, simd x, simd y, simd z)
{
    z = simd_fma(z, simd_set(f->flip), simd_set(-f->origin[2]));
    return simd3_make(simd_fma(z, simd_set(-f->shear[0]), x - f->origin[0]),
                      simd_fma(z, simd_set(-f->shear[1]), y - f->origin[1]), z);
}

/* From rows of x, y and z that are `pitch` floats apart. */
AFSM_INLINE simd3 frame_position(const sample_frame *f, const float *rows, size_t pitch)
{
    return frame_place(f, simd_load(rows + f->axis[0] * pitch),
                       simd_load(rows + f->axis[1] * pitch), simd_load(rows + f->axis[2] * pitch));
}

AFSM_INLINE simd frame_weight(const sample_frame *f, simd z)
{
    return simd_fma(z, simd_set(-f->inverse_depth), simd_set(1));
}

/* A footprint bounds something from five sides, so that one comparison serves for all. A caster's
 * has its highest projected x and y, its highest -x and -y, and its highest z before projection.
 * Points' have the lowest of each. A caster can only shadow points if none of its own is lower. */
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

/* Casters divide by a rough W, and leave their z as it is. Points' footprints make up for both: a
 * caster that matters has a z within R of the origin, or above all points. */
AFSM_INLINE simd widen_point_side(const sample_frame *f, simd lowest, int side)
{
    if (side == FOOTPRINT_Z)
        return lowest - 4 * f->error;
    return simd_fma(simd_abs(lowest), simd_set(-2 * RECIPROCAL_ERROR), lowest);
}

/* One footprint in all lanes, or several, widened so that single points can be held against them.
 */
AFSM_INLINE footprint widen_for_points(const sample_frame *f, footprint print)
{
    AFSM_UNROLL
    for (int i = 0; i < FOOTPRINT_SIDES; i++)
        print.side[i] = -widen_point_side(f, -print.side[i], i);
    return print;
}

/* For a projected x and y, and z as it was. */
AFSM_INLINE simd_mask holds_points(const footprint *print, simd3 p, simd_mask lanes)
{
    simd gap =
        simd_min3(simd_min(print->side[FOOTPRINT_X] - p.x, print->side[FOOTPRINT_MINUS_X] + p.x),
                  simd_min(print->side[FOOTPRINT_Y] - p.y, print->side[FOOTPRINT_MINUS_Y] + p.y),
                  print->side[FOOTPRINT_Z] - p.z);
    return lanes & simd_not(simd_less(gap, simd_set(0)));
}

/* One box's lowest z in the frame. */
AFSM_INLINE float box_bottom(const sample_frame *f, const float *low, const float *high,
                             size_t pitch)
{
    return (f->flip < 0 ? high : low)[f->axis[2] * pitch] * f->flip - f->origin[2];
}

/* Of the parts of some boxes that lie between `least_z` and the top; returns which have any.
 * A side is a plane through the sample, so a margin on x and y also covers the errors in W. The
 * boxes have been widened by the errors that follow their own size. */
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
