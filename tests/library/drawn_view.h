/* A view of a fixture, drawn by casting a ray through each pixel against every triangle. */
#ifndef AFSM_TESTS_DRAWN_VIEW_H
#define AFSM_TESTS_DRAWN_VIEW_H

#include "afsm/afsm_view.h"
#include "fixture.h"

typedef struct lens {
    dvec3 eye, target; /* y is up */
    uint32_t width, height;
    uint32_t flags;
    double near_plane, far_plane; /* the second may be infinite */
    bool is_orthographic;
} lens;

/* With the size, the flags and the matrices set. The picture is 1 high at a distance of 1, or with
 * an orthographic lens 6 high. */
afsm_view_desc view_through(const lens *l);

/* Gives the fixture a point and a normal for each pixel: the nearest crossing of its ray, and that
 * triangle's normal on the eye's side, or a zero normal if there is none. Returns the pixels'
 * depths, from 0 to 1. */
double *cast_pixels(fixture *f, const lens *l);

/* Rounds depths to a format. The caller frees the image's data. */
afsm_image store_depths(const double *depths, size_t count, afsm_pixel_format format);

/* A floor, a wall and a knot, within 4 of the origin. */
fixture make_yard(void);

#endif
