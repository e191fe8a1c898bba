/* One sample's hard shadow of a leaf of casters, on points that are all before it. Casters and
 * points are projected from the sample onto a plane among the points, where a test is a few
 * products. Detail near the light is magnified there, so each projection serves many points.
 *
 * Coordinates are caster space's, from an anchor, with the axes turned round so that z is the one
 * that the rays follow most, and rises along them. */
#ifndef AFSM_GEOMETRY_BEAMS_SAMPLE_PROJECTION_H
#define AFSM_GEOMETRY_BEAMS_SAMPLE_PROJECTION_H

#include "geometry/fans/fan_origin.h"
#include "geometry/light/shaft.h"

/* A sample is projected from if its direction has a smaller slope than this, this share of the
 * centre's rise, and no point past this share of its length. */
#define STEEPEST_SLOPE 4.0F
#define LEAST_RISE 0.1F
#define DEEPEST_POINT 0.4F
/* The divisor 1 - z * closeness cancels near the sample. It is used only while the errors of z and
 * of the direction are below these shares of it. Its own 4 roundings then come to a quarter of the
 * second. */
#define DEPTH_SHARE 1e-4F
#define DIRECTION_SHARE 1e-3F
/* So this bounds the relative error of its rough reciprocal. */
#define SCALE_ERROR (RECIPROCAL_ERROR + 2 * DIRECTION_SHARE)

typedef struct projection_frame {
    dvec3 origin;
    uint32_t axis; /* that becomes z */
    float rise;    /* 1 or -1, along that */
    fvec3 anchor,
        to_light; /* the origin in caster space, and the vector from there; both are turned */
} projection_frame;

AFSM_INLINE fvec3 projection_turn(const projection_frame *f, fvec3 v)
{
    return f->axis == 0   ? fvec3_make(v.y, v.z, f->rise * v.x)
           : f->axis == 1 ? fvec3_make(v.z, v.x, f->rise * v.y)
                          : fvec3_make(v.x, v.y, f->rise * v.z);
}

/* For points within `starts`, in caster space. */
AFSM_INLINE projection_frame projection_frame_make(const light_space *space,
                                                   const caster_space *casters, aabb starts)
{
    projection_frame f;
    f.origin =
        dvec3_add_scaled(casters->origin, fvec3_widen(fvec3_add_scaled(starts.low, starts.high, 1)),
                         0.5 / casters->scale);
    fvec3 to_light = light_space_to_light(space, f.origin);
    fvec3 size = fvec3_abs(to_light);
    f.axis = size.x > max_f(size.y, size.z) ? 0 : size.y > size.z ? 1 : 2;
    f.rise = 1;
    f.rise = projection_turn(&f, to_light).z < 0 ? -1 : 1;
    f.anchor = projection_turn(&f, fvec3_local(f.origin, casters->origin, casters->scale));
    f.to_light = projection_turn(&f, to_light);
    return f;
}

/* The projection from a sample: (x, y) - z * slope, over 1 - z * closeness. */
typedef struct sample_projection {
    simd slope[2];
    simd closeness;
} sample_projection;

/* What holds for all samples that can be projected from. */
typedef struct projection_space {
    aabb points;
    float anchor_size;
    float steepest;        /* 1 + the largest slope */
    float direction_error; /* of a sample, per unit of z */
    float tolerance;
} projection_space;

/* From the samples' largest slope, and the least z of their directions. */
AFSM_INLINE projection_space projection_space_make(const projection_frame *f,
                                                   const light_bound *light, aabb points,
                                                   float slope, float rise, float tolerance)
{
    /* An offset has 5 roundings of the extent, and the sum one of each of its terms. */
    projection_space space = {
        points, fvec3_max_norm(f->anchor), 1 + slope,
        (ROUNDINGS(8) * light->extent + ROUNDINGS(1) * f->to_light.z + light->error_bound) / rise,
        tolerance};
    return space;
}

/* `is_usable` is false for a sample that is beside the points, or among them. */
AFSM_INLINE sample_projection sample_projection_make(const projection_frame *f, const aabb *points,
                                                     simd3 direction, float inv_length,
                                                     simd_mask *is_usable)
{
    float least_rise = max_f(LEAST_RISE * f->to_light.z, LEAST_DIRECTION);
    simd inv_rise = 1.0F / simd_max(direction.z, simd_set(least_rise));
    sample_projection s = {{direction.x * inv_rise, direction.y * inv_rise}, inv_rise * inv_length};
    *is_usable =
        simd_less(simd_set(least_rise), direction.z) &
        simd_less(simd_max(simd_abs(s.slope[0]), simd_abs(s.slope[1])), simd_set(STEEPEST_SLOPE)) &
        simd_less(s.closeness * max_f(-points->low.z, points->high.z), simd_set(DEEPEST_POINT));
    return s;
}

AFSM_INLINE void project_from_sample(const sample_projection *s, simd3 p, simd *x, simd *y)
{
    simd scale = simd_fine_reciprocal(simd_fma(-p.z, s->closeness, simd_set(1)));
    *x = simd_fma(-p.z, s->slope[0], p.x) * scale;
    *y = simd_fma(-p.z, s->slope[1], p.y) * scale;
}

/* Errors of position, for casters within some distance of the anchor. */
typedef struct projection_errors {
    float across; /* of a coordinate before its division */
    float depth;
} projection_errors;

AFSM_INLINE projection_errors projection_errors_make(const projection_space *space, float distance)
{
    distance += max_f(fvec3_max_norm(space->points.low), fvec3_max_norm(space->points.high));
    /* A corner and the anchor are rounded in caster space, their difference once, and a point once.
     * Across, that counts for x and for z * slope, and a slope has 4 roundings of its own. */
    float depth = ROUNDINGS(2) * space->anchor_size + ROUNDINGS(4) * distance + TINY_LENGTH;
    projection_errors errors = {
        space->steepest * (depth + (space->direction_error + ROUNDINGS(4)) * distance), depth};
    return errors;
}

typedef struct projection_box {
    simd3 centre, half;
} projection_box;

AFSM_INLINE projection_box projection_box_make(simd3 a, simd3 b)
{
    simd3 half = simd3_scale(simd3_sub(b, a), simd_set(0.5F));
    projection_box box = {simd3_add(a, half), {half.x, half.y, simd_abs(half.z)}};
    return box;
}

/* A box's shadow. All is void unless it ends well before the sample. */
typedef struct projection_bounds {
    simd low[2], high[2];
    simd error;     /* how far a point and a caster's corner can be from each other's true places */
    simd shrinking; /* from a shadow's area to the least that the caster's can be */
    simd_mask is_usable;
} projection_bounds;

AFSM_INLINE projection_bounds projection_bounds_make(const projection_space *space,
                                                     const projection_errors *errors,
                                                     const sample_projection *s,
                                                     const projection_box *box)
{
    simd least = simd_fma(-(box->centre.z + box->half.z), s->closeness, simd_set(1));
    simd most = simd_fma(box->half.z - box->centre.z, s->closeness, simd_set(1));
    simd scales[2] = {simd_reciprocal(most), simd_reciprocal(least)};
    projection_bounds b;
    b.is_usable = simd_less(
        simd_fma(s->closeness,
                 simd_set(errors->depth / DEPTH_SHARE + 2 * TOUCH_REACH * space->tolerance),
                 simd_set(DIRECTION_SHARE + space->direction_error / DIRECTION_SHARE)),
        least);
    simd reach = simd_set(0);
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        simd middle =
            simd_fma(-box->centre.z, s->slope[axis], axis ? box->centre.y : box->centre.x);
        simd half =
            simd_fma(box->half.z, simd_abs(s->slope[axis]), axis ? box->half.y : box->half.x);
        b.low[axis] = simd_min((middle - half) * scales[0], (middle - half) * scales[1]);
        b.high[axis] = simd_max((middle + half) * scales[0], (middle + half) * scales[1]);
        reach = simd_max3(reach, -b.low[axis], b.high[axis]);
    }
    /* A projection has 7 roundings: the divisor's, 4 in its reciprocal, and 2 more. A point and a
     * corner make 14, and the weights take 8. The scale counts twice, as `reach` holds it too. */
    b.error =
        simd_fma(reach, simd_fma(s->closeness, simd_set(errors->depth), simd_set(ROUNDINGS(24))),
                 simd_set(errors->across)) *
        (scales[1] * (1 + 3 * SCALE_ERROR));
    /* The box is off by the error, as is a point, and by its rough reciprocal. One more is spare.
     */
    simd margin = simd_fma(reach, simd_set(2 * RECIPROCAL_ERROR), b.error * 3.0F);
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        b.low[axis] -= margin;
        b.high[axis] += margin;
    }
    b.shrinking = (most * scales[1]) * (scales[1] * scales[1]);
    return b;
}

AFSM_INLINE simd_mask projection_bounds_hold(const simd *low, const simd *high, simd x, simd y)
{
    return simd_less_in(simd_less_in(simd_less_in(simd_less(low[0], x), x, high[0]), low[1], y), y,
                        high[1]);
}

/* A leaf, as far as it is the same from every sample. */
typedef struct projection_leaf {
    simd3 corner[3];
    simd in_plane; /* caster_side's tolerance over the gap to the points, as an area */
} projection_leaf;

/* Sets the rest from the corners, which are `gap` or more past the points. */
AFSM_INLINE void projection_leaf_finish(projection_leaf *leaf, const projection_space *space,
                                        const projection_errors *errors, float gap, float roundoff)
{
    simd3 first = simd3_sub(leaf->corner[1], leaf->corner[0]);
    simd3 second = simd3_sub(leaf->corner[2], leaf->corner[0]);
    simd size = simd_max(simd3_max_norm(first), simd3_max_norm(second)) + 2 * errors->depth;
    /* Its sum norm: 3 parts, of 2 products, of 2 edges that are off by 2 errors each. */
    simd normal =
        simd_fma(size, simd_set(24 * errors->depth), simd3_sum_norm(simd3_cross(first, second)));
    simd plane_tolerance = simd_fma(size, simd_set(2 * POINT_ROUNDINGS * roundoff),
                                    simd_set(space->tolerance + errors->depth));
    /* It is multiplied by `shrinking`, which has 4 scales in it. */
    leaf->in_plane = normal * plane_tolerance * ((1 + 8 * SCALE_ERROR) / gap);
}

/* Two of a caster's barycentric weights at a point, and their sum with the third. */
typedef struct projection_edges {
    simd3 weights[2];
    simd area;
    simd error,
        enough; /* of the least weight: below minus the one it misses, above the other it blocks */
} projection_edges;

/* An empty lane of the leaf gives NaNs. `error` and `shrinking` are its box's. */
AFSM_INLINE projection_edges projection_edges_make(const sample_projection *s,
                                                   const projection_leaf *leaf, simd error,
                                                   simd shrinking)
{
    simd x[3];
    simd y[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        project_from_sample(s, leaf->corner[i], &x[i], &y[i]);
    simd first[2] = {x[1] - x[0], y[1] - y[0]};
    simd second[2] = {x[2] - x[0], y[2] - y[0]};
    simd area = simd_fma(first[0], second[1], -(first[1] * second[0]));
    projection_edges e;
    e.weights[0].x = simd_times_sign(second[1], area);
    e.weights[0].y = simd_times_sign(-second[0], area);
    e.weights[1].x = simd_times_sign(-first[1], area);
    e.weights[1].y = simd_times_sign(first[0], area);
    AFSM_UNROLL
    for (int i = 0; i < 2; i++)
        e.weights[i].z = -simd_fma(e.weights[i].x, x[0], e.weights[i].y * y[0]);
    e.area = simd_abs(area);
    e.error = simd_fma((simd_abs(first[0]) + simd_abs(first[1])) +
                           (simd_abs(second[0]) + simd_abs(second[1])),
                       error, simd_set(TINY_PRODUCT));
    /* A point is off the caster's plane by at least the shadow's area, shrunk back, times the gap.
     */
    e.enough = simd_fma(leaf->in_plane, shrinking, e.error);
    return e;
}

AFSM_INLINE simd projection_depth(const projection_edges *e, simd x, simd y)
{
    simd u = simd_fma(e->weights[0].x, x, simd_fma(e->weights[0].y, y, e->weights[0].z));
    simd v = simd_fma(e->weights[1].x, x, simd_fma(e->weights[1].y, y, e->weights[1].z));
    return simd_min3(u, v, e->area - u - v);
}

/* Whether a box of points has none whose projection, along one axis, is from `low` to `high`. */
AFSM_INLINE simd_mask projection_misses_box(const sample_projection *s, int axis, simd centre,
                                            simd half, simd centre_z, simd half_z, simd low,
                                            simd high)
{
    simd low_slope = simd_fma(-low, s->closeness, s->slope[axis]);
    simd high_slope = simd_fma(-high, s->closeness, s->slope[axis]);
    return simd_less(
               simd_fma(half_z, simd_abs(low_slope), simd_fma(-centre_z, low_slope, centre + half)),
               low) |
           simd_less(high, simd_fma(-half_z, simd_abs(high_slope),
                                    simd_fma(-centre_z, high_slope, centre - half)));
}

#endif
