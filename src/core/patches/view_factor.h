/* View factors with nothing in between. */
#ifndef AFSM_CORE_PATCHES_VIEW_FACTOR_H
#define AFSM_CORE_PATCHES_VIEW_FACTOR_H

#include "afsm/afsm_patches.h"

/* Returns the area of either patch times its unoccluded view factor to the other, with all lengths
 * multiplied by `scale`. */
double afsm_unblocked_exchange(const afsm_patch *from, const afsm_patch *to, double scale);

#endif
