/* Copies between the caller's arrays and the memory that the device works in. */
#include "core/context/backend.h"

afsm_memory afsm_working_memory(const afsm_context *context)
{
    return context->backend->copy_rows ? AFSM_MEMORY_DEVICE : AFSM_MEMORY_HOST;
}

static afsm_status copy_rows(afsm_context *context, afsm_output to, afsm_input from,
                             size_t row_bytes, size_t rows)
{
    if (!to.data || !from.data || rows == 0)
        return AFSM_OK;
    if (context->backend->copy_rows)
        return context->backend->copy_rows(context, &to, &from, row_bytes, rows);
    for (size_t row = 0; row < rows; row++)
        memcpy((char *)to.data + row * to.stride, (const char *)from.data + row * from.stride,
               row_bytes);
    return AFSM_OK;
}

afsm_status afsm_copy_in(afsm_context *context, void *to, const afsm_input *from, size_t row_bytes,
                         size_t rows)
{
    return copy_rows(context, (afsm_output){to, row_bytes, afsm_working_memory(context), 0}, *from,
                     row_bytes, rows);
}

afsm_status afsm_copy_out(afsm_context *context, const afsm_output *to, const void *from,
                          size_t stride, size_t row_bytes, size_t rows)
{
    return copy_rows(
        context, *to,
        (afsm_input){from, stride ? stride : row_bytes, afsm_working_memory(context), 0}, row_bytes,
        rows);
}

afsm_status afsm_mirror(afsm_context *context, twin_buffer *memory, size_t bytes,
                        const void **place)
{
    AFSM_ASSERT(bytes <= memory->host.capacity);
    if (context->backend->upload)
        TRY(context->backend->upload(context, &memory->device, &memory->host, 0, bytes));
    *place = context->backend->upload ? memory->device.data : memory->host.data;
    return AFSM_OK;
}

void afsm_release_twin(afsm_context *context, twin_buffer *memory)
{
    afsm_release(context, &memory->host);
    if (memory->device.data)
        context->backend->release(context, &memory->device);
}
