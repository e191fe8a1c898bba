/* Times a depth buffer under many spot lights in one afsm_query_view. Its peer is an application
 * that has the exact points, and asks each light about only those in its cone. The time that the
 * application takes to pick them is not counted. */
#include "gpu.h"
#include "methods.h"
#include "random.h"
#include "scene/casters.h"

#include "afsm/afsm_view.h"

#include <stdlib.h>

#define SPOTS 64
#define SHARE_IN_CONE 0.06
/* The near and far planes, in distances from the eye to its target. */
#define NEAR_PLANE 0.01
#define FAR_PLANE 100.0
#define DEEPEST 0xffffffU

/* The pixels that lie in one light's cone. */
typedef struct cone_points {
    uint32_t *pixels;
    fvec3 *points, *normals;
    float *fractions;
    size_t count;
} cone_points;

typedef struct spot_run {
    const method_run *m;
    afsm_view_desc view;
    size_t pixel_count;
    uint32_t *depths;
    fvec3 *points, *normals; /* by pixel; the background has zero normals */
    afsm_light *lights[SPOTS];
    cone_points cones[SPOTS];
} spot_run;

/* Draws a 24-bit depth buffer with Embree, in Direct3D's conventions. */
static void draw_view(spot_run *run)
{
    const world *w = &run->m->c->scene;
    afsm_view_desc *view = &run->view;
    camera_frame frame = camera_frame_make(&w->view, w->up, (double)view->width / view->height);
    const dvec3 axes[3] = {dvec3_normalize(frame.right), dvec3_normalize(frame.up), frame.forward};
    for (size_t i = 0; i < 3; i++) {
        dvec3_store(view->view + 4 * i, axes[i]);
        view->view[4 * i + 3] = -dvec3_dot(axes[i], w->view.eye);
    }
    view->view[15] = view->projection[14] = 1;
    view->projection[0] = 1 / dvec3_length(frame.right);
    view->projection[5] = 1 / dvec3_length(frame.up);
    view->projection[10] = FAR_PLANE / (FAR_PLANE - NEAR_PLANE);
    view->projection[11] =
        -view->projection[10] * NEAR_PLANE * dvec3_length(dvec3_sub(w->view.target, w->view.eye));
    view->flags = AFSM_VIEW_ZERO_TO_ONE | AFSM_VIEW_TOP_DOWN;
    for (size_t i = 0; i < run->pixel_count; i++) {
        size_t row = i / view->width;
        dvec3 direction =
            camera_ray(&frame, (2.0 * (double)(i % view->width) + 1) / view->width - 1,
                       1 - (2.0 * (double)row + 1) / view->height);
        dvec3 point;
        dvec3 normal;
        run->depths[i] = DEEPEST;
        if (!peer_hit(run->m->peer, &run->m->c->soup, w->view.eye, direction, &point, &normal))
            continue;
        double depth = view->projection[10] +
                       view->projection[11] / dvec3_dot(dvec3_sub(point, w->view.eye), axes[2]);
        if (depth < 0 || depth >= 1)
            continue;
        run->depths[i] = (uint32_t)lround(depth * DEEPEST);
        run->points[i] = fvec3_round(point);
        run->normals[i] = fvec3_round(normal);
    }
    view->depth = (afsm_image){run->depths, .format = AFSM_PIXEL_UNORM24_LOW};
}

static int by_falling_value(const void *a, const void *b)
{
    return (*(const double *)a < *(const double *)b) - (*(const double *)a > *(const double *)b);
}

/* Opens a light's cone until it holds its share of the pixels, and gathers those. */
static void fit_cone(const spot_run *run, afsm_light_desc *light, cone_points *cone)
{
    double *cosines = allocate(2 * run->pixel_count, sizeof *cosines);
    double *sorted = cosines + run->pixel_count;
    dvec3 axis = dvec3_normalize(dvec3_load(light->cone_direction));
    size_t drawn = 0;
    for (size_t i = 0; i < run->pixel_count; i++) {
        dvec3 offset = dvec3_sub(fvec3_widen(run->points[i]), dvec3_load(light->position));
        cosines[i] = -INFINITY;
        if (run->depths[i] != DEEPEST)
            sorted[drawn++] = cosines[i] = dvec3_dot(dvec3_normalize(offset), axis);
    }
    qsort(sorted, drawn, sizeof *sorted, by_falling_value);
    size_t wanted = (size_t)(SHARE_IN_CONE * (double)run->pixel_count);
    double least = min_d(sorted[drawn > wanted ? wanted : drawn - (drawn > 0)], 1 - 1e-9);
    light->cone_angle = acos(least) / RADIANS_PER_DEGREE;
    for (uint32_t i = 0; i < run->pixel_count; i++)
        if (cosines[i] > least)
            *APPEND(cone->pixels, cone->count) = i;
    cone->points = allocate(cone->count, sizeof(fvec3));
    cone->normals = allocate(cone->count, sizeof(fvec3));
    cone->fractions = allocate_touched(cone->count, sizeof(float));
    for (size_t i = 0; i < cone->count; i++) {
        cone->points[i] = run->points[cone->pixels[i]];
        cone->normals[i] = run->normals[cone->pixels[i]];
    }
    free(cosines);
}

/* Spheres near the case's own light, each aimed at a point of the picture that is drawn by lot. */
static bool make_lights(spot_run *run, problem *why)
{
    const method_run *m = run->m;
    const world *w = &m->c->scene;
    dvec3 centre = dvec3_load(w->lights[0].shape.position);
    if (scene_light_is_infinite(&w->lights[0]))
        centre = dvec3_add_scaled(w->view.target,
                                  dvec3_normalize(dvec3_load(w->lights[0].shape.direction)),
                                  dvec3_length(dvec3_sub(w->view.target, w->view.eye)));
    double distance = dvec3_length(dvec3_sub(centre, w->view.target));
    random_source random = {1};
    double seconds = 0;
    for (size_t i = 0; i < SPOTS; i++) {
        afsm_light_desc light = {sizeof light, AFSM_LIGHT_SPHERE, m->samples,
                                 .radius = 0.02 * distance};
        dvec3 position = dvec3_add(centre, random_vector(&random, 0.05 * distance));
        dvec3 aim = fvec3_widen(m->c->points[random_below(&random, (uint32_t)m->c->point_count)]);
        dvec3_store(light.position, position);
        dvec3_store(light.cone_direction, dvec3_sub(aim, position));
        fit_cone(run, &light, &run->cones[i]);
        seconds -= seconds_now();
        if (!succeeded(afsm_light_create(m->context, &light, &run->lights[i]), m->context, why))
            return false;
        seconds += seconds_now();
    }
    afsm_stats stats = afsm_stats_default();
    if (!succeeded(afsm_context_stats(m->context, &stats), m->context, why))
        return false;
    json_object_update_new(
        m->result,
        json_pack("{sisfsI}", "samples", (int)afsm_light_sample_count(run->lights[0]), "lights_ms",
                  1e3 * seconds, "lights_bytes",
                  (json_int_t)stats.peak_host_bytes + (json_int_t)stats.peak_device_bytes));
    return true;
}

static afsm_status ask_view(void *argument)
{
    const spot_run *run = argument;
    return afsm_query_view(run->m->scene, &run->view);
}

static afsm_status ask_compacted(void *argument)
{
    const spot_run *run = argument;
    afsm_status status = AFSM_OK;
    for (size_t i = 0; i < SPOTS && status == AFSM_OK; i++) {
        afsm_query_desc query = afsm_query_desc_default();
        query.point_count = run->cones[i].count;
        query.points.data = run->cones[i].points;
        query.normals.data = run->cones[i].normals;
        query.fractions.data = run->cones[i].fractions;
        status = afsm_query(run->m->scene, run->lights[i], &query);
    }
    return status;
}

static bool compare_with_compacted(spot_run *run, problem *why)
{
    json_t *result = run->m->result;
    method_run theirs = *run->m;
    theirs.result = json_object();
    bool is_done = time_fastest(&theirs, ask_compacted, run, why);
    if (json_object_get(result, "instructions"))
        set_ratio(result, "compacted_instructions", "ratio",
                  number_at(theirs.result, "instructions"), number_at(result, "instructions"));
    else
        set_ratio(result, "compacted_ms", "ratio", number_at(theirs.result, "query_ms"),
                  number_at(result, "query_ms"));
    json_decref(theirs.result);
    const float *layer = run->view.fractions.data;
    double compared = 0;
    double differing = 0;
    for (const cone_points *cone = run->cones; cone < run->cones + SPOTS; cone++) {
        for (size_t i = 0; i < cone->count; i++)
            differing += fabsf(layer[cone->pixels[i]] - cone->fractions[i]) > 0.05F;
        compared += (double)cone->count;
        layer += run->pixel_count;
    }
    json_object_set_new(result, "share_differing", json_real(differing / max_d(compared, 1)));
    return is_done && (differing <= 0.01 * compared ||
                       FAIL(why, "%.0f of %.0f pixels differ by over 0.05", differing, compared));
}

static bool measure(const method_run *m, problem *why)
{
    if (m->o->spread || m->o->stride)
        return FAIL_USAGE(why, "a view needs all of a camera's pixels: no --spread or --stride");
    spot_run run = {m, .view = afsm_view_desc_default()};
    run.view.width = m->o->common.width;
    run.view.height = m->o->common.height;
    run.pixel_count = (size_t)run.view.width * run.view.height;
    run.depths = allocate(run.pixel_count, sizeof *run.depths);
    run.points = allocate(run.pixel_count, sizeof *run.points);
    run.normals = allocate(run.pixel_count, sizeof *run.normals);
    run.view.lights = run.lights;
    run.view.light_count = SPOTS;
    run.view.fractions.data = allocate_touched(run.pixel_count, SPOTS * sizeof(float));
    draw_view(&run);
    bool is_done = make_lights(&run, why) && time_fastest(m, ask_view, &run, why) &&
                   (m->o->wants_no_peer || compare_with_compacted(&run, why));
    for (cone_points *cone = run.cones; cone < run.cones + SPOTS; cone++) {
        free(cone->pixels);
        free(cone->points);
        free(cone->normals);
        free(cone->fractions);
    }
    free(run.view.fractions.data);
    free(run.depths);
    free(run.points);
    free(run.normals);
    return is_done;
}

static const column columns[] = {{"triangles", NULL, "triangles", 1, 0},
                                 {"samples", NULL, "samples", 1, 0},
                                 {"lights", NULL, "lights_ms", 1, 1},
                                 {"their MiB", NULL, "lights_bytes", 1 << 20, 1},
                                 {"query", NULL, "query_ms", 1, 1},
                                 {"snapping", "stages_ms", "view", 1, 1},
                                 {"compacted", NULL, "compacted_ms", 1, 1},
                                 {"Minstr", NULL, "instructions", 1e6, 1},
                                 {"ratio", NULL, "ratio", 1, 2},
                                 {"% differ", NULL, "share_differing", 0.01, 3},
                                 {0}};

const bench_method spots_method = {columns, measure, .runs = 1};
