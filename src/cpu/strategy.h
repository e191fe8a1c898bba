/* Chooses how a root tile goes on after each chunk of regions. Regions cost by the caster,
 * silhouettes by the edge, beams by the sample, and fans by the point. These functions survey,
 * estimate and decide; task.c carries out what they say, and costs.h has their numbers. */
#ifndef AFSM_CPU_STRATEGY_H
#define AFSM_CPU_STRATEGY_H

#include "cpu/regions/regions.h"

typedef struct leaves_left {
    float count;
    float cover;     /* how many of them a ray would meet */
    float fan_cover; /* and how many a point's fan would */
    float cutouts;   /* how many have cut-outs, which beams and silhouettes leave to the others */
    float placed;    /* how many belong to shared meshes */
} leaves_left;

/* What lies ahead of a tile's walk. All zero until it is surveyed. */
typedef struct outlook {
    bool is_surveyed;
    bool suits_silhouettes; /* all of the light is before the cut, and all behind it is in range */
    depth_cut cut;
    leaves_left sides[2];
    float failed_budget; /* of the last try at silhouettes */
} outlook;

/* Costs are in instructions, and by cut_side. */
typedef struct estimate {
    float by_regions[2], by_fans[2];
    float by_beams;        /* for the light's side; infinite if the tile does not suit them */
    float saving_per_leaf; /* from giving leaves like the last chunk's to the fans */
    float open_rays, live_points;
    float light_width; /* its radius over its distance */
} estimate;

/* Of a try at silhouettes, so far. */
typedef struct silhouette_progress {
    uint32_t done, packets, samples;
    uint64_t cost;
    float leaves_in_view;
} silhouette_progress;

#define survey_walk SIMD_NAME(survey_walk)
#define survey_for_forcing SIMD_NAME(survey_for_forcing)
#define pass_chunk SIMD_NAME(pass_chunk)
#define estimate_costs SIMD_NAME(estimate_costs)
#define silhouette_budget SIMD_NAME(silhouette_budget)
#define prefers_silhouettes SIMD_NAME(prefers_silhouettes)
#define most_edges_for SIMD_NAME(most_edges_for)
#define cost_of_uncounted SIMD_NAME(cost_of_uncounted)
#define is_over_budget SIMD_NAME(is_over_budget)
#define prefers_regions SIMD_NAME(prefers_regions)

outlook survey_walk(worker *w, const bvh_walk *walk);
/* Only places the cut: for silhouettes, as near the light as it can be. */
outlook survey_for_forcing(worker *w, strategy forced);
/* Takes a chunk off what lies ahead. */
void pass_chunk(outlook *ahead, const chunk *last);

/* The chunk tells what a leaf costs by regions: those still to come are no larger. */
estimate estimate_costs(worker *w, const outlook *ahead, const chunk *last);
float silhouette_budget(const estimate *costs);
/* With more edges in view, a packet's silhouettes would cost more than its rays. */
uint32_t most_edges_for(const worker *w, const packet *pk);
uint64_t cost_of_uncounted(const packet *pk, uint32_t most_edges);

bool prefers_silhouettes(const outlook *ahead, const estimate *costs);
bool is_over_budget(const silhouette_progress *so_far, float budget);
bool prefers_regions(const outlook *ahead, const estimate *costs);

#endif
