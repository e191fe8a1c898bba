/* Where a plane is found in the 3D plane table (Sintorn et al. 2008, section 4.2). A cube map
 * indexes its direction, and bins its distance from the light's centre. Unlike theirs, a cell
 * brackets: it holds every sample that may be on the inner side of some plane of that cell. */
#ifndef AFSM_GEOMETRY_REGIONS_PLANE_TABLE_H
#define AFSM_GEOMETRY_REGIONS_PLANE_TABLE_H

#include "geometry/light/light_bound.h"

/* The CPU tests what a cell leaves open in groups, and gains more from a table that fits its
 * cache. A GPU tests each sample alone, and gains more from a finer one. */
#ifdef __CUDACC__
#define TABLE_SIDE 24
#define TABLE_DISTANCES 64
#else
#define TABLE_SIDE 16
#define TABLE_DISTANCES 32
#endif
/* The last bin of any direction holds every sample. */
#define FULL_CELL (TABLE_DISTANCES - 1)
#define TABLE_DIRECTIONS (6 * TABLE_SIDE * TABLE_SIDE)
#define TABLE_CELLS (TABLE_DIRECTIONS * TABLE_DISTANCES)

/* The cell's number. `range` is the largest sum norm in the pattern: no plane farther than that
 * from the centre, in units of its slope's largest part, cuts the light. */
AFSM_INLINE simd table_cell(light_plane plane, simd error, float range)
{
    simd3 m = plane.slope;
    simd_mask y_leads = simd_less(simd_abs(m.x), simd_abs(m.y));
    simd_mask z_leads = simd_less(simd_max(simd_abs(m.x), simd_abs(m.y)), simd_abs(m.z));
    simd major = simd_select(z_leads, m.z, simd_select(y_leads, m.y, m.x));
    simd first = simd_select(y_leads | z_leads, m.x, m.y);
    simd second = simd_select(z_leads, m.y, m.z);
    simd face = simd_select(z_leads, simd_set(4), simd_select(y_leads, simd_set(2), simd_set(0)));
    face = simd_select(simd_less(major, simd_set(0)), face + 1.0F, face);

    /* A slope too small to divide by has no direction. It spans at most 3 TINY_PRODUCT, and
     * the range is at most 3, so adding 8 gives the full cell unless no sample is inside. */
    simd inv_major = simd_reciprocal(simd_max(simd_abs(major), simd_set(TINY_PRODUCT)));
    error += 8 * TINY_PRODUCT;
    simd half_side = simd_set(0.5F * TABLE_SIDE);
    simd column = simd_fma(first * inv_major, half_side, half_side);
    simd row = simd_fma(second * inv_major, half_side, half_side);
    simd distance =
        simd_fma((plane.offset + error) * inv_major, simd_set(0.5F * TABLE_DISTANCES / range),
                 simd_set(0.5F * TABLE_DISTANCES));

    simd cell =
        simd_fma(face, simd_set(TABLE_SIDE), simd_truncate(simd_clamp(row, 0, TABLE_SIDE - 1)));
    cell =
        simd_fma(cell, simd_set(TABLE_SIDE), simd_truncate(simd_clamp(column, 0, TABLE_SIDE - 1)));
    return simd_fma(cell, simd_set(TABLE_DISTANCES),
                    simd_truncate(simd_clamp(distance, 0, TABLE_DISTANCES - 1)));
}

/* The inverse: the first distance bin, at this direction of the cube map, that holds sample `t`. */
AFSM_INLINE uint32_t table_first_bin(uint32_t direction, fvec3 t, float range)
{
    uint32_t face = direction / (TABLE_SIDE * TABLE_SIDE);
    uint32_t axis = face / 2;
    float major = axis == 0 ? t.x : axis == 1 ? t.y : t.z;
    float first = axis == 0 ? t.y : t.x;
    float second = axis == 2 ? t.y : t.z;
    float column = (float)(2 * (direction % TABLE_SIDE) + 1) / TABLE_SIDE - 1;
    float row = (float)(2 * (direction / TABLE_SIDE % TABLE_SIDE) + 1) / TABLE_SIDE - 1;
    /* A slope is within 1 / TABLE_SIDE of its cell's. The reciprocal in table_cell moves the slope
     * and the distance by its error of the range each, and twice that covers all roundings. */
    float highest = (face % 2 ? -major : major) + column * first + row * second +
                    (fabsf(first) + fabsf(second)) / TABLE_SIDE + 4 * RECIPROCAL_ERROR * range;
    float bin = (1 - highest / range) * (0.5F * TABLE_DISTANCES);
    return (uint32_t)min_f(max_f(bin, 0), TABLE_DISTANCES - 1);
}

#endif
