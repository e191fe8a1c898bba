/* TIFF, through libtiff. Its own conversion to RGBA takes most layouts of integers. It takes no
 * floats, and gets the alpha of grey wrong, so those are read here, a sample at a time. */
#include "base/vec3.h"
#include "images/decoders.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <tiffio.h>

typedef struct source {
    bytes contents;
    toff_t place;
    char message[200]; /* libtiff's first error */
} source;

static tmsize_t read_source(thandle_t handle, void *to, tmsize_t size)
{
    source *s = handle;
    if (s->place >= s->contents.size)
        return 0;
    size_t count = min_size((size_t)size, s->contents.size - s->place);
    memcpy(to, s->contents.data + s->place, count);
    s->place += count;
    return (tmsize_t)count;
}

static toff_t size_of_source(thandle_t handle)
{
    return ((source *)handle)->contents.size;
}

static toff_t seek_source(thandle_t handle, toff_t offset, int from)
{
    source *s = handle;
    return s->place = offset + (from == SEEK_SET   ? 0
                                : from == SEEK_CUR ? s->place
                                                   : s->contents.size);
}

static int close_source(thandle_t handle)
{
    (void)handle;
    return 0;
}

__attribute__((format(printf, 3, 0))) static void keep_error(thandle_t handle, const char *module,
                                                             const char *format, va_list arguments)
{
    (void)module;
    source *s = handle;
    if (s && !s->message[0])
        (void)vsnprintf(s->message, sizeof s->message, format, arguments);
}

static uint16_t field_of(TIFF *file, uint32_t tag)
{
    uint16_t value = 0;
    TIFFGetFieldDefaulted(file, tag, &value);
    return value;
}

/* libtiff multiplies colours by their alpha, and afsm keeps them apart. */
static bool read_integers(TIFF *file, decoded_image *picture)
{
    size_t count = (size_t)picture->width * (size_t)picture->height;
    uint32_t *words = allocate(count, sizeof *words);
    picture->bytes = (uint8_t *)words;
    /* Asking for the file's own orientation keeps the rows as they are stored. */
    if (!TIFFReadRGBAImageOriented(file, (uint32_t)picture->width, (uint32_t)picture->height, words,
                                   field_of(file, TIFFTAG_ORIENTATION), 1))
        return false;
    for (size_t i = 0; i < count; i++) {
        uint32_t word = words[i];
        uint32_t alpha = TIFFGetA(word);
        for (size_t k = 0; k < 4; k++) {
            uint32_t value = word >> 8 * k & UINT8_MAX;
            if (k < 3 && alpha > 0)
                value = min_u32((UINT8_MAX * value + alpha / 2) / alpha, UINT8_MAX);
            picture->bytes[4 * i + k] = (uint8_t)value;
        }
    }
    return true;
}

/* A block is a tile or a row. `channels` are interleaved in it, from the picture's `first` on. */
typedef struct sample_block {
    uint32_t x, y, width, height;
    uint32_t first, channels;
    size_t sample_bytes; /* 1, 2 or 4 */
    bool has_floats;
    char *samples;
} sample_block;

/* An integer's largest value becomes 1. */
static float sample_at(const sample_block *b, size_t place)
{
    union {
        float single;
        uint16_t half;
        uint8_t byte;
    } sample = {0};
    memcpy(&sample, b->samples + place * b->sample_bytes, b->sample_bytes);
    if (b->sample_bytes == sizeof(float))
        return sample.single;
    if (!b->has_floats)
        return b->sample_bytes == 1 ? (float)sample.byte / UINT8_MAX
                                    : (float)sample.half / UINT16_MAX;
    int exponent = sample.half >> 10 & 31;
    float fraction = (float)(sample.half & 1023);
    float size = exponent == 31 ? INFINITY
                 : exponent     ? ldexpf(1024 + fraction, exponent - 25)
                                : ldexpf(fraction, -24);
    return sample.half >> 15 ? -size : size;
}

static void store_block(const sample_block *b, decoded_image *picture)
{
    size_t width = (size_t)picture->width;
    for (size_t y = 0; y < min_u32(b->height, (uint32_t)picture->height - b->y); y++)
        for (size_t x = 0; x < min_size(b->width, width - b->x); x++)
            for (size_t k = 0; k < min_u32(b->channels, 4 - b->first); k++)
                picture->floats[4 * ((b->y + y) * width + b->x + x) + b->first + k] =
                    sample_at(b, (y * b->width + x) * b->channels + k);
}

/* Integers are sRGB already, so they only lose their lower bits. */
static void narrow_to_bytes(decoded_image *picture)
{
    size_t count = 4 * (size_t)picture->width * (size_t)picture->height;
    picture->bytes = allocate(count, 1);
    for (size_t i = 0; i < count; i++)
        picture->bytes[i] = (uint8_t)lroundf(UINT8_MAX * picture->floats[i]);
    free(picture->floats);
    picture->floats = NULL;
}

static bool read_samples(TIFF *file, bool has_floats, decoded_image *picture)
{
    uint32_t channels = field_of(file, TIFFTAG_SAMPLESPERPIXEL);
    bool is_planar = field_of(file, TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
    bool is_tiled = TIFFIsTiled(file);
    sample_block b = {.width = (uint32_t)picture->width,
                      1,
                      .channels = is_planar ? 1 : channels,
                      field_of(file, TIFFTAG_BITSPERSAMPLE) / 8U,
                      .has_floats = has_floats};
    if (is_tiled) {
        TIFFGetField(file, TIFFTAG_TILEWIDTH, &b.width);
        TIFFGetField(file, TIFFTAG_TILELENGTH, &b.height);
    }
    size_t size = (size_t)(is_tiled ? TIFFTileSize(file) : TIFFScanlineSize(file));
    if (size == 0 || size > INT32_MAX ||
        (double)size != (double)b.width * b.height * b.channels * (double)b.sample_bytes)
        return false;
    size_t count = (size_t)picture->width * (size_t)picture->height;
    picture->floats = allocate(count, 4 * sizeof(float));
    b.samples = allocate(size, 1);
    bool is_read = true;
    for (b.first = 0; b.first < min_u32(channels, 4); b.first += b.channels) {
        for (b.y = 0; b.y < (uint32_t)picture->height && is_read; b.y += b.height) {
            for (b.x = 0; b.x < (uint32_t)picture->width && is_read; b.x += b.width) {
                is_read =
                    (is_tiled ? TIFFReadTile(file, b.samples, b.x, b.y, 0, (uint16_t)b.first)
                              : TIFFReadScanline(file, b.samples, b.y, (uint16_t)b.first)) > 0;
                store_block(&b, picture);
            }
        }
    }
    free(b.samples);
    for (float *p = picture->floats; p < picture->floats + 4 * count; p += 4) {
        p[3] = channels == 2 ? p[1] : channels >= 4 ? p[3] : 1;
        if (channels < 3)
            p[1] = p[2] = p[0];
    }
    if (!has_floats)
        narrow_to_bytes(picture);
    return is_read;
}

/* Orientations 1 to 4 start at the top left, top right, bottom right and bottom left. 5 to 8 start
 * there too, but store columns. */
static void *turn_upright(void *pixels, size_t pixel_bytes, uint32_t orientation,
                          decoded_image *picture)
{
    if (!pixels || orientation < 2 || orientation > 8)
        return pixels;
    bool has_columns = orientation > 4;
    uint32_t corner = (orientation - 1) % 4;
    size_t stored_width = (size_t)picture->width;
    size_t width = has_columns ? (size_t)picture->height : stored_width;
    size_t height = has_columns ? stored_width : (size_t)picture->height;
    char *turned = allocate(width * height, pixel_bytes);
    for (size_t i = 0; i < width * height; i++) {
        size_t x = corner == 1 || corner == 2 ? width - 1 - i % width : i % width;
        size_t y = corner >= 2 ? height - 1 - i / width : i / width;
        size_t from = has_columns ? x * stored_width + y : y * stored_width + x;
        memcpy(turned + i * pixel_bytes, (char *)pixels + from * pixel_bytes, pixel_bytes);
    }
    free(pixels);
    picture->width = (int)width;
    picture->height = (int)height;
    return turned;
}

static bool read_pixels(TIFF *file, const source *s, decoded_image *picture, problem *why)
{
    bool has_floats = field_of(file, TIFFTAG_SAMPLEFORMAT) == SAMPLEFORMAT_IEEEFP;
    uint32_t bits = field_of(file, TIFFTAG_BITSPERSAMPLE);
    uint32_t colors = field_of(file, TIFFTAG_PHOTOMETRIC);
    uint32_t channels = field_of(file, TIFFTAG_SAMPLESPERPIXEL);
    bool is_by_sample = has_floats || channels == 2;
    bool is_known = has_floats ? bits == 16 || bits == 32
                    : channels == 2
                        ? (bits == 8 || bits == 16) && colors == PHOTOMETRIC_MINISBLACK
                        : bits <= 16 && !(colors == PHOTOMETRIC_SEPARATED && channels > 4);
    if (!is_known)
        return FAIL(why, "is a kind of TIFF that afsm does not read: convert it to PNG or OpenEXR");
    return (is_by_sample ? read_samples(file, has_floats, picture)
                         : read_integers(file, picture)) ||
           FAIL(why, "cannot be read as a picture (%s)",
                s->message[0] ? s->message : "damaged TIFF");
}

bool decode_tiff(bytes contents, decoded_image *picture, problem *why)
{
    source s = {.contents = contents};
    TIFFSetWarningHandler(NULL);
    TIFFSetErrorHandler(NULL);
    TIFFSetErrorHandlerExt(keep_error);
    TIFF *file = TIFFClientOpen("TIFF", "rm", &s, read_source, read_source, seek_source,
                                close_source, size_of_source, NULL, NULL);
    if (!file)
        return FAIL(why, "cannot be read as a picture (%s)", s.message);
    uint32_t width = 0;
    uint32_t height = 0;
    TIFFGetField(file, TIFFTAG_IMAGEWIDTH, &width);
    TIFFGetField(file, TIFFTAG_IMAGELENGTH, &height);
    bool is_read =
        set_image_size(picture, width, height, why) && read_pixels(file, &s, picture, why);
    if (is_read) {
        uint32_t orientation = field_of(file, TIFFTAG_ORIENTATION);
        picture->bytes = turn_upright(picture->bytes, 4, orientation, picture);
        picture->floats = turn_upright(picture->floats, 4 * sizeof(float), orientation, picture);
    }
    TIFFClose(file);
    return is_read;
}
