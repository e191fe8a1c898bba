/* How the library behaves as a guest, where only the simulator can watch. */
#include "embedding.h"
#include "simulator.h"

#include <stdio.h>
#include <stdlib.h>

static afsm_context *open_gpu(uint32_t index)
{
    afsm_context_desc desc = afsm_context_desc_default();
    desc.device = AFSM_DEVICE_CUDA;
    desc.device_index = index;
    afsm_context *context = NULL;
    ck_assert_int_eq(afsm_context_create(&desc, &context, NULL), AFSM_OK);
    return context;
}

TEST(the_second_gpu_leaves_the_first_alone_and_packed_arrays_go_whole)
{
    random_source random = {2};
    fixture f = fixture_make(sphere_light(dvec3_make(0, 4, 0), 0.5, 32));
    add_mesh(&f, shape_knot(2, 3, 0.2, 20, 4), transform_identity());
    for (int i = 0; i < 50; i++)
        add_point_with_normal(&f, random_vector(&random, 1.5), random_vector(&random, 1));
    afsm_context *context = open_gpu(1);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    answer a = ask(context, make_scene(context, &f, NULL), light, &f);
    check_answer(&f, &a);
    afsm_context_destroy(context);
    ck_assert_uint_eq(sim.started_devices, 2);
    ck_assert_uint_eq(sim.strided_rows, 0);
    answer_free(&a);
    fixture_free(&f);
}

TEST(a_moved_light_sends_only_its_pose_and_samples)
{
    embedded e;
    ck_assert(embed(&e, 40));
    uint64_t before = sim.uploaded_bytes;
    e.f.light.position[0] += 0.3;
    CHECK_OK(e.context, afsm_light_update(e.light, &e.f.light));
    ck_assert_uint_lt(sim.uploaded_bytes - before, 72 * sizeof(dvec3) + 512);
    CHECK_OK(e.context, afsm_query(e.scene, e.light, &e.query));
    check_device_results(&e);
    unembed(&e);
}

/* Each upload is of other bytes, and together they go around the ring of pinned memory twice. */
TEST(uploads_wait_before_they_overwrite_their_own)
{
    enum {
        VERTICES = 60000,
        MESHES = 6
    };
    fixture f = fixture_make(sphere_light(dvec3_make(0, 9, 0), 0.5, 8));
    afsm_context *context = open_gpu(0);
    afsm_scene *scene = NULL;
    CHECK_OK(context, afsm_scene_create(context, &scene));
    afsm_mesh_desc desc = afsm_mesh_desc_default();
    dvec3 *vertices = allocate(VERTICES, sizeof *vertices);
    const uint32_t corners[3] = {0, VERTICES / 2, VERTICES - 1};
    desc.vertices = (afsm_array){vertices, .format = AFSM_FORMAT_FLOAT64};
    desc.vertex_count = VERTICES;
    desc.indices.data = corners;
    desc.triangle_count = 1;
    for (int i = 0; i < MESHES; i++) {
        vertices[corners[0]] = (dvec3){2 * i - 0.5, 0.1, -0.5};
        vertices[corners[1]] = (dvec3){2 * i + 0.5, 0.1, -0.5};
        vertices[corners[2]] = (dvec3){2 * i, 0.1, 0.5};
        add_triangle(&f, vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]);
        add_point(&f, (dvec3){2 * i, 0, 0});
        afsm_mesh *made = NULL;
        CHECK_OK(context, afsm_mesh_create(scene, &desc, &made));
        CHECK_OK(context, afsm_instance_create(made, NULL, NULL));
    }
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    answer a = ask(context, scene, light, &f);
    ck_assert_uint_eq(visible_bits(&a, f.point_count), 0);
    afsm_context_destroy(context);
    answer_free(&a);
    free(vertices);
    fixture_free(&f);
}

static uint64_t sorts(void)
{
    return sim_counts_of("make_caster_keys").launches;
}

TEST(moved_casters_are_refitted_until_their_leaves_are_loose)
{
    embedded e;
    ck_assert(embed(&e, 40));
    for (int frame = 0; frame < 3; frame++) {
        CHECK_OK(e.context, run_frame(&e));
        check_device_results(&e);
    }
    ck_assert_uint_eq(sorts(), 1);
    random_source random = {3};
    for (size_t i = 0; i < e.f.vertex_count; i++)
        e.f.vertices[i] = random_vector(&random, 2);
    cudaMemcpy((void *)e.mesh_desc.vertices.data, e.f.vertices, e.f.vertex_count * sizeof(dvec3),
               cudaMemcpyHostToDevice);
    for (int frame = 0; frame < 3; frame++) {
        CHECK_OK(e.context, run_frame(&e));
        check_device_results(&e);
        ck_assert_uint_eq(sorts(), frame ? 2 : 1);
    }
    unembed(&e);
}

static void keep_warning(void *user, afsm_log_level level, const char *text)
{
    if (level == AFSM_LOG_WARNING)
        (void)snprintf(user, sizeof(afsm_message), "%s", text);
}

LOOP_TEST(a_gpu_that_cannot_be_used_gets_a_warning, 3)
{
    static const char *const advice[] = {"", "update the driver", "build afsm on this machine"};
    sim.driver_version = _i == 0 ? 0 : _i == 1 ? 11080 : sim.driver_version;
    sim.has_no_code = true;
    afsm_message warning = {0};
    afsm_context_desc desc = afsm_context_desc_default();
    desc.log = keep_warning;
    desc.log_user = warning.text;
    afsm_context *context = NULL;
    afsm_device_info info = afsm_device_info_default();
    ck_assert_int_eq(afsm_context_create(&desc, &context, NULL), AFSM_OK);
    CHECK_OK(context, afsm_context_device(context, &info));
    ck_assert_int_eq(info.kind, AFSM_DEVICE_CPU);
    ck_assert_msg(strstr(warning.text, advice[_i]) && !warning.text[0] == !_i, "%s", warning.text);
    afsm_context_destroy(context);
}
