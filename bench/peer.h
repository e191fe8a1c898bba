/* Embree, the ray tracer that afsm is measured against. */
#ifndef AFSM_BENCH_PEER_H
#define AFSM_BENCH_PEER_H

#include "case.h"
#include "embree.h"

/* Making the rays is part of Embree's time, so it gets vector instructions too. */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__) && \
    !defined(__SANITIZE_THREAD__)
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define VECTORISED
#endif

typedef struct peer {
    RTCDevice device;
    RTCScene scene;
    uint32_t threads;
    double build_ms;
    /* For a case that is kept as it stands. */
    piece *pieces;
    void *masks;
    bool has_instances;
} peer;

/* A light's samples: positions, or directions when `weight` is 0. */
typedef struct sample_set {
    const double *xyz;
    uint32_t count;
    double weight;
    double range; /* where rays to unit directions end; 0 for never */
} sample_set;

/* In lengths of the way to a sample. */
static inline double ray_length(sample_set samples)
{
    return samples.weight > 0 ? 1 : samples.range > 0 ? samples.range : INFINITY;
}

typedef struct peer_way {
    bool is_coherent;  /* Embree's mode */
    bool packs_points; /* a packet is 16 neighbouring points of a sample, not 16 samples of a point
                        */
} peer_way;

typedef struct peer_result {
    double ms;
    peer_way way; /* the fastest */
    uint64_t rays;
} peer_result;

#define PEER_PACKET 16

/* What translucent casters have left of each ray of the thread's packet, whose IDs are their lanes.
 */
typedef struct peer_payload {
    float passed[3][PEER_PACKET];
    const void *last_geometry[PEER_PACKET];
} peer_payload;
extern _Thread_local peer_payload peer_rays;

RTCGeometry peer_geometry(const peer *p, const mesh *shape, enum RTCBuildQuality quality);
void peer_attach_world(peer *p, const world *w);

/* Builds a high-quality BVH, held to afsm's instruction set. Free it even after a failure. */
bool peer_make(peer *p, const bench_case *c, afsm_isa isa, uint32_t threads, problem *why);
/* The same scene as a game would keep it: refitted, or rebuilt quickly. build_ms is a frame's. */
void peer_make_dynamic(peer *p, const peer *still, const mesh *soup, bool is_refit);
void peer_free(peer *p);

/* The nearest hit along a ray. False for the sky. The normal faces the ray. */
bool peer_hit(const peer *p, const mesh *soup, dvec3 from, dvec3 way, dvec3 *point, dvec3 *normal);

/* Sets the case's points from its camera. A stride keeps one in so many squares of the picture. */
void peer_find_points(const peer *p, bench_case *c, uint32_t width, uint32_t height,
                      uint32_t stride);

/* Writes masks like afsm's, and colours too unless they are NULL. It reports the fastest of up to
 * `repeats` runs. */
peer_result peer_trace(const peer *p, const bench_case *c, sample_set samples, uint32_t repeats,
                       uint8_t *masks, fvec3 *colors);

#endif
