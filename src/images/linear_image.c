/* Pictures in linear light: reading them, and averaging them down. */
#include "images/decoders.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Takes over the decoded pixels. */
static linear_image drop_alpha(const decoded_image *decoded)
{
    if (decoded->bytes) {
        linear_image picture =
            linear_image_of(&(image){decoded->width, decoded->height, decoded->bytes});
        free(decoded->bytes);
        return picture;
    }
    for (size_t i = 0; i < (size_t)decoded->width * (size_t)decoded->height; i++)
        memmove(decoded->floats + 3 * i, decoded->floats + 4 * i, 3 * sizeof(float));
    return (linear_image){decoded->width, decoded->height, decoded->floats};
}

static bool check_values(linear_image *picture, problem *why)
{
    size_t width = (size_t)picture->width;
    for (size_t i = 0; i < 3 * width * (size_t)picture->height; i++) {
        if (!(fabsf(picture->pixels[i]) <= 1e30F))
            return FAIL(why, "pixel (%zu, %zu) is %g", i / 3 % width, i / 3 / width,
                        picture->pixels[i]);
        picture->pixels[i] = fmaxf(picture->pixels[i], 0);
    }
    return true;
}

bool linear_image_read(const char *path, linear_image *picture, problem *why)
{
    *picture = (linear_image){0};
    bytes contents;
    if (!read_file(path, &contents, why))
        return false;
    decoded_image decoded;
    bool is_read = decode_any(contents, &decoded, why);
    free(contents.data);
    if (!is_read) {
        free(decoded.bytes);
        free(decoded.floats);
        return FAIL_IN(why, "%s", path);
    }
    if (decoded.doubt[0])
        tell("warning: %s: %s", path, decoded.doubt);
    *picture = drop_alpha(&decoded);
    if (check_values(picture, why))
        return true;
    free(picture->pixels);
    *picture = (linear_image){0};
    return FAIL_IN(why, "%s", path);
}

linear_image linear_image_of(const image *picture)
{
    float linear[256];
    for (int srgb = 0; srgb < 256; srgb++)
        linear[srgb] = srgb_decode(srgb / 255.0);
    size_t count = (size_t)picture->width * (size_t)picture->height;
    float *pixels = allocate(count, 3 * sizeof *pixels);
    for (size_t i = 0; i < 3 * count; i++)
        pixels[i] = linear[picture->pixels[i / 3 * 4 + i % 3]];
    return (linear_image){picture->width, picture->height, pixels};
}

void linear_image_shrink(linear_image *picture, size_t width, size_t height)
{
    float *means = allocate(width * height, 3 * sizeof *means);
    float *counts = allocate(width * height, sizeof *counts);
    const float *pixel = picture->pixels;
    for (size_t y = 0; y < (size_t)picture->height; y++) {
        for (size_t x = 0; x < (size_t)picture->width; x++, pixel += 3) {
            size_t cell =
                y * height / (size_t)picture->height * width + x * width / (size_t)picture->width;
            counts[cell]++;
            for (size_t i = 0; i < 3; i++)
                means[3 * cell + i] += (pixel[i] - means[3 * cell + i]) / counts[cell];
        }
    }
    free(counts);
    free(picture->pixels);
    *picture = (linear_image){(int)width, (int)height, means};
}
