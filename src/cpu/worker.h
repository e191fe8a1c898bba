/* What the strategies work on in light space: a task's points, and the samples that each still
 * sees.
 *
 * A task's points are divided into root tiles of up to TILE_POINTS, which are answered one after
 * another. A root tile is the root of a k-d tree of tiles, which is built lazily: a tile is split
 * only when a strategy needs its halves. A tile of up to 16 points is never split. Its state is a
 * packet, which has a point in each lane.
 *
 * Every file that includes this header is compiled once for each instruction set, and SIMD_NAME
 * keeps their symbols apart. */
#ifndef AFSM_CPU_WORKER_H
#define AFSM_CPU_WORKER_H

#include "base/rows.h"
#include "cpu/sums/sums.h"
#include "geometry/light/shaft.h"
#include "geometry/regions/pair.h"

#define SAMPLE_PITCH (PASS_SAMPLES + PADDING)

/* From this depth on, tiles are halved by count instead of in space, so the tree ends within 8 more
 * levels however the points lie. */
#define TILE_SPATIAL_SPLIT_DEPTH 18U
#define TILE_MAX_DEPTH (TILE_SPATIAL_SPLIT_DEPTH + 8)
_Static_assert(TILE_POINTS <= PACKET_POINTS << (TILE_MAX_DEPTH - TILE_SPATIAL_SPLIT_DEPTH),
               "halving by count reaches a packet in time");
#define POINT_PITCH (TASK_POINTS + 3 * PADDING)

/* A task's points in light space. Rows 0-2 hold u, v and z. Row 3 holds each point's number in the
 * task, as the bits of an integer. Splits reorder the columns, so each tile is a contiguous
 * range. */
typedef struct projected_points {
    float row[4][POINT_PITCH];
} projected_points;

/* The state of a tile of up to 16 points, with a point in each lane. It is made when the first
 * caster or horizon reaches the tile. Spare lanes repeat the last point, and are never live.
 *
 * Lane i sees sample j if bit i is set in both `live` and seen_by[j]. Strategies only ever clear
 * bits. They may leave `open` and `live` too large, and then set has_changed for settle_packets. */
typedef struct packet {
    _Alignas(64) double exact[3][PACKET_POINTS]; /* the positions, unrounded */
    receiver receivers[PACKET_VECTORS];          /* the same, prepared for pair tests */
    uint16_t open[PASS_GROUPS]; /* a superset of the samples that some live lane sees */
    uint16_t *seen_by;          /* for each sample, in the pattern's order, a bit for each lane */
    uint32_t live;              /* the lanes that are not known to be dark */
    uint32_t uncounted;         /* set by silhouettes_count: the lanes that it did not answer */
    uint32_t casters_tested;    /* for the workload output */
    bool has_changed;
} packet;

/* A node of the k-d tree over a root tile's points. Two children are adjacent in worker.tiles, come
 * after their parent, and divide its points between them. A tile never has both children and a
 * packet. One with neither has met no caster, and is fully lit. refit_tiles updates `bounds` and
 * `live`; until then they may be too large. */
typedef struct tile {
    aabb bounds;    /* of the live points' u, v and z */
    uint32_t first; /* its first column in worker.projected[0] */
    uint32_t count;
    uint32_t live; /* the number of its points that are not known to be dark */
    uint32_t depth;
    uint32_t child; /* the index of the first of two children, or 0 if it is not split */
    packet *packet; /* NULL until tile_packet makes it */
    bool has_shaft; /* whether `shaft` is up to date; see tile_shaft */
    shaft shaft;
} tile;

/* One thread's state for a task. tiles[0] is the current root tile. */
typedef struct worker {
    const cpu_batch *batch;
    const bvh_reader *tree;
    const light_view *view;  /* the task's face of light space */
    const uint32_t *entries; /* the task's list entries */
    cpu_tally *tally;
    aabb64 bounds; /* of the task's points, in the world's coordinates */
    dvec3 anchor;  /* a position among the root tile's points; pair tests measure from it */
    uint32_t point_count, tile_count, packet_count;

    _Alignas(64) double position[3][POINT_PITCH];
    _Alignas(64) projected_points projected[2]; /* the second is scratch for splits */
    tile tiles[2 * TILE_POINTS];
    packet packets[TILE_POINTS];
    packet_dimming dimming;
    /* The storage of every packet.seen_by. */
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

/* tiles.c. Splits some of the task's points in two, and returns the size of the first half. Returns
 * 0 instead if they should be one root tile. */
uint32_t split_into_roots(worker *w, uint32_t first, uint32_t count, uint32_t depth);
/* Makes some of the task's points the root tile, and discards all earlier tiles and packets. */
void start_tiles(worker *w, uint32_t first, uint32_t count);
void split_tile(worker *w, tile *t);
/* Splits until every tile without children fits a packet. */
void split_all_tiles(worker *w);
/* Settles the packets, and shrinks every tile to its live points. */
void refit_tiles(worker *w);

/* packets.c */
packet *make_packet(worker *w, tile *t);
/* Recomputes `live` and `open` from `seen_by`, in each packet that has changed. */
void settle_packets(worker *w);

/* horizon.c. Closes the samples that are not above each point's tangent plane. */
void clip_to_horizons(worker *w);

/* outliers.c. Closes the samples that outliers block for the root tile's points. */
void cast_outliers(worker *w);
/* Answers one stray point against all casters, and writes its outputs. */
void answer_stray(const cpu_batch *batch, uint32_t index);

/* resolve.c. Writes the outputs of a stray, whose mask is in the pattern's order. */
void resolve_stray(const cpu_batch *batch, uint32_t index, const uint32_t *mask);
/* Writes the outputs of the root tile's points. */
void resolve_points(worker *w);

AFSM_INLINE void lap(worker *w, afsm_stage stage)
{
    tally_lap(w->tally, stage);
}

AFSM_INLINE dvec3 point_position(const worker *w, uint32_t point)
{
    return dvec3_make(w->position[0][point], w->position[1][point], w->position[2][point]);
}

/* The number within the task of a tile's point. */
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
