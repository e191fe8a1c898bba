/* The order of the casters, and the boxes over them. Casters are sorted largest first, because
 * large ones finish points early, and along a Morton curve within each size. Every 16 make a
 * block, and every 16 boxes get a box: the tree needs no pointers, and refits in one sweep. */
#ifndef AFSM_GEOMETRY_CASTER_TREE_H
#define AFSM_GEOMETRY_CASTER_TREE_H

#include "geometry/caster.h"
#include "geometry/light_space.h"
#include "geometry/morton.h"

#define TREE_FAN 16U
#define TREE_MAX_LEVELS 8
#define CASTER_KEY_BITS 52
#define NO_SHELL 0xffffffffU

/* Corners in caster space, a lane per caster. */
typedef struct caster_block {
    float corner[3][3][TREE_FAN];
    uint32_t shell[TREE_FAN]; /* the closed part that the caster belongs to, or NO_SHELL */
} caster_block;

/* The boxes of a node's children, widened by their rounding error. An empty one has half < 0. */
typedef struct tree_node {
    float centre[3][TREE_FAN];
    float half[3][TREE_FAN];
} tree_node;

/* Level 0 bounds blocks, and the last level is the root. */
typedef struct tree_shape {
    uint32_t block_count;
    uint32_t level_count;
    uint32_t level_start[TREE_MAX_LEVELS + 1];
} tree_shape;

AFSM_INLINE tree_shape tree_shape_make(uint32_t caster_count)
{
    tree_shape shape = {divide_up(caster_count, TREE_FAN), 0, {0}};
    for (uint32_t below = shape.block_count; below > (shape.level_count ? 1U : 0U);
         shape.level_count++) {
        below = divide_up(below, TREE_FAN);
        shape.level_start[shape.level_count + 1] = shape.level_start[shape.level_count] + below;
    }
    return shape;
}

/* `origin` should be where the detail is: floats are finest there. */
AFSM_INLINE caster_space caster_space_make(dbox bounds, dvec3 origin)
{
    caster_space space = {bounds, origin, 1};
    if (!dbox_is_empty(bounds))
        space.scale = unit_scale(2 * dvec3_max_norm(dbox_half(bounds)));
    return space;
}

AFSM_INLINE uint64_t caster_key(const caster *c, const caster_space *space)
{
    uint64_t size_class = 0;
    for (double limit = 0.125; size_class < 14 && c->size * space->scale < limit; size_class++)
        limit /= 4;
    if (!caster_has_area(c))
        size_class = 15;
    dvec3 centre =
        dvec3_scale(dvec3_add(dvec3_add(c->corner[0], c->corner[1]), c->corner[2]), 1.0 / 3);
    dvec3 cell = dvec3_scale(dvec3_abs(dvec3_sub(centre, space->bounds.low)), 65535 * space->scale);
    return size_class << 48 | morton3((uint32_t)cell.x, (uint32_t)cell.y, (uint32_t)cell.z);
}

/* Puts a caster in its lane, and returns its bounds. NULL, or one without area, leaves the
 * lane empty. */
AFSM_INLINE dbox caster_block_set(caster_block *block, uint32_t lane, const caster *c,
                                  uint32_t shell, const caster_space *space)
{
    bool casts = c && caster_has_area(c);
    dbox box = dbox_empty();
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        fvec3 corner =
            casts ? fvec3_local(c->corner[i], space->origin, space->scale) : fvec3_make(NAN, 0, 0);
        block->corner[i][0][lane] = corner.x;
        block->corner[i][1][lane] = corner.y;
        block->corner[i][2][lane] = corner.z;
        box = casts ? dbox_grow(box, fvec3_widen(corner)) : box;
    }
    block->shell[lane] = shell;
    return box;
}

AFSM_INLINE void caster_block_corners(const caster_block *block, uint32_t lane, wide3 *corner)
{
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        corner[i] = wide3_load(&block->corner[i][0][lane], TREE_FAN);
}

/* False for the lanes that caster_block_set left empty. */
AFSM_INLINE wide_mask corners_are_set(const wide3 *corner)
{
    return wide_less(corner[0].x, wide_set(1e30F));
}

AFSM_INLINE void tree_node_set(tree_node *node, uint32_t lane, dbox box)
{
    fvec3 centre = fvec3_make(0, 0, 0);
    fvec3 half = fvec3_make(-1, -1, -1);
    if (!dbox_is_empty(box)) {
        double slack = VIEW_ERROR * dvec3_max_norm(dbox_magnitude(box)) + TINY_LENGTH;
        centre = fvec3_round(dbox_centre(box));
        half = fvec3_round(dvec3_add(dbox_half(box), dvec3_make(slack, slack, slack)));
    }
    node->centre[0][lane] = centre.x;
    node->centre[1][lane] = centre.y;
    node->centre[2][lane] = centre.z;
    node->half[0][lane] = half.x;
    node->half[1][lane] = half.y;
    node->half[2][lane] = half.z;
}

AFSM_INLINE dbox tree_node_bounds(const tree_node *node)
{
    dbox box = dbox_empty();
    for (uint32_t lane = 0; lane < TREE_FAN; lane++) {
        dvec3 centre =
            dvec3_make(node->centre[0][lane], node->centre[1][lane], node->centre[2][lane]);
        dvec3 half = dvec3_make(node->half[0][lane], node->half[1][lane], node->half[2][lane]);
        if (half.x >= 0)
            box = dbox_join(box, dbox_make(dvec3_sub(centre, half), dvec3_add(centre, half)));
    }
    return box;
}

/* Fits one box of a level above 0 to its node in the level below. */
AFSM_INLINE void tree_fit_child(tree_node *nodes, const tree_shape *shape, uint32_t level,
                                uint32_t child)
{
    uint32_t below = shape->level_start[level - 1] + child;
    dbox box = below < shape->level_start[level] ? tree_node_bounds(&nodes[below]) : dbox_empty();
    tree_node_set(&nodes[shape->level_start[level] + child / TREE_FAN], child % TREE_FAN, box);
}

#endif
