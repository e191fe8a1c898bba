/* The light of the commands that ask about one: query and bake. */
#ifndef AFSM_CLI_ONE_LIGHT_H
#define AFSM_CLI_ONE_LIGHT_H

#include "cli/common.h"

/* Before the options are applied: the command line or the files must name just one. */
bool check_one_light(const options *o, const world *w, problem *why);

/* Makes the world's first light. Any --weights go to it, and to `weights`, in new memory. */
bool make_weighted_light(const options *o, afsm_context *context, const world *w,
                         afsm_light **light, double **weights, problem *why);

#endif
