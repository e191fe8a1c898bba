/* OpenGL 4.5 through GLEW, and the little that the renderer builds on it. */
#ifndef AFSM_RENDER_GL_H
#define AFSM_RENDER_GL_H

#include "base/vec3.h"
#include "render/uniforms.h"
#include "support/support.h"

#include <GL/glew.h>

/* Once a context is current. */
bool gl_load(problem *why);

/* Fails if OpenGL has reported an error since the last check. */
bool gl_check(const char *doing, problem *why);

/* Files of shaders/. Each gets the definitions and common.glsl in front, and a fragment
 * shader also materials.glsl. */
typedef struct gl_sources {
    const char *vertex, *fragment;
    const char *geometry, *definitions; /* optional */
} gl_sources;

typedef struct gl_program {
    GLuint name;
    GLint locations[UNIFORM_COUNT]; /* -1, which OpenGL ignores, for those that it lacks */
} gl_program;

/* Delete it even after a failure. */
bool gl_program_make(gl_program *p, const gl_sources *sources, problem *why);

/* The program must be in use. */
void gl_set_vector(const gl_program *p, uniform which, dvec3 value);
void gl_set_vectors(const gl_program *p, uniform which, const fvec3 *values, size_t count);
void gl_set_pair(const gl_program *p, uniform which, double x, double y);
void gl_set_float(const gl_program *p, uniform which, double value);
void gl_set_integer(const gl_program *p, uniform which, int value);

GLuint gl_buffer(const void *data, size_t size);
GLuint gl_texture(GLenum format, int width, int height);

#endif
