/* The filter for cutout_is_opaque: it finds the texels at which rays cross a triangle, in floats.
 *
 * Every strategy tests a ray against the three planes through its origin and the triangle's edges.
 * Those three values are the crossing's unnormalised barycentric weights, so they also give its
 * position in the texture. The alpha test is decided if every texel within the error of that
 * position is opaque, or every one is clear. */
#ifndef AFSM_GEOMETRY_HITS_TEXELS_H
#define AFSM_GEOMETRY_HITS_TEXELS_H

#include "base/simd.h"
#include "geometry/hits/cutout.h"

/* Where rays cross a triangle, in texels from caster_texture.first. `error` bounds the error of
 * both the column and the row. */
typedef struct texel_places {
    simd column, row, error;
} texel_places;

/* The positions of crossings with these weights, each of which is off by at most e =
 * `weight_error`. With `sum` for the weights' sum, a column or row has
 *
 *     |computed - exact| <= 2 range e / sum + 14 u range + 2^-18.
 *
 *   1. A weight's error moves the position by e / sum times its distance from that corner. Along
 *      one axis, the three corners' distances from a position between them add up to at most 2
 *      range.
 *   2. The weighted mean takes 12 roundings of the range, and adding the error to it takes 1.
 *   3. crossed_texel rounds too. It works in doubles, but on coordinates of up to 2^29 texels. */
AFSM_INLINE texel_places texel_places_make(const caster_texture *t, simd3 weights,
                                           simd weight_error)
{
    simd per_sum =
        simd_fine_reciprocal(simd_max(weights.x + weights.y + weights.z, simd_set(TINY_PRODUCT)));
    texel_places at = {
        simd_clamp(simd3_dot(weights, simd3_set(t->corners[0])) * per_sum, 0, t->range),
        simd_clamp(simd3_dot(weights, simd3_set(t->corners[1])) * per_sum, 0, t->range),
        simd_fma(per_sum * weight_error, simd_set(2.01F * t->range),
                 simd_set(ROUNDINGS(14) * t->range + 0x1p-18F))};
    return at;
}

/* A lower bound of the distance from a position to the nearest border of its texel. */
AFSM_INLINE simd room_in_texel(texel_places at)
{
    return 0.499F - simd_max(simd_abs(at.column - simd_truncate(at.column) - 0.5F),
                             simd_abs(at.row - simd_truncate(at.row) - 0.5F));
}

/* The filter's result, as a bit per lane. A tested lane that is in neither set is surely clear. */
typedef struct texel_verdict {
    uint32_t opaque, unsure;
} texel_verdict;

#if SIMD_WIDTH > 1
/* The column (axis 0) or row of each position in the texture, with whole repetitions subtracted.
 * Other wrap modes are not applied. A result outside the texture makes the look-up unsure. */
AFSM_INLINE simd_integer repeated_texels(const caster_texture *t, size_t axis, simd place)
{
    const cutout *c = t->image;
    simd_signed texel = __builtin_convertvector(place, simd_signed) + t->first[axis];
    if (c->wraps[axis] == AFSM_WRAP_REPEAT &&
        (float)t->first[axis] + t->range > (float)c->size[axis]) {
        simd turns = (__builtin_convertvector(texel, simd) + 0.5F) * (1 / (float)c->size[axis]);
        texel -= __builtin_convertvector(turns, simd_signed) * c->size[axis];
    }
    return (simd_integer)texel;
}
#endif

/* Reads one texel for each lane. That decides the lanes whose error is less than their distance to
 * the texel's border, or less than the texel's clearance. */
AFSM_INLINE texel_verdict look_up_texels(const caster_texture *t, texel_places at, uint32_t lanes)
{
    const cutout *c = t->image;
    simd room = room_in_texel(at);
#if SIMD_WIDTH > 1
    simd_integer x = repeated_texels(t, 0, at.column);
    simd_integer y = repeated_texels(t, 1, at.row);
    simd_integer within = (simd_integer)((x < (uint32_t)c->size[0]) & (y < (uint32_t)c->size[1]));
    simd_integer place = (y * (uint32_t)c->size[0] + x) & within;
    simd_integer texel = simd_gather((const uint32_t *)c->texels, place / 4) >> place % 4 * 8;
    uint32_t is_opaque = ~simd_bits(simd_same(texel & TEXEL_IS_OPAQUE, 0));
    simd clearance = __builtin_convertvector((simd_signed)(texel & TEXEL_CLEARANCE), simd);
    uint32_t is_read = ~simd_bits(simd_same(within, 0));
#else
    uint32_t texel =
        cutout_texel(c, t->first[0] + (int32_t)at.column, t->first[1] + (int32_t)at.row);
    uint32_t is_opaque = texel / TEXEL_IS_OPAQUE;
    simd clearance = (float)(texel & TEXEL_CLEARANCE);
    uint32_t is_read = 1;
#endif
    uint32_t settled = lanes & is_read & simd_bits(simd_less(at.error, simd_max(room, clearance)));
    texel_verdict verdict = {settled & is_opaque, lanes & ~settled};
    return verdict;
}

/* Counts the opaque texels under the four corners of a position's error box. The error must be
 * below half a texel. The result is then 0 if the whole box is clear, and 4 if it is all opaque. */
AFSM_INLINE uint32_t count_opaque_around(const caster_texture *t, float column, float row,
                                         float error)
{
    uint32_t count = 0;
    AFSM_ROLLED
    for (int i = 0; i < 4; i++)
        count +=
            cutout_texel(t->image,
                         t->first[0] + (int32_t)floorf(i % 2 ? column + error : column - error),
                         t->first[1] + (int32_t)floorf(i / 2 ? row + error : row - error)) /
            TEXEL_IS_OPAQUE;
    return count;
}

/* The whole filter, for `lanes` whose rays surely cross the triangle: one look-up, and then four
 * more for a lane that is near a texel's border. The other arguments are as for
 * texel_places_make. */
AFSM_INLINE texel_verdict judge_texels(const caster_texture *t, simd3 weights, simd weight_error,
                                       uint32_t lanes)
{
    texel_places at = texel_places_make(t, weights, weight_error);
    texel_verdict verdict = look_up_texels(t, at, lanes);
    uint32_t near = verdict.unsure & simd_bits(simd_less(at.error, simd_set(0.49F)));
    if (!near)
        return verdict;
    float kept[3][SIMD_WIDTH];
    simd3_store(kept[0], SIMD_WIDTH, simd3_make(at.column, at.row, at.error));
    for (; near; near &= near - 1) {
        uint32_t lane = SIMD_WIDTH > 1 ? lowest_bit(near) : 0;
        uint32_t count = count_opaque_around(t, kept[0][lane], kept[1][lane], kept[2][lane]);
        verdict.opaque |= (uint32_t)(count == 4) << lane;
        verdict.unsure ^= (uint32_t)(count % 4 == 0) << lane;
    }
    return verdict;
}

#endif
