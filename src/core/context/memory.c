/* Every host allocation goes through here, to be checked and counted. */
#include "core/context/context.h"

static void *allocate(afsm_context *context, size_t bytes)
{
    const afsm_context_desc *desc = &context->desc;
    void *memory =
        desc->allocate ? desc->allocate(desc->allocator_user, bytes) : afsm_system_allocate(bytes);
    if (!memory) {
        afsm_fail(context, AFSM_ERROR_MEMORY, "out of memory: %zu more bytes were needed", bytes);
        return NULL;
    }
    context->host_bytes += bytes;
    if (context->host_bytes > context->stats.peak_host_bytes)
        context->stats.peak_host_bytes = context->host_bytes;
    return memory;
}

void *afsm_new(afsm_context *context, size_t size)
{
    void *object = allocate(context, size);
    return object ? memset(object, 0, size) : NULL;
}

void afsm_delete(afsm_context *context, void *object, size_t size)
{
    if (!object)
        return;
    context->host_bytes -= size;
    if (context->desc.release)
        context->desc.release(context->desc.allocator_user, object);
    else
        afsm_system_free(object);
}

afsm_status afsm_reserve(afsm_context *context, buffer *memory, size_t count, size_t element_size)
{
    if (count > PTRDIFF_MAX / element_size)
        return afsm_fail(context, AFSM_ERROR_MEMORY,
                         "out of memory: %zu items of %zu bytes were needed", count, element_size);
    size_t bytes = count ? count * element_size : 1;
    if (bytes <= memory->capacity)
        return AFSM_OK;
    void *data = allocate(context, bytes);
    if (!data)
        return AFSM_ERROR_MEMORY;
    afsm_release(context, memory);
    *memory = (buffer){data, bytes};
    return AFSM_OK;
}

void afsm_release(afsm_context *context, buffer *memory)
{
    afsm_delete(context, memory->data, memory->capacity);
    *memory = (buffer){0};
}
