/* The surfaces' texture coordinates, drawn into a picture: which triangle has each texel? */
#ifndef AFSM_BAKE_ATLAS_H
#define AFSM_BAKE_ATLAS_H

#include "bake/surfaces.h"

#define NO_TRIANGLE UINT32_MAX

/* A triangle in texels from the top left. Its z is 0. */
typedef struct chart_triangle {
    dvec3 corners[3];
    /* Each corner's edge has a unit normal that points to it, and the corner this height over it.
     */
    dvec3 normals[3];
    double heights[3];
} chart_triangle;

/* A texel goes to the triangle at its centre, or else to the nearest that a bilinear look-up of it
 * can come from. So a thin island gets texels, unless others are nearer to all of those. */
typedef struct atlas {
    uint32_t width, height;
    uint32_t *owners; /* row by row from the top; NO_TRIANGLE in the gutters */
    size_t owned_count;
} atlas;

/* Tells of coordinates that are missing, overlap, leave the picture or get no texel, and fails if
 * there are none, or if they are tiled. The caller frees `owners`, even then. */
bool atlas_draw(const surfaces *s, uint32_t width, uint32_t height, atlas *a, problem *why);

/* Whether two objects of one model lie over each other in the picture. */
bool atlas_has_overlapping_objects(const surfaces *s);

/* False if its coordinates are missing, or span no area. */
bool chart_triangle_make(const atlas *a, const mesh *m, size_t triangle, chart_triangle *t);
/* The distance in texels from a place in the picture to the triangle, which is negative inside it.
 * The barycentric `weights` are those of its nearest point. */
double chart_distance(const chart_triangle *t, double x, double y, double *weights);

#endif
