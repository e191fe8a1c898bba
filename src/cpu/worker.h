/* A task's points, in tiles and packets, and which samples each still sees: what the strategies
 * work on. Every file that includes this is compiled once per instruction set, and SIMD_NAME keeps
 * their symbols apart. */
#ifndef AFSM_CPU_WORKER_H
#define AFSM_CPU_WORKER_H

#include "base/rows.h"
#include "cpu/sums/sums.h"
#include "geometry/light/shaft.h"
#include "geometry/regions/pair.h"

#define SAMPLE_PITCH (PASS_SAMPLES + PADDING)

/* Past this depth tiles are split by count, which ends the tree within 8 more levels. */
#define TILE_FREE_DEPTH 18U
#define TILE_MAX_DEPTH (TILE_FREE_DEPTH + 8)
#define POINT_PITCH (TASK_POINTS + 3 * PADDING)

/* Rows of u, v, z, and each point's number in the task. */
typedef struct projected_points {
    float row[4][POINT_PITCH];
} projected_points;

/* The points of a tile of at most 16, a lane each. Made when the first caster arrives. */
typedef struct packet {
    _Alignas(64) double exact[3][PACKET_POINTS];
    receiver receivers[PACKET_VECTORS];
    uint16_t open[PASS_GROUPS]; /* at least the samples that some live lane still sees */
    uint16_t *seen_by;          /* per sample, the lanes that see it if they are live */
    uint32_t live;              /* the lanes that are not known to be dark */
    uint32_t uncounted;         /* the lanes that silhouettes could not answer for */
    uint32_t casters_tested;
    bool has_changed;
} packet;

typedef struct tile {
    aabb bounds;    /* of the points that are not dark yet */
    uint32_t first; /* in the worker's projected points */
    uint32_t count;
    uint32_t live; /* points that are not dark yet */
    uint32_t depth;
    uint32_t child; /* the first of two, or 0 while it is not split */
    packet *packet; /* a tile with neither child nor packet is fully lit */
    bool has_shaft;
    shaft shaft;
} tile;

typedef struct worker {
    const cpu_batch *batch;
    const bvh_reader *tree;
    const light_view *view;
    const uint32_t *entries;
    cpu_tally *tally;
    aabb64 bounds; /* of the task's points */
    dvec3 anchor;  /* among the root tile's */
    uint32_t point_count, tile_count, packet_count;

    _Alignas(64) double position[3][POINT_PITCH];
    _Alignas(64) projected_points projected[2];
    tile tiles[2 * TILE_POINTS];
    packet packets[TILE_POINTS];
    packet_dimming dimming;
    _Alignas(64) uint16_t seen_by[TILE_POINTS * PASS_SAMPLES];
} worker;

#define load_points SIMD_NAME(load_points)
#define split_into_roots SIMD_NAME(split_into_roots)
#define start_tiles SIMD_NAME(start_tiles)
#define split_tile SIMD_NAME(split_tile)
#define split_all_tiles SIMD_NAME(split_all_tiles)
#define refit_tiles SIMD_NAME(refit_tiles)
#define make_packet SIMD_NAME(make_packet)
#define settle_packets SIMD_NAME(settle_packets)
#define clip_to_horizons SIMD_NAME(clip_to_horizons)
#define cast_outliers SIMD_NAME(cast_outliers)
#define answer_stray SIMD_NAME(answer_stray)
#define resolve_stray SIMD_NAME(resolve_stray)
#define resolve_points SIMD_NAME(resolve_points)

/* project.c */
void load_points(worker *w);

/* tiles.c. Returns how many of the points it put first, or 0 if they make one root tile. */
uint32_t split_into_roots(worker *w, uint32_t first, uint32_t count, uint32_t depth);
void start_tiles(worker *w, uint32_t first, uint32_t count);
void split_tile(worker *w, tile *t);
void split_all_tiles(worker *w);
/* Shrinks the tiles to the points that are not dark yet. */
void refit_tiles(worker *w);

/* packets.c. Settling brings the packets' live lanes and open samples up to date. */
packet *make_packet(worker *w, tile *t);
void settle_packets(worker *w);

/* horizon.c */
void clip_to_horizons(worker *w);

/* outliers.c */
void cast_outliers(worker *w);
void answer_stray(const cpu_batch *batch, uint32_t index);

/* resolve.c. A stray's mask is in the pattern's order. */
void resolve_stray(const cpu_batch *batch, uint32_t index, const uint32_t *mask);
void resolve_points(worker *w);

AFSM_INLINE void lap(worker *w, afsm_stage stage)
{
    tally_lap(w->tally, stage);
}

AFSM_INLINE dvec3 point_position(const worker *w, uint32_t point)
{
    return dvec3_make(w->position[0][point], w->position[1][point], w->position[2][point]);
}

/* The number in the task of one of a tile's points. */
AFSM_INLINE uint32_t tile_point(const worker *w, const tile *t, uint32_t index)
{
    return integer_at(&w->projected[0].row[3][t->first + index]);
}

AFSM_INLINE dvec3 packet_position(const packet *pk, uint32_t lane)
{
    return dvec3_make(pk->exact[0][lane], pk->exact[1][lane], pk->exact[2][lane]);
}

AFSM_INLINE packet *tile_packet(worker *w, tile *t)
{
    return t->packet ? t->packet : make_packet(w, t);
}

AFSM_INLINE const shaft *tile_shaft(const worker *w, tile *t)
{
    if (!t->has_shaft)
        t->shaft = shaft_make(w->view, t->bounds);
    t->has_shaft = true;
    return &t->shaft;
}

#endif
