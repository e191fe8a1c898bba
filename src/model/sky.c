#include "model/sky.h"
#include "base/assert.h"

#include <stdlib.h>

/* Wider pictures are averaged down, which still leaves the real sun three texels across. */
#define WIDEST_MAP 2048
/* The inverse of the golden ratio, and of the plastic number and its square (Roberts' R2). */
#define GOLDEN_STEP 0.6180339887498949
#define PATTERN_STEP_DOWN 0.7548776662466927
#define PATTERN_STEP_AROUND 0.5698402909980532

static const float *texel(const linear_image *picture, size_t column, size_t row)
{
    return picture->pixels + 3 * (row * (size_t)picture->width + column);
}

static double brightness(const float *color)
{
    return 0.2126 * color[0] + 0.7152 * color[1] + 0.0722 * color[2];
}

/* Of the upper edge of a row, on the unit sphere. */
static double row_height(const linear_image *picture, size_t row)
{
    return cos(M_PI * (double)row / picture->height);
}

bool sky_map_read(const char *path, sky_map *map, problem *why)
{
    linear_image *picture = &map->picture;
    map->owners = allocate(1, sizeof *map->owners);
    *map->owners = 1;
    if (!linear_image_read(path, picture, why))
        return false;
    if (picture->width != 2 * picture->height)
        tell("warning: %s: is %dx%d, but is taken to span 360 by 180 degrees", path, picture->width,
             picture->height);
    linear_image_shrink(picture, min_size((size_t)picture->width, WIDEST_MAP),
                        min_size((size_t)picture->height, WIDEST_MAP / 2));
    size_t width = (size_t)picture->width;
    size_t height = (size_t)picture->height;
    map->along_rows = allocate(width * height, sizeof *map->along_rows);
    map->down_rows = allocate(height, sizeof *map->down_rows);
    double total = 0;
    for (size_t y = 0; y < height; y++) {
        double solid_angle =
            2 * M_PI / (double)width * (row_height(picture, y) - row_height(picture, y + 1));
        double sum = 0;
        for (size_t x = 0; x < width; x++)
            map->along_rows[y * width + x] = sum += solid_angle * brightness(texel(picture, x, y));
        map->down_rows[y] = total += sum;
    }
    return total > 0 || FAIL(why, "%s: is black, and so gives no light", path);
}

sky_map sky_map_share(const sky_map *map)
{
    if (map->owners)
        ++*map->owners;
    return *map;
}

void sky_map_free(sky_map *map)
{
    if (map->owners && --*map->owners == 0) {
        free(map->picture.pixels);
        free(map->along_rows);
        free(map->down_rows);
        free(map->owners);
    }
    *map = (sky_map){0};
}

dvec3 sky_north(dvec3 up)
{
    return dvec3_cross(up, dvec3_make(1, 0, 0));
}

/* The cell in which a share of running sums falls. The share becomes the place within that cell. */
static size_t invert_sums(const double *sums, size_t count, double *share)
{
    double wanted = min_d(*share * sums[count - 1], nextafter(sums[count - 1], 0));
    size_t low = 0;
    for (size_t high = count - 1; low < high;) {
        size_t middle = (low + high) / 2;
        if (sums[middle] > wanted)
            high = middle;
        else
            low = middle + 1;
    }
    double before = low ? sums[low - 1] : 0;
    AFSM_ASSERT(sums[low] > before);
    *share = (wanted - before) / (sums[low] - before);
    return low;
}

/* Moves a point of the unit square to where the picture is bright, and gives its colour. */
static fvec3 warp(const sky_map *map, double *height, double *around)
{
    const linear_image *picture = &map->picture;
    size_t width = (size_t)picture->width;
    double down = 1 - *height;
    size_t row = invert_sums(map->down_rows, (size_t)picture->height, &down);
    size_t column = invert_sums(map->along_rows + row * width, width, around);
    *height = (1 - down) * row_height(picture, row) + down * row_height(picture, row + 1);
    *around = ((double)column + *around) / (double)width;
    const float *color = texel(picture, column, row);
    double power = map->down_rows[picture->height - 1];
    return fvec3_round(dvec3_scale(dvec3_make(color[0], color[1], color[2]),
                                   power / (2 * M_PI * brightness(color))));
}

/* A Fibonacci lattice: heights in equal steps cut a sphere into equal areas. */
void sky_sample(const sky_map *map, dvec3 up, uint32_t pattern, uint32_t count, dvec3 *directions,
                fvec3 *colors)
{
    double rise = fmod(0.5 + PATTERN_STEP_DOWN * pattern, 1);
    for (uint32_t j = 0; j < count; j++) {
        double height = (j + rise) / count;
        double around = fmod(0.5 + GOLDEN_STEP * j + PATTERN_STEP_AROUND * pattern, 1);
        colors[j] = map->picture.pixels ? warp(map, &height, &around) : fvec3_make(1, 1, 1);
        if (map->is_whole) {
            height = 2 * height - 1;
            colors[j] = fvec3_make(2, 2, 2);
        }
        double longitude = 2 * M_PI * (around - 0.5);
        dvec3 level =
            dvec3_add_scaled(dvec3_make(sin(longitude), 0, 0), sky_north(up), cos(longitude));
        directions[j] =
            dvec3_add_scaled(dvec3_scale(up, height), level, sqrt(max_d(1 - height * height, 0)));
    }
}
