/* Each picture format, against pixels that are known. */
#include "harness.h"

#include <tiffio.h>
#include <webp/encode.h>

#define WIDTH 9
#define HEIGHT 8
enum {
    PIXELS = WIDTH * HEIGHT
};

/* Neighbours repeat, so that run-length codings have runs. Alpha is never 0, since some formats
 * keep no colour there. */
static void paint(uint8_t (*pixels)[4])
{
    for (int i = 0; i < PIXELS; i++)
        memcpy(pixels[i],
               (const uint8_t[4]){(uint8_t)(130 + i / 3), (uint8_t)(i / 3 * 7), 200,
                                  i / 3 % 2 ? 255 : 130},
               4);
}

static void expect_pixels(const char *name, uint8_t (*wanted)[4], int tolerance)
{
    image picture = picture_of(name);
    ck_assert(picture.width == WIDTH && picture.height == HEIGHT);
    for (int i = 0; i < 4 * PIXELS; i++)
        ck_assert_msg(abs(picture.pixels[i] - wanted[i / 4][i % 4]) <= tolerance,
                      "byte %d is %d, not %d", i, picture.pixels[i], wanted[i / 4][i % 4]);
}

/* The pixel that a file stores at a place in one of its scanlines. */
static int stored_at(int line, int place, bool has_columns, bool from_right, bool from_bottom)
{
    int x = has_columns ? line : place;
    int y = has_columns ? place : line;
    return (from_bottom ? HEIGHT - 1 - y : y) * WIDTH + (from_right ? WIDTH - 1 - x : x);
}

static void put_hdr_scanline(FILE *file, uint8_t (*line)[4], int length, int coding)
{
    if (coding == 2)
        (void)fwrite((const uint8_t[]){2, 2, 0, (uint8_t)length}, 1, 4, file);
    for (int plane = 0; plane < (coding == 2 ? 4 : 1); plane++) {
        for (int i = 0, run = 1; i < length; i += run) {
            for (run = 1; coding && i + run < length && memcmp(line[i], line[i + run], 4) == 0;)
                run++;
            if (coding == 2)
                (void)fwrite((const uint8_t[]){(uint8_t)(run > 1 ? 128 + run : 1), line[i][plane]},
                             1, 2, file);
            else
                (void)fwrite(line[i], 1, 4, file);
            if (coding == 1 && run > 1)
                (void)fwrite((const uint8_t[]){1, 1, 1, (uint8_t)(run - 1)}, 1, 4, file);
        }
    }
}

LOOP_TEST(radiance_pictures_in_each_orientation_and_coding, 8 * 3)
{
    bool has_columns = _i & 1;
    bool from_right = _i & 2;
    bool from_bottom = _i & 4;
    uint8_t pixels[PIXELS][4];
    paint(pixels);
    put_text("a.png", "");
    char axes[2][8];
    (void)snprintf(axes[0], sizeof axes[0], "%cY %d", from_bottom ? '+' : '-', HEIGHT);
    (void)snprintf(axes[1], sizeof axes[1], "%cX %d", from_right ? '-' : '+', WIDTH);
    FILE *file = fopen("a.png", "wb");
    ck_assert_ptr_nonnull(file);
    (void)fprintf(file, "#?RGBE\n# a comment\n\n%s %s\n", axes[has_columns], axes[!has_columns]);
    int length = has_columns ? HEIGHT : WIDTH;
    for (int y = 0; y < PIXELS / length; y++) {
        uint8_t line[WIDTH][4];
        for (int x = 0; x < length; x++) {
            memcpy(line[x], pixels[stored_at(y, x, has_columns, from_right, from_bottom)], 3);
            line[x][3] = 129;
        }
        put_hdr_scanline(file, line, length, _i / 8);
    }
    ck_assert_int_eq(fclose(file), 0);
    linear_image picture;
    problem why;
    ck_assert_msg(linear_image_read("a.png", &picture, &why), "%s", why.text);
    ck_assert(picture.width == WIDTH && picture.height == HEIGHT);
    for (int i = 0; i < PIXELS; i++)
        for (int k = 0; k < 3; k++)
            ck_assert_float_eq(picture.pixels[3 * i + k], (float)pixels[i][k] / 128);
    free(picture.pixels);
}

/* The white of sRGB is (0.9505, 1, 1.089) in XYZ. */
TEST(a_radiance_picture_in_xyz_becomes_rgb)
{
    put_text("a.hdr", "#?RADIANCE\nFORMAT=32-bit_rle_xyze\n\n-Y 1 +X 1\n\x7a\x80\x8b\x81");
    linear_image picture;
    problem why;
    ck_assert(linear_image_read("a.hdr", &picture, &why));
    for (int k = 0; k < 3; k++)
        ck_assert_float_eq_tol(picture.pixels[k], 1, 0.02F);
    free(picture.pixels);
}

/* Eight orientations, of 8-bit RGBA, 16-bit grey with alpha, and floats. */
LOOP_TEST(tiff_pictures_in_each_orientation_and_depth, 8 * 3)
{
    int corner = _i % 4;
    bool has_columns = _i % 8 >= 4;
    int bits = 8 << _i / 8;
    int channels = bits == 16 ? 2 : 4;
    int length = has_columns ? HEIGHT : WIDTH;
    uint8_t pixels[PIXELS][4];
    paint(pixels);
    for (int i = 0; i < PIXELS && channels == 2; i++)
        pixels[i][1] = pixels[i][2] = pixels[i][0];
    put_text("a.jpg", "");
    TIFF *file = TIFFOpen("a.jpg", _i % 2 ? "wb" : "wl");
    ck_assert_ptr_nonnull(file);
    const int tags[][2] = {
        {TIFFTAG_IMAGEWIDTH, length},
        {TIFFTAG_IMAGELENGTH, PIXELS / length},
        {TIFFTAG_BITSPERSAMPLE, bits},
        {TIFFTAG_SAMPLESPERPIXEL, channels},
        {TIFFTAG_SAMPLEFORMAT, bits == 32 ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT},
        {TIFFTAG_PHOTOMETRIC, channels == 2 ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB},
        {TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG},
        {TIFFTAG_COMPRESSION, COMPRESSION_LZW},
        {TIFFTAG_ORIENTATION, 1 + _i % 8}};
    for (size_t i = 0; i < COUNT_OF(tags); i++)
        TIFFSetField(file, (uint32_t)tags[i][0], tags[i][1]);
    TIFFSetField(file, TIFFTAG_EXTRASAMPLES, 1, (const uint16_t[]){EXTRASAMPLE_UNASSALPHA});
    for (int y = 0; y < PIXELS / length; y++) {
        union {
            uint8_t bytes[4 * WIDTH];
            uint16_t words[4 * WIDTH];
            float floats[4 * WIDTH];
        } line;
        for (int i = 0; i < channels * length; i++) {
            bool is_alpha = i % channels == channels - 1;
            uint8_t value =
                pixels[stored_at(y, i / channels, has_columns, corner == 1 || corner == 2,
                                 corner >= 2)][is_alpha ? 3 : i % channels];
            if (bits == 8)
                line.bytes[i] = value;
            else if (bits == 16)
                line.words[i] = (uint16_t)(257 * value);
            else
                line.floats[i] = is_alpha ? (float)value / 255 : srgb_decode(value / 255.0);
        }
        ck_assert_int_eq(TIFFWriteScanline(file, &line, (uint32_t)y, 0), 1);
    }
    TIFFClose(file);
    expect_pixels("a.jpg", pixels, 1);
}

TEST(a_webp_picture)
{
    uint8_t pixels[PIXELS][4];
    paint(pixels);
    uint8_t *encoded = NULL;
    size_t size = WebPEncodeLosslessRGBA(pixels[0], WIDTH, HEIGHT, 4 * WIDTH, &encoded);
    put_bytes("a.tga", encoded, size);
    WebPFree(encoded);
    expect_pixels("a.tga", pixels, 0);
}

static void put_dds(const char *code, uint32_t format, const void *data, size_t size)
{
    uint32_t file[37 + PIXELS] = {0x20534444,       124,          [3] = HEIGHT, WIDTH,  [19] = 32,
                                  *code ? 4 : 0x41, [22] = 32,    0xff,         0xff00, 0xff0000,
                                  0xff000000,       [32] = format};
    memcpy(&file[21], code, strlen(code));
    size_t words = format ? 37 : 32;
    memcpy(file + words, data, size);
    put_bytes("a.dds", file, 4 * words + size);
}

TEST(dds_pictures_of_pixels_and_of_blocks)
{
    uint8_t pixels[PIXELS][4];
    paint(pixels);
    put_dds("", 0, pixels, sizeof pixels);
    expect_pixels("a.dds", pixels, 0);
    put_dds("DX10", 29, pixels, sizeof pixels);
    expect_pixels("a.dds", pixels, 0);

    /* In BC1, index 0 is the first colour, here blue, and 3 is a hole if that colour is the lower.
     */
    uint8_t blocks[6][8];
    for (int i = 0; i < 6; i++)
        memcpy(blocks[i], (const uint8_t[8]){0x1f, 0, 0xff, 0xff, 0x0c, 0x0c, 0x0c, 0x0c}, 8);
    for (int i = 0; i < PIXELS; i++)
        memcpy(pixels[i], i % WIDTH % 4 == 1 ? "\0\0\0\0" : "\0\0\xff\xff", 4);
    put_dds("DXT1", 0, blocks, sizeof blocks);
    expect_pixels("a.dds", pixels, 0);

    /* In BC4, index 0 is the first value. */
    for (int i = 0; i < 6; i++)
        memcpy(blocks[i], (const uint8_t[8]){(uint8_t)(40 * i), 7}, 8);
    for (int i = 0; i < PIXELS; i++) {
        memset(pixels[i], 40 * (i / WIDTH / 4 * 3 + i % WIDTH / 4), 3);
        pixels[i][3] = 255;
    }
    put_dds("DX10", 80, blocks, sizeof blocks);
    expect_pixels("a.dds", pixels, 0);
    put_dds("DX10", 98, pixels, sizeof pixels);
    problem why;
    ck_assert(!image_read("a.dds", &(image){0}, &why) && strstr(why.text, "BC7"));
}

LOOP_TEST(a_tga_picture_has_alpha_only_if_its_header_says_so, 2)
{
    uint8_t pixels[PIXELS][4];
    paint(pixels);
    uint8_t file[18 + 4 * PIXELS] = {
        [2] = 2, [12] = WIDTH, [14] = HEIGHT, [16] = 32, _i ? 0x28 : 0x20};
    for (size_t i = 0; i < (size_t)PIXELS; i++) {
        memcpy(file + 18 + 4 * i,
               (const uint8_t[4]){pixels[i][2], pixels[i][1], pixels[i][0], pixels[i][3]}, 4);
        pixels[i][3] = _i ? pixels[i][3] : 255;
    }
    put_bytes("a.bin", file, sizeof file);
    image picture;
    image_facts facts;
    problem why;
    ck_assert(image_decode((bytes){(char *)file, sizeof file}, &picture, &facts, &why));
    ck_assert_mem_eq(picture.pixels, pixels, sizeof pixels);
    ck_assert_int_eq(facts.doubt[0] != '\0', !_i);
    free(picture.pixels);
}

/* exrmaketiled and exrmultipart made the first three from exr-line-order/sky.exr, in other
 * compressions. The last has that sky as luminance and chroma. */
LOOP_TEST(an_exr_sky_may_be_tiled_in_parts_or_subsampled, 4)
{
    static const char *const names[] = {"tiled-b44", "mipmaps-piz", "parts", "chroma"};
    RUN("cd " TEST_FOLDER
        "/materials/exr-kinds && afsm query wall.obj --points p.csv --light sky:%s.exr | xargs",
        names[_i]);
    ck_assert_str_eq(text_of("out"), "0 1\n");
}
