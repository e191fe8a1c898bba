/** @file
 * Shadows for a renderer's whole frame, from its depth buffer.
 *
 * @defgroup views Depth buffers
 * One call takes a depth buffer and some lights, and gives the visible fraction of each light at
 * each pixel. The contract of `afsm.h` applies.
 *
 * # No bias
 * A depth buffer does not put a pixel on its triangle: depths are rounded, and the rasterizer has
 * snapped the vertices. So afsm moves each pixel back. It takes the interval of the ray through the
 * pixel's centre that those errors allow, and in it finds the triangle nearest to the eye. The
 * interval reaches one step of the depth format to either side, plus half a pixel's width, plus a
 * sixteenth of the change in depth from one pixel to the next.
 *
 * A pixel with no triangle in its interval, as on a surface that casts no shadows, is moved towards
 * the eye by the error that it may have. Its position is the same on every device.
 *
 * A pixel at the far plane is background, and gets 0 for every light.
 *
 * # On a GPU
 * Each image may be in host memory, in pitched device memory, or in a CUDA array. With none on the
 * host the call does not wait, and can be captured into a graph: see `afsm_cuda.h`. Up to 16 lights
 * share each kernel launch. A light's cost follows the rectangle of pixels that its range and cone
 * may cover, so give spot lights both.
 */
#ifndef AFSM_VIEW_H
#define AFSM_VIEW_H

#include "afsm.h"

#ifdef __cplusplus
extern "C" {
#endif

/** @addtogroup views
 * @{ */

/** The largest width or height of a view, in pixels. */
#define AFSM_MAX_VIEW_SIDE 16384U

/** The type of one channel of a pixel. In a UNORM format, the largest integer stands for 1. */
typedef enum afsm_pixel_format {
    AFSM_PIXEL_FLOAT32 = 0, /**< A 32-bit float, for depths, normals and fractions. */
    AFSM_PIXEL_FLOAT16 = 1, /**< A 16-bit float, for normals. */
    AFSM_PIXEL_UNORM8 = 2,  /**< An 8-bit integer, for fractions. */
    AFSM_PIXEL_UNORM16 = 3, /**< A 16-bit integer, for depths and fractions. */
    /** A depth in bits 0-23 of 32, as in Direct3D's and Vulkan's D24. */
    AFSM_PIXEL_UNORM24_LOW = 4,
    /** A depth in bits 8-31 of 32, as in OpenGL's `UNSIGNED_INT_24_8` and `UNSIGNED_INT`. */
    AFSM_PIXEL_UNORM24_HIGH = 5
} afsm_pixel_format;

/** An input image of the view's size, in memory or in a CUDA array. */
typedef struct afsm_image {
    const void *data; /**< The first pixel, or NULL if there is a `surface` or no image. */
    /** The bytes from one row to the next, and from one pixel to the next; 0 means packed. */
    size_t row_stride, pixel_stride;
    /** In place of `data`, the strides and `memory`: a `cudaSurfaceObject_t`. Its array has no
     * layers, and is at least as large as the view. Each texel starts with the pixel's values. */
    uint64_t surface;
    afsm_pixel_format format; /**< The type of each channel. */
    afsm_memory memory;       /**< Where `data` is. */
} afsm_image;

/** The output of a view, laid out as a 2D array texture of the view's size. Light `i` is channel
 * `i % channels` of layer `i / channels`, and spare channels get 0. Bytes between rows and between
 * layers are left alone. */
typedef struct afsm_layers {
    void *data; /**< The first pixel of the first layer, or NULL if there is a `surface`. */
    /** The bytes from one row to the next, and from one layer to the next; 0 means packed. */
    size_t row_stride, layer_stride;
    /** In place of `data`, the strides and `memory`: a `cudaSurfaceObject_t`, on an array of this
     * format and these channels. The array needs no layers if one layer holds all the lights. */
    uint64_t surface;
    /** AFSM_PIXEL_FLOAT32, AFSM_PIXEL_UNORM16 or AFSM_PIXEL_UNORM8. */
    afsm_pixel_format format;
    afsm_memory memory; /**< Where `data` is. */
    uint32_t channels;  /**< The lights in each layer: 1, 2 or 4; 0 means 1. */
    uint32_t reserved;  /**< Must be 0. */
} afsm_layers;

/** The conventions with which a depth buffer was drawn, for afsm_view_desc.flags. With no flag, the
 * conventions of clip space and of the images are OpenGL's. */
typedef enum afsm_view_flag {
    /** Clip space has z from 0 to w, as in Direct3D, in Vulkan, and in OpenGL with
     * `GL_ZERO_TO_ONE`. Otherwise z runs from -w to w. */
    AFSM_VIEW_ZERO_TO_ONE = 1,
    /** Depth is reversed: it is 1 at the near plane, and 0 at the far plane. */
    AFSM_VIEW_REVERSED = 2,
    /** The images' first row is at y = 1 in clip space, as in Direct3D. Otherwise it is at y = -1,
     * as in OpenGL and Vulkan. */
    AFSM_VIEW_TOP_DOWN = 4,
    /** The matrices have their translation in elements 12 to 14, as GLM and DirectXMath store them.
     * Otherwise they go row by row, with the translation in the last column. */
    AFSM_VIEW_COLUMN_MAJOR = 8
} afsm_view_flag;

/** The depth buffer, lights and outputs of afsm_query_view(). */
typedef struct afsm_view_desc {
    size_t struct_size;     /**< Set by afsm_view_desc_default(). */
    uint32_t width, height; /**< The size of every image in pixels, up to AFSM_MAX_VIEW_SIDE. */
    /** The 4x4 matrices from the world to view space, and from there to clip space, with which the
     * depth buffer was drawn, including any jitter. The projection may be orthographic, off-centre,
     * or without a far plane. */
    double view[16], projection[16];
    uint32_t flags; /**< Any values of afsm_view_flag, ORed together. */

    /** For float depths that were copied from a buffer of 16 or 24 bits, that number of bits.
     * Otherwise 0. */
    uint32_t depth_bits;
    /** The depth buffer, with values from 0 to 1, as 32-bit floats or integers of 16 or 24 bits. */
    afsm_image depth;
    /** Optional: each pixel's normal in world space, as three floats of 32 or 16 bits. A zero
     * normal skips its pixel. Without this image, each pixel takes its triangle's normal, on the
     * eye's side. */
    afsm_image normals;

    /** The lights, of the scene's context. Each has its own range, cone and caster mask. */
    afsm_light *const *lights;
    size_t light_count; /**< The number of lights. It may be 0 if only points are wanted. */
    /** Output: the visible share of each light at each pixel. It is needed if there are lights. */
    afsm_layers fractions;

    /** Optional outputs, with a row for each pixel. `points` gets the position to which the pixel
     * was moved, as 3 doubles. `point_normals` gets its normal, as 3 floats, which are 0 for the
     * background. Pass both to afsm_query() for other results, such as masks or colours. */
    afsm_output points, point_normals;

    /** Limits the distance of casters from a pixel, as afsm_query_desc.max_distance does. */
    double max_distance;
} afsm_view_desc;
AFSM_DEFINE_DEFAULT(afsm_view_desc)

/** Finds how much of each light each pixel of a depth buffer sees.
 * @param scene The casters. It is committed first if it has changed.
 * @param desc The depth buffer, its matrices, the lights and the outputs.
 * @return AFSM_OK; AFSM_ERROR_ARGUMENT for a wrong format, a depth outside 0 to 1, matrices that
 * have no inverse or contradict `flags`, or if no output is set; AFSM_ERROR_LIMIT past
 * AFSM_MAX_VIEW_SIDE; AFSM_ERROR_UNSUPPORTED for a surface in a CPU context; or a failure of
 * afsm_scene_commit(). */
AFSM_API afsm_status afsm_query_view(afsm_scene *scene, const afsm_view_desc *desc);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
