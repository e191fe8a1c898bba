/* The order of the casters, and the boxes over them. Casters are sorted largest first, because
 * large ones finish points early, and along a curve through space within each size. Runs of up to
 * 16 make leaves, and runs of up to 16 boxes make nodes, so the tree refits in one sweep a level.
 */
#ifndef AFSM_GEOMETRY_BVH_BVH_H
#define AFSM_GEOMETRY_BVH_BVH_H

#include "base/morton.h"
#include "geometry/casters/caster.h"
#include "geometry/hits/cutout.h"
#include "geometry/light/light_space.h"

#define BVH_WIDTH 16U
#define BVH_MAX_LEVELS 15
#define CASTER_KEY_BITS 52
/* Marks a node's first_child as the number of a leaf. */
#define LEAF_CHILD 0x80000000U

/* Corners in caster space, a lane per caster. */
typedef struct bvh_leaf {
    float corner[3][3][BVH_WIDTH];
    float size[BVH_WIDTH];            /* bounds the max norm of the edges, both true and rounded */
    uint32_t neighbour[3][BVH_WIDTH]; /* across each edge: a leaf_link plus a lane, or 0 */
    uint32_t first_caster;
    uint32_t count;
    uint32_t outliers; /* a bit per lane; those lanes are empty */
    uint32_t cutouts;  /* a bit for each lane that has a texture */
    uint32_t instance; /* the slot that a placed copy is for; otherwise 0 */
    uint32_t padding[11];
} bvh_leaf;

/* The boxes of a node's children, widened by their rounding error. An empty one has low > high. */
typedef struct bvh_node {
    float low[3][BVH_WIDTH];
    float high[3][BVH_WIDTH];
    uint32_t first_child; /* a node's number among all nodes, or a leaf's with LEAF_CHILD */
    uint32_t instance;    /* as in a leaf */
    uint32_t count;
    uint32_t cutouts;   /* on the CPU, a bit for each child that is a leaf with cut-outs */
    uint32_t is_placed; /* then a child's box need not hold the boxes below it */
    uint32_t padding[11];
} bvh_node;

/* Level 0 bounds leaves, and the last level is the root. */
typedef struct bvh_shape {
    uint32_t leaf_count;
    uint32_t level_count;
    uint32_t level_start[BVH_MAX_LEVELS + 1];
} bvh_shape;

/* The outliers have boxes of their own, in nodes of the same shape. */
typedef struct bvh {
    bvh_shape shape;
    uint32_t caster_count;
    const caster_space *space;
    const caster *casters;
    const caster_texture *textures; /* one for each caster, or NULL if all are solid */
    const bvh_leaf *leaves;
    const bvh_node *nodes, *outlier_nodes;
} bvh;

AFSM_INLINE uint32_t bvh_node_count(const bvh_shape *shape)
{
    return shape->level_start[shape->level_count];
}

/* The shape in which every run is full, so that box i of a level bounds item i of the one below. */
AFSM_INLINE bvh_shape bvh_shape_over(uint32_t leaf_count)
{
    bvh_shape shape = {leaf_count, 0, {0}};
    for (uint32_t below = leaf_count; below > (shape.level_count ? 1U : 0U); shape.level_count++) {
        below = divide_up(below, BVH_WIDTH);
        shape.level_start[shape.level_count + 1] = shape.level_start[shape.level_count] + below;
    }
    return shape;
}

/* Links a node of such a shape to its children. */
AFSM_INLINE void bvh_node_link(bvh_node *node, const bvh_shape *shape, uint32_t level,
                               uint32_t index)
{
    uint32_t below =
        level ? shape->level_start[level] - shape->level_start[level - 1] : shape->leaf_count;
    node->first_child = (level ? shape->level_start[level - 1] : LEAF_CHILD) + index * BVH_WIDTH;
    node->count = min_u32(below - index * BVH_WIDTH, BVH_WIDTH);
    node->instance = node->cutouts = node->is_placed = 0;
}

AFSM_INLINE uint32_t leaf_link(uint32_t leaf)
{
    return (leaf + 1) * BVH_WIDTH;
}

/* A caster's size, in octaves below the scene's. */
AFSM_INLINE uint32_t size_octave(double size, const caster_space *space)
{
    return 1022 - biased_exponent(min_d(max_d(size * space->scale, 1e-18), 0.5));
}

AFSM_INLINE uint32_t caster_octave(const caster *c, const caster_space *space)
{
    return size_octave(caster_size(c), space);
}

/* Linear from -1 to 1, and then the logarithm, as the bits of a double are. */
AFSM_INLINE double squeeze(double x)
{
    double octaves = (double)(double_bits(1 + min_d(fabs(x), 0x1p200)) - double_bits(1)) * 0x1p-52;
    return x < 0 ? -octaves : octaves;
}

AFSM_INLINE dvec3 squeeze_offset(dvec3 offset, double unit)
{
    return dvec3_make(squeeze(offset.x * unit), squeeze(offset.y * unit), squeeze(offset.z * unit));
}

/* Cells grow with their distance from the bulk, which so keeps most. Outliers have their own. */
typedef struct caster_grid {
    double unit; /* for squeeze_offset */
    dvec3 low;
    double scale;
} caster_grid;

AFSM_INLINE caster_grid caster_grid_make(const caster_space *space, bool is_for_outliers)
{
    aabb64 box =
        is_for_outliers ? cube_around(space->origin, 1 / space->outlier_scale) : space->bounds;
    double unit = is_for_outliers
                      ? space->scale
                      : unit_scale(space->radius > 0 ? 8 * space->radius : 1 / space->scale);
    dvec3 low = squeeze_offset(dvec3_sub(box.low, space->origin), unit);
    dvec3 high = squeeze_offset(dvec3_sub(box.high, space->origin), unit);
    caster_grid grid = {unit, low, unit_scale(dvec3_max_norm(dvec3_sub(high, low)))};
    return grid;
}

/* From 0 to 65535 along each axis. */
AFSM_INLINE dvec3 caster_cell(const dvec3 *corner, const caster_grid *grid,
                              const caster_space *space)
{
    dvec3 centre = dvec3_scale(dvec3_add(dvec3_add(corner[0], corner[1]), corner[2]), 1.0 / 3);
    dvec3 cell =
        dvec3_scale(dvec3_abs(dvec3_sub(
                        squeeze_offset(dvec3_sub(centre, space->origin), grid->unit), grid->low)),
                    grid->scale);
    return dvec3_scale(dvec3_min(cell, dvec3_make(1, 1, 1)), 65535);
}

/* A key has this above its cell's place along a curve. Casters of about the mean size or less make
 * one class, so that their leaves are compact. Outliers come first, in class 0. */
AFSM_INLINE uint64_t size_class_key(uint32_t octave, float mean_octave, bool is_outlier)
{
    float larger_by = mean_octave - (float)octave;
    uint32_t size_class = 15 - (uint32_t)min_f(max_f(0.5F * larger_by - 1.5F, 0), 14);
    return is_outlier ? 0 : (uint64_t)size_class << 48;
}

/* Along a Hilbert curve, any run of casters makes a compact leaf. */
AFSM_INLINE uint64_t caster_key(const caster *c, const caster_space *space, float mean_octave)
{
    bool is_outlier = caster_is_outlier(c, space);
    caster_grid grid = caster_grid_make(space, is_outlier);
    dvec3 cell = caster_cell(c->corner, &grid, space);
    return size_class_key(caster_octave(c, space), mean_octave, is_outlier) |
           hilbert3((uint32_t)cell.x, (uint32_t)cell.y, (uint32_t)cell.z);
}

AFSM_INLINE bool key_is_outlier(uint64_t key)
{
    return key >> 48 == 0;
}

/* For the outliers' nodes: empty for any other caster. */
AFSM_INLINE aabb64 outlier_bounds(const caster *c, const caster_space *space)
{
    if (!caster_is_outlier(c, space))
        return aabb64_empty();
    aabb64 box = caster_bounds(c);
    return aabb64_make(dvec3_scale(dvec3_sub(box.low, space->origin), space->outlier_scale),
                       dvec3_scale(dvec3_sub(box.high, space->origin), space->outlier_scale));
}

/* Puts a caster in its lane, and returns its bounds. NULL, an outlier or one without area
 * leaves the lane empty. The last still has bounds, because it joins its neighbours into a sheet.
 */
AFSM_INLINE aabb bvh_leaf_set(bvh_leaf *leaf, uint32_t lane, const caster *c,
                              const caster_space *space)
{
    c = c && caster_is_outlier(c, space) ? NULL : c;
    bool casts = c && caster_has_area(c);
    aabb box = aabb_empty();
    float largest = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        fvec3 corner =
            c ? fvec3_local(c->corner[i], space->origin, space->scale) : fvec3_make(0, 0, 0);
        const aabb own = {corner, corner};
        box = c ? aabb_join(box, own) : box;
        largest = max_f(largest, fvec3_max_norm(corner));
        set_column(leaf->corner[i][0], BVH_WIDTH, lane, casts ? corner : fvec3_make(NAN, 0, 0));
    }
    /* Rounding moves each end of an edge by at most FLOAT_ROUNDOFF of its magnitude. */
    leaf->size[lane] = casts ? (float)(ROUND_UP(2) * (caster_size(c) * space->scale +
                                                      ROUNDINGS(2) * (double)largest)) +
                                   TINY_LENGTH
                             : 0;
    return box;
}

AFSM_INLINE void bvh_leaf_corners(const bvh_leaf *leaf, uint32_t lane, simd3 *corner)
{
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        corner[i] = simd3_load(&leaf->corner[i][0][lane], BVH_WIDTH);
}

/* False for the lanes that bvh_leaf_set left empty. */
AFSM_INLINE simd_mask corners_are_set(const simd3 *corner)
{
    return simd_less(corner[0].x, simd_set(FAR_AWAY));
}

AFSM_INLINE void bvh_node_set(bvh_node *node, uint32_t lane, aabb64 box)
{
    fvec3 low = fvec3_make(1e9F, 1e9F, 1e9F);
    fvec3 high = fvec3_make(-1e9F, -1e9F, -1e9F);
    if (!aabb64_is_empty(box)) {
        double error_bound = VIEW_ERROR * dvec3_max_norm(aabb64_magnitude(box)) + TINY_LENGTH;
        low = fvec3_round(dvec3_add_scaled(box.low, dvec3_make(1, 1, 1), -error_bound));
        high = fvec3_round(dvec3_add_scaled(box.high, dvec3_make(1, 1, 1), error_bound));
    }
    set_column(node->low[0], BVH_WIDTH, lane, low);
    set_column(node->high[0], BVH_WIDTH, lane, high);
}

AFSM_INLINE aabb64 bvh_node_bounds(const bvh_node *node)
{
    aabb box = aabb_empty();
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
        const aabb own = {get_column(node->low[0], BVH_WIDTH, lane),
                          get_column(node->high[0], BVH_WIDTH, lane)};
        box = own.low.x <= own.high.x ? aabb_join(box, own) : box;
    }
    return aabb_to_doubles(box);
}

/* Fits one box of a node above level 0 to its child. */
AFSM_INLINE void bvh_fit_child(bvh_node *node, uint32_t lane, const bvh_node *nodes)
{
    bvh_node_set(node, lane,
                 lane < node->count ? bvh_node_bounds(&nodes[node->first_child + lane])
                                    : aabb64_empty());
}

#endif
