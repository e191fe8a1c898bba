/* The frames of `afsm render --time A:B` and `--turntable`: their times, cameras and names. */
#ifndef AFSM_CLI_SEQUENCE_H
#define AFSM_CLI_SEQUENCE_H

#include "cli/options.h"

static inline bool wants_sequence(const options *o)
{
    return o->time_end > 0 || o->wants_turntable;
}

/* Checks the options that concern sequences. A single picture counts as one frame. */
bool sequence_count(const options *o, uint32_t *count, problem *why);
/* In new memory. The options have passed sequence_count. */
char *sequence_name(const options *o, uint32_t frame);

/* What a turntable turns, as it stands in the first frame. */
typedef struct turntable {
    dvec3 pivot;
    camera view;
    dvec3 placed_light;
} turntable;

/* Once the world has its camera. `is_files_camera` says that a mesh file gave it. */
turntable turntable_make(world *w, bool is_files_camera);
/* Takes the world to a frame. The first leaves it as it is. */
void sequence_advance(const options *o, const turntable *start, uint32_t frame, uint32_t count,
                      world *w);

#endif
