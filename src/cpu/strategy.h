/* Chooses the strategy with which a root tile continues. The choice changes no bit, only the time.
 * The cost of regions grows with the casters, that of silhouettes with the silhouette edges, that
 * of beams with the samples, and that of fans with the points.
 *
 *   1. Every tile starts with a chunk of regions, since the largest casters come first.
 *   2. If casters remain, survey_walk places the cut, a plane that separates the casters near the
 *      receivers from those near the light, and counts the BVH leaves on each side.
 *   3. After each chunk, estimate_costs predicts what each strategy would cost on those leaves.
 *   4. Silhouettes may then try the receivers' side, within a budget.
 *   5. Once regions are no longer the cheapest, beams may take the light's side, and fans take all
 *      that remains.
 *
 * These functions only estimate and decide. task.c carries out their decisions, and costs.h has
 * their constants. */
#ifndef AFSM_CPU_STRATEGY_H
#define AFSM_CPU_STRATEGY_H

#include "cpu/regions/regions.h"

/* Estimates of the BVH leaves that a tile has yet to cast, on one side of the cut. */
typedef struct leaves_left {
    float count;
    float cover;     /* the expected number of them whose box one ray meets */
    float fan_cover; /* the expected number whose box any ray of one point meets */
    float cutouts;   /* how many have cut-outs, which beams and silhouettes leave to others */
    float placed;    /* how many belong to shared meshes */
} leaves_left;

/* What remains of a tile's walk over the BVH. All fields are zero until the survey. */
typedef struct outlook {
    bool is_surveyed;
    /* Whether the whole light is on its own side of the cut, and every crossing on the receivers'
     * side is in range and can be counted. */
    bool suits_silhouettes;
    depth_cut cut;
    /* By side; a leaf that straddles the plane counts as the light's. */
    leaves_left sides[2];
    float failed_budget; /* the budget of the last attempt at silhouettes, or 0 */
} outlook;

/* The predicted costs of finishing a tile, in instructions. The arrays are indexed by the side of
 * the cut. */
typedef struct estimate {
    float by_regions[2], by_fans[2];
    float by_beams;        /* for the light's side; infinite if the tile does not suit them */
    float saving_per_leaf; /* what fans would save on a leaf like the last chunk's */
    float open_rays, live_points;
    float light_width; /* the light's radius over its distance from the tile */
} estimate;

/* How far an attempt at silhouettes has come. It has finished `done` of `packets` packets, which
 * took `cost` instructions and had `leaves_in_view` leaves between them. */
typedef struct silhouette_progress {
    uint32_t done, packets, samples;
    uint64_t cost;
    float leaves_in_view;
} silhouette_progress;

#define survey_walk SIMD_NAME(survey_walk)
#define survey_for_forcing SIMD_NAME(survey_for_forcing)
#define subtract_chunk SIMD_NAME(subtract_chunk)
#define estimate_costs SIMD_NAME(estimate_costs)
#define silhouette_budget SIMD_NAME(silhouette_budget)
#define prefers_silhouettes SIMD_NAME(prefers_silhouettes)
#define most_edges_for SIMD_NAME(most_edges_for)
#define cost_of_uncounted SIMD_NAME(cost_of_uncounted)
#define is_over_budget SIMD_NAME(is_over_budget)
#define prefers_regions SIMD_NAME(prefers_regions)

/* Places the cut, and counts the leaves that the walk has yet to reach. */
outlook survey_walk(worker *w, const bvh_walk *walk);
/* For tests that force a strategy: only places the cut. For silhouettes it goes as near to the
 * light as it can. */
outlook survey_for_forcing(worker *w, strategy forced);
/* Removes a chunk's leaves from the outlook, by scaling all of its counts down alike. */
void subtract_chunk(outlook *ahead, const chunk *last);

/* Predicts the costs. Those of regions are extrapolated from the last chunk, whose casters are at
 * least as large as those to come. */
estimate estimate_costs(worker *w, const outlook *ahead, const chunk *last);
/* What the receivers' side would cost without silhouettes, and so the most that they may spend. */
float silhouette_budget(const estimate *costs);
/* The number of edges in view above which silhouettes would cost more than a packet's rays. */
uint32_t most_edges_for(const worker *w, const packet *pk);
/* What it will cost to trace the points of a packet that silhouettes did not answer. */
uint64_t cost_of_uncounted(const packet *pk, uint32_t most_edges);

bool prefers_silhouettes(const outlook *ahead, const estimate *costs);
/* Whether an attempt at silhouettes should be given up. */
bool is_over_budget(const silhouette_progress *so_far, float budget);
bool prefers_regions(const outlook *ahead, const estimate *costs);

#endif
