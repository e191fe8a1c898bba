/* Pictures in linear light: reading them, and averaging them down. */
#include "formats/image.h"

#include <limits.h>
#include <math.h>
#include <stb/stb_image.h>
#include <stdlib.h>
#include <string.h>
#include <tinyexr.h>

/* 16K by 8K. The decoders allocate what a header claims before they look at the rest. */
#define MOST_PIXELS (1 << 27)

static bool check_size(double width, double height, problem *why)
{
    return (width >= 1 && height >= 1 && width * height <= MOST_PIXELS) ||
           FAIL(why, "is %.0fx%.0f; afsm reads 1 to %d pixels", width, height, MOST_PIXELS);
}

/* stb_image makes up the pixels that a file lacks, and loops for ever on a run of length 0. */
static bool has_all_rows(bytes contents, size_t width, size_t height)
{
    const char *gap = strstr(contents.data, "\n\n");
    const char *line_end = gap ? strchr(gap + 2, '\n') : NULL;
    if (!line_end)
        return false;
    const uint8_t *data = (const uint8_t *)contents.data;
    size_t at = (size_t)(line_end + 1 - contents.data);
    if (width < 8 || width >= 32768 || contents.size - at < 3 || data[at] != 2 ||
        data[at + 1] != 2 || data[at + 2] >= 128)
        return contents.size - at >= 4 * width * height;
    for (size_t plane = 0; plane < 4 * height; plane++) {
        at += plane % 4 ? 0 : 4;
        for (size_t done = 0; done < width;) {
            if (at >= contents.size || data[at] == 0)
                return false;
            bool is_run = data[at] > 128;
            done += is_run ? data[at] - 128U : data[at];
            at += is_run ? 2 : 1U + data[at];
        }
    }
    return at <= contents.size;
}

static bool decode_hdr(bytes contents, linear_image *picture, problem *why)
{
    const stbi_uc *data = (const stbi_uc *)contents.data;
    int size = (int)contents.size;
    if (!stbi_info_from_memory(data, size, &picture->width, &picture->height, NULL))
        return FAIL(why, "is not RGBE with its rows from the top, as afsm reads .hdr files");
    if (!check_size(picture->width, picture->height, why))
        return false;
    if (!has_all_rows(contents, (size_t)picture->width, (size_t)picture->height))
        return FAIL(why, "is cut short or damaged");
    picture->pixels =
        stbi_loadf_from_memory(data, size, &picture->width, &picture->height, NULL, 3);
    return picture->pixels || FAIL(why, "cannot be read as a picture (%s)", stbi_failure_reason());
}

static bool decode_exr(bytes contents, linear_image *picture, problem *why)
{
    const unsigned char *data = (const unsigned char *)contents.data;
    EXRVersion version;
    if (ParseEXRVersionFromMemory(&version, data, contents.size) != TINYEXR_SUCCESS)
        return FAIL(why, "is neither a Radiance .hdr nor an OpenEXR picture");
    EXRHeader header;
    InitEXRHeader(&header);
    const char *cause = NULL;
    bool is_parsed =
        ParseEXRHeaderFromMemory(&header, &version, data, contents.size, &cause) == TINYEXR_SUCCESS;
    EXRBox2i window = header.data_window;
    FreeEXRHeader(&header);
    if (is_parsed &&
        !check_size(1.0 + window.max_x - window.min_x, 1.0 + window.max_y - window.min_y, why))
        return false;
    if (!is_parsed || LoadEXRFromMemory(&picture->pixels, &picture->width, &picture->height, data,
                                        contents.size, &cause) != TINYEXR_SUCCESS) {
        problem_set(why, false, "cannot be read as a picture (%.*s)",
                    cause ? (int)strcspn(cause, "\n") : 1, cause ? cause : "?");
        FreeEXRErrorMessage(cause);
        return false;
    }
    for (size_t i = 0; i < (size_t)picture->width * (size_t)picture->height; i++)
        memmove(picture->pixels + 3 * i, picture->pixels + 4 * i, 3 * sizeof(float));
    return true;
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
    bool is_read = contents.size <= INT_MAX || FAIL(why, "is too large for a picture");
    is_read = is_read &&
              (stbi_is_hdr_from_memory((const stbi_uc *)contents.data, (int)contents.size)
                   ? decode_hdr(contents, picture, why)
                   : decode_exr(contents, picture, why)) &&
              check_values(picture, why);
    free(contents.data);
    if (is_read)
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
