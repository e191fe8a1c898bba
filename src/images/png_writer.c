/* PNG pictures of plain numbers, through libpng, since stb_image_write has only 8 bits. */
#include "base/portable.h"
#include "images/image.h"

#include <png.h>
#include <stdlib.h>

static void fill_row(const value_picture *picture, png_encoding encoding, size_t y, size_t stored,
                     uint8_t *row)
{
    double most = encoding.is_deep ? UINT16_MAX : UINT8_MAX;
    for (size_t i = 0; i < (size_t)picture->width * stored; i++) {
        size_t channel = i % stored;
        /* What is added to fill RGBA is black, and opaque. */
        double share = channel == 3;
        if (channel < picture->channels)
            share = (picture->values[(y * (size_t)picture->width + i / stored) * picture->channels +
                                     channel] -
                     encoding.black) /
                    (encoding.white - encoding.black);
        unsigned code = (unsigned)lround(most * fmin(fmax(share, 0), 1));
        if (encoding.is_deep)
            *row++ = (uint8_t)(code >> 8);
        *row++ = (uint8_t)code;
    }
}

static bool encode(png_structp png, png_infop info, const value_picture *picture,
                   png_encoding encoding, uint8_t *row)
{
    if (setjmp(png_jmpbuf(png)))
        return false;
    size_t stored = encoding.is_rgba ? 4 : picture->channels;
    png_set_IHDR(png, info, (png_uint_32)picture->width, (png_uint_32)picture->height,
                 encoding.is_deep ? 16 : 8,
                 stored == 1   ? PNG_COLOR_TYPE_GRAY
                 : stored == 3 ? PNG_COLOR_TYPE_RGB
                               : PNG_COLOR_TYPE_RGB_ALPHA,
                 PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_write_info(png, info);
    for (size_t y = 0; y < (size_t)picture->height; y++) {
        fill_row(picture, encoding, y, stored, row);
        png_write_row(png, row);
    }
    png_write_end(png, NULL);
    return true;
}

static void give_up(png_structp png, png_const_charp message)
{
    problem_set(png_get_error_ptr(png), false, "cannot write the PNG picture: %s", message);
    png_longjmp(png, 1);
}

bool png_write_values(FILE *file, const value_picture *picture, png_encoding encoding, problem *why)
{
    png_structp png = or_exit(png_create_write_struct(PNG_LIBPNG_VER_STRING, why, give_up, NULL));
    png_infop info = or_exit(png_create_info_struct(png));
    uint8_t *row = allocate((size_t)picture->width, 4 * sizeof(uint16_t));
    png_init_io(png, file);
    bool is_written = encode(png, info, picture, encoding, row);
    png_destroy_write_struct(&png, &info);
    free(row);
    return is_written;
}
