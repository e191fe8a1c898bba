/* The G-buffer, and the other pictures that the renderer's passes draw into. */
#ifndef AFSM_RENDER_GBUFFER_H
#define AFSM_RENDER_GBUFFER_H

#include "render/gl.h"

/* By their texture units in shaders/common.glsl. Unit 0 is for materials. */
enum {
    IDENTITY_TARGET = 1, /* piece + 1 (0 is the sky), and triangle */
    ALBEDO_TARGET,
    POSITION_TARGET, /* the view samples, with a barycentric coordinate in w */
    NORMAL_TARGET,   /* the faces' normals, with the other one */
    VISIBILITY_TARGET,
    SUM_TARGET, /* of all frames so far, in linear light, with their number in alpha */
    DISPLAY_TARGET,
    DEPTH_TARGET,
    SHADOW_MAP_TARGET, /* an ordinary one, to compare with */
    TARGET_COUNT
};

enum {
    GEOMETRY_PASS,
    SAMPLES_PASS,
    LIGHT_PASS,
    DISPLAY_PASS,
    SHADOW_MAP_PASS,
    PASS_COUNT
};

#define SHADOW_MAP_SIDE 512

typedef struct gbuffer {
    int width, height;
    GLuint textures[TARGET_COUNT];
    GLuint framebuffers[PASS_COUNT];
} gbuffer;

/* Does nothing if the size is the same. */
bool gbuffer_resize(gbuffer *t, int width, int height, problem *why);
void gbuffer_free(gbuffer *t);

/* Draws into a pass's targets from now on, with all targets bound for reading. */
void gbuffer_begin(const gbuffer *t, int pass);

#endif
