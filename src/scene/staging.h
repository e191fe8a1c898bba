/* What makes a first picture of a bare model: a camera on what matters, and a ground. */
#ifndef AFSM_SCENE_STAGING_H
#define AFSM_SCENE_STAGING_H

#include "scene/world.h"

/* The ground's radius, in radii of the world. It fades out towards its rim. */
#define GROUND_RADII 12

/* Of a light that afsm places: warm, against the sky's cool shadows. */
#define PLACED_LIGHT_COLOR ((dvec3){1, 0.9, 0.76})

/* The world's bounds, without floors that are far wider than all the rest. */
aabb64 world_subject_bounds(const world *w);

/* Takes the square of shapes.h to where the ground is. It only receives shadows. */
transform world_ground(const world *w);
/* Keeps the ground where it is now, whatever is moved later. */
void world_pin_ground(world *w);

/* As world_fill_in, for a picture. A scene file keeps its own look. Mesh files get the one that
 * shows them best, and a lone one gets the ground, unless it brings both a camera and a light. */
void world_stage(world *w, double aspect);

#endif
