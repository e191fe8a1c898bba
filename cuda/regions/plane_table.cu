/* Prepare: a light's passes on the device, and the 3D plane table of each. */
#include "batch.cuh"
#include "geometry/regions/plane_table.h"

#include <utility>

namespace afsm_gpu
{
namespace
{

struct LightState {
    buffer passes, tables;
};

/* A thread per direction and word: it marks where its 32 samples come in, and ORs upwards. */
__global__ void fill_table(const light_pass *pass, uint32_t words, uint32_t *table)
{
    __shared__ uint32_t arriving[TABLE_DISTANCES][BLOCK / 2];
    uint32_t direction = thread_number() / words;
    uint32_t word = thread_number() % words;
    if (direction >= TABLE_DIRECTIONS)
        return;
    for (uint32_t bin = 0; bin < TABLE_DISTANCES; bin++)
        arriving[bin][threadIdx.x] = 0;
    for (uint32_t j = word * WARP; j < min(pass->pattern.count, (word + 1) * WARP); j++)
        arriving[table_first_bin(direction, pattern_sample(&pass->pattern, j), pass->pattern.range)]
                [threadIdx.x] |= 1U << j % WARP;
    uint32_t so_far = 0;
    for (uint32_t bin = 0; bin < TABLE_DISTANCES; bin++) {
        so_far |= arriving[bin][threadIdx.x];
        table[(direction * TABLE_DISTANCES + bin) * words + word] = so_far;
    }
}

const LightState &state_of(const afsm_light *light)
{
    return *static_cast<const LightState *>(light->backend_state);
}

/* Both buffers grow or neither does, so that a failure leaves the current light working. */
afsm_status grow(Device &device, LightState &state, size_t pass_bytes, size_t table_bytes)
{
    buffer passes = {};
    if (pass_bytes > state.passes.capacity)
        TRY(reserve(device, passes, pass_bytes));
    afsm_status status = reserve(device, state.tables, table_bytes);
    if (status == AFSM_OK && passes.data)
        std::swap(passes, state.passes);
    release(device, passes);
    return status;
}

} // namespace

const light_pass *device_pass(const afsm_light *light, uint32_t pass)
{
    return as<light_pass>(state_of(light).passes) + pass;
}

const uint4 *device_table(const afsm_light *light, uint32_t pass)
{
    return as<uint4>(state_of(light).tables) +
           size_t(as<light_pass>(light->current.passes)[pass].table_start) * TABLE_CELLS / 4;
}

afsm_status prepare_light(afsm_light *light, bool has_new_pattern)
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
    uint32_t cell_words = 0;
    for (uint32_t i = 0; i < count; i++) {
        passes[i].table_start = cell_words;
        cell_words += passes[i].pattern.count == 1 ? 0 : mask_words(passes[i].pattern.count);
    }
    TRY(grow(device, state, count * sizeof(light_pass),
             size_t(cell_words) * TABLE_CELLS * sizeof(uint32_t)));

    StageScope stage(device, has_new_pattern ? AFSM_STAGE_TABLE : AFSM_STAGE_PROJECT);
    TRY(check(device.context,
              cudaMemcpyAsync(state.passes.data, passes, count * sizeof(light_pass),
                              cudaMemcpyHostToDevice, device.stream),
              "copying a light"));
    for (uint32_t i = 0; i < count && has_new_pattern; i++) {
        if (passes[i].pattern.count == 1)
            continue;
        uint32_t words = mask_words(passes[i].pattern.count);
        TRY(launch_shared(
            device, "fill_table", fill_table, divide_up(TABLE_DIRECTIONS * words, BLOCK / 2),
            BLOCK / 2, 0, device_pass(light, i), words,
            as<uint32_t>(state.tables) + size_t(passes[i].table_start) * TABLE_CELLS));
    }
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
    release(device, state.tables);
    afsm_delete(device.context, &state, sizeof state);
}

} // namespace afsm_gpu
