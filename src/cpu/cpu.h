/* The CPU back end's state, and the stages that are not vector code. A query runs in these steps:
 *
 *   1. pipeline.c measures the points, and choice.c picks one of the three paths in cpu_path.
 *   2. The points are divided into batches, and the light's samples into passes of up to 1024.
 *   3. Each point of a batch gets a key, which says where it lies: in light space (project.c), or
 *      in the world (hard/keys.c). lists.c sorts the points by key, and divides them into tasks.
 *   4. Threads take tasks. task.c runs one in light space, and hard/task.c on the other paths.
 *
 * docs/how-it-works.md defines the words that all back ends use: caster (a triangle), receiver (a
 * point of the query), sample, pattern, pass, light space, shaft, filter, outlier and stray. These
 * are added here:
 *
 *   - A mask has a bit for each sample of a pass. A group is one 16-bit word of it, and a run is
 *     RUN_GROUPS consecutive groups.
 *   - A sample is open for a point until some caster is found to block it. A point is live while it
 *     may have an open sample, and dark once it is known to have none.
 *   - A lane is one element of a SIMD vector, or of a packet of 16 points. A variable named `lanes`
 *     or `children` is a set, with a bit for each member.
 *   - Vectors are stored as rows, one for each coordinate (a structure of arrays). The pitch is the
 *     distance between two rows, in elements. */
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

/* Capacities, which size the threads' working memory. The tests also build with
 * AFSM_TINY_THRESHOLDS, so that small inputs reach every path. */
#ifdef AFSM_TINY_THRESHOLDS
#define BATCH_POINTS 700U
#define TASK_POINTS 128U
#define TILE_POINTS 48U
#define CHUNK_CASTERS 32U
#define HARD_TASK_POINTS 256U
#define HARD_TILE_PACKETS 5U
#else
/* The most points in a batch. This bounds the memory for keys and lists. */
#define BATCH_POINTS (1U << 22)
/* The most points in a task that is made from sorted lists. */
#define TASK_POINTS 4096U
/* The most points in a root tile (see worker.h). Their masks should fit the processor's cache. */
#define TILE_POINTS 1024U
/* The most casters in a chunk, whose influence regions are rasterized together. */
#define CHUNK_CASTERS 256U
/* The most points in a task of unsorted points, and the most packets in a tile of hard shadows. */
#define HARD_TASK_POINTS 16384U
#define HARD_TILE_PACKETS 64U
#endif

/* A mask is stored as whole runs of this many groups. A run is 256 bits, one AVX2 register. */
#define RUN_GROUPS 16U
_Static_assert(PASS_GROUPS % RUN_GROUPS == 0 && PASS_GROUPS <= 64,
               "a mask is whole runs, and a set of its groups fits 64 bits");

/* A point's 32-bit key. In light space, bits 0-27 hold the Morton code of its position on a face,
 * with KEY_AXIS_BITS for each axis, and bits 28-30 hold the face. A point that needs no test,
 * because it sees none of the light, has the key KEY_DROPPED and enters no list. */
#define KEY_AXIS_BITS 14U
#define KEY_FACE_SHIFT (2 * KEY_AXIS_BITS)
#define KEY_DROPPED (7U << KEY_FACE_SHIFT)
/* Set in the key and in the list entry of a point that may have some samples below its horizon. */
#define CLIPPED_BY_HORIZON (1U << 31)
_Static_assert(CUBE_FACES < KEY_DROPPED >> KEY_FACE_SHIFT,
               "the strays' face is not the dropped points'");
_Static_assert(BATCH_POINTS <= CLIPPED_BY_HORIZON, "a list entry has room for the flag");

/* One thread's unit of work: `count` consecutive list entries from `first` on, or consecutive
 * points if there are no lists. All are on one face of light space. Strays have the face number
 * light_space.face_count, and outside light space the face is 0. */
typedef struct task {
    uint32_t first;
    uint32_t count;
    uint32_t face;
} task;

/* How a query's points are grouped into tiles, and which strategies work on those. */
typedef enum cpu_path {
    PATH_LIGHT_SPACE,  /* tiles in light space; task.c chooses among the strategies */
    PATH_HARD_SHADOWS, /* tiles by position, cast one sample at a time */
    PATH_FANS          /* tiles by position, cast by fans; for lights too wide for light space */
} cpu_path;

typedef struct cpu_tally cpu_tally;

/* One batch of points, and the passes of the light that it is tested against: one pass on
 * PATH_LIGHT_SPACE, and all of them otherwise. Tasks only read the batch.
 *
 * These fields are set only on PATH_LIGHT_SPACE: table, mask_groups, all_visible, offsets,
 * light_radius, space and grids. point_reach is set only on the other paths. */
typedef struct cpu_batch {
    const afsm_scene *scene;
    const cpu_casters *merged;
    scene_bvh tree;
    caster_space casters; /* the query's caster space; tree.space points here */
    const afsm_light *light;
    const light_pass *pass;
    uint32_t pass_count;   /* the number of passes, starting at `pass` */
    const uint16_t *table; /* the pass's plane table */
    uint32_t mask_groups;  /* the groups in a mask; a multiple of RUN_GROUPS */
    _Alignas(64) uint16_t all_visible[PASS_GROUPS]; /* the mask of all its samples */
    _Alignas(64) float offsets[3][PASS_SAMPLES];    /* each sample's light_offset, as rows */
    float light_radius; /* an upper bound on the lengths of those offsets */

    afsm_query_desc query; /* the query, narrowed to this batch and pass */
    afsm_query_desc sums;  /* the same points, with the outputs that take_sums splits off */
    bool has_sums;
    uint32_t point_count;
    double roundoff; /* the unit roundoff of the format that the points came in */
    aabb64 bounds;   /* of all the query's points, widened by its offset */
    point_range range;
    aabb64 kept; /* bounds the points that are not strays */
    cpu_path path;
    /* The farthest that `kept` is from caster space's origin, in its units. */
    double point_reach;
    aabb64 keyed; /* bounds the bulk of the points; key_by_position divides it into cells */
    light_space space;
    texel_grid grids[CUBE_FACES];

    uint32_t *keys; /* one for each point */
    /* The lists, end to end, as point numbers; NULL if the points are not sorted. */
    uint32_t *entries;
    const uint32_t *list_ends; /* for each texel, where its list ends in `entries` */
    /* A key without its horizon flag, shifted right by this, is its texel. */
    uint32_t texel_shift;
    task *tasks;
    atomic_uint task_count;

    /* A task calls this between its steps, with the number of rays that it has finished since the
     * last call. `run` is its first argument. It returns false if the query has been cancelled. */
    bool (*note_progress)(void *run, const cpu_tally *tally, uint64_t rays);
    void *run;
} cpu_batch;

/* One thread's times and counts, which are added to the context's afsm_stats after each batch. */
struct cpu_tally {
    double stage_ms[AFSM_STAGE_SILHOUETTES + 1];
    double lap_start; /* when tally_lap was last called, in milliseconds */
    uint64_t receivers, regions, pairs, rays, exact_tests, outlined_points, edges;
    uint64_t declined_tiles; /* how often a strategy that a test forced could not be used */
};

/* The hit rule's parameters for this query and one of its passes. */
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

/* The number of groups in a mask of this pass, rounded up to whole runs. */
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

/* The bytes of a leaf_mark (silhouettes/state.h). Each thread has one for each leaf of the merged
 * BVH, and one more. All are zero between tasks. */
#define MARK_BYTES 8U

/* Writes the keys of `count` points of a batch, from `first` on. */
typedef void (*key_function)(const cpu_batch *batch, uint32_t first, uint32_t count);

/* The stages that are compiled once for each instruction set. Each table is defined in task.c. */
typedef struct cpu_stages {
    /* Grows `bounds` around some rows of an array. Returns false if a coordinate is not finite or
     * may be too large. */
    bool (*measure)(const afsm_array *array, size_t first, size_t count, aabb64 *bounds);
    /* Fits each face's texel grid to the batch's points. */
    void (*fit_grids)(cpu_batch *batch);
    key_function project;
    /* Answers one task on PATH_LIGHT_SPACE. `scratch` and `marks` belong to the calling thread. */
    void (*run_task)(const cpu_batch *batch, const bvh_reader *tree, task work, void *scratch,
                     void *marks, cpu_tally *tally);
    key_function key_by_position;
    /* Answers one task on either of the other paths. */
    void (*run_hard_task)(const cpu_batch *batch, const bvh_reader *tree, task work, void *scratch,
                          cpu_tally *tally);
    /* The size of the scratch memory that either kind of task needs. */
    size_t (*scratch_bytes)(uint32_t samples);
    /* Fog: fills the voxels of one epipolar plane from its light rays' depths. */
    void (*scan_plane)(const epipolar_volume *volume, uint32_t plane);
    /* Fog: answers some points of a volume query. */
    void (*read_volume)(const epipolar_volume *volume, const afsm_volume_query_desc *query,
                        size_t first, size_t count);
    /* Sums 16 columns of the visibility matrix between two patches, from `first` on. */
    void (*sum_patch_columns)(const patch_pair *pair, uint32_t first);
    /* Fog: finds the depths of one epipolar plane's light rays by ray tracing. */
    void (*trace_volume_plane)(const epipolar_volume *volume, const scene_bvh *scene,
                               uint32_t plane);
    /* Moves one tile of a view's pixels onto their triangles, and writes them to their places in
     * `samples`, which holds the whole view. Returns false if a pixel holds invalid input. */
    bool (*snap_pixels)(const depth_view *view, const bvh_reader *tree, uint32_t first_x,
                        uint32_t first_y, view_sample *samples);
} cpu_stages;

/* A context's back end state. The buffers grow as needed, and are kept between queries. */
typedef struct cpu_device {
    const cpu_stages *stages;
    buffer scratch, marks, caches; /* each has a slice for every thread */
    buffer keys, entries, spare_entries, counts, tasks;
    buffer view;
} cpu_device;

extern const cpu_stages afsm_stages_portable;
extern const cpu_stages afsm_stages_avx2;
extern const cpu_stages afsm_stages_avx512;
extern const cpu_stages afsm_stages_neon;

/* plane_table.c. Lays out the plane tables of a light's pending passes, and builds them if `fills`
 * is set. */
afsm_status afsm_cpu_prepare_light(afsm_light *light, plane_tables *tables, bool fills);
const uint16_t *afsm_cpu_table(const afsm_light *light, const light_pass *pass);

/* lists.c. Reserves what the next two functions need for batches of up to `point_count` points. */
afsm_status afsm_cpu_reserve_lists(afsm_context *context, uint32_t point_count, bool is_sorted);
/* Sorts the batch's points into per-texel lists on `face_count` faces, and divides the lists into
 * tasks. */
void afsm_cpu_make_lists(afsm_context *context, cpu_batch *batch, key_function make_keys,
                         uint32_t face_count);
/* Divides the batch's points into tasks in their own order, without keys or lists. */
void afsm_cpu_keep_order(afsm_context *context, cpu_batch *batch);

/* choice.c. `points` bounds the bulk of the query's points. */
cpu_path afsm_cpu_choose_path(const afsm_light *light, const afsm_query_desc *query, aabb64 points);
/* Whether consecutive points are mostly neighbours, as an image's pixels are. */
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
