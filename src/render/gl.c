#include "render/gl.h"
#include "support/embedded.h"

bool gl_load(problem *why)
{
    /* Under EGL, GLEW loads every function and then misses a GLX display that it does not need. */
    glewExperimental = GL_TRUE;
    GLenum status = glewInit();
    if (status != GLEW_OK && status != GLEW_ERROR_NO_GLX_DISPLAY)
        return FAIL(why, "cannot load OpenGL: %s", glewGetErrorString(status));
    while (glGetError() != GL_NO_ERROR) {
    }
    return GLEW_VERSION_4_5 ||
           FAIL(why, "OpenGL 4.5 is needed, and this driver has %s", glGetString(GL_VERSION));
}

bool gl_check(const char *doing, problem *why)
{
    GLenum error = glGetError();
    if (error == GL_OUT_OF_MEMORY)
        return FAIL(why, "OpenGL ran out of memory while %s", doing);
    return error == GL_NO_ERROR || FAIL(why, "OpenGL error 0x%x while %s", error, doing);
}

static bool attach_shader(GLuint program, GLenum kind, const char *name, const char *definitions,
                          problem *why)
{
    if (!name)
        return true;
    const char *sources[] = {"#version 450 core\n",
                             kind == GL_FRAGMENT_SHADER ? "#define FRAGMENT_SHADER\n" : "",
                             definitions ? definitions : "",
                             embedded_file("common.glsl").data,
                             kind == GL_FRAGMENT_SHADER ? embedded_file("materials.glsl").data : "",
                             "#line 1\n",
                             embedded_file(name).data};
    GLuint shader = glCreateShader(kind);
    glShaderSource(shader, COUNT_OF(sources), sources, NULL);
    glCompileShader(shader);
    GLint is_compiled = 0;
    char log[800] = "";
    glGetShaderiv(shader, GL_COMPILE_STATUS, &is_compiled);
    glGetShaderInfoLog(shader, sizeof log, NULL, log);
    glAttachShader(program, shader);
    glDeleteShader(shader);
    return is_compiled || FAIL(why, "cannot compile %s: %s", name, log);
}

bool gl_program_make(gl_program *p, const gl_sources *sources, problem *why)
{
    p->name = glCreateProgram();
    const char *defined = sources->definitions;
    if (!attach_shader(p->name, GL_VERTEX_SHADER, sources->vertex, defined, why) ||
        !attach_shader(p->name, GL_GEOMETRY_SHADER, sources->geometry, defined, why) ||
        !attach_shader(p->name, GL_FRAGMENT_SHADER, sources->fragment, defined, why))
        return false;
    GLint is_linked = 0;
    glLinkProgram(p->name);
    glGetProgramiv(p->name, GL_LINK_STATUS, &is_linked);
    if (!is_linked) {
        char log[800] = "";
        glGetProgramInfoLog(p->name, sizeof log, NULL, log);
        return FAIL(why, "cannot link %s: %s", sources->fragment, log);
    }
#define NAME_OF(name) #name,
    static const char *const names[UNIFORM_COUNT] = {EACH_UNIFORM(NAME_OF)};
    for (int i = 0; i < UNIFORM_COUNT; i++)
        p->locations[i] = glGetUniformLocation(p->name, names[i]);
    return true;
}

void gl_set_vector(const gl_program *p, uniform which, dvec3 value)
{
    glUniform3f(p->locations[which], (float)value.x, (float)value.y, (float)value.z);
}
void gl_set_vectors(const gl_program *p, uniform which, const fvec3 *values, size_t count)
{
    glUniform3fv(p->locations[which], (GLsizei)count, &values->x);
}
void gl_set_pair(const gl_program *p, uniform which, double x, double y)
{
    glUniform2f(p->locations[which], (float)x, (float)y);
}
void gl_set_float(const gl_program *p, uniform which, double value)
{
    glUniform1f(p->locations[which], (float)value);
}
void gl_set_integer(const gl_program *p, uniform which, int value)
{
    glUniform1i(p->locations[which], value);
}

GLuint gl_buffer(const void *data, size_t size)
{
    /* OpenGL has no empty buffers. */
    GLuint name = 0;
    glCreateBuffers(1, &name);
    glNamedBufferStorage(name, size ? (GLsizeiptr)size : 16, size ? data : NULL,
                         GL_DYNAMIC_STORAGE_BIT);
    return name;
}

GLuint gl_texture(GLenum format, int width, int height)
{
    GLuint name = 0;
    glCreateTextures(GL_TEXTURE_2D, 1, &name);
    glTextureStorage2D(name, 1, format, width, height);
    glTextureParameteri(name, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTextureParameteri(name, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    glTextureParameteri(name, GL_TEXTURE_WRAP_S, GL_CLAMP_TO_EDGE);
    glTextureParameteri(name, GL_TEXTURE_WRAP_T, GL_CLAMP_TO_EDGE);
    return name;
}
