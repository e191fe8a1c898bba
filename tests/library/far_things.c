#include "far_things.h"

double far_distance(random_source *random)
{
    return pow(10, 2 + 27 * pow(random_between(random, 0, 1), 2));
}

void add_far_triangles(fixture *f, random_source *random, double height)
{
    for (uint32_t i = 0, count = 1 + random_below(random, 5); i < count; i++) {
        double distance = far_distance(random);
        dvec3 a = random_vector(random, distance);
        a.y = height - 50 - distance;
        double size = i % 2 ? 0.4 * distance : 1 + 1e-6 * distance;
        dvec3 b = dvec3_add(a, random_vector(random, size));
        add_triangle(f, a, b, dvec3_add(a, random_vector(random, size)));
    }
    double half = far_distance(random);
    double y = height - 60;
    for (int side = -1; side <= 1; side += 2)
        add_triangle(f, (dvec3){-half, y, -half}, (dvec3){side * half, y, -side * half},
                     (dvec3){half, y, half});
}

void add_far_points(fixture *f, random_source *random, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        dvec3 p = dvec3_scale(random_direction(random), i ? far_distance(random) : 0);
        if (f->normals)
            add_point_with_normal(f, p, dvec3_scale(random_direction(random), i != 1));
        else
            add_point(f, p);
    }
}

void scale_fixture(fixture *f, double scale)
{
    for (size_t i = 0; i < f->vertex_count; i++)
        f->vertices[i] = dvec3_scale(f->vertices[i], scale);
    for (size_t i = 0; i < f->point_count; i++)
        f->points[i] = dvec3_scale(f->points[i], scale);
    f->light.radius *= scale;
    for (int i = 0; i < 3; i++) {
        f->light.position[i] *= scale;
        dvec3_store(f->light.axes[i], dvec3_scale(dvec3_load(f->light.axes[i]), scale));
    }
}

void add_soup(fixture *f, random_source *random, dvec3 centre, int count)
{
    for (int i = 0; i < count; i++) {
        dvec3 a = dvec3_add(centre, random_vector(random, 1));
        dvec3 b = dvec3_add(a, random_vector(random, 0.5));
        add_triangle(f, a, b, dvec3_add(a, random_vector(random, 0.5)));
    }
}
