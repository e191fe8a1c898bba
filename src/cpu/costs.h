/* The CPU's cost model, and the thresholds that choose between strategies and between their inner
 * loops. None of them changes a bit.
 *
 * Three other kinds of number affect the time, and are not here. Capacities, which size arrays, are
 * in cpu.h and in each folder's headers. The sizes of threads' jobs, prefetch distances, and the
 * bin counts and step limits of sorts and splits stand beside the loops that use them. Thresholds
 * that the CUDA back end shares are in src/geometry, most of them in light/estimates.h.
 *
 * A COST is in instructions, with 16 lanes. To measure one again, run afsm-bench under
 * `perf record -e instructions` on one thread, and divide the instructions of the function that is
 * named by how often the unit occurred. For any other number, halve it and double it, and compare
 * scripts/figures for the cases that are named. Keep a change only if no other case loses. */
#ifndef AFSM_CPU_COSTS_H
#define AFSM_CPU_COSTS_H

/* The plane table's resolution, in cells; tuned on sponza, conference and ambient occlusion. A
 * finer table leaves fewer samples to test, and a coarser one fits the cache. */
#define VOLUME_SIDE 16U
#define VOLUME_DISTANCES 32U
#define FLAT_SIDE 48U

/* Regions. */
#define COST_OF_LEAF 500U     /* per leaf in a shaft: regions_cast_chunk, and rasterize_tile */
#define COST_OF_LOOK_UP 140U  /* per caster that reaches a packet: queue_casters, look_up_cells */
#define COST_OF_PAIR 350U     /* per such caster with open samples: start_test, find_penumbra */
#define COST_OF_SAMPLE 30U    /* per open sample of such a caster: block_by_sample */
#define COST_OF_CROSSINGS 70U /* per sample that needs the range or a texture: test_crossings */

/* A caster is tested against a packet either a sample at a time (block_by_sample) or a point at a
 * time (block_by_point). These are the cost per sample of the first; and of the second the fixed
 * cost, the cost per point, and the cost per point and group of samples. */
#define COST_BY_SAMPLE 22U
#define COST_TO_START_BY_POINT 100U
#define COST_BY_POINT 50U
#define COST_BY_POINT_AND_GROUP 12U

/* Up to this many candidate samples are tested without first finding the points in the caster's
 * penumbra. Tuned on sponza and conference. */
#define FEW_SAMPLES 16U
/* Where a caster's strips hold fewer samples than this, the plane table has little to add, and is
 * not consulted. Tuned on the same cases. */
#define FEW_IN_STRIPS 16
/* The casters in a tile's first chunk. Each later chunk has twice as many, up to CHUNK_CASTERS.
 * Tuned on conference and staircase. */
#define FIRST_CHUNK 64U
/* COST_OF_SAMPLE is charged for at most this many samples per group of the mask, since
 * block_by_point takes over where there are many. */
#define CHARGED_SAMPLES_PER_GROUP 2
/* Compacting a tile's regions is credited with the tests that it saves in up to this many of the
 * tile's packets. */
#define MOST_SPARED_PACKETS 4

/* Silhouettes. */
#define COST_OF_PACKET 3000U      /* per packet: start_silhouettes */
#define COST_OF_LEAF_IN_VIEW 60U  /* per leaf in a packet's view: mark_node */
#define COST_OF_SIDES 250U        /* per leaf that its normal cone cannot classify: classify_leaf */
#define COST_OF_EDGES 300U        /* per leaf that may have silhouettes: list_edges */
#define COST_OF_SORT 1000U        /* per packet with a silhouette: sort_samples */
#define COST_OF_SORTED_SAMPLE 25U /* per open sample of such a packet: sort_samples */
#define COST_OF_SLOPES 2U         /* per point and open sample: start_counts */
#define COST_OF_WEDGES 150U       /* per point and vector of edges: count_for_point */
#define COST_OF_WEDGE 15U         /* per point and edge: count_for_point */
#define COST_OF_WEDGE_VECTOR 22U  /* per wedge and vector of samples: add_wedges */
#define COST_OF_EDGE 40U          /* per point and edge: a summary of the last four */

/* Silhouettes are not tried with fewer leaves on the receivers' side, or with fewer samples. These
 * and the thresholds below are tuned on igea, dragon and plant. */
#define LEAST_SILHOUETTE_LEAVES 128
#define LEAST_SILHOUETTE_SAMPLES 32
/* Tracing a ray on the receivers' side costs about as much as counting this many edges. */
#define EDGES_PER_RAY 8
/* The most that silhouettes may spend per leaf in view, in instructions, is this times the square
 * root of the number of samples. A leaf that costs more has long edges, which regions do better. */
#define MOST_PER_LEAF_IN_VIEW 50
/* With fewer open rays per leaf, the points are too far apart to share the edges that are found. */
#define LEAST_RAYS_PER_LEAF 50
/* A light's radius over its distance. Under a wider light, silhouettes' wedges hold too many
 * samples. Under one twice as wide, beams' projections are too skewed. */
#define WIDEST_LIGHT 0.3F
/* Silhouettes that ran over their budget are tried again once it has grown by this factor. */
#define BUDGET_TO_RETRY 4
/* An attempt at silhouettes may exceed its share of the budget by that share again for each this
 * many packets that it has finished. */
#define LEEWAY_PACKETS 8

/* Fans. */
#define COST_OF_FAN 1500U     /* per point: fans_cast, make_rays and prepare_bins */
#define COST_OF_FAN_RAY 80U   /* per ray and leaf whose box it meets: cast_bundle */
#define COST_OF_FAN_LEAF 300U /* per point and leaf that some ray meets: open_boxes, queue_leaf */

/* Factors on the fans' costs; tuned on sponza with --bush, and on woods and plant with --copies. A
 * cut-out has no umbra that ends a fan early, and each of its crossings reads a texel. The box of a
 * shared mesh's leaf is the box around a rotated box, so it overstates the rays that meet the leaf.
 * Regions also have to transform every such leaf in a shaft, and fans only those that open rays
 * reach. */
#define FAN_FACTOR_FOR_CUTOUTS 2.5F
#define FAN_FACTOR_FOR_PLACED 0.2F

/* A leaf or a node that at most this many of a fan's rays may meet is finished ray by ray, as a
 * bundle. Tuned on skies and suns. */
#define FEW_LEAF_RAYS 24U
#define FEW_NODE_RAYS 32U
/* The ray bins of one point serve its neighbours until their rays are shifted by this many bins.
 * Tuned on the 128x128 views. */
#define MOST_PARALLAX 6.0F
/* A subtree is replaced by its children if it is more than ROOT_SIZE times as large as the tile, as
 * long as that leaves a tile, or a packet, with no more than these numbers of roots. Tuned on
 * dragon and ambient occlusion. */
#define ROOT_SIZE 1.0F
#define MOST_TILE_ROOTS 32U
#define MOST_PACKET_ROOTS 16U
/* On the way down the tree of tiles, the roots are narrowed whenever the number of points has
 * shrunk by this factor. */
#define SHRINKAGE_TO_NARROW 4
/* The fans' cache of blockers; tuned on skies indoors. A triangle enters it by blocking
 * LEAST_BLOCKED rays of one fan. Its score is a running mean of the rays that it blocks, in which
 * the latest fan has the weight BLOCKER_MEMORY. It leaves when its score falls below
 * LEAST_SCORE. */
#define LEAST_BLOCKED 8U
#define BLOCKER_MEMORY 0.25F
#define LEAST_SCORE 1.0F

/* Beams. */
#define COST_OF_BEAM 10U            /* per open ray, to list it in its beam: beams_cast */
#define COST_OF_PROJECTION 60U      /* per ray and leaf whose box it meets: cast_projections */
#define COST_OF_BEAM_LEAF 100U      /* per leaf in the shaft */
#define COST_OF_BEAM_LEAF_SAMPLE 2U /* per such leaf and sample, to find the beams that meet it */

/* Beams leave a leaf to the regions if the beams that meet it exceed both this number and this
 * share of all samples, and each of them brings more than this many rays. Tuned on staircase and
 * chandelier. */
#define MOST_PROJECTION_SAMPLES 64
#define MOST_TRACED_SHARE 0.6F
#define LEAST_RAYS_PER_SAMPLE 12.0F
/* Beams are not used unless the light's side has more than this many leaves for each with cut-outs.
 */
#define LEAST_LEAVES_PER_CUTOUT 2
/* The regions cast such leaves once they have collected this many casters. */
#define DEFERRED_CASTERS 64U
/* With more beams than this, a node's only child in the shaft is entered without a box test. */
#define FEW_TO_TEST_ONLY_CHILD 8

/* Lists and tiles; tuned on every case, and most of all on hard shadows. */
/* A tile is split in depth if its depth times this exceeds its width. It is below 1 because points
 * along one ray from the light share most of their casters. */
#define DEPTH_WEIGHT 0.7F
/* A range of up to about TILE_POINTS over this is one root tile, however deep it is. */
#define SMALL_ROOT_DIVISOR 8
/* A face's texel grid is refined until it has at most this many points per texel on average, or
 * reaches the limit in lists.c. */
#define POINTS_PER_TEXEL 256U
/* Beyond one root tile, a task grows by a thread's share of the points over this. */
#define TASKS_PER_THREAD 32U
/* Up to this many points are split by rank instead of in the middle, so that packets come out
 * full. */
#define RANKED_POINTS 64U

/* Hard shadows; tuned with --samples 1 to 32, and on skies and suns. A light with up to this many
 * samples is cast a sample at a time, and so is one whose samples are this many radians apart. */
#define FEW_HARD_SAMPLES 16U
#define LEAST_HARD_SPACING 0.04
/* Fans beat hard shadows once the number of samples exceeds this times the square root of the
 * number of points. The true crossover is within a factor of 2 of that for skies over 2,000 to
 * 1,000,000 points. */
#define FAN_SAMPLES_PER_ROOT_POINT 0.6
/* With more samples than this, sorting the points pays whatever their order. */
#define MOST_UNSORTED_SAMPLES 4U
/* Points count as ordered if most steps from one to the next are at most this many times their mean
 * spacing. */
#define LONGEST_ORDERED_STEP 16
/* Sixteen consecutive points stay together as a packet only if at least this many of them need
 * tests, and their radius is at most about this share of the extent of all points. */
#define LEAST_RUN_POINTS 8U
#define LARGEST_RUN 0.02F
/* For a leaf that reaches up to this many packets, the points in its footprint are listed. Up to
 * this many of those are tested one by one. */
#define FEW_LEAF_PACKETS 16
#define FEW_LEAF_POINTS 64U
/* The same limits for a node of leaves, whose points are listed once and dealt out to its
 * leaves. */
#define FEW_NODE_PACKETS 32
#define FEW_NODE_POINTS 128U

/* The BVH; tuned with --dynamic. Ranges of up to this many primitives are split by the surface area
 * heuristic (SAH), and longer ones by their Morton codes. */
#define MOST_SAH_PRIMITIVES 8192U
/* The SAH is evaluated on a sample of about this many primitives of a range. */
#define SAH_SAMPLE_PRIMITIVES 128U
/* A BVH over moving casters is refitted until the sum of its leaves' sizes has grown by this
 * factor. Then it is rebuilt. */
#define RESORT_SPREAD 1.5

#endif
