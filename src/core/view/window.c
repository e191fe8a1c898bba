/* Finds the rectangle of pixels that a light's range and cone may cover, like a deferred renderer's
 * scissor rectangle. The lit volume is enclosed in a convex polyhedron, whose edges are clipped to
 * the near and far planes and projected. */
#include "base/bulk.h"
#include "core/view/view.h"

#define CONE_SIDES 8
/* A cone whose half-angle has a smaller cosine than this is too wide to be worth bounding. */
#define LEAST_CONE_COSINE 0.1

/* The homogeneous coordinates w * (pixel x, pixel y, stored depth, 1). */
typedef struct projected {
    double of[4];
} projected;

/* `w` is 1 for a position that is measured from the view's origin, and 0 for a direction. */
static projected project(const view_job *job, dvec3 p, double w)
{
    projected made;
    for (int i = 0; i < 4; i++)
        made.of[i] = dvec3_dot(dvec3_load(job->to_pixels[i]), p) + job->to_pixels[i][3] * w;
    return made;
}

/* Clips a segment to the stored depths from 0 to `whole`, and grows `box` around its pixels. */
static void add_segment(aabb64 *box, const projected *a, const projected *b, double whole)
{
    double ends[2] = {0, 1};
    for (int plane = 0; plane < 2; plane++) {
        double from = plane ? whole * a->of[3] - a->of[2] : a->of[2];
        double to = plane ? whole * b->of[3] - b->of[2] : b->of[2];
        if (from < 0 && to < 0)
            return;
        if (from < 0)
            ends[0] = max_d(ends[0], from / (from - to));
        if (to < 0)
            ends[1] = min_d(ends[1], from / (from - to));
    }
    for (int end = 0; end < 2 && ends[0] <= ends[1]; end++) {
        double at[4];
        for (int i = 0; i < 4; i++)
            at[i] = a->of[i] * (1 - ends[end]) + b->of[i] * ends[end];
        *box = at[3] > 0 ? aabb64_grow(*box, dvec3_make(at[0] / at[3], at[1] / at[3], 0))
                         : cube_around((dvec3){0}, INFINITY);
    }
}

/* Bounds the pixels of the vertices' convex hull. Trying all pairs of vertices covers its edges. */
static aabb64 bound_hull(const view_job *job, const projected *vertices, int count)
{
    aabb64 box = aabb64_empty();
    for (int i = 0; i < count; i++)
        for (int k = i + 1; k < count; k++)
            add_segment(&box, &vertices[i], &vertices[k], whole_depth(job->view.depth.format));
    return box;
}

static aabb64 bound_range(const view_job *job, dvec3 apex, double range)
{
    projected corners[8];
    for (int i = 0; i < 8; i++)
        corners[i] = project(job, aabb64_corner(cube_around(apex, range), i), 1);
    return bound_hull(job, corners, 8);
}

/* Bounds the pixels of a pyramid around the cone. Without a range, its base is at infinity. */
static aabb64 bound_cone(const view_job *job, dvec3 apex, const spot *lit)
{
    projected vertices[CONE_SIDES + 1];
    double radius = (lit->sine + 0x1p-20) / lit->cosine / cos(M_PI / CONE_SIDES);
    dvec3 u = dvec3_scale(dvec3_perpendicular(lit->axis), radius);
    dvec3 v = dvec3_cross(lit->axis, u);
    for (int i = 0; i < CONE_SIDES; i++) {
        double angle = 2 * M_PI * i / CONE_SIDES;
        dvec3 edge = dvec3_add_scaled(dvec3_add_scaled(lit->axis, u, cos(angle)), v, sin(angle));
        vertices[i] = project(job, dvec3_add_scaled(edge, apex, 1 / lit->range), 1 / lit->range);
    }
    vertices[CONE_SIDES] = project(job, apex, 1);
    return bound_hull(job, vertices, CONE_SIDES + 1);
}

pixel_window afsm_spot_window(const view_job *job, const spot *lit)
{
    aabb64 box = {{0, 0, 0}, {job->view.width - 1, job->view.height - 1, 0}};
    dvec3 apex = dvec3_sub(lit->apex, job->view.origin);
    /* A pixel's point is on its ray to within far less than this margin of one pixel. */
    if (lit->is_bounded && lit->range <= AFSM_MAX_COORDINATE)
        box = aabb64_overlap(box, aabb64_widen(bound_range(job, apex, lit->range), 1));
    if (lit->is_bounded && lit->cosine > LEAST_CONE_COSINE)
        box = aabb64_overlap(box, aabb64_widen(bound_cone(job, apex, lit), 1));
    if (!(box.low.x <= box.high.x && box.low.y <= box.high.y))
        return (pixel_window){0};
    AFSM_ASSERT(box.low.x >= 0 && box.high.x < job->view.width);
    AFSM_ASSERT(box.low.y >= 0 && box.high.y < job->view.height);
    uint32_t x = (uint32_t)box.low.x;
    uint32_t y = (uint32_t)box.low.y;
    return (pixel_window){x, y, (uint32_t)box.high.x - x + 1, (uint32_t)box.high.y - y + 1};
}
