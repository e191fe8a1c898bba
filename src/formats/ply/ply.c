/* From a PLY file's columns to points, or to a model. */
#include "formats/ply/ply.h"
#include "formats/materials.h"
#include "formats/ply/columns.h"
#include "formats/precision.h"
#include "formats/triangulate.h"
#include "support/inputs.h"

#include <stdlib.h>

/* The columns of a mesh. A vector's parts follow each other. */
enum {
    POSITION,
    NORMAL = POSITION + 3,
    COLOR = NORMAL + 3,
    VERTEX_UV = COLOR + 3,
    FACES = VERTEX_UV + 2,
    CORNER_UVS,
    FACE_TEXTURE,
    STRIPS,
    COLUMN_COUNT
};

typedef struct ply_face {
    const double *vertices;
    const double *uvs; /* NULL, or a pair for each corner */
    uint32_t size;
    uint32_t texture;
    size_t number;
} ply_face;

typedef struct ply_mesh {
    const ply_contents *file;
    const ply_face *faces;
    size_t face_count;
    /* With coordinates for the faces' corners, each corner gets a vertex of its own. */
    bool is_split;
    uint32_t *sources; /* for each of the mesh's vertices, the file's */
    size_t vertex_count;
} ply_mesh;

static dvec3 vector_at(const ply_column *columns, size_t row)
{
    return dvec3_make(columns[0].values[row], columns[1].values[row], columns[2].values[row]);
}

static bool are_found(const ply_column *columns, size_t count)
{
    return columns[0].is_found && (count == 1 || are_found(columns + 1, count - 1));
}

static bool are_floats(const ply_column *columns)
{
    return columns[0].is_float32 && columns[1].is_float32 && columns[2].is_float32;
}

static vertex_list vectors_of(const ply_column *columns)
{
    vertex_list list = {allocate(columns->rows, sizeof *list.places), columns->rows};
    for (size_t i = 0; i < list.count; i++)
        list.places[i] = vector_at(columns, i);
    return list;
}

bool ply_vertices(bytes *contents, bool wants_normals, number_table *table, problem *why)
{
    ply_column columns[3] = {{"vertex", .names = wants_normals ? " nx " : " x "},
                             {"vertex", .names = wants_normals ? " ny " : " y "},
                             {"vertex", .names = wants_normals ? " nz " : " z "}};
    ply_contents file = {columns, .column_count = COUNT_OF(columns)};
    bool is_read = ply_read_columns(contents, &file, why);
    vertex_list list = is_read ? vectors_of(columns) : (vertex_list){0};
    *table = (number_table){list.places, list.count, AFSM_FORMAT_FLOAT64};
    if (is_read && are_floats(columns)) {
        *table = floats_of(list.places, list.count);
        free(list.places);
    }
    ply_contents_free(&file);
    return is_read;
}

/* Adds the triangles of the strips to the faces' column. An index of -1 starts another strip. */
static void unroll_strips(const ply_column *strips, ply_column *faces)
{
    const double *at = strips->values;
    for (size_t row = 0; at && row < strips->rows; row++) {
        size_t length = 0;
        for (size_t i = 0; i < strips->lengths[row]; i++, at++) {
            length = *at == -1 || *at == UINT32_MAX ? 0 : length + 1;
            if (length < 3 || at[0] == at[-1] || at[0] == at[-2] || at[-1] == at[-2])
                continue;
            /* Every other triangle is turned over, so that all face one way. */
            *APPEND(faces->values, faces->value_count) = at[length % 2 ? -2 : -1];
            *APPEND(faces->values, faces->value_count) = at[length % 2 ? -1 : -2];
            *APPEND(faces->values, faces->value_count) = at[0];
            *APPEND(faces->lengths, faces->rows) = 3;
        }
    }
}

static int compare_by_texture(const void *a, const void *b)
{
    const ply_face *both[2] = {a, b};
    return both[0]->texture != both[1]->texture ? (both[0]->texture < both[1]->texture ? -1 : 1)
                                                : (both[0]->number < both[1]->number ? -1 : 1);
}

/* In new memory. Faces of one texture come together, unless their order has to stay. */
static ply_face *list_faces(const ply_contents *file, bool keeps_order)
{
    const ply_column *columns = file->columns;
    const ply_column *uvs = &columns[CORNER_UVS];
    const ply_column *textures = &columns[FACE_TEXTURE];
    ply_face *faces = allocate(columns[FACES].rows, sizeof *faces);
    for (size_t i = 0, corner = 0, uv = 0; i < columns[FACES].rows; i++) {
        uint32_t size = columns[FACES].lengths[i];
        uint32_t uv_count = i < uvs->rows ? uvs->lengths[i] : 0;
        double texture = i < textures->rows && uvs->is_found ? textures->values[i] : 0;
        faces[i] = (ply_face){
            size ? columns[FACES].values + corner : NULL,
            size && uv_count == 2 * size ? uvs->values + uv : NULL, size,
            texture >= 0 && texture < (double)file->texture_count ? (uint32_t)texture : UINT32_MAX,
            i};
        corner += size;
        uv += uv_count;
    }
    if (textures->is_found && !keeps_order)
        qsort(faces, columns[FACES].rows, sizeof *faces, compare_by_texture);
    return faces;
}

static bool read_uvs(const void *user, uint32_t set, double **pairs)
{
    const ply_mesh *own = user;
    const ply_column *uvs = &own->file->columns[VERTEX_UV];
    if (set > 0 || !(own->is_split || are_found(uvs, 2)))
        return true;
    double *to = *pairs = allocate(own->vertex_count, 2 * sizeof **pairs);
    for (size_t i = 0; i < own->vertex_count && are_found(uvs, 2); i++)
        for (size_t k = 0; k < 2; k++)
            to[2 * i + k] = uvs[k].values[own->sources[i]];
    for (size_t i = 0; i < own->face_count && own->is_split; to += 2 * (size_t)own->faces[i++].size)
        if (own->faces[i].uvs)
            memcpy(to, own->faces[i].uvs, 2 * sizeof *to * own->faces[i].size);
    for (size_t i = 0; i < own->vertex_count; i++)
        (*pairs)[2 * i + 1] = 1 - (*pairs)[2 * i + 1];
    return true;
}

/* Colours are sRGB, as MeshLab and Blender take them, and are the whole of the colour. */
static void read_shading(const ply_mesh *own, bool wants_colors, mesh *m)
{
    const ply_column *columns = own->file->columns;
    if (are_found(&columns[NORMAL], 3)) {
        m->normals = allocate(own->vertex_count, sizeof *m->normals);
        for (size_t i = 0; i < own->vertex_count; i++)
            m->normals[i] = fvec3_round(vector_at(&columns[NORMAL], own->sources[i]));
    }
    bool has_texture = m->look.texture.image != NO_TEXTURE;
    if (has_texture || (wants_colors && are_found(&columns[COLOR], 3)))
        m->look.color = dvec3_make(1, 1, 1);
    if (has_texture || !wants_colors || !are_found(&columns[COLOR], 3))
        return;
    m->colors = allocate(own->vertex_count, sizeof *m->colors);
    for (size_t i = 0; i < own->vertex_count; i++) {
        dvec3 c =
            dvec3_scale(vector_at(&columns[COLOR], own->sources[i]), 1 / columns[COLOR].full_scale);
        m->colors[i] = fvec3_make(srgb_decode(c.x), srgb_decode(c.y), srgb_decode(c.z));
    }
}

static void add_faces(const ply_mesh *own, mesh *m)
{
    uint32_t most = 0;
    for (size_t i = 0; i < own->face_count; i++)
        most = own->faces[i].size > most ? own->faces[i].size : most;
    uint32_t *corners = allocate(most, sizeof *corners);
    uint32_t next = 0;
    for (const ply_face *face = own->faces; face < own->faces + own->face_count; face++) {
        for (uint32_t k = 0; k < face->size; k++)
            corners[k] = own->is_split ? next++ : (uint32_t)face->vertices[k];
        mesh_add_face(m, corners, face->size);
    }
    free(corners);
}

static bool add_mesh(ply_mesh own, const vertex_pool *pool, texture_store *store, problem *why)
{
    for (size_t i = 0; i < own.face_count && own.is_split; i++)
        for (uint32_t k = 0; k < own.faces[i].size; k++)
            *APPEND(own.sources, own.vertex_count) = (uint32_t)own.faces[i].vertices[k];
    for (uint32_t i = 0; i < pool->list.count && !own.is_split; i++)
        *APPEND(own.sources, own.vertex_count) = i;
    material_source source = {material_default(), .alpha = 1};
    if (own.faces->texture < own.file->texture_count &&
        (own.is_split || are_found(&own.file->columns[VERTEX_UV], 2)))
        source.color = texture_use_make(own.file->textures[own.faces->texture]);
    material_take_usual_alpha(&source);
    model *result = store->result;
    mesh *m = APPEND(result->meshes, result->mesh_count);
    bool is_read = mesh_take_vertices(m, pool, own.sources, own.vertex_count, why) &&
                   material_apply(store, &source, (uv_source){read_uvs, .user = &own}, m);
    if (is_read) {
        read_shading(&own, store->wanted.wants_textures, m);
        add_faces(&own, m);
    }
    if (m->triangle_count)
        *APPEND(result->parts, result->part_count) =
            (part){result->mesh_count - 1, 0, .to_model = transform_move(pool->origin)};
    free(own.sources);
    return is_read;
}

static bool add_meshes(const ply_contents *file, import_options wanted, model *result, problem *why)
{
    ply_column *columns = file->columns;
    unroll_strips(&columns[STRIPS], &columns[FACES]);
    for (size_t i = 0; i < columns[FACES].value_count; i++)
        if (!(columns[FACES].values[i] >= 0 && columns[FACES].values[i] < (double)columns->rows))
            return FAIL(why, "has a face with vertex %.0f, but only %zu vertices",
                        columns[FACES].values[i], columns->rows);
    vertex_list vertices = vectors_of(&columns[POSITION]);
    bool is_split = columns[CORNER_UVS].is_found;
    vertex_pool pool;
    bool is_read = vertex_pool_make(vertices, wanted.keeps_order && is_split, result, &pool, why);
    if (are_floats(columns) && !file->is_ascii) {
        pool.needs_doubles = false;
        pool.origin = (dvec3){0};
    }
    for (size_t i = 0; i < file->texture_count; i++)
        note_named_input(result->source, result->source, file->textures[i]);
    texture_store store = {result, .wanted = wanted};
    ply_face *faces = list_faces(file, wanted.keeps_order);
    for (size_t first = 0, end = 0; first < columns[FACES].rows && is_read; first = end) {
        while (end < columns[FACES].rows && faces[end].texture == faces[first].texture)
            end++;
        is_read = add_mesh((ply_mesh){file, faces + first, end - first, .is_split = is_split},
                           &pool, &store, why);
    }
    if (is_read)
        drop_spare_digits(result->meshes, result->mesh_count);
    *APPEND(result->object_names, result->object_count) = path_stem(result->source);
    texture_store_finish(&store);
    free(faces);
    free(vertices.places);
    return is_read;
}

bool ply_read(bytes *contents, import_options wanted, model *result, problem *why)
{
    ply_column columns[COLUMN_COUNT] = {
        [POSITION] = {"vertex", .names = " x "},
        {"vertex", .names = " y "},
        {"vertex", .names = " z "},
        [NORMAL] = {"vertex", .names = " nx "},
        {"vertex", .names = " ny "},
        {"vertex", .names = " nz "},
        [COLOR] = {"vertex", .names = " red r diffuse_red "},
        {"vertex", .names = " green g diffuse_green "},
        {"vertex", .names = " blue b diffuse_blue "},
        [VERTEX_UV] = {"vertex", .names = " u s tx texture_u texture_s "},
        {"vertex", .names = " v t ty texture_v texture_t "},
        [FACES] = {"face", " vertex_indices vertex_index ", .is_list = true},
        [CORNER_UVS] = {"face", " texcoord ", .is_list = true},
        [FACE_TEXTURE] = {"face", .names = " texnumber "},
        [STRIPS] = {"tristrips", " vertex_indices vertex_index ", .is_list = true}};
    ply_contents file = {columns, .column_count = COLUMN_COUNT};
    bool is_read = ply_read_columns(contents, &file, why) && add_meshes(&file, wanted, result, why);
    ply_contents_free(&file);
    return is_read;
}
