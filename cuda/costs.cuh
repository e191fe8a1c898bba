/* The GPU's cost model: every number that chooses how work is done. None of them changes a bit.
 *
 * They come from warp instructions in the simulator, not from a GPU's times. To measure one again,
 * halve it and double it, and compare the totals of AFSM_SIM_REPORT (docs/cuda.md), or on a GPU
 * scripts/gpu-report, for the cases that are named. Keep a change only if no other case loses. */
#pragma once

namespace afsm_gpu
{

/* Regions; sponza and plant. In work items: the queue has this many for each root tile, on average.
 */
constexpr unsigned ITEMS_PER_ROOT = 16;
/* A root tile may queue this many, and one more for so many samples. The rest is cheaper as rays.
 */
constexpr unsigned LEAST_ITEMS = 2;
constexpr unsigned SAMPLES_PER_ITEM = 4;
/* In samples. A word's are tested this many at a time, and the rest queue up again. */
constexpr unsigned SAMPLES_PER_TURN = 4;

/* Silhouettes; igea and dragon. They are not tried on fewer leaves, nor for fewer samples. */
constexpr unsigned LEAST_SILHOUETTE_LEAVES = 128;
constexpr unsigned LEAST_SILHOUETTE_SAMPLES = 32;
/* In edges. Regions do better where there are more than these, and these for each leaf in view. */
constexpr unsigned SPARE_EDGES = 256;
constexpr unsigned EDGES_PER_LEAF = 4;

/* Beams; chandelier and hairball. Projections pay where the light's side of the cut has more work
 * items than LEAST_ITEMS, and one for so many samples. */
constexpr unsigned SAMPLES_PER_PROJECTION_ITEM = 16;

/* Lists; every case. */
constexpr unsigned POINTS_PER_TEXEL = 8;

} // namespace afsm_gpu
