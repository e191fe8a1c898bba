#include "images/image.h"
#include "images/decoders.h"

#include <math.h>
#include <stb/stb_image_write.h>
#include <stdlib.h>
#include <string.h>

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

bool image_decode(bytes contents, image *picture, image_facts *facts, problem *why)
{
    decoded_image decoded;
    bool is_read = decode_any(contents, &decoded, why);
    facts->was_linear = decoded.floats;
    memcpy(facts->doubt, decoded.doubt, sizeof facts->doubt);
    if (is_read && decoded.floats) {
        size_t count = 4 * (size_t)decoded.width * (size_t)decoded.height;
        decoded.bytes = allocate(count, 1);
        for (size_t i = 0; i < count; i++)
            decoded.bytes[i] =
                i % 4 < 3 ? srgb_byte(decoded.floats[i]) : byte_of(decoded.floats[i]);
    }
    free(decoded.floats);
    if (!is_read)
        free(decoded.bytes);
    *picture = is_read ? (image){decoded.width, decoded.height, decoded.bytes} : (image){0};
    return is_read;
}

bool image_read(const char *path, image *picture, problem *why)
{
    bytes contents;
    if (!read_file(path, &contents, why))
        return false;
    image_facts facts;
    bool is_read = image_decode(contents, picture, &facts, why);
    free(contents.data);
    if (is_read && facts.doubt[0])
        tell("warning: %s: %s", path, facts.doubt);
    return is_read || FAIL_IN(why, "%s", path);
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

bool exr_write(FILE *file, int width, int height, const float *pixels, problem *why)
{
    const exr_channel rgb[] = {{"R", pixels, 4}, {"G", pixels + 1, 4}, {"B", pixels + 2, 4}};
    return exr_write_channels(file, width, height, rgb, 3, why);
}

bool exr_write_values(FILE *file, const value_picture *picture, problem *why)
{
    size_t count = picture->channels;
    exr_channel channels[4];
    for (size_t i = 0; i < COUNT_OF(channels); i++)
        channels[i] = (exr_channel){{"RGBA"[i]}, picture->values + i % count, count};
    return exr_write_channels(file, picture->width, picture->height, channels,
                              count == 1 ? 3 : count, why);
}
