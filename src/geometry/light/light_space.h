/* Light space: the view from the light's centre, fitted to a query's points (Sintorn et al. 2008,
 * section 4.3).
 *
 * If the points are well away from the light, one frustum is aimed at them. Otherwise there are the
 * six faces of a cube. In a face's view, z increases away from the light, whose centre lies on the
 * z axis at light_z / light_w. A point projects to
 *
 *     (u, v) = (x, y) / depth, where depth = light_w * z - light_z.
 *
 * That homogeneous form covers a light at infinity (light_w = 0), and keeps floats accurate for one
 * that is nearly so.
 *
 * There are two scales, both powers of two. Positions are multiplied by `scale`. The light's size,
 * depths, and vectors from a point to the light are multiplied by `light_scale`. */
#ifndef AFSM_GEOMETRY_LIGHT_LIGHT_SPACE_H
#define AFSM_GEOMETRY_LIGHT_LIGHT_SPACE_H

#include "geometry/light/light_pass.h"
#include "geometry/light/point_range.h"
#include "geometry/predicates/predicate.h"

#define CUBE_FACES 6

/* Bounds the error of a float position in a view, together with that of testing it against a plane
 * with normal n. With m for the largest magnitude that went into the position,
 *
 *     |computed - exact| <= VIEW_ERROR m |n|_1.
 *
 *   1. A caster's corner is rounded twice on its way to the view, and 4 times in the rotation. The
 *      rows' sum norms are at most sqrt(3), so a coordinate is off by 6 sqrt(3) < 11 roundings of
 *      m.
 *   2. A point that is rotated and projected is off by 9.
 *   3. Testing either against a plane adds up to 10.
 *
 * That makes at most 21, and the rest is a margin. */
#define VIEW_ERROR ROUNDINGS(32)

/* If the light is this many times wider than both the scene and its distance from the scene, floats
 * cannot hold the two, and every point is treated as a stray. */
#define WIDEST_LIGHT_RATIO 0x1p40

/* One face of light space. */
typedef struct light_view {
    fvec3 rows[3]; /* the rotation from the world's axes to the view's */
    light_bound light;
    float light_w;
    float light_z;
    fvec3 reach; /* the light's extent from its centre, along each of the view's axes */
    /* A position x in caster space is at rows * (x * caster_scale + caster_offset) in the view. */
    float caster_scale;
    fvec3 caster_offset;
    float range; /* the query's max_distance, scaled and rounded to nearest; FAR_AWAY without one */
    /* A sample cannot lie on a caster whose box is farther than this from it along any axis of the
     * world. It is scaled as positions are. */
    float touch_margin;
} light_view;

typedef struct light_space {
    dvec3 origin;
    double scale;       /* a power of two that brings every length to at most 1 */
    double light_scale; /* a power of two that does so for vectors from a point to a sample */
    /* The light_pose's w: 1 if light_centre is a position, and 0 if it is a direction. */
    double centre_w;
    dvec3 light_centre;
    light_bound light; /* along the world's axes */
    float light_w;     /* light_scale / scale, or 0 for a light at infinity */
    /* A lower bound, possibly 0, of the max norm of any scaled vector from a point to a sample. */
    float shortest_direction;
    point_range range;
    /* Samples can lie only on casters that reach into the box `touched`. If no inlier does, the
     * next two fields are 0. Otherwise both bound the samples' allowance, as a distance.
     * touch_allowance is unscaled and leaves out the term for the caster's size. sample_allowance
     * includes that term, and is multiplied by light_scale. */
    aabb64 touched;
    double touch_allowance;
    float sample_allowance;
    uint32_t face_count;
    light_view views[CUBE_FACES];
} light_space;

/* Completes `z` to an orthonormal basis that is aligned with the light's own axes as far as
 * possible, because the light's bound is tightest along those. */
AFSM_INLINE void light_space_axes(const light_pose *pose, dvec3 z, dvec3 *axes)
{
    dvec3 x = dvec3_cross(dvec3_normalize(pose->axes[1]), z);
    axes[0] = dvec3_length(x) > 0.1 ? dvec3_normalize(x) : dvec3_perpendicular(z);
    axes[1] = dvec3_cross(z, axes[0]);
    axes[2] = z;
}

/* Sets the view of one face. `distance` is that from the light's centre to the space's origin. */
AFSM_INLINE void light_view_make(light_space *space, const caster_space *casters, const dvec3 *axes,
                                 uint32_t face, double distance)
{
    light_view *view = &space->views[face];
    uint32_t axis = 2 - face / 2;
    view->rows[0] = fvec3_round(axes[(axis + 1) % 3]);
    view->rows[1] = fvec3_round(axes[(axis + 2) % 3]);
    view->rows[2] = fvec3_round(dvec3_scale(axes[axis], face % 2 ? -1 : 1));
    view->light_w = space->light_w;
    view->light_z = (float)(-distance * space->light_scale);
    view->light = space->light;
    view->light.error_bound += VIEW_ERROR * (space->light.extent - view->light_z);
    for (int i = 0; i < 3; i++) {
        fvec3 a = space->light.axes[i];
        view->light.axes[i] = fvec3_make(fvec3_dot(view->rows[0], a), fvec3_dot(view->rows[1], a),
                                         fvec3_dot(view->rows[2], a));
    }
    view->reach = fvec3_make(light_reach(&view->light, fvec3_make(1, 0, 0)),
                             light_reach(&view->light, fvec3_make(0, 1, 0)),
                             light_reach(&view->light, fvec3_make(0, 0, 1)));
    view->caster_scale = (float)min_d(space->scale / casters->scale, 1);
    view->caster_offset = fvec3_local(casters->origin, space->origin, space->scale);
}

/* Sets the fields for samples that lie on casters, and returns the views' touch_margin. */
AFSM_INLINE float light_space_fit_touch(light_space *space, const light_pose *pose,
                                        const caster_space *casters, double roundoff)
{
    /* A caster's plane_error and size are each rounded up by at most 2^-20, and its normal's norm
     * is off by less. 2^-18 covers all three. */
    double allowance =
        (1 + 0x1p-18) * casters->vertex_error + sample_rounding(pose, pose->box, roundoff);
    double whole = allowance + POINT_ROUNDINGS * roundoff / casters->scale;
    space->touched = pose->w > 0 ? aabb64_widen(pose->box, TOUCH_REACH * whole) : aabb64_empty();
    bool may_touch = !aabb64_apart(space->touched, casters->bounds);
    space->touch_allowance = may_touch ? allowance : 0;
    /* If a sample lies on a caster, no scaled distance exceeds 16, so the allowance need not. */
    space->sample_allowance = may_touch ? (float)min_d(whole * space->light_scale, 16) : 0;
    return may_touch ? (float)min_d(TOUCH_REACH * whole * space->scale, 0x1p60) : 0;
}

/* Returns the space's shortest_direction. For most lights it is 0, and the distance to the light's
 * centre less its extent serves instead. That says nothing if the light is far wider than the
 * scene, so then the samples are searched. */
AFSM_INLINE float find_shortest_direction(const light_space *space, const light_pass *pass,
                                          dvec3 middle)
{
    /* Directions are unit vectors, or lie on a plane at a distance of 1. */
    if (space->light_w == 0)
        return (float)(0.5 * space->light_scale);
    if (space->light.extent < 8 * space->light_w)
        return 0;
    double nearest = INFINITY;
    for (uint32_t j = 0; j < pass->pattern.count; j++)
        nearest = min_d(nearest, dvec3_max_norm(dvec3_sub(pass->sample[j], middle)));
    return (float)(0.5 * max_d(nearest * space->light_scale - space->light_w, 0));
}

/* Fits light space to a query. `points` bounds the points that are not strays by `range`, and
 * `roundoff` is the unit roundoff of their format. */
AFSM_INLINE void light_space_fit(light_space *space, const light_pass *pass,
                                 const point_range *range, aabb64 points,
                                 const caster_space *casters, double roundoff, double max_distance)
{
    const light_pose *pose = &pass->pose;
    AFSM_ASSERT(pose->w == 0 || pose->w == 1);
    AFSM_ASSERT(pass->pattern.count > 0 && pass->pattern.count <= PASS_SAMPLES);
    AFSM_ASSERT(pass->first % PASS_SAMPLES == 0 &&
                pass->first + pass->pattern.count <= pass->total);
    if (aabb64_is_empty(points))
        points = aabb64_make(casters->origin, casters->origin);
    dvec3 middle =
        dvec3_min(dvec3_max(aabb64_centre(points), range->middle.low), range->middle.high);
    middle = dvec3_min(dvec3_max(middle, points.low), points.high);
    /* A wide pass has no centre. Its one view only serves to sort the points, so any will do. */
    dvec3 from_light = pass_is_wide(pass) ? dvec3_make(0, -1, 0)
                                          : dvec3_sub(dvec3_scale(middle, pose->w), pose->centre);
    double distance = dvec3_length(from_light);
    bool is_outside = distance > 2 * pose->w *
                                     dvec3_length(dvec3_max(dvec3_sub(points.high, middle),
                                                            dvec3_sub(middle, points.low)));
    dvec3 z = dvec3_normalize(
        is_outside ? from_light
                   : dvec3_cross(dvec3_rescale(pose->axes[0]), dvec3_rescale(pose->axes[1])));
    dvec3 axes[3];
    light_space_axes(pose, dvec3_max_norm(z) > 0 ? z : dvec3_make(0, 0, 1), axes);
    space->face_count = is_outside ? 1 : CUBE_FACES;
    space->origin = is_outside ? middle : pose->centre;
    distance = is_outside ? distance : 0;

    aabb64 all = aabb64_grow(aabb64_join(points, casters->bounds), space->origin);
    space->scale = unit_scale(2 * dvec3_max_norm(aabb64_half(all)));
    double extent = pose_extent(pose);
    space->range = *range;
    if (extent > WIDEST_LIGHT_RATIO * max_d(distance, 1 / space->scale))
        space->range.kept = aabb64_empty();
    space->light_scale = unit_scale(max_d(max_d(distance, extent), pose->w / space->scale));
    space->centre_w = pose->w;
    space->light_centre = pose->centre;
    space->light_w = (float)(pose->w * space->light_scale / space->scale);

    for (int i = 0; i < 3; i++)
        space->light.axes[i] = fvec3_round(dvec3_scale(pose->axes[i], space->light_scale));
    space->light.radius = pose->radius;
    space->light.extent = (float)(extent * space->light_scale);
    /* A sample is the sum of the centre and 3 scaled axes, is perhaps moved, and has a point
     * subtracted. That is 8 roundings of pose->error_bound each. The centre that the filters
     * measure from has as many, which makes 16. */
    space->light.error_bound = (float)(16 * pose->error_bound * space->light_scale) + TINY_LENGTH;
    space->shortest_direction = find_shortest_direction(space, pass, middle);
    float touch_margin = light_space_fit_touch(space, pose, casters, roundoff);
    for (uint32_t face = 0; face < space->face_count; face++) {
        light_view_make(space, casters, axes, face, distance);
        space->views[face].touch_margin = touch_margin;
        space->views[face].range =
            max_distance > 0 ? (float)min_d(max_distance * space->scale, FAR_AWAY) : FAR_AWAY;
    }
}

/* The vector from `p` to the light's centre, scaled by light_scale. */
AFSM_INLINE fvec3 light_space_to_light(const light_space *space, dvec3 p)
{
    return fvec3_local(space->light_centre, dvec3_scale(p, space->centre_w), space->light_scale);
}

/* The index of the face that a point belongs to. `local` is (point - origin) * scale. */
AFSM_INLINE simd light_space_face(const light_space *space, simd3 local)
{
    if (space->face_count == 1)
        return simd_set(0);
    simd3 p = simd3_rotate(space->views[0].rows, local);
    simd_mask y_leads = simd_less(simd_abs(p.z), simd_abs(p.y));
    simd_mask x_leads = simd_less(simd_max(simd_abs(p.z), simd_abs(p.y)), simd_abs(p.x));
    simd major = simd_select(x_leads, p.x, simd_select(y_leads, p.y, p.z));
    simd face = simd_select(x_leads, simd_set(4), simd_select(y_leads, simd_set(2), simd_set(0)));
    return simd_select(simd_less(major, simd_set(0)), face + 1.0F, face);
}

/* Projects `local`, which is (point - origin) * scale, into its face's view. Returns u, v and z. */
AFSM_INLINE simd3 light_view_project(const light_view *view, simd3 local)
{
    simd3 p = simd3_rotate(view->rows, local);
    simd depth = simd_fma(p.z, simd_set(view->light_w), simd_set(-view->light_z));
    simd inv_depth = 1.0F / simd_max(depth, simd_set(TINY_PRODUCT));
    return simd3_make(p.x * inv_depth, p.y * inv_depth, p.z);
}

#endif
