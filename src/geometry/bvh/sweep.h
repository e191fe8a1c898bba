/* A box that slides from some points to a light, and a walk over the casters that it meets. It
 * works in doubles, and holds at any magnitudes. */
#ifndef AFSM_GEOMETRY_BVH_SWEEP_H
#define AFSM_GEOMETRY_BVH_SWEEP_H

#include "geometry/bvh/bvh.h"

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

/* The children of a node whose floats are `inv_scale` each. */
AFSM_INLINE uint32_t sweep_children(const box_sweep *s, const bvh_node *node, double inv_scale)
{
    uint32_t met = 0;
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
        double first = 0;
        double last = s->length;
        AFSM_UNROLL
        for (int i = 0; i < 6; i++) {
            float side = i < 3 ? node->high[i % 3][lane] : -node->low[i % 3][lane];
            double t = (side * inv_scale - s->start[i]) * s->inv_rate[i];
            first = max_d(first, s->inv_rate[i] > 0 ? first : t);
            last = min_d(last, s->inv_rate[i] > 0 ? t : last);
        }
        met |= (uint32_t)((first <= last) & (node->low[0][lane] <= node->high[0][lane])) << lane;
    }
    return met;
}

/* The casters of a leaf that have boxes in it. */
AFSM_INLINE uint32_t sweep_casters(const box_sweep *s, const bvh_leaf *leaf, double inv_scale)
{
    bvh_node boxes;
    for (int axis = 0; axis < 3; axis++) {
        for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
            float a = leaf->corner[0][axis][lane];
            float b = leaf->corner[1][axis][lane];
            float c = leaf->corner[2][axis][lane];
            float error_bound =
                VIEW_ERROR * fabsf(a) + VIEW_ERROR * max_f(fabsf(b), fabsf(c)) + TINY_LENGTH;
            boxes.low[axis][lane] = min_f(min_f(a, b), c) - error_bound;
            boxes.high[axis][lane] = max_f(max_f(a, b), c) + error_bound;
        }
    }
    return sweep_children(s, &boxes, inv_scale);
}

/* Depth first, and so roughly from the largest casters to the smallest. */
typedef struct sweep_walk {
    const bvh *tree;
    const bvh_node *nodes;
    box_sweep path;
    bool takes_outliers;
    /* Level 0 is a leaf's casters, level 1 a node's leaves, and so on. */
    uint32_t level;
    uint32_t first[BVH_MAX_LEVELS + 2];
    uint16_t left[BVH_MAX_LEVELS + 2];
} sweep_walk;

/* Over the outliers, or over all other casters. */
AFSM_INLINE void sweep_start(sweep_walk *walk, const bvh *tree, aabb64 points, aabb64 light,
                             double w, bool takes_outliers)
{
    walk->tree = tree;
    walk->nodes = takes_outliers ? tree->outlier_nodes : tree->nodes;
    walk->path = sweep_make(points, light, w, tree->space->origin);
    walk->takes_outliers = takes_outliers;
    walk->level = tree->shape.level_count + 1;
    walk->first[walk->level] = 0;
    walk->left[walk->level] =
        tree->shape.level_count > 0 && (!takes_outliers || tree->space->outlier_scale > 0);
}

/* NULL at the end. */
AFSM_RARE const caster *sweep_next(sweep_walk *walk)
{
    const bvh *tree = walk->tree;
    for (;;) {
        while (!walk->left[walk->level]) {
            if (walk->level > tree->shape.level_count)
                return NULL;
            walk->level++;
        }
        uint32_t left = walk->left[walk->level];
        uint32_t index = walk->first[walk->level] + lowest_bit(left);
        walk->left[walk->level] = (uint16_t)(left & (left - 1));
        if (walk->level == 0)
            return &tree->casters[index];
        double inv_scale =
            1 / (walk->takes_outliers ? tree->space->outlier_scale : tree->space->scale);
        if (--walk->level == 0) {
            const bvh_leaf *leaf = &tree->leaves[index];
            walk->first[0] = leaf->first_caster;
            left =
                walk->takes_outliers ? leaf->outliers : sweep_casters(&walk->path, leaf, inv_scale);
        } else {
            const bvh_node *node = &walk->nodes[tree->shape.level_start[walk->level - 1] + index];
            walk->first[walk->level] = node->first_child;
            left = sweep_children(&walk->path, node, inv_scale);
        }
        walk->left[walk->level] = (uint16_t)left;
    }
}

#endif
