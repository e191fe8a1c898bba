#include "render/gpu_textures.h"

#include <stdlib.h>

static GLuint upload_texture(const image *picture, GLenum format)
{
    GLint largest = 0;
    glGetIntegerv(GL_MAX_TEXTURE_SIZE, &largest);
    int side = picture->width > picture->height ? picture->width : picture->height;
    if (side > largest)
        tell("warning: going on without a texture of %dx%d: OpenGL takes up to %d", picture->width,
             picture->height, largest);
    if (!picture->pixels || side > largest)
        return 0;
    GLuint name = 0;
    glCreateTextures(GL_TEXTURE_2D, 1, &name);
    glTextureStorage2D(name, 1 + ilogb(side), format, picture->width, picture->height);
    glTextureSubImage2D(name, 0, 0, 0, picture->width, picture->height, GL_RGBA, GL_UNSIGNED_BYTE,
                        picture->pixels);
    glGenerateTextureMipmap(name);
    glTextureParameteri(name, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR);
    return name;
}

static void upload_once(GLuint (*names)[2], const model *m, int texture, bool is_linear)
{
    if (!names[texture][is_linear])
        names[texture][is_linear] =
            upload_texture(&m->textures[texture], is_linear ? GL_RGBA8 : GL_SRGB8_ALPHA8);
}

static void upload_material(GLuint (*names)[2], const model *m, const material *look)
{
    if (look->texture.image != NO_TEXTURE)
        upload_once(names, m, look->texture.image, false);
    if (look->has_glow_texture)
        upload_once(names, m, look->glow.image, false);
    if (material_uses_mask(look))
        upload_once(names, m, look->mask.image, look->has_tint_texture);
    for (map_kind kind = 0; kind < MAP_KINDS; kind++)
        if (look->finish.maps[kind].is_used)
            upload_once(names, m, look->finish.maps[kind].texture.image, true);
}

gpu_textures gpu_textures_make(const world *w)
{
    gpu_textures t = {.firsts = allocate(w->model_count, sizeof *t.firsts)};
    for (size_t i = 0; i < w->model_count; i++) {
        t.firsts[i] = t.count;
        t.count += w->models[i].texture_count;
    }
    t.names = allocate(t.count, sizeof *t.names);
    for (size_t i = 0; i < w->model_count; i++)
        for (size_t k = 0; k < w->models[i].mesh_count; k++)
            upload_material(t.names + t.firsts[i], &w->models[i], &w->models[i].meshes[k].look);
    return t;
}

void gpu_textures_free(gpu_textures *t)
{
    glDeleteTextures((GLsizei)(2 * t->count), (const GLuint *)t->names);
    free(t->firsts);
    free(t->names);
    *t = (gpu_textures){0};
}

bool gpu_textures_bind(const gpu_textures *t, size_t model_number, texture_binding texture,
                       bool is_linear, GLuint unit)
{
    static const GLint wraps[] = {GL_REPEAT, GL_CLAMP_TO_EDGE, GL_MIRRORED_REPEAT};
    GLuint name = texture.image == NO_TEXTURE
                      ? 0
                      : t->names[t->firsts[model_number] + (size_t)texture.image][is_linear];
    glBindTextureUnit(unit, name);
    for (int k = 0; k < 2 && name; k++)
        glTextureParameteri(name, k ? GL_TEXTURE_WRAP_T : GL_TEXTURE_WRAP_S,
                            wraps[texture.wraps[k]]);
    return name != 0;
}
