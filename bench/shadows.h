/* Times one case's shadows in afsm and in Embree, and compares their bits. */
#ifndef AFSM_BENCH_SHADOWS_H
#define AFSM_BENCH_SHADOWS_H

#include "cli/common.h"
#include "peer.h"

/* The results as a JSON object; NULL after a failure, which includes bits that are wrong. */
json_t *bench_shadows(const options *o, const bench_case *c, const peer *p, uint32_t samples,
                      problem *why);

#endif
