/* Meshes made ready for shading: every vertex gets a smooth normal and its fan, the normals of the
 * faces that share it. Bent normals (Sintorn et al. 2008, section 4.3) need both. */
#ifndef AFSM_RENDER_SURFACE_H
#define AFSM_RENDER_SURFACE_H

#include "model/model.h"

/* As shaders/common.glsl reads it. Normals are packed into two 16-bit octahedral coordinates. */
typedef struct surface_shading {
    uint32_t normal;
    uint32_t fan_first;
    uint32_t fan_count; /* 0 where the surface is flat */
} surface_shading;

typedef struct surface_vertex {
    fvec3 position;
    float uv[2][2]; /* in the colour texture, and in the mask */
} surface_vertex;
_Static_assert(sizeof(surface_vertex) == 7 * sizeof(float), "as VERTEX_FLOATS in samples.frag");

/* All of a world's meshes, end to end. */
typedef struct surface {
    surface_vertex *vertices;
    surface_shading *shading;
    uint32_t *indices;
    uint32_t *fans;
    /* Per vertex, or NULL if no mesh has any: colours, and what floats leave of precise positions.
     */
    fvec3 *colors, *remainders;
    float (*map_uvs)[4]; /* likewise */
    size_t vertex_count, index_count, fan_count;
    const watcher *watching;
    size_t expected_indices, done_indices;
} surface;

/* Before any mesh is added: makes room for what this one will need. */
void surface_expect(surface *s, const mesh *m);
/* Fails only if it is cancelled. */
bool surface_add(surface *s, const mesh *m, problem *why);
void surface_free(surface *s);

#endif
