/* Prepare: a light's passes on the device, and the 3D plane table of each. */
#include "batch.cuh"
#include "geometry/regions/plane_table.h"

#include <cstring>
#include <utility>

namespace afsm_gpu
{
namespace
{

struct LightState {
    buffer passes, tables;
    bool is_current; /* the device has all of the light's current passes */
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
    if (status == AFSM_OK && passes.data) {
        std::swap(passes, state.passes);
        state.is_current = false;
    }
    release(device, passes);
    return status;
}

/* Sends what is in use of a pass, and differs from the `old` one, if the device has that. A light
 * that only moves sends its pose and its samples. Those always go, so that a graph holds them. */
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
    uint32_t kept = state.is_current ? light->current.pass_count : 0;
    state.is_current = false;
    for (uint32_t i = 0; i < count; i++)
        TRY(upload_pass(device, as<light_pass>(state.passes) + i, passes[i],
                        i < kept ? as<light_pass>(light->current.passes) + i : nullptr));
    for (uint32_t i = 0; i < count && has_new_pattern; i++) {
        if (passes[i].pattern.count == 1)
            continue;
        uint32_t words = mask_words(passes[i].pattern.count);
        TRY(launch_shared(
            device, "fill_table", fill_table, divide_up(TABLE_DIRECTIONS * words, BLOCK / 2),
            BLOCK / 2, 0, device_pass(light, i), words,
            as<uint32_t>(state.tables) + size_t(passes[i].table_start) * TABLE_CELLS));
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
    release(device, state.tables);
    afsm_delete(device.context, &state, sizeof state);
}

} // namespace afsm_gpu
