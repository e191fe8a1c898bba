/* The G-buffer, and the other pictures that the renderer's passes draw into. */
#ifndef AFSM_RENDER_GBUFFER_H
#define AFSM_RENDER_GBUFFER_H

#include "render/gl.h"

typedef enum render_target {
    /* These are bound to the texture units of shaders/common.glsl. Unit 0 is each pass's own. */
    IDENTITY_TARGET = 1, /* piece + 1 (0 is the sky), and triangle */
    ALBEDO_TARGET,
    POSITION_TARGET,   /* the view samples, with a barycentric coordinate in w */
    NORMAL_TARGET,     /* the faces' normals, with the other one */
    SHADING_TARGET,    /* the smooth normals, and the gloss */
    LOOKUP_TARGET,     /* where in the lattice's results each pixel finds its own */
    SHADOW_MAP_TARGET, /* an ordinary one, to compare with */
    MATERIAL_TARGET,   /* metalness, roughness, occlusion and the normal map's tilt */
    BOUND_TARGETS,

    DEPTH_TARGET = BOUND_TARGETS,
    /* The view samples of every few pixels, which a preview asks for in place of all. */
    LATTICE_POSITION_TARGET,
    LATTICE_NORMAL_TARGET,
    LATTICE_SHADING_TARGET,
    /* The library's results. */
    FRACTION_TARGET,
    COLOR_TARGET,
    FRAME_TARGET,   /* the radiance of the frame at hand */
    AMBIENT_TARGET, /* the frames' mean of the part of that which no light's move changes */
    MEAN_TARGET,    /* of all frames so far */
    DISPLAY_TARGET,
    TARGET_COUNT
} render_target;

typedef enum render_pass {
    GEOMETRY_PASS,
    SAMPLES_PASS,
    LATTICE_PASS,
    LOOKUP_PASS,
    AMBIENT_PASS,
    LIGHT_PASS,
    EMITTER_PASS,
    MEAN_PASS,
    DISPLAY_PASS,
    SHADOW_MAP_PASS,
    PASS_COUNT
} render_pass;

#define SHADOW_MAP_SIDE 512

/* A target takes memory only from its first use. */
typedef struct gbuffer {
    int width, height;
    bool has_materials; /* without, the geometry pass leaves out the MATERIAL_TARGET */
    GLuint textures[TARGET_COUNT];
    GLuint framebuffers[PASS_COUNT];
} gbuffer;

/* Does nothing if the size is the same. */
bool gbuffer_resize(gbuffer *t, int width, int height, bool has_materials, problem *why);
void gbuffer_free(gbuffer *t);

GLuint gbuffer_texture(gbuffer *t, render_target target);
GLuint gbuffer_framebuffer(gbuffer *t, render_pass pass);

/* Draws into a pass's targets from now on, with the G-buffer bound for reading. */
void gbuffer_begin(gbuffer *t, render_pass pass);

#endif
