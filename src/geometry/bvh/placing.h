/* Placing: transforms the boxes and corners of an instance's BVH into a query's caster space. */
#ifndef AFSM_GEOMETRY_BVH_PLACING_H
#define AFSM_GEOMETRY_BVH_PLACING_H

#include "geometry/bvh/instances.h"

/* Every coordinate of an inlier in caster space is below this, so placed boxes are clipped to
 * it. */
#define PLACED_REACH 2.0F

/* The affine map from the floats of a mesh's BVH to the query's. */
typedef struct instance_frame {
    fvec3 rows[3], move;
    /* For a position x in the mesh's floats, |computed - exact| <= error[0] + error[1] * |x|. */
    float error[2];
} instance_frame;

AFSM_INLINE instance_frame instance_frame_make(const bvh_instance *instance,
                                               const caster_space *space)
{
    const caster_space *own = instance->tree->space;
    const double *m = instance->transform;
    double ratio = space->scale / own->scale;
    double norm = dvec3_max_norm(dvec3_transform_size(m, dvec3_make(1, 1, 1))) * ratio;
    dvec3 move =
        dvec3_scale(dvec3_sub(dvec3_transform(m, own->origin), space->origin), space->scale);
    /* In doubles, a caster's corner takes 4 roundings of `terms`, and `move` takes 5. So they
     * disagree by at most 9 U terms, for which 16 are allowed. */
    dvec3 terms = dvec3_add(
        dvec3_transform_size(m, dvec3_max(aabb64_magnitude(own->bounds), dvec3_abs(own->origin))),
        dvec3_add(dvec3_abs(dvec3_make(m[3], m[7], m[11])), dvec3_abs(space->origin)));
    /* In floats, a face of a placed box has 12 roundings of norm * |x|: 2 for the box's centre and
     * half-size, 1 for the row, 4 each to transform the centre and the half-size, and 1 to add
     * them. error[1] allows 14. It has 6 roundings of the move: its own, and 4 + 1 of the above. 8
     * are allowed. */
    double fixed = 16 * DOUBLE_ROUNDOFF * dvec3_max_norm(terms) * space->scale +
                   ROUNDINGS(8) * dvec3_max_norm(move) + TINY_LENGTH;
    /* If floats cannot hold the transform, every box becomes the whole of caster space. */
    instance_frame f = {{{0, 0, 0}, {0, 0, 0}, {0, 0, 0}}, {0, 0, 0}, {PLACED_REACH, 0}};
    if (!(norm + fixed < 1e15))
        return f;
    AFSM_UNROLL
    for (size_t i = 0; i < 3; i++)
        f.rows[i] = fvec3_round(dvec3_scale(dvec3_load(m + 4 * i), ratio));
    f.move = fvec3_round(move);
    f.error[0] = (float)fixed;
    f.error[1] = (float)(ROUNDINGS(14) * norm);
    return f;
}

/* Places SIMD_WIDTH boxes, from `lane` on, into the same lanes of `to`. They are widened as in
 * bvh_node_set, and an empty box stays empty. */
AFSM_INLINE void place_boxes(const instance_frame *f, const bvh_node *from, uint32_t lane,
                             bvh_node *to)
{
    simd3 low = simd3_load(&from->low[0][lane], BVH_WIDTH);
    simd3 high = simd3_load(&from->high[0][lane], BVH_WIDTH);
    simd_mask is_empty = simd_less(high.x, low.x);
    simd3 centre = simd3_scale(simd3_add(low, high), simd_set(0.5F));
    simd3 half = simd3_scale(simd3_sub(high, low), simd_set(0.5F));
    simd error = simd_fma(simd3_max_norm(centre) + simd3_max_norm(half), simd_set(f->error[1]),
                          simd_set(f->error[0]));
    const fvec3 sizes[3] = {fvec3_abs(f->rows[0]), fvec3_abs(f->rows[1]), fvec3_abs(f->rows[2])};
    centre = simd3_add(simd3_rotate(f->rows, centre), simd3_set(f->move));
    half = simd3_rotate(sizes, half);
    error = simd_fma(simd3_max_norm(centre) + simd3_max_norm(half), simd_set(VIEW_ERROR), error);
    const simd centres[3] = {centre.x, centre.y, centre.z};
    const simd halves[3] = {half.x + error, half.y + error, half.z + error};
    AFSM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        simd_store(&to->low[axis][lane],
                   simd_select(is_empty, simd_set(1e9F),
                               simd_max(centres[axis] - halves[axis], simd_set(-PLACED_REACH))));
        simd_store(&to->high[axis][lane],
                   simd_select(is_empty, simd_set(-1e9F),
                               simd_min(centres[axis] + halves[axis], simd_set(PLACED_REACH))));
    }
}

/* Places one box of a top node. It is empty for an instance that this query leaves out, or that is
 * an outlier. */
AFSM_INLINE void place_top_box(const scene_bvh *scene, const bvh_node *from, uint32_t lane,
                               bvh_node *to)
{
    const caster_space *space = scene->space;
    uint32_t slot = (from->first_child & ~LEAF_CHILD) + lane;
    aabb64 box = aabb64_empty();
    if (!(from->first_child & LEAF_CHILD))
        box = aabb64_make(
            dvec3_add(fvec3_widen(get_column(from->low[0], BVH_WIDTH, lane)), scene->top_origin),
            dvec3_add(fvec3_widen(get_column(from->high[0], BVH_WIDTH, lane)), scene->top_origin));
    else if (lane < from->count && instance_casts(scene, slot) && instance_is_inlier(scene, slot))
        box = scene->instances[slot].extent.bounds;
    box = aabb64_overlap(box, space->bounds);
    bool is_empty =
        lane >= from->count || from->low[0][lane] > from->high[0][lane] || aabb64_is_empty(box);
    bvh_node_set(to, lane,
                 is_empty
                     ? aabb64_empty()
                     : aabb64_make(dvec3_scale(dvec3_sub(box.low, space->origin), space->scale),
                                   dvec3_scale(dvec3_sub(box.high, space->origin), space->scale)));
}

/* The lanes of a leaf that a placed copy fills. A caster without area in the mesh is among them,
 * since rounding may give it one in the world. */
AFSM_INLINE uint32_t lanes_to_place(const bvh_leaf *leaf)
{
    return low_bits(leaf->count) & ~leaf->outliers;
}

/* Corners are placed in doubles, so each has only the one float rounding that filters allow for. */
AFSM_INLINE fvec3 place_corner(const bvh_instance *instance, const caster_space *space,
                               dvec3 corner)
{
    return fvec3_local(dvec3_transform(instance->transform, corner), space->origin, space->scale);
}

/* A leaf's `size` for placed corners. With m for their largest coordinate, |exact edge| <= |rounded
 * edge| + 2 u m. caster_size is rounded up by at most 16 u from that, and ROUND_UP(12) adds 24
 * u. */
AFSM_INLINE simd placed_size(const simd3 *corner)
{
    simd edge = simd_set(0);
    simd largest = edge;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        edge = simd_max(edge, simd3_max_norm(simd3_sub(corner[(i + 1) % 3], corner[i])));
        largest = simd_max(largest, simd3_max_norm(corner[i]));
    }
    return simd_fma(largest, simd_set(ROUNDINGS(2)), edge) * ROUND_UP(12) + TINY_LENGTH;
}

#endif
