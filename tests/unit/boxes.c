/* Axis-aligned boxes. */
#include "base/aabb.h"
#include "random.h"
#include "suites.h"

/* Two unit cubes overlap if their centres are within 1 along every axis. */
TEST(an_overlap_is_empty_if_the_boxes_are_apart_along_any_axis)
{
    random_source random = {1};
    const aabb64 cube = {{0, 0, 0}, {1, 1, 1}};
    for (int trial = 0; trial < 1000; trial++) {
        dvec3 shift = random_vector(&random, 2);
        aabb64 overlap = aabb64_overlap(cube, aabb64_make(shift, dvec3_add(cube.high, shift)));
        ck_assert_int_eq(aabb64_is_empty(overlap), dvec3_max_norm(shift) > 1);
    }
}
