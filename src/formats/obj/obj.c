/* From an OBJ file's lists to a model. Each run of faces is a mesh, with a vertex for each corner.
 */
#include "formats/obj/obj.h"
#include "formats/obj/mtl.h"
#include "formats/triangulate.h"
#include "support/text.h"

#include <stdlib.h>

typedef struct run_corners {
    const obj_file *file;
    const obj_corner *corners;
    size_t count;
} run_corners;

static bool read_uvs(const void *user, uint32_t set, double **pairs)
{
    const run_corners *run = user;
    const vertex_list *uvs = &run->file->uvs;
    for (size_t i = 0; i < run->count; i++)
        if (set > 0 || run->corners[i].uv >= uvs->count)
            return true;
    *pairs = allocate(run->count, 2 * sizeof **pairs);
    for (size_t i = 0; i < run->count; i++) {
        dvec3 uv = uvs->places[run->corners[i].uv];
        (*pairs)[2 * i] = uv.x;
        (*pairs)[2 * i + 1] = 1 - uv.y;
    }
    return true;
}

/* A corner without one, among others that have theirs, gets a normal of 0. */
static fvec3 *read_normals(const run_corners *run)
{
    const vertex_list *given = &run->file->normals;
    fvec3 *normals = NULL;
    for (size_t i = 0; i < run->count; i++) {
        if (run->corners[i].normal >= given->count)
            continue;
        normals = normals ? normals : allocate(run->count, sizeof *normals);
        normals[i] = fvec3_round(given->places[run->corners[i].normal]);
    }
    return normals;
}

static bool add_run(const obj_file *file, const obj_run *run, const vertex_pool *pool,
                    const material_source *source, texture_store *store, problem *why)
{
    const run_corners own = {file, file->corners + run->first_corner, run->corner_count};
    model *result = store->result;
    mesh *m = APPEND(result->meshes, result->mesh_count);
    uint32_t *numbers = allocate(own.count, sizeof *numbers);
    for (size_t i = 0; i < own.count; i++)
        numbers[i] = own.corners[i].vertex;
    bool is_read = mesh_take_vertices(m, pool, numbers, own.count, why) &&
                   material_apply(store, source, (uv_source){read_uvs, .user = &own}, m);
    m->normals = read_normals(&own);
    for (size_t i = 0; i < own.count; i++)
        numbers[i] = (uint32_t)i;
    const uint32_t *sizes = file->face_sizes + run->first_face;
    for (size_t face = 0, at = 0; face < run->face_count && is_read; at += sizes[face++])
        mesh_add_face(m, numbers + at, sizes[face]);
    free(numbers);
    return is_read;
}

/* An object counts from its first triangle. */
static void add_parts(const obj_file *file, dvec3 origin, model *m)
{
    size_t *numbers = allocate(file->object_count, sizeof *numbers); /* each plus 1 */
    for (size_t i = 0; i < file->run_count; i++) {
        size_t object = file->runs[i].object;
        const char *name = file->object_names[object];
        if (m->meshes[i].triangle_count == 0)
            continue;
        if (!numbers[object]) {
            *APPEND(m->object_names, m->object_count) =
                *name ? format_text("%s", name) : path_stem(m->source);
            numbers[object] = m->object_count;
        }
        *APPEND(m->parts, m->part_count) =
            (part){i, numbers[object] - 1, .to_model = transform_move(origin)};
    }
    free(numbers);
}

static bool add_meshes(const obj_file *file, import_options wanted, model *result, problem *why)
{
    mtl_library library = {0};
    for (size_t i = 0; i < file->library_count; i++)
        mtl_load(&library, result->source, file->libraries[i]);
    /* A file that has a library but never chooses from it means the library's last material. */
    const char *implied = file->has_materials ? NULL : mtl_last_name(&library);
    texture_store store = {result, .wanted = wanted};
    vertex_pool pool;
    bool is_read = vertex_pool_make(file->vertices, wanted.keeps_order, result, &pool, why);
    for (size_t i = 0; i < file->run_count && is_read; i++) {
        const obj_run *run = &file->runs[i];
        const material_source source =
            mtl_find(&library, run->material ? run->material : implied, &store);
        is_read = add_run(file, run, &pool, &source, &store, why);
    }
    if (is_read) {
        drop_spare_digits(result->meshes, result->mesh_count);
        add_parts(file, pool.origin, result);
    }
    texture_store_finish(&store);
    mtl_free(&library);
    return is_read;
}

bool obj_read(bytes *contents, import_options wanted, model *result, problem *why)
{
    obj_file file = {0};
    bool is_read = make_plain_text(contents, why) && obj_parse(contents->data, &file, why) &&
                   add_meshes(&file, wanted, result, why);
    obj_warn(&file, result->source);
    obj_free(&file);
    return is_read;
}
