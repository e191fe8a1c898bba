/* The alpha test: which crossings of an alpha-masked triangle block a ray. This is the definition,
 * in doubles, and texels.h is its filter. See afsm_mesh_set_cutout. */
#ifndef AFSM_GEOMETRY_HITS_CUTOUT_H
#define AFSM_GEOMETRY_HITS_CUTOUT_H

#include "afsm/afsm.h"
#include "base/vec3.h"

/* A texel is a byte. Its top bit says that it is opaque. The other seven are its clearance: every
 * texel within that many columns and rows of it, after wrapping, has the same top bit. */
#define TEXEL_IS_OPAQUE 128U
#define TEXEL_CLEARANCE 127U

/* A mesh's alpha texture. The pointers are to the device's memory, and both are NULL for a solid
 * mesh. Otherwise `size` is the width and height, each at least 1. */
typedef struct cutout {
    const float *uvs;      /* two for each vertex */
    const uint8_t *texels; /* row by row, and padded to a whole number of 32-bit words */
    int32_t size[2];
    afsm_wrap wraps[2];
} cutout;

/* Applies a wrap mode to a column or row. The result is below `size`. */
AFSM_INLINE uint32_t wrap_texel(int32_t coordinate, int32_t size, afsm_wrap wrap)
{
    if (coordinate >= 0 && coordinate < size)
        return (uint32_t)coordinate;
    if (wrap == AFSM_WRAP_CLAMP)
        return coordinate < 0 ? 0 : (uint32_t)size - 1;
    int32_t period = wrap == AFSM_WRAP_MIRROR ? 2 * size : size;
    coordinate = (coordinate % period + period) % period;
    return (uint32_t)(coordinate < size ? coordinate : period - 1 - coordinate);
}

/* The index into `texels` of any column and row, after wrapping. */
AFSM_INLINE uint32_t texel_index(const cutout *c, int32_t column, int32_t row)
{
    return wrap_texel(row, c->size[1], c->wraps[1]) * (uint32_t)c->size[0] +
           wrap_texel(column, c->size[0], c->wraps[0]);
}

AFSM_INLINE uint32_t cutout_texel(const cutout *c, int32_t column, int32_t row)
{
    return c->texels[texel_index(c, column, row)];
}

/* The texture coordinates of a triangle's corners. */
typedef struct corner_uvs {
    float of[3][2];
} corner_uvs;

AFSM_INLINE corner_uvs cutout_uvs(const cutout *c, const uint32_t *vertices)
{
    corner_uvs uvs;
    AFSM_UNROLL
    for (size_t i = 0; i < 6; i++)
        uvs.of[i / 2][i % 2] = c->uvs[2 * (size_t)vertices[i / 2] + i % 2];
    return uvs;
}

/* The index of the texel at the point of a triangle with these barycentric weights, which need not
 * be normalised. It uses plain doubles in a fixed order, so that every device agrees. */
AFSM_INLINE uint32_t crossed_texel(const cutout *c, const corner_uvs *uvs, dvec3 weights)
{
    /* The weights may all be negative, and rounding may leave a point on an edge just outside. */
    weights = dvec3_abs(weights);
    double sum = max_d(weights.x + weights.y + weights.z, DBL_MIN);
    int32_t texel[2];
    AFSM_UNROLL
    for (size_t axis = 0; axis < 2; axis++) {
        double first = uvs->of[0][axis];
        double onward =
            weights.y * (uvs->of[1][axis] - first) + weights.z * (uvs->of[2][axis] - first);
        texel[axis] = (int32_t)floor((first + onward / sum) * c->size[axis]);
    }
    return texel_index(c, texel[0], texel[1]);
}

AFSM_INLINE bool cutout_is_opaque(const cutout *c, const corner_uvs *uvs, dvec3 weights)
{
    return c->texels[crossed_texel(c, uvs, weights)] & TEXEL_IS_OPAQUE;
}

/* The unnormalised barycentric weights of the point where the line from `p` along `direction`
 * crosses a triangle. A corner's weight is the volume that the direction spans with the opposite
 * edge. Scaling by powers of two keeps the products from overflowing or underflowing. */
AFSM_INLINE dvec3 crossing_weights(const dvec3 *corners, dvec3 p, dvec3 direction)
{
    dvec3 to[3];
    double largest = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        largest = max_d(largest, dvec3_max_norm(to[i] = dvec3_sub(corners[i], p)));
    double unit = unit_scale(largest);
    direction = dvec3_rescale(direction);
    double weights[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        dvec3 edge = dvec3_sub(corners[(i + 2) % 3], corners[(i + 1) % 3]);
        weights[i] = dvec3_dot(
            dvec3_cross(dvec3_scale(to[(i + 1) % 3], unit), dvec3_scale(edge, unit)), direction);
    }
    return dvec3_load(weights);
}

/* Where one caster lies in its mesh's texture. */
typedef struct caster_texture {
    const cutout *image; /* NULL if the caster is solid */
    corner_uvs uvs;
    /* For texels.h. `first` is the column and row of the triangle's lowest u and v. corners[0]
     * holds the three corners' columns, and corners[1] their rows, in texels from there. All of
     * those lie between 0 and `range`. */
    int32_t first[2];
    fvec3 corners[2];
    float range;
} caster_texture;

/* `vertices` are the triangle's three vertex indices. If one texel's clearance shows that the
 * triangle covers only opaque texels, it is made solid. */
AFSM_INLINE caster_texture caster_texture_make(const cutout *c, const uint32_t *vertices)
{
    caster_texture t;
    memset(&t, 0, sizeof t);
    if (!c->texels)
        return t;
    AFSM_ASSERT(c->size[0] > 0 && c->size[1] > 0);
    t.uvs = cutout_uvs(c, vertices);
    int32_t middle[2];
    AFSM_UNROLL
    for (size_t axis = 0; axis < 2; axis++) {
        dvec3 places = dvec3_scale(
            dvec3_make(t.uvs.of[0][axis], t.uvs.of[1][axis], t.uvs.of[2][axis]), c->size[axis]);
        double first = floor(min_d(min_d(places.x, places.y), places.z));
        t.first[axis] = c->wraps[axis] == AFSM_WRAP_REPEAT
                            ? (int32_t)wrap_texel((int32_t)first, c->size[axis], AFSM_WRAP_REPEAT)
                            : (int32_t)first;
        t.corners[axis] = fvec3_round(dvec3_sub(places, dvec3_make(first, first, first)));
        t.range = max_f(t.range, fvec3_max_norm(t.corners[axis]));
        middle[axis] = t.first[axis] + (int32_t)(0.5F * fvec3_max_norm(t.corners[axis]));
    }
    /* Any crossing's texel is within range / 2 + 2 of the middle one: 1 for truncating the middle,
     * and 1 for rounding. */
    uint32_t texel = cutout_texel(c, middle[0], middle[1]);
    bool is_solid =
        texel & TEXEL_IS_OPAQUE && 0.5F * t.range + 2 <= (float)(texel & TEXEL_CLEARANCE);
    t.image = is_solid ? NULL : c;
    return t;
}

#endif
