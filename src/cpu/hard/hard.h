/* Hard shadows, one sample at a time: for a light of one sample, or of samples so far apart that
 * they share no casters, as a sky's are. cpu_stages describes these. */
#ifndef AFSM_CPU_HARD_HARD_H
#define AFSM_CPU_HARD_HARD_H

#include "cpu/lanes.h"

#define key_by_position SIMD_NAME(key_by_position)
#define run_hard_task SIMD_NAME(run_hard_task)
#define hard_scratch_bytes SIMD_NAME(hard_scratch_bytes)

/* keys.c */
void key_by_position(const cpu_batch *batch, uint32_t first, uint32_t count);

/* task.c */
void run_hard_task(const cpu_batch *batch, const bvh_reader *tree, task work, void *scratch,
                   cpu_tally *tally);
size_t hard_scratch_bytes(uint32_t samples);

#endif
