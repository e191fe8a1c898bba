#include "peer.h"
#include "parallel.h"

#include <stdlib.h>

#define PACKET 16
#define BLOCK_POINTS 64
/* For a stride. Each row of squares is shifted, so that those kept lie all over the picture. */
#define SQUARE_SIDE 32
#define ROW_SHIFT 11
/* The two modes are tried on one block in this many. */
#define TRIAL_STEP 8
/* Runs this long are steady enough not to repeat. */
#define ENOUGH_MS 4000
/* Embree needs points off their surface. Both sides get the same, lifted by this share of the
 * largest coordinate that went into them. */
#define LIFT 0x1p-18

static void attach_soup(const peer *p, const mesh *soup, enum RTCBuildQuality quality)
{
    RTCGeometry geometry = rtcNewGeometry(p->device, RTC_GEOMETRY_TYPE_TRIANGLE);
    rtcSetGeometryBuildQuality(geometry, quality);
    void *vertices = rtcSetNewGeometryBuffer(geometry, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3,
                                             sizeof(fvec3), soup->vertex_count);
    void *indices = rtcSetNewGeometryBuffer(geometry, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3,
                                            sizeof *soup->triangles, soup->triangle_count);
    if (vertices && indices) {
        memcpy(vertices, soup->positions, soup->vertex_count * sizeof(fvec3));
        memcpy(indices, soup->triangles, soup->triangle_count * sizeof *soup->triangles);
        rtcCommitGeometry(geometry);
        rtcAttachGeometry(p->scene, geometry);
    }
    rtcReleaseGeometry(geometry);
    rtcCommitScene(p->scene);
}

void peer_make_dynamic(peer *p, const peer *still, const mesh *soup, bool is_refit)
{
    rtcRetainDevice(still->device);
    *p = (peer){still->device, rtcNewScene(still->device), still->threads, INFINITY};
    rtcSetSceneFlags(p->scene, RTC_SCENE_FLAG_DYNAMIC);
    rtcSetSceneBuildQuality(p->scene, RTC_BUILD_QUALITY_LOW);
    attach_soup(p, soup, is_refit ? RTC_BUILD_QUALITY_REFIT : RTC_BUILD_QUALITY_LOW);
    for (int frame = 0; frame < 3; frame++) {
        double start = seconds_now();
        RTCGeometry geometry = rtcGetGeometry(p->scene, 0);
        rtcUpdateGeometryBuffer(geometry, RTC_BUFFER_TYPE_VERTEX, 0);
        rtcCommitGeometry(geometry);
        rtcCommitScene(p->scene);
        p->build_ms = min_d(p->build_ms, 1e3 * (seconds_now() - start));
    }
}

bool peer_make(peer *p, const mesh *soup, afsm_isa isa, uint32_t threads, problem *why)
{
    static const char *const limits[] = {"", ",max_isa=sse2", ",max_isa=avx2",
                                         ",frequency_level=simd512"};
    char *settings = format_text("threads=%u%s", threads, limits[isa]);
    *p = (peer){rtcNewDevice(settings), .threads = threads};
    free(settings);
    if (!p->device)
        return FAIL(why, "Embree does not start: error %d", rtcGetDeviceError(NULL));
    double start = seconds_now();
    p->scene = rtcNewScene(p->device);
    rtcSetSceneBuildQuality(p->scene, RTC_BUILD_QUALITY_HIGH);
    attach_soup(p, soup, RTC_BUILD_QUALITY_HIGH);
    p->build_ms = 1e3 * (seconds_now() - start);
    enum RTCError error = rtcGetDeviceError(p->device);
    return error == RTC_ERROR_NONE || FAIL(why, "Embree cannot build the scene: error %d", error);
}

void peer_free(peer *p)
{
    if (p->scene)
        rtcReleaseScene(p->scene);
    if (p->device)
        rtcReleaseDevice(p->device);
    *p = (peer){0};
}

bool peer_hit(const peer *p, const mesh *soup, dvec3 from, dvec3 way, dvec3 *point, dvec3 *normal)
{
    struct RTCRayHit ray = {{(float)from.x, (float)from.y, (float)from.z, 0, (float)way.x,
                             (float)way.y, (float)way.z, .tfar = INFINITY, .mask = ~0U},
                            {.geomID = RTC_INVALID_GEOMETRY_ID}};
    trace_nearest(p->scene, &ray);
    if (ray.hit.geomID == RTC_INVALID_GEOMETRY_ID)
        return false;
    const uint32_t *corner = soup->triangles[ray.hit.primID];
    dvec3 a = fvec3_widen(soup->positions[corner[0]]);
    dvec3 u = dvec3_sub(fvec3_widen(soup->positions[corner[1]]), a);
    dvec3 v = dvec3_sub(fvec3_widen(soup->positions[corner[2]]), a);
    *normal = dvec3_normalize(dvec3_cross(u, v));
    *normal = dvec3_scale(*normal, dvec3_dot(*normal, way) > 0 ? -1 : 1);
    double largest = dvec3_max_norm(a) + max_d(dvec3_max_norm(u), dvec3_max_norm(v));
    *point = dvec3_add_scaled(dvec3_add_scaled(dvec3_add_scaled(a, u, ray.hit.u), v, ray.hit.v),
                              *normal, LIFT * largest);
    return true;
}

void peer_find_points(const peer *p, bench_case *c, uint32_t width, uint32_t height,
                      uint32_t stride)
{
    const camera *view = &c->scene.view;
    camera_frame frame = camera_frame_make(view, c->scene.up, (double)width / height);
    c->points = allocate((size_t)width * height, sizeof(fvec3));
    c->normals = allocate((size_t)width * height, sizeof(fvec3));
    for (uint32_t y = 0; y < height; y++) {
        for (uint32_t x = 0; x < width; x++) {
            dvec3 point;
            dvec3 normal;
            bool is_kept =
                stride == 0 || (x / SQUARE_SIDE + ROW_SHIFT * (y / SQUARE_SIDE)) % stride == 0;
            if (is_kept &&
                peer_hit(p, &c->soup, view->eye,
                         camera_ray(&frame, (2.0 * x + 1) / width - 1, 1 - (2.0 * y + 1) / height),
                         &point, &normal)) {
                c->points[c->point_count] = fvec3_round(point);
                c->normals[c->point_count++] = fvec3_round(normal);
            }
        }
    }
}

typedef struct trace_job {
    const peer *peer;
    const bench_case *c;
    float *samples; /* x, y and z rows of each packet */
    uint32_t sample_count;
    float weight;
    bool is_coherent;
    size_t step;
    uint8_t *masks;
    _Atomic uint64_t rays;
} trace_job;

/* One point against 16 neighbouring samples at a time. Returns the rays traced. */
VECTORISED static uint32_t trace_point(const trace_job *job, trace_mode *mode, size_t index)
{
    const fvec3 p = job->c->points[index];
    const fvec3 n = job->c->normals ? job->c->normals[index] : (fvec3){0};
    const float least = job->c->normals ? 0 : -1;
    const float weight = job->weight;
    size_t mask_bytes = (job->sample_count + 7) / 8;
    uint32_t traced = 0;
    struct RTCRay16 rays;
    for (uint32_t i = 0; i < PACKET; i++) {
        rays.org_x[i] = p.x;
        rays.org_y[i] = p.y;
        rays.org_z[i] = p.z;
        rays.tnear[i] = rays.time[i] = 0;
        rays.mask[i] = ~0U;
        rays.id[i] = rays.flags[i] = 0;
    }
    for (uint32_t first = 0; first < job->sample_count; first += PACKET) {
        const float *s = job->samples + 3 * (size_t)first;
        int left = (int)(job->sample_count - first);
        _Alignas(64) int valid[PACKET];
        int active = 0;
#pragma GCC unroll 1
        for (int i = 0; i < PACKET; i++) {
            rays.dir_x[i] = s[i] - weight * p.x;
            rays.dir_y[i] = s[PACKET + i] - weight * p.y;
            rays.dir_z[i] = s[2 * PACKET + i] - weight * p.z;
            rays.tfar[i] = weight > 0 ? 1 : INFINITY;
            valid[i] = -((n.x * rays.dir_x[i] + n.y * rays.dir_y[i] + n.z * rays.dir_z[i] > least) &
                         (i < left));
            active -= valid[i];
        }
        int visible = 0;
        if (active) {
            static const int bit[PACKET] = {1,   2,   4,    8,    16,   32,   64,    128,
                                            256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
            trace_packet(valid, job->peer->scene, mode, &rays);
#pragma GCC unroll 1
            for (int i = 0; i < PACKET; i++)
                visible |= valid[i] & -(rays.tfar[i] > 0) & bit[i];
        }
        uint8_t *mask = job->masks + index * mask_bytes + first / 8;
        mask[0] = (uint8_t)visible;
        if (left > 8)
            mask[1] = (uint8_t)(visible >> 8);
        traced += (uint32_t)active;
    }
    return traced;
}

/* With one sample, a packet is 16 neighbouring points. */
VECTORISED static uint32_t trace_points(const trace_job *job, trace_mode *mode, size_t first,
                                        size_t count)
{
    struct RTCRay16 rays = {0};
    _Alignas(64) int valid[PACKET] = {0};
    uint32_t active = 0;
    for (size_t i = 0; i < count; i++) {
        fvec3 p = job->c->points[first + i];
        fvec3 way = {job->samples[0] - job->weight * p.x, job->samples[PACKET] - job->weight * p.y,
                     job->samples[2 * (size_t)PACKET] - job->weight * p.z};
        rays.org_x[i] = p.x;
        rays.org_y[i] = p.y;
        rays.org_z[i] = p.z;
        rays.dir_x[i] = way.x;
        rays.dir_y[i] = way.y;
        rays.dir_z[i] = way.z;
        rays.tfar[i] = job->weight > 0 ? 1 : INFINITY;
        rays.mask[i] = ~0U;
        valid[i] = -(fvec3_dot(job->c->normals[first + i], way) > 0);
        active += valid[i] != 0;
    }
    if (active)
        trace_packet(valid, job->peer->scene, mode, &rays);
    for (size_t i = 0; i < count; i++)
        job->masks[first + i] = (valid[i] != 0) & (rays.tfar[i] > 0);
    return active;
}

static void trace_block(void *argument, size_t item)
{
    trace_job *job = argument;
    trace_mode mode = trace_mode_make(job->is_coherent);
    size_t first = item * job->step * BLOCK_POINTS;
    size_t end = min_size(first + BLOCK_POINTS, job->c->point_count);
    uint64_t rays = 0;
    for (size_t i = first; i < end; i += job->sample_count == 1 ? PACKET : 1)
        rays += job->sample_count == 1 ? trace_points(job, &mode, i, min_size(PACKET, end - i))
                                       : trace_point(job, &mode, i);
    job->rays += rays;
}

static double timed_trace(trace_job *job, bool is_coherent, size_t step)
{
    job->is_coherent = is_coherent;
    job->step = step;
    job->rays = 0;
    double start = seconds_now();
    run_in_parallel(job->peer->threads,
                    (job->c->point_count + step * BLOCK_POINTS - 1) / (step * BLOCK_POINTS),
                    trace_block, job);
    return 1e3 * (seconds_now() - start);
}

peer_result peer_trace(const peer *p, const bench_case *c, sample_set samples, uint32_t repeats,
                       uint8_t *masks)
{
    trace_job job = {p, c, allocate(samples.count + PACKET, 3 * sizeof(float)), samples.count,
                     .weight = (float)samples.weight};
    job.masks = masks;
    for (size_t j = 0; j < samples.count; j++)
        for (size_t axis = 0; axis < 3; axis++)
            job.samples[(j / PACKET * 3 + axis) * PACKET + j % PACKET] =
                (float)samples.xyz[3 * j + axis];
    double trials[2] = {INFINITY, INFINITY};
    for (int i = 0; i < 4; i++)
        trials[i % 2] =
            min_d(trials[i % 2], timed_trace(&job, i % 2, samples.count == 1 ? 1 : TRIAL_STEP));
    peer_result result = {INFINITY, .is_coherent = trials[1] < trials[0]};
    for (uint32_t i = 0; i < repeats && (i == 0 || i * result.ms < ENOUGH_MS); i++)
        result.ms = min_d(result.ms, timed_trace(&job, result.is_coherent, 1));
    result.rays = job.rays;
    free(job.samples);
    return result;
}
