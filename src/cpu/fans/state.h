/* What the fans' files share. */
#ifndef AFSM_CPU_FANS_STATE_H
#define AFSM_CPU_FANS_STATE_H

#include "cpu/fans/fans.h"
#include "geometry/fans/edge_planes.h"
#include "geometry/fans/ray_bins.h"

#define BUNDLE_RAYS 32U
#define MOST_FAN_DOUBTS 512U
#define BLOCKERS 32U

#define RAY_BINS ANGLE_BINS
_Static_assert(SLOPE_BINS == RAY_BINS, "both kinds of bins use the same rows");

/* Row k of a view holds the rays in the bins before k. The rows of a second turn are those of the
 * first, complemented, so that the XOR of two rows is also right for an interval that wraps. */
#define BIN_ROWS (2 * RAY_BINS + 1)

typedef struct ray_bins {
    _Alignas(64) uint16_t rows[3 * BIN_ROWS * PASS_GROUPS]; /* by view, row and group */
    slope_bins slopes;
    angle_bins angles[3];
    bool is_made, is_narrow;
} ray_bins;

/* A ray that floats could not tell from a caster's edge or plane. */
typedef struct fan_doubt {
    caster_id caster;
    uint32_t sample;
} fan_doubt;

/* Rows of a triangle_list: three corners, the leaf's `size`, and the caster_id as bits. The number
 * has IS_CUTOUT added for a caster with a texture. */
#define SIZE_ROW 9
#define INSTANCE_ROW 10
#define NUMBER_ROW 11
#define IS_CUTOUT 0x80000000U
#define LIST_PITCH (BLOCKERS + PADDING)

/* Copies of some triangles from any leaves, side by side. */
typedef struct triangle_list {
    _Alignas(64) float rows[NUMBER_ROW + 1][LIST_PITCH];
    uint32_t count;
} triangle_list;

/* Rows that are 4 KiB apart would share their sets in the cache. */
#define RAY_PITCH (PASS_SAMPLES + PADDING)

/* The rays of one fan, by sample. They are worked out only if some test needs them. */
typedef struct fan_rays {
    _Alignas(64) float direction[3][RAY_PITCH];
    float inv_direction[3][RAY_PITCH];
    float length[RAY_PITCH], inv_length[RAY_PITCH];
    bool is_made, has_inverses;
    bool has_lengths; /* without a range, they hold for every point */
} fan_rays;

struct fans {
    const cpu_batch *batch;
    const bvh_reader *tree;
    cpu_tally *tally;
    const light_pass *pass;
    const uint16_t *table;
    size_t groups; /* of a mask */
    light_space light;
    fan_space space;
    fvec3 reach; /* of the light from its centre, along each axis */
    _Alignas(64) float offsets[3][PASS_SAMPLES];
    uint16_t all_visible[PASS_GROUPS];
    ray_bins bins;
    uint32_t sample_end; /* the number of samples, rounded up to whole groups */
    /* The casters that blocked most rays of the latest points, which a neighbour tries first, and a
     * running mean of the rays that each has blocked. */
    triangle_list blockers;
    float scores[LIST_PITCH];
    /* Triangles that wait until there is a vector of them, and the rays that met their leaves. */
    triangle_list queue;
    _Alignas(64) uint16_t queued_rays[PASS_GROUPS];

    /* Of the point whose fan is being cast. */
    _Alignas(64) uint16_t open[PASS_GROUPS];
    fan_rays rays;
    dvec3 point;
    fan_origin origin;
    const fan_horizon *horizon; /* may be NULL */
    bool uses_blockers;
    cut_sides done;         /* the sides of the depth cut that other strategies have dealt with */
    aabb box_ends;          /* the point, widened by the margin of the slab test */
    caster_id sided_caster; /* the last caster whose side of the point was found exactly */
    int side;               /* of that caster */
    slope_view view;        /* if the bins are narrow */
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

/* bins.c. Makes the bins serve the present point. */
void prepare_bins(fans *self);
/* walk.c. Takes the present point's fan through some subtrees. */
void walk_fan(fans *self, const subtree_list *roots);
/* bundles.c. Takes up to BUNDLE_RAYS rays through a subtree. `words` is as for take_sample. */
void cast_bundle(fans *self, bvh_link link, const uint16_t *rays, uint32_t words);

/* triangles.c. Queues a leaf's triangles. `rays` are the open ones that may meet its box. */
void queue_leaf(fans *self, const bvh_leaf *leaf, const uint16_t *rays);
/* Tests the queued triangles, and empties the queue. */
void test_queued(fans *self);
/* Tests the cached blockers, and drops those that no longer pay. */
void test_blockers(fans *self);

/* fans.c. The predicate's verdict on which side of a caster the point is, or 0 if it is on it. */
int exact_side(fans *self, caster_id id);
/* Leaves a ray and a caster to the predicate. */
void add_doubt(fans *self, caster_id id, uint32_t sample);
/* These fill `rays`: first its directions and lengths, and then the inverses for slab tests. */
void make_rays(fans *self);
void invert_rays(fans *self);

/* Returns the next sample of a mask. `words` has a bit for each 64 samples that still hold one, and
 * `bits` starts at 0. No branch is taken, so a loop over a mask mispredicts only its end. */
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
