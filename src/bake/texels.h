/* A value for each texel of an atlas. */
#ifndef AFSM_BAKE_TEXELS_H
#define AFSM_BAKE_TEXELS_H

#include "bake/atlas.h"
#include "bake/sensors.h"

/* `values` start as zeros. Those in the gutters become the nearest of the others, so that no seam
 * shows at any level of a mipmap. That uses up the atlas's owners. */
bool bake_texels(const bake_question *question, const surfaces *s, atlas *a, float *values,
                 problem *why);

#endif
