#include "scene/shapes.h"

#include <stdlib.h>

uint32_t mesh_add_vertex(mesh *m, dvec3 position)
{
    *APPEND(m->positions, m->vertex_count) = fvec3_round(position);
    return (uint32_t)m->vertex_count - 1;
}

void mesh_add_triangle(mesh *m, uint32_t a, uint32_t b, uint32_t c)
{
    const uint32_t corners[3] = {a, b, c};
    memcpy(APPEND(m->triangles, m->triangle_count), corners, sizeof corners);
}

static void add_quad(mesh *m, uint32_t a, uint32_t b, uint32_t c, uint32_t d)
{
    mesh_add_triangle(m, a, b, c);
    mesh_add_triangle(m, a, c, d);
}

void mesh_join_rings(mesh *m, uint32_t from, uint32_t to, uint32_t sides)
{
    for (uint32_t i = 0; i < sides; i++)
        add_quad(m, from + i, to + i, to + (i + 1) % sides, from + (i + 1) % sides);
}

/* Texture coordinates as seen from above. */
static mesh with_plan_uvs(mesh m)
{
    m.look = material_default();
    m.uvs = allocate(m.vertex_count, sizeof *m.uvs);
    for (size_t i = 0; i < m.vertex_count; i++) {
        m.uvs[i][0] = m.positions[i].x;
        m.uvs[i][1] = m.positions[i].z;
    }
    return m;
}

mesh shape_square(void)
{
    mesh m = {0};
    for (int i = 0; i < 4; i++)
        mesh_add_vertex(&m, dvec3_make(i & 1 ? 1 : -1, 0, i & 2 ? 1 : -1));
    add_quad(&m, 0, 2, 3, 1);
    return with_plan_uvs(m);
}

mesh shape_box(void)
{
    static const uint32_t faces[6][4] = {{0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4},
                                         {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6}};
    mesh m = {0};
    for (int i = 0; i < 8; i++)
        mesh_add_vertex(&m, dvec3_make(i & 1 ? 1 : -1, i & 2 ? 1 : -1, i & 4 ? 1 : -1));
    for (int i = 0; i < 6; i++)
        add_quad(&m, faces[i][0], faces[i][1], faces[i][2], faces[i][3]);
    return with_plan_uvs(m);
}

mesh shape_lathe(const double *profile, size_t profile_count, uint32_t segments, uint32_t flutes,
                 double flute_depth)
{
    mesh m = {0};
    for (uint32_t ring = 0; ring < profile_count; ring++, profile += 2) {
        for (uint32_t i = 0; i < segments; i++) {
            double angle = 2 * M_PI * i / segments;
            double radius = profile[0] * (1 - flute_depth * fabs(sin(0.5 * flutes * angle)));
            mesh_add_vertex(&m, dvec3_make(radius * cos(angle), profile[1], radius * sin(angle)));
        }
        if (ring > 0)
            mesh_join_rings(&m, (ring - 1) * segments, ring * segments, segments);
    }
    return with_plan_uvs(m);
}

mesh shape_sphere(uint32_t segments)
{
    size_t rings = (segments + 1) / 2 + 1;
    double *profile = allocate(rings, 2 * sizeof(double));
    for (size_t i = 0; i < rings; i++) {
        double angle = M_PI * (double)i / (double)(rings - 1);
        profile[2 * i] = i + 1 < rings ? sin(angle) : 0;
        profile[2 * i + 1] = -cos(angle);
    }
    mesh m = shape_lathe(profile, rings, segments, 0, 0);
    m.normals = allocate(m.vertex_count, sizeof(fvec3));
    for (size_t i = 0; i < m.vertex_count; i++)
        m.normals[i] = m.positions[i];
    free(profile);
    return m;
}

void mesh_add_tube(mesh *m, const dvec3 *path, uint32_t count, double radius, uint32_t sides,
                   bool is_loop)
{
    uint32_t first = (uint32_t)m->vertex_count;
    dvec3 across = {0};
    for (uint32_t i = 0; i < count; i++) {
        uint32_t before = i > 0 ? i - 1 : is_loop * (count - 1);
        uint32_t after = i + 1 < count ? i + 1 : !is_loop * i;
        dvec3 along = dvec3_normalize(dvec3_sub(path[after], path[before]));
        /* A loop's rings must meet at the seam, so they follow the y axis, not each other. */
        across = dvec3_normalize(
            dvec3_cross(along, is_loop ? dvec3_make(0, 1, 0) : dvec3_cross(across, along)));
        if (dvec3_max_norm(across) == 0)
            across = dvec3_perpendicular(along);
        for (uint32_t side = 0; side < sides; side++)
            mesh_add_vertex(
                m, dvec3_add_scaled(path[i], rotate_about(across, along, -2 * M_PI * side / sides),
                                    radius));
        if (after != i)
            mesh_join_rings(m, first + i * sides, first + after * sides, sides);
    }
}

mesh shape_knot(uint32_t p, uint32_t q, double thickness, uint32_t segments, uint32_t sides)
{
    dvec3 *path = allocate(segments, sizeof *path);
    double swing = q ? 0.45 : 0;
    for (uint32_t i = 0; i < segments; i++) {
        double angle = 2 * M_PI * i / segments;
        double radius = 1 + swing * cos(q * angle);
        path[i] =
            dvec3_make(radius * cos(p * angle), swing * sin(q * angle), radius * sin(p * angle));
    }
    mesh m = {0};
    mesh_add_tube(&m, path, segments, thickness, sides, true);
    free(path);
    return with_plan_uvs(m);
}
