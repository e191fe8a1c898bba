/* Shadow rays in Embree, in the best of its packet arrangements and modes. */
#include "parallel.h"
#include "peer.h"

#include <stdlib.h>

#define PACKET PEER_PACKET
#define BLOCK_POINTS 64
/* The ways are tried on one block in this many, unless the rays are few. */
#define TRIAL_STEP 11
#define WHOLE_TRIAL_RAYS 3000000
/* Runs this long are steady enough not to repeat. */
#define ENOUGH_MS 4000

typedef struct trace_job {
    const peer *peer;
    const bench_case *c;
    float *samples; /* x, y and z rows of each packet */
    uint32_t sample_count;
    float weight, length;
    peer_way way;
    size_t step;
    uint8_t *masks;
    fvec3 *colors;
    _Atomic uint64_t rays;
} trace_job;

/* Traces a packet through glass, and adds what arrives to each lane's sums. */
static inline __attribute__((always_inline)) void trace_colors(const trace_job *job,
                                                               const int *valid, trace_mode *mode,
                                                               struct RTCRay16 *rays,
                                                               float (*sums)[PACKET])
{
    peer_payload *payload = &peer_rays;
    if (job->colors) {
        for (int i = 0; i < PACKET; i++) {
            payload->passed[0][i] = payload->passed[1][i] = payload->passed[2][i] = 1;
            payload->last_geometry[i] = NULL;
        }
    }
    trace_packet(valid, job->peer->scene, mode, rays);
    for (int k = 0; k < 3 && job->colors; k++)
#pragma GCC unroll 1
        for (int i = 0; i < PACKET; i++)
            sums[k][i] += payload->passed[k][i] * (float)(valid[i] & (rays->tfar[i] > 0));
}

/* One point against 16 neighbouring samples at a time. Returns the rays traced. */
VECTORISED static uint32_t trace_point(const trace_job *job, trace_mode *mode, size_t index)
{
    const fvec3 p = job->c->points[index];
    const fvec3 n = job->c->normals ? job->c->normals[index] : (fvec3){0};
    const float least = job->c->normals ? 0 : -1;
    const float weight = job->weight;
    const float length = job->length;
    size_t mask_bytes = (job->sample_count + 7) / 8;
    uint32_t traced = 0;
    float sums[3][PACKET] = {{0}};
    struct RTCRay16 rays;
    for (uint32_t i = 0; i < PACKET; i++) {
        rays.org_x[i] = p.x;
        rays.org_y[i] = p.y;
        rays.org_z[i] = p.z;
        rays.tnear[i] = rays.time[i] = 0;
        rays.mask[i] = ~0U;
        rays.id[i] = (unsigned)i;
        rays.flags[i] = 0;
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
            rays.tfar[i] = length;
            valid[i] = -((n.x * rays.dir_x[i] + n.y * rays.dir_y[i] + n.z * rays.dir_z[i] > least) &
                         (i < left));
            active -= valid[i];
        }
        int visible = 0;
        if (active) {
            static const int bit[PACKET] = {1,   2,   4,    8,    16,   32,   64,    128,
                                            256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
            trace_colors(job, valid, mode, &rays, sums);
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
    for (size_t i = 0; i < PACKET && job->colors; i++)
        job->colors[index] =
            fvec3_add_scaled(i ? job->colors[index] : (fvec3){0}, get_column(sums[0], PACKET, i),
                             1 / (float)job->sample_count);
    return traced;
}

/* Up to 16 neighbouring points against one sample at a time. */
VECTORISED static uint32_t trace_points(const trace_job *job, trace_mode *mode, size_t first,
                                        size_t count)
{
    const float least = job->c->normals ? 0 : -1;
    const float weight = job->weight;
    const float length = job->length;
    size_t mask_bytes = (job->sample_count + 7) / 8;
    struct RTCRay16 rays;
    float normal[3][PACKET];
    for (size_t i = 0; i < PACKET; i++) {
        size_t index = first + min_size(i, count - 1);
        rays.org_x[i] = job->c->points[index].x;
        rays.org_y[i] = job->c->points[index].y;
        rays.org_z[i] = job->c->points[index].z;
        set_column(normal[0], PACKET, i, job->c->normals ? job->c->normals[index] : (fvec3){0});
    }
    for (size_t i = 0; i < PACKET; i++) {
        rays.tnear[i] = rays.time[i] = 0;
        rays.mask[i] = ~0U;
        rays.id[i] = (unsigned)i;
        rays.flags[i] = 0;
    }
    uint32_t traced = 0;
    float sums[3][PACKET] = {{0}};
    int visible[PACKET] = {0};
    for (size_t j = 0; j < job->sample_count; j++) {
        fvec3 s = get_column(job->samples + j / PACKET * 3 * PACKET, PACKET, j % PACKET);
        _Alignas(64) int valid[PACKET];
        int active = 0;
#pragma GCC unroll 1
        for (int i = 0; i < PACKET; i++) {
            rays.dir_x[i] = s.x - weight * rays.org_x[i];
            rays.dir_y[i] = s.y - weight * rays.org_y[i];
            rays.dir_z[i] = s.z - weight * rays.org_z[i];
            rays.tfar[i] = length;
            float height = normal[0][i] * rays.dir_x[i] + normal[1][i] * rays.dir_y[i] +
                           normal[2][i] * rays.dir_z[i];
            valid[i] = -((height > least) & (i < (int)count));
            active -= valid[i];
        }
        if (active)
            trace_colors(job, valid, mode, &rays, sums);
#pragma GCC unroll 1
        for (int i = 0; i < PACKET; i++)
            visible[i] |= valid[i] & -(rays.tfar[i] > 0) & 1 << j % 8;
        traced += (uint32_t)active;
        if (j % 8 < 7 && j + 1 < job->sample_count)
            continue;
        for (size_t i = 0; i < count; i++)
            job->masks[(first + i) * mask_bytes + j / 8] = (uint8_t)visible[i];
        memset(visible, 0, sizeof visible);
    }
    for (size_t i = 0; i < count && job->colors; i++)
        job->colors[first + i] =
            fvec3_scale(get_column(sums[0], PACKET, i), 1 / (float)job->sample_count);
    return traced;
}

static void trace_block(void *argument, size_t item)
{
    trace_job *job = argument;
    trace_mode mode = trace_mode_make(job->way.is_coherent);
    size_t first = item * job->step * BLOCK_POINTS;
    size_t end = min_size(first + BLOCK_POINTS, job->c->point_count);
    uint64_t rays = 0;
    for (size_t i = first; i < end; i += job->way.packs_points ? PACKET : 1)
        rays += job->way.packs_points ? trace_points(job, &mode, i, min_size(PACKET, end - i))
                                      : trace_point(job, &mode, i);
    job->rays += rays;
}

static double timed_trace(trace_job *job, peer_way way, size_t step)
{
    job->way = way;
    job->step = step;
    job->rays = 0;
    double start = seconds_now();
    run_in_parallel(job->peer->threads,
                    (job->c->point_count + step * BLOCK_POINTS - 1) / (step * BLOCK_POINTS),
                    trace_block, job);
    return 1e3 * (seconds_now() - start);
}

/* Each way is tried twice. One sample makes no packet of samples. With instances, Embree 3.13
 * does not come back from some coherent packets. */
static peer_way fastest_way(trace_job *job)
{
    peer_way fastest = {0};
    double least_ms = INFINITY;
    size_t step = job->c->point_count * job->sample_count < WHOLE_TRIAL_RAYS ? 1 : TRIAL_STEP;
    for (int i = 0; i < 8; i++) {
        peer_way way = {.is_coherent = i & 1, .packs_points = i & 2};
        double ms = (way.packs_points || job->sample_count > 1) &&
                            !(way.is_coherent && job->peer->has_instances)
                        ? timed_trace(job, way, step)
                        : INFINITY;
        fastest = ms < least_ms ? way : fastest;
        least_ms = min_d(least_ms, ms);
    }
    return fastest;
}

peer_result peer_trace(const peer *p, const bench_case *c, sample_set samples, uint32_t repeats,
                       uint8_t *masks, fvec3 *colors)
{
    trace_job job = {p,
                     c,
                     allocate(samples.count + PACKET, 3 * sizeof(float)),
                     samples.count,
                     .weight = (float)samples.weight,
                     (float)ray_length(samples)};
    job.masks = masks;
    job.colors = colors;
    for (size_t j = 0; j < samples.count; j++)
        for (size_t axis = 0; axis < 3; axis++)
            job.samples[(j / PACKET * 3 + axis) * PACKET + j % PACKET] =
                (float)samples.xyz[3 * j + axis];
    peer_result result = {INFINITY, .way = fastest_way(&job)};
    for (uint32_t i = 0; i < repeats && (i == 0 || i * result.ms < ENOUGH_MS); i++)
        result.ms = min_d(result.ms, timed_trace(&job, result.way, 1));
    result.rays = job.rays;
    free(job.samples);
    return result;
}
