/* A world's textures in OpenGL's memory. */
#ifndef AFSM_RENDER_GPU_TEXTURES_H
#define AFSM_RENDER_GPU_TEXTURES_H

#include "render/gl.h"
#include "scene/world.h"

typedef struct gpu_textures {
    size_t *firsts; /* per model */
    /* Each image as sRGB colours, and as linear numbers; 0 if no material takes it that way. */
    GLuint (*names)[2];
    size_t count;
} gpu_textures;

gpu_textures gpu_textures_make(const world *w);
void gpu_textures_free(gpu_textures *t);

/* Returns false, with nothing bound to the unit, if there is no such texture. */
bool gpu_textures_bind(const gpu_textures *t, size_t model_number, texture_binding texture,
                       bool is_linear, GLuint unit);

#endif
