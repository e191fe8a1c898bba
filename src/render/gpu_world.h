/* A world's meshes, textures and placements in OpenGL's memory. */
#ifndef AFSM_RENDER_GPU_WORLD_H
#define AFSM_RENDER_GPU_WORLD_H

#include "render/gl.h"
#include "scene/world.h"

/* The storage buffers, by their bindings in shaders/common.glsl. */
enum {
    VERTEX_BUFFER,
    SHADING_BUFFER,
    INDEX_BUFFER,
    FAN_BUFFER,
    PIECE_BUFFER,
    REMAINDER_BUFFER,
    COLOR_BUFFER, /* only ever an attribute */
    BUFFER_COUNT
};

typedef struct gpu_world {
    piece *pieces;
    size_t piece_count;
    size_t *first_indices;  /* per mesh */
    dvec3 *largest_edges;   /* per mesh: how far any edge runs along each axis */
    size_t *first_textures; /* per model */
    GLuint *textures;
    size_t texture_count;
    GLuint buffers[BUFFER_COUNT];
    GLuint vertex_array;
} gpu_world;

/* Free it even after a failure. */
bool gpu_world_make(gpu_world *g, const world *w, problem *why);
void gpu_world_free(gpu_world *g);

/* Uploads where the pieces are, measured from `origin`, and binds the buffers. */
void gpu_world_place(const gpu_world *g, dvec3 origin);

/* Draws the pieces whose longest edge is in a range, with the program in use. */
void gpu_world_draw(const gpu_world *g, const gl_program *program, dvec3 eye, double from_length,
                    double below_length);

#endif
