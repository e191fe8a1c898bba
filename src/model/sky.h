/* A sky as a light: an even one over the upper half or the whole sphere, or a picture. */
#ifndef AFSM_MODEL_SKY_H
#define AFSM_MODEL_SKY_H

#include "base/vec3.h"
#include "images/image.h"

/* All zero for the even sky. A picture runs by latitude from the zenith, and by longitude to the
 * right. Its middle lies towards -z when y is up, and towards +y when z is. */
typedef struct sky_map {
    linear_image picture;
    /* Running sums of brightness times solid angle: along each row, and of the rows. */
    double *along_rows, *down_rows;
    bool is_whole;  /* an even sky that has a lower half too */
    size_t *owners; /* how many maps share these arrays */
} sky_map;

/* From a .hdr or an .exr file. Free the map even after a failure. */
bool sky_map_read(const char *path, sky_map *map, problem *why);
/* A copy that shares the picture, and is freed by itself. */
sky_map sky_map_share(const sky_map *map);
void sky_map_free(sky_map *map);

/* The direction of the picture's middle. */
dvec3 sky_north(dvec3 up);

/* Unit directions that each stand for the same share of the sky's power. Each `pattern` gives
 * others, and patterns that follow each other fill each other's gaps. A colour is the radiance that
 * its direction would have if all had a solid angle of 2 pi / count. */
void sky_sample(const sky_map *map, dvec3 up, uint32_t pattern, uint32_t count, dvec3 *directions,
                fvec3 *colors);

#endif
