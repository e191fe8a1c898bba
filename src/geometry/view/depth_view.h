/* Reconstructs points from a depth buffer. A stored depth is too coarse for shadows without a
 * bias, so each pixel's point is moved onto the triangle that the pixel shows:
 *
 *   1. Bound the error of the pixel's depth. That gives its stretch: the short segment of its view
 *      ray on which the surface must lie (pixel_stretch).
 *   2. Move the point to the nearest triangle that crosses the stretch (snap.h).
 *   3. If there is none, take the nearest position that the depth allows (view_sample_guess).
 *
 * All of this is one fixed sequence of operations, so every device finds the same stretch.
 * Depths are in the units in which they are stored. */
#ifndef AFSM_GEOMETRY_VIEW_DEPTH_VIEW_H
#define AFSM_GEOMETRY_VIEW_DEPTH_VIEW_H

#include "base/rows.h"
#include "geometry/view/pixels.h"

/* How far a rasterizer's subpixel snapping may move a vertex along each axis, in pixels, and
 * doubled. With 4 subpixel bits, the least that OpenGL allows, it moves by 1/32. With the usual
 * 8 bits it moves by 1/512. */
#define WIDEST_SNAP (1.0F / 16)
#define USUAL_SNAP (1.0F / 256)
/* A margin at each end of a stretch, in pixel widths, because a small triangle may be steeper
 * than the neighbouring pixels suggest. With the usual snapping it covers a slope of 128. */
#define STRETCH_WIDTHS 0.5

/* A homogeneous position, measured from the view's origin. */
typedef struct homogeneous {
    dvec3 xyz;
    double w;
} homogeneous;

typedef struct depth_view {
    uint32_t width, height;
    afsm_image depth, normals;
    bool has_normals;
    dvec3 origin; /* the origin of view space, in the world */
    /* The centre of pixel (x, y) at the stored depth d is first + x across + y down + d deeper. */
    homogeneous first, across, down, deeper;
    float near, far; /* the stored depths of the near and far planes; either may be the larger */
    /* Apart from subpixel snapping, |stored - exact depth| <= depth_error + relative_error
     * stored. */
    double depth_error, relative_error;
} depth_view;

/* A pixel's reconstructed point. */
typedef struct view_sample {
    dvec3 point; /* in the world */
    /* The point's place on the stretch, from 0 to 1; infinite until a triangle is found. */
    double share;
    fvec3 normal; /* zero for the background */
} view_sample;

typedef enum pixel_kind {
    PIXEL_SURFACE,
    PIXEL_BACKGROUND, /* at the far plane, or with a zero normal */
    PIXEL_BAD_DEPTH,
    PIXEL_BAD_NORMAL
} pixel_kind;

/* A pixel's stretch, in the world. */
typedef struct ray_stretch {
    dvec3 start, direction; /* the end nearer to the eye, and the vector to the other end */
} ray_stretch;

AFSM_INLINE homogeneous homogeneous_step(homogeneous from, homogeneous by, double times)
{
    homogeneous sum = {dvec3_add_scaled(from.xyz, by.xyz, times), from.w + by.w * times};
    return sum;
}

/* The homogeneous position of a pixel's centre at a stored depth of 0. */
AFSM_INLINE homogeneous pixel_ray(const depth_view *v, uint32_t x, uint32_t y)
{
    return homogeneous_step(homogeneous_step(v->first, v->across, x), v->down, y);
}

/* The world position on a pixel_ray at a stored depth. */
AFSM_INLINE dvec3 ray_point(const depth_view *v, homogeneous ray, double depth)
{
    homogeneous h = homogeneous_step(ray, v->deeper, depth);
    return dvec3_add_scaled(v->origin, h.xyz, 1 / h.w);
}

/* The derivative of xyz / w along `step`, multiplied by w squared. */
AFSM_INLINE dvec3 position_change(homogeneous at, homogeneous step)
{
    return dvec3_add_scaled(dvec3_scale(step.xyz, at.w), at.xyz, -step.w);
}

/* The change in depth per pixel along one axis. Of the two neighbours it uses the one whose
 * depth differs less, which is likelier to be on the same surface. It is 0 if both are
 * background. */
AFSM_INLINE float depth_slope(const depth_view *v, uint32_t x, uint32_t y, uint32_t axis,
                              float depth)
{
    float slope = INFINITY;
    AFSM_UNROLL
    for (int side = -1; side <= 1; side += 2) {
        uint32_t next_x = x + (uint32_t)(axis ? 0 : side);
        uint32_t next_y = y + (uint32_t)(axis ? side : 0);
        if (next_x >= v->width || next_y >= v->height)
            continue;
        float next = stored_depth(&v->depth, next_x, next_y);
        float change = (next - depth) * (float)side;
        slope = next != v->far && fabsf(change) < fabsf(slope) ? change : slope;
    }
    return slope < INFINITY ? slope : 0;
}

/* Moves a depth towards the far plane, or for a negative `by` towards the near one. It stays short
 * of the far plane, which may be at infinity. */
AFSM_INLINE double move_depth(const depth_view *v, double depth, double by)
{
    by = min_d(max_d(by, -fabs(depth - v->near)), (63.0 / 64) * fabs(v->far - depth));
    return v->far > v->near ? depth + by : depth - by;
}

/* What the depth buffer says of one pixel of a surface. */
typedef struct pixel_depth {
    homogeneous ray;
    float depth, slopes[2]; /* the stored depth, and its change per pixel in x and y */
    double error;           /* bounds the depth's error, apart from subpixel snapping */
    double width;           /* the change in depth that moves the point by a pixel's width */
} pixel_depth;

AFSM_INLINE pixel_depth pixel_depth_read(const depth_view *v, uint32_t x, uint32_t y)
{
    AFSM_ASSERT(x < v->width && y < v->height);
    pixel_depth p;
    p.ray = pixel_ray(v, x, y);
    p.depth = stored_depth(&v->depth, x, y);
    p.slopes[0] = depth_slope(v, x, y, 0, p.depth);
    p.slopes[1] = depth_slope(v, x, y, 1, p.depth);
    homogeneous at = homogeneous_step(p.ray, v->deeper, p.depth);
    double per_length = 1 / dvec3_max_norm(position_change(at, v->deeper));
    p.width = dvec3_max_norm(position_change(at, v->across)) * per_length;
    /* The renderer transformed its vertices in floats. This allows for 8 roundings of their
     * coordinates, in the world and in view space. Like position_change, it is multiplied by w
     * squared. */
    double rounding =
        ROUNDINGS(8) * (dvec3_max_norm(v->origin) * at.w + dvec3_max_norm(at.xyz)) * at.w;
    p.error = v->depth_error + v->relative_error * p.depth + rounding * per_length;
    return p;
}

AFSM_INLINE ray_stretch pixel_stretch(const depth_view *v, const pixel_depth *p)
{
    double reach = p->error + STRETCH_WIDTHS * p->width +
                   WIDEST_SNAP * (fabsf(p->slopes[0]) + fabsf(p->slopes[1]));
    dvec3 start = ray_point(v, p->ray, move_depth(v, p->depth, -reach));
    ray_stretch s = {start, dvec3_sub(ray_point(v, p->ray, move_depth(v, p->depth, reach)), start)};
    return s;
}

/* Classifies a pixel and starts its sample, with the given normal if the view has normals. A
 * sample that is not on a surface is complete after this. It is put on the near plane, so that
 * it does not enlarge the points' bounds. */
AFSM_INLINE pixel_kind view_sample_start(const depth_view *v, uint32_t x, uint32_t y,
                                         view_sample *sample)
{
    float depth = stored_depth(&v->depth, x, y);
    pixel_kind kind = !(depth >= 0 && depth <= whole_depth(v->depth.format)) ? PIXEL_BAD_DEPTH
                      : depth == v->far                                      ? PIXEL_BACKGROUND
                                                                             : PIXEL_SURFACE;
    sample->share = INFINITY;
    sample->normal = fvec3_make(0, 0, 0);
    if (kind == PIXEL_SURFACE && v->has_normals) {
        fvec3 normal = stored_normal(&v->normals, x, y);
        float size = fvec3_sum_norm(normal);
        kind = !(size <= (float)AFSM_MAX_COORDINATE) ? PIXEL_BAD_NORMAL
               : size > 0                            ? PIXEL_SURFACE
                                                     : PIXEL_BACKGROUND;
        sample->normal = kind == PIXEL_SURFACE ? normal : sample->normal;
    }
    sample->point = kind == PIXEL_SURFACE ? v->origin : ray_point(v, pixel_ray(v, x, y), v->near);
    return kind;
}

/* The unit normal of the plane that `a` and `b` span, facing against the direction `ray`. */
AFSM_INLINE fvec3 facing_normal(dvec3 a, dvec3 b, dvec3 ray)
{
    dvec3 normal = dvec3_normalize(dvec3_cross(dvec3_rescale(a), dvec3_rescale(b)));
    return fvec3_round(dvec3_dot(normal, ray) > 0 ? dvec3_scale(normal, -1) : normal);
}

/* The fallback for a pixel whose stretch crosses no triangle. Its point is the nearest to the
 * eye that its depth allows. Without given normals, its normal comes from the depth's slopes. */
AFSM_INLINE void view_sample_guess(const depth_view *v, const pixel_depth *p, view_sample *sample)
{
    double lift = p->error + USUAL_SNAP * (fabsf(p->slopes[0]) + fabsf(p->slopes[1]));
    sample->point = ray_point(v, p->ray, move_depth(v, p->depth, -lift));
    if (v->has_normals)
        return;
    homogeneous at = homogeneous_step(p->ray, v->deeper, p->depth);
    sample->normal =
        facing_normal(position_change(at, homogeneous_step(v->across, v->deeper, p->slopes[0])),
                      position_change(at, homogeneous_step(v->down, v->deeper, p->slopes[1])),
                      dvec3_scale(position_change(at, v->deeper), v->far > v->near ? 1 : -1));
}

#endif
