/* Pictures in files. Rows run from the top. */
#ifndef AFSM_IMAGES_IMAGE_H
#define AFSM_IMAGES_IMAGE_H

#include "support/files.h"

#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

/* sRGB with alpha, 4 bytes a pixel. The caller frees `pixels`. */
typedef struct image {
    int width, height;
    uint8_t *pixels;
} image;

#define IMAGE_DOUBT_BYTES 160

/* What decoding found, beside the pixels. */
typedef struct image_facts {
    bool was_linear;               /* the file had floats, which are now encoded as sRGB */
    char doubt[IMAGE_DOUBT_BYTES]; /* empty, or a choice that the file left open */
} image_facts;

/* PNG, JPEG, WebP, TIFF, DDS, TGA, BMP, GIF, PSD, OpenEXR or Radiance's, told by the content. */
bool image_decode(bytes contents, image *picture, image_facts *facts, problem *why);
/* JPEG has no alpha. */
bool is_jpeg(bytes contents);
bool image_read(const char *path, image *picture, problem *why);

/* Between linear values and sRGB's. Each is first kept within 0 to 1. */
float srgb_decode(double value);
uint8_t srgb_byte(double linear);

/* 3 linear floats a pixel, finite and not negative. The caller frees `pixels`. */
typedef struct linear_image {
    int width, height;
    float *pixels;
} linear_image;

/* Any format that image_decode reads. Negative values become 0. */
bool linear_image_read(const char *path, linear_image *picture, problem *why);
linear_image linear_image_of(const image *picture);
/* Averages it down to a size that is no larger than its own. */
void linear_image_shrink(linear_image *picture, size_t width, size_t height);

/* These drop the alpha. Write errors show in `file`. EXR takes linear floats, 4 a pixel. */
bool png_write(FILE *file, const image *picture, problem *why);
bool exr_write(FILE *file, int width, int height, const float *pixels, problem *why);

/* Plain numbers, row by row from the top, with 1 to 4 to a pixel. */
typedef struct value_picture {
    int width, height;
    size_t channels;
    const float *values;
} value_picture;

typedef struct png_encoding {
    double black, white; /* the values of the lowest and the highest code, linearly */
    bool is_deep;        /* 16 bits in place of 8 */
    bool is_rgba;        /* it has four channels whatever the picture has; otherwise 1 or 3 */
} png_encoding;

bool png_write_values(FILE *file, const value_picture *picture, png_encoding encoding,
                      problem *why);
/* As R, G, B and A. A single number goes into each colour. */
bool exr_write_values(FILE *file, const value_picture *picture, problem *why);

/* One of the channels of an EXR file. A pixel's value is `stride` floats after the one before. */
typedef struct exr_channel {
    char name[48];
    const float *values;
    size_t stride;
} exr_channel;

/* As 32-bit floats. */
bool exr_write_channels(FILE *file, int width, int height, const exr_channel *channels,
                        size_t count, problem *why);

#ifdef __cplusplus
}
#endif

#endif
