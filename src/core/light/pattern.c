/* Generates stratified samples in unit shapes and on meshes, and sorts samples into k-d order. */
#include "core/light/light.h"

#define TURN 6.283185307179586

/* A number in [0, 1) for each seed and axis (the SplitMix64 finaliser). Seed 0 gives the middle. */
static double seed_shift(uint64_t seed, uint64_t axis)
{
    if (seed == 0)
        return 0.5;
    uint64_t x = seed * 0x9e3779b97f4a7c15ULL + axis * 0xd1b54a32d192ed03ULL;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ x >> 27) * 0x94d049bb133111ebULL;
    return (double)((x ^ x >> 31) >> 11) * 0x1p-53;
}

/* Returns a point of a lattice in the unit cube. The first axis has one point in each of `total`
 * equal slices. The other coordinates advance by irrational steps, which cover evenly for any
 * count: from the golden ratio in two dimensions, and from the plastic number in three. */
static dvec3 lattice_point(uint32_t index, uint32_t total, uint64_t seed, bool is_flat)
{
    double second =
        seed_shift(seed, 1) + index * (is_flat ? 0.6180339887498949 : 0.7548776662466927);
    double third = seed_shift(seed, 2) + index * 0.5698402909980532;
    return dvec3_make((index + seed_shift(seed, 0)) / total, second - floor(second),
                      third - floor(third));
}

static dvec3 around_z(double radius, double turns, double z)
{
    return dvec3_make(radius * cos(TURN * turns), radius * sin(TURN * turns), z);
}

/* Returns the radius, as a fraction of the sun's, of the circle that holds `share` of its solid
 * angle. Radii are measured on the plane that is tangent to the unit sphere at the sun's centre. */
static double sun_radius(double share, double degrees)
{
    double half_angle = max_d(degrees, 1e-6) * (TURN / 720);
    return tan(2 * asin(sqrt(share) * sin(half_angle / 2))) / tan(half_angle);
}

static dvec3 shape_point(const afsm_light_desc *desc, uint32_t index)
{
    afsm_light_shape shape = desc->shape;
    dvec3 u = lattice_point(index, desc->sample_count, desc->seed,
                            is_flat_shape(shape) || shape == AFSM_LIGHT_GLOBE);
    double height = 2 * u.y - 1;
    switch (shape) {
    case AFSM_LIGHT_RECT:
        return dvec3_make(2 * u.x - 1, height, 0);
    case AFSM_LIGHT_BOX:
        return dvec3_make(2 * u.x - 1, height, 2 * u.z - 1);
    case AFSM_LIGHT_DISK:
        return around_z(sqrt(u.x), u.y, 0);
    case AFSM_LIGHT_SUN:
        return around_z(sun_radius(u.x, desc->angular_diameter), u.y, 0);
    case AFSM_LIGHT_GLOBE:
        return around_z(2 * sqrt(u.x * (1 - u.x)), u.y, 2 * u.x - 1);
    default:
        return dvec3_scale(around_z(sqrt(1 - height * height), u.z, height), cbrt(u.x));
    }
}

void afsm_stratify(const afsm_light_desc *desc, uint32_t first, uint32_t count,
                   pattern_point *points)
{
    for (uint32_t i = 0; i < count; i++) {
        dvec3 t = desc->sample_count == 1 ? (dvec3){0} : shape_point(desc, first + i);
        points[i] = pattern_point_of(t, i);
    }
}

/* The normal is not normalized: its length is twice the triangle's area. */
static dvec3 triangle_normal(const afsm_mesh_desc *mesh, size_t triangle)
{
    dvec3 corner[3];
    for (uint32_t i = 0; i < 3; i++)
        corner[i] = array_vector(&mesh->vertices, array_index(&mesh->indices, triangle, i));
    return dvec3_cross(dvec3_sub(corner[1], corner[0]), dvec3_sub(corner[2], corner[0]));
}

static double triangle_area(const afsm_mesh_desc *mesh, size_t triangle)
{
    return 0.5 * dvec3_length(triangle_normal(mesh, triangle));
}

double afsm_mesh_area(const afsm_mesh_desc *mesh)
{
    double area = 0;
    for (size_t triangle = 0; triangle < mesh->triangle_count; triangle++)
        area += triangle_area(mesh, triangle);
    return area;
}

static dvec3 blend_corners(const afsm_array *values, const afsm_array *indices, size_t triangle,
                           const double *weights)
{
    dvec3 first = array_vector(values, array_index(indices, triangle, 0));
    dvec3 sum = first;
    for (uint32_t i = 1; i < 3; i++)
        sum = dvec3_add_scaled(
            sum, dvec3_sub(array_vector(values, array_index(indices, triangle, i)), first),
            weights[i - 1]);
    return sum;
}

/* The lattice's first coordinate selects a triangle by cumulative area, and what remains of it
 * gives the distance from that triangle's first corner. */
void afsm_sample_mesh(const afsm_light_desc *desc, dvec3 *samples, fvec3 *colors, fvec3 *normals)
{
    const afsm_mesh_desc *mesh = desc->mesh;
    double total = afsm_mesh_area(mesh);
    size_t triangle = 0;
    double start = 0;
    double area = triangle_area(mesh, 0);
    for (uint32_t j = 0; j < desc->sample_count; j++) {
        dvec3 u = lattice_point(j, desc->sample_count, desc->seed, true);
        while (start + area <= u.x * total && triangle + 1 < mesh->triangle_count) {
            start += area;
            area = triangle_area(mesh, ++triangle);
        }
        double reach = area > 0 ? sqrt(min_d((u.x * total - start) / area, 1)) : 0;
        const double weights[2] = {reach * (1 - u.y), reach * u.y};
        samples[j] = blend_corners(&mesh->vertices, &mesh->indices, triangle, weights);
        normals[j] = fvec3_round(dvec3_normalize(triangle_normal(mesh, triangle)));
        if (desc->colors.data)
            colors[j] = fvec3_round(
                dvec3_abs(blend_corners(&desc->colors, &mesh->indices, triangle, weights)));
    }
}

static bool comes_before(const pattern_point *a, const pattern_point *b, int axis)
{
    return a->t[axis] < b->t[axis] || (a->t[axis] == b->t[axis] && a->index < b->index);
}

static void swap_points(pattern_point *a, pattern_point *b)
{
    pattern_point kept = *a;
    *a = *b;
    *b = kept;
}

/* Quickselect: moves the `wanted` points that are lowest along the axis to the front. */
static void select_lowest(pattern_point *points, uint32_t count, uint32_t wanted, int axis)
{
    while (wanted > 0 && wanted < count) {
        swap_points(&points[count / 2], &points[count - 1]);
        uint32_t below = 0;
        for (uint32_t i = 0; i + 1 < count; i++)
            if (comes_before(&points[i], &points[count - 1], axis))
                swap_points(&points[i], &points[below++]);
        swap_points(&points[below], &points[count - 1]);
        if (wanted <= below) {
            count = below;
        } else {
            points += below + 1;
            wanted -= below + 1;
            count -= below + 1;
        }
    }
}

static int longest_axis(const pattern_point *points, uint32_t count)
{
    aabb64 box = aabb64_empty();
    for (uint32_t i = 0; i < count; i++)
        box = aabb64_grow(box, dvec3_make(points[i].t[0], points[i].t[1], points[i].t[2]));
    dvec3 half = aabb64_half(box);
    if (half.x >= half.y && half.x >= half.z)
        return 0;
    return half.y >= half.z ? 1 : 2;
}

void afsm_order_pattern(pattern_point *points, uint32_t count, uint32_t least)
{
    AFSM_ASSERT(count <= PASS_SAMPLES);
    for (uint32_t size = PASS_SAMPLES; size > least; size /= 2) {
        for (uint32_t first = 0; first < count; first += size) {
            uint32_t here = min_u32(size, count - first);
            select_lowest(points + first, here, size / 2, longest_axis(points + first, here));
        }
    }
}

/* Splits at multiples of PASS_SAMPLES along the longest axis, until each piece is one pass. */
static void split_into_passes(pattern_point *points, uint32_t count)
{
    if (count <= PASS_SAMPLES)
        return;
    uint32_t below = divide_up(count, PASS_SAMPLES) / 2 * PASS_SAMPLES;
    select_lowest(points, count, below, longest_axis(points, count));
    split_into_passes(points, below);
    split_into_passes(points + below, count - below);
}

void afsm_group_directions(const dvec3 *directions, uint32_t count, void *numbers)
{
    pattern_point *points = numbers;
    for (uint32_t j = 0; j < count; j++)
        points[j] = pattern_point_of(dvec3_normalize(directions[j]), j);
    split_into_passes(points, count);
    for (size_t j = 0; j < count; j++)
        memcpy((char *)numbers + j * sizeof(uint32_t), &points[j].index, sizeof(uint32_t));
}
