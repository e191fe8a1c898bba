/* What must change no result: things far away, and a scale that is a power of two. */
#ifndef AFSM_TESTS_FAR_THINGS_H
#define AFSM_TESTS_FAR_THINGS_H

#include "fixture.h"

/* From 1e2 to 1e29, evenly in the exponent. */
double far_distance(random_source *random);

/* Some small and some as large as they are far, and a wide floor: all below y = -50 + `height`. */
void add_far_triangles(fixture *f, random_source *random, double height);
/* One is at the origin. With normals, one has a normal of zero. */
void add_far_points(fixture *f, random_source *random, size_t count);

/* Scales the vertices, the points and the light's shape. */
void scale_fixture(fixture *f, double scale);

/* Triangles within 1.5 of `centre`. */
void add_soup(fixture *f, random_source *random, dvec3 centre, int count);

#endif
