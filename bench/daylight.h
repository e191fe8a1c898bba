/* Daylight studies: points all over a scene's surfaces, under a whole sky or a year of suns. Both
 * come in an order that keeps neighbours together, which Embree's packets need. */
#ifndef AFSM_BENCH_DAYLIGHT_H
#define AFSM_BENCH_DAYLIGHT_H

#include "case.h"

/* Makes the case's light that many directions, even in solid angle, or with 0 the suns. */
void daylight_set_light(bench_case *c, uint32_t sky_directions);
/* Sets the case's points, by area. Each faces the way that its triangle does. */
void daylight_spread_points(bench_case *c, uint32_t count);

#endif
