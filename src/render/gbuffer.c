#include "render/gbuffer.h"

#define MOST_DRAWN 3

static const GLenum formats[TARGET_COUNT] = {[IDENTITY_TARGET] = GL_RG32UI,
                                             [ALBEDO_TARGET] = GL_RGBA16,
                                             [MATERIAL_TARGET] = GL_RG32UI,
                                             [POSITION_TARGET] = GL_RGBA32F,
                                             [NORMAL_TARGET] = GL_RGBA32F,
                                             [SHADING_TARGET] = GL_RGBA32F,
                                             [LOOKUP_TARGET] = GL_RG32F,
                                             [SHADOW_MAP_TARGET] = GL_DEPTH_COMPONENT32F,
                                             [DEPTH_TARGET] = GL_DEPTH_COMPONENT32F,
                                             [LATTICE_POSITION_TARGET] = GL_RGBA32F,
                                             [LATTICE_NORMAL_TARGET] = GL_RGBA32F,
                                             [LATTICE_SHADING_TARGET] = GL_RGBA32F,
                                             [FRACTION_TARGET] = GL_R32F,
                                             [COLOR_TARGET] = GL_RGBA32F,
                                             [FRAME_TARGET] = GL_RGBA32F,
                                             [AMBIENT_TARGET] = GL_RGBA32F,
                                             [MEAN_TARGET] = GL_RGBA32F,
                                             [DISPLAY_TARGET] = GL_RGBA8};

static const struct {
    render_target drawn[MOST_DRAWN], depth;
} passes[PASS_COUNT] = {
    [GEOMETRY_PASS] = {{IDENTITY_TARGET, ALBEDO_TARGET, MATERIAL_TARGET}, DEPTH_TARGET},
    [SAMPLES_PASS] = {.drawn = {POSITION_TARGET, NORMAL_TARGET, SHADING_TARGET}},
    [LATTICE_PASS] = {.drawn = {LATTICE_POSITION_TARGET, LATTICE_NORMAL_TARGET,
                                LATTICE_SHADING_TARGET}},
    [LOOKUP_PASS] = {.drawn = {LOOKUP_TARGET}},
    [AMBIENT_PASS] = {.drawn = {FRAME_TARGET, AMBIENT_TARGET}},
    [LIGHT_PASS] = {.drawn = {FRAME_TARGET}},
    [EMITTER_PASS] = {{FRAME_TARGET}, DEPTH_TARGET},
    [MEAN_PASS] = {.drawn = {MEAN_TARGET}},
    [DISPLAY_PASS] = {.drawn = {DISPLAY_TARGET}},
    [SHADOW_MAP_PASS] = {.depth = SHADOW_MAP_TARGET}};

void gbuffer_free(gbuffer *t)
{
    glDeleteFramebuffers(PASS_COUNT, t->framebuffers);
    glDeleteTextures(TARGET_COUNT, t->textures);
    *t = (gbuffer){0};
}

bool gbuffer_resize(gbuffer *t, int width, int height, bool has_materials, problem *why)
{
    if (t->width == width && t->height == height)
        return true;
    GLint largest = 0;
    glGetIntegerv(GL_MAX_TEXTURE_SIZE, &largest);
    if (width > largest || height > largest)
        return FAIL(why, "this OpenGL driver draws up to %d pixels a side", largest);
    gbuffer_free(t);
    t->width = width;
    t->height = height;
    t->has_materials = has_materials;
    for (render_pass pass = GEOMETRY_PASS; pass <= SAMPLES_PASS; pass++)
        gbuffer_framebuffer(t, pass);
    gbuffer_framebuffer(t, AMBIENT_PASS);
    if (gl_check("making room for the picture", why))
        return true;
    gbuffer_free(t);
    return false;
}

GLuint gbuffer_texture(gbuffer *t, render_target target)
{
    GLuint *name = &t->textures[target];
    if (*name)
        return *name;
    *name = target == SHADOW_MAP_TARGET
                ? gl_texture(formats[target], SHADOW_MAP_SIDE, SHADOW_MAP_SIDE)
                : gl_texture(formats[target], t->width, t->height);
    if (target == FRACTION_TARGET)
        glTextureParameteriv(*name, GL_TEXTURE_SWIZZLE_RGBA,
                             (const GLint[4]){GL_RED, GL_RED, GL_RED, GL_ONE});
    if (target == FRACTION_TARGET || target == COLOR_TARGET) {
        glTextureParameteri(*name, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
        glTextureParameteri(*name, GL_TEXTURE_MAG_FILTER, GL_LINEAR);
    }
    /* Blending and filtering give old contents a weight of 0, which a NaN would survive. */
    if (target == FRACTION_TARGET || target == COLOR_TARGET || target == AMBIENT_TARGET ||
        target == MEAN_TARGET)
        glClearTexImage(*name, 0, GL_RED, GL_FLOAT, NULL);
    return *name;
}

GLuint gbuffer_framebuffer(gbuffer *t, render_pass pass)
{
    static const GLenum attachments[MOST_DRAWN] = {GL_COLOR_ATTACHMENT0, GL_COLOR_ATTACHMENT1,
                                                   GL_COLOR_ATTACHMENT2};
    GLuint *name = &t->framebuffers[pass];
    if (*name)
        return *name;
    glCreateFramebuffers(1, name);
    int count = 0;
    int most = pass == GEOMETRY_PASS && !t->has_materials ? MOST_DRAWN - 1 : MOST_DRAWN;
    for (; count < most && passes[pass].drawn[count]; count++)
        glNamedFramebufferTexture(*name, attachments[count],
                                  gbuffer_texture(t, passes[pass].drawn[count]), 0);
    glNamedFramebufferDrawBuffers(*name, count, attachments);
    if (passes[pass].depth)
        glNamedFramebufferTexture(*name, GL_DEPTH_ATTACHMENT,
                                  gbuffer_texture(t, passes[pass].depth), 0);
    return *name;
}

void gbuffer_begin(gbuffer *t, render_pass pass)
{
    glBindFramebuffer(GL_FRAMEBUFFER, gbuffer_framebuffer(t, pass));
    glViewport(0, 0, pass == SHADOW_MAP_PASS ? SHADOW_MAP_SIDE : t->width,
               pass == SHADOW_MAP_PASS ? SHADOW_MAP_SIDE : t->height);
    glBindTextures(1, BOUND_TARGETS - 1, t->textures + 1);
}
