/* Keeps a command from writing over a file that it reads. Files are told apart by their device and
 * inode, so no link or other spelling gets past. Outputs are opened before most inputs are read,
 * and some of those are read by a child process, so either may come first. */
#ifndef AFSM_SUPPORT_INPUTS_H
#define AFSM_SUPPORT_INPUTS_H

#include "support/support.h"

#include <sys/stat.h>

/* Each fails if the other has been called for the same regular file. */
bool note_input(const char *path, const struct stat *status, problem *why);
bool note_output(const char *path, const struct stat *status, problem *why);
/* For a part of a model that this command does not need, such as a texture. */
void note_unread_input(const char *path);
/* The same for a file that another one names, as find_named_file takes it. */
void note_named_input(const char *naming, const char *model, const char *name);

/* For a file that is replaced on purpose, as a scene that is saved again is. */
void forget_file(const char *path);

/* Fails if note_input has, here or in a child. That may have been only a warning, as for a texture.
 */
bool check_inputs_are_spared(problem *why);

#endif
