/* Draco's decoder, whose API is C++. */
#ifndef AFSM_FORMATS_GLTF_DRACO_H
#define AFSM_FORMATS_GLTF_DRACO_H

#include "support/support.h"

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct draco_mesh draco_mesh;

/* NULL after a failure. */
draco_mesh *draco_decode(const char *data, size_t size, problem *why);
void draco_free(draco_mesh *decoded);

/* These return new memory, with `count` rows. An attribute that is not there gives NULL. */
double *draco_indices(const draco_mesh *decoded, size_t *count);
double *draco_attribute(draco_mesh *decoded, size_t id, size_t *count, size_t *width);

#ifdef __cplusplus
}
#endif

#endif
