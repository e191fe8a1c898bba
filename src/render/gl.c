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

static bool attach_shader(GLuint program, GLenum kind, const char *name, problem *why)
{
    const char *sources[] = {
        "#version 450 core\n", kind == GL_FRAGMENT_SHADER ? "#define FRAGMENT_SHADER\n" : "",
        embedded_file("common.glsl").data, "#line 1\n", embedded_file(name).data};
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

GLuint gl_program(const char *vertex_name, const char *geometry_name, const char *fragment_name,
                  problem *why)
{
    GLuint program = glCreateProgram();
    if (attach_shader(program, GL_VERTEX_SHADER, vertex_name, why) &&
        (!geometry_name || attach_shader(program, GL_GEOMETRY_SHADER, geometry_name, why)) &&
        attach_shader(program, GL_FRAGMENT_SHADER, fragment_name, why)) {
        GLint is_linked = 0;
        glLinkProgram(program);
        glGetProgramiv(program, GL_LINK_STATUS, &is_linked);
        if (is_linked)
            return program;
        char log[800] = "";
        glGetProgramInfoLog(program, sizeof log, NULL, log);
        problem_set(why, false, "cannot link %s: %s", fragment_name, log);
    }
    glDeleteProgram(program);
    return 0;
}

GLint gl_uniform(const char *name)
{
    GLint program = 0;
    glGetIntegerv(GL_CURRENT_PROGRAM, &program);
    return glGetUniformLocation((GLuint)program, name);
}

void gl_set_vector(const char *name, dvec3 value)
{
    glUniform3f(gl_uniform(name), (float)value.x, (float)value.y, (float)value.z);
}
void gl_set_float(const char *name, double value)
{
    glUniform1f(gl_uniform(name), (float)value);
}
void gl_set_integer(const char *name, int value)
{
    glUniform1i(gl_uniform(name), value);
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
