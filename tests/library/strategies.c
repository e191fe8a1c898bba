/* Every strategy can be forced on every device, and is then the one that works. */
#include "fixture.h"

LOOP_TEST(a_forced_strategy_is_taken, STRATEGY_COUNT - STRATEGY_REGIONS)
{
    strategy forced = (strategy)(_i + STRATEGY_REGIONS);
    fixture f = fixture_make(sphere_light((dvec3){0.3, 9, -0.2}, 0.6, 40));
    for (int i = 0; i < 2; i++)
        add_mesh(&f, shape_knot(2, 3, 0.1, 100, 5),
                 transform_scale_move((dvec3){0.3, 0.3, 0.3}, (dvec3){0.25 * i, 0.5 + 7 * i, 0}));
    for (int x = 0; x < 12; x++)
        for (int z = 0; z < 12; z++)
            add_point(&f, (dvec3){0.031 * x, 0, 0.029 * z});
    for (size_t device = 0; device < device_count(); device++) {
        answer a = ask_forced(&f, device, forced);
        check_answer(&f, &a);
        /* A GPU has no silhouettes, nor has a shared mesh, and they say so. */
        bool has_silhouettes = device_desc(device).device == AFSM_DEVICE_CPU && !is_suite_shared();
        bool asks_for_them =
            forced == STRATEGY_SILHOUETTES ||
            (forced == STRATEGY_EACH_IN_TURN && device_desc(device).device == AFSM_DEVICE_CPU);
        ck_assert(a.was_declined == (asks_for_them && !has_silhouettes));
        if (a.was_declined) {
            answer_free(&a);
            continue;
        }
        bool is_by_rays = forced == STRATEGY_BEAMS || forced == STRATEGY_FANS;
        ck_assert((a.stats.pairs > 0) == !is_by_rays);
        ck_assert((a.stats.edges > 0) == (has_silhouettes && (forced == STRATEGY_SILHOUETTES ||
                                                              forced == STRATEGY_EACH_IN_TURN)));
        ck_assert((a.stats.rays > 0) == (is_by_rays || forced == STRATEGY_EACH_IN_TURN));
        answer_free(&a);
    }
    fixture_free(&f);
}
