/* The GPU's cost model: the tuned numbers that choose between strategies and divide up the work.
 * None of them changes a bit of the results. Block sizes and other layouts are in their kernels'
 * files.
 *
 * They were tuned by counting warp instructions in the simulator, not by timing a GPU. Each section
 * names the benchmark cases that are sensitive to it. To tune a number again, halve it and double
 * it, and compare those cases in the tables of `scripts/figures cuda`, or of scripts/gpu-report on
 * a GPU. Keep a change only if no other case gets worse. */
#pragma once

namespace afsm_gpu
{

/* The threads that a striding grid has for each multiprocessor. It is several times what can be
 * resident, which balances warps with uneven work. */
constexpr unsigned THREADS_PER_MULTIPROCESSOR = 8192;
/* The most points times samples in one launch, for each multiprocessor. It keeps launches short
 * enough for a display's watchdog. */
constexpr unsigned RAYS_PER_MULTIPROCESSOR = 1U << 22;

/* The plane table's resolution (cases: sponza and ambient occlusion). These are the cells along a
 * side of the cube map and the steps of distance for a volumetric light, and the side for a flat
 * one. A GPU tests the samples that a cell leaves undecided one by one, so it gains more from a
 * fine table than the CPU does. */
constexpr unsigned VOLUME_SIDE = 24, VOLUME_DISTANCES = 64, FLAT_SIDE = 64;

/* Regions (cases: sponza and plant). The capacity of the queue of work items, per root tile. */
constexpr unsigned ITEMS_PER_ROOT = 16;
/* A root tile whose remaining leaves would fill more work items than this leaves them to fans. */
constexpr unsigned MOST_ITEMS = 32;
/* A packet that more casters reach in the second round leaves them to fans. */
constexpr unsigned MOST_REACHED = 512;
/* The most casters that one warp tests against a packet. More would make a few warps very slow. */
constexpr unsigned JOB_CASTERS = 32;
/* The samples of a word that a lane of the pair test decides at a time. It queues the rest
 * again. */
constexpr unsigned SAMPLES_PER_TURN = 4;

/* Beams (cases: igea and staircase). The cost of starting a beam, in leaves visited. A tile gets
 * beams only if the light's side of its cut has more leaves than this, times its samples over its
 * points: see leaves_for_beams. */
constexpr unsigned LEAVES_PER_BEAM = 32;
/* The cut is placed as if a tile had this many times as many points. A larger value suits
 * staircase, and a smaller one igea. */
constexpr unsigned CUT_BIAS = 64;
/* A light gets no beams if it is farther than this from the origin of caster space, whose unit is
 * about the scene's size. */
constexpr float FARTHEST_BEAM_LIGHT = 4;

/* Fans (cases: dragon and ambient occlusion). The cost of testing one caster with the whole warp,
 * in units of one step in which each lane tests a ray against a caster of its own. */
constexpr unsigned RAYS_PER_SHARED_CASTER = 3;
/* For a sky (case: igea). The most slab tests that a box gets, of the rays in its bins. If more
 * rays are left after these have missed, the box is entered untested. */
constexpr unsigned MOST_SLAB_TESTS = 6;

/* Hard shadows (cases: --samples 1 to 16, and skies). A light is cast one sample at a time if it
 * has at most FEW_HARD_SAMPLES. So is one whose directions are LEAST_HARD_SPACING radians apart, if
 * the query has at least POINTS_PER_HARD_SAMPLE points for each. */
constexpr unsigned FEW_HARD_SAMPLES = 7;
constexpr double LEAST_HARD_SPACING = 0.05;
constexpr unsigned POINTS_PER_HARD_SAMPLE = 128;
/* A sky goes by fans regardless if its range is under this fraction of the diagonal of the points'
 * bounds. */
constexpr double SHORT_RANGE = 0.2;
/* If at most this many boxes overlap a packet, the nodes among them are entered without testing
 * each ray. */
constexpr int MOST_UNCHECKED_NODES = 8;
/* In warp instructions: testing one point against 32 casters, and one caster against 32 points. */
constexpr int COST_OF_HARD_POINT = 26, COST_OF_HARD_CASTER = 36;

/* The queue of doubts has an element for every so many rays of a launch, and at least one for each
 * point (case: dragon). */
constexpr unsigned RAYS_PER_DOUBT = 16;
/* One doubt for the whole light can cost less than one for each sample. It is used for a caster
 * whose plane is within NEARLY_FLUSH error bounds of all samples, or that leaves more than
 * MOST_DOUBTS samples of a word undecided. */
constexpr float NEARLY_FLUSH = 256;
constexpr unsigned MOST_DOUBTS = 4;

/* Lone points (case: a light flush with a finely divided ceiling). Up to this many are traced with
 * a thread per ray, and more with a thread per point. */
constexpr unsigned MOST_POINTS_BY_RAYS = 1024;

/* Refits. The casters are sorted again once their leaves' surface area has grown by this factor. */
constexpr double LOOSEST_REFIT = 2;

/* Lists (all cases). A face has at least one texel for every so many points of the batch. */
constexpr unsigned POINTS_PER_TEXEL = 8;
/* The weight of depth against width, when a root tile's points are sorted into packets. */
constexpr float DEPTH_WEIGHT = 0.3F;

} // namespace afsm_gpu
