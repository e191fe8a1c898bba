/* Reads and writes the pixel formats of include/afsm/afsm_view.h: depths and normals in, and
 * visible fractions out. */
#ifndef AFSM_GEOMETRY_VIEW_PIXELS_H
#define AFSM_GEOMETRY_VIEW_PIXELS_H

#include "afsm/afsm_view.h"
#include "base/vec3.h"

/* The size in bytes of one channel of a pixel. */
AFSM_INLINE uint32_t format_bytes(afsm_pixel_format format)
{
    return format == AFSM_PIXEL_UNORM8                                    ? 1
           : format == AFSM_PIXEL_UNORM16 || format == AFSM_PIXEL_FLOAT16 ? 2
                                                                          : 4;
}

#ifdef __CUDA_ARCH__
/* Reads one channel from a CUDA surface object. A surface must be read a whole texel at a time,
 * and the image's pixel_stride holds the texel's size. */
__device__ inline uint32_t surface_value(const afsm_image *image, uint32_t x, uint32_t y,
                                         uint32_t channel)
{
    int at = (int)(x * image->pixel_stride);
    uint4 texel = {};
    if (image->pixel_stride == 2) {
        texel.x = surf2Dread<unsigned short>(image->surface, at, (int)y);
    } else if (image->pixel_stride == 4) {
        texel.x = surf2Dread<unsigned>(image->surface, at, (int)y);
    } else if (image->pixel_stride == 8) {
        uint2 pair = surf2Dread<uint2>(image->surface, at, (int)y);
        texel = {pair.x, pair.y, 0, 0};
    } else {
        texel = surf2Dread<uint4>(image->surface, at, (int)y);
    }
    if (format_bytes(image->format) == 2)
        return (channel < 2 ? texel.x : texel.y) >> 16 * (channel % 2) & 0xffff;
    return channel == 0 ? texel.x : channel == 1 ? texel.y : texel.z;
}
#endif

/* The raw bits of one channel of a pixel. The image must have been validated. */
AFSM_INLINE uint32_t image_value(const afsm_image *image, uint32_t x, uint32_t y, uint32_t channel)
{
#ifdef __CUDA_ARCH__
    if (image->surface)
        return surface_value(image, x, y, channel);
#endif
    const char *pixel = (const char *)image->data + y * image->row_stride + x * image->pixel_stride;
    return format_bytes(image->format) == 2 ? ((const uint16_t *)pixel)[channel]
                                            : ((const uint32_t *)pixel)[channel];
}

AFSM_INLINE float float_with_bits(uint32_t bits)
{
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Shifting a half's exponent and mantissa into a float's fields gives 2^-112 times its value. A
 * NaN becomes an infinity. */
AFSM_INLINE float float_of_half(uint32_t half)
{
    float magnitude =
        (half & 0x7c00) == 0x7c00 ? INFINITY : float_with_bits((half & 0x7fff) << 13) * 0x1p112F;
    return half & 0x8000 ? -magnitude : magnitude;
}

/* The stored value that stands for a depth of 1. */
AFSM_INLINE float whole_depth(afsm_pixel_format format)
{
    return format == AFSM_PIXEL_FLOAT32   ? 1.0F
           : format == AFSM_PIXEL_UNORM16 ? 65535.0F
                                          : 16777215.0F;
}

/* A pixel's depth as it is stored, from 0 to whole_depth. A float represents each such value
 * exactly. */
AFSM_INLINE float stored_depth(const afsm_image *depth, uint32_t x, uint32_t y)
{
    uint32_t bits = image_value(depth, x, y, 0);
    if (depth->format == AFSM_PIXEL_FLOAT32)
        return float_with_bits(bits);
    return (float)(depth->format == AFSM_PIXEL_UNORM24_HIGH ? bits >> 8 : bits & 0xffffff);
}

AFSM_INLINE fvec3 stored_normal(const afsm_image *normals, uint32_t x, uint32_t y)
{
    float parts[3];
    AFSM_UNROLL
    for (uint32_t i = 0; i < 3; i++) {
        uint32_t bits = image_value(normals, x, y, i);
        parts[i] =
            normals->format == AFSM_PIXEL_FLOAT16 ? float_of_half(bits) : float_with_bits(bits);
    }
    return fvec3_make(parts[0], parts[1], parts[2]);
}

/* The bits that store a fraction from 0 to 1 in a format. */
AFSM_INLINE uint32_t encode_fraction(afsm_pixel_format format, float fraction)
{
    uint32_t bits = 0;
    memcpy(&bits, &fraction, sizeof bits);
    return format == AFSM_PIXEL_FLOAT32
               ? bits
               : (uint32_t)(fraction * (format == AFSM_PIXEL_UNORM8 ? 255.0F : 65535.0F) + 0.5F);
}

/* The number of layers that hold this many lights, at one light for each channel. */
AFSM_INLINE size_t layer_count(const afsm_layers *layers, size_t lights)
{
    return (lights + layers->channels - 1) / layers->channels;
}

/* Writes one light's fraction at one pixel. The layers must have been validated, and must not be
 * a CUDA surface. */
AFSM_INLINE void store_fraction(const afsm_layers *layers, size_t layer, uint32_t channel,
                                uint32_t x, uint32_t y, float fraction)
{
    AFSM_ASSERT(channel < layers->channels);
    char *row = (char *)layers->data + layer * layers->layer_stride + y * layers->row_stride;
    uint32_t at = x * layers->channels + channel;
    if (layers->format == AFSM_PIXEL_UNORM8)
        ((uint8_t *)row)[at] = (uint8_t)encode_fraction(layers->format, fraction);
    else if (layers->format == AFSM_PIXEL_UNORM16)
        ((uint16_t *)row)[at] = (uint16_t)encode_fraction(layers->format, fraction);
    else
        ((float *)row)[at] = fraction;
}

#endif
