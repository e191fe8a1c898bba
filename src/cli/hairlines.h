/* Points that are meant to lie on a surface, and are dark only because they lie a hair beneath it.
 */
#ifndef AFSM_CLI_HAIRLINES_H
#define AFSM_CLI_HAIRLINES_H

#include "cli/query.h"

/* Looks at a sample of the points that the query left wholly dark, and suggests --offset if many
 * are such. It runs a small query of its own. */
void warn_of_hairlines(const query_job *job);

#endif
