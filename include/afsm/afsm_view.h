/* A renderer's whole frame in one call: a depth buffer and some lights go in, and the visible
 * fraction of each light at each pixel comes out. The rules are those of afsm.h.
 *
 * NO BIAS
 *   A depth buffer does not put a pixel on its triangle: depths are rounded, and the rasterizer has
 *   snapped the vertices. So afsm moves each pixel back. It takes the stretch of the ray through
 *   the pixel's centre that those errors allow, and there finds the triangle nearest to the eye.
 *   The stretch reaches one step of the depth format to either side, plus half a pixel's width,
 *   plus a sixteenth of the change in depth from one pixel to the next.
 *
 *   A pixel with no triangle on its stretch, as on a surface that casts no shadows, is moved
 *   towards the eye by the error that it may have. Its place is the same on every device.
 *
 *   A pixel at the far plane is background, and gets 0 for every light.
 *
 * ON A GPU
 *   Each image may be in host memory, in pitched device memory, or in a CUDA array. With none on
 *   the host the call does not wait, and can be captured into a graph: see afsm_cuda.h. Up to 16
 *   lights share each kernel launch. A light costs by the rectangle of pixels that its range and
 *   cone may cover, so give spot lights both.
 */
#ifndef AFSM_VIEW_H
#define AFSM_VIEW_H

#include "afsm.h"

#ifdef __cplusplus
extern "C" {
#endif

#define AFSM_MAX_VIEW_SIDE 16384U

typedef enum afsm_pixel_format {
    AFSM_PIXEL_FLOAT32 = 0,
    AFSM_PIXEL_FLOAT16 = 1,
    AFSM_PIXEL_UNORM8 = 2,
    AFSM_PIXEL_UNORM16 = 3,
    AFSM_PIXEL_UNORM24_LOW = 4, /* bits 0-23 of 32, as in Direct3D's and Vulkan's D24 */
    AFSM_PIXEL_UNORM24_HIGH = 5 /* bits 8-31, as in OpenGL's UNSIGNED_INT_24_8 and UNSIGNED_INT */
} afsm_pixel_format;

/* An input image. Strides are in bytes, and 0 means packed. */
typedef struct afsm_image {
    const void *data;
    size_t row_stride, pixel_stride;
    /* In place of those three and `memory`: a cudaSurfaceObject_t, on an array without layers that
     * is at least as large as the view. Its texels start with the pixel's values. */
    uint64_t surface;
    afsm_pixel_format format;
    afsm_memory memory;
} afsm_image;

/* The results, as a 2D array texture has them. Light i is channel i % channels of layer
 * i / channels, and spare channels get 0. Strides are in bytes, and 0 means packed. Bytes between
 * rows and layers are left alone. */
typedef struct afsm_layers {
    void *data;
    size_t row_stride, layer_stride;
    /* In place of those three and `memory`: a cudaSurfaceObject_t, on an array of this format and
     * these channels. It needs no layers if one holds all lights. */
    uint64_t surface;
    afsm_pixel_format format; /* FLOAT32, UNORM16 or UNORM8 */
    afsm_memory memory;
    uint32_t channels; /* 1, 2 or 4; 0 means 1 */
    uint32_t reserved; /* 0 */
} afsm_layers;

/* With none of these, the conventions are OpenGL's own. */
typedef enum afsm_view_flag {
    /* Clip space has z from 0 to w, as in Direct3D, in Vulkan, and in OpenGL with GL_ZERO_TO_ONE.
     * Otherwise it runs from -w to w. */
    AFSM_VIEW_ZERO_TO_ONE = 1,
    /* The near plane has a depth of 1, and the far plane of 0. */
    AFSM_VIEW_REVERSED = 2,
    /* The images' first row is at y = 1 in clip space, as in Direct3D. Otherwise it is at y = -1,
     * as in OpenGL and Vulkan. */
    AFSM_VIEW_TOP_DOWN = 4,
    /* The matrices have their translation in elements 12 to 14, as GLM and DirectXMath store them.
     * Otherwise they go row by row, with the translation in the last column. */
    AFSM_VIEW_COLUMN_MAJOR = 8
} afsm_view_flag;

typedef struct afsm_view_desc {
    size_t struct_size;
    uint32_t width, height;
    /* From the world to view space, and from there to clip space, as the depth buffer was drawn:
     * with any jitter. The projection may be orthographic, off-centre, or without a far plane. */
    double view[16], projection[16];
    uint32_t flags; /* afsm_view_flag */

    /* For FLOAT32 depths that were copied from a buffer of 16 or 24 bits: that number. Otherwise 0.
     */
    uint32_t depth_bits;
    afsm_image depth; /* FLOAT32, UNORM16 or either UNORM24; from 0 to 1 */
    /* Optional: three FLOAT32 or FLOAT16 a pixel, along the world's axes. A zero normal skips its
     * pixel. Without them, each pixel takes its triangle's normal, on the eye's side. */
    afsm_image normals;

    afsm_light *const *lights; /* each with its own range, cone and caster mask */
    size_t light_count;
    afsm_layers fractions; /* needed if there are lights */

    /* Optional, with a row for each pixel: where it was put, as 3 doubles, and its normal, as 3
     * floats, which are 0 for the background. They suit afsm_query, for masks or colours. */
    afsm_output points, point_normals;

    double max_distance; /* as in afsm_query_desc */
} afsm_view_desc;
AFSM_DEFINE_DEFAULT(afsm_view_desc)

/* Finds how much of each light each pixel sees. The scene and the lights share a context. */
AFSM_API afsm_status afsm_query_view(afsm_scene *scene, const afsm_view_desc *desc);

#ifdef __cplusplus
}
#endif

#endif
