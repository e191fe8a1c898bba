/* A small deferred renderer around afsm_query_view. Each frame skins a mesh, rasterizes it into a
 * D24S8 buffer, asks afsm how much of 16 spot lights each pixel sees, and shades. There is no bias
 * anywhere. The frame stays on the GPU: it is captured once into a CUDA graph, and replayed.
 *
 * Usage: example-deferred [PICTURE.ppm [WIDTH [FRAMES]]] */
#include <afsm/afsm_cuda.h>
#include <afsm/afsm_view.h>

#include <thrust/device_vector.h>
#include <thrust/fill.h>
#include <thrust/for_each.h>
#include <thrust/host_vector.h>
#include <thrust/iterator/counting_iterator.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>

constexpr float PI = 3.14159265F;
constexpr int LIGHTS = 16;
constexpr int ARMS = 5, BONES = 4;    /* the skinned mesh has five arms, with four bones each */
constexpr int RINGS = 25, SIDES = 16; /* an arm's vertices */
constexpr int FLOOR_SIDE = 25;        /* the floor's vertices */
constexpr float BONE_LENGTH = 0.7F;
constexpr float SPOT_DEGREES = 22, SPOT_RANGE = 12;

/* The camera looks down at the origin. Its clip space is OpenGL's. */
constexpr float PITCH = 0.6F, DISTANCE = 11, ZOOM = 2.6F, NEAR_PLANE = 0.1F, FAR_PLANE = 1000;
constexpr unsigned CLEARED = 0xffffffffU; /* the far plane, in a D24S8 pixel */

/* The stencil byte holds a pixel's material. */
enum Material : unsigned {
    FLOOR,
    SKIN
};

struct Matrix {
    float m[16]; /* row by row */
};

struct Spot {
    float3 position, axis, color;
};

/* In the plane of its arm: where a bone starts, and how far it leans from upright. */
struct Bone {
    float out, up, angle;
};

template <typename T> using DeviceVector = thrust::device_vector<T>;

struct Mesh {
    DeviceVector<float3> vertices;
    DeviceVector<uint3> triangles;
};

static afsm_context *context;
static cudaStream_t stream;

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

template <typename T> static T *raw(DeviceVector<T> &vector)
{
    return thrust::raw_pointer_cast(vector.data());
}

/* Queues step(0) to step(count - 1). A captured frame must not wait, hence par_nosync. */
template <typename Step> static void for_each_index(size_t count, Step step)
{
    thrust::for_each_n(thrust::cuda::par_nosync.on(stream), thrust::counting_iterator<int>(0),
                       int(count), step);
}

/* ---- The application's own steps ------------------------------------------------------------ */

/* Appends the triangles of a grid of vertices. A tube joins its last column to its first. */
static void add_grid(thrust::host_vector<uint3> &triangles, unsigned first, unsigned rows,
                     unsigned columns, bool is_tube)
{
    for (unsigned row = 0; row + 1 < rows; row++) {
        for (unsigned column = 0; column < (is_tube ? columns : columns - 1); column++) {
            unsigned a = first + row * columns + column;
            unsigned b = first + row * columns + (column + 1) % columns;
            triangles.push_back({a, b, b + columns});
            triangles.push_back({a, b + columns, a + columns});
        }
    }
}

static Mesh make_floor()
{
    thrust::host_vector<float3> vertices;
    thrust::host_vector<uint3> triangles;
    for (int i = 0; i < FLOOR_SIDE * FLOOR_SIDE; i++)
        vertices.push_back({16.0F * (i % FLOOR_SIDE) / (FLOOR_SIDE - 1) - 8, 0,
                            16.0F * (i / FLOOR_SIDE) / (FLOOR_SIDE - 1) - 9});
    add_grid(triangles, 0, FLOOR_SIDE, FLOOR_SIDE, false);
    return {vertices, triangles};
}

/* skin() gives it its vertices. */
static Mesh make_creature()
{
    thrust::host_vector<uint3> triangles;
    for (int arm = 0; arm < ARMS; arm++)
        add_grid(triangles, arm * RINGS * SIDES, RINGS, SIDES, true);
    return {DeviceVector<float3>(ARMS * RINGS * SIDES), triangles};
}

static void pose(Bone *bones, const int *frame)
{
    for_each_index(ARMS, [=] __device__(int arm) {
        Bone bone = {0.5F, 0, 0};
        for (int i = 0; i < BONES; i++) {
            bone.angle += 0.3F + 0.35F * sinf(0.4F * *frame + 1.3F * arm - 0.9F * i);
            bones[arm * BONES + i] = bone;
            bone.out += BONE_LENGTH * sinf(bone.angle);
            bone.up += BONE_LENGTH * cosf(bone.angle);
        }
    });
}

/* Linear blend skinning, between the two bones whose middles are nearest to a vertex. */
static void skin(float3 *vertices, const Bone *bones)
{
    for_each_index(ARMS * RINGS * SIDES, [=] __device__(int vertex) {
        int arm = vertex / (RINGS * SIDES);
        float along = float(vertex / SIDES % RINGS) / (RINGS - 1);
        float around = 2 * PI * (vertex % SIDES) / SIDES;
        float radius = 0.25F * sqrtf(1 - along);
        float place = fminf(fmaxf(along * BONES - 0.5F, 0), BONES - 1);
        int first = min(int(place), BONES - 2);
        float out = 0, up = 0;
        for (int i = first; i < first + 2; i++) {
            Bone bone = bones[arm * BONES + i];
            float weight = 1 - fabsf(place - i);
            float x = radius * cosf(around), y = (along * BONES - i) * BONE_LENGTH - 0.1F;
            out += weight * (bone.out + x * cosf(bone.angle) + y * sinf(bone.angle));
            up += weight * (bone.up - x * sinf(bone.angle) + y * cosf(bone.angle));
        }
        float aside = radius * sinf(around), turn = 2 * PI * arm / ARMS;
        vertices[vertex] = {out * cosf(turn) - aside * sinf(turn), up,
                            out * sinf(turn) + aside * cosf(turn)};
    });
}

/* To pixels, snapped to 1/256 as hardware does, and a depth from 0 to 1. */
__device__ static float3 to_window(const Matrix &to_clip, float3 p, int width, int height)
{
    float clip[4];
    for (int i = 0; i < 4; i++) {
        const float *row = to_clip.m + 4 * i;
        clip[i] = row[0] * p.x + row[1] * p.y + row[2] * p.z + row[3];
    }
    return {rintf(128 * width * (clip[0] / clip[3] + 1)) / 256,
            rintf(128 * height * (clip[1] / clip[3] + 1)) / 256, (clip[2] / clip[3] + 1) / 2};
}

__device__ static float edge(float3 a, float3 b, float x, float y)
{
    return (a.x - x) * (b.y - y) - (a.y - y) * (b.x - x);
}

/* A thread draws a triangle. Nothing is behind the camera, so nothing is clipped. */
static void rasterize(Mesh &mesh, Material material, Matrix to_clip, unsigned *depths, int width,
                      int height)
{
    const float3 *vertices = raw(mesh.vertices);
    const uint3 *triangles = raw(mesh.triangles);
    for_each_index(mesh.triangles.size(), [=] __device__(int i) {
        float3 a = to_window(to_clip, vertices[triangles[i].x], width, height);
        float3 b = to_window(to_clip, vertices[triangles[i].y], width, height);
        float3 c = to_window(to_clip, vertices[triangles[i].z], width, height);
        float area = edge(a, b, c.x, c.y);
        int left = max(int(fminf(a.x, fminf(b.x, c.x))), 0);
        int right = min(int(fmaxf(a.x, fmaxf(b.x, c.x))), width - 1);
        int bottom = max(int(fminf(a.y, fminf(b.y, c.y))), 0);
        int top = min(int(fmaxf(a.y, fmaxf(b.y, c.y))), height - 1);
        for (int y = bottom; y <= top && area != 0; y++) {
            for (int x = left; x <= right; x++) {
                float u = edge(b, c, x + 0.5F, y + 0.5F) / area;
                float v = edge(c, a, x + 0.5F, y + 0.5F) / area;
                float w = edge(a, b, x + 0.5F, y + 0.5F) / area;
                float depth = a.z + v * (b.z - a.z) + w * (c.z - a.z);
                if (u >= 0 && v >= 0 && w >= 0)
                    atomicMin(depths + y * width + x, unsigned(depth * 0xffffff) << 8 | material);
            }
        }
    });
}

__device__ static float dot(float3 a, float3 b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

__device__ static unsigned char to_display(float radiance)
{
    return (unsigned char)(255 * sqrtf(radiance / (radiance + 1)));
}

/* `fractions` is an RGBA8 array texture: four lights to a layer. */
static void shade(uchar3 *picture, int pixels, const unsigned *depths, const double3 *points,
                  const float3 *normals, const unsigned char *fractions, const Spot *spots)
{
    const float outer_cosine = std::cos(SPOT_DEGREES * PI / 180);
    for_each_index(pixels, [=] __device__(int pixel) {
        float3 sum = {0.02F, 0.02F, 0.03F};
        for (int i = 0; i < LIGHTS; i++) {
            float visible = fractions[4 * (size_t(i / 4) * pixels + pixel) + i % 4] / 255.0F;
            Spot spot = spots[i];
            float3 to_light = {spot.position.x - float(points[pixel].x),
                               spot.position.y - float(points[pixel].y),
                               spot.position.z - float(points[pixel].z)};
            float distance = sqrtf(dot(to_light, to_light));
            float in_cone = -dot(to_light, spot.axis) / distance - outer_cosine;
            float strength =
                visible * __saturatef(30 * in_cone) * __saturatef((SPOT_RANGE - distance) / 4) *
                __saturatef(dot(to_light, normals[pixel]) / distance) / (distance * distance);
            sum = {sum.x + strength * spot.color.x, sum.y + strength * spot.color.y,
                   sum.z + strength * spot.color.z};
        }
        float3 albedo = (depths[pixel] & 0xff) == SKIN ? float3{1, 0.4F, 0.2F} : float3{1, 1, 1};
        picture[pixel] = {to_display(albedo.x * sum.x), to_display(albedo.y * sum.y),
                          to_display(albedo.z * sum.z)};
    });
}

static void save(const char *path, const thrust::host_vector<uchar3> &picture, int width,
                 int height)
{
    std::FILE *file = std::fopen(path, "wb");
    bool is_written = file && std::fprintf(file, "P6 %d %d 255\n", width, height) > 0;
    for (int y = height - 1; y >= 0 && is_written; y--)
        is_written = std::fwrite(&picture[y * width], sizeof(uchar3) * width, 1, file) == 1;
    if (!is_written || std::fclose(file) != 0)
        stop("the picture cannot be written");
}

/* ---- What afsm is told ---------------------------------------------------------------------- */

static afsm_mesh *add_caster(afsm_scene *scene, Mesh &mesh)
{
    afsm_mesh_desc desc = afsm_mesh_desc_default();
    desc.vertices = {raw(mesh.vertices), 0, AFSM_FORMAT_FLOAT32, AFSM_MEMORY_DEVICE};
    desc.vertex_count = mesh.vertices.size();
    desc.indices = {raw(mesh.triangles), 0, AFSM_FORMAT_UINT32, AFSM_MEMORY_DEVICE};
    desc.triangle_count = mesh.triangles.size();
    afsm_mesh *caster;
    check(afsm_mesh_create(scene, &desc, &caster));
    check(afsm_instance_create(caster, nullptr, nullptr));
    return caster;
}

/* The lights stand in a ring. Every fourth aims at the creature, and the others at the floor. */
static Spot place_spot(int i)
{
    float turn = 2 * PI * (i + 0.5F) / LIGHTS, tilt = i % 4 ? 0.1F : 0.85F;
    float power = i % 4 ? 5 : 22;
    return {{5 * std::cos(turn), 4.5F, 5 * std::sin(turn)},
            {-std::sin(tilt) * std::cos(turn), -std::cos(tilt), -std::sin(tilt) * std::sin(turn)},
            {power * (1 + 0.8F * std::cos(turn)), power * (1 + 0.8F * std::cos(turn + 2.1F)),
             power * (1 + 0.8F * std::cos(turn + 4.2F))}};
}

/* Lights of one shape and sample count share a plane table. */
static afsm_light *make_light(const Spot &spot)
{
    afsm_light_desc desc = afsm_light_desc_default();
    desc.shape = AFSM_LIGHT_SPHERE;
    desc.radius = 0.2;
    desc.sample_count = 128;
    desc.range = SPOT_RANGE;
    desc.cone_angle = SPOT_DEGREES;
    const float position[] = {spot.position.x, spot.position.y, spot.position.z};
    const float axis[] = {spot.axis.x, spot.axis.y, spot.axis.z};
    std::copy_n(position, 3, desc.position);
    std::copy_n(axis, 3, desc.cone_direction);
    afsm_light *light;
    check(afsm_light_create(context, &desc, &light));
    return light;
}

/* Sets the view's two matrices, and returns their product. */
static Matrix aim_camera(afsm_view_desc &desc)
{
    const double c = std::cos(PITCH), s = std::sin(PITCH), n = NEAR_PLANE, f = FAR_PLANE;
    const double view[4][4] = {{1, 0, 0, 0}, {0, c, -s, 0}, {0, s, c, -DISTANCE}, {0, 0, 0, 1}};
    const double projection[4][4] = {{ZOOM * desc.height / desc.width, 0, 0, 0},
                                     {0, ZOOM, 0, 0},
                                     {0, 0, (n + f) / (n - f), 2 * n * f / (n - f)},
                                     {0, 0, -1, 0}};
    Matrix to_clip;
    for (int i = 0; i < 16; i++) {
        desc.view[i] = view[i / 4][i % 4];
        desc.projection[i] = projection[i / 4][i % 4];
        double sum = 0;
        for (int k = 0; k < 4; k++)
            sum += projection[i / 4][k] * view[k][i % 4];
        to_clip.m[i] = float(sum);
    }
    return to_clip;
}

static void advance(int *frame)
{
    for_each_index(1, [=] __device__(int) { ++*frame; });
}

static void render(const char *path, int width, int height, int frames)
{
    const int pixels = width * height;
    Mesh floor = make_floor(), creature = make_creature();
    DeviceVector<int> frame(1);
    DeviceVector<Bone> bones(ARMS * BONES);
    DeviceVector<unsigned> depths(pixels);
    DeviceVector<double3> points(pixels);
    DeviceVector<float3> normals(pixels);
    DeviceVector<unsigned char> fractions(size_t(pixels) * LIGHTS);
    DeviceVector<uchar3> picture(pixels);
    DeviceVector<Spot> spots(LIGHTS);
    afsm_light *lights[LIGHTS];
    for (int i = 0; i < LIGHTS; i++) {
        spots[i] = place_spot(i);
        lights[i] = make_light(place_spot(i));
    }
    check(cudaDeviceSynchronize()); /* Thrust has filled the vectors on the default stream. */

    pose(raw(bones), raw(frame));
    skin(raw(creature.vertices), raw(bones));
    afsm_scene *scene;
    check(afsm_scene_create(context, &scene));
    add_caster(scene, floor);
    afsm_mesh *skinned = add_caster(scene, creature);
    const afsm_array posed = {raw(creature.vertices), 0, AFSM_FORMAT_FLOAT32, AFSM_MEMORY_DEVICE};

    afsm_view_desc view = afsm_view_desc_default();
    view.width = width;
    view.height = height;
    const Matrix to_clip = aim_camera(view);
    view.depth.data = raw(depths);
    view.depth.format = AFSM_PIXEL_UNORM24_HIGH;
    view.depth.memory = AFSM_MEMORY_DEVICE;
    view.lights = lights;
    view.light_count = LIGHTS;
    view.fractions.data = raw(fractions);
    view.fractions.format = AFSM_PIXEL_UNORM8;
    view.fractions.channels = 4;
    view.fractions.memory = AFSM_MEMORY_DEVICE;
    /* This renderer has no G-buffer, so it shades with the points and normals that afsm finds. */
    view.points = {raw(points), 0, AFSM_MEMORY_DEVICE, 0};
    view.point_normals = {raw(normals), 0, AFSM_MEMORY_DEVICE, 0};

    auto queue_frame = [&] {
        pose(raw(bones), raw(frame));
        skin(raw(creature.vertices), raw(bones));
        thrust::fill(thrust::cuda::par_nosync.on(stream), depths.begin(), depths.end(), CLEARED);
        rasterize(floor, FLOOR, to_clip, raw(depths), width, height);
        rasterize(creature, SKIN, to_clip, raw(depths), width, height);
        check(afsm_mesh_set_vertices(skinned, &posed));
        check(afsm_query_view(scene, &view));
        shade(raw(picture), pixels, raw(depths), raw(points), raw(normals), raw(fractions),
              raw(spots));
        advance(raw(frame));
    };
    queue_frame(); /* The first frame grows afsm's buffers, which a graph cannot. */

    cudaGraph_t graph;
    cudaGraphExec_t replay;
    check(cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal));
    queue_frame();
    check(cudaStreamEndCapture(stream, &graph));
    check(cudaGraphInstantiate(&replay, graph, 0));
    for (int i = 1; i < frames; i++)
        check(cudaGraphLaunch(replay, stream));
    check(afsm_cuda_synchronize(context));
    check(cudaGraphExecDestroy(replay));
    check(cudaGraphDestroy(graph));
    save(path, picture, width, height);
}

int main(int argc, char **argv)
{
    const char *path = argc > 1 ? argv[1] : "deferred.ppm";
    const int width = argc > 2 ? std::atoi(argv[2]) : 1280;
    const int frames = argc > 3 ? std::atoi(argv[3]) : 60;
    if (argc > 4 || path[0] == '-' || width < 16 || width > 8192 || frames < 1)
        stop("Usage: example-deferred [PICTURE.ppm [WIDTH [FRAMES]]], 16 to 8192 pixels wide");

    afsm_context_desc device = afsm_context_desc_default();
    device.device = AFSM_DEVICE_CUDA;
    afsm_message why;
    if (afsm_context_create(&device, &context, &why) != AFSM_OK)
        stop(why.text);
    check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
    check(afsm_cuda_set_stream(context, stream));
    render(path, width, width * 9 / 16, frames);
    std::printf("%s: frame %d, with %d lights\n", path, frames, LIGHTS);
    afsm_context_destroy(context);
    check(cudaStreamDestroy(stream));
}
