#include "probe/scenes.h"
#include "probe/sah.h"
#include "random.h"
#include "support/support.h"

#include <stdlib.h>

#define NEAR_PLANE 0.1
#define HALF_HEIGHT 0.4 /* of the picture, at a distance of 1 */
/* The baseline's plain floats need points that are off their surface. */
#define LIFT 1e-4

const char *const scene_names[SCENE_KINDS] = {"columns", "knot", "hairball"};

static void add_triangle(triangle_soup *soup, size_t a, size_t b, size_t c)
{
    const uint32_t corners[3] = {(uint32_t)a, (uint32_t)b, (uint32_t)c};
    memcpy(APPEND(soup->triangles, soup->triangle_count), corners, sizeof corners);
}

/* Sweeps a regular polygon along a path, which never runs along `aside`. */
static void add_tube(triangle_soup *soup, const dvec3 *path, size_t rings, size_t sides,
                     double radius, dvec3 aside)
{
    for (size_t ring = 0; ring < rings; ring++) {
        dvec3 tangent = dvec3_sub(path[ring + (ring + 1 < rings)], path[ring - (ring > 0)]);
        dvec3 u = dvec3_normalize(dvec3_cross(tangent, aside));
        dvec3 v = dvec3_normalize(dvec3_cross(tangent, u));
        size_t first = soup->vertex_count;
        for (size_t i = 0; i < sides; i++) {
            double angle = 2 * M_PI * (double)i / (double)sides;
            *APPEND(soup->positions, soup->vertex_count) = fvec3_round(dvec3_add_scaled(
                dvec3_add_scaled(path[ring], u, radius * cos(angle)), v, radius * sin(angle)));
        }
        for (size_t i = 0; i < sides && ring > 0; i++) {
            size_t next = first + (i + 1) % sides;
            add_triangle(soup, first + i, next - sides, next);
            add_triangle(soup, first + i, first + i - sides, next - sides);
        }
    }
}

static void add_columns(triangle_soup *soup)
{
    for (int row = -2; row <= 2; row++) {
        for (int column = -2; column <= 2; column++) {
            const dvec3 ends[2] = {{1.3 * column, 0, 1.3 * row}, {1.3 * column, 1.8, 1.3 * row}};
            add_tube(soup, ends, 2, 12, 0.15, dvec3_make(1, 0, 0));
        }
    }
}

/* A trefoil. */
static void add_knot(triangle_soup *soup, size_t rings)
{
    dvec3 *path = allocate(rings, sizeof *path);
    for (size_t i = 0; i < rings; i++) {
        double t = 2 * M_PI * (double)i / (double)(rings - 1);
        double radius = 1.4 + 0.6 * cos(3 * t);
        path[i] = dvec3_make(radius * cos(2 * t), 1.2 + 0.6 * sin(3 * t), radius * sin(2 * t));
    }
    add_tube(soup, path, rings, 6 + rings / 24, 0.25, dvec3_make(0, 1, 0));
    free(path);
}

static void add_hairball(triangle_soup *soup, size_t hairs)
{
    random_source random = {3};
    for (size_t hair = 0; hair < hairs; hair++) {
        dvec3 path[12] = {dvec3_add(dvec3_make(0, 1.8, 0), random_vector(&random, 0.5))};
        dvec3 direction = random_direction(&random);
        for (size_t i = 1; i < COUNT_OF(path); i++)
            path[i] = dvec3_add(dvec3_add_scaled(path[i - 1], direction, 0.11),
                                random_vector(&random, 0.04));
        add_tube(soup, path, COUNT_OF(path), 3, 0.006, dvec3_perpendicular(direction));
    }
}

/* Depths are reversed, with no far plane. */
static void aim_camera(probe_scene *s, dvec3 eye, const dvec3 *axes)
{
    for (size_t i = 0; i < 3; i++) {
        dvec3_store(s->view.view + 4 * i, axes[i]);
        s->view.view[4 * i + 3] = -dvec3_dot(axes[i], eye);
    }
    s->view.view[15] = s->view.projection[14] = 1;
    s->view.projection[0] = s->view.projection[5] = 1 / HALF_HEIGHT;
    s->view.projection[11] = NEAR_PLANE;
    s->view.flags = AFSM_VIEW_ZERO_TO_ONE | AFSM_VIEW_REVERSED;
    dvec3_store(s->camera.eye, eye);
    dvec3_store(s->camera.right, dvec3_scale(axes[0], HALF_HEIGHT));
    dvec3_store(s->camera.up, dvec3_scale(axes[1], HALF_HEIGHT));
    dvec3_store(s->camera.forward, axes[2]);
}

static void draw(probe_scene *s, uint32_t side)
{
    const dvec3 eye = {0.3, 6, 7.2};
    const dvec3 axes[3] = {{1, 0, 0}, {0, 0.8, -0.6}, {0, -0.6, -0.8}}; /* right, up, forward */
    aim_camera(s, eye, axes);
    s->view.width = s->view.height = side;
    float *depths = allocate((size_t)side * side, sizeof *depths);
    s->view.depth.data = depths;
    s->points = allocate((size_t)side * side, sizeof *s->points);
    s->normals = allocate((size_t)side * side, sizeof *s->normals);
    for (uint32_t y = 0; y < side; y++) {
        for (uint32_t x = 0; x < side; x++) {
            dvec3 direction = dvec3_add_scaled(
                dvec3_add_scaled(axes[2], axes[0], HALF_HEIGHT * ((2.0 * x + 1) / side - 1)),
                axes[1], HALF_HEIGHT * ((2.0 * y + 1) / side - 1));
            nearest_hit hit = {100, 0};
            sah_cast(s->tree, &s->soup, eye, direction, &hit);
            dvec3 normal = dvec3_normalize(soup_normal(&s->soup, hit.triangle));
            normal = dvec3_scale(normal, dvec3_dot(normal, direction) > 0 ? -1 : 1);
            depths[s->point_count] = (float)(NEAR_PLANE / hit.t);
            s->normals[s->point_count] = fvec3_round(normal);
            s->points[s->point_count++] = fvec3_round(
                dvec3_add_scaled(dvec3_add_scaled(eye, direction, hit.t), normal, LIFT));
        }
    }
}

probe_scene probe_scene_make(scene_kind kind, uint32_t side)
{
    probe_scene s = {.view = afsm_view_desc_default()};
    for (int i = 0; i < 4; i++)
        *APPEND(s.soup.positions, s.soup.vertex_count) =
            (fvec3){i % 2 ? 24 : -24, 0, i / 2 ? 10 : -24};
    add_triangle(&s.soup, 0, 3, 1);
    add_triangle(&s.soup, 0, 2, 3);
    if (kind == SCENE_COLUMNS)
        add_columns(&s.soup);
    else if (kind == SCENE_KNOT)
        add_knot(&s.soup, 16 + 2 * (size_t)min_u32(side, 1024));
    else
        add_hairball(&s.soup, 2 * (size_t)min_u32(side, 1024));
    s.tree = sah_build(&s.soup);
    draw(&s, side);
    return s;
}

void probe_scene_free(probe_scene *s)
{
    free(s->soup.positions);
    free(s->soup.triangles);
    free(s->tree);
    free((void *)s->view.depth.data);
    free(s->points);
    free(s->normals);
}

afsm_status probe_scene_upload(const probe_scene *s, afsm_context *context, afsm_scene **scene,
                               afsm_mesh **mesh, afsm_instance **instance)
{
    afsm_mesh_desc desc = afsm_mesh_desc_default();
    desc.vertices.data = s->soup.positions;
    desc.vertex_count = s->soup.vertex_count;
    desc.indices.data = s->soup.triangles;
    desc.triangle_count = s->soup.triangle_count;
    afsm_mesh *made = NULL;
    afsm_status status = afsm_scene_create(context, scene);
    status = status ? status : afsm_mesh_create(*scene, &desc, &made);
    if (mesh)
        *mesh = made;
    return status ? status : afsm_instance_create(made, NULL, instance);
}

afsm_light_desc probe_light(uint32_t sample_count)
{
    return (afsm_light_desc){sizeof(afsm_light_desc), AFSM_LIGHT_SPHERE, sample_count,
                             .position = {-3, 7, 2}, .radius = 0.5};
}
