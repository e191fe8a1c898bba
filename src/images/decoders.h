/* One decoder for each picture format. Their rows run from the top. After a failure the caller
 * still frees the pixels. */
#ifndef AFSM_IMAGES_DECODERS_H
#define AFSM_IMAGES_DECODERS_H

#include "images/image.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Either `bytes` has sRGB and alpha, or `floats` has linear light and alpha: 4 numbers a pixel. */
typedef struct decoded_image {
    int width, height;
    uint8_t *bytes;
    float *floats;
    char doubt[IMAGE_DOUBT_BYTES]; /* empty, or a choice that the file left open */
} decoded_image;

/* Tells the format by the content. */
bool decode_any(bytes contents, decoded_image *picture, problem *why);

/* Sets the size, unless it is empty or too large. Decoders call this before they allocate. */
bool set_image_size(decoded_image *picture, double width, double height, problem *why);

bool decode_hdr(bytes contents, decoded_image *picture, problem *why);
bool decode_exr(bytes contents, decoded_image *picture, problem *why);
bool decode_tiff(bytes contents, decoded_image *picture, problem *why);
bool decode_dds(bytes contents, decoded_image *picture, problem *why);

/* Converts a pixel from CIE XYZ to linear sRGB. */
void rgb_from_xyz(float *pixel);

#ifdef __cplusplus
}
#endif

#endif
