/* A filter for cutout_is_opaque: finds the crossings' texels in floats. */
#ifndef AFSM_GEOMETRY_FOREST_TEXELS_H
#define AFSM_GEOMETRY_FOREST_TEXELS_H

#include "base/simd.h"
#include "geometry/forest/cutout.h"

/* Where a triangle lies in its picture: the texel at its lowest corner, and its corners from there.
 */
typedef struct texel_triangle {
    int32_t first[2];
    fvec3 corners[2];
    float range; /* no corner is higher */
} texel_triangle;

AFSM_INLINE texel_triangle texel_triangle_make(const cutout *cut, const uint32_t *vertices)
{
    texel_triangle t;
    t.range = 0;
    AFSM_UNROLL
    for (size_t axis = 0; axis < 2; axis++) {
        dvec3 places = dvec3_scale(dvec3_make(cut->uvs[2 * (size_t)vertices[0] + axis],
                                              cut->uvs[2 * (size_t)vertices[1] + axis],
                                              cut->uvs[2 * (size_t)vertices[2] + axis]),
                                   cut->size[axis]);
        double first = floor(min_d(min_d(places.x, places.y), places.z));
        t.first[axis] = cut->wraps[axis] == AFSM_WRAP_REPEAT
                            ? (int32_t)wrap_texel((int32_t)first, cut->size[axis], AFSM_WRAP_REPEAT)
                            : (int32_t)first;
        t.corners[axis] = fvec3_round(dvec3_sub(places, dvec3_make(first, first, first)));
        t.range = max_f(t.range, fvec3_max_norm(t.corners[axis]));
    }
    return t;
}

/* Where rays cross a triangle, in texels from its first, and how far off that may be. */
typedef struct texel_places {
    simd column, row, error;
} texel_places;

/* For lanes that meet the triangle with these weights, each off by up to `weight_error`. */
AFSM_INLINE texel_places texel_places_make(const texel_triangle *t, simd3 weights,
                                           float weight_error)
{
    simd per_sum =
        simd_fine_reciprocal(simd_max(weights.x + weights.y + weights.z, simd_set(TINY_PRODUCT)));
    /* Each weight's error pulls towards its corner, and the three are together at most twice the
     * range from any place between them. The mean has 12 roundings, and stepping from it 1. The
     * predicate's own are of doubles, but of up to 2^29 texels. */
    texel_places at = {
        simd_clamp(simd3_dot(weights, simd3_set(t->corners[0])) * per_sum, 0, t->range),
        simd_clamp(simd3_dot(weights, simd3_set(t->corners[1])) * per_sum, 0, t->range),
        per_sum * (2.01F * t->range * weight_error) + (ROUNDINGS(14) * t->range + 0x1p-18F)};
    return at;
}

/* Removes, from some lanes, those that one look-up settles: their texel is like all around it, or
 * they are well inside it. Returns which of those are opaque. */
AFSM_INLINE uint32_t take_plain_texels(const cutout *cut, const texel_triangle *t, texel_places at,
                                       uint32_t *lanes)
{
    simd off_middle = simd_max(simd_abs(at.column - simd_truncate(at.column) - 0.5F),
                               simd_abs(at.row - simd_truncate(at.row) - 0.5F));
    uint32_t is_inside = simd_bits(simd_less(off_middle + at.error, simd_set(0.499F)));
    uint32_t is_near = simd_bits(simd_less(at.error, simd_set(0.99F)));
#if SIMD_WIDTH > 1
    simd_integer x = (simd_integer)(__builtin_convertvector(at.column, simd_signed) + t->first[0]);
    simd_integer y = (simd_integer)(__builtin_convertvector(at.row, simd_signed) + t->first[1]);
    simd_integer within =
        (simd_integer)((x < (uint32_t)cut->size[0]) & (y < (uint32_t)cut->size[1]));
    simd_integer place = (y * (uint32_t)cut->size[0] + x) & within;
    simd_integer texel = simd_gather(cut->texels, place / WORD_TEXELS) >> place % WORD_TEXELS * 2;
    uint32_t is_opaque = ~simd_bits(simd_same(texel & TEXEL_IS_OPAQUE, 0));
    uint32_t is_plain = simd_bits(simd_same(texel & TEXEL_IS_AT_EDGE, 0));
    uint32_t settled =
        *lanes & ~simd_bits(simd_same(within, 0)) & (is_inside | (is_plain & is_near));
#else
    uint32_t texel =
        cutout_texel(cut, t->first[0] + (int32_t)at.column, t->first[1] + (int32_t)at.row);
    uint32_t is_opaque = texel & TEXEL_IS_OPAQUE;
    uint32_t settled = *lanes & (is_inside | (texel & TEXEL_IS_AT_EDGE ? 0 : is_near));
#endif
    *lanes &= ~settled;
    return settled & is_opaque;
}

/* Of the texels within an error of under a half: 0 if all are clear, 4 if all are opaque. */
AFSM_INLINE uint32_t count_opaque_around(const cutout *cut, const texel_triangle *t, float column,
                                         float row, float error)
{
    uint32_t count = 0;
    for (int i = 0; i < 4; i++)
        count += cutout_texel(
                     cut, t->first[0] + (int32_t)floorf(i % 2 ? column + error : column - error),
                     t->first[1] + (int32_t)floorf(i / 2 ? row + error : row - error)) &
                 TEXEL_IS_OPAQUE;
    return count;
}

/* Leaves in `hits` the lanes that are surely opaque, and returns those that may be. */
AFSM_INLINE uint32_t find_opaque_texels(const cutout *cut, const texel_triangle *t, texel_places at,
                                        uint32_t *hits)
{
    uint32_t left = *hits;
    *hits = take_plain_texels(cut, t, at, &left);
    uint32_t near = left & simd_bits(simd_less(at.error, simd_set(0.49F)));
    uint32_t doubts = left & ~near;
    if (!near)
        return doubts;
    alignas(4 * SIMD_WIDTH) float kept[3][SIMD_WIDTH];
    simd3_store(kept[0], SIMD_WIDTH, simd3_make(at.column, at.row, at.error));
    for (; near; near &= near - 1) {
        uint32_t lane = lowest_bit(near);
        uint32_t count = count_opaque_around(cut, t, kept[0][lane], kept[1][lane], kept[2][lane]);
        *hits |= (uint32_t)(count == 4) << lane;
        doubts |= (uint32_t)(count % 4 != 0) << lane;
    }
    return doubts;
}

#endif
