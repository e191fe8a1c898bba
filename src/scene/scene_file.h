/* JSON scene files. docs/scene-file.md describes the format. */
#ifndef AFSM_SCENE_SCENE_FILE_H
#define AFSM_SCENE_SCENE_FILE_H

#include "scene/world.h"

#include <jansson.h>

#define SCENE_FILE_VERSION 4

/* These add to `w`, which the caller frees even after a failure. Files that the scene names are
 * found beside `path`, and the scene says whether they keep their axes. */
bool scene_file_read(const char *path, import_options wanted, world *w, problem *why);
bool scene_file_parse(bytes text, const char *path, import_options wanted, world *w, problem *why);

/* The scene file that would be at `path`, or NULL after a failure. Without a path, files keep the
 * names that they were opened by. */
json_t *scene_file_json(const char *path, const world *w, problem *why);
/* Writes the world as a scene file that will be at `path`. Write errors show in `file`. */
bool scene_file_write(FILE *file, const char *path, const world *w, problem *why);

#endif
