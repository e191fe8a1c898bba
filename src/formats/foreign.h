/* Formats that people have and afsm does not read. They deserve better than "damaged". */
#ifndef AFSM_FORMATS_FOREIGN_H
#define AFSM_FORMATS_FOREIGN_H

#include "support/files.h"

/* If the file's name or its start shows such a format, puts its name and what to do in `why`. */
bool is_foreign_format(const char *path, problem *why);
/* For IFC4 alone, of which assimp reads just enough to lose the rest in silence. */
bool is_ifc4(bytes contents, problem *why);

#endif
