/* afsm bake -o FILE.glb: the first input file again, with the result attached. */
#include "bake/atlas.h"
#include "cli/bake.h"
#include "formats/gltf/rewriter.h"

#include <ctype.h>
#include <stdlib.h>

/* Only ambient occlusion means what glTF's own slots do. */
static bool is_occlusion(const bake_job *job)
{
    return job->question.wanted == MEASURE_SHARE && job->question.columns == 1 &&
           (job->scene.lights->is_sky || job->o->max_distance > 0);
}

static bool attach_picture(bake_job *job, gltf_rewriter *r, const surfaces *s, problem *why)
{
    attached_texture texture = {.uv_set = job->o->uv_set, .to_texture = s->pieces->mesh->to_atlas};
    FILE *stream = open_bytes(&texture.png);
    bool is_baked = write_picture_of(job, s, "the .glb file's .png", stream, why);
    close_bytes(stream);
    const part **parts = allocate(s->piece_count, sizeof(const part *));
    for (size_t i = 0; i < s->piece_count; i++)
        parts[i] = s->pieces[i].part;
    char *name = format_text("afsm_%s", measure_title(job));
    texture.name = is_occlusion(job) ? NULL : name;
    if (is_baked)
        rewriter_add_texture(r, parts, s->piece_count, &texture);
    free(name);
    free((void *)parts);
    free(texture.png.data);
    return is_baked;
}

/* The pieces that share a picture with the first: all of its material, unless those of different
 * nodes overlap in it. Each node then gets a picture of its own. */
static surfaces find_sharers(const surfaces *all, const size_t *materials, size_t first,
                             bool *is_done)
{
    bool *is_chosen = allocate(all->piece_count, sizeof *is_chosen);
    for (size_t i = first; i < all->piece_count; i++)
        is_chosen[i] = !is_done[i] && materials[i] == materials[first];
    surfaces own = surfaces_choose(all, is_chosen);
    if (atlas_has_overlapping_objects(&own)) {
        for (size_t i = first; i < all->piece_count; i++)
            is_chosen[i] &= all->pieces[i].part->gltf_node == all->pieces[first].part->gltf_node;
        surfaces_free(&own);
        own = surfaces_choose(all, is_chosen);
    }
    for (size_t i = first; i < all->piece_count; i++)
        is_done[i] |= is_chosen[i];
    free(is_chosen);
    return own;
}

static bool attach_pictures(bake_job *job, gltf_rewriter *r, problem *why)
{
    const surfaces *all = &job->baked;
    size_t *materials = allocate(all->piece_count, sizeof *materials);
    bool *is_done = allocate(all->piece_count, sizeof *is_done);
    size_t unmapped = 0;
    for (size_t i = 0; i < all->piece_count; i++) {
        materials[i] = rewriter_material(r, all->pieces[i].part);
        unmapped += is_done[i] = !all->pieces[i].mesh->atlas;
    }
    bool is_attached =
        unmapped < all->piece_count ||
        FAIL(why, "%s has no texture coordinates in that --uv-set: unwrap it, or bake --per vertex",
             job->o->files[0]);
    if (is_attached && unmapped)
        tell("warning: %zu of the %zu primitives have no texture coordinates in that --uv-set, and "
             "get no picture",
             unmapped, all->piece_count);
    for (size_t first = 0; first < all->piece_count && is_attached; first++) {
        if (is_done[first])
            continue;
        surfaces own = find_sharers(all, materials, first, is_done);
        is_attached = attach_picture(job, r, &own, why);
        surfaces_free(&own);
    }
    free(is_done);
    free(materials);
    return is_attached;
}

/* Viewers show vertex colours, so occlusion goes there too, where that replaces none. */
static void attach_vertex_values(const bake_job *job, gltf_rewriter *r, const piece *p,
                                 const float *values)
{
    size_t count = p->mesh->vertex_count;
    char *name = format_text("_%s", measure_title(job));
    for (char *c = name; *c; c++)
        *c = (char)toupper((unsigned char)*c);
    rewriter_add_attribute(r, p->part, name, values, count, job->question.columns);
    free(name);
    if (!is_occlusion(job) || rewriter_has_attribute(r, p->part, "COLOR_0"))
        return;
    float *greys = allocate(count, 3 * sizeof *greys);
    for (size_t i = 0; i < 3 * count; i++)
        greys[i] = min_f(values[i / 3], 1);
    rewriter_add_attribute(r, p->part, "COLOR_0", greys, count, 3);
    free(greys);
}

static bool attach_vertices(bake_job *job, gltf_rewriter *r, problem *why)
{
    const surfaces *s = &job->baked;
    vertex_rows rows = vertex_rows_make(s);
    float *values = find_row_values(job, &rows, why);
    bool is_found = values;
    if (is_found)
        review_values(job, values, rows.count);
    size_t repeated = 0;
    for (size_t i = 0; i < s->piece_count && is_found; i++) {
        bool is_repeated = false;
        const part *own = s->pieces[i].part;
        for (size_t k = i;
             k-- > 0 && s->pieces[k].part->gltf_node == own->gltf_node && !is_repeated;)
            is_repeated = s->pieces[k].part->gltf_primitive == own->gltf_primitive;
        repeated += is_repeated;
        if (!is_repeated)
            attach_vertex_values(job, r, &s->pieces[i],
                                 values + rows.first_own[i] * job->question.columns);
    }
    if (repeated)
        tell("warning: %zu instances of EXT_mesh_gpu_instancing get the values of their node's "
             "first",
             repeated);
    free(values);
    vertex_rows_free(&rows);
    return is_found;
}

bool write_gltf(bake_job *job, FILE *file, problem *why)
{
    /* The other files only cast shadows. */
    bool *is_own = allocate(job->baked.piece_count, sizeof *is_own);
    for (size_t i = 0; i < job->baked.piece_count; i++)
        is_own[i] = job->baked.pieces[i].instance->model == 0;
    surfaces own = surfaces_choose(&job->baked, is_own);
    free(is_own);
    surfaces_free(&job->baked);
    job->baked = own;
    if (own.piece_count == 0)
        return FAIL(why, "that --object is not in %s, which the .glb file is made of",
                    job->o->files[0]);
    gltf_rewriter *r = rewriter_open(job->o->files[0], why);
    bool is_written = r &&
                      (job->o->per == PER_TEXEL ? attach_pictures : attach_vertices)(job, r, why) &&
                      rewriter_write(r, file, why);
    rewriter_close(r);
    return is_written;
}
