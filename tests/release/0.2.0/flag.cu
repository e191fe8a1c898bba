/* afsm inside a CUDA application. Each frame, one kernel waves a flag, afsm finds its shadow on the
 * ground, and another kernel reads the masks: all on one stream, and never through the host. The
 * frame is captured once into a CUDA graph, and replayed. */
#include <afsm/afsm_cuda.h>

#include <cstdio>
#include <cstdlib>
#include <initializer_list>

constexpr int CLOTH = 12;  /* vertices a side; it spans 2 x 2 when flat */
constexpr int GROUND = 32; /* points a side; it spans 8 x 8 */
constexpr int SAMPLES = 128;
constexpr int FRAMES = 3;

__global__ void sew(uint3 *triangles)
{
    unsigned corner = threadIdx.y * CLOTH + threadIdx.x;
    uint3 *pair = triangles + 2 * (threadIdx.y * (CLOTH - 1) + threadIdx.x);
    pair[0] = {corner, corner + 1, corner + CLOTH};
    pair[1] = {corner + 1, corner + CLOTH + 1, corner + CLOTH};
}

__global__ void lay_ground(float3 *points)
{
    points[blockIdx.x * GROUND + threadIdx.x] = {8 * (threadIdx.x + 0.5F) / GROUND - 4, 0,
                                                 8 * (blockIdx.x + 0.5F) / GROUND - 4};
}

/* The flag gathers as it waves. */
__global__ void wave(float3 *vertices, const unsigned *frame)
{
    float strength = 0.25F * *frame;
    float x = 2.0F * threadIdx.x / (CLOTH - 1) - 1;
    float z = 2.0F * threadIdx.y / (CLOTH - 1) - 1;
    vertices[threadIdx.y * CLOTH + threadIdx.x] = {x * (1 - 0.5F * strength),
                                                   2 + strength * x * (1 - x * x), z};
}

__global__ void count_blocked(const uint4 *masks, unsigned *blocked, const unsigned *frame)
{
    uint4 mask = masks[blockIdx.x * GROUND + threadIdx.x];
    atomicAdd(blocked + *frame,
              SAMPLES - __popc(mask.x) - __popc(mask.y) - __popc(mask.z) - __popc(mask.w));
}

__global__ void advance(unsigned *frame)
{
    ++*frame;
}

static afsm_context *context;

static void stop(const char *why)
{
    std::fprintf(stderr, "%s\n", why);
    std::exit(1);
}

static void check(cudaError_t error)
{
    if (error != cudaSuccess)
        stop(cudaGetErrorString(error));
}

static void check(afsm_status status)
{
    if (status != AFSM_OK)
        stop(afsm_context_message(context));
}

template <typename T> static T *on_device(size_t count)
{
    T *memory = nullptr;
    check(cudaMalloc(&memory, count * sizeof(T)));
    return memory;
}

int main()
{
    afsm_context_desc device = afsm_context_desc_default();
    device.device = AFSM_DEVICE_CUDA;
    afsm_message why;
    if (afsm_context_create(&device, &context, &why) != AFSM_OK)
        stop(why.text);
    cudaStream_t stream;
    check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
    check(afsm_cuda_set_stream(context, stream));

    float3 *vertices = on_device<float3>(CLOTH * CLOTH);
    uint3 *triangles = on_device<uint3>(2 * (CLOTH - 1) * (CLOTH - 1));
    float3 *points = on_device<float3>(GROUND * GROUND);
    uint4 *masks = on_device<uint4>(GROUND * GROUND);
    unsigned *blocked = on_device<unsigned>(FRAMES + 1);
    unsigned *frame = blocked + FRAMES;
    check(cudaMemsetAsync(blocked, 0, (FRAMES + 1) * sizeof *blocked, stream));
    sew<<<1, dim3(CLOTH - 1, CLOTH - 1), 0, stream>>>(triangles);
    wave<<<1, dim3(CLOTH, CLOTH), 0, stream>>>(vertices, frame);
    lay_ground<<<GROUND, GROUND, 0, stream>>>(points);

    afsm_mesh_desc cloth = afsm_mesh_desc_default();
    cloth.vertices = {vertices, 0, AFSM_FORMAT_FLOAT32, AFSM_MEMORY_DEVICE};
    cloth.vertex_count = CLOTH * CLOTH;
    cloth.indices = {triangles, 0, AFSM_FORMAT_UINT32, AFSM_MEMORY_DEVICE};
    cloth.triangle_count = 2 * (CLOTH - 1) * (CLOTH - 1);
    afsm_light_desc sun = afsm_light_desc_default();
    sun.shape = AFSM_LIGHT_SUN;
    sun.direction[1] = 1;
    sun.angular_diameter = 30;
    sun.sample_count = SAMPLES;
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = GROUND * GROUND;
    query.points = {points, 0, AFSM_FORMAT_FLOAT32, AFSM_MEMORY_DEVICE};
    query.masks = {masks, 0, AFSM_MEMORY_DEVICE, 0};

    afsm_scene *scene;
    afsm_mesh *mesh;
    afsm_light *light;
    check(afsm_scene_create(context, &scene));
    check(afsm_mesh_create(scene, &cloth, &mesh));
    check(afsm_instance_create(mesh, nullptr, nullptr));
    check(afsm_light_create(context, &sun, &light));

    /* Nothing in a frame waits for the GPU. */
    auto queue_frame = [&] {
        wave<<<1, dim3(CLOTH, CLOTH), 0, stream>>>(vertices, frame);
        check(afsm_mesh_set_vertices(mesh, &cloth.vertices));
        check(afsm_query(scene, light, &query));
        count_blocked<<<GROUND, GROUND, 0, stream>>>(masks, blocked, frame);
        advance<<<1, 1, 0, stream>>>(frame);
    };
    queue_frame(); /* The first one grows afsm's buffers, which a graph cannot. */

    cudaGraph_t graph;
    cudaGraphExec_t replay;
    check(cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal));
    queue_frame();
    check(cudaStreamEndCapture(stream, &graph));
    check(cudaGraphInstantiate(&replay, graph, 0));
    for (int i = 1; i < FRAMES; i++)
        check(cudaGraphLaunch(replay, stream));
    check(cudaGetLastError());

    unsigned counts[FRAMES];
    check(cudaMemcpyAsync(counts, blocked, sizeof counts, cudaMemcpyDeviceToHost, stream));
    check(afsm_cuda_synchronize(context));
    for (int i = 0; i < FRAMES; i++)
        std::printf("frame %d: shadow area %.1f\n", i,
                    64.0 * counts[i] / (SAMPLES * GROUND * GROUND));

    check(cudaGraphExecDestroy(replay));
    check(cudaGraphDestroy(graph));
    afsm_context_destroy(context);
    for (void *memory :
         {(void *)vertices, (void *)triangles, (void *)points, (void *)masks, (void *)blocked})
        check(cudaFree(memory));
    check(cudaStreamDestroy(stream));
}
