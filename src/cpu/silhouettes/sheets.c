/* Finds the leaves that a packet has in view, which side their casters show to each point, and how
 * many casters each reference ray crosses: steps 1 and 2 of silhouettes.h.
 *
 * A sheet is a connected set of leaves. If it has no border in view, then all of a point's rays
 * cross it an odd number of times, or all cross it an even number of times. So the reference ray
 * alone can prove an umbra, however many silhouettes the sheet has. */
#include "cpu/exact_sides.h"
#include "cpu/silhouettes/state.h"

typedef struct search {
    const packet *packet;
    silhouettes *o;
    shaft_planes planes;
    const depth_cut *cut;
    depth_cut references[2]; /* together with `planes`, these bound the reference rays */
    fvec3 centre;
    float radius; /* with `centre`, a ball around the points */
} search;

/* Sets up the packet's frame. Returns false if no frame suits it. */
static bool start_silhouettes(silhouettes *o, const packet *pk)
{
    const cpu_batch *batch = o->batch;
    const caster_space *casters = batch->tree.space;
    o->lanes = pk->live;
    dvec3 middle = dvec3_add(packet_position(pk, lowest_bit(pk->live)),
                             packet_position(pk, 31U - (uint32_t)__builtin_clz(pk->live)));
    silhouette_frame f =
        silhouette_frame_make(&batch->space, casters, o->w->view, dvec3_scale(middle, 0.5));
    float rows[7][PACKET_POINTS];
    for (uint32_t lane = 0; lane < PACKET_POINTS; lane++) {
        dvec3 p = packet_position(pk, lane);
        set_column(rows[0], PACKET_POINTS, lane, silhouette_position(&f, casters, p));
        set_column(rows[3], PACKET_POINTS, lane, silhouette_to_light(&f, &batch->space, p));
        rows[6][lane] = ray_tolerance(&batch->space, casters, p, batch->roundoff);
    }
    silhouette_frame_bound(&f, &batch->space.light, bound_lanes(rows[0], PACKET_POINTS, pk->live),
                           bound_lanes(rows[3], PACKET_POINTS, pk->live),
                           bound_lanes(rows[4], PACKET_POINTS, pk->live).high.z);
    for (size_t v = 0; v < PACKET_VECTORS && f.is_usable; v++)
        o->eyes[v] = silhouette_eye_make(&f, simd3_load(&rows[0][v * SIMD_WIDTH], PACKET_POINTS),
                                         simd3_load(&rows[3][v * SIMD_WIDTH], PACKET_POINTS));
    o->frame = f;
    o->leaf_count = 1;
    o->edge_count = 0;
    memset(o->reference_counts, 0, sizeof o->reference_counts);
    return f.is_usable;
}

AFSM_INLINE const caster *caster_at(const search *s, uint32_t number)
{
    return (const caster *)s->o->batch->merged->casters.data + number;
}

/* Returns the `sides` (see state.h) of the caster in one lane of `planes`. `number` is that
 * caster's, for the exact test that is needed if some point is too close to its plane. */
AFSM_INLINE uint32_t sides_of_points(const search *s, const silhouette_plane *planes, uint32_t lane,
                                     uint32_t number)
{
    simd error = simd_lane(&planes->error, lane);
    uint32_t front = 0;
    uint32_t back = 0;
    AFSM_UNROLL
    for (uint32_t v = 0; v < PACKET_VECTORS; v++) {
        simd height = simd_lane(&planes->offset, lane) -
                      simd3_dot(simd3_lane(&planes->normal, lane), s->o->eyes[v].position);
        front |= simd_bits(simd_less(error, height)) << v * SIMD_WIDTH;
        back |= simd_bits(simd_less(height, -error)) << v * SIMD_WIDTH;
    }
    if (__builtin_expect((s->o->lanes & ~(front | back)) == 0, 1))
        return front | back << 16;
    front = back = 0;
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
        simd sides =
            exact_sides(caster_at(s, number), &s->packet->exact[0][at], s->o->w->batch->roundoff);
        front |= simd_bits(simd_less(simd_set(0), sides)) << at;
        back |= simd_bits(simd_less(sides, simd_set(0))) << at;
    }
    return front | back << 16;
}

/* Returns those of `lanes` whose reference ray crosses a caster, by exact signs. A point whose ray
 * touches an edge is given up. */
AFSM_RARE uint32_t meet_references_exactly(const search *s, uint32_t number, uint32_t lanes,
                                           uint32_t sides)
{
    const caster *c = caster_at(s, number);
    uint32_t hits = 0;
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        int crossing = reference_crosses(c, packet_position(s->packet, lane),
                                         sides >> lane & 1 ? 1 : -1, reference_of(s->o, lane));
        hits |= (uint32_t)(crossing > 0) << lane;
        s->o->lanes &= ~((uint32_t)(crossing == 0) << lane);
    }
    return hits;
}

/* Returns the lanes whose reference ray crosses the caster in one lane of `t`. */
AFSM_INLINE uint32_t meet_references(const search *s, const silhouette_triangle *t, uint32_t lane,
                                     uint32_t number, uint32_t sides)
{
    silhouettes *o = s->o;
    const silhouette_triangle one = {{simd3_lane(&t->corner[0], lane),
                                      simd3_lane(&t->corner[1], lane),
                                      simd3_lane(&t->corner[2], lane)},
                                     simd_lane(&t->error_bound, lane)};
    uint32_t hits = 0;
    uint32_t misses = 0;
    AFSM_UNROLL
    for (uint32_t v = 0; v < PACKET_VECTORS; v++) {
        simd_mask is_hit;
        simd_mask is_missed;
        reference_classify(
            &o->frame, &o->eyes[v], &one,
            simd_select(simd_mask_from_bits(sides >> v * SIMD_WIDTH & low_bits(SIMD_WIDTH)),
                        simd_set(1), simd_set(-1)),
            &is_hit, &is_missed);
        hits |= simd_bits(is_hit) << v * SIMD_WIDTH;
        misses |= simd_bits(is_missed) << v * SIMD_WIDTH;
    }
    uint32_t lanes = (sides | sides >> 16) & o->lanes;
    uint32_t doubts = lanes & ~(hits | misses);
    return (hits & lanes) | (doubts ? meet_references_exactly(s, number, doubts, sides) : 0);
}

/* Sets the sides and the states of a leaf's casters, and counts their crossings of the reference
 * rays if `meets_references` is set. A caster that is out of view and has no sure side is not
 * counted. */
AFSM_INLINE void classify_leaf(const search *s, uint32_t slot, bool meets_references)
{
    silhouettes *o = s->o;
    const silhouette_frame *f = &o->frame;
    leaf_in_view *seen = &o->leaves[slot];
    const bvh_leaf *leaf = merged_leaf(s->o, seen->index);
    uint32_t *sides = o->sides[slot];
    uint32_t not_back = 0;
    uint32_t not_front = 0;
    s->o->cost += COST_OF_SIDES;
    for (uint32_t first = 0; first < (SIMD_WIDTH < BVH_WIDTH ? leaf->count : 1);
         first += SIMD_WIDTH) {
        simd3 corner[3];
        bvh_leaf_corners(leaf, first, corner);
        silhouette_triangle t = silhouette_place(f, corner);
        silhouette_plane planes = silhouette_plane_make(f, &t, (float)s->o->batch->roundoff);
        simd_mask is_front;
        simd_mask is_back;
        silhouette_sides(f, &planes, &is_front, &is_back);
        simd_integer none = {0};
        integers_store(sides + first,
                       integers_select(is_front, none + FRONT_SIDES,
                                       integers_select(is_back, none + BACK_SIDES, none)));
        uint32_t mixed = simd_bits(corners_are_set(corner) & simd_not(is_front | is_back));
        if (mixed)
            mixed &= ~simd_bits(
                silhouette_misses(f, t.corner[0], t.corner[1], t.corner[2], t.error_bound));
        not_back |= (simd_bits(is_front) | mixed) << first;
        not_front |= (simd_bits(is_back) | mixed) << first;
        while (mixed) {
            uint32_t lane = take_bit(&mixed);
            uint32_t own = sides_of_points(s, &planes, lane, leaf->first_caster + first + lane);
            uint32_t coplanar = o->lanes & ~(own | own >> 16);
            sides[first + lane] = own;
            seen->coplanar_lanes |= (uint16_t)coplanar;
        }
        if (!meets_references)
            continue;
        for (uint32_t met = simd_bits(corners_are_set(corner) & silhouette_meets_references(f, &t) &
                                      simd_not(silhouette_misses(f, t.corner[0], t.corner[1],
                                                                 t.corner[2], t.error_bound)));
             met;) {
            uint32_t lane = take_bit(&met);
            uint32_t hits = meet_references(s, &t, lane, leaf->first_caster + first + lane,
                                            sides[first + lane]);
            seen->odd_lanes ^= (uint16_t)hits;
            for (uint32_t i = 0; i < PACKET_POINTS; i++)
                o->reference_counts[i] += (int32_t)(hits >> i & 1);
        }
    }
    uint32_t all = low_bits(leaf->count);
    s->o->marks[seen->index + 1].states = not_back == all && !not_front ? ALL_FRONT
                                          : not_front == all && !not_back
                                              ? ALL_BACK
                                              : morton2(not_back, not_front);
    seen->has_sides = true;
}

static void classify_if_needed(const search *s, uint32_t slot)
{
    if (!s->o->leaves[slot].has_sides &&
        s->o->marks[s->o->leaves[slot].index + 1].states == UNCLASSIFIED)
        classify_leaf(s, slot, false);
}

/* Gives some leaves of a node their slots and marks. Their normal cones classify most of them.
 * Those that a reference ray may meet are read at once. */
static void mark_leaves(const search *s, const bvh_node *node, uint32_t in_view)
{
    silhouettes *o = s->o;
    const node_cones *cones =
        (const node_cones *)o->batch->merged->cones.data + (node - o->w->tree->nodes);
    uint32_t first_leaf = node->first_child ^ LEAF_CHILD;
    uint32_t counted = children_on_side(node, s->cut, RECEIVER_SIDE);
    uint32_t referenced = counted & ~(children_on_side(node, &s->references[0], RECEIVER_SIDE) |
                                      children_on_side(node, &s->references[1], RECEIVER_SIDE));
    uint32_t front = 0;
    uint32_t back = 0;
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane += SIMD_WIDTH) {
        simd_mask is_front;
        simd_mask is_back;
        cones_classify(cones, node, lane, s->centre, s->radius, &is_front, &is_back);
        front |= simd_bits(is_front) << lane;
        back |= simd_bits(is_back) << lane;
    }
    uint32_t first_slot = o->leaf_count;
    for (uint32_t left = in_view; left;) {
        uint32_t lane = take_bit(&left);
        uint32_t slot = o->leaf_count++;
        AFSM_ASSERT(slot < MOST_SILHOUETTE_LEAVES && o->marks[first_leaf + lane + 1].slot == 0);
        uint32_t is_counted = -(counted >> lane & 1);
        __builtin_prefetch((const leaf_links *)s->o->batch->merged->links.data + first_leaf + lane);
        o->leaves[slot] = (leaf_in_view){.index = first_leaf + lane};
        s->o->marks[first_leaf + lane + 1] = (leaf_mark){
            is_counted & ~((front >> lane & 1) * ALL_BACK | (back >> lane & 1) * ALL_FRONT),
            slot | ~is_counted};
    }
    for (referenced &= in_view; referenced;)
        classify_leaf(s, first_slot + count_bits(in_view & low_bits(take_bit(&referenced))), true);
}

/* Marks the leaves in view under a node. Returns false if there are too many, or if one on the
 * receivers' side cannot be counted: it has cut-outs, or is a placed copy, which has no
 * neighbours. */
static bool mark_node(const search *s, bvh_link link)
{
    const bvh_node *node = node_at(s->o->w->tree, link);
    uint32_t children = children_in_shaft(node, &s->planes);
    bvh_link first = first_link(node);
    if (s->o->leaf_count + BVH_WIDTH > MOST_SILHOUETTE_LEAVES)
        return false;
    if (link_is_leaf(first) && children) {
        uint32_t uncounted = children & (node->is_placed ? UINT32_MAX : node->cutouts);
        if (uncounted && uncounted & children_on_side(node, s->cut, RECEIVER_SIDE))
            return false;
        if (!node->is_placed)
            mark_leaves(s, node, children);
    }
    while (!link_is_leaf(first) && children)
        if (!mark_node(s, first + take_bit(&children)))
            return false;
    return true;
}

/* Flood-fills the sheet that holds the leaf in slot `first`. Returns the points that the sheet
 * proves to be dark. */
static uint32_t flood_sheet(const search *s, uint32_t first)
{
    silhouettes *o = s->o;
    const leaf_links *all_links = s->o->batch->merged->links.data;
    uint32_t count = 1;
    uint32_t odd_lanes = 0;
    bool has_border = false;
    o->flood[0] = first;
    o->leaves[first].is_flooded = o->leaves[0].is_flooded = true;
    for (uint32_t i = 0; i < count; i++) {
        AFSM_ASSERT(count < o->leaf_count && o->flood[i] < o->leaf_count);
        const leaf_in_view *seen = &o->leaves[o->flood[i]];
        const leaf_links *links = &all_links[seen->index];
        odd_lanes ^= seen->odd_lanes;
        has_border |= links->has_border;
        bool is_listed = links->count <= MOST_LINKS;
        const uint32_t *others =
            is_listed ? links->leaves : merged_leaf(s->o, seen->index)->neighbour[0];
        for (uint32_t k = 0; k < (is_listed ? links->count : 3 * BVH_WIDTH); k++) {
            uint32_t slot = s->o->marks[is_listed ? others[k] : others[k] / BVH_WIDTH].slot;
            leaf_in_view *other = &o->leaves[slot == NOT_COUNTED ? 0 : slot];
            has_border |= slot == NOT_COUNTED;
            o->flood[count] = slot;
            count += !other->is_flooded;
            other->is_flooded = true;
        }
    }
    for (uint32_t i = 0; i < count && !has_border && (odd_lanes & o->lanes); i++) {
        classify_if_needed(s, o->flood[i]);
        odd_lanes &= ~(uint32_t)o->leaves[o->flood[i]].coplanar_lanes;
    }
    return has_border ? 0 : odd_lanes & o->lanes;
}

bool find_sheets(silhouettes *o, packet *pk, const depth_cut *cut)
{
    o->cost += COST_OF_PACKET;
    if (!start_silhouettes(o, pk))
        return false;
    search s = {pk, o, silhouette_planes(&o->frame), cut,
                .references = {silhouette_reference_bound(&o->frame, 0),
                               silhouette_reference_bound(&o->frame, 1)}};
    s.planes.normal[5] = cut->normal;
    s.planes.limit[5] = cut->limit;
    silhouette_ball(&o->frame, &s.centre, &s.radius);
    if (!mark_node(&s, o->w->tree->root))
        return false;
    o->cost += (uint64_t)COST_OF_LEAF_IN_VIEW * o->leaf_count;
    for (uint32_t slot = 1; slot < o->leaf_count && o->lanes; slot++) {
        if (!(o->leaves[slot].odd_lanes & o->lanes) || o->leaves[slot].is_flooded)
            continue;
        uint32_t dark = flood_sheet(&s, slot);
        pk->live &= ~dark;
        o->lanes &= ~dark;
    }
    for (uint32_t slot = 1; slot < o->leaf_count && o->lanes; slot++)
        classify_if_needed(&s, slot);
    return true;
}

void forget_sheets(silhouettes *o)
{
    for (uint32_t slot = 1; slot < o->leaf_count; slot++)
        o->marks[o->leaves[slot].index + 1] = (leaf_mark){0};
}
