/* A BVH traversal in doubles, which is conservative at any magnitudes. It serves what the float
 * strategies cannot handle, such as outliers and stray points.
 *
 * A sweep is a box that moves linearly with t, from the bounding box of some points to that of a
 * light. It contains every segment between the two, and for one point and one sample it is just
 * that segment. The traversal is an iterator: call sweep_start, and then sweep_next for each caster
 * whose box the sweep meets. */
#ifndef AFSM_GEOMETRY_BVH_SWEEP_H
#define AFSM_GEOMETRY_BVH_SWEEP_H

#include "geometry/bvh/instances.h"

/* Side i of the moving box is at start[i] + t / inv_rate[i], relative to a BVH's origin. Sides 0 to
 * 2 are its low x, y and z, and sides 3 to 5 are its high ones, negated. It overlaps another box
 * while each side is at most that box's opposite side: the high one for 0 to 2, and the negated low
 * one for 3 to 5. Each such condition bounds t from one end, as in a slab test. */
typedef struct box_sweep {
    double start[6], inv_rate[6];
    double length; /* the largest t; infinite for a light of directions */
} box_sweep;

/* The sweep between two boxes. `light` bounds positions if `w` is 1, and directions if it is 0. */
AFSM_INLINE box_sweep sweep_make(aabb64 points, aabb64 light, double w, dvec3 origin)
{
    /* Errors are proportional to the start's distance from the origin, so start at the nearer
     * end. */
    bool is_reversed = w > 0 && farthest_from(origin, light) < farthest_from(origin, points);
    aabb64 from = is_reversed ? light : points;
    aabb64 to = is_reversed ? points : light;
    aabb64 rates = aabb64_make(dvec3_add_scaled(to.low, from.low, -w),
                               dvec3_add_scaled(dvec3_scale(to.high, -1), from.high, w));
    double unit = unit_scale(dvec3_max_norm(aabb64_magnitude(rates)));
    box_sweep s;
    dvec3_store(s.start, dvec3_sub(from.low, origin));
    dvec3_store(s.start + 3, dvec3_sub(origin, from.high));
    dvec3_store(s.inv_rate, dvec3_scale(rates.low, unit));
    dvec3_store(s.inv_rate + 3, dvec3_scale(rates.high, unit));
    AFSM_UNROLL
    for (int i = 0; i < 6; i++) {
        /* sweep_meets computes t = (side - start) * inv_rate. The rate, its reciprocal, the
         * difference and the product are rounded once each, and the start twice. So that t is exact
         * for a gap side - start with
         *
         *     |computed - exact gap| <= 4 U |side| + 6 U |start|.
         *
         * The other box has been widened by far more than the first term, and moving the start
         * outwards covers the second. A rate of nearly 0 is replaced by a tiny outward one. */
        s.start[i] -= 8 * DOUBLE_ROUNDOFF * fabs(s.start[i]) + DBL_MIN;
        s.inv_rate[i] = 1 / (fabs(s.inv_rate[i]) > 0x1p-300 ? s.inv_rate[i] : -0x1p-300);
    }
    s.length = w > 0 ? 1 / unit : INFINITY;
    return s;
}

/* A sweep, as one BVH sees it. `rows` is the linear map from that BVH's floats to offsets from its
 * origin along the world's axes. `margin` bounds the map's error, as a length in the world. */
typedef struct sweep_frame {
    box_sweep path;
    double rows[3][3];
    double margin;
} sweep_frame;

/* The slab test: whether the sweep may meet a box, given in the BVH's floats. The box must have
 * been widened by VIEW_ERROR of its magnitude. That is 32 roundings of floats, so it covers all of
 * the errors here that are proportional to the box's coordinates. */
AFSM_INLINE bool sweep_meets(const sweep_frame *f, const float *low, const float *high)
{
    const box_sweep *s = &f->path;
    double first = 0;
    double last = s->length;
    AFSM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        double sides[2] = {f->margin, f->margin};
        AFSM_UNROLL
        for (int k = 0; k < 3; k++) {
            double a = f->rows[axis][k] * low[k];
            double b = f->rows[axis][k] * high[k];
            sides[0] += max_d(a, b);
            sides[1] -= min_d(a, b);
        }
        AFSM_UNROLL
        for (int end = 0; end < 2; end++) {
            double inv_rate = s->inv_rate[3 * end + axis];
            double t = (sides[end] - s->start[3 * end + axis]) * inv_rate;
            first = max_d(first, inv_rate > 0 ? 0 : t);
            last = min_d(last, inv_rate > 0 ? t : INFINITY);
        }
    }
    return (first <= last) & (low[0] <= high[0]);
}

/* Returns a bit for each child of a node whose box the sweep meets. */
AFSM_INLINE uint32_t sweep_children(const sweep_frame *f, const bvh_node *node)
{
    uint32_t met = 0;
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
        const float low[3] = {node->low[0][lane], node->low[1][lane], node->low[2][lane]};
        const float high[3] = {node->high[0][lane], node->high[1][lane], node->high[2][lane]};
        met |= (uint32_t)sweep_meets(f, low, high) << lane;
    }
    return met;
}

/* Returns a bit for each caster of a leaf whose bounding box the sweep meets. */
AFSM_INLINE uint32_t sweep_casters(const sweep_frame *f, const bvh_leaf *leaf)
{
    uint32_t met = 0;
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
        float low[3];
        float high[3];
        AFSM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            float a = leaf->corner[0][axis][lane];
            float b = leaf->corner[1][axis][lane];
            float c = leaf->corner[2][axis][lane];
            float error_bound =
                VIEW_ERROR * fabsf(a) + VIEW_ERROR * max_f(fabsf(b), fabsf(c)) + TINY_LENGTH;
            low[axis] = min_f(min_f(a, b), c) - error_bound;
            high[axis] = max_f(max_f(a, b), c) + error_bound;
        }
        met |= (uint32_t)sweep_meets(f, low, high) << lane;
    }
    return met;
}

/* Which casters a walk finds: the inliers of the query's caster space, its outliers, or both. */
typedef enum sweep_set {
    SWEEP_INLIERS = 1,
    SWEEP_OUTLIERS = 2,
    SWEEP_ALL = 3
} sweep_set;

/* The traversal stack for one tree. Entry i stands for a node: first[i] is its first_child, and
 * left[i] has a bit for each child that is still to be visited. Entry 0 has the root as its only
 * child, so `depth` is at most the tree's level_count + 1. */
typedef struct sweep_stack {
    sweep_frame frame;
    uint32_t depth;
    uint32_t first[BVH_MAX_LEVELS + 2];
    uint16_t left[BVH_MAX_LEVELS + 2];
} sweep_stack;

/* The state of a traversal. It is depth first and in the children's order, so it goes roughly from
 * each BVH's largest casters to its smallest. `top` is the stack for the tree of instances, and
 * `own` for the current instance's BVH. That BVH has two trees, one over its inliers and one over
 * its outliers, which are walked in turn. */
typedef struct sweep_walk {
    const scene_bvh *scene;
    aabb64 points, light;
    double w;
    uint32_t wanted;  /* a sweep_set */
    uint32_t slot;    /* the current instance */
    uint32_t pending; /* a sweep_set: the current instance's trees that are not yet started */
    bool is_in_outliers;
    uint32_t first_caster, casters; /* the current leaf, and a bit for each caster left in it */
    sweep_stack top, own;
} sweep_walk;

/* Starts a stack at the root of a tree in which a float x stands for the world position transform *
 * (origin + x / scale). A NULL transform is the identity. */
AFSM_INLINE void sweep_stack_start(sweep_stack *stack, const sweep_walk *walk, uint32_t root,
                                   const double *transform, dvec3 origin, double scale)
{
    sweep_frame *f = &stack->frame;
    for (int i = 0; i < 9; i++)
        f->rows[i / 3][i % 3] = (transform ? transform[i / 3 * 4 + i % 3] : i / 3 == i % 3) / scale;
    f->margin = 0;
    if (transform) {
        /* Transforming a position takes 4 roundings of `terms`, and more of its offset from the
         * origin, which the boxes' widening covers. Both the origin and a caster's corner are
         * transformed, so |computed - exact| <= 8 U terms. The margin is twice that. */
        dvec3 terms = dvec3_add(dvec3_transform_size(transform, dvec3_abs(origin)),
                                dvec3_abs(dvec3_make(transform[3], transform[7], transform[11])));
        f->margin = 16 * DOUBLE_ROUNDOFF * dvec3_max_norm(terms) + 8 * DBL_MIN;
        origin = dvec3_transform(transform, origin);
    }
    f->path = sweep_make(walk->points, walk->light, walk->w, origin);
    stack->depth = 1;
    stack->first[0] = root;
    stack->left[0] = 1;
}

/* Returns the index of the next leaf that the sweep meets, with LEAF_CHILD set, or 0 at the end. */
AFSM_RARE uint32_t sweep_next_leaf(sweep_stack *stack, const bvh_node *nodes)
{
    while (stack->depth > 0) {
        uint32_t left = stack->left[stack->depth - 1];
        if (!left) {
            stack->depth--;
            continue;
        }
        uint32_t child = stack->first[stack->depth - 1] + lowest_bit(left);
        stack->left[stack->depth - 1] = (uint16_t)(left & (left - 1));
        if (child & LEAF_CHILD)
            return child;
        stack->first[stack->depth] = nodes[child].first_child;
        stack->left[stack->depth++] = (uint16_t)sweep_children(&stack->frame, &nodes[child]);
    }
    return 0;
}

/* Starts a walk over the casters that may lie between `points` and `light`. The light's box bounds
 * positions if `w` is 1, and directions if it is 0. */
AFSM_INLINE void sweep_start(sweep_walk *walk, const scene_bvh *scene, aabb64 points, aabb64 light,
                             double w, sweep_set wanted)
{
    walk->scene = scene;
    walk->points = points;
    walk->light = light;
    walk->w = w;
    walk->wanted = wanted;
    walk->slot = MERGED_SLOT;
    walk->pending = !scene->instances && scene->merged.shape.level_count > 0 ? wanted : 0;
    walk->is_in_outliers = false;
    walk->casters = walk->top.depth = walk->own.depth = 0;
    if (scene->instances)
        sweep_stack_start(&walk->top, walk, bvh_node_count(&scene->top) - 1, NULL,
                          scene->top_origin, 1);
}

/* Moves on to the next tree, of this instance or of another. Returns false at the end. */
AFSM_RARE bool sweep_next_tree(sweep_walk *walk)
{
    const scene_bvh *scene = walk->scene;
    for (;;) {
        const bvh *tree = instance_bvh(scene, walk->slot);
        if (walk->pending && tree->space->outlier_scale == 0)
            walk->pending &= SWEEP_INLIERS;
        if (walk->pending) {
            AFSM_ASSERT(tree->shape.level_count > 0 && tree->shape.level_count <= BVH_MAX_LEVELS);
            walk->is_in_outliers = walk->pending & SWEEP_OUTLIERS;
            walk->pending ^= walk->is_in_outliers ? SWEEP_OUTLIERS : SWEEP_INLIERS;
            sweep_stack_start(
                &walk->own, walk, bvh_node_count(&tree->shape) - 1,
                walk->slot == MERGED_SLOT ? NULL : scene->instances[walk->slot].transform,
                tree->space->origin,
                walk->is_in_outliers ? tree->space->outlier_scale : tree->space->scale);
            return true;
        }
        uint32_t leaf = sweep_next_leaf(&walk->top, scene->top_nodes);
        if (!leaf)
            return false;
        AFSM_ASSERT((leaf ^ LEAF_CHILD) < scene->top.leaf_count);
        walk->slot = leaf ^ LEAF_CHILD;
        if (!instance_casts(scene, walk->slot))
            continue;
        walk->pending = walk->wanted;
        /* If the whole instance is an outlier of the query, then so are the casters of both
         * trees. */
        if (walk->wanted != SWEEP_ALL && !instance_is_inlier(scene, walk->slot))
            walk->pending = walk->wanted == SWEEP_OUTLIERS ? SWEEP_ALL : 0;
    }
}

/* Finds the next caster. Returns false at the end. */
AFSM_RARE bool sweep_next(sweep_walk *walk, caster_id *id)
{
    while (!walk->casters) {
        if (walk->own.depth == 0 && !sweep_next_tree(walk))
            return false;
        const bvh *tree = instance_bvh(walk->scene, walk->slot);
        uint32_t child =
            sweep_next_leaf(&walk->own, walk->is_in_outliers ? tree->outlier_nodes : tree->nodes);
        if (!child)
            continue;
        AFSM_ASSERT((child ^ LEAF_CHILD) < tree->shape.leaf_count);
        const bvh_leaf *leaf = &tree->leaves[child ^ LEAF_CHILD];
        walk->first_caster = leaf->first_caster;
        walk->casters =
            walk->is_in_outliers ? leaf->outliers : sweep_casters(&walk->own.frame, leaf);
        /* A caster without area has no box in its leaf, but a transform may give it area. */
        for (uint32_t lane = 0;
             lane < leaf->count && walk->slot != MERGED_SLOT && !walk->is_in_outliers; lane++)
            walk->casters |= (leaf->size[lane] == 0 ? 1U << lane : 0) & ~leaf->outliers;
        AFSM_ASSERT((walk->casters & ~low_bits(leaf->count)) == 0);
    }
    id->instance = walk->slot;
    id->number = walk->first_caster + lowest_bit(walk->casters);
    walk->casters &= walk->casters - 1;
    return true;
}

#endif
