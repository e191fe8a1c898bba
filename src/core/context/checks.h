/* Checks on the descriptors and arrays that callers hand in. */
#ifndef AFSM_CORE_CONTEXT_CHECKS_H
#define AFSM_CORE_CONTEXT_CHECKS_H

#include "core/context/context.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Copies a descriptor of an older or newer release into this release's struct. */
afsm_status afsm_read_descriptor(void *ours, size_t size, const void *theirs, const char *name,
                                 afsm_message *why);
/* The same, with the failure recorded in a context. */
afsm_status afsm_take_descriptor(afsm_context *context, void *ours, size_t size, const void *theirs,
                                 const char *name);
/* Fills as much of the caller's struct as its struct_size has room for. */
afsm_status afsm_write_descriptor(void *theirs, const void *ours, size_t size, const char *name,
                                  afsm_message *why);

/* These check an array of `count` rows, and fill in its default stride and format. */
afsm_status afsm_check_vectors(afsm_context *context, afsm_array *array, size_t count,
                               const char *name);
afsm_status afsm_check_indices(afsm_context *context, afsm_array *array, size_t count);
/* Of elements that are 4 bytes each. */
afsm_status afsm_check_input(afsm_context *context, afsm_input *input, size_t row_bytes,
                             const char *name);
afsm_status afsm_check_output(afsm_context *context, afsm_output *output, size_t row_bytes,
                              size_t alignment, const char *name);

afsm_status afsm_check_index_values(afsm_context *context, const afsm_array *indices,
                                    size_t triangle_count, size_t vertex_count);
afsm_status afsm_check_offset(afsm_context *context, double offset, const afsm_array *normals);
/* Turns infinity into 0, which stands for no limit. */
afsm_status afsm_check_max_distance(afsm_context *context, double *max_distance);
afsm_status afsm_check_camera(afsm_context *context, const afsm_camera *camera);

/* Fails with the first of `count` host vectors that is not finite or is too large, if any is. */
afsm_status afsm_check_values(afsm_context *context, const afsm_array *array, size_t count,
                              const char *noun);

#ifdef __cplusplus
}
#endif

#endif
