/* A mask with a bit for each ray of a fan. A light with more than FAN_RAYS samples takes several
 * fans from each point. */
#pragma once

#include "device.cuh"

namespace afsm_gpu
{

constexpr unsigned FAN_WORDS = 8;
constexpr unsigned FAN_RAYS = FAN_WORDS * WARP;

struct alignas(16) RayMask {
    uint32_t words[FAN_WORDS];

    __device__ bool is_empty() const
    {
        uint32_t any = 0;
        for (uint32_t word : words)
            any |= word;
        return !any;
    }

    __device__ uint32_t count() const
    {
        uint32_t sum = 0;
        for (uint32_t word : words)
            sum += __popc(word);
        return sum;
    }

    /* A bit for each word that is not 0. */
    __device__ uint32_t words_in_use() const
    {
        uint32_t used = 0;
#pragma unroll
        for (uint32_t i = 0; i < FAN_WORDS; i++)
            used |= words[i] ? 1U << i : 0;
        return used;
    }

    /* Returns words[i] by selects, since a variable index would move the mask from registers to
     * local memory. */
    __device__ uint32_t word(uint32_t i) const
    {
        auto pair = [&](uint32_t first) { return i & 1 ? words[first + 1] : words[first]; };
        auto quad = [&](uint32_t first) { return i & 2 ? pair(first + 2) : pair(first); };
        return i & 4 ? quad(4) : quad(0);
    }

    /* Keeps the rays that are in exactly one of two masks. For two rows of a table of bins, those
     * are the rays in the bins between them. */
    __device__ void keep_between(RayMask first, RayMask end)
    {
#pragma unroll
        for (uint32_t i = 0; i < FAN_WORDS; i++)
            words[i] &= first.words[i] ^ end.words[i];
    }
};

} // namespace afsm_gpu
