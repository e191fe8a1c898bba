/* The float filter of item buffers, against the doubles that it stands in front of. */
#include "geometry/items/item_filter.h"

#include "base/transform.h"
#include "random.h"
#include "suites.h"

/* Each corner lies a hair from a pixel's centre, or from the edge of the picture, at any scale and
 * distance from the origin. */
LOOP_TEST(no_triangle_that_doubles_would_draw_is_ruled_out, 2)
{
    random_source random = {(uint64_t)_i + 1};
    size_t drawn = 0;
    size_t ruled_out = 0;
    for (int round = 0; round < 200000; round++) {
        double scale = round % 4 ? 1 : pow(10, random_between(&random, -45, 20));
        dvec3 forward = random_direction(&random);
        dvec3 right = dvec3_perpendicular(forward);
        const dvec3 axes[3] = {right, dvec3_cross(forward, right), forward};
        item_view view = {random_vector(&random, scale * pow(10, random_between(&random, -2, 6))),
                          .face_count = 1, .face_width = 1 + random_below(&random, 4000),
                          1 + random_below(&random, 40), .is_parallel = (uint32_t)_i};
        for (int k = 0; k < 3; k++)
            view.faces[0].rows[k] = dvec3_scale(axes[k], _i ? 1 / scale : 1);
        const double sizes[2] = {view.face_width, view.face_height};
        const double centre[2] = {floor(random_between(&random, -1, sizes[0] + 1)),
                                  floor(random_between(&random, -1, sizes[1] + 1))};
        dvec3 vertices[3];
        const transform move = transform_move(round % 2 ? view.eye : random_vector(&random, scale));
        for (int i = 0; i < 3; i++) {
            double depth = scale * random_between(&random, round % 8 ? 1 : -1, 3);
            vertices[i] =
                dvec3_add_scaled(dvec3_sub(view.eye, transform_column(&move, 3)), forward, depth);
            for (int k = 0; k < 2; k++) {
                double pixel = centre[k] + random_between(&random, -0.2, 1) *
                                               pow(10, random_between(&random, -7, 0));
                vertices[i] = dvec3_add_scaled(
                    vertices[i], axes[k], ((2 * pixel + 1) / sizes[k] - 1) * (_i ? scale : depth));
            }
        }
        placement p = {.vertices = vertices, .indices = (const uint32_t[]){0, 1, 2}};
        memcpy(p.transform, move.m, sizeof p.transform);
        dvec3 corners[3];
        drawn_triangle t;
        item_corners(&view, &p, 0, corners);
        bool is_drawn = drawn_triangle_make(&view, &view.faces[0], corners, &t);
        const float_face face = float_face_make(&view, &view.faces[0]);
        const float_corners rounded = float_corners_make(&view, &p, 0);
        bool may_show = face_may_show(&view, &face, &rounded);
        if (is_drawn && !may_show)
            ck_abort_msg("round %d", round);
        drawn += is_drawn;
        ruled_out += !may_show;
    }
    ck_assert_msg(drawn > 10000 && ruled_out > 1000, "%zu and %zu", drawn, ruled_out);
}
