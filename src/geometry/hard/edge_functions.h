/* A triangle in a sample's frame: the planes through its edges and the sample, and its own, as
 * linear functions of a projected point. They are the same for all points. */
#ifndef AFSM_GEOMETRY_HARD_EDGE_FUNCTIONS_H
#define AFSM_GEOMETRY_HARD_EDGE_FUNCTIONS_H

#include "geometry/hard/sample_frame.h"
#include "geometry/hits/texels.h"

typedef struct framed_triangle {
    simd3 corner[3];
    simd reach; /* Q: at least any corner's |z| plus its |x| or |y| */
} framed_triangle;

/* From each corner's rows of x, y and z, which are `pitch` floats apart. */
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

/* Bounds the error of x - X W, for a corner's x and W and a point's projected X. The corner is off
 * by the frame's error plus 8 u Q, which counts 1 + |X| k <= 5/3 times. X is off by the frame's
 * error, which counts W <= 1 + k Q times, of which the corner's share has room for the 1. */
AFSM_INLINE simd sight_error(const sample_frame *f, simd reach)
{
    return simd_fma(reach, simd_set(f->error * f->inverse_depth + ROUNDINGS(24)),
                    simd_set(2 * f->error));
}

/* For a triangle that reaches past the sample. A side is open unless all corners are on the other
 * side of the axis, by a second margin for a W that is only rounded to below zero. */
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

AFSM_INLINE footprint triangle_footprint(const sample_frame *f, bool is_perspective,
                                         const framed_triangle *t)
{
    const simd3 *c = t->corner;
    simd margin = sight_error(f, t->reach);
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

/* At a projected point, offset - normal.(x, y) - facing z has the sign of caster_side. */
typedef struct framed_plane {
    simd3 edge[3];
    simd size; /* the largest part of any edge */
    simd3 normal;
    simd offset;
    simd error; /* of that height, with the predicate's allowance */
    simd facing;
    simd_mask is_facing_sure; /* and then it has the sign of sample_side */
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

    /* Each part of the normal has two products of parts that are off by twice a corner's error. */
    simd reach = simd_fma(p.size, simd_set(2), t->reach);
    simd corner_error = simd_fma(reach, simd_set(ROUNDINGS(8)), simd_set(f->error));
    simd normal_error = 12 * corner_error * simd_fma(corner_error, simd_set(2), p.size);
    simd length = simd_fma(normal_error, simd_set(3), simd3_sum_norm(p.normal));
    /* The normal's error counts times the way from corner to point, and the errors of those two
     * and the allowance times the normal. All of it is over a W of at least 3/4. */
    simd allowance = simd_fma(p.size, simd_set(f->size_allowance), simd_set(f->point_allowance));
    p.error = simd_fma(7 * normal_error, reach + f->radius,
                       simd_fma(8 * corner_error + 3 * allowance, length, simd_set(TINY_PRODUCT)));
    /* The facing is the sample's height times k. */
    simd facing_error =
        simd_fma(p.error, simd_set(f->inverse_depth),
                 simd_fma(length, simd_set(2 * f->sample_allowance),
                          simd_fma(normal_error, simd_set(2), simd_set(TINY_PRODUCT))));
    p.is_facing_sure = simd_less(facing_error, simd_abs(p.facing));
    return p;
}

/* A point may be in shadow where all four are above 0, and surely is where all are above `sure`.
 * The last is the triangle's plane, and the only one with a part in z, which is never positive. */
typedef struct edge_functions {
    simd x[4], y[4], offset[4];
    simd z;
    simd sure;
    simd far; /* for parallel rays with a range, this less the last is a fifth function */
} edge_functions;

/* No point is farther along z from any part of the triangle. */
AFSM_INLINE simd greatest_rise(const sample_frame *f, const framed_triangle *t)
{
    return simd_fma(t->reach, simd_set(ROUND_UP(16)), simd_set(f->radius + 4 * f->error));
}

/* `side` has the sign of sample_side. Where the facing is not sure, no point is surely in shadow.
 */
AFSM_INLINE edge_functions edge_functions_make(const sample_frame *f, bool is_perspective,
                                               bool is_limited, const framed_triangle *t,
                                               const framed_plane *p, simd side)
{
    /* An edge function is the cross product of the edge and the way to the point, as the sample
     * sees them. The edge is at most its size times 1 + |X| k, and the way matters up to that. */
    simd moved = sight_error(f, simd_fma(p->size, simd_set(2), t->reach));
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
    /* The plane is scaled to have the edges' error, so that one minimum decides. */
    simd scale = error * simd_reciprocal(p->error) * (1 / RECIPROCALS_UP(1));
    scale = simd_select(p->is_facing_sure, simd_times_sign(scale, side), simd_set(0));
    /* Half of the error is then left for the way to the range's end. That adds the normal's error
     * and 6 roundings, times a rise of which the plane's error has 7 and 64 times as much. */
    if (is_limited)
        scale *= 0.5F;
    e.x[3] = -p->normal.x * scale;
    e.y[3] = -p->normal.y * scale;
    e.z = -p->facing * scale;
    e.offset[3] = simd_fma(p->offset, scale, error);
    e.far = e.sure;
    if (is_limited && !is_perspective)
        e.far = simd_fma(-e.z, simd_min(simd_set(f->range), greatest_rise(f, t)), e.sure);
    /* In perspective each ray has its own slope, but none is 4 times as long as its rise. */
    if (is_limited && is_perspective)
        e.sure = simd_select(simd_less(4 * greatest_rise(f, t), simd_set(f->range)), e.sure,
                             simd_set(INFINITY));
    return e;
}

/* The least of the four, or of the five, at some projected points. */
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

/* The alpha test for some lanes that are surely in the triangle's shadow. An edge's function, less
 * the error that it was raised by, is the weight of the opposite corner to within that error. */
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

/* At least that, for any points with this footprint: rounding keeps the order of values, and
 * projection only raises z. */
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
