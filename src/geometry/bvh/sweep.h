/* A box that slides from some points to a light, and a walk over the casters that it meets. It
 * works in doubles, and holds at any magnitudes. */
#ifndef AFSM_GEOMETRY_BVH_SWEEP_H
#define AFSM_GEOMETRY_BVH_SWEEP_H

#include "geometry/bvh/instances.h"

/* Sides 0 to 2 are the box's low ones, and 3 to 5 its high ones negated, from caster space's
 * origin. It meets another box while each, start + t * rate, is at most that box's opposite side.
 */
typedef struct box_sweep {
    double start[6], inv_rate[6];
    double length; /* the last t */
} box_sweep;

/* `light` holds positions when `w` is 1, and directions when it is 0. */
AFSM_INLINE box_sweep sweep_make(aabb64 points, aabb64 light, double w, dvec3 origin)
{
    /* Errors follow the distance from the start, so that is the end nearer to the casters. */
    bool is_turned = w > 0 && farthest_from(origin, light) < farthest_from(origin, points);
    aabb64 from = is_turned ? light : points;
    aabb64 to = is_turned ? points : light;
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
        /* A t has 5 roundings behind it. They are as much of its box's side, which is widened by
         * far more, and of the start. A side that hardly moves is taken to move outwards. */
        s.start[i] -= 8 * DOUBLE_ROUNDOFF * fabs(s.start[i]) + DBL_MIN;
        s.inv_rate[i] = 1 / (fabs(s.inv_rate[i]) > 0x1p-300 ? s.inv_rate[i] : -0x1p-300);
    }
    s.length = w > 0 ? 1 / unit : INFINITY;
    return s;
}

/* The linear map from a BVH's floats to the world's axes, and a bound on its error as a length. */
typedef struct sweep_frame {
    box_sweep path;
    double rows[3][3];
    double margin;
} sweep_frame;

/* Whether the sweep meets a box. That has been widened by 32 roundings of floats, which covers the
 * roundings of doubles that follow its own size. */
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

/* The boxes of a node that the sweep meets. */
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

/* The casters of a leaf whose boxes it meets. */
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

/* The casters that a walk finds: those that the query's floats hold, the outliers, or both. */
typedef enum sweep_set {
    SWEEP_INLIERS = 1,
    SWEEP_OUTLIERS = 2,
    SWEEP_ALL = 3
} sweep_set;

/* One tree's part of a walk. Each entry is a node or a leaf, with its children that are left. */
typedef struct sweep_stack {
    sweep_frame frame;
    uint32_t depth;
    uint32_t first[BVH_MAX_LEVELS + 2];
    uint16_t left[BVH_MAX_LEVELS + 2];
} sweep_stack;

/* Depth first, and so roughly from each BVH's largest casters to its smallest. */
typedef struct sweep_walk {
    const scene_bvh *scene;
    aabb64 points, light;
    double w;
    uint32_t wanted; /* a sweep_set */
    uint32_t slot;   /* of the instance that it is in */
    uint32_t
        pending; /* a sweep_set: the trees of that instance's BVH that are still to be walked */
    bool is_in_outliers;
    uint32_t first_caster, casters; /* of the leaf that it is in, a bit for each that is left */
    sweep_stack top, own;
} sweep_walk;

/* Starts at a root whose floats stand for transform * (origin + float / scale). */
AFSM_INLINE void sweep_stack_start(sweep_stack *stack, const sweep_walk *walk, uint32_t root,
                                   const double *transform, dvec3 origin, double scale)
{
    sweep_frame *f = &stack->frame;
    for (int i = 0; i < 9; i++)
        f->rows[i / 3][i % 3] = (transform ? transform[i / 3 * 4 + i % 3] : i / 3 == i % 3) / scale;
    f->margin = 0;
    if (transform) {
        /* The origin and a caster's corner have 4 roundings each of these terms. */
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

/* Returns the next leaf that the sweep meets, with LEAF_CHILD, or 0 at the end. */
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
        walk->slot = leaf ^ LEAF_CHILD;
        if (!instance_casts(scene, walk->slot))
            continue;
        walk->pending = walk->wanted;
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
        const bvh_leaf *leaf = &tree->leaves[child ^ LEAF_CHILD];
        walk->first_caster = leaf->first_caster;
        walk->casters =
            walk->is_in_outliers ? leaf->outliers : sweep_casters(&walk->own.frame, leaf);
        /* A caster without area has no box in its leaf, but a transform may give it area. */
        for (uint32_t lane = 0;
             lane < leaf->count && walk->slot != MERGED_SLOT && !walk->is_in_outliers; lane++)
            walk->casters |= (leaf->size[lane] == 0 ? 1U << lane : 0) & ~leaf->outliers;
    }
    id->instance = walk->slot;
    id->number = walk->first_caster + lowest_bit(walk->casters);
    walk->casters &= walk->casters - 1;
    return true;
}

#endif
