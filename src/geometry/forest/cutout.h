/* Which crossings of an alpha-masked triangle block: see afsm_mesh_set_cutout. */
#ifndef AFSM_GEOMETRY_FOREST_CUTOUT_H
#define AFSM_GEOMETRY_FOREST_CUTOUT_H

#include "afsm/afsm.h"
#include "base/vec3.h"

/* A texel is two bits. */
#define TEXEL_IS_OPAQUE 1U
#define TEXEL_IS_AT_EDGE 2U /* one of the eight around it differs */
#define WORD_TEXELS 16U

/* The pointers are the device's. Both are NULL for a mesh that is solid. */
typedef struct cutout {
    const float *uvs;       /* two for each vertex */
    const uint32_t *texels; /* row by row */
    int32_t size[2];
    afsm_wrap wraps[2];
} cutout;

AFSM_INLINE uint32_t wrap_texel(int32_t place, int32_t size, afsm_wrap wrap)
{
    if (place >= 0 && place < size)
        return (uint32_t)place;
    if (wrap == AFSM_WRAP_CLAMP)
        return place < 0 ? 0 : (uint32_t)size - 1;
    int32_t period = wrap == AFSM_WRAP_MIRROR ? 2 * size : size;
    place = (place % period + period) % period;
    return (uint32_t)(place < size ? place : period - 1 - place);
}

AFSM_INLINE uint32_t cutout_texel(const cutout *c, int32_t column, int32_t row)
{
    uint32_t place = wrap_texel(row, c->size[1], c->wraps[1]) * (uint32_t)c->size[0] +
                     wrap_texel(column, c->size[0], c->wraps[0]);
    return c->texels[place / WORD_TEXELS] >> place % WORD_TEXELS * 2 & 3;
}

/* At the point of a triangle where its corners have these weights, of any sum. Plain doubles in a
 * fixed order, so that every device agrees. */
AFSM_INLINE bool cutout_is_opaque(const cutout *c, const uint32_t *vertices, dvec3 weights)
{
    /* Rounding may leave a point on an edge just outside. */
    weights = dvec3_abs(weights);
    double sum = max_d(weights.x + weights.y + weights.z, DBL_MIN);
    int32_t texel[2];
    AFSM_UNROLL
    for (size_t axis = 0; axis < 2; axis++) {
        double first = c->uvs[2 * (size_t)vertices[0] + axis];
        double onward = weights.y * (c->uvs[2 * (size_t)vertices[1] + axis] - first) +
                        weights.z * (c->uvs[2 * (size_t)vertices[2] + axis] - first);
        texel[axis] = (int32_t)floor((first + onward / sum) * c->size[axis]);
    }
    return cutout_texel(c, texel[0], texel[1]) & TEXEL_IS_OPAQUE;
}

/* The corners' weights where the line from `p` along `way` crosses a triangle. Each is the volume
 * that the way spans with the opposite edge. Powers of two keep the products in range. */
AFSM_INLINE dvec3 crossing_weights(const dvec3 *corners, dvec3 p, dvec3 way)
{
    dvec3 to[3];
    double largest = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        largest = max_d(largest, dvec3_max_norm(to[i] = dvec3_sub(corners[i], p)));
    double unit = unit_scale(largest);
    way = dvec3_rescale(way);
    double weights[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        dvec3 edge = dvec3_sub(corners[(i + 2) % 3], corners[(i + 1) % 3]);
        weights[i] = dvec3_dot(
            dvec3_cross(dvec3_scale(to[(i + 1) % 3], unit), dvec3_scale(edge, unit)), way);
    }
    return dvec3_load(weights);
}

#endif
