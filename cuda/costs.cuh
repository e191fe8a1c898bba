/* The GPU's cost model: every number that chooses how work is done. None of them changes a bit.
 *
 * They come from warp instructions in the simulator, not from a GPU's times. To measure one again,
 * halve it and double it, and compare the tables of scripts/figures cuda, or on a GPU
 * scripts/gpu-report, for the cases that are named. Keep a change only if no other case loses. */
#pragma once

namespace afsm_gpu
{

/* Grids. Several times what a multiprocessor holds at once, so that uneven warps even out. */
constexpr unsigned THREADS_PER_MULTIPROCESSOR = 8192;
/* No launch takes more points times samples than this for each multiprocessor, which keeps a
 * display's watchdog away. */
constexpr unsigned RAYS_PER_MULTIPROCESSOR = 1U << 22;

/* The plane table's resolution; sponza and ambient occlusion. A GPU tests each sample that a cell
 * leaves open by itself, so it gains more from a fine table than the CPU does. */
constexpr unsigned VOLUME_SIDE = 24, VOLUME_DISTANCES = 64, FLAT_SIDE = 64;

/* Regions; sponza and plant. In work items: the queue has this many for each root tile, on average.
 */
constexpr unsigned ITEMS_PER_ROOT = 16;
/* A root tile with more work items than this in its shaft goes by fans, after its first. */
constexpr unsigned MOST_ITEMS = 32;
/* So does a packet that more casters reach. */
constexpr unsigned MOST_REACHED = 512;
/* In casters: what one warp tests against a packet. More would make a few warps very long. */
constexpr unsigned JOB_CASTERS = 32;
/* In samples. A word's are tested this many at a time, and the rest queue up again. */
constexpr unsigned SAMPLES_PER_TURN = 4;

/* Beams; igea and staircase. In leaves: what a beam costs to start. With fewer on the
 * light's side of the cut, for each of a tile's points, the fans take them along. */
constexpr unsigned LEAVES_PER_BEAM = 32;
/* The cut is placed as if a tile had this many times its points. More suits staircase, less igea.
 */
constexpr unsigned CUT_BIAS = 64;
/* A light that is more sizes of the scene away than this gets no beams. */
constexpr float FARTHEST_BEAM_LIGHT = 4;

/* Fans; dragon and ambient occlusion. In rays: what the whole warp tests against one caster, while
 * each lane would test one of its own.
 */
constexpr unsigned RAYS_PER_SHARED_CASTER = 3;
/* Skies over igea. A box is entered once this many of the rays in its bins have missed it. */
constexpr unsigned MOST_SLAB_TESTS = 6;

/* Hard shadows; --samples 1 to 16, and skies. A light with up to this many samples is cast a sample
 * at a time, and so is one whose directions are this many radians apart, with this many points
 * for each. */
constexpr unsigned FEW_HARD_SAMPLES = 7;
constexpr double LEAST_HARD_SPACING = 0.05;
constexpr unsigned POINTS_PER_HARD_SAMPLE = 128;
/* A sky whose range is under this share of the points' diagonal goes by fans all the same. */
constexpr double SHORT_RANGE = 0.2;
/* With up to this many boxes over a packet, nodes are entered without asking each ray. */
constexpr int MOST_UNCHECKED_NODES = 8;
/* In instructions: one point against a warp of casters, and one caster against a packet. */
constexpr int COST_OF_HARD_POINT = 26, COST_OF_HARD_CASTER = 36;

/* The queue of doubts has one for so many rays, and at least one for each point; dragon. */
constexpr unsigned RAYS_PER_DOUBT = 16;
/* One doubt for the whole light costs less than one for each sample: for a caster whose plane is
 * within this many errors of all samples, or that leaves more than this many of a word in doubt. */
constexpr float NEARLY_FLUSH = 256;
constexpr unsigned MOST_DOUBTS = 4;

/* Lone points; a light flush with a finely divided ceiling. */
constexpr unsigned MOST_POINTS_BY_RAYS = 1024;

/* Refits. The casters are sorted again once their leaves have this many times the area. */
constexpr double LOOSEST_REFIT = 2;

/* Lists; every case. */
constexpr unsigned POINTS_PER_TEXEL = 8;
/* How much a tile's depth counts against its width. */
constexpr float DEPTH_WEIGHT = 0.3F;

} // namespace afsm_gpu
