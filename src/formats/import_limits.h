/* What a file may cost the process that imports it. */
#ifndef AFSM_FORMATS_IMPORT_LIMITS_H
#define AFSM_FORMATS_IMPORT_LIMITS_H

#include <stddef.h>

#define MAX_NESTING 1000
/* A picture may unpack to far more than its file, so each counts as this much input. */
#define TEXTURE_ALLOWANCE ((size_t)8 << 20)

/* Makes this process the importing one. */
void import_limits_start(void);

/* Gives it the time and memory that so many more bytes of input explain. In any other process this
 * does nothing. */
void import_allow(size_t size);

#endif
