/* Rays that start at one point, and their way down a tree of boxes. */
#ifndef AFSM_GEOMETRY_FOREST_WALK_H
#define AFSM_GEOMETRY_FOREST_WALK_H

#include "geometry/forest/forest.h"

/* A CUDA thread has one ray. */
#define RAY_LANES (SIMD_WIDTH > 1 ? GROUP_SAMPLES : 1)
/* Up to this many rays, each meets all of a node's children at once. More meet one child at once.
 */
#define LONE_RAYS 3
/* No triangle is farther from any point, even a lifted one. */
#define LONGEST_CROSSING (8 * AFSM_MAX_COORDINATE)

/* A ray's way has a max norm of 1, and one rounding in each part. So has its length, which is
 * measured in that norm. */
typedef struct ray_lanes {
    alignas(4 * RAY_LANES) float way[3][RAY_LANES];
    float inverse[3][RAY_LANES];
    float length[RAY_LANES];
} ray_lanes;

typedef struct ray_origin {
    dvec3 position;
    const light_pose *light;
    double roundoff;
    double max_distance; /* the query's */
    double length_unit;  /* takes the longest ray's length to below 1 */
    double clearance;    /* no ray is shorter */
    double sample_error; /* for a caster of no size */
} ray_origin;

AFSM_INLINE ray_origin ray_origin_make(dvec3 p, const light_pose *light, double roundoff,
                                       double max_distance)
{
    dvec3 nearest = dvec3_max(light->box.low, dvec3_min(p, light->box.high));
    ray_origin from = {p, light, roundoff, max_distance, 1, INFINITY, 0};
    if (light->w > 0) {
        from.length_unit = unit_scale(farthest_from(p, light->box));
        from.clearance = dvec3_max_norm(dvec3_sub(nearest, p));
        from.sample_error = sample_rounding(light, light->box, roundoff);
    }
    if (max_distance > 0) {
        from.length_unit =
            max_d(light->w * from.length_unit, unit_scale(min_d(max_distance, LONGEST_CROSSING)));
        /* The max norm is above half of a length. */
        from.clearance = min_d(from.clearance, 0.5 * max_distance);
    }
    return from;
}

/* A part that is next to zero moves the ray by less than any box's margin. */
AFSM_INLINE float way_inverse(float part)
{
    return 1 / (fabsf(part) < TINY_DIVISOR ? TINY_DIVISOR : part);
}

AFSM_INLINE void ray_lanes_set(ray_lanes *rays, uint32_t lane, dvec3 p, double w,
                               double length_unit, dvec3 sample)
{
    dvec3 way = dvec3_add_scaled(sample, p, -w);
    double length = max_d(dvec3_max_norm(way), DBL_MIN);
    fvec3 rounded = fvec3_round(dvec3_scale(way, 1 / length));
    rays->way[0][lane] = rounded.x;
    rays->way[1][lane] = rounded.y;
    rays->way[2][lane] = rounded.z;
    rays->inverse[0][lane] = way_inverse(rounded.x);
    rays->inverse[1][lane] = way_inverse(rounded.y);
    rays->inverse[2][lane] = way_inverse(rounded.z);
    rays->length[lane] = (float)min_d(w * length * length_unit + (1 - w), 1);
}

/* Ends a ray at the max_distance, if there is one. */
AFSM_INLINE void ray_lanes_limit(ray_lanes *rays, uint32_t lane, const ray_origin *from,
                                 dvec3 sample)
{
    if (from->max_distance == 0)
        return;
    dvec3 direction = dvec3_normalize(dvec3_add_scaled(sample, from->position, -from->light->w));
    double length =
        min_d(from->max_distance, LONGEST_CROSSING) * dvec3_max_norm(direction) * from->length_unit;
    rays->length[lane] = (float)min_d(rays->length[lane], length);
}

/* From a tree's floats to the rays' own: measured from their origin, and scaled to within 1. */
typedef struct tree_frame {
    float rows[3][3], move[3];
    float row_norm; /* the largest sum norm of a row */
    float move_norm;
    float error;        /* what the doubles behind all this may be off by */
    float length_scale; /* for the rays' lengths */
    double scale;
} tree_frame;

/* `magnitude` bounds the terms of the transform. */
AFSM_INLINE tree_frame tree_frame_make(const box_tree *tree, const double *transform,
                                       double magnitude, const ray_origin *from)
{
    dvec3 move = dvec3_sub(dvec3_transform(transform, tree->origin), from->position);
    double row_norm =
        dvec3_max_norm(dvec3_transform_size(transform, dvec3_make(1, 1, 1))) * tree->unit;
    /* A caster's corner has 4 roundings behind it, the move 5, and a tree's own offsets 1. */
    double error = 16 * DOUBLE_ROUNDOFF * (magnitude + dvec3_max_norm(from->position));
    tree_frame f;
    f.scale = unit_scale(row_norm + dvec3_max_norm(move) + error);
    AFSM_UNROLL
    for (size_t i = 0; i < 3; i++) {
        AFSM_UNROLL
        for (size_t k = 0; k < 3; k++)
            f.rows[i][k] = (float)(transform[4 * i + k] * tree->unit * f.scale);
        f.move[i] = (float)(dvec3_part(move, i) * f.scale);
    }
    f.row_norm = (float)(row_norm * f.scale);
    f.move_norm = (float)(dvec3_max_norm(move) * f.scale);
    f.error = (float)(error * f.scale) + TINY_LENGTH;
    f.length_scale = from->light->w > 0 || from->max_distance > 0
                         ? (float)min_d(f.scale / from->length_unit, FAR_AWAY)
                         : FAR_AWAY;
    return f;
}

AFSM_INLINE tree_frame top_frame_make(const forest *trees, const ray_origin *from)
{
    const double identity[12] = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0};
    return tree_frame_make(&trees->top, identity, dvec3_max_norm(aabb64_magnitude(trees->bounds)),
                           from);
}

/* How far a ray reaches in a frame, rounded up. */
#define RAY_REACH(length, frame) \
    (((length)*ROUND_UP(4) + TINY_LENGTH) * (frame)->length_scale + TINY_LENGTH)

/* A node's children in a frame. */
typedef struct placed_boxes {
    alignas(4 * TREE_WIDTH) float low[3][TREE_WIDTH];
    float high[3][TREE_WIDTH];
} placed_boxes;

AFSM_INLINE void place_boxes(const tree_node *__restrict node, const tree_frame *__restrict f,
                             placed_boxes *__restrict boxes)
{
    float margin = f->error + BOX_MARGIN * f->move_norm;
    AFSM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const float *row = f->rows[axis];
        AFSM_ROLLED
        for (uint32_t i = 0; i < TREE_WIDTH; i++) {
            float centre = row[0] * node->centre[0][i] + row[1] * node->centre[1][i] +
                           row[2] * node->centre[2][i] + f->move[axis];
            float half = fabsf(row[0]) * node->half[0][i] + fabsf(row[1]) * node->half[1][i] +
                         fabsf(row[2]) * node->half[2][i] + margin;
            boxes->low[axis][i] = centre - half;
            boxes->high[axis][i] = centre + half;
        }
    }
}

/* For each child, adds the ray's bit to `met` if it meets that box. */
AFSM_INLINE void ray_meets_boxes(const ray_lanes *__restrict rays, uint32_t lane,
                                 const tree_frame *f, const placed_boxes *__restrict boxes,
                                 uint32_t *__restrict met)
{
    float reach = RAY_REACH(rays->length[lane], f);
    AFSM_ROLLED
    for (uint32_t i = 0; i < TREE_WIDTH; i++) {
        float enters = 0;
        float leaves = reach;
        AFSM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            float a = boxes->low[axis][i] * rays->inverse[axis][lane];
            float b = boxes->high[axis][i] * rays->inverse[axis][lane];
            enters = max_f(enters, min_f(a, b));
            leaves = min_f(leaves, max_f(a, b));
        }
        met[i] |= enters <= leaves ? 1U << lane : 0;
    }
}

AFSM_INLINE uint32_t rays_meet_box(const ray_lanes *rays, uint32_t lanes, const tree_frame *f,
                                   const placed_boxes *boxes, uint32_t child)
{
    uint32_t missed = 0;
    for (uint32_t at = 0; at < RAY_LANES; at += SIMD_WIDTH) {
        simd enters = simd_set(0);
        simd leaves = RAY_REACH(simd_load(rays->length + at), f);
        AFSM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            simd a = simd_load(rays->inverse[axis] + at) * boxes->low[axis][child];
            simd b = simd_load(rays->inverse[axis] + at) * boxes->high[axis][child];
            enters = simd_max(enters, simd_min(a, b));
            leaves = simd_min(leaves, simd_max(a, b));
        }
        missed |= simd_bits(simd_less(leaves, enters)) << at;
    }
    return lanes & ~missed;
}

/* The links that are still to visit, each with the lanes that met its box. */
#define WALK_CAPACITY (TREE_LEVELS * (TREE_WIDTH - 1) + 2)
typedef struct box_walk {
    uint32_t count;
    uint32_t links[WALK_CAPACITY];
    uint32_t lanes[WALK_CAPACITY];
} box_walk;

AFSM_INLINE void walk_push(box_walk *walk, uint32_t link, uint32_t lanes)
{
    AFSM_ASSERT(walk->count < WALK_CAPACITY);
    walk->links[walk->count] = link;
    walk->lanes[walk->count] = lanes;
    walk->count += lanes != 0;
}

AFSM_INLINE void walk_start(box_walk *walk, uint32_t link, uint32_t lanes)
{
    walk->count = 0;
    walk_push(walk, link, lanes);
}

/* Goes on to the next leaf that some of the `open` rays meet. Returns those, or 0 at the end. */
AFSM_INLINE uint32_t walk_rays(box_walk *walk, const tree_node *nodes, const tree_frame *f,
                               const ray_lanes *rays, uint32_t open, uint32_t *leaf)
{
    while (walk->count > 0 && open) {
        uint32_t link = walk->links[--walk->count];
        uint32_t lanes = walk->lanes[walk->count] & open;
        if (!lanes)
            continue;
        *leaf = link & ~LEAF_LINK;
        if (link & LEAF_LINK)
            return lanes;
        const tree_node *node = &nodes[link];
        placed_boxes boxes;
        place_boxes(node, f, &boxes);
        uint32_t met[TREE_WIDTH] = {0};
        if (count_bits(lanes) <= LONE_RAYS) {
            for (; lanes; lanes &= lanes - 1)
                ray_meets_boxes(rays, lowest_bit(lanes), f, &boxes, met);
        } else {
            for (uint32_t i = 0; i < TREE_WIDTH; i++)
                met[i] = rays_meet_box(rays, lanes, f, &boxes, i);
        }
        for (uint32_t i = 0; i < TREE_WIDTH; i++)
            walk_push(walk, node->links[i], node->half[0][i] < 0 ? 0 : met[i]);
    }
    return 0;
}

#endif
