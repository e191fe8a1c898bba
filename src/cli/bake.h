/* What the files of afsm bake share. */
#ifndef AFSM_CLI_BAKE_H
#define AFSM_CLI_BAKE_H

#include "bake/elements.h"
#include "cli/common.h"
#include "formats/weights.h"
#include "scene/casters.h"

enum {
    PER_AUTO,
    PER_VERTEX,
    PER_FACE,
    PER_TEXEL
};

typedef struct bake_job {
    const options *o;
    world scene;
    surfaces baked;
    caster_set casters;
    sample_weights weights;
    bake_question question;
    progress_line progress;
    bool has_seen_light; /* some value is not 0 */
} bake_job;

/* bake.c. The first has the library ready, which is left until the layout is known to be usable. */
bool start_question(bake_job *job, problem *why);
const char *measure_title(const bake_job *job);
/* Takes note of a result, and returns the value that stands for white. */
double review_values(bake_job *job, const float *values, size_t count);

/* bake_rows.c. The first gives the values of vertices, or with `rows` NULL of faces, in new memory.
 * It gives NULL after a failure. */
float *find_row_values(bake_job *job, const vertex_rows *rows, problem *why);
bool write_rows(bake_job *job, FILE *file, problem *why);

/* bake_pictures.c. The format goes by the name. The second writes a file for each object. */
bool write_picture_of(bake_job *job, const surfaces *s, const char *name, FILE *file, problem *why);
bool write_object_pictures(bake_job *job, problem *why);

/* bake_gltf.c */
bool write_gltf(bake_job *job, FILE *file, problem *why);

#endif
