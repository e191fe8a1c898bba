/* CUDA arrays and surface objects, in two dimensions and with or without layers. An access must be
 * of one whole texel, within the array, and of the array's own kind. */
#include "runtime.h"

#include <stdlib.h>

struct cudaArray {
    struct cudaChannelFormatDesc format;
    struct cudaExtent extent;
    unsigned flags;
    int device;
    size_t texel_bytes;
    uint8_t *texels; /* NULL once freed */
};

/* A surface object is its place here, plus 1. A destroyed one is NULL. */
static cudaArray_t *surfaces;
static size_t surface_count;

static cudaArray_t array_of(cudaSurfaceObject_t surface)
{
    return surface - 1 < surface_count ? surfaces[surface - 1] : NULL;
}

static size_t array_bytes(const struct cudaArray *a)
{
    return a->texel_bytes * a->extent.width * a->extent.height *
           (a->extent.depth ? a->extent.depth : 1);
}

static cudaError_t make_array(cudaArray_t *array, const struct cudaChannelFormatDesc *format,
                              struct cudaExtent extent, unsigned flags)
{
    if (spoil_captures())
        return cudaErrorStreamCaptureUnsupported;
    if (!extent.height || !extent.depth != !(flags & cudaArrayLayered))
        fault("only arrays of two dimensions are known");
    cudaArray_t a = *array = allocate(1, sizeof **array);
    *a = (struct cudaArray){*format,
                            extent,
                            flags,
                            current_device,
                            (size_t)(format->x + format->y + format->z + format->w) / 8,
                            NULL};
    a->texels = reallocate(NULL, array_bytes(a), 1);
    poison(a->texels, array_bytes(a));
    sim.allocations++;
    return cudaSuccess;
}

cudaError_t cudaMalloc3DArray(cudaArray_t *array, const struct cudaChannelFormatDesc *desc,
                              struct cudaExtent extent, unsigned flags)
{
    CALL(make_array(array, desc, extent, flags));
}

cudaError_t cudaFreeArray(cudaArray_t array)
{
    CALL((finish_all_streams(), free(array->texels), array->texels = NULL, cudaSuccess));
}

cudaError_t cudaArrayGetInfo(struct cudaChannelFormatDesc *desc, struct cudaExtent *extent,
                             unsigned *flags, cudaArray_t array)
{
    CALL((*desc = array->format, *extent = array->extent, *flags = array->flags, cudaSuccess));
}

/* Of a whole array, to or from packed host memory. */
static cudaError_t copy_with_array(const struct cudaMemcpy3DParms *p)
{
    cudaArray_t a = p->srcArray ? p->srcArray : p->dstArray;
    const struct cudaPitchedPtr *host = p->srcArray ? &p->dstPtr : &p->srcPtr;
    if (!a || host->pitch != a->texel_bytes * a->extent.width ||
        host->pitch * p->extent.height * p->extent.depth != array_bytes(a))
        fault("only whole arrays are copied, to or from packed host memory");
    finish_stream(NULL);
    memcpy(p->srcArray ? host->ptr : a->texels, p->srcArray ? a->texels : host->ptr,
           array_bytes(a));
    return cudaSuccess;
}

cudaError_t cudaMemcpy3D(const struct cudaMemcpy3DParms *p)
{
    CALL(copy_with_array(p));
}

static cudaError_t make_surface(cudaSurfaceObject_t *surface, const struct cudaResourceDesc *desc)
{
    if (desc->resType != cudaResourceTypeArray ||
        !(desc->res.array.array->flags & cudaArraySurfaceLoadStore))
        return cudaErrorInvalidValue;
    surfaces = grow_array(surfaces, surface_count, sizeof(cudaArray_t));
    surfaces[surface_count++] = desc->res.array.array;
    *surface = surface_count;
    return cudaSuccess;
}

cudaError_t cudaCreateSurfaceObject(cudaSurfaceObject_t *pSurfObject,
                                    const struct cudaResourceDesc *pResDesc)
{
    CALL(make_surface(pSurfObject, pResDesc));
}

cudaError_t cudaDestroySurfaceObject(cudaSurfaceObject_t surfObject)
{
    CALL(array_of(surfObject) ? (surfaces[surfObject - 1] = NULL, cudaSuccess)
                              : cudaErrorInvalidValue);
}

cudaError_t cudaGetSurfaceObjectResourceDesc(struct cudaResourceDesc *pResDesc,
                                             cudaSurfaceObject_t surfObject)
{
    pResDesc->resType = cudaResourceTypeArray;
    CALL((pResDesc->res.array.array = array_of(surfObject)) ? cudaSuccess : cudaErrorInvalidValue);
}

/* The operand `handle` is followed by x in bytes and y, with the layer before them if there is one.
 */
static uint8_t *find_texel(const warp *w, const instruction *in, size_t handle, uint32_t lane)
{
    const struct cudaArray *a = array_of(OPERAND(handle)[lane]);
    bool is_layered = in->mode == 1;
    if (!a || !a->texels || a->device != w->launch->device)
        kernel_fault(w, in, "there is no such surface on this device");
    if (is_layered != (a->extent.depth > 0) ||
        (size_t)in->type.bits / 8 * in->vector != a->texel_bytes)
        kernel_fault(w, in, "the access does not suit the surface's array");
    size_t layer = is_layered ? (uint32_t)OPERAND(handle + 1)[lane] : 0;
    size_t x = (uint32_t)OPERAND(handle + 1 + is_layered)[lane];
    size_t y = (uint32_t)OPERAND(handle + 2 + is_layered)[lane];
    if (x % a->texel_bytes || x / a->texel_bytes >= a->extent.width || y >= a->extent.height ||
        (is_layered && layer >= a->extent.depth))
        kernel_fault(w, in, "byte %zu of row %zu is no texel of the surface", x, y);
    return a->texels + (layer * a->extent.height + y) * a->extent.width * a->texel_bytes + x;
}

static void load_texel(warp *w, const instruction *in, uint32_t lanes)
{
    size_t size = in->type.bits / 8U;
    EACH_LANE (lane, lanes) {
        const uint8_t *texel = find_texel(w, in, in->vector, lane);
        for (size_t i = 0; i < in->vector; i++) {
            OPERAND(i)[lane] = 0;
            memcpy(&OPERAND(i)[lane], texel + i * size, size);
        }
    }
}

static void store_texel(warp *w, const instruction *in, uint32_t lanes)
{
    size_t size = in->type.bits / 8U;
    EACH_LANE (lane, lanes) {
        uint8_t *texel = find_texel(w, in, 0, lane);
        for (size_t i = 0; i < in->vector; i++)
            memcpy(texel + i * size, &OPERAND(1 + in->coordinates + i)[lane], size);
    }
    w->counts.global_writes++;
}

/* An access outside the array is a fault here, whichever boundary mode it asks for. */
const opcode surface_opcodes[] = {
    {"suld", "b8 b16 b32 b64", load_texel, "2d a2d", .ignored = "b v2 v4 trap clamp zero"},
    {"sust", "b8 b16 b32 b64", store_texel, "2d a2d", .ignored = "b v2 v4 trap clamp zero"},
    {0}};
