/* Some neighbouring leaves, whose rays descend the caster tree together. beams.c takes them down to
 * the blocks, and projections.c or rays.c tests those. */
#ifndef AFSM_CPU_BEAMS_STATE_H
#define AFSM_CPU_BEAMS_STATE_H

#include "cpu/beams/beams.h"
#include "geometry/beams/beam.h"
#include "geometry/beams/sample_projection.h"

#define BUNDLE_LEAVES 32U
#define BUNDLE_POINTS (BUNDLE_LEAVES * LEAF_POINTS)

typedef struct sample_list {
    uint32_t count;
    uint32_t samples[SAMPLE_PITCH];
} sample_list;

typedef struct bundled_leaf {
    _Alignas(64) float start[3][LEAF_POINTS]; /* in caster space */
    float to_light[3][LEAF_POINTS];
    float placed[3][LEAF_POINTS];     /* in the bundle's spot_space */
    uint32_t own_caster[LEAF_POINTS]; /* the one that the point lies on, once it is known */
} bundled_leaf;

typedef struct bundle {
    worker *w;
    ray_space space;
    beam_start start;
    float span; /* bounds the sum norm of every way */
    uint32_t leaf_count, point_count;
    leaf *leaves[BUNDLE_LEAVES];
    uint16_t *seen_by[BUNDLE_LEAVES];
    uint32_t lanes[BUNDLE_LEAVES]; /* that are traced */
    bundled_leaf points[BUNDLE_LEAVES];
    float offset[3][SAMPLE_PITCH], reach[3][SAMPLE_PITCH];

    /* For spots. */
    spot_space spots;
    spot_frame turned;
    uint32_t axes[3];                   /* the rows that become x, y and z */
    float boxes[2][3][BUNDLE_LEAVES];   /* the leaves' centres and half-sizes */
    float projections[3][SAMPLE_PITCH]; /* a closeness of infinity where there is none */
} bundle;

#define start_spots SIMD_NAME(start_spots)
#define cast_spots SIMD_NAME(cast_spots)
#define trace_leaf SIMD_NAME(trace_leaf)
#define is_blocked_exactly SIMD_NAME(is_blocked_exactly)

/* projections.c. `meeting` has a word for each listed sample, of the blocks that its beam meets.
 * Casting clears those of `children` that it can project, and returns the union of what is left. */
void start_spots(bundle *b);
uint32_t cast_spots(bundle *b, const tree_node *node, uint32_t children, const sample_list *list,
                    uint16_t *meeting);

/* rays.c. A point is its leaf's place times LEAF_POINTS, plus its lane. */
void trace_leaf(bundle *b, uint32_t place, uint32_t lanes, const tree_node *node, uint32_t child,
                const sample_list *list);
bool is_blocked_exactly(bundle *b, const caster_block *block, uint32_t casters, uint32_t point,
                        uint32_t sample);

typedef struct leaf_target {
    line_target vectors[LEAF_VECTORS];
} leaf_target;

AFSM_INLINE leaf_target aim_leaf(const bundle *b, uint32_t place, aabb box)
{
    leaf_target target;
    const bundled_leaf *own = &b->points[place];
    AFSM_UNROLL
    for (size_t v = 0; v < LEAF_VECTORS; v++)
        target.vectors[v] = line_target_make(
            &b->start, b->span, simd3_load(&own->start[0][v * SIMD_WIDTH], LEAF_POINTS),
            simd3_load(&own->to_light[0][v * SIMD_WIDTH], LEAF_POINTS), box.low, box.high);
    return target;
}

AFSM_INLINE uint32_t rays_in_box(const bundle *b, const leaf_target *target, size_t sample)
{
    simd3 offset = simd3_set(get_column(b->offset[0], SAMPLE_PITCH, sample));
    simd3 reach = simd3_set(get_column(b->reach[0], SAMPLE_PITCH, sample));
    uint32_t lanes = 0;
    AFSM_UNROLL
    for (uint32_t v = 0; v < LEAF_VECTORS; v++)
        lanes |= simd_bits(line_may_meet(&target->vectors[v], offset, reach)) << v * SIMD_WIDTH;
    return lanes;
}

#endif
