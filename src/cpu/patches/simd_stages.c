/* The vector part of patches.c. */
#include "cpu/stages.h"

void sum_patch_columns(const patch_pair *pair, uint32_t first)
{
    for (uint32_t lane = 0; lane < 16; lane += SIMD_WIDTH)
        patch_sum_columns(pair, first + lane);
}
