/* From a point's mask to its value. */
#ifndef AFSM_BAKE_METER_H
#define AFSM_BAKE_METER_H

#include "afsm/afsm.h"
#include "base/vec3.h"

/* Each sample has a weight; by default they are equal, and sum to 1. */
typedef enum measure {
    MEASURE_SHARE,     /* the irradiance, over what it would be if nothing blocked the light */
    MEASURE_HOURS,     /* the sum of the visible samples' weights */
    MEASURE_IRRADIANCE /* likewise, each times its cosine to the normal */
} measure;

/* The samples of one byte of a mask. */
#define METER_LANES 8
typedef struct meter_group {
    float x[METER_LANES], y[METER_LANES], z[METER_LANES]; /* unit directions, or from the centre */
    float weights[METER_LANES];                           /* shares of the total */
    float worth[METER_LANES];                             /* to the last point */
} meter_group;

/* Unit normals. The face's sets the horizon, and the other the cosines. */
typedef struct normal_pair {
    fvec3 face, shading;
} normal_pair;

typedef struct meter {
    measure wanted;
    bool is_infinite;
    dvec3 centre;
    double radius, total_weight;
    meter_group *groups;
    size_t group_count;
    uint8_t last_byte; /* of a mask with all samples */
    /* Under directions, points with the same normals share their cosines. */
    normal_pair normals;
    float whole_worth;
    float bits[256][METER_LANES];
} meter;

/* `weights` may be NULL. */
void meter_make(meter *m, const afsm_light *light, bool is_infinite, const double *weights,
                measure wanted);
void meter_free(meter *m);

float meter_read(meter *m, dvec3 point, normal_pair n, const uint8_t *mask);
/* No value is higher. */
double meter_full_scale(const meter *m);

#endif
