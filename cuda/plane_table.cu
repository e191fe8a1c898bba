/* Uploads a light's passes, and builds the plane table of each: see
 * geometry/light/plane_table.h. */
#include "batch.cuh"

#include <cstring>
#include <utility>

namespace afsm_gpu
{
namespace
{

struct LightState {
    buffer passes;
    bool is_current; /* the device has all of the light's current passes */
};

/* A thread per line of the table and word of the mask. Along a line, the cells that hold a sample
 * are one contiguous span. The thread toggles each of its 32 samples' bits at both ends of the
 * span, and a running XOR then fills the spans in. */
__global__ void fill_table(const light_pass *pass, uint32_t words, uint32_t *table)
{
    __shared__ uint32_t toggles[MOST_LINE_CELLS + 1][BLOCK / 2];
    const table_shape shape = pass->table;
    uint32_t line = thread_number() / words;
    uint32_t word = thread_number() % words;
    if (line > shape.line_count)
        return;
    for (uint32_t cell = 0; cell <= shape.line_length; cell++)
        toggles[cell][threadIdx.x] = 0;
    for (uint32_t j = word * WARP; j < min(pass->pattern.count, (word + 1) * WARP); j++) {
        cell_span span = table_span(&shape, line, pattern_sample(&pass->pattern, j));
        toggles[span.first][threadIdx.x] ^= 1U << j % WARP;
        toggles[span.end][threadIdx.x] ^= 1U << j % WARP;
    }
    uint32_t so_far = 0;
    for (uint32_t cell = 0; cell < shape.line_length; cell++) {
        so_far ^= toggles[cell][threadIdx.x];
        table[(line * shape.line_length + cell) * words + word] = so_far;
    }
}

const LightState &state_of(const afsm_light *light)
{
    return *static_cast<const LightState *>(light->backend_state);
}

/* Grows the buffers of the passes and of the tables. Either both grow or neither does, so that the
 * current light still works after a failure. */
afsm_status grow(Device &device, LightState &state, size_t pass_bytes, buffer &tables,
                 size_t table_bytes)
{
    buffer passes = {};
    if (pass_bytes > state.passes.capacity)
        TRY(reserve(device, passes, pass_bytes));
    afsm_status status = reserve(device, tables, table_bytes);
    if (status == AFSM_OK && passes.data) {
        std::swap(passes, state.passes);
        state.is_current = false;
    }
    release(device, passes);
    return status;
}

/* Uploads the parts of a pass that differ from `old`, which is what the device holds, or null. The
 * pose, the samples and the totals are always sent, so that a captured graph includes them. A light
 * that only moves sends nothing else. */
afsm_status upload_pass(Device &device, light_pass *to, const light_pass &pass,
                        const light_pass *old)
{
    auto send = [&](size_t offset, size_t bytes, bool may_stay) {
        const char *from = reinterpret_cast<const char *>(&pass) + offset;
        return may_stay && old &&
                       !std::memcmp(from, reinterpret_cast<const char *>(old) + offset, bytes)
                   ? AFSM_OK
                   : upload(device, reinterpret_cast<char *>(to) + offset, from, bytes);
    };
    constexpr size_t POSE = offsetof(light_pass, pose);
    constexpr size_t VALUES = offsetof(light_pass, values);
    constexpr size_t TOTALS = offsetof(light_pass, is_scattered);
    static_assert(POSE < offsetof(light_pass, sample) &&
                  offsetof(light_pass, sample) + sizeof pass.sample == VALUES);
    TRY(send(0, POSE, true));
    TRY(send(POSE, offsetof(light_pass, sample) - POSE + pass.pattern.count * sizeof(dvec3),
             false));
    TRY(send(VALUES, TOTALS - VALUES, true));
    return send(TOTALS, sizeof pass - TOTALS, false);
}

} // namespace

const light_pass *device_pass(const afsm_light *light, uint32_t pass)
{
    return as<light_pass>(state_of(light).passes) + pass;
}

const uint4 *device_table(const afsm_light *light, uint32_t pass)
{
    return as<uint4>(light->tables->memory) +
           as<light_pass>(light->current.passes)[pass].table_start / 4;
}

afsm_status prepare_light(afsm_light *light, plane_tables *tables, bool fills)
{
    Device &device = device_of(light->context);
    DeviceScope scope(device.context);
    TRY(scope.status);
    if (!light->backend_state)
        light->backend_state = afsm_new(device.context, sizeof(LightState));
    if (!light->backend_state)
        return AFSM_ERROR_MEMORY;
    LightState &state = *static_cast<LightState *>(light->backend_state);
    light_pass *passes = as<light_pass>(light->pending.passes);
    uint32_t count = light->pending.pass_count;
    bool has_tables = light->pending.sample_count > 1;
    size_t cell_bytes = 0;
    for (uint32_t i = 0; i < count; i++)
        cell_bytes += table_words(passes[i].pattern.count) * sizeof(uint32_t);
    uint32_t words = 0;
    for (uint32_t i = 0; i < count; i++) {
        table_shape_fit(&passes[i].table, {VOLUME_SIDE, VOLUME_DISTANCES, FLAT_SIDE}, cell_bytes);
        passes[i].table_start = words;
        words += table_words(passes[i].pattern.count) * table_cell_count(&passes[i].table);
    }
    TRY(grow(device, state, count * sizeof(light_pass), tables->memory,
             has_tables * words * sizeof(uint32_t)));

    StageScope stage(device, fills ? AFSM_STAGE_TABLE : AFSM_STAGE_PROJECT);
    uint32_t kept = state.is_current ? light->current.pass_count : 0;
    state.is_current = false;
    for (uint32_t i = 0; i < count; i++)
        TRY(upload_pass(device, as<light_pass>(state.passes) + i, passes[i],
                        i < kept ? as<light_pass>(light->current.passes) + i : nullptr));
    for (uint32_t i = 0; i < count && fills && has_tables; i++) {
        uint32_t own = table_words(passes[i].pattern.count);
        TRY(launch_blocks(device, "fill_table", fill_table,
                          divide_up((passes[i].table.line_count + 1) * own, BLOCK / 2), BLOCK / 2,
                          device_pass(light, i), own,
                          as<uint32_t>(tables->memory) + passes[i].table_start));
    }
    state.is_current = true;
    return AFSM_OK;
}

void release_light(afsm_light *light)
{
    if (!light->backend_state)
        return;
    Device &device = device_of(light->context);
    DeviceScope scope(device.context);
    LightState &state = *static_cast<LightState *>(light->backend_state);
    release(device, state.passes);
    afsm_delete(device.context, &state, sizeof state);
}

} // namespace afsm_gpu
