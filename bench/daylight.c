#include "daylight.h"
#include "base/morton.h"
#include "random.h"

#include <stdlib.h>

#define HOURS_IN_YEAR (365 * 24)
#define LATITUDE (48 * M_PI / 180)
#define EARTH_TILT (23.44 * M_PI / 180)

typedef struct placed {
    dvec3 position, normal;
    uint64_t key;
} placed;

static int compare_keys(const void *a, const void *b)
{
    uint64_t first = ((const placed *)a)->key;
    uint64_t second = ((const placed *)b)->key;
    return (first > second) - (first < second);
}

static void sort_along_curve(placed *all, size_t count)
{
    aabb64 box = aabb64_empty();
    for (size_t i = 0; i < count; i++)
        box = aabb64_grow(box, all[i].position);
    double scale = 65535 / max_d(2 * dvec3_max_norm(aabb64_half(box)), DBL_MIN * 65536);
    for (size_t i = 0; i < count; i++) {
        dvec3 cell = dvec3_scale(dvec3_sub(all[i].position, box.low), scale);
        all[i].key = hilbert3((uint32_t)cell.x, (uint32_t)cell.y, (uint32_t)cell.z);
    }
    qsort(all, count, sizeof *all, compare_keys);
}

static dvec3 sky_direction(uint32_t index, uint32_t count)
{
    double up = (index + 0.5) / count;
    double turn = index * M_PI * (3 - sqrt(5));
    return (dvec3){sqrt(1 - up * up) * cos(turn), up, sqrt(1 - up * up) * sin(turn)};
}

/* In the middle of an hour, on a circular orbit that starts at midwinter. */
static dvec3 sun_direction(uint32_t hour)
{
    double declination = -EARTH_TILT * cos(2 * M_PI * hour / HOURS_IN_YEAR);
    double turn = 2 * M_PI * (hour % 24 + 0.5) / 24;
    double noon = -cos(declination) * cos(turn);
    return (dvec3){cos(declination) * sin(turn),
                   sin(LATITUDE) * sin(declination) + cos(LATITUDE) * noon,
                   sin(LATITUDE) * noon - cos(LATITUDE) * sin(declination)};
}

void daylight_set_light(bench_case *c, uint32_t sky_directions)
{
    uint32_t tried = sky_directions ? sky_directions : HOURS_IN_YEAR;
    placed *all = allocate(tried, sizeof *all);
    uint32_t count = 0;
    for (uint32_t i = 0; i < tried; i++) {
        all[count].position = sky_directions ? sky_direction(i, tried) : sun_direction(i);
        count += all[count].position.y > 0;
    }
    sort_along_curve(all, count);
    fvec3 *directions = allocate(count, sizeof *directions);
    for (uint32_t i = 0; i < count; i++)
        directions[i] = fvec3_round(all[i].position);
    free(all);

    scene_light *light = &c->scene.lights[0];
    scene_light_free(light);
    *light = scene_light_make(AFSM_LIGHT_DIRECTIONS);
    light->samples = (number_table){directions, count, AFSM_FORMAT_FLOAT32};
    light->shape.samples = table_array(&light->samples);
    light->shape.sample_count = count;
}

typedef struct edged_triangle {
    dvec3 corner, u, v;
} edged_triangle;

static edged_triangle triangle_at(const mesh *soup, size_t index)
{
    const uint32_t *corner = soup->triangles[index];
    dvec3 a = mesh_position(soup, corner[0]);
    return (edged_triangle){a, dvec3_sub(mesh_position(soup, corner[1]), a),
                            dvec3_sub(mesh_position(soup, corner[2]), a)};
}

static double twice_area(edged_triangle t)
{
    return dvec3_length(dvec3_cross(t.u, t.v));
}

void daylight_spread_points(bench_case *c, uint32_t count)
{
    double total = 0;
    for (size_t i = 0; i < c->soup.triangle_count; i++)
        total += twice_area(triangle_at(&c->soup, i));
    random_source random = {5};
    placed *all = allocate(count, sizeof *all);
    size_t made = 0;
    double passed = 0;
    for (size_t i = 0; i < c->soup.triangle_count; i++) {
        edged_triangle t = triangle_at(&c->soup, i);
        passed += twice_area(t);
        for (; made < count && ((double)made + 0.5) * total < passed * count; made++) {
            double reach = sqrt(random_between(&random, 0, 1));
            double share = random_between(&random, 0, 1);
            all[made].normal = dvec3_normalize(dvec3_cross(t.u, t.v));
            all[made].position = point_above(t.corner, t.u, t.v, reach * share, reach * (1 - share),
                                             all[made].normal);
        }
    }
    sort_along_curve(all, made);
    c->points = allocate(made, sizeof(fvec3));
    c->normals = allocate(made, sizeof(fvec3));
    for (c->point_count = 0; c->point_count < made; c->point_count++) {
        c->points[c->point_count] = fvec3_round(all[c->point_count].position);
        c->normals[c->point_count] = fvec3_round(all[c->point_count].normal);
    }
    free(all);
}
