/* Finishes a subtree that only a few of a fan's rays meet. Those rays are a bundle, and each is
 * tested against all of a node's boxes, or all of a leaf's triangles, at once. For a few rays that
 * is cheaper than the look-ups, and it culls better, since bins only approximate a ray's
 * direction. */
#include "cpu/fans/state.h"

#define LEAF_VECTORS (BVH_WIDTH / SIMD_WIDTH)

/* The sample of each ray of a bundle, and a bit for each ray that is still open. */
typedef struct bundle {
    uint32_t samples[BUNDLE_RAYS];
    uint32_t open;
} bundle;

AFSM_RARE void doubt_lanes(fans *self, const bvh_leaf *leaf, uint32_t lanes, uint32_t sample)
{
    while (lanes)
        add_doubt(self, caster_of(leaf, take_bit(&lanes)), sample);
}

/* Combines one ray's verdicts on a leaf's triangles. Returns all ones if the ray is surely blocked.
 * Otherwise returns 0, and queues a doubt for each triangle that it may hit. */
AFSM_INLINE uint32_t combine_verdicts(fans *self, const bvh_leaf *leaf, const ray_verdict *verdicts,
                                      uint32_t sample)
{
    ray_verdict any = verdicts[0];
    AFSM_UNROLL
    for (uint32_t v = 1; v < LEAF_VECTORS; v++)
        any = (ray_verdict){any.hits | verdicts[v].hits, any.may_hit | verdicts[v].may_hit};
    uint32_t is_blocked = -(uint32_t)(simd_bits(any.hits) != 0);
    if (__builtin_expect((simd_bits(any.may_hit) & ~is_blocked) != 0, 0)) {
        uint32_t lanes = 0;
        AFSM_UNROLL
        for (uint32_t v = 0; v < LEAF_VECTORS; v++)
            lanes |= simd_bits(verdicts[v].may_hit) << v * SIMD_WIDTH;
        doubt_lanes(self, leaf, lanes, sample);
    }
    return is_blocked;
}

AFSM_INLINE simd3 direction_of(const fans *self, size_t sample)
{
    return simd3_set(get_column(self->rays.direction[0], RAY_PITCH, sample));
}

/* What a leaf's triangles need besides the test of their edges: nothing; a test that the crossing
 * lies between the ray's ends; or that and care for a point whose side of some triangle is
 * unsure. */
typedef enum leaf_kind {
    NEEDS_EDGES_ONLY,
    NEEDS_ENDS,
    NEEDS_SIDES
} leaf_kind;

/* Applies the alpha test to a ray's verdict on one vector of a leaf's triangles. */
AFSM_RARE ray_verdict judge_cutouts(const fans *self, const bvh_leaf *leaf, uint32_t first,
                                    const edge_planes *e, const simd3 *weights, ray_verdict verdict)
{
    uint32_t hits = simd_bits(verdict.hits);
    uint32_t doubts = simd_bits(verdict.may_hit) & ~hits;
    uint32_t opaque = hits & ~(leaf->cutouts >> first);
    while (hits && !opaque) {
        uint32_t lane = take_bit(&hits);
        texel_verdict alpha =
            judge_texels(scene_texture(&self->batch->tree, caster_of(leaf, first + lane)),
                         simd3_lane(weights, lane), simd_lane(&e->error, lane), 1);
        opaque = alpha.opaque << lane;
        doubts |= alpha.unsure << lane;
    }
    return (ray_verdict){simd_mask_from_bits(opaque), simd_mask_from_bits(doubts)};
}

/* Returns those of a bundle's `rays` that the leaf surely blocks, as do the test_*_leaf functions
 * below. */
AFSM_INLINE uint32_t test_rays(fans *self, const bundle *b, const bvh_leaf *leaf,
                               const edge_planes *planes, uint32_t rays, leaf_kind kind,
                               bool has_cutouts)
{
    uint32_t blocked = 0;
    do {
        uint32_t bit = rays & -rays;
        uint32_t sample = b->samples[take_bit(&rays)];
        simd inv_length = simd_set(self->rays.inv_length[sample]);
        ray_verdict verdicts[LEAF_VECTORS];
        AFSM_UNROLL
        for (uint32_t v = 0; v < LEAF_VECTORS; v++) {
            const edge_planes *e = &planes[v];
            simd3 weights = edge_weights(e->normal, direction_of(self, sample));
            verdicts[v] = kind == NEEDS_SIDES
                              ? judge_ray(e, edge_planes_have_side(e), weights, inv_length)
                              : judge_edges(e, weights);
            if (kind == NEEDS_ENDS)
                verdicts[v] = judge_end(e, weights, inv_length, verdicts[v]);
            if (has_cutouts && simd_bits(verdicts[v].hits))
                verdicts[v] = judge_cutouts(self, leaf, v * SIMD_WIDTH, e,
                                            &(simd3){weights.x, weights.y, weights.z}, verdicts[v]);
        }
        blocked |= bit & combine_verdicts(self, leaf, verdicts, sample);
    } while (rays);
    return blocked;
}

AFSM_INLINE uint32_t test_near_leaf(fans *self, const bundle *b, const bvh_leaf *leaf,
                                    uint32_t rays, bool has_cutouts)
{
    edge_planes planes[LEAF_VECTORS];
    simd_mask lack_side = simd_mask_from_bits(0);
    simd_mask near_end = lack_side;
    AFSM_UNROLL
    for (uint32_t v = 0; v < LEAF_VECTORS; v++) {
        simd3 corner[3];
        bvh_leaf_corners(leaf, v * SIMD_WIDTH, corner);
        simd size = simd_load(leaf->size + (size_t)v * SIMD_WIDTH);
        simd_mask is_set = simd_less(simd_set(0), size);
        planes[v] = edge_planes_make(&self->origin, corner, size);
        lack_side |= is_set & simd_not(edge_planes_have_side(&planes[v]));
        near_end |= is_set & simd_not(edge_planes_are_clear_of_ends(&planes[v], &self->origin));
    }
    if (has_cutouts)
        return simd_bits(lack_side | near_end)
                   ? test_rays(self, b, leaf, planes, rays, NEEDS_SIDES, true)
                   : test_rays(self, b, leaf, planes, rays, NEEDS_EDGES_ONLY, true);
    if (simd_bits(lack_side))
        return test_rays(self, b, leaf, planes, rays, NEEDS_SIDES, false);
    return simd_bits(near_end) ? test_rays(self, b, leaf, planes, rays, NEEDS_ENDS, false)
                               : test_rays(self, b, leaf, planes, rays, NEEDS_EDGES_ONLY, false);
}

AFSM_RARE uint32_t test_cutout_leaf(fans *self, const bundle *b, const bvh_leaf *leaf,
                                    uint32_t rays)
{
    return test_near_leaf(self, b, leaf, rays, true);
}

static uint32_t test_any_leaf(fans *self, const bundle *b, const bvh_leaf *leaf, uint32_t rays)
{
    return leaf->cutouts ? test_cutout_leaf(self, b, leaf, rays)
                         : test_near_leaf(self, b, leaf, rays, false);
}

/* A leaf that is far from the point, beside its size, has cheaper planes and one error bound for
 * all its triangles. */
AFSM_INLINE uint32_t test_distant_leaf(fans *self, const bundle *b, const bvh_leaf *leaf,
                                       distant_box box, uint32_t rays)
{
    distant_planes planes[LEAF_VECTORS];
    AFSM_UNROLL
    for (uint32_t v = 0; v < LEAF_VECTORS; v++) {
        simd3 corner[3];
        bvh_leaf_corners(leaf, v * SIMD_WIDTH, corner);
        planes[v] = distant_planes_make(&self->origin, box, corner,
                                        simd_load(leaf->size + (size_t)v * SIMD_WIDTH));
    }
    uint32_t blocked = 0;
    do {
        uint32_t bit = rays & -rays;
        uint32_t sample = b->samples[take_bit(&rays)];
        ray_verdict verdicts[LEAF_VECTORS];
        AFSM_UNROLL
        for (uint32_t v = 0; v < LEAF_VECTORS; v++)
            verdicts[v] = judge_distant(&planes[v],
                                        edge_weights(planes[v].normal, direction_of(self, sample)));
        blocked |= bit & combine_verdicts(self, leaf, verdicts, sample);
    } while (rays);
    return blocked;
}

/* A node's boxes, relative to the point and widened by its margin. */
typedef struct placed_boxes {
    simd3 low[LEAF_VECTORS], high[LEAF_VECTORS];
} placed_boxes;

/* The slab test. Sets a word for each of `rays`, with a bit for each child that it meets, and
 * returns the union of those words. */
AFSM_INLINE uint32_t meet_children(const fans *self, const bundle *b, const bvh_node *node,
                                   uint32_t rays, placed_boxes *boxes, uint16_t *meeting)
{
    /* An empty box has low > high, which the slab test would take for a large box. */
    uint32_t present = 0;
    AFSM_UNROLL
    for (size_t v = 0; v < LEAF_VECTORS; v++) {
        present |= simd_bits(simd_less(simd_load(&node->low[0][v * SIMD_WIDTH]),
                                       simd_load(&node->high[0][v * SIMD_WIDTH])))
                   << v * SIMD_WIDTH;
        boxes->low[v] = simd3_sub(simd3_load(&node->low[0][v * SIMD_WIDTH], BVH_WIDTH),
                                  simd3_set(self->box_ends.high));
        boxes->high[v] = simd3_sub(simd3_load(&node->high[0][v * SIMD_WIDTH], BVH_WIDTH),
                                   simd3_set(self->box_ends.low));
    }
    uint32_t children = 0;
    do {
        size_t ray = take_bit(&rays);
        size_t sample = b->samples[ray];
        simd3 inv_direction = simd3_set(get_column(self->rays.inv_direction[0], RAY_PITCH, sample));
        uint32_t met = 0;
        AFSM_UNROLL
        for (uint32_t v = 0; v < LEAF_VECTORS; v++)
            met |= simd_bits(ray_meets_box(inv_direction, simd_set(self->rays.length[sample]),
                                           boxes->low[v], boxes->high[v]))
                   << v * SIMD_WIDTH;
        meeting[ray] = (uint16_t)met;
        children |= met;
    } while (rays);
    return children & present;
}

AFSM_INLINE uint32_t rays_meeting(const uint16_t *meeting, uint32_t child)
{
    uint32_t rays = 0;
    AFSM_UNROLL
    for (uint32_t first = 0; first < BUNDLE_RAYS; first += 16)
        rays |= words_sharing(meeting + first, 1U << child) << first;
    return rays;
}

static void visit_leaves(fans *self, bundle *b, const bvh_node *node, uint32_t rays)
{
    placed_boxes boxes;
    _Alignas(64) uint16_t meeting[BUNDLE_RAYS];
    uint32_t children = meet_children(self, b, node, rays, &boxes, meeting);
    if (!children)
        return;
    prefetch_leaves(self->tree, node, children);
    float errors[2][BVH_WIDTH];
    uint32_t distant = 0;
    AFSM_UNROLL
    for (uint32_t v = 0; v < LEAF_VECTORS; v++) {
        simd3 low = simd3_scale(boxes.low[v], simd_set(-1));
        simd3 high = boxes.high[v];
        simd near = -simd_min(simd_min3(low.x, low.y, low.z), simd_min3(high.x, high.y, high.z));
        distant_box box;
        distant |= simd_bits(distant_box_make(&self->origin, near,
                                              simd_max(largest_of(low), largest_of(high)), &box))
                   << v * SIMD_WIDTH;
        simd_store(errors[0] + (size_t)v * SIMD_WIDTH, box.error);
        simd_store(errors[1] + (size_t)v * SIMD_WIDTH, box.clearance);
    }
    uint32_t open = rays;
    do {
        uint32_t child = take_bit(&children);
        uint32_t own = rays_meeting(meeting, child) & open;
        if (!own)
            continue;
        self->casters_tested += BVH_WIDTH;
        distant_box box = {simd_set(errors[0][child]), simd_set(errors[1][child])};
        const bvh_leaf *leaf = leaf_at(self->tree, first_link(node) + child);
        open ^= (distant & ~node->cutouts) >> child & 1 ? test_distant_leaf(self, b, leaf, box, own)
                                                        : test_any_leaf(self, b, leaf, own);
    } while (children);
    b->open ^= rays ^ open;
}

static void visit_node(fans *self, bundle *b, bvh_link link, uint32_t rays)
{
    const bvh_node *node = node_at(self->tree, link);
    bvh_link first = first_link(node);
    if (link_is_leaf(first)) {
        visit_leaves(self, b, node, rays);
        return;
    }
    placed_boxes boxes;
    _Alignas(64) uint16_t meeting[BUNDLE_RAYS];
    for (uint32_t children = meet_children(self, b, node, rays, &boxes, meeting); children;) {
        uint32_t child = take_bit(&children);
        uint32_t own = rays_meeting(meeting, child) & rays & b->open;
        if (own)
            visit_node(self, b, first + child, own);
    }
}

void cast_bundle(fans *self, bvh_link link, const uint16_t *rays, uint32_t words)
{
    if (!self->rays.is_made)
        make_rays(self);
    bundle b;
    uint32_t count = 0;
    for (uint64_t bits = 0; words;)
        b.samples[count++] = (uint32_t)take_sample(rays, &words, &bits);
    AFSM_ASSERT(count > 0 && count <= BUNDLE_RAYS);
    b.open = low_bits(count);
    if (!link_is_leaf(link) && !self->rays.has_inverses)
        invert_rays(self);
    if (!link_is_leaf(link))
        visit_node(self, &b, link, b.open);
    else
        b.open ^= test_any_leaf(self, &b, leaf_at(self->tree, link), b.open);
    for (uint32_t blocked = low_bits(count) ^ b.open; blocked;) {
        uint32_t sample = b.samples[take_bit(&blocked)];
        self->open[sample / GROUP_SAMPLES] &= (uint16_t) ~(1U << sample % GROUP_SAMPLES);
    }
}
