/* The state that the files of the fans strategy share. fans.h explains the algorithm. */
#ifndef AFSM_CPU_FANS_STATE_H
#define AFSM_CPU_FANS_STATE_H

#include "cpu/fans/fans.h"
#include "geometry/fans/edge_planes.h"
#include "geometry/fans/ray_bins.h"

/* The capacities of a bundle, of the queue of doubts, and of the cache of blockers. */
#define BUNDLE_RAYS 32U
#define MOST_FAN_DOUBTS 512U
#define BLOCKERS 32U

#define RAY_BINS ANGLE_BINS
_Static_assert(SLOPE_BINS == RAY_BINS, "both kinds of bins use the same rows");

/* Row k of a view is the mask of the rays in the bins before k, so the XOR of two rows gives the
 * rays in an interval of bins. For angles, a second turn of rows follows, which are those of the
 * first, complemented. The XOR is then also right for an interval that wraps around. */
#define BIN_ROWS (2 * RAY_BINS + 1)

typedef struct ray_bins {
    _Alignas(64) uint16_t rows[3 * BIN_ROWS * PASS_GROUPS]; /* by view, row and group */
    slope_bins slopes;
    angle_bins angles[3];
    bool is_made, is_narrow; /* narrow bins use `slopes`, and others `angles` */
} ray_bins;

/* A ray that floats could not tell from a caster's edge or plane. */
typedef struct fan_doubt {
    caster_id caster;
    uint32_t sample;
} fan_doubt;

/* Rows 0-8 of a triangle_list hold the corners. Then come the bvh_leaf's `size`, and the two
 * integers of the caster_id. The number has IS_CUTOUT set for a caster with a texture. */
#define SIZE_ROW 9
#define INSTANCE_ROW 10
#define NUMBER_ROW 11
#define IS_CUTOUT 0x80000000U
#define LIST_PITCH (BLOCKERS + PADDING)
_Static_assert(AFSM_MAX_TRIANGLES <= IS_CUTOUT, "a caster's number has room for the flag");
_Static_assert(BLOCKERS <= 64 && BUNDLE_RAYS <= 32, "sets of them fit their words");

/* Copies of triangles from any leaves, a column each. */
typedef struct triangle_list {
    _Alignas(64) float rows[NUMBER_ROW + 1][LIST_PITCH];
    uint32_t count;
} triangle_list;

/* The padding keeps rows from being 4 KiB apart, where they would share cache sets. */
#define RAY_PITCH (PASS_SAMPLES + PADDING)

/* The rays of one fan, by sample. They are computed only when some test needs them. */
typedef struct fan_rays {
    _Alignas(64) float direction[3][RAY_PITCH];
    float inv_direction[3][RAY_PITCH];
    float length[RAY_PITCH], inv_length[RAY_PITCH];
    bool is_made, has_inverses;
    bool has_lengths; /* without max_distance, the lengths serve every point */
} fan_rays;

struct fans {
    const cpu_batch *batch;
    const bvh_reader *tree;
    cpu_tally *tally;
    const light_pass *pass;
    const uint16_t *table;
    size_t groups; /* the groups in a mask */
    light_space light;
    fan_space space;
    fvec3 reach; /* how far the light extends from its centre along each axis */
    _Alignas(64) float offsets[3][PASS_SAMPLES];
    uint16_t all_visible[PASS_GROUPS];
    ray_bins bins;
    uint32_t sample_end; /* the number of samples, rounded up to whole groups */
    /* The cache of blockers: the casters that blocked the most rays of recent points. Each has a
     * score, a running mean of the rays that it has blocked. */
    triangle_list blockers;
    float scores[LIST_PITCH];
    /* Triangles that wait until they fill a vector, and the union of the rays that may meet their
     * leaves. The queue never holds more than SIMD_WIDTH, and is empty between points. */
    triangle_list queue;
    _Alignas(64) uint16_t queued_rays[PASS_GROUPS];

    /* The remaining fields describe the point whose fan is being cast. */
    _Alignas(64) uint16_t open[PASS_GROUPS];
    fan_rays rays;
    dvec3 point;
    fan_origin origin;
    const fan_horizon *horizon; /* may be NULL */
    bool uses_blockers;
    cut_sides done;         /* the sides of the cut that other strategies have cast */
    aabb box_ends;          /* the point, widened by the slab test's margin */
    caster_id sided_caster; /* the last caster that exact_side was asked about */
    int side;               /* the answer for that caster */
    slope_view view;        /* set only if the bins are narrow */
    uint32_t casters_tested;
    uint32_t doubt_count;
    fan_doubt doubts[MOST_FAN_DOUBTS];
};

#define prepare_bins SIMD_NAME(prepare_bins)
#define walk_fan SIMD_NAME(walk_fan)
#define cast_bundle SIMD_NAME(cast_bundle)
#define queue_leaf SIMD_NAME(queue_leaf)
#define test_queued SIMD_NAME(test_queued)
#define invert_rays SIMD_NAME(invert_rays)
#define test_blockers SIMD_NAME(test_blockers)
#define exact_side SIMD_NAME(exact_side)
#define add_doubt SIMD_NAME(add_doubt)
#define make_rays SIMD_NAME(make_rays)

/* bins.c. Makes the bins valid for the current point, reusing the previous point's if it can. */
void prepare_bins(fans *self);
/* walk.c. Takes the current point's fan through some subtrees. */
void walk_fan(fans *self, const subtree_list *roots);
/* bundles.c. Takes between 1 and BUNDLE_RAYS rays through a subtree. `words` has a bit for each 64
 * samples of the mask `rays` that hold one. */
void cast_bundle(fans *self, bvh_link link, const uint16_t *rays, uint32_t words);

/* triangles.c. Queues a leaf's triangles. `rays` are the open ones that may meet its box. */
void queue_leaf(fans *self, const bvh_leaf *leaf, const uint16_t *rays);
/* Tests the queued triangles, and empties the queue. */
void test_queued(fans *self);
/* Tests the cached blockers, and drops those whose score has fallen too low. */
void test_blockers(fans *self);

/* fans.c. The exact caster_side of the current point: 1, -1, or 0 if it lies in the caster's
 * plane. */
int exact_side(fans *self, caster_id id);
/* Queues a ray and a caster for the exact predicate. */
void add_doubt(fans *self, caster_id id, uint32_t sample);
/* These fill `rays`: first its directions and lengths, and then the inverses for slab tests. */
void make_rays(fans *self);
void invert_rays(fans *self);

/* Returns the next sample of a mask, for a loop that runs until `words` is 0. `words` has a bit for
 * each 64 samples that still hold one, and `bits` must start at 0. There is no branch, so the loop
 * mispredicts only its end. */
AFSM_INLINE size_t take_sample(const uint16_t *mask, uint32_t *words, uint64_t *bits)
{
    size_t word = lowest_bit(*words);
    uint64_t next;
    memcpy(&next, mask + 4 * word, sizeof next);
    *bits |= next & -(uint64_t)(*bits == 0);
    size_t sample = 64 * word + take_bit64(bits);
    *words &= *words - (*bits == 0);
    return sample;
}

AFSM_INLINE bool has_range(const fans *self)
{
    return fans_have_range(&self->space);
}

#endif
