/* Takes models and worlds to a moment of their animations. */
#ifndef AFSM_SCENE_MOTION_H
#define AFSM_SCENE_MOTION_H

#include "scene/world.h"

/* NULL for a model in its default pose. */
static inline const animation *model_animation(const model *m)
{
    return m->played ? &m->moving.animations[m->played - 1] : NULL;
}

/* A name counts before an index, which starts at 0. Returns the number for model_play, or 0. */
size_t model_find_animation(const model *m, const char *name_or_index);
/* Chooses an animation, counted from 1, or with 0 the default pose. After a failure the model is as
 * it was. The world's next world_set_time gives it its pose. */
bool model_play(model *m, size_t number, problem *why);

/* Chooses the animation in every model that has it, and fails if none has. */
bool world_play(world *w, const char *name_or_index, problem *why);
bool world_has_animations(const world *w);
/* Of the longest animation that is chosen, or 0. */
double world_duration(const world *w);
/* Whether an animation that is chosen holds still after its end. */
bool world_comes_to_an_end(const world *w);

bool world_moves_camera(const world *w);

/* Poses the models, and moves all that goes with them: the camera and lights that follow a file's
 * own, and the lights that are made of shining meshes. */
void world_set_time(world *w, double seconds);

#endif
