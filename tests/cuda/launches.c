/* What a view costs in launches and in memory, as only the simulator can see. */
#include "embedding.h"
#include "library/drawn_view.h"
#include "simulator.h"

#include <stdlib.h>

#define LIGHTS 16

/* 16 spot lights over the yard, with as many results as they fill. */
static afsm_view_desc light_the_yard(afsm_context *context, fixture *f, const lens *l,
                                     afsm_light **lights, double cone_angle)
{
    afsm_view_desc desc = view_through(l);
    double *depths = cast_pixels(f, l);
    desc.depth = store_depths(depths, f->point_count, AFSM_PIXEL_UNORM24_HIGH);
    free(depths);
    for (int i = 0; i < LIGHTS; i++) {
        int row = i / 4;
        afsm_light_desc shape = sphere_light((dvec3){i % 4 - 1.5, 2, row - 1.5}, 0.1, 16);
        shape.cone_direction[1] = -1;
        shape.cone_angle = cone_angle;
        shape.range = 4;
        CHECK_OK(context, afsm_light_create(context, &shape, &lights[i]));
    }
    desc.lights = lights;
    desc.light_count = LIGHTS;
    desc.fractions.data = allocate(LIGHTS * f->point_count, sizeof(float));
    return desc;
}

TEST(sixteen_lights_take_the_launches_of_one_and_one_table)
{
    const lens l = {{2.3, 2.9, 5.1}, {0, -1, 0}, 32, 20, 0, 0.1, 1000, false};
    fixture f = make_yard();
    afsm_context *context = make_context();
    afsm_scene *scene = make_scene(context, &f, NULL);
    afsm_light *lights[LIGHTS];
    afsm_view_desc desc = light_the_yard(context, &f, &l, lights, 15);
    CHECK_OK(context, afsm_query_view(scene, &desc));
    ck_assert_uint_eq(sim_counts_of("fill_table").launches, 1);
    uint64_t launches[2];
    uint64_t allocations = sim.allocations;
    for (int i = 0; i < 2; i++) {
        uint64_t before = sim_counts_of("").launches;
        desc.light_count = i ? LIGHTS : 1;
        CHECK_OK(context, afsm_query_view(scene, &desc));
        launches[i] = sim_counts_of("").launches - before;
    }
    ck_assert_uint_gt(launches[0], 20);
    ck_assert_uint_le(launches[1], launches[0] + 2);
    ck_assert_uint_eq(sim.allocations, allocations);
    afsm_context_destroy(context);
    free((void *)desc.depth.data);
    free(desc.fractions.data);
    fixture_free(&f);
}

TEST(short_memory_cuts_a_view_into_bands)
{
    const lens l = {{2.3, 2.9, 5.1}, {0, -1, 0}, 48, 40, 0, 0.1, 1000, false};
    float *results[2];
    size_t used = 0;
    for (int i = 0; i < 2; i++) {
        fixture f = make_yard();
        afsm_context *context = make_context();
        afsm_light *lights[LIGHTS];
        afsm_view_desc desc = light_the_yard(context, &f, &l, lights, 12);
        afsm_scene *scene = make_scene(context, &f, NULL);
        CHECK_OK(context, afsm_scene_commit(scene));
        sim.memory_limit = i ? used - 200000 : sim.memory_limit;
        uint64_t before = sim_counts_of("write_layers").launches;
        CHECK_OK(context, afsm_query_view(scene, &desc));
        ck_assert_int_eq(sim_counts_of("write_layers").launches - before > 1, i);
        used = sim.memory_in_use;
        results[i] = desc.fractions.data;
        afsm_context_destroy(context);
        free((void *)desc.depth.data);
        fixture_free(&f);
    }
    ck_assert_mem_eq(results[0], results[1], (size_t)LIGHTS * l.width * l.height * sizeof(float));
    free(results[0]);
    free(results[1]);
}

TEST(the_peak_counts_the_stacks_that_the_driver_reserves)
{
    afsm_context *context = make_context();
    afsm_stats stats = afsm_stats_default();
    CHECK_OK(context, afsm_context_stats(context, &stats));
    ck_assert_uint_eq(stats.peak_device_bytes, sim.memory_in_use + (size_t)512 * 1024 * 84);
    afsm_context_destroy(context);
}
