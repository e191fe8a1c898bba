/* The CPU's cost model: every number that chooses how work is done. None of them changes a bit.
 *
 * A COST is in instructions, with 16 lanes. To measure one again, run afsm-bench under
 * `perf record -e instructions` on one thread, and divide the instructions of the function that is
 * named by how often the unit occurred. For any other number, halve it and double it, and compare
 * scripts/figures for the cases that are named. Keep a change only if no other case loses. */
#ifndef AFSM_CPU_COSTS_H
#define AFSM_CPU_COSTS_H

/* The plane table's resolution; sponza, conference and ambient occlusion. A finer table leaves
 * fewer samples to test, and a coarser one fits the cache. */
#define VOLUME_SIDE 16U
#define VOLUME_DISTANCES 32U
#define FLAT_SIDE 48U

/* Regions. */
#define COST_OF_LEAF 500U     /* per leaf in a shaft: regions_cast_chunk, and rasterize_tile */
#define COST_OF_LOOK_UP 140U  /* per caster that reaches a packet: queue_casters, look_up_cells */
#define COST_OF_PAIR 350U     /* per such caster with open samples: start_test, find_penumbra */
#define COST_OF_SAMPLE 30U    /* per open sample of that: block_by_sample */
#define COST_OF_CROSSINGS 70U /* per sample that needs the range or a texture: test_crossings */

/* One caster against one packet can go by sample or by point: block_by_sample, block_by_point. */
#define COST_BY_SAMPLE 22U
#define COST_TO_START_BY_POINT 100U
#define COST_BY_POINT 50U
#define COST_BY_POINT_AND_GROUP 12U

/* In samples; sponza and conference. Up to this many are tested without first finding the points in
 * the penumbra. */
#define FEW_SAMPLES 16U
/* Likewise. Where the strips hold no more, the plane table has little to add. */
#define FEW_IN_STRIPS 16
/* In casters; conference and staircase. A tile's first chunk has this many, and each next one twice
 * as many. */
#define FIRST_CHUNK 64U

/* Silhouettes. */
#define COST_OF_PACKET 3000U      /* per packet: start_silhouettes */
#define COST_OF_LEAF_IN_VIEW 60U  /* per leaf that it has in view: mark_node */
#define COST_OF_SIDES 250U        /* per leaf that the cones leave open: classify_leaf */
#define COST_OF_EDGES 300U        /* per leaf that may have silhouettes: list_edges */
#define COST_OF_SORT 1000U        /* per packet with a silhouette, and ... */
#define COST_OF_SORTED_SAMPLE 25U /* ... per open sample of it: sort_samples */
#define COST_OF_SLOPES 2U         /* per point and open sample: start_counts */
#define COST_OF_WEDGES 150U       /* per point and vector of edges, and ... */
#define COST_OF_WEDGE 15U         /* ... per edge in it: count_for_point */
#define COST_OF_WEDGE_VECTOR 22U  /* per wedge and vector of samples: add_wedges */
#define COST_OF_EDGE 40U          /* per point and edge, of the last four together */

/* These are for igea, dragon and plant. Silhouettes are not tried on fewer leaves, nor for fewer
 * samples. */
#define LEAST_SILHOUETTE_LEAVES 128
#define LEAST_SILHOUETTE_SAMPLES 32
/* A ray on the receivers' side costs about as much as this many of its packet's edges. */
#define EDGES_PER_RAY 8
/* In instructions, times the root of the number of samples. Where a leaf in view costs more, its
 * edges are long, and regions do better. */
#define MOST_PER_LEAF_IN_VIEW 50
/* With fewer, the points are too far apart to share what is found. */
#define LEAST_RAYS_PER_LEAF 50
/* A light's radius over its distance. Under a wider one wedges are too long, and under one twice as
 * wide projections are too skewed. */
#define WIDEST_LIGHT 0.3F
/* Silhouettes that ran over their budget are tried again with this many times as much. */
#define BUDGET_TO_RETRY 4

/* Fans. */
#define COST_OF_FAN 1500U     /* per point: fans_cast, make_rays and prepare_bins */
#define COST_OF_FAN_RAY 80U   /* per ray and leaf whose box it meets: cast_bundle */
#define COST_OF_FAN_LEAF 300U /* per point and leaf that some ray meets: open_boxes, queue_leaf */

/* Factors on those costs; sponza with --bush, woods and plant with --copies. A cut-out has no umbra
 * that ends a fan early, and each of its crossings reads a texel. A placed leaf's box is the box of
 * a rotated box, so it overstates the rays that meet the leaf, and regions have to place every leaf
 * in a shaft where fans place only those that open rays reach. */
#define FAN_FACTOR_FOR_CUTOUTS 2.5F
#define FAN_FACTOR_FOR_PLACED 0.2F

/* In rays; skies and suns. A leaf or a node that no more of a fan's rays meet is finished ray by
 * ray, as a bundle. */
#define FEW_LEAF_RAYS 24U
#define FEW_NODE_RAYS 32U
/* The bins of one point serve its neighbours until their rays are shifted by this many bins; the
 * 128x128 views. */
#define MOST_PARALLAX 6.0F
/* A tile opens the subtrees that are larger than this many times its own width, until it has up to
 * this many roots, or a packet this many; dragon and ambient occlusion. */
#define ROOT_SIZE 1.0F
#define MOST_TILE_ROOTS 32U
#define MOST_PACKET_ROOTS 16U
/* The cache of blockers; skies indoors. A triangle enters it by blocking this many rays of one fan.
 * Its score is a running mean of the rays that it blocks, in which the latest fan has this weight.
 * It leaves when its score falls below this. */
#define LEAST_BLOCKED 8U
#define BLOCKER_MEMORY 0.25F
#define LEAST_SCORE 1.0F

/* Beams. */
#define COST_OF_BEAM 10U       /* per open ray, to list it in its beam: beams_cast */
#define COST_OF_PROJECTION 60U /* per ray and leaf whose box it meets: cast_projections */
#define COST_OF_BEAM_LEAF 100U /* per leaf in the shaft, and ... */
#define COST_OF_BEAM_LEAF_SAMPLE \
    2U /* ... per sample of the light, to find the beams that meet it */

/* These are for staircase and chandelier. Beams leave a leaf to the regions if more of them meet it
 * than both this number and this share of all, and if each of those brings more rays than this. */
#define MOST_PROJECTION_SAMPLES 64
#define MOST_TRACED_SHARE 0.6F
#define LEAST_RAYS_PER_SAMPLE 12.0F
/* The regions cast such leaves once they have collected this many casters. */
#define DEFERRED_CASTERS 64U
/* With more samples than this, a node's only child in the shaft is entered untested. */
#define FEW_TO_TEST_ONLY_CHILD 8

/* Lists and tiles; every case, and most of all hard shadows. */
/* How much a tile's depth counts against its width. Points along one ray share most casters. */
#define DEPTH_WEIGHT 0.7F
#define POINTS_PER_TEXEL 256U
#define TASKS_PER_THREAD 32U
/* Up to this many points are split by rank, so that the packets come out full. */
#define RANKED_POINTS 64U

/* Hard shadows; --samples 1 to 32, skies and suns. A light with up to this many samples is cast a
 * sample at a time, and so is one whose samples are this many radians from the next. */
#define FEW_HARD_SAMPLES 16U
#define LEAST_HARD_SPACING 0.04
/* Fans beat hard shadows from this many samples on, times the square root of the number of points.
 * The crossover is within a factor of 2 of that for skies over 2,000 to 1,000,000 points. */
#define FAN_SAMPLES_PER_ROOT_POINT 0.6
/* With more samples, sorting pays whatever the points' order. */
#define MOST_UNSORTED_SAMPLES 4U
/* Points are in order if most steps between them are at most this many times their spacing. */
#define LONGEST_ORDERED_STEP 16
/* A run makes a packet with this many points, and a radius of up to this share of all points'
 * extent. */
#define LEAST_RUN_POINTS 8U
#define LARGEST_RUN 0.02F
/* A leaf that reaches up to this many packets looks for their points in its footprint, and if it
 * finds up to this many, tests them one by one. */
#define FEW_LEAF_PACKETS 16
#define FEW_LEAF_POINTS 64U
/* Likewise for a node of leaves, whose points are then sorted to them in one go. */
#define FEW_NODE_PACKETS 32
#define FEW_NODE_POINTS 128U

/* The BVH; --dynamic. Ranges of up to this many casters are rearranged by the surface area
 * heuristic. */
#define REARRANGED_PRIMITIVES 8192U
/* It looks at about this many of a range. */
#define JUDGED_PRIMITIVES 128U
/* Moved casters keep their order until their leaves have grown this much looser. */
#define RESORT_SPREAD 1.5

#endif
