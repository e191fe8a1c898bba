#include "render/gbuffer.h"

void gbuffer_free(gbuffer *t)
{
    glDeleteFramebuffers(PASS_COUNT, t->framebuffers);
    glDeleteTextures(TARGET_COUNT, t->textures);
    *t = (gbuffer){0};
}

bool gbuffer_resize(gbuffer *t, int width, int height, problem *why)
{
    static const GLenum formats[TARGET_COUNT] = {0,
                                                 GL_RG32UI,
                                                 GL_RGBA16,
                                                 GL_RGBA32F,
                                                 GL_RGBA32F,
                                                 GL_RGBA32F,
                                                 GL_RGBA32F,
                                                 GL_RGBA8,
                                                 GL_DEPTH_COMPONENT32F,
                                                 GL_DEPTH_COMPONENT32F};
    static const int drawn[PASS_COUNT][2] = {{IDENTITY_TARGET, ALBEDO_TARGET},
                                             {POSITION_TARGET, NORMAL_TARGET},
                                             {SUM_TARGET},
                                             {DISPLAY_TARGET}};
    static const GLenum attachments[2] = {GL_COLOR_ATTACHMENT0, GL_COLOR_ATTACHMENT1};
    if (t->width == width && t->height == height)
        return true;
    GLint largest = 0;
    glGetIntegerv(GL_MAX_TEXTURE_SIZE, &largest);
    if (width > largest || height > largest)
        return FAIL(why, "this OpenGL driver draws up to %d pixels a side", largest);
    gbuffer_free(t);
    for (int i = 1; i < TARGET_COUNT; i++)
        t->textures[i] = i == SHADOW_MAP_TARGET
                             ? gl_texture(formats[i], SHADOW_MAP_SIDE, SHADOW_MAP_SIDE)
                             : gl_texture(formats[i], width, height);
    glCreateFramebuffers(PASS_COUNT, t->framebuffers);
    glNamedFramebufferTexture(t->framebuffers[GEOMETRY_PASS], GL_DEPTH_ATTACHMENT,
                              t->textures[DEPTH_TARGET], 0);
    glNamedFramebufferTexture(t->framebuffers[SHADOW_MAP_PASS], GL_DEPTH_ATTACHMENT,
                              t->textures[SHADOW_MAP_TARGET], 0);
    for (int pass = 0; pass < PASS_COUNT; pass++) {
        int count = (drawn[pass][0] != 0) + (drawn[pass][1] != 0);
        for (int i = 0; i < count; i++)
            glNamedFramebufferTexture(t->framebuffers[pass], attachments[i],
                                      t->textures[drawn[pass][i]], 0);
        glNamedFramebufferDrawBuffers(t->framebuffers[pass], count, attachments);
    }
    if (!gl_check("making room for the picture", why))
        return false;
    t->width = width;
    t->height = height;
    return true;
}

void gbuffer_begin(const gbuffer *t, int pass)
{
    glBindFramebuffer(GL_FRAMEBUFFER, t->framebuffers[pass]);
    glViewport(0, 0, pass == SHADOW_MAP_PASS ? SHADOW_MAP_SIDE : t->width,
               pass == SHADOW_MAP_PASS ? SHADOW_MAP_SIDE : t->height);
    glBindTextures(1, TARGET_COUNT - 1, t->textures + 1);
}
