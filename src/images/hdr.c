/* Radiance's pictures: RGBE or XYZE, flat or in either run-length coding, in all eight
 * orientations. No packaged library reads all of those. */
#include "images/decoders.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The newer coding marks a scanline with two bytes of 2, and then its length. */
#define NEW_CODING_MARK 2
#define LEAST_NEW_LENGTH 8U
#define MOST_NEW_LENGTH 0x7fffU

typedef struct input {
    const uint8_t *at, *end;
} input;

/* One of the two parts of a line such as "-Y 512 +X 1024". The second runs along a scanline. */
typedef struct axis {
    bool is_x, is_reversed;
    size_t size;
} axis;

static bool take_line(input *in, char *line, size_t size)
{
    const uint8_t *end = memchr(in->at, '\n', (size_t)(in->end - in->at));
    if (!end)
        return false;
    (void)snprintf(line, size, "%.*s", (int)(end - in->at), (const char *)in->at);
    line[strcspn(line, "\r")] = '\0';
    in->at = end + 1;
    return true;
}

static bool take_axis(const char **at, axis *a)
{
    const char *start = *at + strspn(*at, " ");
    if ((start[0] != '+' && start[0] != '-') || (start[1] != 'X' && start[1] != 'Y'))
        return false;
    char *end = NULL;
    /* Radiance's y points up, so its usual "-Y" starts at the top. */
    *a = (axis){start[1] == 'X', (start[0] == '-') == (start[1] == 'X'),
                strtoull(start + 2, &end, 10)};
    *at = end;
    return end > start + 2;
}

static bool read_header(input *in, bool *is_xyz, axis *axes, problem *why)
{
    char line[256] = "";
    do {
        if (!take_line(in, line, sizeof line))
            return FAIL(why, "is cut short or damaged: its header does not end");
        if (strncmp(line, "FORMAT=", 7) != 0)
            continue;
        *is_xyz = strstr(line, "32-bit_rle_xyze");
        if (!*is_xyz && !strstr(line, "32-bit_rle_rgbe"))
            return FAIL(why, "has %s; a Radiance picture is RGBE or XYZE", line);
    } while (*line);
    const char *at = line;
    return (take_line(in, line, sizeof line) && take_axis(&at, &axes[0]) &&
            take_axis(&at, &axes[1]) && axes[0].is_x != axes[1].is_x) ||
           FAIL(why, "is cut short or damaged: it has no size after its header");
}

/* Each of the four bytes comes as a plane of its own, in runs and literal stretches. */
static bool read_new_scanline(input *in, uint8_t *pixels, size_t length)
{
    in->at += 4;
    for (size_t plane = 0; plane < 4; plane++) {
        for (size_t done = 0; done < length;) {
            if (in->at == in->end)
                return false;
            bool is_run = *in->at > 128;
            size_t count = *in->at++ - (is_run ? 128U : 0);
            size_t stored = is_run ? 1 : count;
            if (count == 0 || count > length - done || stored > (size_t)(in->end - in->at))
                return false;
            for (size_t i = 0; i < count; i++)
                pixels[4 * done++ + plane] = in->at[is_run ? 0 : i];
            in->at += stored;
        }
    }
    return true;
}

/* Whole pixels. One of (1, 1, 1, n) repeats the last n times, and each such pixel that directly
 * follows another gives the next 8 bits of the count. The last pixel of the scanline before is
 * still at the end of `pixels`. */
static bool read_old_scanline(input *in, uint8_t *pixels, size_t length)
{
    unsigned shift = 0;
    for (size_t done = 0; done < length; in->at += 4) {
        if (in->end - in->at < 4 || shift > 24)
            return false;
        bool is_run = in->at[0] == 1 && in->at[1] == 1 && in->at[2] == 1;
        size_t count = is_run ? (size_t)in->at[3] << shift : 1;
        const uint8_t *from = is_run ? pixels + 4 * ((done ? done : length) - 1) : in->at;
        if (count > length - done)
            return false;
        while (count--)
            memmove(pixels + 4 * done++, from, 4);
        shift = is_run ? shift + 8 : 0;
    }
    return true;
}

static bool read_scanline(input *in, uint8_t *pixels, size_t length)
{
    bool is_new = length >= LEAST_NEW_LENGTH && length <= MOST_NEW_LENGTH &&
                  in->end - in->at >= 4 && in->at[0] == NEW_CODING_MARK &&
                  in->at[1] == NEW_CODING_MARK && in->at[2] < 128;
    return is_new ? in->at[2] * 256U + in->at[3] == length && read_new_scanline(in, pixels, length)
                  : read_old_scanline(in, pixels, length);
}

static void store_scanline(const uint8_t *pixels, size_t number, const axis *axes, bool is_xyz,
                           decoded_image *picture)
{
    for (size_t i = 0; i < axes[1].size; i++, pixels += 4) {
        size_t place[2]; /* the row, and the column */
        place[axes[0].is_x] = axes[0].is_reversed ? axes[0].size - 1 - number : number;
        place[!axes[0].is_x] = axes[1].is_reversed ? axes[1].size - 1 - i : i;
        float *to = picture->floats + 4 * (place[0] * (size_t)picture->width + place[1]);
        float scale = pixels[3] ? ldexpf(1, pixels[3] - 136) : 0;
        for (int k = 0; k < 3; k++)
            to[k] = (float)pixels[k] * scale;
        to[3] = 1;
        if (is_xyz)
            rgb_from_xyz(to);
    }
}

bool decode_hdr(bytes contents, decoded_image *picture, problem *why)
{
    input in = {(const uint8_t *)contents.data, (const uint8_t *)contents.data + contents.size};
    bool is_xyz = false;
    axis axes[2];
    if (!read_header(&in, &is_xyz, axes, why) ||
        !set_image_size(picture, (double)axes[axes[1].is_x].size, (double)axes[axes[0].is_x].size,
                        why))
        return false;
    /* A first pass only checks, so that a damaged header cannot claim gigabytes. */
    uint8_t *pixels = allocate(axes[1].size, 4);
    bool is_read = true;
    input ahead = in;
    for (size_t i = 0; i < axes[0].size && is_read; i++)
        is_read = read_scanline(&ahead, pixels, axes[1].size);
    if (is_read)
        picture->floats = allocate(axes[0].size * axes[1].size, 4 * sizeof(float));
    memset(pixels, 0, 4 * axes[1].size);
    for (size_t i = 0; i < axes[0].size && is_read; i++) {
        is_read = read_scanline(&in, pixels, axes[1].size);
        store_scanline(pixels, i, axes, is_xyz, picture);
    }
    free(pixels);
    return is_read || FAIL(why, "is cut short or damaged");
}
