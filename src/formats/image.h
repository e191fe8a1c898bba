/* Pictures in files. Rows run from the top. */
#ifndef AFSM_FORMATS_IMAGE_H
#define AFSM_FORMATS_IMAGE_H

#include "support/files.h"

#include <stdint.h>
#include <stdio.h>

/* sRGB with alpha, 4 bytes a pixel. The caller frees `pixels`. */
typedef struct image {
    int width, height;
    uint8_t *pixels;
} image;

/* PNG, JPEG, TGA, BMP and the other formats of stb_image. */
bool image_decode(const void *data, size_t size, image *picture, problem *why);
bool image_read(const char *path, image *picture, problem *why);

/* Between linear values and sRGB's. Each is first kept within 0 to 1. */
float srgb_decode(double value);
uint8_t srgb_byte(double linear);

/* 3 linear floats a pixel, finite and not negative. The caller frees `pixels`. */
typedef struct linear_image {
    int width, height;
    float *pixels;
} linear_image;

/* Radiance's .hdr, or OpenEXR. Negative values become 0. */
bool linear_image_read(const char *path, linear_image *picture, problem *why);
linear_image linear_image_of(const image *picture);
/* Averages it down to a size that is no larger than its own. */
void linear_image_shrink(linear_image *picture, size_t width, size_t height);

/* These drop the alpha. Write errors show in `file`. EXR takes linear floats, 4 a pixel. */
bool png_write(FILE *file, const image *picture, problem *why);
bool exr_write(FILE *file, int width, int height, const float *pixels, problem *why);
/* For a number to a pixel. PNG gets it over `white`, linearly, and EXR as it is, in each colour. */
bool png_write_grey(FILE *file, int width, int height, const float *values, double white,
                    problem *why);
bool exr_write_grey(FILE *file, int width, int height, const float *values, problem *why);

#endif
