/* What the commands have in common: a device, progress on a terminal, and statistics. */
#ifndef AFSM_CLI_COMMON_H
#define AFSM_CLI_COMMON_H

#include "cli/options.h"

#include <jansson.h>

bool open_context(const options *o, afsm_context **context, problem *why);

/* Shows a percentage once a run has taken a while, if standard error is a terminal. */
typedef struct progress_line {
    double started;
    int shown; /* the percentage on the screen, or -1 */
} progress_line;

progress_line progress_start(void);
/* Fits afsm_query_desc.progress. */
int progress_show(void *line, double done);
void progress_end(progress_line *line);

/* The device, and its times and counts so far. NULL after a failure. */
json_t *stats_json(afsm_context *context, problem *why);
/* A name from a user's file, which need not be UTF-8: other bytes are taken for Latin-1. */
json_t *json_name(const char *name);
/* Takes over `value`. Errors show in `file`. */
void write_json(FILE *file, json_t *value);
/* Does nothing when `file` is NULL. `own` is NULL, or an object with the command's figures. */
bool write_stats(FILE *file, afsm_context *context, json_t *own, problem *why);

/* The exit status, after telling of any problem. */
int finish_program(bool is_done, const problem *why, const char *help_command);

#endif
