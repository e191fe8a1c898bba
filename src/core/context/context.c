/* A context's life: choosing the device, and owning what is made on it. */
#include "core/context/backend.h"
#include "core/context/checks.h"
#include "core/context/thread_pool.h"

static afsm_status open_device(afsm_context *context, afsm_device_kind kind, uint32_t index)
{
    afsm_message why;
    context->device = afsm_device_info_default();
    afsm_status status = afsm_device_describe(kind, index, &context->device, &why);
    if (status != AFSM_OK)
        return afsm_explain(&context->message, status, "%s", why.text);
    context->backend = afsm_find_backend(kind, NULL);
    status = context->backend->open(context);
    if (status != AFSM_OK) {
        context->backend->close(context);
        context->backend = NULL;
    }
    return status;
}

static afsm_status open_context(afsm_context *context)
{
    const afsm_context_desc *desc = &context->desc;
    TRY(afsm_pool_create(context, desc->threads ? desc->threads : afsm_usable_cores()));
    if (desc->device != AFSM_DEVICE_AUTO)
        return open_device(context, desc->device, desc->device_index);
    if (open_device(context, AFSM_DEVICE_CUDA, desc->device_index) == AFSM_OK)
        return AFSM_OK;
    bool is_wasted = afsm_cuda_backend.has_hardware && afsm_cuda_backend.has_hardware();
    afsm_log(context, is_wasted ? AFSM_LOG_WARNING : AFSM_LOG_INFO, "using the CPU: %s",
             context->message.text);
    context->message.text[0] = '\0';
    return open_device(context, AFSM_DEVICE_CPU, 0);
}

static afsm_status check_desc(const afsm_context_desc *desc, afsm_message *why)
{
    if ((unsigned)desc->device > AFSM_DEVICE_CUDA)
        return afsm_explain(why, AFSM_ERROR_ARGUMENT, "unknown device kind %d", (int)desc->device);
    if ((unsigned)desc->isa > AFSM_ISA_NEON)
        return afsm_explain(why, AFSM_ERROR_ARGUMENT, "unknown instruction set %d", (int)desc->isa);
    if (desc->threads > AFSM_MAX_THREADS)
        return afsm_explain(why, AFSM_ERROR_LIMIT, "%u threads are past the limit of %u",
                            desc->threads, AFSM_MAX_THREADS);
    if (!desc->allocate != !desc->release)
        return afsm_explain(why, AFSM_ERROR_ARGUMENT, "give both allocate and release, or neither");
    return AFSM_OK;
}

afsm_status afsm_context_create(const afsm_context_desc *desc, afsm_context **context,
                                afsm_message *why)
{
    if (!context)
        return afsm_explain(why, AFSM_ERROR_ARGUMENT, "the place for the context is NULL");
    *context = NULL;
    afsm_context first = {.stats = afsm_stats_default()};
    if (desc)
        TRY(afsm_read_descriptor(&first.desc, sizeof first.desc, desc, "afsm_context_desc", why));
    TRY(check_desc(&first.desc, why));

    afsm_context *made = afsm_new(&first, sizeof *made);
    if (!made)
        return afsm_explain(why, AFSM_ERROR_MEMORY, "%s", first.message.text);
    *made = first;
    list_init(&made->scenes);
    list_init(&made->lights);
    list_init(&made->volumes);
    list_init(&made->item_buffers);
    afsm_status status = open_context(made);
    afsm_explain(why, status, "%s", made->message.text);
    if (status == AFSM_OK)
        *context = made;
    else
        afsm_context_destroy(made);
    return status;
}

void afsm_context_destroy(afsm_context *context)
{
    if (!context)
        return;
    LIST_FOR_EACH (scene, &context->scenes)
        afsm_scene_destroy((afsm_scene *)scene);
    LIST_FOR_EACH (light, &context->lights)
        afsm_light_destroy((afsm_light *)light);
    LIST_FOR_EACH (volume, &context->volumes)
        afsm_volume_destroy((afsm_volume *)volume);
    LIST_FOR_EACH (items, &context->item_buffers)
        afsm_items_destroy((afsm_items *)items);
    afsm_release(context, &context->cull_memory);
    if (context->backend) {
        context->backend->release(context, &context->patch_memory);
        context->backend->close(context);
    }
    afsm_pool_destroy(context);
    afsm_context last = *context;
    afsm_delete(&last, context, sizeof *context);
}

afsm_status afsm_context_device(afsm_context *context, afsm_device_info *info)
{
    if (!context)
        return AFSM_ERROR_ARGUMENT;
    return afsm_write_descriptor(info, &context->device, sizeof context->device, "afsm_device_info",
                                 &context->message);
}
