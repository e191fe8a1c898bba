/* View factors with nothing in between. */
#ifndef AFSM_CORE_PATCHES_VIEW_FACTOR_H
#define AFSM_CORE_PATCHES_VIEW_FACTOR_H

#include "afsm/afsm_patches.h"

/* The area of either patch times its view factor to the other, with lengths times `scale`. */
double afsm_unblocked_exchange(const afsm_patch *from, const afsm_patch *to, double scale);

#endif
