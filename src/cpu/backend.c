/* The CPU as a device: which instruction set it runs, and its working memory. */
#include "core/context/backend.h"
#include "core/context/thread_pool.h"
#include "cpu/cpu.h"

/* Returns the vector stages for an instruction set, or NULL if the library was built without them
 * or this processor cannot run them. */
static const cpu_stages *find_stages(afsm_isa isa)
{
    static const cpu_stages *const built[AFSM_ISA_NEON + 1] = {
        [AFSM_ISA_PORTABLE] = &afsm_stages_portable,
#ifdef AFSM_HAS_AVX2
        [AFSM_ISA_AVX2] = &afsm_stages_avx2,
#endif
#ifdef AFSM_HAS_AVX512
        [AFSM_ISA_AVX512] = &afsm_stages_avx512,
#endif
#ifdef AFSM_HAS_NEON
        [AFSM_ISA_NEON] = &afsm_stages_neon,
#endif
    };
    return afsm_processor_runs(isa) ? built[isa] : NULL;
}

static uint32_t count_devices(afsm_message *why)
{
    (void)why;
    return 1;
}

static afsm_status describe_device(uint32_t index, afsm_device_info *info, afsm_message *why)
{
    (void)index;
    (void)why;
    info->threads = afsm_usable_cores();
    /* Of the instruction sets that one processor has, the fastest has the highest number. */
    info->isa = AFSM_ISA_NEON;
    while (!find_stages(info->isa))
        info->isa = (afsm_isa)(info->isa - 1);
    afsm_processor_name(info->name, sizeof info->name);
    return AFSM_OK;
}

static afsm_status open_device(afsm_context *context)
{
    static const char *const names[] = {
        [AFSM_ISA_AVX2] = "AVX2", [AFSM_ISA_AVX512] = "AVX-512", [AFSM_ISA_NEON] = "NEON"};
    if (context->desc.isa != AFSM_ISA_BEST)
        context->device.isa = context->desc.isa;
    context->device.threads = afsm_thread_count(context);
    const cpu_stages *stages = find_stages(context->device.isa);
    if (!stages)
        return afsm_fail(context, AFSM_ERROR_UNSUPPORTED,
                         "this processor has no %s, or afsm was built without it",
                         names[context->device.isa]);
    cpu_device *device = afsm_new(context, sizeof *device);
    if (!device)
        return AFSM_ERROR_MEMORY;
    device->stages = stages;
    context->backend_state = device;
    return AFSM_OK;
}

static void close_device(afsm_context *context)
{
    cpu_device *device = context->backend_state;
    if (!device)
        return;
    buffer *buffers[] = {&device->scratch,       &device->keys,   &device->entries,
                         &device->spare_entries, &device->counts, &device->tasks,
                         &device->marks,         &device->caches, &device->view};
    for (size_t i = 0; i < sizeof buffers / sizeof(buffer *); i++)
        afsm_release(context, buffers[i]);
    afsm_delete(context, device, sizeof *device);
    context->backend_state = NULL;
}

const backend afsm_cpu_backend = {
    .count_devices = count_devices,
    .describe_device = describe_device,
    .open = open_device,
    .close = close_device,
    .build_bvh = afsm_cpu_build_bvh,
    .release_bvh = afsm_cpu_release_bvh,
    .prepare_light = afsm_cpu_prepare_light,
    .query = afsm_cpu_query,
    .query_view = afsm_cpu_query_view,
    .reserve = afsm_reserve,
    .release = afsm_release,
    .build_volume = afsm_cpu_build_volume,
    .query_volume = afsm_cpu_query_volume,
    .query_patches = afsm_cpu_query_patches,
    .build_items = afsm_cpu_build_items,
    .make_item_tables = afsm_cpu_make_item_tables,
    .count_regions = afsm_cpu_count_regions,
};
