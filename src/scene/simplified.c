#include "scene/simplified.h"

#include <meshoptimizer.h>
#include <stdlib.h>

/* What software OpenGL draws in about a hundredth of a second. */
#define WANTED_TRIANGLES 25000
#define FEWEST_IN_A_MESH 200
/* Of a mesh's size: about a pixel of a preview that shows it whole. */
#define LARGEST_ERROR 0.001
/* Times the root of the thinning. What is thinned a hundredfold is one of many, and looks small. */
#define CROWD_ERROR 1e-4

static void *gather(const void *items, size_t size, const uint32_t *new_places, size_t count,
                    size_t kept)
{
    void *gathered = items ? allocate(kept, size) : NULL;
    if (gathered)
        meshopt_remapVertexBuffer(gathered, items, count, size, new_places);
    return gathered;
}

static mesh simplify(const mesh *m, double share)
{
    /* Vertices that differ only in their normals would hold each other in place. */
    size_t index_count = 3 * m->triangle_count;
    size_t wanted = 3 * (size_t)max_d(share * (double)m->triangle_count, FEWEST_IN_A_MESH);
    bool is_thinned = wanted < index_count && !m->precise;
    uint32_t *welded = is_thinned && !m->uvs && !m->map_uvs ? mesh_weld(m) : NULL;
    uint32_t *indices = allocate(index_count, sizeof *indices);
    for (size_t i = 0; i < index_count; i++)
        indices[i] = welded ? welded[m->triangles[i / 3][i % 3]] : m->triangles[i / 3][i % 3];
    if (is_thinned)
        index_count = meshopt_simplify(
            indices, indices, index_count, &m->positions->x, m->vertex_count, sizeof *m->positions,
            wanted, (float)max_d(LARGEST_ERROR, CROWD_ERROR / sqrt(share)), 0, NULL);
    size_t count = m->vertex_count;
    uint32_t *places = allocate(count, sizeof *places);
    size_t kept = meshopt_optimizeVertexFetchRemap(places, indices, index_count, count);
    meshopt_remapIndexBuffer(indices, indices, index_count, places);
    mesh simple = {kept,
                   index_count / 3,
                   gather(m->positions, sizeof *m->positions, places, count, kept),
                   gather(m->precise, sizeof *m->precise, places, count, kept),
                   gather(m->colors, sizeof *m->colors, places, count, kept),
                   gather(welded ? NULL : m->normals, sizeof *m->normals, places, count, kept),
                   gather(m->uvs, sizeof *m->uvs, places, count, kept),
                   (uint32_t(*)[3])indices,
                   .look = m->look,
                   .mask_uvs = gather(m->mask_uvs, sizeof *m->mask_uvs, places, count, kept),
                   .map_uvs = gather(m->map_uvs, sizeof *m->map_uvs, places, count, kept)};
    free(places);
    free(welded);
    return simple;
}

static double triangles_drawn(const world *w, const stand_ins *simple)
{
    size_t count = 0;
    piece *pieces = world_simplified_pieces(w, simple, &count);
    double triangles = 0;
    for (size_t i = 0; i < count; i++)
        triangles += (double)pieces[i].mesh->triangle_count;
    free(pieces);
    return triangles;
}

bool world_simplify(const world *w, const watcher *watching, stand_ins *simple, problem *why)
{
    *simple = (stand_ins){0};
    double triangles = triangles_drawn(w, NULL);
    if (triangles < 2 * WANTED_TRIANGLES)
        return true;
    for (const model *m = w->models; m < w->models + w->model_count; m++) {
        for (size_t i = 0; i < m->mesh_count; i++) {
            if (!report_progress(watching, "simplifying", (double)i / (double)m->mesh_count, why))
                return false;
            mesh *stand_in = APPEND(simple->meshes, simple->count);
            /* A stand-in could not follow an animation. */
            if (!m->meshes[i].is_deformed)
                *stand_in = simplify(&m->meshes[i], WANTED_TRIANGLES / triangles);
        }
    }
    if (triangles_drawn(w, simple) > 0.7 * triangles)
        stand_ins_free(simple);
    return true;
}

void stand_ins_free(stand_ins *simple)
{
    for (size_t i = 0; i < simple->count; i++)
        mesh_free(&simple->meshes[i]);
    free(simple->meshes);
    *simple = (stand_ins){0};
}
