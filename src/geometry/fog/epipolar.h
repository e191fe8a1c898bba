/* Voxelized shadow volumes in epipolar space (Wyman 2011), for light shafts in fog. Unlike a
 * query's bits, a volume is an approximation, with a resolution.
 *
 * The axis is the line from the eye to the light, and each epipolar plane is a half-plane that
 * starts at it. In a plane a point has the coordinates (along, across), and lies on one view ray
 * from the eye and one light ray from the light. A voxel is one cell of (plane, view ray, light
 * ray).
 *
 *   1. Rasterize each caster into the planes that it crosses. That gives a shadow map, with the
 *      depth of the nearest caster on each light ray of each plane (voxelize_caster).
 *   2. For each light ray, set the bit of the first view ray that it crosses after that caster
 *      (first_shadowed_view_ray).
 *   3. Carry the bits to all later view rays with a prefix OR. The back ends do this.
 *   4. A view ray's shadows are then one row of bits, which scattering.h integrates over.
 *
 * Lengths are in units of the volume's reach, which is its radius around the eye. Everything
 * here is plain arithmetic in a fixed order, so every device gets the same bits. */
#ifndef AFSM_GEOMETRY_FOG_EPIPOLAR_H
#define AFSM_GEOMETRY_FOG_EPIPOLAR_H

#include "base/polygon.h"
#include "base/rows.h"
#include "geometry/hits/hit_rule.h"

/* The shadow map is cleared with this byte, which gives a depth beyond all others. */
#define NO_DEPTH_BYTE 0x7f
/* Positions along the axis are clamped to this many reaches, so that their squares fit in
 * floats. */
#define FARTHEST_ALONG 1e15

/* A point or a direction in an epipolar plane: along the axis towards the light, and away from
 * the axis. */
typedef struct plane_point {
    float along, across;
} plane_point;

/* One dimension of the grid: `count` cells, evenly spaced in pseudo_angle. A "place" is a
 * continuous coordinate on it, in which cell i covers i to i + 1. */
typedef struct angle_range {
    float start, per_angle; /* the angle at place 0, and the cells per unit of angle */
    uint32_t count;
} angle_range;

/* A line through the light, in an epipolar plane. Its points have
 * along * sine + across * cosine = offset. */
typedef struct light_ray {
    float sine, cosine, offset;
} light_ray;

/* How a light's intensity varies with direction and distance. Vectors are in the volume's axes. */
typedef struct light_profile {
    bool is_shaped; /* if false, the light is the same all round, and the other fields are unused */
    bool is_flat, has_cone;
    fvec3 facing, cone_axis; /* of length 1 */
    float cone_cosine;       /* of the cone's outer angle */
    /* The falloff is the square of (cosine - cone_cosine) * cone_slope, clamped from 0 to 1. */
    float cone_slope;
    float inverse_range; /* 0 for a light without a range */
} light_profile;

/* Positions are measured from the eye, in units of the reach. Each range has at least one cell,
 * and light_rays.count is a multiple of 128. The arrays are in the device's memory. */
typedef struct epipolar_volume {
    dvec3 eye;
    dvec3 axes[3];        /* orthogonal, and of length 1 / reach; the first points to the light */
    double reach;         /* in the world's units */
    float light_distance; /* negative for a light at infinity */
    /* A light ray's angle is that of (spread - closeness * along, across). For a near light that is
     * its true angle; a far one's is widened, so that the rays still spread over the view. */
    float spread, closeness;
    angle_range planes, view_rays, light_rays;
    light_profile profile;

    /* Rays[2 i] is where cell i starts and rays[2 i + 1] is its middle; one more ends the last
     * cell. */
    light_ray *rays;
    plane_point *plane_directions; /* the unit (y, z) of the middle of each plane's cell */
    /* The shadow map, by plane and light ray: the light_ray_depth of the nearest caster, as
     * sortable_bits. */
    int32_t *depths;
    uint32_t *voxels; /* a bit each, by plane, view ray and light ray; 1 is shadow */
} epipolar_volume;

/* A pseudo-angle of (x, y), which needs only a division. It increases with the true angle, from
 * -2 to 2 over a whole turn. */
AFSM_INLINE float pseudo_angle(float x, float y)
{
    float angle = 1 - x / max_f(fabsf(x) + fabsf(y), TINY_DIVISOR);
    return y < 0 ? -angle : angle;
}

/* The unit vector that has this pseudo_angle. */
AFSM_INLINE plane_point pseudo_direction(float angle)
{
    plane_point p = {1 - fabsf(angle), 1 - fabsf(1 - fabsf(angle))};
    float length = sqrtf(p.along * p.along + p.across * p.across);
    p.along /= length;
    p.across /= angle < 0 ? -length : length;
    return p;
}

AFSM_INLINE float range_place(const angle_range *range, float angle)
{
    return (angle - range->start) * range->per_angle;
}

/* The cell that holds a place, clamped to the range. */
AFSM_INLINE uint32_t range_cell(const angle_range *range, float place)
{
    return (uint32_t)min_f(max_f(place, 0), (float)(range->count - 1));
}

/* The first cell whose middle is at or past a place; `count` if there is none. */
AFSM_INLINE uint32_t range_next_middle(const angle_range *range, float place)
{
    return range->count -
           (uint32_t)min_f(max_f((float)range->count + 0.5F - place, 0), (float)range->count);
}

/* Transforms a world position to the volume's coordinates. */
AFSM_INLINE dvec3 epipolar_place(const epipolar_volume *v, dvec3 p)
{
    dvec3 offset = dvec3_sub(p, v->eye);
    return dvec3_make(dvec3_dot(offset, v->axes[0]), dvec3_dot(offset, v->axes[1]),
                      dvec3_dot(offset, v->axes[2]));
}

AFSM_INLINE fvec3 epipolar_local(const epipolar_volume *v, dvec3 p)
{
    return fvec3_round(epipolar_place(v, p));
}

/* A point's coordinates in its own epipolar plane. */
AFSM_INLINE plane_point epipolar_flatten(fvec3 local)
{
    plane_point p = {local.x, sqrtf(local.y * local.y + local.z * local.z)};
    return p;
}

AFSM_INLINE float plane_place(const epipolar_volume *v, fvec3 local)
{
    return range_place(&v->planes, pseudo_angle(local.y, local.z));
}
AFSM_INLINE float view_ray_place(const epipolar_volume *v, plane_point p)
{
    return range_place(&v->view_rays, pseudo_angle(p.along, p.across));
}
AFSM_INLINE float light_ray_place(const epipolar_volume *v, plane_point p)
{
    return range_place(&v->light_rays, pseudo_angle(v->spread - v->closeness * p.along, p.across));
}

/* Computes rays[half_cells]. */
AFSM_INLINE light_ray light_ray_make(const epipolar_volume *v, uint32_t half_cells)
{
    plane_point direction =
        pseudo_direction(min_f(0.5F * (float)half_cells / v->light_rays.per_angle, 2));
    float sine = v->closeness * direction.across;
    float length = max_f(sqrtf(direction.along * direction.along + sine * sine), 1e-15F);
    light_ray ray = {sine / length, direction.along / length,
                     v->spread * direction.across / length};
    return ray;
}

AFSM_INLINE plane_point plane_direction_make(const epipolar_volume *v, uint32_t plane)
{
    return pseudo_direction(v->planes.start + ((float)plane + 0.5F) / v->planes.per_angle);
}

/* A point's coordinate along a light ray. It increases away from the light, and is 0 where the
 * ray is nearest to the eye. */
AFSM_INLINE float light_ray_depth(light_ray ray, plane_point p)
{
    return p.across * ray.sine - p.along * ray.cosine;
}
AFSM_INLINE float light_ray_side(light_ray ray, plane_point p)
{
    return p.along * ray.sine + p.across * ray.cosine - ray.offset;
}

AFSM_INLINE plane_point plane_blend(plane_point a, plane_point b, float share)
{
    plane_point p = {a.along + (b.along - a.along) * share,
                     a.across + (b.across - a.across) * share};
    return p;
}

/* What the alpha test needs of a caster, in the volume's coordinates. */
typedef struct local_cutout {
    const caster_texture *texture; /* NULL if the caster is solid, and then the rest is not set */
    dvec3 corner[3], normal;
} local_cutout;

/* Lowers a light ray's depth to that of a point on a caster, unless the point fails the alpha
 * test. */
AFSM_INLINE void voxelize_place(const epipolar_volume *v, const local_cutout *holes, uint32_t plane,
                                uint32_t cell, plane_point at)
{
    if (holes->texture) {
        plane_point direction = v->plane_directions[plane];
        dvec3 place =
            dvec3_make(at.along, at.across * direction.along, at.across * direction.across);
        if (!cutout_is_opaque(holes->texture->image, &holes->texture->uvs,
                              crossing_weights(holes->corner, place, holes->normal)))
            return;
    }
    lower_atomically(v->depths + (size_t)plane * v->light_rays.count + cell,
                     sortable_bits(light_ray_depth(v->rays[2 * cell + 1], at)));
}

/* Rasterizes the segment in which a caster crosses a plane into that plane's shadow map. A
 * segment that passes between two light rays still marks its cell, so that thin geometry does
 * not vanish. */
AFSM_INLINE void voxelize_segment(const epipolar_volume *v, const local_cutout *holes,
                                  uint32_t plane, plane_point a, plane_point b)
{
    if (a.across < 0 && b.across < 0)
        return;
    if (a.across < 0 || b.across < 0) {
        plane_point on_axis = {plane_blend(a, b, a.across / (a.across - b.across)).along, 0};
        a = a.across < 0 ? on_axis : a;
        b = b.across < 0 ? on_axis : b;
    }
    float from = light_ray_place(v, a);
    float to = light_ray_place(v, b);
    uint32_t first = range_next_middle(&v->light_rays, min_f(from, to));
    uint32_t end = range_next_middle(&v->light_rays, max_f(from, to));
    if (first == end && from < (float)v->light_rays.count) {
        uint32_t cell = range_cell(&v->light_rays, 0.5F * (from + to));
        voxelize_place(v, holes, plane, cell, plane_blend(a, b, 0.5F));
    }
    for (uint32_t cell = first; cell < end; cell++) {
        light_ray ray = v->rays[2 * cell + 1];
        float side = light_ray_side(ray, a);
        float share = max_f(min_f(side / (side - light_ray_side(ray, b)), 1), 0);
        voxelize_place(v, holes, plane, cell, plane_blend(a, b, share));
    }
}

/* Intersects a triangle with one plane, and rasterizes the segment. */
AFSM_INLINE void voxelize_in_plane(const epipolar_volume *v, const local_cutout *holes,
                                   const fvec3 *corner, uint32_t plane)
{
    plane_point direction = v->plane_directions[plane];
    plane_point flat[3];
    float height[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        flat[i].along = corner[i].x;
        flat[i].across = corner[i].y * direction.along + corner[i].z * direction.across;
        height[i] = corner[i].z * direction.along - corner[i].y * direction.across;
    }
    plane_point ends[2] = {flat[0], flat[0]};
    bool is_crossed = false;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        int next = (i + 1) % 3;
        if ((height[i] < 0) == (height[next] < 0))
            continue;
        ends[0] = ends[1];
        ends[1] = plane_blend(flat[i], flat[next], height[i] / (height[i] - height[next]));
        is_crossed = true;
    }
    if (is_crossed)
        voxelize_segment(v, holes, plane, ends[0], ends[1]);
}

/* Rasterizes a triangle into every `step`th of the planes that it spans, from the `lane`th on. */
AFSM_INLINE void voxelize_triangle(const epipolar_volume *v, const local_cutout *holes,
                                   const fvec3 *corner, uint32_t lane, uint32_t step)
{
    const float places[3] = {plane_place(v, corner[0]), plane_place(v, corner[1]),
                             plane_place(v, corner[2])};
    float low = min_f(min_f(places[0], places[1]), places[2]);
    float high = max_f(max_f(places[0], places[1]), places[2]);
    /* A triangle that spans over half a turn surrounds the axis, or lies across the seam where
     * the angle wraps round. It is tried against every plane. */
    bool is_all_round = high - low > 1.99F * v->planes.per_angle;
    uint32_t first = is_all_round ? 0 : range_next_middle(&v->planes, low);
    uint32_t end = is_all_round ? v->planes.count : range_next_middle(&v->planes, high);
    for (uint32_t plane = first + lane; plane < end; plane += step)
        voxelize_in_plane(v, holes, corner, plane);
    /* A triangle that lies between two planes has its edges rasterized into the nearer. */
    if (first == end && lane == 0 && high >= 0 && low <= (float)v->planes.count)
        for (int i = 0; i < 3; i++)
            voxelize_segment(v, holes, range_cell(&v->planes, 0.5F * (low + high)),
                             epipolar_flatten(corner[i]), epipolar_flatten(corner[(i + 1) % 3]));
}

/* Up to this many reaches from the eye, floats place a corner to within a small part of a voxel. */
#define NEAR_REACHES 64
/* Whatever can shadow the volume lies well within a square tube around the axis, which has this
 * half-width in reaches and starts as far behind the eye. */
#define TUBE_RADIUS 2

/* Clips a caster to that tube in doubles, and rasterizes the rest. That may still be far along
 * the axis, where only the order of depths matters. */
AFSM_INLINE void voxelize_far_caster(const epipolar_volume *v, const local_cutout *holes,
                                     const caster *c, uint32_t lane, uint32_t step)
{
    /* Even doubles may misplace a huge caster by more than a voxel. If it then passes within
     * that error of the eye, it casts no shadow. A query does likewise, since the allowance
     * grows with a caster's size. */
    double error = 64 * DOUBLE_ROUNDOFF * farthest_from(v->eye, caster_bounds(c));
    if (error > 1e-3 * v->reach && plane_side_by_doubles(c, v->eye, error) == 0)
        return;
    convex_polygon kept = {3,
                           {epipolar_place(v, c->corner[0]), epipolar_place(v, c->corner[1]),
                            epipolar_place(v, c->corner[2])}};
    for (int side = 0; side < 5; side++) {
        double sign = side % 2 ? -1 : 1;
        dvec3 inward = dvec3_make(side == 4, side / 2 == 0 ? sign : 0, side / 2 == 1 ? sign : 0);
        polygon_clip(&kept, inward, dvec3_scale(inward, -TUBE_RADIUS));
    }
    for (int i = 0; i < kept.count; i++)
        kept.corners[i].x = min_d(kept.corners[i].x, FARTHEST_ALONG);
    for (int i = 2; i < kept.count; i++) {
        const fvec3 corner[3] = {fvec3_round(kept.corners[0]), fvec3_round(kept.corners[i - 1]),
                                 fvec3_round(kept.corners[i])};
        voxelize_triangle(v, holes, corner, lane, step);
    }
}

/* Rasterizes a caster into the shadow map. `step` threads can share it, each with its own `lane`
 * below `step`. `texture` is NULL for a solid caster. */
AFSM_INLINE void voxelize_caster(const epipolar_volume *v, const caster *c,
                                 const caster_texture *texture, uint32_t lane, uint32_t step)
{
    AFSM_ASSERT(lane < step);
    if (!caster_has_area(c))
        return;
    local_cutout own = {texture, {{0, 0, 0}, {0, 0, 0}, {0, 0, 0}}, {0, 0, 0}};
    if (texture) {
        for (int i = 0; i < 3; i++)
            own.corner[i] = epipolar_place(v, c->corner[i]);
        own.normal = dvec3_cross(dvec3_rescale(dvec3_sub(own.corner[1], own.corner[0])),
                                 dvec3_rescale(dvec3_sub(own.corner[2], own.corner[0])));
    }
    const fvec3 corner[3] = {epipolar_local(v, c->corner[0]), epipolar_local(v, c->corner[1]),
                             epipolar_local(v, c->corner[2])};
    if (fvec3_sum_norm(corner[0]) + fvec3_sum_norm(corner[1]) + fvec3_sum_norm(corner[2]) <
        3 * NEAR_REACHES)
        voxelize_triangle(v, &own, corner, lane, step);
    else
        voxelize_far_caster(v, &own, c, lane, step);
}

/* The first view ray that a light ray crosses after its nearest caster; `count` if none. */
AFSM_INLINE uint32_t first_shadowed_view_ray(const epipolar_volume *v, uint32_t plane,
                                             uint32_t cell)
{
    int32_t bits = v->depths[(size_t)plane * v->light_rays.count + cell];
    /* At a depth of 1 the ray has left the volume, so what it meets later shadows none of it. */
    if (sorted_float(bits) > 1)
        return v->view_rays.count;
    light_ray ray = v->rays[2 * cell + 1];
    float depth = sorted_float(bits);
    plane_point hit = {ray.offset * ray.sine - depth * ray.cosine,
                       max_f(ray.offset * ray.cosine + depth * ray.sine, 0)};
    return range_next_middle(&v->view_rays, view_ray_place(v, hit));
}

/* The voxels of one view ray: a bit for each light ray, in order of distance from the eye. */
AFSM_INLINE uint32_t *voxel_row(const epipolar_volume *v, uint32_t plane, uint32_t view_ray)
{
    AFSM_ASSERT(plane < v->planes.count && view_ray < v->view_rays.count);
    return v->voxels + ((size_t)plane * v->view_rays.count + view_ray) * (v->light_rays.count / 32);
}

#endif
