#include "probe/features.h"
#include "afsm/afsm_items.h"
#include "afsm/afsm_patches.h"
#include "base/transform.h"
#include "random.h"
#include "support/support.h"

#include <assert.h>
#include <stdlib.h>

#define SAMPLES 96

/* Runs the next step unless one has failed. */
#define THEN(step) (status = status ? status : (step))

static void *add_result(trial *t, size_t count, size_t size)
{
    assert(t->result_count < MOST_RESULTS);
    t->sizes[t->result_count] = count * size;
    return t->results[t->result_count++] = allocate(count, size);
}

static afsm_query_desc every_pixel(const trial *t)
{
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = t->source->point_count;
    query.points.data = t->source->points;
    query.normals.data = t->source->normals;
    return query;
}

static afsm_status ask(trial *t, afsm_light_desc shape, afsm_query_desc query)
{
    afsm_light *light = NULL;
    afsm_status status = afsm_light_create(t->context, &shape, &light);
    if (status != AFSM_OK)
        return status;
    query.masks.data =
        add_result(t, query.point_count, divide_up(afsm_light_sample_count(light), 8));
    query.fractions.data = add_result(t, query.point_count, sizeof(float));
    if (shape.colors.data)
        query.colors.data = add_result(t, query.point_count, sizeof(fvec3));
    status = afsm_query(t->scene, light, &query);
    afsm_light_destroy(light);
    return status;
}

static afsm_status with_samples(trial *t)
{
    return ask(t, probe_light((uint32_t)t->variant), every_pixel(t));
}

/* Above the horizon. */
static void draw_directions(dvec3 *directions)
{
    random_source random = {1};
    for (int i = 0; i < SAMPLES; i++) {
        directions[i] = random_direction(&random);
        directions[i].y = fabs(directions[i].y);
    }
}

static afsm_status with_shape(trial *t)
{
    static const fvec3 corners[3] = {{-1, 0, 0}, {1, 0.3F, 0}, {0, 0, 1}};
    const afsm_mesh_desc mesh = {sizeof mesh, {.data = corners}, 3, .triangle_count = 1};
    dvec3 samples[SAMPLES];
    draw_directions(samples);
    afsm_light_desc shape = probe_light(t->variant == AFSM_LIGHT_POINT ? 1 : SAMPLES);
    shape.shape = (afsm_light_shape)t->variant;
    shape.axes[0][0] = shape.axes[1][2] = 0.8;
    shape.axes[2][1] = 0.3;
    memcpy(shape.direction, shape.position, sizeof shape.direction);
    shape.angular_diameter = 5;
    if (shape.shape == AFSM_LIGHT_SAMPLES || shape.shape == AFSM_LIGHT_DIRECTIONS)
        shape.samples = (afsm_array){samples, .format = AFSM_FORMAT_FLOAT64};
    if (shape.shape == AFSM_LIGHT_MESH)
        shape.mesh = &mesh;
    return ask(t, shape, every_pixel(t));
}

static afsm_status with_short_rays(trial *t)
{
    dvec3 samples[SAMPLES];
    draw_directions(samples);
    afsm_light_desc sky = {sizeof sky, AFSM_LIGHT_DIRECTIONS, SAMPLES,
                           .samples = {samples, .format = AFSM_FORMAT_FLOAT64}};
    afsm_query_desc query = every_pixel(t);
    query.max_distance = 1.5;
    query.offset = 0.01;
    return ask(t, sky, query);
}

static afsm_status with_a_light_in_the_scene(trial *t)
{
    afsm_light_desc shape = probe_light(SAMPLES);
    dvec3_store(shape.position, dvec3_make(0.5, 1, 0));
    shape.radius = 1.5;
    afsm_query_desc query = every_pixel(t);
    query.normals.data = NULL;
    return ask(t, shape, query);
}

static afsm_status with_weights_and_colors(trial *t)
{
    static const fvec3 picture[2] = {{1, 0.1F, 0}, {0, 0.3F, 2}};
    double weights[SAMPLES];
    for (int i = 0; i < SAMPLES; i++)
        weights[i] = 0.1 * (i % 7);
    afsm_light_desc shape = probe_light(SAMPLES);
    shape.weights = weights;
    shape.colors.data = picture;
    shape.colors_width = 2;
    shape.colors_height = 1;
    return ask(t, shape, every_pixel(t));
}

static afsm_light_desc spot_light(double x, double z)
{
    afsm_light_desc shape = probe_light(SAMPLES);
    shape.range = 10;
    shape.cone_angle = 15;
    dvec3_store(shape.cone_direction, dvec3_sub(dvec3_make(x, 0, z), dvec3_load(shape.position)));
    return shape;
}

static afsm_status with_a_cone(trial *t)
{
    return ask(t, spot_light(0, 0), every_pixel(t));
}

static afsm_status with_sums(trial *t)
{
    enum {
        COLUMNS = 13
    };
    double columns[SAMPLES * COLUMNS];
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        columns[i] = sin((double)i) / SAMPLES;
    afsm_light_desc shape = probe_light(SAMPLES);
    shape.shape = AFSM_LIGHT_GLOBE;
    shape.radius = 2;
    shape.columns = columns;
    shape.column_count = COLUMNS;
    afsm_query_desc query = every_pixel(t);
    t->has_sums = true;
    query.rgb_irradiance.data = add_result(t, query.point_count, sizeof(fvec3));
    query.directions.data = add_result(t, query.point_count, sizeof(fvec3));
    query.fractions.data = add_result(t, query.point_count, sizeof(float));
    query.sums.data = add_result(t, query.point_count, COLUMNS * sizeof(float));
    query.sum_factor = AFSM_FACTOR_COSINE;
    afsm_light *light = NULL;
    afsm_status status = afsm_light_create(t->context, &shape, &light);
    return THEN(afsm_query(t->scene, light, &query));
}

/* A stained pane hangs between the light and the scene. */
static afsm_status with_glass(trial *t)
{
    static const fvec3 corners[3] = {{-5, 4, -2}, {2, 4, 0}, {-3, 4.5F, 5}};
    static const float uvs[6] = {0, 0, 5, 0, 0, 5};
    static const uint8_t texels[12] = {255, 40, 0, 10, 200, 90, 0, 0, 255, 128, 128, 128};
    const afsm_mesh_desc pane = {sizeof pane, {.data = corners}, 3, .triangle_count = 1};
    const afsm_transmittance_desc glass = {sizeof glass, {0.9, 0.9, 0.9}, texels,
                                           .width = 2,   .height = 2,     .uvs = uvs};
    afsm_mesh *mesh = NULL;
    afsm_status status = afsm_mesh_create(t->scene, &pane, &mesh);
    THEN(afsm_instance_create(mesh, NULL, NULL));
    THEN(afsm_mesh_set_transmittance(mesh, &glass));
    return THEN(with_sums(t));
}

static afsm_status with_cutouts(trial *t)
{
    static const uint8_t checks[4] = {0, 255, 255, 0};
    const triangle_soup *soup = &t->source->soup;
    float(*uvs)[2] = allocate(soup->vertex_count, sizeof *uvs);
    for (size_t i = 0; i < soup->vertex_count; i++) {
        uvs[i][0] = soup->positions[i].x + soup->positions[i].y;
        uvs[i][1] = soup->positions[i].z;
    }
    const afsm_cutout_desc holes = {sizeof holes, uvs[0], .alpha = checks, .width = 2, .height = 2};
    afsm_status status = afsm_mesh_set_cutout(t->mesh, &holes);
    free(uvs);
    return THEN(ask(t, probe_light((uint32_t)t->variant), every_pixel(t)));
}

/* Four small copies, turned about the vertical, with masks of 1, 2, 4 and 8. */
static afsm_status add_copies(trial *t, afsm_instance **last)
{
    afsm_status status = AFSM_OK;
    for (int i = 0; i < 4; i++) {
        transform placed = transform_compose(
            transform_rotation(dvec3_make(0, 1, 0), 1.5 * i),
            transform_scale_move(dvec3_make(0.02, 0.3, -0.03), dvec3_make(2.5, 0.5, 0)));
        THEN(afsm_instance_create(t->mesh, placed.m, last));
        THEN(afsm_instance_set_mask(*last, 1U << i));
    }
    return status;
}

static afsm_status with_instances(trial *t)
{
    afsm_instance *last = NULL;
    afsm_query_desc query = every_pixel(t);
    query.caster_mask = 13;
    afsm_status status = add_copies(t, &last);
    return THEN(ask(t, probe_light((uint32_t)t->variant), query));
}

static afsm_status with_edits(trial *t)
{
    const triangle_soup *soup = &t->source->soup;
    dvec3 *leaning = allocate(soup->vertex_count, sizeof *leaning);
    for (size_t i = 0; i < soup->vertex_count; i++)
        leaning[i] = dvec3_add(fvec3_widen(soup->positions[i]),
                               dvec3_make(0.1 * soup->positions[i].y, 0, 0));
    afsm_instance *last = NULL;
    afsm_status status = add_copies(t, &last);
    THEN(afsm_scene_commit(t->scene));
    THEN(afsm_mesh_set_vertices(t->mesh, &(afsm_array){leaning, .format = AFSM_FORMAT_FLOAT64}));
    THEN(afsm_instance_set_transform(t->instance, transform_move(dvec3_make(0.2, -0.1, 0)).m));
    THEN(ask(t, probe_light(SAMPLES), every_pixel(t)));
    afsm_instance_destroy(last);
    free(leaning);
    return THEN(ask(t, probe_light(SAMPLES), every_pixel(t)));
}

static afsm_status with_culling(trial *t)
{
    afsm_instance *last = NULL;
    afsm_light *light = NULL;
    const afsm_light_desc shape = probe_light(SAMPLES);
    afsm_query_desc query = every_pixel(t);
    query.masks.data = add_result(t, query.point_count, SAMPLES / 8);
    afsm_status status = add_copies(t, &last);
    /* This one lies under the floor. */
    THEN(afsm_instance_set_transform(
        last, transform_scale_move(dvec3_make(0.01, 0.1, 0.01), dvec3_make(4, -1, -4)).m));
    THEN(afsm_light_create(t->context, &shape, &light));
    const afsm_cull_desc cull = {sizeof cull, light, .resolution = t->source->view.width};
    THEN(afsm_scene_cull(t->scene, &cull, add_result(t, 1, sizeof(size_t))));
    return THEN(afsm_query(t->scene, light, &query));
}

static afsm_status a_view(trial *t)
{
    enum {
        LIGHTS = 18
    };
    afsm_light *lights[LIGHTS];
    afsm_view_desc view = t->source->view;
    view.lights = lights;
    view.light_count = LIGHTS;
    view.fractions.data = add_result(t, t->source->point_count, sizeof(float[LIGHTS]));
    view.points.data = add_result(t, t->source->point_count, sizeof(dvec3));
    view.point_normals.data = add_result(t, t->source->point_count, sizeof(fvec3));
    afsm_status status = AFSM_OK;
    for (size_t i = 0; i < LIGHTS; i++) {
        afsm_light_desc shape = spot_light(2 * cos((double)i), 2 * sin((double)i));
        shape.cone_angle = 6;
        THEN(afsm_light_create(t->context, &shape, &lights[i]));
    }
    return THEN(afsm_query_view(t->scene, &view));
}

static afsm_status patches(trial *t)
{
    size_t grid = min_size(t->source->view.width / 2, 32);
    afsm_patches_desc desc = {sizeof desc,
                              {{0, 0, 0}, {0, 0, 2}, {2, 0, 0}, .grid = (uint32_t)grid},
                              .to = {{0, 5, 0}, {1, 0, 0}, {0, 0, 1}, .grid = 16}};
    desc.masks.data = add_result(t, grid * grid, 256 / 8);
    desc.from_map.data = add_result(t, grid * grid, sizeof(float));
    desc.to_map.data = add_result(t, 256, sizeof(float));
    return afsm_query_patches(t->scene, &desc);
}

static afsm_status counts(trial *t)
{
    uint32_t side = t->source->view.width;
    const afsm_items_desc desc = {
        sizeof desc, side, side, .tiles = 4, .scene = t->scene, .camera = t->source->camera};
    const afsm_region region = {0, 1, 2, side - 3, side / 2};
    afsm_instance *last = NULL;
    afsm_items *items = NULL;
    afsm_status status = add_copies(t, &last);
    THEN(afsm_items_create(t->context, &items));
    THEN(afsm_items_build(items, &desc));
    THEN(afsm_items_read_ids(
        items, &(afsm_output){.data = add_result(t, t->source->point_count, sizeof(uint32_t))}));
    THEN(afsm_items_read_counts(items, 0,
                                &(afsm_output){.data = add_result(t, 5, sizeof(double[4][4]))}));
    return THEN(afsm_items_count_regions(items, &(afsm_input){.data = &region}, 1,
                                         &(afsm_output){.data = add_result(t, 1, sizeof(double))}));
}

static afsm_status a_volume(trial *t)
{
    uint32_t side = t->source->view.width;
    const afsm_volume_desc desc = {
        sizeof desc, t->source->camera, 20, {-3, 7, 2}, .resolution = {2 * side, 2 * side, 256}};
    afsm_volume_query_desc query = {sizeof query, t->source->point_count,
                                    .points = {.data = t->source->points}};
    query.visibility.data = add_result(t, query.point_count, sizeof(float));
    afsm_volume *volume = NULL;
    afsm_status status = afsm_volume_create(t->context, &volume);
    THEN(afsm_volume_build(volume, t->scene, &desc));
    return THEN(afsm_volume_query(volume, &query));
}

const feature features[] = {
    {"4 samples", with_samples, 4, true},
    {"256 samples", with_samples, 256, true},
    {"1100 samples", with_samples, 1100, true},
    {"point light", with_shape, AFSM_LIGHT_POINT, true},
    {"ellipsoid", with_shape, AFSM_LIGHT_ELLIPSOID, true},
    {"box", with_shape, AFSM_LIGHT_BOX, true},
    {"rectangle", with_shape, AFSM_LIGHT_RECT, true},
    {"disk", with_shape, AFSM_LIGHT_DISK, true},
    {"sun", with_shape, AFSM_LIGHT_SUN, true},
    {"own samples", with_shape, AFSM_LIGHT_SAMPLES, true},
    {"mesh light", with_shape, AFSM_LIGHT_MESH, true},
    {"sky", with_shape, AFSM_LIGHT_DIRECTIONS, true},
    {"ambient occlusion", with_short_rays, 0, true},
    {"light in the scene", with_a_light_in_the_scene, 0, true},
    {"weights and colours", with_weights_and_colors, 0, true},
    {"cone and range", with_a_cone, 0, true},
    {"sums, to 1e-4", with_sums, 0, false},
    {"glass, to 1e-4", with_glass, 0, false},
    {"cut-outs", with_cutouts, SAMPLES, true},
    {"cut-outs, hard", with_cutouts, 1, true},
    {"instances and masks", with_instances, SAMPLES, true},
    {"instances, hard", with_instances, 1, true},
    {"edits", with_edits, 0, true},
    {"view of 18 lights", a_view, 0, true},
    {"patches", patches, 0, true},
    {"culling", with_culling, 0, false},
    {"counts", counts, 0, false},
    {"shadow volume", a_volume, 0, false},
};
const size_t feature_count = COUNT_OF(features);
