/* Tells the common suite that it is linked with AFSM_TINY_THRESHOLDS. */
#include <stdbool.h>

bool has_tiny_tiles = true;
