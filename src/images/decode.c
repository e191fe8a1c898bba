/* Chooses a picture's decoder, and holds those that are only a call into a library. */
#include "images/decoders.h"

#include <limits.h>
#include <stb/stb_image.h>
#include <stdlib.h>
#include <string.h>
#include <webp/decode.h>

/* 16K by 16K. */
#define MOST_PIXELS (1 << 28)

bool set_image_size(decoded_image *picture, double width, double height, problem *why)
{
    if (!(width >= 1 && height >= 1 && width * height <= MOST_PIXELS))
        return FAIL(why, "is %.0fx%.0f; afsm reads 1 to %d pixels", width, height, MOST_PIXELS);
    picture->width = (int)width;
    picture->height = (int)height;
    return true;
}

/* The matrix of IEC 61966-2-1. */
void rgb_from_xyz(float *pixel)
{
    float x = pixel[0];
    float y = pixel[1];
    float z = pixel[2];
    pixel[0] = 3.2406F * x - 1.5372F * y - 0.4986F * z;
    pixel[1] = -0.9689F * x + 1.8758F * y + 0.0415F * z;
    pixel[2] = 0.0557F * x - 0.2040F * y + 1.0570F * z;
}

static bool has_mark(bytes contents, size_t at, const char *mark)
{
    return contents.size >= at + strlen(mark) &&
           memcmp(contents.data + at, mark, strlen(mark)) == 0;
}

bool is_jpeg(bytes contents)
{
    return has_mark(contents, 0, "\xff\xd8\xff");
}

static bool decode_webp(bytes contents, decoded_image *picture, problem *why)
{
    const uint8_t *data = (const uint8_t *)contents.data;
    WebPBitstreamFeatures features;
    if (WebPGetFeatures(data, contents.size, &features) != VP8_STATUS_OK)
        return FAIL(why, "is a WebP picture that is cut short or damaged");
    if (features.has_animation)
        return FAIL(why, "is an animated WebP picture: save one of its frames");
    if (!set_image_size(picture, features.width, features.height, why))
        return false;
    size_t size = 4 * (size_t)picture->width * (size_t)picture->height;
    picture->bytes = allocate(size, 1);
    return WebPDecodeRGBAInto(data, contents.size, picture->bytes, size, 4 * picture->width) ||
           FAIL(why, "is a WebP picture that is cut short or damaged");
}

/* A TGA file has no mark at its start. Of the formats of stb_image, it alone has a second byte of 0
 * or 1 and one of its own image types in the third. */
static bool is_tga(const uint8_t *data, size_t size)
{
    return size >= 18 && data[1] <= 1 && data[2] % 8 >= 1 && data[2] % 8 <= 3 && data[2] < 12;
}

/* The header counts a pixel's attribute bits, and version 2 may say what they mean. */
static bool tga_has_alpha(bytes contents)
{
    enum {
        FOOTER_BYTES = 26,
        MEANING_AT = 494, /* in the extension area */
        STRAIGHT_ALPHA = 3
    };
    const uint8_t *data = (const uint8_t *)contents.data;
    if (contents.size >= FOOTER_BYTES &&
        has_mark(contents, contents.size - 18, "TRUEVISION-XFILE")) {
        size_t area = little_endian_word(contents.data + contents.size - FOOTER_BYTES);
        if (area && area + MEANING_AT < contents.size)
            return data[area + MEANING_AT] >= STRAIGHT_ALPHA;
    }
    return data[17] % 16 > 0;
}

static void drop_unused_alpha(decoded_image *picture)
{
    uint8_t first = picture->bytes[3];
    bool varies = false;
    for (size_t i = 0; i < (size_t)picture->width * (size_t)picture->height; i++) {
        varies |= picture->bytes[4 * i + 3] != first;
        picture->bytes[4 * i + 3] = UINT8_MAX;
    }
    if (varies)
        (void)snprintf(picture->doubt, sizeof picture->doubt,
                       "is read as opaque, since its TGA header says that it has no alpha; if its "
                       "fourth channel is one, save it as PNG");
}

static bool decode_with_stb(bytes contents, decoded_image *picture, problem *why)
{
    const stbi_uc *data = (const stbi_uc *)contents.data;
    if (has_mark(contents, 0, "P") && stbi_is_16_bit_from_memory(data, (int)contents.size))
        return FAIL(why, "is a PGM or PPM of 16 bits, which afsm does not read: convert it to PNG");
    picture->bytes =
        stbi_load_from_memory(data, (int)contents.size, &picture->width, &picture->height, NULL, 4);
    if (!picture->bytes && strstr(stbi_failure_reason(), "unknown image type"))
        return FAIL(
            why, "is neither PNG, JPEG, WebP, TIFF, DDS, TGA, BMP, OpenEXR nor a Radiance picture");
    if (!picture->bytes)
        return FAIL(why, "cannot be read as a picture (%s)", stbi_failure_reason());
    if (!set_image_size(picture, picture->width, picture->height, why))
        return false;
    if (is_tga(data, contents.size) && !tga_has_alpha(contents))
        drop_unused_alpha(picture);
    return true;
}

bool decode_any(bytes contents, decoded_image *picture, problem *why)
{
    static const struct {
        size_t at;
        const char *mark;
        bool (*decode)(bytes, decoded_image *, problem *); /* NULL if afsm has none */
        const char *name;
    } formats[] = {
        {0, "#?", .decode = decode_hdr},       {0, "\x76\x2f\x31\x01", .decode = decode_exr},
        {0, "II*", .decode = decode_tiff},     {0, "II+", .decode = decode_tiff},
        {0, "MM", .decode = decode_tiff},      {0, "DDS ", .decode = decode_dds},
        {8, "WEBPVP8", .decode = decode_webp}, {0, "\xabKTX", .name = "KTX (Basis Universal)"},
        {4, "ftypavi", .name = "AVIF"},        {4, "ftyphei", .name = "HEIF"}};
    *picture = (decoded_image){0};
    if (contents.size > INT_MAX)
        return FAIL(why, "is too large for a picture");
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (has_mark(contents, formats[i].at, formats[i].mark))
            return formats[i].decode
                       ? formats[i].decode(contents, picture, why)
                       : FAIL(why, "is %s, which afsm does not read: convert it to PNG",
                              formats[i].name);
    return decode_with_stb(contents, picture, why);
}
