/* The format of a BVH over casters, and the parts of its construction that the back ends share.
 *
 * Casters are sorted by size class, largest first, because large ones darken points early. Within a
 * class they are sorted along a space-filling curve. Runs of up to 16 consecutive casters make the
 * leaves, runs of up to 16 leaves make the nodes of level 0, and so on up to the root. Each level
 * is contiguous in memory, so a refit is one pass over each level.
 *
 * Nodes and leaves are structures of arrays, with a lane for each child or caster. Their floats are
 * in caster space (casters/caster_space.h). instances.h has the level above, and defines
 * placing. */
#ifndef AFSM_GEOMETRY_BVH_BVH_H
#define AFSM_GEOMETRY_BVH_BVH_H

#include "base/morton.h"
#include "geometry/casters/caster.h"
#include "geometry/hits/cutout.h"
#include "geometry/light/light_space.h"

#define BVH_WIDTH 16U
#define BVH_MAX_LEVELS 15
/* A caster's sort key has 4 bits of size class above 48 bits of position along the curve. */
#define CASTER_KEY_BITS 52
/* Set in a node's first_child if its children are leaves. */
#define LEAF_CHILD 0x80000000U

/* Up to BVH_WIDTH consecutive casters. Lane i is caster first_caster + i, for i < count. A lane is
 * empty if it is past the count, or its caster is an outlier or has no area. An empty lane has NaN
 * as each corner's x, and a size of 0. */
typedef struct bvh_leaf {
    /* Indexed by corner, axis and lane. */
    float corner[3][3][BVH_WIDTH];
    float size[BVH_WIDTH]; /* bounds the max norm of the edges, both exact and rounded */
    /* For each edge, the leaf_link plus the lane of the caster across it, or 0 for none. Only the
     * CPU sets it. */
    uint32_t neighbour[3][BVH_WIDTH];
    uint32_t first_caster;
    uint32_t count;
    uint32_t outliers; /* a bit for each lane whose caster is an outlier */
    uint32_t cutouts;  /* a bit for each lane whose caster has an alpha texture */
    uint32_t instance; /* in a placed copy, its instance's slot; otherwise 0 */
    uint32_t padding[11];
} bvh_leaf;

/* The boxes of up to BVH_WIDTH children, which are consecutive from first_child on. Each box is
 * widened by VIEW_ERROR of its magnitude. An empty box has low > high, and so has every lane from
 * `count` on. */
typedef struct bvh_node {
    float low[3][BVH_WIDTH];
    float high[3][BVH_WIDTH];
    uint32_t first_child; /* an index into all nodes, or LEAF_CHILD plus a leaf's index */
    /* In a placed copy, the slot that its children belong to, or a back end's mark for the top
     * tree. Otherwise 0. */
    uint32_t instance;
    uint32_t count;
    uint32_t cutouts; /* on the CPU, a bit for each child that is a leaf with cut-outs */
    /* Set in a placed copy, where a child's box need not contain the placed boxes below it. */
    uint32_t is_placed;
    uint32_t padding[11];
} bvh_node;

/* Level i has the nodes from level_start[i] up to level_start[i + 1]. The children of level 0 are
 * leaves. The last level has one node, the root, which is therefore the last of all nodes. A BVH
 * without leaves has no levels. */
typedef struct bvh_shape {
    uint32_t leaf_count;
    uint32_t level_count;
    uint32_t level_start[BVH_MAX_LEVELS + 1];
} bvh_shape;

/* A read-only view of one BVH. `outlier_nodes` is a second tree of the same shape over the same
 * leaves. Its boxes bound only the outliers, and are scaled by the space's outlier_scale. It is
 * valid only if that is not 0. */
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

/* The shape of a complete tree, in which only the last node of a level may have empty lanes. Box i
 * of a level then bounds item i of the level below. */
AFSM_INLINE bvh_shape bvh_shape_over(uint32_t leaf_count)
{
    bvh_shape shape = {leaf_count, 0, {0}};
    for (uint32_t below = leaf_count; below > (shape.level_count ? 1U : 0U); shape.level_count++) {
        below = divide_up(below, BVH_WIDTH);
        shape.level_start[shape.level_count + 1] = shape.level_start[shape.level_count] + below;
    }
    return shape;
}

/* Sets all but the boxes of node `index` of a level, in a shape from bvh_shape_over. */
AFSM_INLINE void bvh_node_link(bvh_node *node, const bvh_shape *shape, uint32_t level,
                               uint32_t index)
{
    uint32_t below =
        level ? shape->level_start[level] - shape->level_start[level - 1] : shape->leaf_count;
    AFSM_ASSERT(level < shape->level_count && index * BVH_WIDTH < below);
    node->first_child = (level ? shape->level_start[level - 1] : LEAF_CHILD) + index * BVH_WIDTH;
    node->count = min_u32(below - index * BVH_WIDTH, BVH_WIDTH);
    node->instance = node->cutouts = node->is_placed = 0;
}

/* The value in bvh_leaf.neighbour for lane 0 of a leaf. It is never 0, which stands for none. */
AFSM_INLINE uint32_t leaf_link(uint32_t leaf)
{
    return (leaf + 1) * BVH_WIDTH;
}

/* How many powers of two a size is below that of caster space: 0 for the largest casters. */
AFSM_INLINE uint32_t size_octave(double size, const caster_space *space)
{
    return 1022 - biased_exponent(min_d(max_d(size * space->scale, 1e-18), 0.5));
}

AFSM_INLINE uint32_t caster_octave(const caster *c, const caster_space *space)
{
    return size_octave(caster_size(c), space);
}

/* A symmetric logarithm: x from -1 to 1, and about sign(x) * log2(1 + |x|) beyond. It is the
 * piecewise linear logarithm that a double's bits give. */
AFSM_INLINE double symlog(double x)
{
    double octaves = (double)(double_bits(1 + min_d(fabs(x), 0x1p200)) - double_bits(1)) * 0x1p-52;
    return x < 0 ? -octaves : octaves;
}

AFSM_INLINE dvec3 symlog_offset(dvec3 offset, double unit)
{
    return dvec3_make(symlog(offset.x * unit), symlog(offset.y * unit), symlog(offset.z * unit));
}

/* The grid that gives casters their position along the curve. It is uniform after symlog_offset, so
 * its cells grow with their distance from the bulk, and the bulk keeps most of them. Outliers have
 * a grid of their own. */
typedef struct caster_grid {
    double unit; /* for symlog_offset */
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
    dvec3 low = symlog_offset(dvec3_sub(box.low, space->origin), unit);
    dvec3 high = symlog_offset(dvec3_sub(box.high, space->origin), unit);
    caster_grid grid = {unit, low, unit_scale(dvec3_max_norm(dvec3_sub(high, low)))};
    return grid;
}

/* The grid coordinates of a triangle's centroid, from 0 to 65535 along each axis. */
AFSM_INLINE dvec3 caster_cell(const dvec3 *corner, const caster_grid *grid,
                              const caster_space *space)
{
    dvec3 centre = dvec3_scale(dvec3_add(dvec3_add(corner[0], corner[1]), corner[2]), 1.0 / 3);
    dvec3 cell =
        dvec3_scale(dvec3_abs(dvec3_sub(symlog_offset(dvec3_sub(centre, space->origin), grid->unit),
                                        grid->low)),
                    grid->scale);
    return dvec3_scale(dvec3_min(cell, dvec3_make(1, 1, 1)), 65535);
}

/* The size class, as the upper bits of a sort key. A class spans two octaves. Casters up to about
 * 32 times the mean size share the last class, 15, so that their leaves are compact. Outliers come
 * first, in class 0. */
AFSM_INLINE uint64_t size_class_key(uint32_t octave, float mean_octave, bool is_outlier)
{
    float larger_by = mean_octave - (float)octave;
    uint32_t size_class = 15 - (uint32_t)min_f(max_f(0.5F * larger_by - 1.5F, 0), 14);
    return is_outlier ? 0 : (uint64_t)size_class << 48;
}

/* A caster's sort key. It uses a Hilbert curve, along which any run makes a compact leaf. */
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

/* A caster's box for the outlier nodes. It is empty unless the caster is an outlier. */
AFSM_INLINE aabb64 outlier_bounds(const caster *c, const caster_space *space)
{
    if (!caster_is_outlier(c, space))
        return aabb64_empty();
    aabb64 box = caster_bounds(c);
    return aabb64_make(dvec3_scale(dvec3_sub(box.low, space->origin), space->outlier_scale),
                       dvec3_scale(dvec3_sub(box.high, space->origin), space->outlier_scale));
}

/* Stores a caster in a lane of a leaf, and returns its box. The lane is left empty if `c` is NULL,
 * an outlier, or without area. A caster without area still has a box, because it connects its
 * neighbours into one sheet for the silhouettes. */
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
    /* Rounding moves each end of an edge by at most u * largest, so |rounded edge| <= |exact edge|
     * + 2 u largest. */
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

/* Stores a box in a lane of a node, rounded to floats and widened by VIEW_ERROR of its
 * magnitude. */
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

/* The union of a node's boxes. */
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
