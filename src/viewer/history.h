/* Undo and redo. No edit has to report itself: after each gesture the world is compared with the
 * latest snapshot, by what a scene file would hold of it. The camera, the time and the choice of
 * animation are ways of looking at a scene, and do not count. */
#ifndef AFSM_VIEWER_HISTORY_H
#define AFSM_VIEWER_HISTORY_H

#include "scene/world.h"

typedef struct history {
    struct snapshot *steps;
    size_t count;
    size_t at;            /* the step that the world is at */
    struct json_t *saved; /* the summary of the step that was last opened or saved */
} history;

/* Forgets all else, and takes the world as saved. */
void history_start(history *h, const world *w);
void history_free(history *h);

/* Adds a step if the world has changed, and then drops the steps that could have been redone. */
bool history_note(history *h, const world *w);
/* For a change that is no edit of the user's: it becomes part of the latest step. */
void history_amend(history *h, const world *w);
/* Gives the world the instances, lights and settings of a step. It keeps all its models. */
void history_restore(history *h, size_t step, world *w);

void history_mark_saved(history *h);
bool history_has_unsaved(const history *h);

#endif
