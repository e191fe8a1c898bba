/* The parts of a picture, for people who check their own shadows against it. */
#ifndef AFSM_RENDER_LAYERS_H
#define AFSM_RENDER_LAYERS_H

#include "render/renderer.h"

typedef struct picture_layers {
    exr_channel *channels;
    size_t channel_count;
    float **arrays; /* that the channels point into */
    size_t array_count;
} picture_layers;

/* Takes the linear picture that the renderer has finished, and then draws each layer with as many
 * frames. Free the layers even after a failure. */
bool layers_draw(renderer *r, picture_layers *layers, problem *why);
void layers_free(picture_layers *layers);

#endif
