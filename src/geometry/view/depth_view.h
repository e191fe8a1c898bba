/* From a pixel of a depth buffer to the stretch of its ray on which its surface lies. All of this
 * is one fixed sequence of operations, so every device finds the same stretch. */
#ifndef AFSM_GEOMETRY_VIEW_DEPTH_VIEW_H
#define AFSM_GEOMETRY_VIEW_DEPTH_VIEW_H

#include "base/rows.h"
#include "geometry/view/pixels.h"

/* In pixels. A rasterizer that snaps to 4 bits, the least that OpenGL allows, moves a vertex by
 * 1/32 along each axis; one with the usual 8 bits by 1/512. */
#define WIDEST_SNAP (1.0F / 16)
#define USUAL_SNAP (1.0F / 256)
/* A small triangle may be steeper than the neighbouring pixels tell. With the usual snapping, this
 * many pixel widths cover a slope of 128. */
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
    dvec3 origin; /* view space's, in the world */
    /* The centre of pixel (x, y) at the stored depth d is first + x across + y down + d deeper. */
    homogeneous first, across, down, deeper;
    float near, far; /* the planes' stored depths */
    /* |stored - true depth| <= depth_error + relative_error * stored, but for snapping. */
    double depth_error, relative_error;
} depth_view;

/* A pixel, on its way onto its triangle. */
typedef struct view_sample {
    dvec3 point;
    double
        share; /* of its stretch, at which the point is; infinite until it has found a triangle */
    fvec3 normal; /* zero for the background */
} view_sample;

typedef enum pixel_kind {
    PIXEL_SURFACE,
    PIXEL_BACKGROUND, /* or one with a zero normal */
    PIXEL_BAD_DEPTH,
    PIXEL_BAD_NORMAL
} pixel_kind;

typedef struct ray_stretch {
    dvec3 start, direction; /* from its end nearer the eye, to the other */
} ray_stretch;

AFSM_INLINE homogeneous homogeneous_step(homogeneous from, homogeneous by, double times)
{
    homogeneous sum = {dvec3_add_scaled(from.xyz, by.xyz, times), from.w + by.w * times};
    return sum;
}

/* At a stored depth of 0. */
AFSM_INLINE homogeneous pixel_ray(const depth_view *v, uint32_t x, uint32_t y)
{
    return homogeneous_step(homogeneous_step(v->first, v->across, x), v->down, y);
}

AFSM_INLINE dvec3 ray_point(const depth_view *v, homogeneous ray, double depth)
{
    homogeneous h = homogeneous_step(ray, v->deeper, depth);
    return dvec3_add_scaled(v->origin, h.xyz, 1 / h.w);
}

/* How a position moves when its homogeneous form moves by `step`, times its w squared. */
AFSM_INLINE dvec3 position_change(homogeneous at, homogeneous step)
{
    return dvec3_add_scaled(dvec3_scale(step.xyz, at.w), at.xyz, -step.w);
}

/* The change in depth per pixel along one axis. It is taken towards the neighbour of the nearer
 * depth, which is likelier to be on the same surface, and is 0 if both are background. */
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
    float depth, slopes[2];
    double error; /* of the depth, but for snapping */
    double width; /* the change in depth that moves the point by a pixel's width */
} pixel_depth;

AFSM_INLINE pixel_depth pixel_depth_read(const depth_view *v, uint32_t x, uint32_t y)
{
    pixel_depth p;
    p.ray = pixel_ray(v, x, y);
    p.depth = stored_depth(&v->depth, x, y);
    p.slopes[0] = depth_slope(v, x, y, 0, p.depth);
    p.slopes[1] = depth_slope(v, x, y, 1, p.depth);
    homogeneous at = homogeneous_step(p.ray, v->deeper, p.depth);
    double per_length = 1 / dvec3_max_norm(position_change(at, v->deeper));
    p.width = dvec3_max_norm(position_change(at, v->across)) * per_length;
    /* The renderer's vertices have a few roundings of floats behind them, in the world and in view
     * space. Like position_change, this is times w squared. */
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

/* Starts a pixel's sample, with its given normal if it has one. Any but a surface's is then
 * finished: it lies on the near plane, where it spoils no bounds. */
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

/* Of length 1, and on the side that the ray comes from. */
AFSM_INLINE fvec3 facing_normal(dvec3 a, dvec3 b, dvec3 ray)
{
    dvec3 normal = dvec3_normalize(dvec3_cross(dvec3_rescale(a), dvec3_rescale(b)));
    return fvec3_round(dvec3_dot(normal, ray) > 0 ? dvec3_scale(normal, -1) : normal);
}

/* For a pixel that has found no triangle: the nearest place that its depth allows, and the plane
 * that its neighbours suggest. */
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
