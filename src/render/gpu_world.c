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

/* Writes all of a buffer from an offset on. One that is too small is made anew, with what came
 * before the offset. */
static bool write_tail(gpu_world *g, int which, size_t offset, const void *data, size_t size,
                       problem *why)
{
    if (!g->buffers[which] || offset + size > g->capacities[which]) {
        GLint64 largest = 0;
        glGetInteger64v(GL_MAX_SHADER_STORAGE_BLOCK_SIZE, &largest);
        if (offset + size > (size_t)largest)
            return FAIL(why,
                        "the scene needs a buffer of %zu MiB, and this OpenGL driver takes %zu MiB",
                        (offset + size) >> 20, (size_t)largest >> 20);
        size_t spare = g->buffers[which] ? size / 4 : 0;
        g->capacities[which] = min_size(offset + size + spare, (size_t)largest);
        GLuint grown = gl_buffer(NULL, g->capacities[which]);
        if (offset > 0)
            glCopyNamedBufferSubData(g->buffers[which], grown, 0, 0, (GLsizeiptr)offset);
        glDeleteBuffers(1, &g->buffers[which]);
        g->buffers[which] = grown;
    }
    if (size > 0)
        glNamedBufferSubData(g->buffers[which], (GLintptr)offset, (GLsizeiptr)size, data);
    return true;
}

static void describe_attribute(const gpu_world *g, GLuint location, GLuint binding, GLint floats,
                               size_t offset)
{
    glVertexArrayAttribFormat(g->vertex_array, location, floats, GL_FLOAT, GL_FALSE,
                              (GLuint)offset);
    glVertexArrayAttribBinding(g->vertex_array, location, binding);
    glEnableVertexArrayAttrib(g->vertex_array, location);
}

/* Puts a surface into the buffers after the still meshes, whose numbers it shifts its own by. */
static bool upload_surface(gpu_world *g, surface *s, problem *why)
{
    for (size_t i = 0; i < s->index_count && g->still_vertices; i++)
        s->indices[i] += (uint32_t)g->still_vertices;
    for (size_t i = 0; i < s->vertex_count && g->still_fans; i++)
        s->shading[i].fan_first += (uint32_t)g->still_fans;
    const struct {
        const void *data;
        size_t item_size;
        GLuint location, binding; /* of an attribute that has a buffer to itself, or 0 */
    } arrays[BUFFER_COUNT] = {[VERTEX_BUFFER] = {s->vertices, sizeof *s->vertices, 0, 0},
                              [SHADING_BUFFER] = {s->shading, sizeof *s->shading, 0, 0},
                              [INDEX_BUFFER] = {s->indices, sizeof *s->indices, 0, 0},
                              [FAN_BUFFER] = {s->fans, sizeof *s->fans, 0, 0},
                              [REMAINDER_BUFFER] = {s->remainders, sizeof *s->remainders, 2, 1},
                              [COLOR_BUFFER] = {s->colors, sizeof *s->colors, 3, 2},
                              [MAP_UV_BUFFER] = {s->map_uvs, sizeof *s->map_uvs, 9, 4}};
    for (int i = 0; i < BUFFER_COUNT; i++) {
        if (arrays[i].item_size == 0)
            continue;
        size_t size = arrays[i].location && !arrays[i].data ? 0 : arrays[i].item_size;
        size_t first = i == INDEX_BUFFER ? g->still_indices
                       : i == FAN_BUFFER ? g->still_fans
                                         : g->still_vertices;
        size_t count = i == INDEX_BUFFER ? s->index_count
                       : i == FAN_BUFFER ? s->fan_count
                                         : s->vertex_count;
        if (!write_tail(g, i, first * size, arrays[i].data, count * size, why))
            return false;
        if (!arrays[i].location || size == 0)
            continue;
        glVertexArrayVertexBuffer(g->vertex_array, arrays[i].binding, g->buffers[i], 0,
                                  (GLsizei)size);
        describe_attribute(g, arrays[i].location, arrays[i].binding, (GLint)(size / sizeof(float)),
                           0);
    }
    glVertexArrayVertexBuffer(g->vertex_array, 0, g->buffers[VERTEX_BUFFER], 0,
                              sizeof(surface_vertex));
    glVertexArrayElementBuffer(g->vertex_array, g->buffers[INDEX_BUFFER]);
    describe_attribute(g, 0, 0, 3, offsetof(surface_vertex, position));
    describe_attribute(g, 1, 0, 4, offsetof(surface_vertex, uv));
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

/* Either the still meshes, once, or the deformed ones, after each pose. Smoothing a pose anew may
 * split other vertices, so those come last, where their number can change. */
static bool upload_meshes(gpu_world *g, bool are_deformed, const watcher *watching, problem *why)
{
    surface s = {.watching = watching};
    for (size_t i = 0; i < g->mesh_count; i++)
        surface_expect(&s, g->meshes[i]);
    g->has_remainders = s.remainders;
    bool is_made = true;
    for (size_t i = 0; i < g->mesh_count && is_made; i++) {
        const mesh *m = g->meshes[i];
        if (m->is_deformed != are_deformed)
            continue;
        g->largest_edges[i] = largest_edge(m);
        g->mesh_boxes[i] = mesh_bounds(m);
        g->first_indices[i] = g->still_indices + s.index_count;
        is_made = surface_add(&s, m, why);
    }
    is_made = is_made && (s.index_count == 0 || upload_surface(g, &s, why));
    if (!are_deformed) {
        g->still_vertices = s.vertex_count;
        g->still_indices = s.index_count;
        g->still_fans = s.fan_count;
    }
    surface_free(&s);
    return is_made;
}

static uint64_t pose_count_of(const world *w)
{
    uint64_t count = 0;
    for (size_t i = 0; i < w->model_count; i++)
        count += w->models[i].moving.deformer_count ? w->models[i].pose_count : 0;
    return count;
}

static bool upload_pieces(gpu_world *g, const world *w, problem *why)
{
    free(g->pieces);
    g->pieces = world_simplified_pieces(w, g->simple, &g->piece_count);
    g->pieces = reallocate(g->pieces, g->piece_count + 1, sizeof *g->pieces);
    g->ground.to_world = w->look.ground_radius > 0 ? world_ground(w) : g->ground.to_world;
    g->pieces[g->piece_count] =
        (piece){&g->ground, NULL, &g->ground_mesh, g->mesh_count - 1, g->ground.to_world};
    gpu_piece *placed = allocate(g->piece_count + 1, sizeof *placed);
    transform *placements = allocate(g->piece_count + 1, sizeof *placements);
    for (size_t i = 0; i <= g->piece_count; i++) {
        const piece *p = &g->pieces[i];
        transform t = piece_from(p, g->origin);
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
    size_t count = g->piece_count + 1;
    bool is_written =
        write_tail(g, PIECE_BUFFER, 0, placed, count * sizeof *placed, why) &&
        write_tail(g, PLACEMENT_BUFFER, 0, placements, count * sizeof *placements, why);
    free(placements);
    free(placed);
    g->revision = w->revision;
    return is_written;
}

static void list_meshes(gpu_world *g, const world *w)
{
    g->meshes = allocate(world_mesh_count(w) + 1, sizeof(const mesh *));
    for (const model *m = w->models; m < w->models + w->model_count; m++)
        for (size_t k = 0; k < m->mesh_count; k++, g->mesh_count++)
            g->meshes[g->mesh_count] = stand_in_or(g->simple, g->mesh_count, &m->meshes[k]);
    g->ground_mesh = shape_square();
    g->ground_mesh.look = (material){{0.4, 0.4, 0.4}, .texture.image = NO_TEXTURE};
    g->meshes[g->mesh_count++] = &g->ground_mesh;
    g->first_indices = allocate(g->mesh_count, sizeof *g->first_indices);
    g->largest_edges = allocate(g->mesh_count, sizeof *g->largest_edges);
    g->mesh_boxes = allocate(g->mesh_count, sizeof *g->mesh_boxes);
}

bool gpu_world_make(gpu_world *g, const world *w, const stand_ins *simple, dvec3 origin,
                    const gpu_world *textured, const watcher *watching, problem *why)
{
    *g = (gpu_world){.simple = simple,
                     .origin = origin,
                     .ground.to_world = textured ? textured->ground.to_world : world_ground(w),
                     .textures = textured ? textured->textures : gpu_textures_make(w),
                     .borrows_textures = textured,
                     .pose_count = pose_count_of(w)};
    list_meshes(g, w);
    glCreateVertexArrays(1, &g->vertex_array);
    gpu_world_describe_pieces(g);
    return upload_meshes(g, false, watching, why) && upload_meshes(g, true, watching, why) &&
           upload_pieces(g, w, why);
}

void gpu_world_free(gpu_world *g)
{
    glDeleteVertexArrays(1, &g->vertex_array);
    glDeleteBuffers(1, &g->drawn_buffer);
    glDeleteBuffers(BUFFER_COUNT, g->buffers);
    mesh_free(&g->ground_mesh);
    free(g->pieces);
    free((void *)g->meshes);
    free(g->first_indices);
    free(g->largest_edges);
    free(g->mesh_boxes);
    if (!g->borrows_textures)
        gpu_textures_free(&g->textures);
    *g = (gpu_world){0};
}

bool gpu_world_update(gpu_world *g, const world *w, problem *why)
{
    if (g->pose_count != pose_count_of(w) && !upload_meshes(g, true, NULL, why))
        return false;
    g->pose_count = pose_count_of(w);
    if (g->revision != w->revision && !upload_pieces(g, w, why))
        return false;
    glBindBuffersBase(GL_SHADER_STORAGE_BUFFER, 0, STORAGE_BUFFERS, g->buffers);
    return true;
}
