#include "formats/image.h"

#include <limits.h>
#include <math.h>
#include <stb/stb_image.h>
#include <stb/stb_image_write.h>
#include <stdlib.h>
#include <string.h>
#include <tinyexr.h>

bool image_decode(const void *data, size_t size, image *picture, problem *why)
{
    *picture = (image){0};
    if (size > INT_MAX)
        return FAIL(why, "is too large for a picture");
    picture->pixels =
        stbi_load_from_memory(data, (int)size, &picture->width, &picture->height, NULL, 4);
    return picture->pixels || FAIL(why, "cannot be read as a picture (%s)", stbi_failure_reason());
}

bool image_read(const char *path, image *picture, problem *why)
{
    bytes contents;
    if (!read_file(path, &contents, why))
        return false;
    bool is_read = image_decode(contents.data, contents.size, picture, why);
    free(contents.data);
    return is_read || FAIL_IN(why, "%s", path);
}

float srgb_decode(double value)
{
    value = fmin(fmax(value, 0), 1);
    return (float)(value < 0.04045 ? value / 12.92 : pow((value + 0.055) / 1.055, 2.4));
}

static uint8_t byte_of(double share)
{
    return (uint8_t)lround(255 * fmin(fmax(share, 0), 1));
}

uint8_t srgb_byte(double linear)
{
    return byte_of(linear < 0.0031308 ? 12.92 * linear : 1.055 * pow(linear, 1 / 2.4) - 0.055);
}

static void write_bytes(void *file, void *data, int size)
{
    (void)fwrite(data, 1, (size_t)size, file);
}

bool png_write(FILE *file, const image *picture, problem *why)
{
    size_t count = (size_t)picture->width * (size_t)picture->height;
    uint8_t *rgb = allocate(count, 3);
    for (size_t i = 0; i < count; i++)
        memcpy(rgb + 3 * i, picture->pixels + 4 * i, 3);
    int is_encoded =
        stbi_write_png_to_func(write_bytes, file, picture->width, picture->height, 3, rgb, 0);
    free(rgb);
    return is_encoded || FAIL(why, "cannot encode the PNG picture");
}

bool png_write_grey(FILE *file, int width, int height, const float *values, double white,
                    problem *why)
{
    size_t count = (size_t)width * (size_t)height;
    uint8_t *grey = allocate(count, 1);
    for (size_t i = 0; i < count; i++)
        grey[i] = byte_of(values[i] / white);
    int is_encoded = stbi_write_png_to_func(write_bytes, file, width, height, 1, grey, 0);
    free(grey);
    return is_encoded || FAIL(why, "cannot encode the PNG picture");
}

/* The format keeps channels in alphabetical order. They are `pitch` floats apart in `planes`. */
static bool write_planes(FILE *file, int width, int height, const float *planes, size_t pitch,
                         problem *why)
{
    unsigned char *rows[3] = {(unsigned char *)planes, (unsigned char *)(planes + pitch),
                              (unsigned char *)(planes + 2 * pitch)};
    EXRChannelInfo channels[3] = {{.name = "B"}, {.name = "G"}, {.name = "R"}};
    int types[3] = {TINYEXR_PIXELTYPE_FLOAT, TINYEXR_PIXELTYPE_FLOAT, TINYEXR_PIXELTYPE_FLOAT};
    EXRImage picture = {.images = rows, .width = width, .height = height, .num_channels = 3};
    EXRHeader header = {.channels = channels,
                        .pixel_types = types,
                        .requested_pixel_types = types,
                        .num_channels = 3,
                        .compression_type = TINYEXR_COMPRESSIONTYPE_ZIP};
    unsigned char *encoded = NULL;
    size_t size = SaveEXRImageToMemory(&picture, &header, &encoded, NULL);
    if (size)
        (void)fwrite(encoded, 1, size, file);
    free(encoded);
    return size || FAIL(why, "cannot encode the EXR picture");
}

bool exr_write(FILE *file, int width, int height, const float *pixels, problem *why)
{
    size_t count = (size_t)width * (size_t)height;
    float *planes = allocate(count, 3 * sizeof(float));
    for (size_t i = 0; i < 3 * count; i++)
        planes[i] = pixels[4 * (i % count) + 2 - i / count];
    bool is_written = write_planes(file, width, height, planes, count, why);
    free(planes);
    return is_written;
}

bool exr_write_grey(FILE *file, int width, int height, const float *values, problem *why)
{
    return write_planes(file, width, height, values, 0, why);
}
