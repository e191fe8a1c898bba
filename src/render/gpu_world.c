#include "render/gpu_world.h"
#include "render/surface.h"
#include "scene/shapes.h"
#include "scene/staging.h"

#include <stdlib.h>

/* As shaders/common.glsl reads it. */
typedef struct gpu_piece {
    float normal_rows[3][4];
    uint32_t first_index;
    float gloss;
    uint32_t has_remainders;
    uint32_t padding;
} gpu_piece;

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

static bool upload_surface(gpu_world *g, const surface *s, problem *why)
{
    const void *data[BUFFER_COUNT] = {s->vertices, s->shading, s->indices,    s->fans,
                                      NULL,        NULL,       s->remainders, s->colors};
    const size_t sizes[BUFFER_COUNT] = {s->vertex_count * sizeof *s->vertices,
                                        s->vertex_count * sizeof *s->shading,
                                        s->index_count * sizeof *s->indices,
                                        s->fan_count * sizeof *s->fans,
                                        (g->piece_count + 1) * sizeof(gpu_piece),
                                        (g->piece_count + 1) * sizeof(transform),
                                        s->remainders ? s->vertex_count * sizeof(fvec3) : 0,
                                        s->colors ? s->vertex_count * sizeof(fvec3) : 0};
    GLint64 largest = 0;
    glGetInteger64v(GL_MAX_SHADER_STORAGE_BLOCK_SIZE, &largest);
    for (int i = 0; i < BUFFER_COUNT; i++) {
        if (sizes[i] > (size_t)largest)
            return FAIL(why,
                        "the scene needs a buffer of %zu MiB, and this OpenGL driver takes %zu MiB",
                        sizes[i] >> 20, (size_t)largest >> 20);
        g->buffers[i] = gl_buffer(data[i], sizes[i]);
    }
    glCreateVertexArrays(1, &g->vertex_array);
    glVertexArrayVertexBuffer(g->vertex_array, 0, g->buffers[VERTEX_BUFFER], 0,
                              sizeof(surface_vertex));
    glVertexArrayElementBuffer(g->vertex_array, g->buffers[INDEX_BUFFER]);
    glVertexArrayAttribFormat(g->vertex_array, 0, 3, GL_FLOAT, GL_FALSE,
                              offsetof(surface_vertex, position));
    glVertexArrayAttribFormat(g->vertex_array, 1, 4, GL_FLOAT, GL_FALSE,
                              offsetof(surface_vertex, uv));
    for (GLuint i = 0; i < 2; i++) {
        glVertexArrayAttribBinding(g->vertex_array, i, 0);
        glEnableVertexArrayAttrib(g->vertex_array, i);
    }
    for (GLuint i = 0; i < 2; i++) {
        if (!data[REMAINDER_BUFFER + i])
            continue;
        glVertexArrayVertexBuffer(g->vertex_array, 1 + i, g->buffers[REMAINDER_BUFFER + i], 0,
                                  sizeof(fvec3));
        glVertexArrayAttribFormat(g->vertex_array, 2 + i, 3, GL_FLOAT, GL_FALSE, 0);
        glVertexArrayAttribBinding(g->vertex_array, 2 + i, 1 + i);
        glEnableVertexArrayAttrib(g->vertex_array, 2 + i);
    }
    gpu_world_describe_pieces(g);
    return gl_check("loading the scene", why);
}

static dvec3 largest_edge(const mesh *m)
{
    dvec3 largest = {0};
    for (size_t i = 0; i < m->triangle_count; i++)
        for (int k = 0; k < 3; k++)
            largest = dvec3_max(
                largest, dvec3_abs(dvec3_sub(mesh_position(m, m->triangles[i][k]),
                                             mesh_position(m, m->triangles[i][(k + 1) % 3]))));
    return largest;
}

/* Pictures of transmittances are linear. */
static GLenum texture_format(const model *m, size_t texture)
{
    for (size_t i = 0; i < m->mesh_count; i++)
        if (m->meshes[i].look.has_tint_texture && (size_t)m->meshes[i].look.mask.image == texture)
            return GL_RGBA8;
    return GL_SRGB8_ALPHA8;
}

static void take_textures(gpu_world *g, const world *w, const gpu_world *textured)
{
    g->borrows_textures = textured;
    if (textured) {
        g->first_textures = textured->first_textures;
        g->textures = textured->textures;
        return;
    }
    g->first_textures = allocate(w->model_count, sizeof *g->first_textures);
    for (size_t i = 0; i < w->model_count; i++) {
        g->first_textures[i] = g->texture_count;
        for (size_t k = 0; k < w->models[i].texture_count; k++)
            *APPEND(g->textures, g->texture_count) =
                upload_texture(&w->models[i].textures[k], texture_format(&w->models[i], k));
    }
}

static bool add_mesh(gpu_world *g, surface *s, const mesh *m, size_t number, problem *why)
{
    g->largest_edges[number] = largest_edge(m);
    g->mesh_boxes[number] = mesh_bounds(m);
    g->first_indices[number] = s->index_count;
    return surface_add(s, m, why);
}

static bool add_ground(gpu_world *g, surface *s, const world *w, const gpu_world *like,
                       problem *why)
{
    g->ground_mesh = shape_square();
    g->ground_mesh.look = (material){{0.4, 0.4, 0.4}, .texture.image = NO_TEXTURE};
    g->pieces = reallocate(g->pieces, g->piece_count + 1, sizeof *g->pieces);
    g->pieces[g->piece_count] =
        (piece){&g->ground, NULL, &g->ground_mesh, world_mesh_count(w),
                like ? like->pieces[like->piece_count].to_world : world_ground(w)};
    return add_mesh(g, s, &g->ground_mesh, world_mesh_count(w), why);
}

bool gpu_world_make(gpu_world *g, const world *w, const gpu_world *textured,
                    const watcher *watching, problem *why)
{
    *g = (gpu_world){0};
    g->pieces = world_pieces(w, &g->piece_count);
    g->first_indices = allocate(world_mesh_count(w) + 1, sizeof *g->first_indices);
    g->largest_edges = allocate(world_mesh_count(w) + 1, sizeof *g->largest_edges);
    g->mesh_boxes = allocate(world_mesh_count(w) + 1, sizeof *g->mesh_boxes);
    take_textures(g, w, textured);
    surface s = {.watching = watching};
    for (const model *m = w->models; m < w->models + w->model_count; m++)
        for (size_t k = 0; k < m->mesh_count; k++)
            surface_expect(&s, &m->meshes[k]);
    g->has_remainders = s.remainders;
    bool is_made = true;
    for (size_t i = 0, number = 0; i < w->model_count; i++)
        for (size_t k = 0; k < w->models[i].mesh_count && is_made; k++)
            is_made = add_mesh(g, &s, &w->models[i].meshes[k], number++, why);
    is_made = is_made && add_ground(g, &s, w, textured, why) && upload_surface(g, &s, why);
    surface_free(&s);
    return is_made;
}

void gpu_world_free(gpu_world *g)
{
    glDeleteVertexArrays(1, &g->vertex_array);
    glDeleteBuffers(1, &g->drawn_buffer);
    glDeleteBuffers(BUFFER_COUNT, g->buffers);
    glDeleteTextures((GLsizei)g->texture_count, g->textures);
    mesh_free(&g->ground_mesh);
    free(g->pieces);
    free(g->first_indices);
    free(g->largest_edges);
    free(g->mesh_boxes);
    if (!g->borrows_textures) {
        free(g->first_textures);
        free(g->textures);
    }
    *g = (gpu_world){0};
}

void gpu_world_place(const gpu_world *g, dvec3 origin)
{
    gpu_piece *placed = allocate(g->piece_count + 1, sizeof *placed);
    transform *placements = allocate(g->piece_count + 1, sizeof *placements);
    for (size_t i = 0; i <= g->piece_count; i++) {
        const piece *p = &g->pieces[i];
        transform t = piece_from(p, origin);
        placements[i] = t;
        /* The cofactors turn normals, even under a transform that flattens. */
        dvec3 rows[3];
        double largest = 1e-300;
        for (size_t k = 0; k < 3; k++) {
            rows[k] = dvec3_cross(dvec3_load(t.m + 4 * ((k + 1) % 3)),
                                  dvec3_load(t.m + 4 * ((k + 2) % 3)));
            largest = max_d(largest, dvec3_max_norm(rows[k]));
        }
        for (int k = 0; k < 3; k++) {
            fvec3 row = fvec3_round(dvec3_scale(rows[k], 1 / largest));
            memcpy(placed[i].normal_rows[k], &row, sizeof row);
        }
        placed[i].first_index = (uint32_t)g->first_indices[p->mesh_number];
        placed[i].gloss = (float)piece_look(p)->gloss;
        placed[i].has_remainders = p->mesh->precise != NULL;
    }
    glNamedBufferSubData(g->buffers[PIECE_BUFFER], 0,
                         (GLsizeiptr)((g->piece_count + 1) * sizeof *placed), placed);
    glNamedBufferSubData(g->buffers[PLACEMENT_BUFFER], 0,
                         (GLsizeiptr)((g->piece_count + 1) * sizeof *placements), placements);
    free(placements);
    free(placed);
}

void gpu_world_bind(const gpu_world *g)
{
    glBindBuffersBase(GL_SHADER_STORAGE_BUFFER, 0, BUFFER_COUNT, g->buffers);
}
