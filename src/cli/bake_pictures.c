/* afsm bake --per texel. */
#include "bake/texels.h"
#include "cli/bake.h"
#include "formats/npy.h"
#include "scene/objects.h"
#include "support/output.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#define LONGEST_NAME 100

static bool write_values(bake_job *job, const value_picture *picture, const char *name, FILE *file,
                         problem *why)
{
    const bake_question *q = &job->question;
    const size_t shape[3] = {(size_t)picture->height, (size_t)picture->width, q->columns};
    double white = review_values(job, picture->values, shape[0] * shape[1]);
    if (has_extension(name, ".npy")) {
        npy_write_shaped(file, "<f4", shape, q->columns > 1 ? 3 : 2, picture->values);
        return true;
    }
    if (has_extension(name, ".exr"))
        return exr_write_values(file, picture, why);
    if (q->wanted == MEASURE_RGB_IRRADIANCE)
        tell("note: white stands for an irradiance of %g in %s", white, name);
    const png_encoding encoding = {q->wanted == MEASURE_BENT_NORMAL ? -1 : 0, white,
                                   job->o->bits == 1, q->light_count > 1};
    return png_write_values(file, picture, encoding, why);
}

bool write_picture_of(bake_job *job, const surfaces *s, const char *name, FILE *file, problem *why)
{
    const options *o = job->o;
    atlas texels = {0};
    float *values = NULL;
    bool is_done = atlas_draw(s, o->width, o->height, &texels, why) && start_question(job, why);
    if (is_done) {
        values = allocate((size_t)o->width * o->height, job->question.columns * sizeof *values);
        is_done = bake_texels(&job->question, s, &texels, values, why);
        progress_end(&job->progress);
    }
    free(texels.owners);
    const value_picture picture = {(int)o->width, (int)o->height, job->question.columns, values};
    is_done = is_done && write_values(job, &picture, name, file, why);
    free(values);
    return is_done;
}

/* An object's name comes from a file, so it must neither leave the folder nor take another's file.
 */
static char *picture_name(const char *output_name, const char *object, char *const *taken,
                          size_t count)
{
    char *plain = format_text("%.*s", LONGEST_NAME, object);
    for (char *c = plain; *c; c++)
        if ((unsigned char)*c < 0x80 && !isalnum((unsigned char)*c) && *c != '-')
            *c = '_';
    const char *extension = strrchr(output_name, '.');
    int stem = (int)(extension - output_name);
    char *name = format_text("%.*s-%s%s", stem, output_name, plain, extension);
    for (size_t i = 0, number = 2; i < count; i++) {
        if (strcasecmp(name, taken[i]) != 0)
            continue;
        free(name);
        name = format_text("%.*s-%s-%zu%s", stem, output_name, plain, number++, extension);
        i = SIZE_MAX;
    }
    free(plain);
    return name;
}

static bool is_same_object(const piece *a, const piece *b)
{
    return a->instance == b->instance && (a->instance->name || a->part->object == b->part->object);
}

bool write_object_pictures(bake_job *job, problem *why)
{
    const surfaces *all = &job->baked;
    bool *is_done = allocate(all->piece_count, sizeof *is_done);
    bool *is_chosen = allocate(all->piece_count, sizeof *is_chosen);
    char **names = allocate(all->piece_count, sizeof *names);
    size_t count = 0;
    bool is_written = true;
    for (size_t first = 0; first < all->piece_count && is_written; first++) {
        if (is_done[first])
            continue;
        bool is_mapped = false;
        for (size_t i = 0; i < all->piece_count; i++) {
            is_done[i] |= is_chosen[i] = is_same_object(&all->pieces[first], &all->pieces[i]);
            is_mapped |= is_chosen[i] && all->pieces[i].mesh->atlas;
        }
        const char *object = piece_name(all, &all->pieces[first]);
        if (!is_mapped) {
            tell("warning: \"%.100s\" has no texture coordinates in that --uv-set, and gets no "
                 "picture",
                 object);
            continue;
        }
        char *name = names[count] = picture_name(job->o->output, object, names, count);
        count++;
        surfaces own = surfaces_choose(all, is_chosen);
        output file;
        is_written =
            output_open(&file, name, why) && write_picture_of(job, &own, name, file.file, why);
        is_written = outputs_finish(&file, 1, is_written, why);
        surfaces_free(&own);
        if (is_written)
            puts(name);
    }
    is_written = is_written && (count > 0 || FAIL(why, "no object has texture coordinates"));
    while (count > 0)
        free(names[--count]);
    free((void *)names);
    free(is_chosen);
    free(is_done);
    return is_written;
}
