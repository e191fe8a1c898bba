/* Plane tables depend on the pattern of samples alone, so lights with one pattern share them. */
#include "core/context/backend.h"
#include "core/light/light.h"

static bool have_same_pattern(const light_state *a, const light_state *b)
{
    const light_pass *first = a->passes.data;
    const light_pass *second = b->passes.data;
    bool is_same = a->sample_count == b->sample_count;
    for (uint32_t pass = 0; is_same && pass < a->pass_count; pass++) {
        is_same = first[pass].table.kind == second[pass].table.kind;
        for (int i = 0; i < 3; i++)
            for (uint32_t j = 0; is_same && j < first[pass].pattern.count; j++)
                is_same = first[pass].pattern.t[i][j] == second[pass].pattern.t[i][j];
    }
    return is_same;
}

static plane_tables *find_shared(const afsm_light *light)
{
    LIST_FOR_EACH (link, &light->context->lights) {
        const afsm_light *other = (const afsm_light *)link;
        if (other->tables && !other->tables->is_private &&
            have_same_pattern(&other->current, &light->pending))
            return other->tables;
    }
    return NULL;
}

void afsm_release_tables(afsm_context *context, plane_tables *tables)
{
    AFSM_ASSERT(!tables || tables->users > 0);
    if (!tables || --tables->users > 0)
        return;
    context->backend->release(context, &tables->memory);
    afsm_delete(context, tables, sizeof *tables);
}

afsm_status afsm_prepare_pending(afsm_light *light, bool *has_new_pattern)
{
    afsm_context *context = light->context;
    plane_tables *old = light->tables;
    *has_new_pattern = !old || !have_same_pattern(&light->current, &light->pending);
    if (!*has_new_pattern)
        return context->backend->prepare_light(light, old, false);

    /* A captured CUDA graph holds the address of the tables that its kernels read or fill. So on a
     * GPU, a light whose pattern changes keeps private tables from then on. */
    bool is_private = old && context->backend->set_stream;
    plane_tables *next = is_private ? NULL : find_shared(light);
    bool fills = !next;
    if (!next)
        next = old && old->users == 1 ? old : afsm_new(context, sizeof *next);
    if (!next)
        return AFSM_ERROR_MEMORY;
    next->users++;
    afsm_status status = context->backend->prepare_light(light, next, fills);
    if (status == AFSM_OK) {
        next->is_private = is_private;
        light->tables = next;
    }
    afsm_release_tables(context, status == AFSM_OK ? old : next);
    return status;
}
