/* The filter of hard shadows. A triangle's shadow is bounded by four planes: the three through
 * its edges and the sample, and its own. In the sample's frame each is a linear function of a
 * projected point, as a rasterizer's edge functions are. They are set up once, and serve all
 * points of a tile.
 *
 * sample_frame.h describes the frame, and defines W, X, k, G, R and F. Here, in addition:
 *
 *     Q   a bound on |z| + max(|x|, |y|) for each corner of the triangle
 *     S   the largest max norm of an edge
 *
 * A corner is transformed as a point is, with Q in place of R. Its float copy and the
 * subtraction leave u (G + 2 Q) per axis. Shearing doubles that, and adds 2 u Q. So for each
 * coordinate
 *
 *     |computed - exact| <= u (2 G + 6 Q) <= F / 2 + 6 u Q. */
#ifndef AFSM_GEOMETRY_HARD_EDGE_FUNCTIONS_H
#define AFSM_GEOMETRY_HARD_EDGE_FUNCTIONS_H

#include "geometry/hard/sample_frame.h"
#include "geometry/hits/texels.h"

/* One triangle in each lane, in the sample's frame and not projected. */
typedef struct framed_triangle {
    simd3 corner[3];
    simd reach; /* Q */
} framed_triangle;

/* `rows` has the x, y and z of each corner in caster space: nine rows, `pitch` floats apart. */
AFSM_INLINE framed_triangle frame_triangle(const sample_frame *f, const float *rows, size_t pitch)
{
    framed_triangle t;
    simd across[3];
    AFSM_UNROLL
    for (size_t i = 0; i < 3; i++) {
        t.corner[i] = frame_position(f, rows + 3 * i * pitch, pitch);
        across[i] = simd_max(simd_abs(t.corner[i].x), simd_abs(t.corner[i].y));
    }
    t.reach = simd_max3(across[0], across[1], across[2]) +
              simd_max3(simd_abs(t.corner[0].z), simd_abs(t.corner[1].z), simd_abs(t.corner[2].z));
    return t;
}

/* For a corner's x and W, and a point's projected X, x - X W is the corner's offset from the
 * point's ray. This bounds its error, for Q = `reach`.
 *
 * The corner's error counts once in x, and k |X| <= 2/3 times through W. The error of X is F,
 * and counts |W| <= 1 + k Q times. So
 *
 *     |computed - exact| <= (5/3) (F / 2 + 6 u Q) + F (1 + k Q) <= 2 F + (k F + 24 u) Q.
 *
 * That leaves 14 u Q for the roundings of whatever uses the offset. */
AFSM_INLINE simd ray_offset_error(const sample_frame *f, simd reach)
{
    return simd_fma(reach, simd_set(f->error * f->inverse_depth + ROUNDINGS(24)),
                    simd_set(2 * f->error));
}

/* One side of the footprint of a triangle that reaches past the sample, and so has an unbounded
 * projection. The side is at infinity, unless all corners lie on the opposite side of the z
 * axis. They must do so by twice the margin, because rounding alone may have made W negative. */
AFSM_INLINE simd open_side(const sample_frame *f, const simd3 *corner, int side, simd margin)
{
    simd along[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        along[i] =
            (side % 2 ? corner[i].y : corner[i].x) * (side < FOOTPRINT_MINUS_X ? 1.0F : -1.0F);
    simd most = simd_fma(margin, simd_set(2), simd_max3(along[0], along[1], along[2]));
    simd lowest = simd_min3(corner[0].z, corner[1].z, corner[2].z);
    simd scale = simd_reciprocal(simd_max(frame_weight(f, lowest), simd_set(TINY_DIVISOR)));
    return simd_select(simd_less(most, simd_set(0)), most * scale, simd_set(FAR_AWAY));
}

/* The footprints of a vector of triangles, widened by ray_offset_error. */
AFSM_INLINE footprint triangle_footprint(const sample_frame *f, bool is_perspective,
                                         const framed_triangle *t)
{
    const simd3 *c = t->corner;
    simd margin = ray_offset_error(f, t->reach);
    simd highest = simd_max3(c[0].z, c[1].z, c[2].z);
    footprint print;
    print.side[FOOTPRINT_Z] = highest + margin;
    if (!is_perspective) {
        print.side[FOOTPRINT_X] = margin + simd_max3(c[0].x, c[1].x, c[2].x);
        print.side[FOOTPRINT_Y] = margin + simd_max3(c[0].y, c[1].y, c[2].y);
        print.side[FOOTPRINT_MINUS_X] = margin - simd_min3(c[0].x, c[1].x, c[2].x);
        print.side[FOOTPRINT_MINUS_Y] = margin - simd_min3(c[0].y, c[1].y, c[2].y);
        return print;
    }
    simd scale[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        scale[i] = simd_reciprocal(frame_weight(f, c[i].z));
    AFSM_UNROLL
    for (int side = 0; side < FOOTPRINT_Z; side++) {
        simd projected[3];
        AFSM_UNROLL
        for (int i = 0; i < 3; i++) {
            simd along = side % 2 ? c[i].y : c[i].x;
            projected[i] = (side < FOOTPRINT_MINUS_X ? margin + along : margin - along) * scale[i];
        }
        print.side[side] = simd_max3(projected[0], projected[1], projected[2]);
    }
    simd_mask is_past = simd_less(frame_weight(f, highest), simd_set(TINY_DIVISOR));
    if (!simd_bits(is_past))
        return print;
    AFSM_UNROLL
    for (int side = 0; side < FOOTPRINT_Z; side++)
        print.side[side] = simd_select(is_past, open_side(f, c, side, margin), print.side[side]);
    return print;
}

/* A triangle's plane. For its normal n, its first corner a, and a point p that projects to
 * (X, Y, Z), the height
 *
 *     n . (a - p) / W = offset - n.x X - n.y Y - facing Z
 *
 * has the sign of caster_side if its magnitude exceeds `error`. */
typedef struct framed_plane {
    simd3 edge[3];            /* edge i leads from corner i to the next */
    simd size;                /* S */
    simd3 normal;             /* n, not normalised */
    simd offset;              /* n . a */
    simd error;               /* bounds the height's error plus the predicate's allowance */
    simd facing;              /* n.z - k offset, which is k n . (sample - a) */
    simd_mask is_facing_sure; /* where set, `facing` has the sign of sample_side */
} framed_plane;

AFSM_INLINE framed_plane frame_plane(const sample_frame *f, const framed_triangle *t)
{
    framed_plane p;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        p.edge[i] = simd3_sub(t->corner[(i + 1) % 3], t->corner[i]);
    p.size =
        simd_max3(simd3_max_norm(p.edge[0]), simd3_max_norm(p.edge[1]), simd3_max_norm(p.edge[2]));
    p.normal = simd3_cross(p.edge[2], p.edge[0]);
    p.offset = simd3_dot(p.normal, t->corner[0]);
    p.facing = simd_fma(p.offset, simd_set(-f->inverse_depth), p.normal.z);

    /* c = F + 8 u (Q + 2 S) bounds the error of a corner or a point along each axis, so an edge
     * is off by at most 2 c. A component of n is the difference of two products of edge
     * components. Each product is off by at most 4 c S + 4 c^2, and rounding adds
     * 4 u S^2 <= c S / 4 in all. So
     *
     *     |computed - exact n| <= N = 12 c (S + 2 c),
     *
     * and L = |n|_1 + 3 N bounds the sum norm of both the computed and the exact normal. */
    simd reach = simd_fma(p.size, simd_set(2), t->reach);
    simd corner_error = simd_fma(reach, simd_set(ROUNDINGS(8)), simd_set(f->error));
    simd normal_error = 12 * corner_error * simd_fma(corner_error, simd_set(2), p.size);
    simd length = simd_fma(normal_error, simd_set(3), simd3_sum_norm(p.normal));
    /* The height is n . (a - p) / W, and 1 / W <= 4/3. The bound has three terms.
     *
     *   1. The normal's error changes n . (a - p) by at most N |a - p|_1. With |a|_1 <= 2 Q and
     *      |p|_1 <= 5 R, that is at most 5 N (Q + R). Dividing by W gives (4/3) 5 = 20/3 <= 7.
     *   2. The corner is off by at most c, and the computed (X, Y, Z) is the exact projection of a
     *      point within c of p. Each changes n . (a - p) by at most c L. Evaluating the height
     *      adds 3 roundings of `offset`, and 8 of terms that add up to at most (4 Q + 8 R) L / 3.
     *      That is under u (15 Q + 22 R) L <= 2 c L. The sum is (4/3) 2 + 2 = 14/3 times c L,
     *      and 8 leaves a margin.
     *   3. The predicate takes p to be in the plane up to a height of A |m|_1, for the allowance A
     *      and the normal m before shearing. Shearing can halve a normal's sum norm, so
     *      |m|_1 <= 2 L. Dividing by W gives (4/3) 2 = 8/3 <= 3.
     *
     * Together,
     *
     *     |computed - exact height| + allowed height <= 7 N (Q + R) + 8 c L + 3 A L.
     *
     * In the code N is normal_error, c is corner_error, L is length, and `reach` is Q + 2 S. */
    simd allowance = simd_fma(p.size, simd_set(f->size_allowance), simd_set(f->point_allowance));
    p.error = simd_fma(7 * normal_error, reach + f->radius,
                       simd_fma(8 * corner_error + 3 * allowance, length, simd_set(TINY_PRODUCT)));
    /* In facing = n.z - k offset, n.z is off by N, which is doubled here. The bound above covers
     * the error of `offset`, and the caster's part of the sample's allowance. The sample's own
     * part counts |m|_1 <= 2 L times. So
     *
     *     |computed - exact facing| + allowed facing <= k error + 2 N + 2 L sample_allowance. */
    simd facing_error =
        simd_fma(p.error, simd_set(f->inverse_depth),
                 simd_fma(length, simd_set(2 * f->sample_allowance),
                          simd_fma(normal_error, simd_set(2), simd_set(TINY_PRODUCT))));
    p.is_facing_sure = simd_less(facing_error, simd_abs(p.facing));
    return p;
}

/* Four linear functions of a projected point: x[i] X + y[i] Y + offset[i]. The first three are
 * the edges'. The last is the triangle's plane, and also has the term z Z, with z <= 0.
 *
 * All four have the same error bound, and are raised by it. So a point can be in shadow only if
 * all are above 0, and is certainly in shadow if all are above `sure`. */
typedef struct edge_functions {
    simd x[4], y[4], offset[4];
    simd z;
    simd sure; /* twice the error bound, or infinity if floats may not decide for shadow */
    /* For parallel rays with a max_distance, `far` minus the fourth function is a fifth, which
     * tests the distance. */
    simd far;
} edge_functions;

/* Bounds the distance along z between any point of the tile and any part of the triangle. */
AFSM_INLINE simd greatest_rise(const sample_frame *f, const framed_triangle *t)
{
    return simd_fma(t->reach, simd_set(ROUND_UP(16)), simd_set(f->radius + 4 * f->error));
}

/* `side` has the sign of sample_side. In lanes where the facing is not sure, the plane's
 * function is constant and below `sure`, so every possible hit goes to the predicate. */
AFSM_INLINE edge_functions edge_functions_make(const sample_frame *f, bool is_perspective,
                                               bool is_limited, const framed_triangle *t,
                                               const framed_plane *p, simd side)
{
    /* An edge function is the 2D cross product of its two corners' offsets from the ray. Each
     * offset is off by at most m, from ray_offset_error. Two offsets differ by at most
     * T = S (1 + k |X|), and `stretch` bounds that factor. The bound matters only where the ray
     * crosses the exact or the computed triangle, and there no offset is longer than T + 2 m.
     * With 2 products of 2 factors,
     *
     *     |computed - exact| <= 4 m (T + 2 m) + 2 m^2 <= 4 m (T + 3 m).
     *
     * The roundings of the coefficients and of their evaluation fit in what ray_offset_error
     * leaves. */
    simd moved = ray_offset_error(f, simd_fma(p->size, simd_set(2), t->reach));
    float stretch = 1 + 8.0F / 3 * f->radius * f->inverse_depth;
    simd error = simd_fma(4 * moved, simd_fma(p->size, simd_set(stretch), 3 * moved),
                          simd_set(TINY_PRODUCT));
    edge_functions e;
    e.sure = 2 * error;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        simd3 c = t->corner[i];
        simd dx = simd_times_sign(p->edge[i].x, side);
        simd dy = simd_times_sign(p->edge[i].y, side);
        e.x[i] = -dy;
        e.y[i] = dx;
        if (is_perspective) {
            simd weight = frame_weight(f, c.z);
            simd loss = simd_times_sign(p->edge[i].z, side) * f->inverse_depth;
            e.x[i] = -simd_fma(c.y, loss, weight * dy);
            e.y[i] = simd_fma(c.x, loss, weight * dx);
        }
        e.offset[i] = simd_fma(c.x, dy, simd_fma(c.y, -dx, error));
    }
    /* The plane's function is scaled so that its error is at most the edges'. The minimum of all
     * four can then be compared with one threshold. */
    simd scale = error * simd_reciprocal(p->error) * (1 / RECIPROCALS_UP(1));
    scale = simd_select(p->is_facing_sure, simd_times_sign(scale, side), simd_set(0));
    /* With a max_distance, half of the bound is kept for the fifth function, which adds facing
     * times a rise h. That is off by at most (N + 6 u L) h. The rise is at most about Q + R, and
     * the plane's own bound is at least (7 N + 64 u L) (Q + R), so a second such bound covers
     * it. */
    if (is_limited)
        scale *= 0.5F;
    e.x[3] = -p->normal.x * scale;
    e.y[3] = -p->normal.y * scale;
    e.z = -p->facing * scale;
    e.offset[3] = simd_fma(p->offset, scale, error);
    e.far = e.sure;
    if (is_limited && !is_perspective)
        e.far = simd_fma(-e.z, simd_min(simd_set(f->range), greatest_rise(f, t)), e.sure);
    /* In perspective each ray has its own slope, so there is no fifth function. But a ray's
     * length is less than 4 times its rise, so a triangle that is near enough is within
     * max_distance on every ray. Hits of any other triangle go to the predicate. */
    if (is_limited && is_perspective)
        e.sure = simd_select(simd_less(4 * greatest_rise(f, t), simd_set(f->range)), e.sure,
                             simd_set(INFINITY));
    return e;
}

/* The minimum of the four functions, or with `has_far` of the five, at some projected points. */
AFSM_INLINE simd edge_functions_at(const edge_functions *e, bool has_far, simd3 p)
{
    simd value[4];
    AFSM_UNROLL
    for (int i = 0; i < 4; i++) {
        simd offset = i < 3 ? e->offset[i] : simd_fma(e->z, p.z, e->offset[i]);
        value[i] = simd_fma(e->x[i], p.x, simd_fma(e->y[i], p.y, offset));
    }
    if (has_far)
        value[3] = simd_min(value[3], e->far - value[3]);
    return simd_min(simd_min(value[0], value[1]), simd_min(value[2], value[3]));
}

/* The alpha test, for `lanes` whose rays certainly cross the triangle. An edge's function, minus
 * the error bound that it was raised by, is the unnormalised barycentric weight of the opposite
 * corner, to within that bound. */
AFSM_INLINE texel_verdict edge_functions_texels(const edge_functions *e,
                                                const caster_texture *texture, simd3 p,
                                                uint32_t lanes)
{
    simd error = e->sure * 0.5F;
    simd value[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        value[i] = simd_fma(e->x[i], p.x, simd_fma(e->y[i], p.y, e->offset[i])) - error;
    return judge_texels(texture, simd3_make(value[1], value[2], value[0]), error, lanes);
}

/* An upper bound of edge_functions_at over all points with this footprint. It needs no margin,
 * because rounding is monotonic, and because projection can only raise z, whose coefficient is
 * not positive. */
AFSM_INLINE simd edge_functions_over(const edge_functions *e, const footprint *points)
{
    simd least = simd_set(FAR_AWAY);
    AFSM_UNROLL
    for (int i = 0; i < 4; i++) {
        simd x = simd_select(simd_less(e->x[i], simd_set(0)), points->side[FOOTPRINT_X],
                             -points->side[FOOTPRINT_MINUS_X]);
        simd y = simd_select(simd_less(e->y[i], simd_set(0)), points->side[FOOTPRINT_Y],
                             -points->side[FOOTPRINT_MINUS_Y]);
        simd offset =
            i < 3 ? e->offset[i] : simd_fma(e->z, points->side[FOOTPRINT_Z], e->offset[i]);
        least = simd_min(least, simd_fma(e->x[i], x, simd_fma(e->y[i], y, offset)));
    }
    return least;
}

#endif
