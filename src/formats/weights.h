/* The weights of a light's samples, in one column or in several. */
#ifndef AFSM_FORMATS_WEIGHTS_H
#define AFSM_FORMATS_WEIGHTS_H

#include "support/support.h"

typedef struct sample_weights {
    double *values; /* a row for each sample */
    size_t columns;
} sample_weights;

/* From a .npy file or a table of so many rows. Free the values even after a failure. */
bool weights_read(const char *path, size_t rows, sample_weights *weights, problem *why);

#endif
