#include "drawn_view.h"
#include "brute_force.h"

#include <stdlib.h>

/* Right, up and back. */
static void find_axes(const lens *l, dvec3 *axes)
{
    axes[2] = dvec3_normalize(dvec3_sub(l->eye, l->target));
    axes[0] = dvec3_normalize(dvec3_cross((dvec3){0, 1, 0}, axes[2]));
    axes[1] = dvec3_cross(axes[2], axes[0]);
}

static double half_height(const lens *l)
{
    return l->is_orthographic ? 3 : 0.5;
}

/* The depth at a distance d is (terms[0] + terms[1] d) / w, where w is d in perspective and else 1.
 */
static void find_depth_terms(const lens *l, double *terms)
{
    double n = l->near_plane;
    double f = l->far_plane;
    terms[1] = l->is_orthographic ? 1 / (f - n) : 1 / (1 - n / f);
    terms[0] = -n * terms[1];
    if (l->flags & AFSM_VIEW_REVERSED) {
        terms[0] = l->is_orthographic - terms[0];
        terms[1] = !l->is_orthographic - terms[1];
    }
}

afsm_view_desc view_through(const lens *l)
{
    dvec3 axes[3];
    find_axes(l, axes);
    double view[16] = {[15] = 1};
    for (size_t i = 0; i < 3; i++) {
        dvec3_store(view + 4 * i, axes[i]);
        view[4 * i + 3] = -dvec3_dot(axes[i], l->eye);
    }
    double terms[2];
    find_depth_terms(l, terms);
    double projection[16] = {
        l->height / half_height(l) / l->width, [5] = 1 / half_height(l), [10] = -terms[1], terms[0],
        [14] = -(double)!l->is_orthographic,   l->is_orthographic};
    for (int i = 8; i < 12 && !(l->flags & AFSM_VIEW_ZERO_TO_ONE); i++)
        projection[i] = 2 * projection[i] - projection[i + 4];
    afsm_view_desc desc = {sizeof desc, l->width, l->height, .flags = l->flags};
    for (int i = 0; i < 16; i++) {
        int place = l->flags & AFSM_VIEW_COLUMN_MAJOR ? i % 4 * 4 + i / 4 : i;
        desc.view[place] = view[i];
        desc.projection[place] = projection[i];
    }
    return desc;
}

/* Returns the distance of the nearest crossing, along the camera's axis. */
static double cast_ray(const fixture *f, dvec3 start, dvec3 direction, double limit, dvec3 *normal)
{
    for (size_t i = 0; i < f->triangle_count; i++) {
        const dvec3 c[3] = {f->vertices[f->triangles[i][0]], f->vertices[f->triangles[i][1]],
                            f->vertices[f->triangles[i][2]]};
        if (!segment_meets_triangle(start, direction, limit, c, 0))
            continue;
        dvec3 n = dvec3_normalize(dvec3_cross(dvec3_sub(c[1], c[0]), dvec3_sub(c[2], c[0])));
        limit = dvec3_dot(n, dvec3_sub(c[0], start)) / dvec3_dot(n, direction);
        *normal = dvec3_scale(n, dvec3_dot(n, direction) > 0 ? -1 : 1);
    }
    return limit;
}

double *cast_pixels(fixture *f, const lens *l)
{
    dvec3 axes[3];
    find_axes(l, axes);
    double terms[2];
    find_depth_terms(l, terms);
    double *depths = allocate((size_t)l->width * l->height, sizeof *depths);
    for (uint32_t row = 0; row < l->height; row++) {
        for (uint32_t column = 0; column < l->width; column++) {
            double x = (2 * column + 1.0 - l->width) / l->height;
            double y =
                (2 * row + 1.0 - l->height) / l->height * (l->flags & AFSM_VIEW_TOP_DOWN ? -1 : 1);
            dvec3 aside =
                dvec3_scale(dvec3_add_scaled(dvec3_scale(axes[0], x), axes[1], y), half_height(l));
            dvec3 start = dvec3_add_scaled(l->eye, aside, l->is_orthographic);
            dvec3 direction = dvec3_sub(dvec3_scale(aside, !l->is_orthographic), axes[2]);
            dvec3 normal = {0};
            double d = cast_ray(f, start, direction, l->far_plane, &normal);
            bool is_background = d == l->far_plane;
            depths[f->point_count] = is_background
                                         ? !(l->flags & AFSM_VIEW_REVERSED)
                                         : (terms[0] + terms[1] * d) / (l->is_orthographic ? 1 : d);
            add_point_with_normal(f, dvec3_add_scaled(start, direction, is_background ? 0 : d),
                                  normal);
        }
    }
    return depths;
}

afsm_image store_depths(const double *depths, size_t count, afsm_pixel_format format)
{
    void *data = allocate(count, sizeof(uint32_t));
    for (size_t i = 0; i < count; i++) {
        uint32_t bits = (uint32_t)lrint(depths[i] * 0xffffff);
        uint32_t stencil = (uint32_t)i % 256;
        if (format == AFSM_PIXEL_FLOAT32)
            ((float *)data)[i] = (float)depths[i];
        else if (format == AFSM_PIXEL_UNORM16)
            ((uint16_t *)data)[i] = (uint16_t)lrint(depths[i] * 0xffff);
        else
            ((uint32_t *)data)[i] =
                format == AFSM_PIXEL_UNORM24_LOW ? stencil << 24 | bits : bits << 8 | stencil;
    }
    return (afsm_image){data, .format = format};
}

fixture make_yard(void)
{
    fixture f = fixture_make(sphere_light((dvec3){1, 4, 0.5}, 0.5, 24));
    f.tolerance = 1e-11;
    add_mesh(&f, shape_square(), transform_scale_move((dvec3){4, 1, 4}, (dvec3){0, -1, 0}));
    add_triangle(&f, (dvec3){-3, -1, -2}, (dvec3){3, -1, -3}, (dvec3){0.3, 2.5, -2.4});
    add_mesh(&f, shape_knot(2, 3, 0.2, 24, 4), transform_identity());
    return f;
}
