/* Draws a world's pieces. Those out of view are left out, and those of one mesh take one call. */
#include "render/gpu_world.h"

#include <stdlib.h>

/* Up to this many pieces keep their order, which decides between surfaces in one plane. */
#define UNSORTED_PIECES 256

/* As geometry.vert reads it. */
typedef struct drawn_piece {
    float to_eye[12];
    fvec3 color;
    uint32_t number;
    uint32_t mesh_key; /* pieces with the same one may be drawn together */
} drawn_piece;

void gpu_world_describe_pieces(gpu_world *g)
{
    glCreateBuffers(1, &g->drawn_buffer);
    glVertexArrayVertexBuffer(g->vertex_array, 3, g->drawn_buffer, 0, sizeof(drawn_piece));
    glVertexArrayBindingDivisor(g->vertex_array, 3, 1);
    for (GLuint i = 0; i < 5; i++) {
        if (i < 4)
            glVertexArrayAttribFormat(g->vertex_array, 4 + i, i < 3 ? 4 : 3, GL_FLOAT, GL_FALSE,
                                      16 * i);
        else
            glVertexArrayAttribIFormat(g->vertex_array, 4 + i, 1, GL_UNSIGNED_INT,
                                       offsetof(drawn_piece, number));
        glVertexArrayAttribBinding(g->vertex_array, 4 + i, 3);
        glEnableVertexArrayAttrib(g->vertex_array, 4 + i);
    }
    /* Other passes draw with this array too, and so read its first element. */
    glNamedBufferData(g->drawn_buffer, sizeof(drawn_piece), &(drawn_piece){0}, GL_STREAM_DRAW);
}

/* `box` is measured from the eye. */
static bool is_out_of_view(aabb64 box, const piece_view *view)
{
    const camera_frame *frame = view->frame;
    double narrowing = 1 / (1 + view->margin);
    for (int side = 0; side < 5; side++) {
        dvec3 across = side < 2 ? frame->right : frame->up;
        dvec3 inward = dvec3_scale(across, side == 4 ? 0
                                                     : (side % 2 ? narrowing : -narrowing) /
                                                           dvec3_dot(across, across));
        inward = frame->spread > 0 && side < 4 ? inward : dvec3_add(inward, frame->forward);
        double most =
            dvec3_dot(inward, aabb64_centre(box)) + dvec3_dot(dvec3_abs(inward), aabb64_half(box));
        if (most < (side < 4 ? -frame->spread : 0))
            return true;
    }
    return false;
}

static piece_precision precision_of(const gpu_world *g, const piece *p, double longest_edge)
{
    if (dvec3_max_norm(dvec3_transform_size(p->to_world.m, g->largest_edges[p->mesh_number])) >=
        longest_edge)
        return PIECE_CLIPPED_IN_DOUBLES;
    return p->mesh->precise ? PIECE_PLACED_IN_DOUBLES : PIECE_IN_FLOATS;
}

static bool is_chosen(const piece *p, piece_choice chosen)
{
    return chosen == SHINING_PIECES ? material_shines(piece_look(p))
                                    : p->mesh->look.is_tinted == (chosen == TRANSLUCENT_PIECES);
}

static int compare_drawn(const void *first, const void *second)
{
    const drawn_piece *a = first;
    const drawn_piece *b = second;
    if (a->mesh_key != b->mesh_key)
        return a->mesh_key < b->mesh_key ? -1 : 1;
    return a->number < b->number ? -1 : 1;
}

static drawn_piece *list_pieces(const gpu_world *g, const piece_view *view, piece_precision wanted,
                                size_t *count)
{
    drawn_piece *list = NULL;
    for (size_t i = 0; i < g->piece_count + view->has_ground; i++) {
        const piece *p = &g->pieces[i];
        if (!is_chosen(p, view->chosen) || precision_of(g, p, view->longest_edge) != wanted)
            continue;
        transform to_eye = piece_from(p, view->eye);
        if (is_out_of_view(aabb64_transform(to_eye.m, g->mesh_boxes[p->mesh_number]), view))
            continue;
        drawn_piece *drawn = APPEND(list, *count);
        *drawn = (drawn_piece){.color = fvec3_round(piece_look(p)->color),
                               (uint32_t)i,
                               (uint32_t)(2 * p->mesh_number + p->instance->has_look)};
        for (int k = 0; k < 12; k++)
            drawn->to_eye[k] = (float)to_eye.m[k];
    }
    if (g->piece_count > UNSORTED_PIECES && list)
        qsort(list, *count, sizeof *list, compare_drawn);
    return list;
}

static bool bind_texture(const gpu_world *g, const piece *p, texture_binding texture,
                         bool is_linear, GLuint unit)
{
    return gpu_textures_bind(&g->textures, p->instance->model, texture, is_linear, unit);
}

static void set_finish(const gpu_world *g, const gl_program *program, const piece *p)
{
    const material *look = piece_look(p);
    const surface_finish *finish = &look->finish;
    fvec3 rows[MAP_KINDS][2];
    GLint slots[MAP_KINDS];
    for (map_kind kind = 0; kind < MAP_KINDS; kind++) {
        const surface_map *map = &finish->maps[kind];
        memcpy(rows[kind], map->to_texture, sizeof rows[kind]);
        bool is_bound = map->is_used && bind_texture(g, p, map->texture, true, MAP_UNITS + kind);
        slots[kind] = is_bound ? map->uv_slot : -1;
    }
    gl_set_vectors(program, U_map_rows, (const fvec3 *)rows, 2 * (size_t)MAP_KINDS);
    glUniform1iv(program->locations[U_map_slots], MAP_KINDS, slots);
    gl_set_integer(program, U_is_metallic_roughness, finish->is_metallic_roughness);
    gl_set_vector(program, U_finish_factors,
                  dvec3_make(finish->metallic, 1 - look->gloss, finish->specular));
    gl_set_pair(program, U_map_strengths, finish->normal_scale, finish->occlusion_strength);
}

static void set_look(const gpu_world *g, const gl_program *program, const piece *p,
                     const piece_view *view)
{
    const material *look = piece_look(p);
    const material *own = &p->mesh->look;
    transform to_eye = piece_from(p, view->eye);
    glUniformMatrix3x4dv(program->locations[U_precise_to_eye], 1, GL_FALSE, to_eye.m);
    gl_set_integer(program, U_has_remainders, p->mesh->precise != NULL);
    gl_set_integer(program, U_has_vertex_colors, p->mesh->colors && !p->instance->has_look);
    gl_set_integer(program, U_is_ground, p == &g->pieces[g->piece_count]);
    gl_set_vector(program, U_checker_color, look->checker_color);
    gl_set_float(program, U_checker_size, look->checker_size);
    texture_binding texture = look->texture;
    if (view->chosen == SHINING_PIECES)
        texture = look->has_glow_texture ? look->glow : (texture_binding){.image = NO_TEXTURE};
    gl_set_integer(program, U_has_texture, bind_texture(g, p, texture, false, 0));
    gl_set_vector(program, U_emission, look->emission);
    /* An instance's own colours do not fill its mesh's holes, nor change what it passes. */
    bool has_mask =
        material_uses_mask(own) && bind_texture(g, p, own->mask, own->has_tint_texture, MASK_UNIT);
    gl_set_float(program, U_least_alpha,
                 has_mask && own->mask_threshold ? (own->mask_threshold - 0.5) / 255 : -1);
    gl_set_integer(program, U_has_tint_texture, has_mask && own->has_tint_texture);
    gl_set_vector(program, U_transmittance, own->transmittance);
    gl_set_float(program, U_cover, own->is_tinted ? own->cover : 1);
    if (program->locations[U_finish_factors] >= 0)
        set_finish(g, program, p);
}

/* Doubles and patterns come as uniforms, so such a piece is drawn alone. */
static size_t run_length(const gpu_world *g, const drawn_piece *list, size_t count,
                         piece_precision precision)
{
    size_t length = 1;
    while (length < count && precision == PIECE_IN_FLOATS &&
           list[length].mesh_key == list->mesh_key &&
           piece_look(&g->pieces[list->number])->checker_size == 0 &&
           piece_look(&g->pieces[list[length].number])->checker_size == 0)
        length++;
    return length;
}

void gpu_world_draw(const gpu_world *g, const gl_program *program, const piece_view *view,
                    piece_precision wanted)
{
    size_t count = 0;
    drawn_piece *list = list_pieces(g, view, wanted, &count);
    if (!list)
        return;
    glNamedBufferData(g->drawn_buffer, (GLsizeiptr)(count * sizeof *list), list, GL_STREAM_DRAW);
    glBindVertexArray(g->vertex_array);
    for (size_t first = 0, length = 0; first < count; first += length) {
        const piece *p = &g->pieces[list[first].number];
        length = run_length(g, list + first, count - first, wanted);
        set_look(g, program, p, view);
        size_t offset = g->first_indices[p->mesh_number] * sizeof(uint32_t);
        // NOLINTNEXTLINE(performance-no-int-to-ptr): OpenGL takes this offset as a pointer
        const void *indices = (const void *)offset;
        glDrawElementsInstancedBaseInstance(GL_TRIANGLES, (GLsizei)(3 * p->mesh->triangle_count),
                                            GL_UNSIGNED_INT, indices, (GLsizei)length,
                                            (GLuint)first);
    }
    free(list);
}
