/* One thread's state while it casts hard shadows. hard.h explains the algorithm.
 *
 * A point's slot is its index in the task. A run of points is 16 consecutive slots, from a multiple
 * of 16. A packet_set has a bit for each packet of a tile. */
#ifndef AFSM_CPU_HARD_STATE_H
#define AFSM_CPU_HARD_STATE_H

#include "cpu/hard/hard.h"
#include "cpu/sums/sums.h"
#include "geometry/bvh/sweep.h"
#include "geometry/hard/sample_horizon.h"

typedef uint64_t packet_set;
#define SET_PACKETS 64U
_Static_assert(HARD_TILE_PACKETS <= SET_PACKETS, "a tile's packets are a bit each");

#define GATHER_PITCH (HARD_TASK_POINTS + 3 * PADDING)
#define TASK_RUNS (HARD_TASK_POINTS / PACKET_POINTS)
_Static_assert(TASK_POINTS <= HARD_TASK_POINTS && HARD_TASK_POINTS % PACKET_POINTS == 0,
               "a task of sorted points fits too, in whole runs");
/* The queue of doubts is settled once it is longer than this. */
#define MOST_DOUBTS 1024U

/* Rows of x, y and z in caster space, and a fourth row that holds an integer. */
typedef float gathered_rows[4][GATHER_PITCH];

typedef struct gathered_packet {
    const float *rows; /* its first column in `runs` or `pool` */
    uint32_t lanes;
} gathered_packet;

/* A task's points, in packets. Each point that needs tests is in exactly one packet, or is a stray.
 * No packet is empty. */
typedef struct gathered_points {
    _Alignas(64) gathered_rows runs; /* all points in their own order, each with its slot */
    gathered_rows pool;              /* the points of the runs that would make poor packets */
    gathered_rows centres;           /* one point of each packet, with the packet's index */
    gathered_rows spare;
    gathered_packet packets[HARD_TASK_POINTS];
    uint32_t strays[HARD_TASK_POINTS]; /* their slots */
    /* For each run, the points that may see some light, strays included. */
    uint16_t kept[TASK_RUNS];
    uint32_t packet_count, stray_count;
} gathered_points;

/* For assertions: whether the packets and the strays add up to the points that were kept. */
static inline bool holds_every_kept_point(const gathered_points *g, uint32_t run_count)
{
    uint32_t kept = 0;
    for (uint32_t run = 0; run < run_count; run++)
        kept += count_bits(g->kept[run]);
    uint32_t held = g->stray_count;
    for (uint32_t i = 0; i < g->packet_count; i++)
        held += count_bits(g->packets[i].lanes);
    return held == kept;
}

/* The tile that is being cast. Only the lanes in `lanes` hold valid points, and `live` is a subset
 * of those. */
typedef struct hard_tile {
    _Alignas(64) float position[HARD_TILE_PACKETS][3][PACKET_POINTS];
    uint32_t slot[HARD_TILE_PACKETS][PACKET_POINTS];
    /* Rows of x, y and z, and then the normal's dot product with the position. */
    float normal[HARD_TILE_PACKETS][4][PACKET_POINTS];
    double exact[HARD_TILE_PACKETS][3][PACKET_POINTS]; /* unrounded; see has_exact */
    /* For each point, the sided_caster and the instance of the last doubt that proved harmless,
     * because the point lies on that caster or on the samples' side of it. This holds for every
     * sample on the same side, so it spares most exact tests of the triangle under the point. */
    uint32_t harmless[HARD_TILE_PACKETS][2][PACKET_POINTS];
    uint16_t lanes[SET_PACKETS]; /* each packet's lanes that hold a point */
    uint16_t live[SET_PACKETS];  /* those that may still see the current sample */
    packet_set runs;             /* the packets that are a run of consecutive slots */
    packet_set has_exact;        /* the packets that load_exact has read */
    uint32_t packet_count, point_count;
    uint32_t casters_tested;
    aabb bounds; /* in caster space */
} hard_tile;

/* Some lanes of a packet that floats could not tell from a caster's edge or plane. */
typedef struct doubt {
    uint32_t sided_caster; /* twice the caster's number, plus 1 if its sample_side is -1 */
    uint32_t instance;
    uint16_t packet;
    uint16_t lanes;
} doubt;

/* One of a pass's samples, by its place in the pattern. */
typedef struct pass_sample {
    const light_pass *pass;
    uint32_t place;
} pass_sample;

typedef struct hard_worker {
    const cpu_batch *batch;
    const bvh_reader *tree;
    cpu_tally *tally;
    task work;
    struct fans *by_fans;
    gathered_points gathered;
    hard_tile tile;
    packet_dimming dimming;
    /* The result for a light of one sample: for each run of the task, the points that see it. */
    _Alignas(64) uint16_t lit[TASK_RUNS];
    size_t seen_pitch;
    /* The result for a light of more samples. Each packet of the tile has a row of seen_pitch
     * words, and each sample, in the caller's order, a word of the lanes that see it. A row is
     * padded with zeros to a multiple of 64 samples. */
    _Alignas(64) uint16_t seen_by[];
} hard_worker;

/* The length of a row of seen_by. The 32 extra words keep the rows from sharing cache sets. */
AFSM_INLINE size_t seen_pitch_for(uint32_t samples)
{
    return (size_t)divide_up(samples, 64) * 64 + 32;
}

#define gather_packets SIMD_NAME(gather_packets)
#define split_packets SIMD_NAME(split_packets)
#define load_tile SIMD_NAME(load_tile)
#define load_normals SIMD_NAME(load_normals)
#define cast_sample SIMD_NAME(cast_sample)
#define cast_by_fans SIMD_NAME(cast_by_fans)
#define load_exact SIMD_NAME(load_exact)
#define settle_doubts SIMD_NAME(settle_doubts)
#define settle_horizon SIMD_NAME(settle_horizon)
#define cast_lone_rays SIMD_NAME(cast_lone_rays)
#define lone_point_sees SIMD_NAME(lone_point_sees)
#define note_lit SIMD_NAME(note_lit)
#define write_lit SIMD_NAME(write_lit)
#define sum_tile SIMD_NAME(sum_tile)
#define write_tile SIMD_NAME(write_tile)
#define write_left_out SIMD_NAME(write_left_out)
#define write_strays SIMD_NAME(write_strays)
#define write_tile_workload SIMD_NAME(write_tile_workload)

/* gather.c. Reads the task's points into packets. It leaves out those with a zero normal and, if
 * the light has one sample, those that have it below their horizon. */
void gather_packets(hard_worker *w);
/* Splits a range of packets in two by their centres, and returns the size of the first half. */
uint32_t split_packets(hard_worker *w, uint32_t first, uint32_t count, uint32_t depth);
/* Makes a range of packets the current tile. */
void load_tile(hard_worker *w, uint32_t first, uint32_t count);
void load_normals(hard_worker *w);

/* cast.c. Clears those of the tile's live lanes that do not see the sample. Outliers are not
 * cast. */
void cast_sample(hard_worker *w, pass_sample sample);

/* by_fans.c. Fills in the tile's rows of seen_by for one pass. */
void cast_by_fans(hard_worker *w, const light_pass *pass, bool meets_outliers);

/* doubts.c. Reads a packet's points as doubles, into hard_tile.exact. */
void load_exact(hard_worker *w, uint32_t packet);
/* Decides some doubts by the hit rule, and clears the live lanes that are blocked. */
void settle_doubts(hard_worker *w, pass_sample sample, const doubt *doubts, uint32_t count);
/* Returns those of `lanes` that have the sample above their horizon, by the exact predicate. */
uint32_t settle_horizon(const hard_worker *w, pass_sample sample, const uint32_t *slots,
                        uint32_t lanes);
/* Traces each live lane of a packet alone, from doubles, against a set of casters. */
void cast_lone_rays(hard_worker *w, pass_sample sample, uint32_t packet, sweep_set casters);
/* Whether a stray sees a sample. */
bool lone_point_sees(const hard_worker *w, pass_sample sample, uint32_t slot);

/* resolve.c. For a light of one sample, note_lit records each tile, and write_lit then writes the
 * whole task. For more samples, write_tile writes each tile, and write_left_out the points that are
 * in none. write_strays comes last, since write_lit has written the strays as dark. */
void note_lit(hard_worker *w);
void write_lit(const hard_worker *w);
void sum_tile(hard_worker *w);
void write_tile(const hard_worker *w);
void write_left_out(const hard_worker *w);
void write_strays(const hard_worker *w);
void write_tile_workload(const hard_worker *w);

/* The number in the batch of the point in a slot. */
AFSM_INLINE uint32_t slot_index(const hard_worker *w, uint32_t slot)
{
    return w->batch->entries ? w->batch->entries[w->work.first + slot] : w->work.first + slot;
}

AFSM_INLINE dvec3 slot_position(const hard_worker *w, uint32_t slot)
{
    return query_point(&w->batch->query, slot_index(w, slot));
}

/* Whether a run of `count` points is whole, and is tightly packed floats in the caller's array. */
AFSM_INLINE bool is_packed_run(const hard_worker *w, const afsm_array *array, uint32_t count)
{
    return !w->batch->entries && count == PACKET_POINTS && array->format == AFSM_FORMAT_FLOAT32 &&
           array->stride == 3 * sizeof(float);
}

/* Reads such a run with vector loads, into rows that are PACKET_POINTS apart. */
AFSM_INLINE void load_packed_run(const hard_worker *w, const afsm_array *array, uint32_t first_slot,
                                 float *rows)
{
    const float *values = array_row(array, w->work.first + first_slot);
    AFSM_UNROLL
    for (size_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH)
        simd3_store(rows + at, PACKET_POINTS, simd3_load_packed(values + 3 * at));
}

AFSM_INLINE dvec3 exact_position(const hard_tile *t, uint32_t packet, uint32_t lane)
{
    return dvec3_make(t->exact[packet][0][lane], t->exact[packet][1][lane],
                      t->exact[packet][2][lane]);
}

AFSM_INLINE bool is_run(const hard_tile *t, uint32_t packet)
{
    return t->runs >> packet & 1;
}

AFSM_INLINE dvec3 sample_position(pass_sample sample)
{
    return sample.pass->sample[sample.place];
}

AFSM_INLINE bool has_one_sample(const hard_worker *w)
{
    return w->batch->pass->total == 1;
}

/* The mask for the vector that holds a packet's lanes from `at` on. */
AFSM_INLINE simd_mask vector_lanes(uint32_t lanes, uint32_t at)
{
    return simd_mask_from_bits(lanes >> at & low_bits(SIMD_WIDTH));
}

AFSM_INLINE sample_horizon horizon_of(const hard_worker *w, pass_sample sample)
{
    return sample_horizon_make(w->batch->tree.space, w->batch->point_reach, sample_position(sample),
                               sample.pass->pose.w);
}

/* Returns those of `lanes` that have the sample above their horizon. `normal` has four rows, as in
 * a hard_tile. Each height has |computed - exact| <= h->error, and the predicate decides within
 * that. */
AFSM_INLINE uint32_t lanes_above(const hard_worker *w, pass_sample sample, const sample_horizon *h,
                                 const float *normal, const uint32_t *slots, uint32_t lanes)
{
    uint32_t above = 0;
    uint32_t unsure = 0;
    AFSM_UNROLL
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
        simd height = sample_height(h, simd3_load(normal + at, PACKET_POINTS),
                                    simd_load(normal + (size_t)3 * PACKET_POINTS + at));
        above |= simd_bits(simd_less(simd_set(h->error), height)) << at;
        unsure |= simd_bits(simd_not(simd_less(simd_set(h->error), simd_abs(height)))) << at;
    }
    unsure &= lanes;
    return (above & lanes) | (unsure ? settle_horizon(w, sample, slots, unsure) : 0);
}

#endif
