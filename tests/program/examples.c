/* examples/deferred.cu, in the simulator. */
#include "harness.h"

#define WIDTH 160
#define HEIGHT 90

/* How bright the example's camera shows the floor at (x, 0, z), a few pixels to the right and up.
 */
static int floor_at(image picture, double x, double z, int right, int up)
{
    double pixels_per_unit = 2.6 * HEIGHT / 2 / (11 - cos(0.6) * z);
    int column = (int)(WIDTH / 2.0 + pixels_per_unit * x) + right;
    int row = (int)(HEIGHT / 2.0 + pixels_per_unit * sin(0.6) * z) - up;
    const uint8_t *pixel = picture.pixels + 4 * (size_t)(row * WIDTH + column);
    return pixel[0] + pixel[1] + pixel[2];
}

TEST(the_deferred_example_has_no_acne_and_its_graph_moves_the_shadows)
{
    if (shell("command -v example-deferred-sim") != 0) {
        note_skipped("example-deferred-sim", "it was built without nvcc");
        return;
    }
    RUN("example-deferred-sim 2.ppm %d 2 && example-deferred-sim 3.ppm %d 3", WIDTH, WIDTH);
    image picture = picture_of("3.ppm");
    ck_assert_double_gt(picture_difference(picture_of("2.ppm"), picture), 1);
    /* The lights on either side shine on open floor, and the middle of each pool is smooth. The
     * ambient light alone gives 113. */
    for (int side = -1; side <= 1; side += 2) {
        int middle = floor_at(picture, 3.6 * side, 2.5, 0, 0);
        ck_assert_int_gt(middle, 300);
        for (int i = 0; i < 27; i++)
            ck_assert_int_lt(abs(floor_at(picture, 3.6 * side, 2.5, i % 9 - 4, i / 9 - 1) - middle),
                             60);
    }
}
