/* Validation of the descriptors and arrays that callers pass in. A `name` or a `noun` says what the
 * argument is called in the error message. */
#ifndef AFSM_CORE_CONTEXT_CHECKS_H
#define AFSM_CORE_CONTEXT_CHECKS_H

#include "core/context/context.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Copies the caller's descriptor, which may be from an older or newer release, into this release's
 * struct of `size` bytes. Fields that the caller lacks become zero. Fails if the caller sets a
 * field that this release does not know. */
afsm_status afsm_read_descriptor(void *ours, size_t size, const void *theirs, const char *name,
                                 afsm_message *why);
/* Calls afsm_read_descriptor, and records a failure in the context. */
afsm_status afsm_take_descriptor(afsm_context *context, void *ours, size_t size, const void *theirs,
                                 const char *name);
/* Fills as much of the caller's struct as its struct_size has room for. */
afsm_status afsm_write_descriptor(void *theirs, const void *ours, size_t size, const char *name,
                                  afsm_message *why);

/* These four check an array's layout (format, stride, alignment and kind of memory), and fill in
 * its defaults. They do not read its contents. */
afsm_status afsm_check_vectors(afsm_context *context, afsm_array *array, size_t count,
                               const char *name);
afsm_status afsm_check_indices(afsm_context *context, afsm_array *array, size_t count);
/* The input's elements are 4 bytes each. An input or an output may have NULL data. */
afsm_status afsm_check_input(afsm_context *context, afsm_input *input, size_t row_bytes,
                             const char *name);
afsm_status afsm_check_output(afsm_context *context, afsm_output *output, size_t row_bytes,
                              size_t alignment, const char *name);

/* Fails if an index, in host memory, is not below vertex_count. */
afsm_status afsm_check_index_values(afsm_context *context, const afsm_array *indices,
                                    size_t triangle_count, size_t vertex_count);
afsm_status afsm_check_offset(afsm_context *context, double offset, const afsm_array *normals);
/* Also replaces infinity by 0, which stands for no limit. */
afsm_status afsm_check_max_distance(afsm_context *context, double *max_distance);
afsm_status afsm_check_camera(afsm_context *context, const afsm_camera *camera);

/* Fails if one of `count` vectors in host memory is not finite, or exceeds AFSM_MAX_COORDINATE. The
 * message names the first such vector. */
afsm_status afsm_check_values(afsm_context *context, const afsm_array *array, size_t count,
                              const char *noun);

#ifdef __cplusplus
}
#endif

#endif
