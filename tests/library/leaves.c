#include "leaves.h"
#include "brute_force.h"

#include <stdlib.h>

int wrapped(double place, int size, afsm_wrap wrap)
{
    double share = place / size;
    if (wrap == AFSM_WRAP_CLAMP)
        share = fmin(fmax(share, 0), 1 - 1e-9);
    else if (wrap == AFSM_WRAP_MIRROR)
        share = fabs(remainder(share, 2));
    return (int)(size * (share - floor(share)));
}

static bool blocks(const masked *m, size_t triangle, dvec3 p, dvec3 way, double length)
{
    const uint32_t *index = m->f.triangles[triangle];
    const dvec3 c[3] = {m->f.vertices[index[0]], m->f.vertices[index[1]], m->f.vertices[index[2]]};
    if (!segment_meets_triangle(p, way, length, c, m->f.tolerance))
        return false;
    dvec3 normal = dvec3_cross(dvec3_sub(c[1], c[0]), dvec3_sub(c[2], c[0]));
    dvec3 hit =
        dvec3_add_scaled(p, way, dvec3_dot(normal, dvec3_sub(c[0], p)) / dvec3_dot(normal, way));
    double uv[2] = {0};
    for (int k = 0; k < 3; k++) {
        double area = dvec3_length(
            dvec3_cross(dvec3_sub(c[(k + 1) % 3], hit), dvec3_sub(c[(k + 2) % 3], hit)));
        for (int i = 0; i < 2; i++)
            uv[i] += m->uvs[index[k]][i] * area / dvec3_length(normal);
    }
    return m->alpha[wrapped(uv[1] * HEIGHT, HEIGHT, m->desc.wraps[1])]
                   [wrapped(uv[0] * WIDTH, WIDTH, m->desc.wraps[0])][0] >= m->desc.threshold;
}

bool is_blocked(const masked *m, dvec3 p, dvec3 way, double length)
{
    bool is_hit = false;
    for (size_t i = 0; i < m->f.triangle_count && !is_hit; i++)
        is_hit = blocks(m, i, p, way, length);
    return is_hit;
}

/* The picture has blobs, so that some texels are far from an
 * edge. */
masked *make_leaves(afsm_light_desc light, random_source *random, size_t count)
{
    masked *m = allocate(1, sizeof *m);
    m->f = fixture_make(light);
    m->uvs = allocate(3 * count, sizeof *m->uvs);
    for (size_t i = 0; i < count; i++) {
        dvec3 centre = dvec3_add(random_vector(random, 1), (dvec3){0, 2, 0});
        dvec3 a = dvec3_add(centre, random_vector(random, 0.7));
        dvec3 b = dvec3_add(centre, random_vector(random, 0.7));
        add_triangle(&m->f, a, b, dvec3_add(centre, random_vector(random, 0.7)));
        for (size_t k = 0; k < 6; k++)
            m->uvs[3 * i + k / 2][k % 2] =
                (float)random_between(random, i % 2 ? 0 : -2.5, i % 2 ? 1 : 3);
    }
    for (int y = 0; y < HEIGHT; y++)
        for (int x = 0; x < WIDTH; x++)
            m->alpha[y][x][0] = (uint8_t)(127 + 127 * sin(0.5 * x) * cos(0.45 * y + 1));
    m->desc =
        (afsm_cutout_desc){sizeof m->desc,
                           m->uvs[0],
                           0,
                           m->alpha[0][0],
                           2,
                           sizeof *m->alpha,
                           WIDTH,
                           HEIGHT,
                           {(afsm_wrap)random_below(random, 3), (afsm_wrap)random_below(random, 3)},
                           100 + random_below(random, 60)};
    return m;
}

afsm_scene *make_masked_scene(afsm_context *context, const masked *m, afsm_mesh **made)
{
    afsm_scene *scene = make_scene(context, &m->f, made);
    CHECK_OK(context, afsm_mesh_set_cutout(*made, &m->desc));
    CHECK_OK(context, afsm_instance_create(*made, NULL, NULL));
    return scene;
}

void free_leaves(masked *m)
{
    fixture_free(&m->f);
    free(m->uvs);
    free(m);
}
