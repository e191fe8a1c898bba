/* Views whose images are on the device. This runs on the simulator, and on a real GPU. */
#include "embedding.h"
#include "library/drawn_view.h"

#include <stdlib.h>

#define COLUMNS 20
#define ROWS 12
#define PIXELS ((size_t)COLUMNS * ROWS)
#define LIGHTS 3

typedef struct surface {
    cudaArray_t array;
    cudaSurfaceObject_t object;
    struct cudaMemcpy3DParms copy;
} surface;

/* It is filled from `texels`. With no layers, its array is a plain 2D one. */
static surface make_surface(void *texels, int bits, int channels, bool is_float, size_t layers)
{
    const struct cudaChannelFormatDesc format = {
        bits, channels > 1 ? bits : 0, channels > 2 ? bits : 0, channels > 2 ? bits : 0,
        is_float ? cudaChannelFormatKindFloat : cudaChannelFormatKindUnsigned};
    surface s = {0};
    ck_assert_int_eq(cudaMalloc3DArray(&s.array, &format,
                                       (struct cudaExtent){COLUMNS, ROWS, layers},
                                       cudaArraySurfaceLoadStore | (layers ? cudaArrayLayered : 0)),
                     cudaSuccess);
    const struct cudaResourceDesc resource = {cudaResourceTypeArray, .res.array.array = s.array};
    ck_assert_int_eq(cudaCreateSurfaceObject(&s.object, &resource), cudaSuccess);
    s.copy = (struct cudaMemcpy3DParms){
        .srcPtr = {texels, COLUMNS * (size_t)(channels * bits) / 8, COLUMNS, ROWS},
        .dstArray = s.array,
        .extent = {COLUMNS, ROWS, layers ? layers : 1},
        .kind = cudaMemcpyHostToDevice};
    ck_assert_int_eq(cudaMemcpy3D(&s.copy), cudaSuccess);
    ck_assert_int_eq(cudaDeviceSynchronize(), cudaSuccess);
    return s;
}

/* Copies it back to where it was filled from. */
static void close_surface(const surface *s)
{
    const struct cudaMemcpy3DParms back = {.srcArray = s->array,
                                           .dstPtr = s->copy.srcPtr,
                                           .extent = s->copy.extent,
                                           .kind = cudaMemcpyDeviceToHost};
    ck_assert_int_eq(cudaMemcpy3D(&back), cudaSuccess);
    ck_assert_int_eq(cudaDestroySurfaceObject(s->object), cudaSuccess);
    ck_assert_int_eq(cudaFreeArray(s->array), cudaSuccess);
}

typedef struct device_view {
    fixture f;
    afsm_context *context;
    afsm_scene *scene;
    afsm_light *lights[LIGHTS];
    afsm_view_desc desc; /* on the host */
} device_view;

static bool open_view(device_view *v, afsm_pixel_format depth_format)
{
    afsm_message why;
    if (afsm_device_count(AFSM_DEVICE_CUDA, &why) == 0) {
        note_skipped("a test on a real GPU", why.text);
        return false;
    }
    const lens l = {{2.3, 1.9, 5.1}, {0, 0, 0}, COLUMNS, ROWS, 0, 0.1, 1000, false};
    *v = (device_view){make_yard(), make_context(), .desc = view_through(&l)};
    double *depths = cast_pixels(&v->f, &l);
    v->desc.depth = store_depths(depths, PIXELS, depth_format);
    free(depths);
    v->scene = make_scene(v->context, &v->f, NULL);
    for (int i = 0; i < LIGHTS; i++) {
        v->f.light.position[0] = i - 1;
        v->f.light.cone_direction[1] = -1;
        v->f.light.cone_angle = 20 + 10 * i;
        CHECK_OK(v->context, afsm_light_create(v->context, &v->f.light, &v->lights[i]));
    }
    v->desc.lights = v->lights;
    v->desc.light_count = LIGHTS;
    return true;
}

static void close_view(device_view *v)
{
    afsm_context_destroy(v->context);
    free((void *)v->desc.depth.data);
    fixture_free(&v->f);
}

/* Every size of texel, against the same query on the host. With four channels there are no layers.
 */
LOOP_TEST(surfaces_are_read_and_written_in_place, 9)
{
    const int bits = 8 << _i % 3;
    const int channels = 1 << _i / 3;
    const bool has_halves = _i % 2;
    device_view v;
    if (!open_view(&v, _i % 2 ? AFSM_PIXEL_UNORM16 : AFSM_PIXEL_FLOAT32))
        return;
    static float floats[PIXELS][4];
    static uint16_t halves[PIXELS][4];
    for (size_t p = 0; p < PIXELS; p++) {
        floats[p][p % 3] = 1;
        halves[p][p % 3] = 0x3c00;
    }
    v.desc.normals = has_halves
                         ? (afsm_image){halves, 0, sizeof *halves, .format = AFSM_PIXEL_FLOAT16}
                         : (afsm_image){floats, .pixel_stride = sizeof *floats};
    static uint32_t wanted[4 * PIXELS];
    static uint32_t written[4 * PIXELS];
    v.desc.fractions = (afsm_layers){wanted, .channels = (uint32_t)channels,
                                     .format = bits == 8    ? AFSM_PIXEL_UNORM8
                                               : bits == 16 ? AFSM_PIXEL_UNORM16
                                                            : AFSM_PIXEL_FLOAT32};
    CHECK_OK(v.context, afsm_query_view(v.scene, &v.desc));

    const surface surfaces[3] = {
        make_surface((void *)v.desc.depth.data, _i % 2 ? 16 : 32, 1, _i % 2 == 0, 0),
        make_surface((void *)v.desc.normals.data, has_halves ? 16 : 32, 4, true, 0),
        make_surface(written, bits, channels, bits == 32,
                     channels == 4 ? 0 : 4 - (size_t)channels)};
    afsm_view_desc desc = v.desc;
    desc.depth.data = desc.normals.data = desc.fractions.data = NULL;
    desc.depth.surface = surfaces[0].object;
    desc.normals.surface = surfaces[1].object;
    desc.fractions.surface = surfaces[2].object;
    CHECK_OK(v.context, afsm_query_view(v.scene, &desc));
    CHECK_OK(v.context, afsm_cuda_synchronize(v.context));
    desc.fractions.channels = channels == 4 ? 2 : 4;
    CHECK_REFUSED(v.context, afsm_query_view(v.scene, &desc), "the fractions need an array of");
    desc.width++;
    CHECK_REFUSED(v.context, afsm_query_view(v.scene, &desc), "array is 20 x 12");
    for (int i = 0; i < 3; i++)
        close_surface(&surfaces[i]);
    ck_assert_mem_eq(written, wanted, sizeof wanted);
    ck_assert_mem_ne(written, written + 1, sizeof written - sizeof *written);
    close_view(&v);
}

/* The depth buffer is empty when the graph is captured, and filled before it is launched. */
TEST(a_view_in_pitched_memory_is_replayed_from_a_graph)
{
    enum {
        PITCH = 128
    };
    device_view v;
    if (!open_view(&v, AFSM_PIXEL_FLOAT32))
        return;
    static float wanted[LIGHTS * PIXELS];
    static float written[LIGHTS * ROWS][PITCH / sizeof(float)];
    static dvec3 points[PIXELS];
    v.desc.fractions.data = wanted;
    CHECK_OK(v.context, afsm_query_view(v.scene, &v.desc));
    afsm_view_desc desc = v.desc;
    desc.depth =
        (afsm_image){copy_to_device(written, sizeof written), PITCH, .memory = AFSM_MEMORY_DEVICE};
    desc.fractions =
        (afsm_layers){copy_to_device(written, sizeof written), PITCH, .memory = AFSM_MEMORY_DEVICE};
    desc.points =
        (afsm_output){copy_to_device(points, sizeof points), .memory = AFSM_MEMORY_DEVICE};
    cudaStream_t stream = NULL;
    cudaGraph_t graph = NULL;
    cudaGraphExec_t replay = NULL;
    cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
    CHECK_OK(v.context, afsm_cuda_set_stream(v.context, stream));
    ck_assert_int_eq(cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal), cudaSuccess);
    CHECK_OK(v.context, afsm_query_view(v.scene, &desc));
    CHECK_REFUSED(v.context, afsm_query_view(v.scene, &v.desc), "cannot wait");
    ck_assert_int_eq(cudaStreamEndCapture(stream, &graph), cudaSuccess);
    ck_assert_int_eq(cudaGraphInstantiate(&replay, graph, 0), cudaSuccess);
    cudaMemcpy2DAsync((void *)desc.depth.data, PITCH, v.desc.depth.data, COLUMNS * sizeof(float),
                      COLUMNS * sizeof(float), ROWS, cudaMemcpyHostToDevice, stream);
    ck_assert_int_eq(cudaGraphLaunch(replay, stream), cudaSuccess);
    CHECK_OK(v.context, afsm_cuda_synchronize(v.context));
    cudaMemcpy(written, desc.fractions.data, sizeof written, cudaMemcpyDeviceToHost);
    cudaMemcpy(points, desc.points.data, sizeof points, cudaMemcpyDeviceToHost);
    for (size_t i = 0; i < LIGHTS * PIXELS; i++)
        ck_assert_float_eq(written[i / COLUMNS][i % COLUMNS], wanted[i]);
    for (size_t p = 0; p < PIXELS; p++)
        ck_assert(dvec3_max_norm(v.f.normals[p]) == 0 ||
                  dvec3_max_norm(dvec3_sub(points[p], v.f.points[p])) < 1e-10);
    cudaGraphExecDestroy(replay);
    cudaGraphDestroy(graph);
    close_view(&v);
    cudaFree((void *)desc.depth.data);
    cudaFree(desc.fractions.data);
    cudaFree(desc.points.data);
}
