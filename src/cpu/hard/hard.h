/* Hard shadows, cast one sample at a time. This is the strategy for a light of a few samples, or of
 * samples so far apart that they share no casters, as a sky's are. It does not use light space,
 * since each sample has a projection of its own.
 *
 *   1. Points that come in no useful order are sorted along a Morton curve (keys.c).
 *   2. A task's points are gathered into packets of 16 neighbours, and those into tiles of up to 64
 *      packets (gather.c).
 *   3. For each sample, the tile's points are projected from it (cast.c). A footprint bounds
 *      something in that projection from five sides: four around it, and one in depth
 *      (geometry/hard/sample_frame.h).
 *   4. The tile walks the BVH once. Five look-ups give the packets that the footprint of a box or a
 *      triangle may cover (bins.h).
 *   5. A triangle's edge functions are the same for all points, so they are set up once. A large
 *      triangle is tested against a packet at a time. Among small ones, each point under the leaf
 *      is tested against a vector of triangles (leaves.c, triangles.c).
 *   6. A point that floats cannot tell from a triangle's edge or plane is a doubt. Doubts are
 *      queued for the exact predicate, and dropped if the point goes dark first (doubts.c).
 *
 * PATH_FANS uses the same tiles, but replaces steps 3 to 6 by fans (by_fans.c). cpu.h defines the
 * other words, and cpu_stages says what these functions do. */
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
