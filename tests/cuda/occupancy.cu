/* For scripts/check-kernels: prints how many warps of each kernel a multiprocessor holds, by the
 * toolkit's own calculator. Each line of the input has an architecture, a kernel's name, and its
 * threads, registers and bytes of shared memory. The output repeats the first two. */
#include <cuda_occupancy.h>

#include <cstdio>

namespace
{

/* Per multiprocessor, from the CUDA programming guide's table of compute capabilities. */
struct Architecture {
    int number, threads;
    size_t shared_kib, reserved_bytes; /* the second is for each block */
};

constexpr Architecture ARCHITECTURES[] = {
    {75, 1024, 64, 0}, {86, 1536, 100, 1024}, {90, 2048, 228, 1024}, {120, 1536, 100, 1024}};

cudaOccDeviceProp describe(const Architecture &architecture)
{
    cudaOccDeviceProp device;
    device.computeMajor = architecture.number / 10;
    device.computeMinor = architecture.number % 10;
    device.maxThreadsPerBlock = 1024;
    device.maxThreadsPerMultiprocessor = architecture.threads;
    device.regsPerBlock = device.regsPerMultiprocessor = 65536;
    device.warpSize = 32;
    device.numSms = 1;
    device.sharedMemPerBlock = 48 << 10;
    device.sharedMemPerMultiprocessor = architecture.shared_kib << 10;
    device.reservedSharedMemPerBlock = architecture.reserved_bytes;
    device.sharedMemPerBlockOptin = device.sharedMemPerMultiprocessor - architecture.reserved_bytes;
    return device;
}

} // namespace

int main()
{
    int number = 0;
    char name[256];
    cudaOccFuncAttributes kernel;
    while (std::scanf(" sm_%d %255s %d %d %zu", &number, name, &kernel.maxThreadsPerBlock,
                      &kernel.numRegs, &kernel.sharedSizeBytes) == 5) {
        cudaOccDeviceProp device;
        for (const Architecture &architecture : ARCHITECTURES)
            device = architecture.number == number ? describe(architecture) : device;
        const cudaOccDeviceState state;
        cudaOccResult result;
        if (cudaOccMaxActiveBlocksPerMultiprocessor(&result, &device, &kernel, &state,
                                                    kernel.maxThreadsPerBlock,
                                                    0) != CUDA_OCC_SUCCESS) {
            std::fprintf(stderr, "no occupancy is known for %s on sm_%d\n", name, number);
            return 1;
        }
        std::printf("sm_%d %s %d\n", number, name,
                    result.activeBlocksPerMultiprocessor * kernel.maxThreadsPerBlock / 32);
    }
    return std::feof(stdin) ? 0 : 1;
}
