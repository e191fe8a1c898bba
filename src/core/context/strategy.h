/* A back end picks a strategy for each tile by its cost model. Tests force one instead, so that
 * what they cover does not depend on tuning. This is not part of the API. */
#ifndef AFSM_CORE_CONTEXT_STRATEGY_H
#define AFSM_CORE_CONTEXT_STRATEGY_H

typedef enum strategy {
    STRATEGY_BY_COST,
    STRATEGY_HARD_SHADOWS,     /* a sample at a time, for the whole query */
    STRATEGY_SAMPLES_TOGETHER, /* by the cost model, but never hard shadows */
    STRATEGY_REGIONS,
    STRATEGY_SILHOUETTES, /* silhouettes near the receivers, and regions near the light */
    STRATEGY_BEAMS,       /* beams near the light, and fans near the receivers */
    STRATEGY_FANS,
    STRATEGY_EACH_IN_TURN, /* a few regions, then silhouettes, beams and fans */
    STRATEGY_COUNT
} strategy;

#endif
