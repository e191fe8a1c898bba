/* Output files that appear whole or not at all. Each is written beside its final name and renamed
 * at the end, so a failed or interrupted run leaves what was there before. None may be an input:
 * see inputs.h. */
#ifndef AFSM_SUPPORT_OUTPUT_H
#define AFSM_SUPPORT_OUTPUT_H

#include "support/support.h"

#include <stdio.h>

/* All zero is an output that was not asked for; the functions below pass over it. */
typedef struct output {
    FILE *file;
    const char *name;
    char *path;      /* with links followed */
    char *temporary; /* NULL for standard output, a pipe or a device */
} output;

/* Call before the work starts, so that a bad path is reported at once. `name` may be NULL, or "-"
 * for standard output. */
bool output_open(output *out, const char *name, problem *why);

/* Opens several, which must be all zero before. Two that lead to one file are wrong usage. */
bool outputs_open(output *outs, const char *const *names, size_t count, problem *why);

/* Puts the files in place if `is_wanted` and all were written in full, and otherwise removes them.
 * Returns whether they are in place. */
bool outputs_finish(output *outs, size_t count, bool is_wanted, problem *why);

#endif
