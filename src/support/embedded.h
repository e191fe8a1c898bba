/* The shaders and the demo scenes are compiled in, so that the program runs from any folder. */
#ifndef AFSM_SUPPORT_EMBEDDED_H
#define AFSM_SUPPORT_EMBEDDED_H

#include "support/files.h"

/* By its name without a folder. Empty if there is none. Not to be changed or freed. */
bytes embedded_file(const char *name);

#endif
