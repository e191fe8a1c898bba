/* The light of the commands that ask about one: query and bake. */
#ifndef AFSM_CLI_ONE_LIGHT_H
#define AFSM_CLI_ONE_LIGHT_H

#include "cli/common.h"
#include "formats/weights.h"

/* Before the options are applied: the command line or the files must name just one. */
bool check_one_light(const options *o, const world *w, problem *why);

/* Makes one of the world's lights, with the --weights as its columns. One column gives it its
 * weights too. Without any, it has one column of equal weights, which sum to 1. */
bool make_weighted_light(const options *o, afsm_context *context, const world *w, size_t index,
                         afsm_light **light, sample_weights *weights, problem *why);
/* Tells what a user might expect of the lights, and will not get. There is at least one. */
void note_light_limits(const options *o, const world *w);

#endif
