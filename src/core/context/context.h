/* The context's fields, and the services that it gives the rest of the library: error messages,
 * memory and timing. */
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

/* The approximate interval between calls of a query's progress callback. */
#define REPORT_EVERY_MS 20

typedef struct backend backend;
typedef struct thread_pool thread_pool;

/* A growable allocation that is reused from call to call. A zeroed buffer is empty. */
typedef struct buffer {
    void *data;
    size_t capacity; /* in bytes */
} buffer;

/* A host buffer and its copy on the device: see afsm_mirror. The CPU uses only `host`. */
typedef struct twin_buffer {
    buffer host, device;
} twin_buffer;

struct afsm_context {
    afsm_context_desc desc;
    afsm_device_info device;
    const backend *backend;
    void *backend_state;
    thread_pool *pool;
    /* The heads of the lists of objects that the context owns. */
    list_link scenes;
    list_link lights;
    list_link volumes;
    list_link item_buffers;
    uint64_t light_versions; /* the last afsm_light.version that was handed out */
    /* Scratch objects that afsm_query_patches and afsm_scene_cull reuse from call to call. */
    afsm_light *patch_light;
    buffer patch_memory; /* on the device */
    afsm_items *cull_items;
    buffer cull_memory;
    size_t host_bytes, device_bytes; /* currently allocated */
    afsm_stats stats;
    strategy forced_strategy;
    bool shares_every_mesh; /* for tests: no instance is merged */
    /* For tests: counts the tiles that could not use forced_strategy. */
    uint64_t declined_tiles;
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
/* Writes the cause of a failure to `why`, which may be NULL, and returns `status`. This is for
 * calls that have no context. */
afsm_status afsm_explain(afsm_message *why, afsm_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void afsm_log(const afsm_context *context, afsm_log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Makes room for `count` elements. If the buffer has to grow, its contents are lost; if it cannot,
 * it stays as it was. */
afsm_status afsm_reserve(afsm_context *context, buffer *memory, size_t count, size_t element_size);
void afsm_release(afsm_context *context, buffer *memory);

/* Allocates a zeroed object. On failure it records the error, and returns NULL. */
void *afsm_new(afsm_context *context, size_t size);
void afsm_delete(afsm_context *context, void *object, size_t size);

/* The kind of memory that the back end computes in: AFSM_MEMORY_HOST for the CPU. */
afsm_memory afsm_working_memory(const afsm_context *context);
/* These copy rows between a checked array of the caller's and the working memory. They do nothing
 * if either pointer is NULL. Rows in the working memory are packed, unless a nonzero `stride` is
 * given. On a GPU they wait for the copy if the caller's array is on the host. */
afsm_status afsm_copy_in(afsm_context *context, void *to, const afsm_input *from, size_t row_bytes,
                         size_t rows);
afsm_status afsm_copy_out(afsm_context *context, const afsm_output *to, const void *from,
                          size_t stride, size_t row_bytes, size_t rows);

/* Uploads the first `bytes` of the host buffer, and sets *place to the address that the back end
 * reads. On the CPU that is the host buffer itself. */
afsm_status afsm_mirror(afsm_context *context, twin_buffer *memory, size_t bytes,
                        const void **place);
void afsm_release_twin(afsm_context *context, twin_buffer *memory);

/* Adds to a stage's time, and to prepare_ms or query_ms. */
void afsm_charge(afsm_context *context, afsm_stage stage, double ms);

#ifdef __cplusplus
}
#endif

#endif
