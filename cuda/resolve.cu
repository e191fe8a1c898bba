/* Writes the outputs that follow from the bits alone: masks, in the caller's order of samples, and
 * fractions, colours and workloads. */
#include "batch.cuh"

namespace afsm_gpu
{
namespace
{

constexpr unsigned RESOLVE_WARPS = 4;

__device__ void write_sums(const Batch &batch, uint32_t place, uint32_t index, const uint32_t *mask,
                           uint32_t visible)
{
    const light_pass &pass = *batch.pass;
    sample_values sum =
        visible == batch.sample_count ? pass.sum : values_of_count(pass.has_values ? 0 : visible);
    for (uint32_t word = 0; word < batch.words && pass.has_values && visible < batch.sample_count;
         word++)
        for (uint32_t bits = mask[word]; bits;)
            values_add(&sum, &pass.values[word * WARP + take_bit(bits)]);
    pass_write_sums(&pass, &batch.query, index, sum);
    if (batch.query.workload.data) {
        uint32_t texel = batch.slots[index].texel & ~CLIPPED_BY_HORIZON;
        pass_write_workload(&pass, &batch.query, index,
                            batch.counts[texel + 1] - batch.counts[texel],
                            batch.packets[place / WARP].casters_tested);
    }
}

/* A warp per packet. Its masks are transposed in shared memory, so that the writes of each output
 * row coalesce. */
__global__ void __launch_bounds__(RESOLVE_WARPS *WARP) resolve_masks(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    __shared__ uint32_t all_rows[RESOLVE_WARPS][WARP][PASS_SAMPLES / WARP + 1];
    auto &rows = all_rows[threadIdx.x / WARP];
    const afsm_query_desc &query = batch.query;
    uint32_t place = thread_number();
    unsigned lane = lane_number();
    if (place >= batch.entry_count())
        return;
    uint32_t entry = batch.entries[place];
    const uint32_t *mask = batch.mask_of(place);
    uint32_t visible = 0;
    for (uint32_t word = 0; word < batch.words; word++)
        visible += __popc(rows[lane][word] = mask[word * WARP]);
    if (entry != NO_ENTRY)
        write_sums(batch, place, entry & ~CLIPPED_BY_HORIZON, rows[lane], visible);
    if (!query.masks.data)
        return;

    if (batch.pass->is_reordered && visible > 0 && visible < batch.sample_count) {
        for (uint32_t word = 0; word < batch.words; word++) {
            uint32_t bits = 0;
            for (uint32_t bit = 0; bit < WARP; bit++) {
                uint32_t from = batch.pass->place[word * WARP + bit];
                bits |= (mask[from / WARP * WARP] >> from % WARP & 1) << bit;
            }
            rows[lane][word] = bits & batch.samples_in(word);
        }
    }
    if (batch.pass->is_scattered) {
        for (uint32_t word = 0; word < batch.words && entry != NO_ENTRY; word++)
            pass_scatter_bits(
                batch.pass,
                static_cast<uint8_t *>(output_row(&query.masks, entry & ~CLIPPED_BY_HORIZON)),
                word * WARP, rows[lane][word]);
        return;
    }
    __syncwarp();
    uint32_t bytes = divide_up(batch.sample_count, 8);
    for (uint32_t i = lane; i < bytes * WARP; i += WARP) {
        uint32_t owner = __shfl_sync(ALL_LANES, entry, i / bytes);
        if (owner != NO_ENTRY)
            static_cast<uint8_t *>(
                output_row(&query.masks, owner & ~CLIPPED_BY_HORIZON))[i % bytes] =
                reinterpret_cast<const uint8_t *>(rows[i / bytes])[i % bytes];
    }
}

} // namespace

afsm_status resolve_stage(Device &device, const Group &group)
{
    StageScope stage(device, AFSM_STAGE_RESOLVE);
    return launch_blocks(device, "resolve_masks", resolve_masks,
                         size_t(group.roots) * ROOT_PACKETS / RESOLVE_WARPS, RESOLVE_WARPS * WARP,
                         group);
}

} // namespace afsm_gpu
