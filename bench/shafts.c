/* Times one case's light shafts: afsm's volume beside marching with Embree's shadow rays, and
 * beside marching through a shadow map. The peers only count lit steps, and work out no light. */
#include "fog.h"
#include "methods.h"
#include "parallel.h"
#include "random.h"
#include "scene/casters.h"

#include <stdlib.h>

#define STEPS 512
#define MAP_SIDE 512
/* The radiance is compared on one pixel in this many. */
#define CHECK_STEP 61
#define AIR_POINTS 40000

typedef struct march_job {
    const peer *peer;
    const bench_case *c;
    dvec3 light;
    double weight;
    bool is_coherent;
    float *map; /* a cube of squared distances around the light */
    uint32_t (*lit)[STEPS / 32];
} march_job;

static fvec3 step_of(const march_job *job, size_t pixel)
{
    return fvec3_round(dvec3_scale(
        dvec3_sub(fvec3_widen(job->c->points[pixel]), job->c->scene.view.eye), 1.0 / STEPS));
}

/* A packet is 16 neighbouring steps of one view ray. */
VECTORISED static void march_with_rays(void *argument, size_t pixel)
{
    const march_job *job = argument;
    const fvec3 eye = fvec3_round(job->c->scene.view.eye);
    const fvec3 light = fvec3_round(job->light);
    const fvec3 step = step_of(job, pixel);
    const float weight = (float)job->weight;
    trace_mode mode = trace_mode_make(job->is_coherent);
    _Alignas(64) int valid[16];
    struct RTCRay16 rays = {0};
    for (int first = 0; first < STEPS; first += 16) {
#pragma GCC unroll 1
        for (int i = 0; i < 16; i++) {
            float t = (float)(first + i) + 0.5F;
            rays.org_x[i] = eye.x + t * step.x;
            rays.org_y[i] = eye.y + t * step.y;
            rays.org_z[i] = eye.z + t * step.z;
            rays.dir_x[i] = light.x - weight * rays.org_x[i];
            rays.dir_y[i] = light.y - weight * rays.org_y[i];
            rays.dir_z[i] = light.z - weight * rays.org_z[i];
            rays.tfar[i] = weight > 0 ? 1 : INFINITY;
            rays.mask[i] = ~0U;
            valid[i] = -1;
        }
        trace_packet(valid, job->peer->scene, &mode, &rays);
        uint32_t lit = 0;
#pragma GCC unroll 1
        for (int i = 0; i < 16; i++)
            lit |= (uint32_t)(rays.tfar[i] > 0) << i;
        job->lit[pixel][first / 32] = first % 32 ? job->lit[pixel][first / 32] | lit << 16 : lit;
    }
}

static void fill_map_row(void *argument, size_t row)
{
    const march_job *job = argument;
    size_t face = row / MAP_SIDE;
    for (size_t texel = 0; texel < MAP_SIDE; texel++) {
        double parts[3];
        parts[face / 2] = face % 2 ? -1 : 1;
        parts[face < 2] = (2 * (double)texel + 1) / MAP_SIDE - 1;
        parts[face < 4 ? 2 : 1] = (2 * (double)(row % MAP_SIDE) + 1) / MAP_SIDE - 1;
        dvec3 hit;
        dvec3 normal;
        bool is_hit =
            peer_hit(job->peer, &job->c->soup, job->light, dvec3_load(parts), &hit, &normal);
        job->map[row * MAP_SIDE + texel] =
            is_hit ? (float)pow(dvec3_length(dvec3_sub(hit, job->light)), 2) : INFINITY;
    }
}

VECTORISED static void march_through_map(void *argument, size_t pixel)
{
    const march_job *job = argument;
    const fvec3 eye = fvec3_round(dvec3_sub(job->c->scene.view.eye, job->light));
    const fvec3 step = step_of(job, pixel);
    const float *map = job->map;
    uint32_t lit = 0;
    for (int i = 0; i < STEPS; i++) {
        float t = (float)i + 0.5F;
        fvec3 p = {eye.x + t * step.x, eye.y + t * step.y, eye.z + t * step.z};
        float largest = fvec3_max_norm(p) + 1e-30F;
        int axis = fabsf(p.x) >= largest ? 0 : fabsf(p.y) >= largest ? 1 : 2;
        int face = 2 * axis + ((axis == 0 ? p.x : axis == 1 ? p.y : p.z) < 0);
        int texel = (int)(((axis == 0 ? p.y : p.x) / largest + 1) * (0.4999F * MAP_SIDE));
        int row = (int)(((axis == 2 ? p.y : p.z) / largest + 1) * (0.4999F * MAP_SIDE));
        lit += fvec3_dot(p, p) < map[(face * MAP_SIDE + row) * MAP_SIDE + texel];
    }
    job->lit[pixel][0] = lit;
}

static double timed(const march_job *job, size_t count, void (*work)(void *, size_t))
{
    double start = seconds_now();
    run_in_parallel(job->peer->threads, count, work, (void *)job);
    return 1e3 * (seconds_now() - start);
}

/* Against the steps that Embree found lit: the picture's error, and the volume's at those steps. */
static bool compare(const march_job *job, afsm_volume *volume, afsm_volume_query_desc air,
                    json_t *result)
{
    const bench_case *c = job->c;
    dvec3 eye = c->scene.view.eye;
    double errors = 0;
    double squares = 0;
    for (size_t pixel = 0; pixel < c->point_count; pixel += CHECK_STEP) {
        dvec3 step = fvec3_widen(step_of(job, pixel));
        double truth = 0;
        for (int i = 0; i < STEPS; i++)
            if (job->lit[pixel][i / 32] >> i % 32 & 1)
                truth += dvec3_length(step) * scattered_at(eye, dvec3_normalize(step),
                                                           (i + 0.5) * dvec3_length(step),
                                                           job->light, job->weight, &air);
        errors += pow(((const float *)air.scattering.data)[pixel] - truth, 2);
        squares += truth * truth;
    }
    static dvec3 points[AIR_POINTS];
    static bool truths[AIR_POINTS];
    static float found[AIR_POINTS];
    random_source random = {1};
    for (size_t i = 0; i < AIR_POINTS; i++) {
        size_t pixel = random_below(&random, (uint32_t)c->point_count);
        uint32_t step = random_below(&random, STEPS);
        points[i] = dvec3_add_scaled(eye, fvec3_widen(step_of(job, pixel)), step + 0.5);
        truths[i] = job->lit[pixel][step / 32] >> step % 32 & 1;
    }
    afsm_volume_query_desc query = {sizeof query,
                                    AIR_POINTS,
                                    {points, .format = AFSM_FORMAT_FLOAT64},
                                    .visibility.data = found};
    if (afsm_volume_query(volume, &query) != AFSM_OK)
        return false;
    double agreeing[2] = {0};
    double all[2] = {0};
    for (size_t i = 0; i < AIR_POINTS; i++) {
        all[truths[i]]++;
        agreeing[truths[i]] += found[i] == (float)truths[i];
    }
    json_object_update_new(result,
                           json_pack("{sfsfsf}", "rms_error", sqrt(errors / max_d(squares, 1e-300)),
                                     "lit_agreeing", all[1] > 0 ? agreeing[1] / all[1] : 1,
                                     "shadowed_agreeing", all[0] > 0 ? agreeing[0] / all[0] : 1));
    return true;
}

static bool run_peers(march_job *job, afsm_volume *volume, const afsm_volume_query_desc *air,
                      json_t *result)
{
    size_t count = job->c->point_count;
    job->lit = allocate_touched(count, sizeof *job->lit);
    double ms = number_at(result, "query_ms");
    if (job->weight > 0) {
        job->map = allocate_touched((size_t)6 * MAP_SIDE * MAP_SIDE, sizeof(float));
        timed(job, (size_t)6 * MAP_SIDE, fill_map_row);
        set_ratio(result, "shadow_map_ms", "shadow_map_ratio", timed(job, count, march_through_map),
                  ms);
    }
    double rays_ms = timed(job, count, march_with_rays);
    job->is_coherent = true;
    set_ratio(result, "embree_ms", "ratio", min_d(rays_ms, timed(job, count, march_with_rays)), ms);
    bool is_compared = compare(job, volume, *air, result);
    free(job->map);
    free(job->lit);
    return is_compared;
}

typedef struct shaft_run {
    afsm_scene *scene;
    afsm_volume *volume;
    afsm_volume_desc desc;
    afsm_volume_query_desc air;
} shaft_run;

static afsm_status build_and_integrate(void *argument)
{
    shaft_run *run = argument;
    afsm_status status = afsm_volume_build(run->volume, run->scene, &run->desc);
    return status ? status : afsm_volume_query(run->volume, &run->air);
}

static bool measure(const method_run *m, problem *why)
{
    const bench_case *c = m->c;
    const scene_light *light = &c->scene.lights[0];
    march_job job = {
        m->peer, c,
        dvec3_load(scene_light_is_infinite(light) ? light->shape.direction : light->shape.position),
        .weight = !scene_light_is_infinite(light)};
    shaft_run run = {m->scene, NULL, afsm_volume_desc_default(), afsm_volume_query_desc_default()};
    run.desc.camera = camera_for_library(
        &c->scene.view, c->scene.up, (double)m->o->common.width / m->o->common.height, (dvec3){0});
    for (size_t i = 0; i < c->point_count; i++)
        run.desc.reach = max_d(run.desc.reach, STEPS * dvec3_length(fvec3_widen(step_of(&job, i))));
    dvec3_store(run.desc.light, job.light);
    run.desc.is_light_at_infinity = job.weight == 0;
    memcpy(run.desc.resolution, m->o->common.voxels, sizeof run.desc.resolution);
    run.air.point_count = c->point_count;
    run.air.points.data = c->points;
    run.air.scattering.data = allocate_touched(c->point_count, sizeof(float));
    run.air.density = 1 / run.desc.reach;
    run.air.anisotropy = 0.4;
    run.air.light_radius = light->shape.radius;
    json_object_set_new(m->result, "samples", json_integer(STEPS));
    bool is_done = succeeded(afsm_volume_create(m->context, &run.volume), m->context, why) &&
                   time_fastest(m, build_and_integrate, &run, why) &&
                   (m->o->wants_no_peer || run_peers(&job, run.volume, &run.air, m->result) ||
                    FAIL(why, "%s", afsm_context_message(m->context)));
    free(run.air.scattering.data);
    return is_done;
}

static const column columns[] = {{"triangles", NULL, "triangles", 1, 0},
                                 {"query", NULL, "query_ms", 1, 1},
                                 {"voxelize", "stages_ms", "voxelize", 1, 1},
                                 {"scan", "stages_ms", "scan", 1, 1},
                                 {"scatter", "stages_ms", "scatter", 1, 1},
                                 {"embree", NULL, "embree_ms", 1, 0},
                                 {"ratio", NULL, "ratio", 1, 1},
                                 {"map", NULL, "shadow_map_ms", 1, 0},
                                 {"map ratio", NULL, "shadow_map_ratio", 1, 1},
                                 {"lit %", NULL, "lit_agreeing", 0.01, 1},
                                 {"dark %", NULL, "shadowed_agreeing", 0.01, 1},
                                 {"RMS %", NULL, "rms_error", 0.01, 2},
                                 {0}};

const bench_method shafts_method = {columns, measure, .runs = 1};
