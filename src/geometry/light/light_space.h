/* Light space, fitted to a query's points (Sintorn et al. 2008, section 4.3).
 *
 * Points well away from the light get one frustum aimed at them; otherwise they get the six faces
 * of a cube. In a face's view the light's centre lies on the z axis, at light_z / light_w, and a
 * point projects to (x, y) / depth, where depth = light_w * z - light_z. That homogeneous form
 * covers a light at infinity (light_w = 0), and keeps floats accurate for one that is nearly so. */
#ifndef AFSM_GEOMETRY_LIGHT_LIGHT_SPACE_H
#define AFSM_GEOMETRY_LIGHT_LIGHT_SPACE_H

#include "geometry/light/light_pass.h"
#include "geometry/light/point_range.h"
#include "geometry/predicates/predicate.h"

#define CUBE_FACES 6

/* Bounds the error of a float position in a view, as a share of the magnitudes that went into it.
 * A caster's corner is rounded twice on its way there, and 4 times as it is turned, by rows whose
 * sum norm is at most the root of 3: that makes 11. A point, turned and projected, has 9. Testing
 * either against a plane adds up to 10 for each unit of the normal's sum norm. */
#define VIEW_ERROR ROUNDINGS(32)

/* Around a light that is this much wider than all else, every point counts as a stray. */
#define WIDEST_LIGHT_RATIO 0x1p40

typedef struct light_view {
    fvec3 rows[3]; /* from world axes to the view's */
    light_bound light;
    float light_w;
    float light_z;
    fvec3 reach;        /* of the light from its centre, along each axis */
    float caster_scale; /* from caster space to scaled world axes around the origin */
    fvec3 caster_offset;
    float range; /* the query's max_distance, scaled and rounded to nearest; FAR_AWAY without one */
    float touch_margin; /* no sample lies on a caster whose box is farther from it, along an axis */
} light_view;

typedef struct light_space {
    dvec3 origin;
    double scale;       /* a power of two that brings every length to at most 1 */
    double light_scale; /* likewise for vectors from a point to a sample */
    double centre_w;
    dvec3 light_centre;
    light_bound light;        /* along the world's axes */
    float light_w;            /* light_scale in terms of scaled lengths; 0 at infinity */
    float shortest_direction; /* at most the max norm of any direction from a point to a sample; may
                                 be 0 */
    point_range range;
    /* Samples can lie only on casters that reach into `touched`. If any may, these bound their
     * allowance: but for the caster's size and unscaled, and whole and times light_scale. */
    aabb64 touched;
    double touch_allowance;
    float sample_allowance;
    uint32_t face_count;
    light_view views[CUBE_FACES];
} light_space;

/* Axes that follow the light's own as far as they can: its bound is tightest along them. */
AFSM_INLINE void light_space_axes(const light_pose *pose, dvec3 z, dvec3 *axes)
{
    dvec3 x = dvec3_cross(dvec3_normalize(pose->axes[1]), z);
    axes[0] = dvec3_length(x) > 0.1 ? dvec3_normalize(x) : dvec3_perpendicular(z);
    axes[1] = dvec3_cross(z, axes[0]);
    axes[2] = z;
}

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

/* Returns the views' touch_margin. */
AFSM_INLINE float light_space_fit_touch(light_space *space, const light_pose *pose,
                                        const caster_space *casters, double roundoff)
{
    /* A caster's plane error and size are rounded up by 2^-20 each, and its normal's norm by less.
     */
    double allowance =
        (1 + 0x1p-18) * casters->vertex_error + sample_rounding(pose, pose->box, roundoff);
    double whole = allowance + POINT_ROUNDINGS * roundoff / casters->scale;
    space->touched = pose->w > 0 ? aabb64_widen(pose->box, TOUCH_REACH * whole) : aabb64_empty();
    bool may_touch = !aabb64_apart(space->touched, casters->bounds);
    space->touch_allowance = may_touch ? allowance : 0;
    /* Nothing is farther than 16 from a sample that lies on a caster. */
    space->sample_allowance = may_touch ? (float)min_d(whole * space->light_scale, 16) : 0;
    return may_touch ? (float)min_d(TOUCH_REACH * whole * space->scale, 0x1p60) : 0;
}

/* A light that is far wider than the scene may still be far from it, which only its samples tell.
 */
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

/* `points` bounds those that are in the range, and `roundoff` is theirs. */
AFSM_INLINE void light_space_fit(light_space *space, const light_pass *pass,
                                 const point_range *range, aabb64 points,
                                 const caster_space *casters, double roundoff, double max_distance)
{
    const light_pose *pose = &pass->pose;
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
    /* A sample is summed from the centre and 3 axes, perhaps moved, and taken from a point: 8
     * roundings. The centre that it is measured from has as many. */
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

/* From `p` to the light's centre, scaled by light_scale. */
AFSM_INLINE fvec3 light_space_to_light(const light_space *space, dvec3 p)
{
    return fvec3_local(space->light_centre, dvec3_scale(p, space->centre_w), space->light_scale);
}

/* The face that a point, in scaled floats around the origin, belongs to. */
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

/* Such a point in its face's view: u, v and z. */
AFSM_INLINE simd3 light_view_project(const light_view *view, simd3 local)
{
    simd3 p = simd3_rotate(view->rows, local);
    simd depth = simd_fma(p.z, simd_set(view->light_w), simd_set(-view->light_z));
    simd inv_depth = 1.0F / simd_max(depth, simd_set(TINY_PRODUCT));
    return simd3_make(p.x * inv_depth, p.y * inv_depth, p.z);
}

#endif
