/* Derives the maps between a view's pixels and the world from its matrices and its API's
 * conventions. */
#include "core/view/view.h"

typedef struct matrix {
    double at[4][4];
} matrix;

static matrix read_matrix(const double *elements, bool is_column_major)
{
    matrix m;
    for (int i = 0; i < 16; i++)
        m.at[i / 4][i % 4] = elements[is_column_major ? i % 4 * 4 + i / 4 : i];
    return m;
}

static matrix product(const matrix *a, const matrix *b)
{
    matrix m = {{{0}}};
    for (int i = 0; i < 16; i++)
        for (int k = 0; k < 4; k++)
            m.at[i / 4][i % 4] += a->at[i / 4][k] * b->at[k][i % 4];
    return m;
}

static double cofactor(const matrix *m, int row, int column)
{
    dvec3 rows[3];
    for (int i = 0; i < 3; i++) {
        const double *from = m->at[i + (i >= row)];
        rows[i] = dvec3_make(from[column <= 0], from[1 + (column <= 1)], from[2 + (column <= 2)]);
    }
    return ((row + column) % 2 ? -1 : 1) * dvec3_dot(rows[0], dvec3_cross(rows[1], rows[2]));
}

/* Inverts by cofactors, which keeps a projection's zeros exact. Returns false if there is no finite
 * inverse. */
static bool invert(const matrix *m, matrix *inverse)
{
    double determinant = 0;
    for (int k = 0; k < 4; k++)
        determinant += m->at[0][k] * cofactor(m, 0, k);
    bool is_finite = isfinite(determinant);
    for (int i = 0; i < 16; i++) {
        inverse->at[i % 4][i / 4] = cofactor(m, i / 4, i % 4) / determinant;
        is_finite = is_finite && isfinite(inverse->at[i % 4][i / 4]);
    }
    return is_finite;
}

static homogeneous column_of(const matrix *m, int column)
{
    return (homogeneous){{m->at[0][column], m->at[1][column], m->at[2][column]}, m->at[3][column]};
}

/* The viewport transform, from clip space to a pixel's x and y and its stored depth. Pixel centres
 * have integer coordinates. */
static matrix viewport_of(const afsm_view_desc *desc)
{
    double half_width = 0.5 * desc->width;
    double half_height = 0.5 * desc->height;
    double whole = whole_depth(desc->depth.format);
    double offset = desc->flags & AFSM_VIEW_ZERO_TO_ONE ? 0 : 0.5 * whole;
    return (matrix){
        {{half_width, 0, 0, half_width - 0.5},
         {0, desc->flags & AFSM_VIEW_TOP_DOWN ? -half_height : half_height, 0, half_height - 0.5},
         {0, 0, whole - offset, offset},
         {0, 0, 0, 1}}};
}

static void bound_depth_errors(const afsm_view_desc *desc, depth_view *v)
{
    double whole = whole_depth(desc->depth.format);
    double step = desc->depth.format != AFSM_PIXEL_FLOAT32 ? 1
                  : desc->depth_bits                       ? ldexp(1, -(int)desc->depth_bits)
                                                           : 0;
    /* This sets the terms of
     *
     *     |stored - true depth| <= depth_error + relative_error * stored.
     *
     * `step` is the depth buffer's quantization. The rest models a rasterizer that divides and
     * interpolates in floats, and is allowed 8 roundings of the depth. If clip-space z runs from -w
     * to w, a depth near 0 comes from a z near -w, and so has the absolute error of a depth near 1.
     * That is allowed 4 roundings of the whole range. The two counts are allowances, since no API
     * specifies that arithmetic. */
    v->relative_error = ROUNDINGS(8);
    v->depth_error = step + (desc->flags & AFSM_VIEW_ZERO_TO_ONE ? 0 : ROUNDINGS(4) * whole);
}

/* Checks that the projection agrees with the flags. An unprojected pixel's homogeneous w is the
 * reciprocal of its clip-space w, so it must be positive, and must not rise from the near plane to
 * the far one. It is linear in the pixel's coordinates, so testing the four corners is enough. */
static afsm_status check_frustum(afsm_context *context, const afsm_view_desc *desc,
                                 const depth_view *v)
{
    for (uint32_t corner = 0; corner < 4; corner++) {
        homogeneous ray = pixel_ray(v, corner % 2 * (v->width - 1), corner / 2 * (v->height - 1));
        double near = homogeneous_step(ray, v->deeper, v->near).w;
        double far = homogeneous_step(ray, v->deeper, v->far).w;
        if (far > near + 1e-6 * fabs(near))
            return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                             "the projection %s depth, but AFSM_VIEW_REVERSED is %s",
                             desc->flags & AFSM_VIEW_REVERSED ? "does not reverse" : "reverses",
                             desc->flags & AFSM_VIEW_REVERSED ? "set" : "not set");
        /* Without a far plane, rounding may leave its w a little below 0. */
        if (!(near > 0 && far > -1e-5 * near))
            return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                             "the projection puts some depths behind the eye: check "
                             "AFSM_VIEW_ZERO_TO_ONE and AFSM_VIEW_COLUMN_MAJOR");
        if (!is_usable_vector(ray_point(v, ray, v->near)))
            return afsm_fail(context, AFSM_ERROR_LIMIT, "the near plane is past the limit of %g",
                             AFSM_MAX_COORDINATE);
    }
    return AFSM_OK;
}

afsm_status afsm_fit_view(afsm_context *context, view_job *job)
{
    const afsm_view_desc *desc = &job->desc;
    matrix view = read_matrix(desc->view, desc->flags & AFSM_VIEW_COLUMN_MAJOR);
    const matrix projection = read_matrix(desc->projection, desc->flags & AFSM_VIEW_COLUMN_MAJOR);
    matrix from_view;
    matrix from_pixels;
    if (!invert(&view, &from_view))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the view matrix is not finite, or has no inverse");
    if (dvec3_max_norm(dvec3_load(view.at[3])) > 1e-6 || fabs(view.at[3][3] - 1) > 1e-6)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the view matrix's last row is not 0 0 0 1: is it transposed? See "
                         "AFSM_VIEW_COLUMN_MAJOR");
    /* Positions are measured from the eye, which keeps them accurate far from the world's origin.
     */
    const dvec3 origin = column_of(&from_view, 3).xyz;
    for (int i = 0; i < 3; i++)
        view.at[i][3] = view.at[3][i] = 0;
    const matrix viewport = viewport_of(desc);
    const matrix to_clip = product(&projection, &view);
    const matrix to_pixels = product(&viewport, &to_clip);
    if (!invert(&to_pixels, &from_pixels))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the projection is not finite, or has no inverse");
    memcpy(job->to_pixels, to_pixels.at, sizeof to_pixels.at);

    float whole = whole_depth(desc->depth.format);
    bool is_reversed = desc->flags & AFSM_VIEW_REVERSED;
    job->view = (depth_view){desc->width,
                             desc->height,
                             desc->depth,
                             desc->normals,
                             desc->normals.data || desc->normals.surface,
                             origin,
                             column_of(&from_pixels, 3),
                             column_of(&from_pixels, 0),
                             column_of(&from_pixels, 1),
                             column_of(&from_pixels, 2),
                             .near = is_reversed ? whole : 0,
                             .far = is_reversed ? 0 : whole};
    bound_depth_errors(desc, &job->view);
    return check_frustum(context, desc, &job->view);
}
