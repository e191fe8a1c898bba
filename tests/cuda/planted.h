#ifndef AFSM_TESTS_PLANTED_H
#define AFSM_TESTS_PLANTED_H

#include "geometry/predicates/orientation.h"

#include <cuda_runtime_api.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum planted_kernel {
    WRITE_AT,
    WRITE_UNALIGNED,
    PAST_SHARED,
    TOO_MUCH_SHARED,
    BARRIER_FOR_SOME,
    SHUFFLE_FOR_SOME,
    UNKNOWN_INSTRUCTION,
    ASSERT_BELOW,
    BROADCAST,
    PASS_ALONG,
    TAKE_TICKETS,
    ODD_CASES,
    QUARTER_OF_THE_LANES,
    CALCULATE
} planted_kernel;

cudaError_t launch_planted(planted_kernel kernel, unsigned blocks, unsigned threads, void *data,
                           int value, cudaStream_t stream);

#define PLANTED_SUMS 12

/* Compiled for both sides, so that the host's processor checks the simulator's arithmetic. */
AFSM_INLINE void planted_sums(double a, double b, double *out)
{
    int32_t i = (int32_t)(a * 1000);
    uint32_t u = (uint32_t)fabs(b * 1e6) | 1;
    int32_t quotient = i / (int32_t)(u % 50 + 1);
    uint32_t steps = 0;
    for (uint32_t n = u % 97 + 1; n > 1; steps++)
        n = n % 2 ? 3 * n + 1 : n / 2;
    out[0] = fma(a, b, -(a * b));
    out[1] = a / b + sqrt(fabs(a));
    out[2] = fmaf((float)a, (float)b, 0.1F) / sqrtf((float)u);
    out[3] = quotient;
    out[4] = i % 7;
    out[5] = (double)((int64_t)i * 3000000000 >> (u % 40));
    out[6] = (double)(((uint64_t)u * u ^ (uint64_t)u << 13) % 1000003);
    out[7] = (int8_t)i + (uint16_t)u;
    out[8] = floor(a) + truncf((float)b) + fmin(a, b);
    out[9] = steps;
    out[10] = orientation(dvec3_make(a, b, 1), dvec3_make(b, a, 3),
                          dvec3_make(0.5 * (a + b), 0.5 * (a + b), 2), dvec3_make(7, 1, a), 1);
    out[11] = (float)i < (float)u ? (double)(i >> 3) : (double)(u >> 3);
}

#ifdef __cplusplus
}
#endif

#endif
