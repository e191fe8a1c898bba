/* The CPU back end's state, and the stages that are not vector code. */
#ifndef AFSM_CPU_CPU_H
#define AFSM_CPU_CPU_H

#include "core/fog/volume.h"
#include "core/items/items.h"
#include "core/light/light.h"
#include "core/scene/scene.h"
#include "core/view/view.h"
#include "cpu/bvh/reader.h"
#include "cpu/bvh/state.h"
#include "cpu/costs.h"
#include "geometry/light/texel_grid.h"
#include "geometry/patches/patches.h"

#include <stdatomic.h>

/* Tests build with AFSM_TINY_THRESHOLDS too, so that small inputs reach every path. */
#ifdef AFSM_TINY_THRESHOLDS
#define BATCH_POINTS 700U
#define TASK_POINTS 128U
#define TILE_POINTS 48U
#define CHUNK_CASTERS 32U
#define HARD_TASK_POINTS 256U
#define HARD_TILE_PACKETS 5U
#else
/* Points go through the pipeline this many at a time, which bounds the working memory. */
#define BATCH_POINTS (1U << 22)
/* A thread takes neighbouring lists of up to this many points, ... */
#define TASK_POINTS 4096U
/* ... cuts them into root tiles of up to this many, whose masks fit its cache, ... */
#define TILE_POINTS 1024U
/* ... and rasterizes up to this many regions over one at once. */
#define CHUNK_CASTERS 256U
/* For hard shadows it takes up to this many points, and cuts them into tiles of packets. */
#define HARD_TASK_POINTS 16384U
#define HARD_TILE_PACKETS 64U
#endif

/* A mask has 16 bits per group, and is stored in whole runs of 16 groups. */
#define RUN_GROUPS 16U

/* A point's key is its face, then its texel in Morton order, down to this many bits an axis. */
#define KEY_AXIS_BITS 14U
#define KEY_FACE_SHIFT (2 * KEY_AXIS_BITS)
#define KEY_DROPPED (7U << KEY_FACE_SHIFT)
/* Marks a key or a list entry whose point has some of the light below its horizon. */
#define CUT_BY_HORIZON (1U << 31)

/* A run of list entries on one face. The strays' face comes after light space's. */
typedef struct task {
    uint32_t first;
    uint32_t count;
    uint32_t face;
} task;

/* How a query's points are put into tiles, and which strategies those then meet. */
typedef enum cpu_path {
    PATH_LIGHT_SPACE,  /* tiles as the light sees them, for all strategies of task.c */
    PATH_HARD_SHADOWS, /* tiles by position, and one sample at a time */
    PATH_FANS          /* tiles by position, and fans: for a light that has no light space */
} cpu_path;

typedef struct cpu_tally cpu_tally;

/* One batch of points against one pass of the light, or outside light space against all. */
typedef struct cpu_batch {
    const afsm_scene *scene;
    const cpu_casters *merged;
    scene_bvh tree;
    caster_space casters; /* the tree's space */
    const afsm_light *light;
    const light_pass *pass;
    uint32_t pass_count; /* from that one on */
    const uint16_t *table;
    uint32_t mask_groups; /* a multiple of RUN_GROUPS */
    _Alignas(64) uint16_t all_visible[PASS_GROUPS];
    _Alignas(64) float offsets[3][PASS_SAMPLES]; /* each sample's light_offset */
    float light_radius;                          /* bounds their lengths */

    afsm_query_desc query; /* narrowed to the batch and the pass */
    afsm_query_desc sums;  /* likewise, with the outputs that take_sums gives */
    bool has_sums;
    uint32_t point_count;
    double roundoff;
    aabb64 bounds; /* of all of the query's points */
    point_range range;
    aabb64 kept; /* around the points that are in the range */
    cpu_path path;
    double point_reach; /* how far from caster space's origin the kept ones are, in its units */
    aabb64 keyed;       /* around the bulk of them: what key_by_position cuts into cells */
    light_space space;
    texel_grid grids[CUBE_FACES];

    uint32_t *keys;    /* per point */
    uint32_t *entries; /* the lists, end to end: point numbers. NULL for points in order */
    const uint32_t *list_ends;
    uint32_t texel_shift; /* from a key to its texel */
    task *tasks;
    atomic_uint task_count;

    /* A task calls this between its steps, with the rays that it has finished since the last call.
     * False means that the query is cancelled. */
    bool (*note_progress)(void *run, const cpu_tally *tally, uint64_t rays);
    void *run;
} cpu_batch;

/* What a thread has done, to be added to the context's statistics. */
struct cpu_tally {
    double stage_ms[AFSM_STAGE_SILHOUETTES + 1];
    double lap_start;
    uint64_t receivers, regions, pairs, rays, exact_tests, outlined_points, edges;
    uint64_t declined_tiles;
};

AFSM_INLINE hit_rule rule_of(const cpu_batch *batch, const light_pass *pass)
{
    return (hit_rule){&pass->pose, batch->roundoff, batch->query.max_distance};
}

/* Lets the progress callback run if it is due. False means that the query is cancelled. */
AFSM_INLINE bool may_go_on(const cpu_batch *batch, const cpu_tally *tally)
{
    return batch->note_progress(batch->run, tally, 0);
}

/* Charges the time since the last lap to a stage. */
AFSM_INLINE void tally_lap(cpu_tally *tally, afsm_stage stage)
{
    double now = afsm_now_ms();
    tally->stage_ms[stage] += now - tally->lap_start;
    tally->lap_start = now;
}

AFSM_INLINE uint32_t afsm_cpu_mask_groups(const light_pass *pass)
{
    return RUN_GROUPS * divide_up(pass->pattern.count, RUN_GROUPS * GROUP_SAMPLES);
}

/* Sets the first `count` bits of a mask, and clears the rest. */
static inline void mask_fill(uint16_t *mask, uint32_t count)
{
    for (uint32_t group = 0; group < PASS_GROUPS; group++)
        mask[group] = (uint16_t)low_bits(count - min_u32(count, group * GROUP_SAMPLES));
}

/* Silhouettes keep this much for each leaf of the BVH and one more, all zero between tasks. */
#define MARK_BYTES 8U

/* Gives some of a batch's points their keys. */
typedef void (*key_function)(const cpu_batch *batch, uint32_t first, uint32_t count);

/* The vector stages of one instruction set. */
typedef struct cpu_stages {
    /* Grows `bounds` around some rows; false when one is not usable. */
    bool (*measure)(const afsm_array *array, size_t first, size_t count, aabb64 *bounds);
    void (*fit_grids)(cpu_batch *batch);
    key_function project;
    void (*run_task)(const cpu_batch *batch, const bvh_reader *tree, task work, void *scratch,
                     void *marks, cpu_tally *tally);
    key_function key_by_position;
    void (*run_hard_task)(const cpu_batch *batch, const bvh_reader *tree, task work, void *scratch,
                          cpu_tally *tally);
    size_t (*scratch_bytes)(uint32_t samples);
    void (*scan_plane)(const epipolar_volume *volume, uint32_t plane);
    void (*read_volume)(const epipolar_volume *volume, const afsm_volume_query_desc *query,
                        size_t first, size_t count);
    /* For 16 columns. */
    void (*sum_patch_columns)(const patch_pair *pair, uint32_t first);
    void (*trace_volume_plane)(const epipolar_volume *volume, const scene_bvh *scene,
                               uint32_t plane);
    /* Fills a tile's places among all of a view's samples. False if one of its pixels is bad. */
    bool (*snap_pixels)(const depth_view *view, const bvh_reader *tree, uint32_t first_x,
                        uint32_t first_y, view_sample *samples);
} cpu_stages;

typedef struct cpu_device {
    const cpu_stages *stages;
    buffer scratch, marks, caches; /* per thread */
    buffer keys, entries, spare_entries, counts, tasks;
    buffer view;
} cpu_device;

extern const cpu_stages afsm_stages_portable;
extern const cpu_stages afsm_stages_avx2;
extern const cpu_stages afsm_stages_avx512;
extern const cpu_stages afsm_stages_neon;

afsm_status afsm_cpu_prepare_light(afsm_light *light, plane_tables *tables, bool fills);
const uint16_t *afsm_cpu_table(const afsm_light *light, const light_pass *pass);

afsm_status afsm_cpu_reserve_lists(afsm_context *context, uint32_t point_count, bool is_sorted);
/* Sorts the batch's points into lists on some faces, and cuts those into tasks. */
void afsm_cpu_make_lists(afsm_context *context, cpu_batch *batch, key_function make_keys,
                         uint32_t face_count);
/* Cuts them into tasks as they come. */
void afsm_cpu_keep_order(afsm_context *context, cpu_batch *batch);

cpu_path afsm_cpu_choose_path(const afsm_light *light, const afsm_query_desc *query, aabb64 points);
bool afsm_cpu_points_are_in_order(const afsm_query_desc *query, const point_range *range);

afsm_status afsm_cpu_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *desc);
afsm_status afsm_cpu_query_view(afsm_scene *scene, const view_job *job);

afsm_status afsm_cpu_build_volume(afsm_volume *volume, afsm_scene *scene, uint32_t caster_mask);
afsm_status afsm_cpu_query_volume(afsm_volume *volume, const afsm_volume_query_desc *query);

afsm_status afsm_cpu_query_patches(afsm_scene *scene, afsm_light *light,
                                   const afsm_query_desc *query, const patch_pair *pair);

afsm_status afsm_cpu_build_items(afsm_items *items);
afsm_status afsm_cpu_make_item_tables(afsm_items *items);
afsm_status afsm_cpu_count_regions(afsm_items *items, const afsm_region *regions, uint32_t count,
                                   double *results);

#endif
