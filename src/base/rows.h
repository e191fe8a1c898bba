/* Access to the caller's strided arrays. These functions take arrays that have been checked: their
 * stride and format are filled in, and their rows are aligned. */
#ifndef AFSM_BASE_ROWS_H
#define AFSM_BASE_ROWS_H

#include "afsm/afsm.h"
#include "base/aabb.h"

AFSM_INLINE const void *array_row(const afsm_array *array, size_t index)
{
    return (const char *)array->data + index * array->stride;
}

AFSM_INLINE void *output_row(const afsm_output *output, size_t index)
{
    return (char *)output->data + index * output->stride;
}

AFSM_INLINE dvec3 array_vector(const afsm_array *array, size_t index)
{
    if (array->format == AFSM_FORMAT_FLOAT64)
        return dvec3_load((const double *)array_row(array, index));
    const float *row = (const float *)array_row(array, index);
    return dvec3_make(row[0], row[1], row[2]);
}

/* The vertex index of a triangle's corner. Without an index array, vertices are taken in order. */
AFSM_INLINE uint32_t array_index(const afsm_array *array, size_t triangle, uint32_t corner)
{
    if (!array->data)
        return (uint32_t)(3 * triangle + corner);
    if (array->format == AFSM_FORMAT_UINT16)
        return ((const uint16_t *)array_row(array, triangle))[corner];
    return ((const uint32_t *)array_row(array, triangle))[corner];
}

/* The unit roundoff of an array's format. */
AFSM_INLINE double array_roundoff(const afsm_array *array)
{
    return array->format == AFSM_FORMAT_FLOAT64 ? DOUBLE_ROUNDOFF : FLOAT_ROUNDOFF;
}

/* The point with this index, moved by `offset` along its normalised normal. */
AFSM_INLINE dvec3 lifted_point(const afsm_array *points, const afsm_array *normals, double offset,
                               size_t index)
{
    dvec3 p = array_vector(points, index);
    return offset == 0 ? p
                       : dvec3_add_scaled(p, dvec3_normalize(array_vector(normals, index)), offset);
}

AFSM_INLINE dvec3 query_point(const afsm_query_desc *query, size_t index)
{
    return lifted_point(&query->points, &query->normals, query->offset, index);
}

AFSM_INLINE void skip_rows(afsm_output *output, size_t count)
{
    if (output->data)
        output->data = output_row(output, count);
}

/* A query for `count` of the points, from `first` on. Its masks start at the sample `first_sample`,
 * which must be a multiple of 8. */
AFSM_INLINE afsm_query_desc query_narrow(const afsm_query_desc *query, size_t first, size_t count,
                                         uint32_t first_sample)
{
    AFSM_ASSERT(first_sample % 8 == 0);
    afsm_query_desc narrow = *query;
    narrow.point_count = count;
    narrow.points.data = array_row(&query->points, first);
    if (query->normals.data)
        narrow.normals.data = array_row(&query->normals, first);
    if (query->shading_normals.data)
        narrow.shading_normals.data = array_row(&query->shading_normals, first);
    if (query->masks.data)
        narrow.masks.data = (char *)output_row(&query->masks, first) + first_sample / 8;
    skip_rows(&narrow.fractions, first);
    skip_rows(&narrow.colors, first);
    skip_rows(&narrow.workload, first);
    skip_rows(&narrow.irradiance, first);
    skip_rows(&narrow.rgb_irradiance, first);
    skip_rows(&narrow.directions, first);
    skip_rows(&narrow.sums, first);
    return narrow;
}

/* Whether every coordinate is within AFSM_MAX_COORDINATE. That is false for NaN and infinity. */
AFSM_INLINE bool is_usable_vector(dvec3 v)
{
    return fabs(v.x) <= AFSM_MAX_COORDINATE && fabs(v.y) <= AFSM_MAX_COORDINATE &&
           fabs(v.z) <= AFSM_MAX_COORDINATE;
}

#endif
