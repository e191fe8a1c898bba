/* OpenGL 4.5 through GLEW, and the little that the renderer builds on it. */
#ifndef AFSM_RENDER_GL_H
#define AFSM_RENDER_GL_H

#include "base/vec3.h"
#include "support/support.h"

#include <GL/glew.h>

/* Once a context is current. */
bool gl_load(problem *why);

/* Fails if OpenGL has reported an error since the last check. */
bool gl_check(const char *doing, problem *why);

/* From files of shaders/, each with common.glsl in front; the second may be NULL. 0 after a
 * failure. */
GLuint gl_program(const char *vertex_name, const char *geometry_name, const char *fragment_name,
                  problem *why);

/* These set a uniform of the program in use. */
void gl_set_vector(const char *name, dvec3 value);
void gl_set_float(const char *name, double value);
void gl_set_integer(const char *name, int value);
GLint gl_uniform(const char *name);

GLuint gl_buffer(const void *data, size_t size);
GLuint gl_texture(GLenum format, int width, int height);

#endif
