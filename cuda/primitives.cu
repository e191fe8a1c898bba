/* A device-wide prefix sum and a radix sort. See primitives.cuh. */
#include "primitives.cuh"

#include <cub/block/block_radix_sort.cuh>
#include <cub/block/block_scan.cuh>

namespace afsm_gpu
{
namespace
{

constexpr unsigned PER_THREAD = 8;
constexpr unsigned PER_BLOCK = PER_THREAD * BLOCK;
constexpr int DIGIT_BITS = 8;
static_assert(BLOCK == 1 << DIGIT_BITS);

/* Each thread block scans its own run of PER_BLOCK counts, and writes the run's total. */
__global__ void __launch_bounds__(BLOCK)
    scan_runs(uint32_t *counts, uint32_t length, uint32_t *totals)
{
    using Scan = cub::BlockScan<uint32_t, BLOCK, cub::BLOCK_SCAN_WARP_SCANS>;
    __shared__ Scan::TempStorage storage;
    uint32_t first = thread_number() * PER_THREAD;
    uint32_t own[PER_THREAD];
    for (uint32_t i = 0; i < PER_THREAD; i++)
        own[i] = first + i < length ? counts[first + i] : 0;
    uint32_t total = 0;
    Scan(storage).ExclusiveSum(own, own, total);
    for (uint32_t i = 0; i < PER_THREAD; i++)
        if (first + i < length)
            counts[first + i] = own[i];
    if (threadIdx.x == 0)
        totals[blockIdx.x] = total;
}

__global__ void add_run_starts(uint32_t *counts, uint32_t length, const uint32_t *starts)
{
    if (thread_number() < length)
        counts[thread_number()] += starts[thread_number() / PER_BLOCK];
}

/* An upper bound on the totals that all levels of a scan need, in elements. */
size_t scan_room(uint32_t length)
{
    return 2 * size_t(divide_up(length, PER_BLOCK)) + 2;
}

afsm_status scan(Device &device, uint32_t *counts, uint32_t length, uint32_t *room)
{
    uint32_t runs = divide_up(length, PER_BLOCK);
    TRY(LAUNCH(device, scan_runs, size_t(runs) * BLOCK, counts, length, room));
    if (runs <= 1)
        return AFSM_OK;
    TRY(scan(device, room, runs, room + runs));
    return LAUNCH(device, add_run_starts, length, counts, length, room);
}

/* One pass of a least-significant-digit radix sort. `starts` has a row for each digit and a column
 * for each thread block, so that its prefix sum gives each block's output position for each
 * digit. */
struct SortPass {
    const uint64_t *keys;
    const uint32_t *values;
    uint64_t *sorted_keys;
    uint32_t *sorted_values;
    uint32_t count;
    int shift;
    uint32_t *starts;

    /* Elements past the end get the highest digit, so they sort last. They are never written. */
    __device__ uint32_t digit(uint32_t index) const
    {
        return index < count ? uint32_t(keys[index] >> shift) % BLOCK : BLOCK - 1;
    }
};

__global__ void __launch_bounds__(BLOCK) count_digits(SortPass pass)
{
    __shared__ uint32_t counts[BLOCK];
    counts[threadIdx.x] = 0;
    __syncthreads();
    for (uint32_t i = 0; i < PER_THREAD; i++)
        atomicAdd(&counts[pass.digit(blockIdx.x * PER_BLOCK + i * BLOCK + threadIdx.x)], 1);
    __syncthreads();
    pass.starts[threadIdx.x * gridDim.x + blockIdx.x] = counts[threadIdx.x];
}

__global__ void __launch_bounds__(BLOCK, 1) scatter_digits(SortPass pass)
{
    using Sort = cub::BlockRadixSort<uint32_t, BLOCK, PER_THREAD>;
    __shared__ Sort::TempStorage storage;
    __shared__ uint32_t first_ranks[BLOCK];
    first_ranks[threadIdx.x] = PER_BLOCK;
    uint32_t first = blockIdx.x * PER_BLOCK;
    /* An element's index in the block's run, times BLOCK, plus its digit. */
    uint32_t own[PER_THREAD];
    for (uint32_t i = 0; i < PER_THREAD; i++)
        own[i] = (threadIdx.x * PER_THREAD + i) * BLOCK +
                 pass.digit(first + threadIdx.x * PER_THREAD + i);
    Sort(storage).SortBlockedToStriped(own, 0, DIGIT_BITS);
    __syncthreads();
    for (uint32_t i = 0; i < PER_THREAD; i++)
        atomicMin(&first_ranks[own[i] % BLOCK], i * BLOCK + threadIdx.x);
    __syncthreads();
    for (uint32_t i = 0; i < PER_THREAD; i++) {
        uint32_t digit = own[i] % BLOCK;
        uint32_t from = first + own[i] / BLOCK;
        uint32_t to = pass.starts[digit * gridDim.x + blockIdx.x] + i * BLOCK + threadIdx.x -
                      first_ranks[digit];
        if (from < pass.count) {
            pass.sorted_keys[to] = pass.keys[from];
            pass.sorted_values[to] = pass.values[from];
        }
    }
}

} // namespace

afsm_status prefix_sum(Device &device, uint32_t *counts, uint32_t length)
{
    TRY(reserve(device, device.temporary, scan_room(length) * sizeof(uint32_t)));
    return scan(device, counts, length, as<uint32_t>(device.temporary));
}

afsm_status sort_by_key(Device &device, uint64_t *keys, uint32_t *values, uint32_t count,
                        int key_bits)
{
    AFSM_ASSERT(key_bits <= 7 * DIGIT_BITS);
    uint32_t cells = divide_up(count, PER_BLOCK) * BLOCK;
    TRY(reserve(device, device.temporary, (cells + scan_room(cells)) * sizeof(uint32_t)));
    uint32_t *starts = as<uint32_t>(device.temporary);
    /* Round up to an odd number of passes, so that the result ends in the second half. */
    for (uint32_t digit = 0; digit < (divide_up(key_bits, DIGIT_BITS) | 1); digit++) {
        size_t from = digit % 2 * size_t(count);
        size_t to = count - from;
        SortPass pass = {keys + from, values + from,           keys + to, values + to,
                         count,       int(digit) * DIGIT_BITS, starts};
        TRY(LAUNCH(device, count_digits, cells, pass));
        TRY(scan(device, starts, cells, starts + cells));
        TRY(LAUNCH(device, scatter_digits, cells, pass));
    }
    return AFSM_OK;
}

} // namespace afsm_gpu
