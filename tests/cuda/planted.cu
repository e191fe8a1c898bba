/* Small kernels for testing the simulator: some right, and some with a planted fault. */
#include "planted.h"

namespace
{

__global__ void write_at(int *data, int index)
{
    data[index] = 7;
}
__global__ void write_unaligned(int *data)
{
    *reinterpret_cast<int *>(reinterpret_cast<char *>(data) + 2) = 7;
}

__global__ void past_shared(int *data, int index)
{
    __shared__ int small[8];
    small[index] = 1;
    __syncthreads();
    *data = small[*data % 8];
}

__global__ void barrier_for_some(int *data, unsigned count)
{
    if (threadIdx.x < count)
        __syncthreads();
    data[threadIdx.x] = 1;
}

__global__ void shuffle_for_some(int *data)
{
    int value = data[threadIdx.x];
    if (threadIdx.x % 2)
        value = __shfl_xor_sync(0xffffffff, value, 1) + data[value & 1];
    data[threadIdx.x] = value;
}

__global__ void unknown_instruction(float *data)
{
    *data = __sinf(*data);
}

/* Every thread should get the first one's value. */
__global__ void broadcast(int *data, bool has_barrier)
{
    __shared__ volatile int value;
    if (threadIdx.x == 0)
        value = 42;
    if (has_barrier)
        __syncthreads();
    data[blockIdx.x * blockDim.x + threadIdx.x] = value;
}

/* Each thread reads its neighbour's word, and then writes its own again. Bit 0 of `waits` puts a
 * __syncwarp before the read and bit 1 one after it. With bit 2 the neighbour is in another warp.
 */
__global__ void pass_along(int *data, int waits)
{
    __shared__ int words[64];
    words[threadIdx.x] = data[threadIdx.x];
    if (waits & 1)
        __syncwarp();
    int next = words[threadIdx.x ^ (waits & 4 ? 32 : 1)];
    next += __shfl_xor_sync(0xffffffff, next, 2);
    if (waits & 2)
        __syncwarp();
    words[threadIdx.x] = next;
    __syncthreads();
    data[threadIdx.x] = words[0];
}

__global__ void take_tickets(int *data)
{
    data[1 + blockIdx.x * blockDim.x + threadIdx.x] = atomicAdd(data, 1);
}

/* The first four floats are 0, -0, 1e6 and NaN. */
__global__ void odd_cases(float *data)
{
    float *out = data + 4 + 8 * threadIdx.x;
    out[0] = fminf(data[0], data[1]);
    out[1] = fmaxf(data[1], data[0]);
    out[2] = sinf(data[2]);
    out[3] = __saturatef(data[2]);
    out[4] = float(__double2int_rz(double(data[3]) * data[2]));
    out[5] = __fdividef(data[2], float(threadIdx.x + 3));
}

__global__ void quarter_of_the_lanes(int *data, int rounds)
{
    if (threadIdx.x % 4 == 0)
        for (int i = 0; i < rounds * (threadIdx.x < 32 ? 3 : 1); i++)
            atomicAdd(data + 8 * threadIdx.x, threadIdx.x);
}

__global__ void assert_below(unsigned limit)
{
    AFSM_ASSERT(threadIdx.x < limit);
}

__global__ void calculate(const double *in, double *out)
{
    planted_sums(in[2 * threadIdx.x], in[2 * threadIdx.x + 1], out + PLANTED_SUMS * threadIdx.x);
}

} // namespace

cudaError_t launch_planted(planted_kernel kernel, unsigned blocks, unsigned threads, void *data,
                           int value, cudaStream_t stream)
{
    int *items = static_cast<int *>(data);
    switch (kernel) {
    case WRITE_AT:
        write_at<<<blocks, threads, 0, stream>>>(items, value);
        break;
    case WRITE_UNALIGNED:
        write_unaligned<<<blocks, threads, 0, stream>>>(items);
        break;
    case PAST_SHARED:
        past_shared<<<blocks, threads, 0, stream>>>(items, value);
        break;
    case TOO_MUCH_SHARED:
        write_at<<<blocks, threads, 50000, stream>>>(items, value);
        break;
    case BARRIER_FOR_SOME:
        barrier_for_some<<<blocks, threads, 0, stream>>>(items, value);
        break;
    case SHUFFLE_FOR_SOME:
        shuffle_for_some<<<blocks, threads, 0, stream>>>(items);
        break;
    case UNKNOWN_INSTRUCTION:
        unknown_instruction<<<blocks, threads, 0, stream>>>(static_cast<float *>(data));
        break;
    case ASSERT_BELOW:
        assert_below<<<blocks, threads, 0, stream>>>(unsigned(value));
        break;
    case BROADCAST:
        broadcast<<<blocks, threads, 0, stream>>>(items, value);
        break;
    case PASS_ALONG:
        pass_along<<<blocks, threads, 0, stream>>>(items, value);
        break;
    case TAKE_TICKETS:
        take_tickets<<<blocks, threads, 0, stream>>>(items);
        break;
    case ODD_CASES:
        odd_cases<<<blocks, threads, 0, stream>>>(static_cast<float *>(data));
        break;
    case QUARTER_OF_THE_LANES:
        quarter_of_the_lanes<<<blocks, threads, 0, stream>>>(items, value);
        break;
    case CALCULATE:
        calculate<<<blocks, threads, 0, stream>>>(static_cast<double *>(data),
                                                  static_cast<double *>(data) + 2 * threads);
        break;
    }
    return cudaGetLastError();
}
