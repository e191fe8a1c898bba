/* What only the simulator can see: waits, allocations, failing calls, and the kernels' counts. */
#include "embedding.h"
#include "simulator.h"

/* Alone, and then beside a larger mesh that does not move, and is never touched again. */
LOOP_TEST(a_steady_frame_neither_allocates_nor_waits, 2)
{
    embedded e;
    ck_assert(embed(&e, 40));
    if (_i) {
        static const float collapsed[3 * 1000][3];
        afsm_mesh *still = NULL;
        afsm_mesh_desc desc = {sizeof desc, {.data = collapsed}, 3000, .triangle_count = 1000};
        CHECK_OK(e.context, afsm_mesh_create(e.scene, &desc, &still));
        CHECK_OK(e.context, afsm_instance_create(still, NULL, NULL));
    }
    CHECK_OK(e.context, run_frame(&e));
    sim_controls before = sim;
    /* Enough frames to fill the ring of timing events. */
    for (int frame = 0; frame < 30; frame++) {
        e.f.light.position[0] += 0.01;
        e.f.light.seed = frame == 29;
        CHECK_OK(e.context, run_frame(&e));
    }
    ck_assert(sim.allocations == before.allocations && sim.waits == before.waits &&
              sim.pageable_copies == before.pageable_copies);
    check_device_results(&e);
    ck_assert_uint_eq(sim_counts_of("fit_slots").launches, _i ? 31 : 0);
    unembed(&e);
    ck_assert_uint_eq(sim.memory_in_use, 0);
}

TEST(short_memory_gives_smaller_batches_and_then_an_error)
{
    embedded e;
    ck_assert(embed(&e, 5000));
    CHECK_OK(e.context, afsm_scene_commit(e.scene));
    sim.memory_limit = sim.memory_in_use + 20000;
    ck_assert_int_eq(afsm_query(e.scene, e.light, &e.query), AFSM_ERROR_MEMORY);
    ck_assert(strstr(afsm_context_message(e.context), "device memory") &&
              cudaGetLastError() == cudaSuccess);
    sim.memory_limit += 600000;
    afsm_light_desc larger = sphere_light((dvec3){0}, 1, 1024);
    ck_assert_int_eq(afsm_light_update(e.light, &larger), AFSM_ERROR_MEMORY);
    CHECK_OK(e.context, afsm_query(e.scene, e.light, &e.query));
    check_device_results(&e);
    ck_assert_uint_ge(sim_counts_of("project_points").launches, 3);
    unembed(&e);
}

TEST(a_bad_shading_normal_in_a_later_batch_is_named_by_its_index_in_the_query)
{
    static float normals[5000][3];
    embedded e;
    ck_assert(embed(&e, 5000));
    CHECK_OK(e.context, afsm_scene_commit(e.scene));
    normals[4321][1] = NAN;
    cudaSetDevice(e.device);
    void *shading = copy_to_device(normals, sizeof normals);
    void *irradiance = copy_to_device(normals, sizeof normals);
    e.query.shading_normals = (afsm_array){shading, .memory = AFSM_MEMORY_DEVICE};
    e.query.irradiance = (afsm_output){irradiance, .memory = AFSM_MEMORY_DEVICE};
    sim.memory_limit = sim.memory_in_use + 620000;
    CHECK_OK(e.context, afsm_query(e.scene, e.light, &e.query));
    ck_assert_int_eq(afsm_cuda_synchronize(e.context), AFSM_ERROR_ARGUMENT);
    ck_assert_ptr_nonnull(strstr(afsm_context_message(e.context), "normal 4321"));
    ck_assert_uint_ge(sim_counts_of("project_points").launches, 3);
    cudaFree(shading);
    cudaFree(irradiance);
    cudaSetDevice(0);
    unembed(&e);
}

/* A failure that only costs a stage its timing is not an error. */
TEST(any_cuda_call_may_fail)
{
    embedded e;
    ck_assert(embed(&e, 20));
    cudaSetDevice(e.device);
    CHECK_OK(e.context, run_frame(&e));
    uint64_t errors = 0;
    for (uint64_t call = 1; sim.calls >= sim.failing_call; call++) {
        cudaDeviceSynchronize();
        sim.failing_call = sim.calls + call;
        afsm_status status = run_frame(&e);
        ck_assert(status == AFSM_OK || (status == AFSM_ERROR_DEVICE &&
                                        strstr(afsm_context_message(e.context), "CUDA failed")));
        errors += status != AFSM_OK;
    }
    sim.failing_call = 0;
    ck_assert_uint_gt(errors, 25);
    cudaSetDevice(0);
    check_device_results(&e);
    unembed(&e);
}

/* The root tile has the whole of a dense cloud in its shaft, which is more than the queue holds. */
TEST(a_full_queue_of_work_items_loses_no_work)
{
    random_source random = {1};
    fixture f = fixture_make(sphere_light(dvec3_make(0, 3, 0), 2, 512));
    for (int i = 0; i < 40000; i++) {
        dvec3 a = dvec3_add(random_vector(&random, 0.1), (dvec3){0, 0.3, 0});
        dvec3 b = dvec3_add(a, random_vector(&random, 0.002));
        add_triangle(&f, a, b, dvec3_add(a, random_vector(&random, 0.002)));
    }
    for (int i = 0; i < 3; i++)
        add_point(&f, random_vector(&random, 0.1));
    answer a = ask_forced(&f, device_count() - 1, STRATEGY_REGIONS);
    check_answer(&f, &a);
    ck_assert(a.was_declined && a.stats.rays > 0 && a.stats.regions > 20000);
    /* The first round's one item, and then a full queue. */
    ck_assert_uint_eq(a.stats.regions, (uint64_t)(1 + 7 * 16) * 256);
    answer_free(&a);
    fixture_free(&f);
}

/* Every ray passes a hair from the edges of many triangles. A few points, and then many. */
LOOP_TEST(a_full_queue_of_doubts_loses_no_work, 2)
{
    fixture f =
        fixture_make(rect_light((dvec3){0, 4, 0}, (dvec3){1, 0, 0}, (dvec3){0, 0, 1e-9}, 16));
    for (int i = 0; i < 8; i++)
        add_triangle(&f, (dvec3){-9, 1 + 0.1 * i, 0}, (dvec3){9, 1 + 0.1 * i, 0},
                     (dvec3){0, 1 + 0.1 * i, 5});
    for (int i = 0; i < (_i ? 1200 : 100); i++)
        add_point(&f, (dvec3){0.001 * i, 0, 0});
    answer a = ask_all(&f);
    check_answer(&f, &a);
    ck_assert_uint_gt(sim_counts_of("trace_lone_points").fp64_instructions, 0);
    answer_free(&a);
    fixture_free(&f);
}

/* Most points face nowhere, so there is little work, but it is cut up as if there were much. */
TEST(a_large_query_is_launched_in_slices)
{
    sim.multiprocessors = 16;
    random_source random = {4};
    fixture f = fixture_make(sphere_light(dvec3_make(0.5, 4, 0), 0.7, 1024));
    add_mesh(&f, shape_knot(2, 3, 0.2, 60, 5), transform_identity());
    for (int i = 0; i < 66000; i++)
        add_point_with_normal(&f, random_vector(&random, 1), (dvec3){0, i % 600 == 0, 0});
    answer on_cpu = ask_device(&f, 0);
    answer a = ask_forced(&f, device_count() - 1, STRATEGY_EACH_IN_TURN);
    ck_assert_uint_gt(visible_bits(&a, f.point_count), 0);
    ck_assert(memcmp(a.masks, on_cpu.masks, f.point_count * a.mask_bytes) == 0);
    ck_assert(a.stats.pairs > 0 && a.stats.rays > 0);
    ck_assert_uint_eq(sim_counts_of("cast_narrow_fans").launches, 2);
    answer_free(&on_cpu);
    answer_free(&a);
    fixture_free(&f);
}

TEST(patches_and_counts_stay_on_the_device_without_a_wait)
{
    embedded e;
    ck_assert(embed(&e, 40));
    /* Spare device memory: the points, as outputs and for a region. */
    afsm_output place = {(void *)e.query.points.data, .memory = AFSM_MEMORY_DEVICE};
    afsm_input region = {e.query.normals.data, .memory = AFSM_MEMORY_DEVICE};
    afsm_items *items = NULL;
    CHECK_OK(e.context, afsm_items_create(e.context, &items));
    afsm_items_desc view = {sizeof view, 24, 16, 4, AFSM_PROJECTION_CUBE, .scene = e.scene};
    afsm_patches_desc patches = {sizeof patches,
                                 {{0, 5, 0}, {1}, {0, 0, 1}, 4, 0},
                                 {{0, 6, 0}, {1}, {0, 0, 1}, 3, 0},
                                 .totals = place};
    place.data = (afsm_patch_totals *)place.data + 1;
    cudaSetDevice(e.device);
    cudaMemcpyAsync((void *)region.data, &(afsm_region){0, 0, 0, 24, 16}, sizeof(afsm_region),
                    cudaMemcpyHostToDevice, e.stream);
    sim_controls before = sim;
    for (int frame = 0; frame < 2; frame++) {
        before = sim;
        CHECK_OK(e.context, afsm_query_patches(e.scene, &patches));
        CHECK_OK(e.context, afsm_items_build(items, &view));
        CHECK_OK(e.context, afsm_items_count_regions(items, &region, 1, &place));
    }
    ck_assert(sim.allocations == before.allocations && sim.waits == before.waits &&
              sim.pageable_copies == before.pageable_copies);
    struct {
        afsm_patch_totals totals;
        double pixels;
    } results;
    double total = 0;
    afsm_items_layout layout = afsm_items_layout_default();
    CHECK_OK(e.context, afsm_items_describe(items, AFSM_LEVEL_TOTALS, &layout));
    CHECK_OK(e.context, afsm_cuda_synchronize(e.context));
    cudaMemcpy(&results, patches.totals.data, sizeof results, cudaMemcpyDeviceToHost);
    cudaMemcpy(&total, layout.counts, sizeof total, cudaMemcpyDeviceToHost);
    ck_assert(results.totals.unblocked_rays == 144 && total > 0 && results.pixels == total);

    view.width = 12;
    CHECK_OK(e.context, afsm_items_build(items, &view));
    CHECK_OK(e.context, afsm_items_count_regions(items, &region, 1, &place));
    CHECK_REFUSED(e.context, afsm_cuda_synchronize(e.context), "region 0 is reversed, outside");
    unembed(&e);
}
