/* Blender starts every scene with a camera and a lamp, and exports them with the model unless it is
 * told not to. They suit a model that is 2 units wide and at the origin, and most are not. */
#ifndef AFSM_FORMATS_LEFTOVERS_H
#define AFSM_FORMATS_LEFTOVERS_H

#include "model/model.h"

/* Drops both, with a note, if nobody has moved the camera and it misses most of the model. */
void drop_leftover_camera(model *m);

#endif
