/* A filter in floats that rules out triangles for which drawn_triangle_make would return false:
 * those outside a face, and those that lie between the pixels' centres. In a dense scene that is
 * most of them, and a consumer GPU runs doubles at 1/64 of the speed of floats. A NaN or an
 * overflow rules nothing out. Error bounds use the notation of base/rounding.h. */
#ifndef AFSM_GEOMETRY_ITEMS_ITEM_FILTER_H
#define AFSM_GEOMETRY_ITEMS_ITEM_FILTER_H

#include "geometry/items/item_view.h"

/* This is added to the magnitude of each factor in a bound, so that the bound covers underflow
 * too. */
#define LEAST_FACTOR 1e-15F

/* A linear function of a position that is measured from the eye. */
typedef struct float_row {
    fvec3 slope;
    float offset;
} float_row;

/* The results of item_project, each as a linear function. */
typedef struct float_face {
    float_row x, y, w, depth;
} float_face;

typedef struct float_corners {
    fvec3 from_eye[3];
    /* For a row's value at a corner, |computed - exact| <= error |slope|_1 + 8 u |offset|. */
    float error;
} float_corners;

AFSM_INLINE float_row float_row_make(dvec3 slope, double offset)
{
    float_row row = {fvec3_round(slope), (float)offset};
    return row;
}

AFSM_INLINE float_face float_face_make(const item_view *view, const item_face *face)
{
    dvec3 w = dvec3_scale(face->rows[2], !view->is_parallel);
    double sides[2] = {0.5 * view->face_width, 0.5 * view->face_height};
    float_row rows[2];
    for (int i = 0; i < 2; i++)
        rows[i] = float_row_make(
            dvec3_add_scaled(dvec3_scale(face->rows[i], sides[i]), w, sides[i] - 0.5),
            view->is_parallel ? sides[i] - 0.5 : 0);
    float_face made = {rows[0], rows[1], float_row_make(w, view->is_parallel != 0),
                       float_row_make(face->rows[2], 0)};
    return made;
}

AFSM_INLINE float_corners float_corners_make(const item_view *view, const placement *p,
                                             uint32_t triangle)
{
    const uint32_t *index = p->indices + 3 * (size_t)(triangle - p->first_triangle);
    const double *m = p->transform;
    const fvec3 rows[3] = {fvec3_round(dvec3_load(m)), fvec3_round(dvec3_load(m + 4)),
                           fvec3_round(dvec3_load(m + 8))};
    const fvec3 move = fvec3_round(dvec3_sub(dvec3_make(m[3], m[7], m[11]), view->eye));
    float_corners c;
    float largest = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        fvec3 v = fvec3_round(p->vertices[index[i]]);
        c.from_eye[i] = fvec3_make(fvec3_dot(rows[0], v) + move.x, fvec3_dot(rows[1], v) + move.y,
                                   fvec3_dot(rows[2], v) + move.z);
        largest = max_f(largest, fvec3_max_norm(v));
    }
    /* Let s bound the sum of the magnitudes of a coordinate's terms. A term has 6 roundings: 2
     * in its factors, 1 in their product and 3 in the sums. Applying a row adds 5: 1 in the
     * slope, 1 in the product and 3 in the sums. The error of the doubles that are being
     * predicted is under u s, because s includes 2^-26 of the eye's coordinates. So
     *
     *     |computed - exact value| <= 12 u s |slope|_1,
     *
     * besides the offset's part, and 16 leaves a margin. */
    float norm =
        max_f(max_f(fvec3_sum_norm(rows[0]), fvec3_sum_norm(rows[1])), fvec3_sum_norm(rows[2]));
    c.error =
        ROUNDINGS(16) * ((norm + LEAST_FACTOR) * (largest + LEAST_FACTOR) + fvec3_max_norm(move) +
                         0x1p-26F * fvec3_max_norm(fvec3_round(view->eye)) + LEAST_FACTOR);
    return c;
}

/* Evaluates a row at the three corners. Returns a bound on the values' error. */
AFSM_INLINE float row_at_corners(const float_row *row, const float_corners *c, float *values)
{
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        values[i] = fvec3_dot(row->slope, c->from_eye[i]) + row->offset;
    return (fvec3_sum_norm(row->slope) + LEAST_FACTOR) * c->error +
           ROUNDINGS(8) * fabsf(row->offset);
}

/* Whether a triangle certainly misses all pixel centres along one axis, where they are at 0 to
 * size - 1. It does so if it lies before the first, after the last, or between two neighbours.
 * The corners are at along[i] / w[i]. */
AFSM_INLINE bool misses_pixels(const float *along, float error, const float *w, float w_error,
                               float size)
{
    /* w is multiplied by at most `size` below. Doubling that term covers the roundings of the
     * sums there, and those of the rows themselves. */
    error += 2 * size * w_error;
    bool is_before = true;
    bool is_after = true;
    bool is_between = true;
    float cell = floorf(along[0] * quick_reciprocal(w[0]));
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        is_before &= along[i] + w[i] < -error;
        is_after &= along[i] - size * w[i] > error;
        /* The margin of 1e-5 pixels covers that of pixel_range, which is 1e-6. */
        float gap = error + 1e-5F * w[i];
        is_between &= (w[i] > w_error) & (along[i] - cell * w[i] > gap) &
                      ((cell + 1) * w[i] - along[i] > gap);
    }
    return is_before | is_after | (is_between & (fabsf(cell) < size));
}

/* False only if drawn_triangle_make would be false. */
AFSM_INLINE bool face_may_show(const item_view *view, const float_face *face,
                               const float_corners *c)
{
    float w[3];
    float values[3];
    float error = row_at_corners(&face->depth, c, values);
    if ((values[0] < -error) & (values[1] < -error) & (values[2] < -error))
        return false;
    float w_error = row_at_corners(&face->w, c, w);
    error = row_at_corners(&face->x, c, values);
    if (misses_pixels(values, error, w, w_error, (float)view->face_width))
        return false;
    error = row_at_corners(&face->y, c, values);
    return !misses_pixels(values, error, w, w_error, (float)view->face_height);
}

#endif
