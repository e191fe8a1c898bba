/* A context's insides, and the services that it gives every other part: errors, memory, time. */
#ifndef AFSM_CORE_CONTEXT_CONTEXT_H
#define AFSM_CORE_CONTEXT_CONTEXT_H

#include "afsm/afsm_items.h"
#include "afsm/afsm_patches.h"
#include "core/context/list.h"
#include "core/context/strategy.h"
#include "system/system.h"

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A query calls its progress callback about this often. */
#define REPORT_EVERY_MS 20

typedef struct backend backend;
typedef struct thread_pool thread_pool;

/* Memory that is kept and reused. All zero is empty. */
typedef struct buffer {
    void *data;
    size_t capacity;
} buffer;

/* Memory that the host fills and the device reads. On the CPU the second is not used. */
typedef struct twin_buffer {
    buffer host, device;
} twin_buffer;

struct afsm_context {
    afsm_context_desc desc;
    afsm_device_info device;
    const backend *backend;
    void *backend_state;
    thread_pool *pool;
    list_link scenes;
    list_link lights;
    list_link volumes;
    list_link item_buffers;
    uint64_t light_versions;
    /* Kept from one call of afsm_query_patches, or of afsm_scene_cull, to the next. */
    afsm_light *patch_light;
    buffer patch_memory; /* on the device */
    afsm_items *cull_items;
    buffer cull_memory;
    size_t host_bytes, device_bytes;
    afsm_stats stats;
    strategy forced_strategy;
    bool shares_every_mesh;  /* for tests: no instance is merged */
    uint64_t declined_tiles; /* so far, for which the forced strategy does not hold */
    afsm_message message;
};

/* Returns from the calling function unless `call` succeeds. */
#define TRY(call)                        \
    do {                                 \
        afsm_status try_status = (call); \
        if (try_status != AFSM_OK)       \
            return try_status;           \
    } while (0)

/* Records and logs the cause of a failure, and returns `status`. */
afsm_status afsm_fail(afsm_context *context, afsm_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* The same where there is no context; `why` may be NULL. */
afsm_status afsm_explain(afsm_message *why, afsm_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void afsm_log(const afsm_context *context, afsm_log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Makes room for `count` elements. If the buffer has to grow, its contents are lost; if it cannot,
 * it stays as it was. */
afsm_status afsm_reserve(afsm_context *context, buffer *memory, size_t count, size_t element_size);
void afsm_release(afsm_context *context, buffer *memory);

/* A zeroed object, or NULL with the failure recorded. */
void *afsm_new(afsm_context *context, size_t size);
void afsm_delete(afsm_context *context, void *object, size_t size);

/* Where the device works: the host for the CPU. */
afsm_memory afsm_working_memory(const afsm_context *context);
/* Copy rows to and from there, unless an array is NULL. The caller's array has been checked; ours
 * is packed where it has no stride. On a GPU they wait if the caller's is on the host. */
afsm_status afsm_copy_in(afsm_context *context, void *to, const afsm_input *from, size_t row_bytes,
                         size_t rows);
afsm_status afsm_copy_out(afsm_context *context, const afsm_output *to, const void *from,
                          size_t stride, size_t row_bytes, size_t rows);

/* Copies the host's first `bytes`, and says where the device finds them. */
afsm_status afsm_mirror(afsm_context *context, twin_buffer *memory, size_t bytes,
                        const void **place);
void afsm_release_twin(afsm_context *context, twin_buffer *memory);

/* Adds to a stage's time, and to prepare_ms or query_ms. */
void afsm_charge(afsm_context *context, afsm_stage stage, double ms);

#ifdef __cplusplus
}
#endif

#endif
