/* Tests a leaf's triangles against the points that it may cover: step 5 of hard.h. A large triangle
 * is tested against a whole packet at a time. Small ones would miss most of a packet, so there each
 * point is tested against a vector of triangles.
 *
 * The edge functions (geometry/hard/edge_functions.h) are raised by their error bound. A point is
 * surely lit if the least of them is at most 0, surely shadowed if it exceeds `sure`, and otherwise
 * in doubt. `has_far` adds a test of max_distance, for parallel rays. */
#include "cpu/hard/walk.h"
#include "geometry/hard/edge_functions.h"

void settle_walk(caster_walk *c)
{
    settle_doubts(c->w, c->sample, c->doubts, c->doubt_count);
    c->doubt_count = 0;
    for (packet_set left = c->live; left;) {
        uint32_t packet = take_bit64(&left);
        c->live &= ~((packet_set)!c->w->tile.live[packet] << packet);
    }
}

AFSM_INLINE edge_functions edge_functions_lane(const edge_functions *all, uint32_t lane)
{
    edge_functions e = {.z = simd_lane(&all->z, lane),
                        .sure = simd_lane(&all->sure, lane),
                        .far = simd_lane(&all->far, lane)};
    AFSM_UNROLL
    for (int i = 0; i < 4; i++) {
        e.x[i] = simd_lane(&all->x[i], lane);
        e.y[i] = simd_lane(&all->y[i], lane);
        e.offset[i] = simd_lane(&all->offset[i], lane);
    }
    return e;
}

/* Tests one triangle against some packets. `own` identifies the caster in the doubts that are
 * queued. `texture` is NULL for a solid triangle. */
AFSM_INLINE void shadow_packets(caster_walk *c, const edge_functions *e, bool has_far, doubt own,
                                const caster_texture *texture, packet_set packets)
{
    AFSM_ASSERT(c->doubt_count <= MOST_DOUBTS);
    uint16_t *lanes = c->w->tile.live;
    packet_set darkened = 0;
    doubt *next = c->doubts + c->doubt_count;
    c->pairs += (uint32_t)__builtin_popcountll(packets);
    while (packets) {
        uint32_t packet = take_bit64(&packets);
        uint32_t maybe = 0;
        uint32_t sure = 0;
        AFSM_UNROLL
        for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
            simd3 p = simd3_load(&c->projected[packet][0][at], PACKET_POINTS);
            simd least = edge_functions_at(e, has_far, p);
            uint32_t doubts = simd_bits(simd_less(simd_set(0), least));
            texel_verdict alpha = {simd_bits(simd_less(e->sure, least)), 0};
            if (texture && alpha.opaque & lanes[packet] >> at) {
                doubts &= ~alpha.opaque;
                alpha = edge_functions_texels(e, texture, p, alpha.opaque & lanes[packet] >> at);
            }
            maybe |= (doubts | alpha.unsure) << at;
            sure |= alpha.opaque << at;
        }
        uint32_t live = lanes[packet] & ~sure;
        lanes[packet] = (uint16_t)live;
        darkened |= (packet_set)!live << packet;
        *next = (doubt){own.sided_caster, own.instance, (uint16_t)packet, (uint16_t)(maybe & live)};
        next += (maybe & live) != 0;
    }
    c->live &= ~darkened;
    c->doubt_count = (uint32_t)(next - c->doubts);
}

AFSM_RARE void shadow_by_cutout(caster_walk *c, const edge_functions *all, uint32_t lane,
                                bool has_far, doubt own, packet_set packets)
{
    const edge_functions e = edge_functions_lane(all, lane);
    shadow_packets(
        c, &e, has_far, own,
        scene_texture(&c->w->batch->tree, (caster_id){own.instance, own.sided_caster / 2}),
        packets);
}

/* `lanes` are triangles of the vector from `at` on that a point's ray surely crosses. Looks for one
 * that is solid, or whose texel is opaque. Texels that floats cannot decide are returned as
 * unsure. */
AFSM_RARE texel_verdict find_opaque(const caster_walk *c, const bvh_leaf *leaf, uint32_t at,
                                    const edge_functions *all, uint32_t point, uint32_t lanes)
{
    texel_verdict found = {lanes & ~(leaf->cutouts >> at), 0};
    while (lanes && !found.opaque) {
        uint32_t lane = take_bit(&lanes);
        const edge_functions e = edge_functions_lane(all, lane);
        texel_verdict alpha =
            edge_functions_texels(&e, scene_texture(&c->w->batch->tree, caster_of(leaf, at + lane)),
                                  listed_point(c, point, false), 1);
        found = (texel_verdict){alpha.opaque << lane, found.unsure | alpha.unsure << lane};
    }
    return found;
}

/* Finds the exact sample_side of casters that the sample sees edge-on, or lies on. Returns the
 * lanes for which it is not 0, since only those can block the sample. */
static uint32_t settle_facings(const caster_walk *c, const bvh_leaf *leaf, uint32_t at,
                               uint32_t lanes, float *sides)
{
    const cpu_batch *batch = c->w->batch;
    uint32_t facing = 0;
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        const caster exact = scene_caster(&batch->tree, caster_of(leaf, at + lane));
        int side = caster_has_area(&exact) ? sample_side(&exact, sample_position(c->sample),
                                                         &c->sample.pass->pose, batch->roundoff)
                                           : 0;
        sides[lane] = (float)side;
        facing |= (uint32_t)(side != 0) << lane;
    }
    return facing;
}

/* Returns a vector with the signs of sample_side, and removes from `lanes` the casters for which
 * that is 0. */
AFSM_INLINE simd settle_sides(const caster_walk *c, const framed_plane *plane, const bvh_leaf *leaf,
                              uint32_t at, uint32_t *lanes)
{
    uint32_t unsure = *lanes & ~simd_bits(plane->is_facing_sure);
    if (!unsure)
        return plane->facing;
    float sides[SIMD_WIDTH];
    simd_store(sides, plane->facing);
    *lanes &= ~unsure | settle_facings(c, leaf, at, unsure, sides);
    return simd_load(sides);
}

AFSM_INLINE simd_integer sided_casters(uint32_t first_caster, simd side)
{
    return 2 * (simd_lane_integers() + first_caster) + ((simd_integer)side >> 31);
}

AFSM_INLINE simd_mask holds_triangle(const bvh_leaf *leaf, uint32_t at)
{
    return simd_less(simd_abs(simd_load(&leaf->corner[0][0][at])), simd_set(FAR_AWAY));
}

/* Returns those of a vector of triangles whose footprints hold any of the listed points. */
static uint32_t triangles_over(const caster_walk *c, const bvh_leaf *leaf, uint32_t at,
                               const uint32_t *points, uint32_t count)
{
    bool is_perspective = c->frame.inverse_depth > 0;
    framed_triangle t = frame_triangle(&c->frame, &leaf->corner[0][0][at], BVH_WIDTH);
    footprint print =
        widen_for_points(&c->frame, triangle_footprint(&c->frame, is_perspective, &t));
    uint32_t lanes = 0;
    for (uint32_t i = 0; i < count; i++)
        lanes |= simd_bits(holds_points(&print, listed_point(c, points[i], is_perspective),
                                        holds_triangle(leaf, at)));
    return lanes;
}

/* Whether the query has a max_distance. For parallel rays this is a constant once inlined. */
AFSM_INLINE bool is_limited(const caster_walk *c, bool is_perspective, bool has_far)
{
    return is_perspective ? frame_is_limited(&c->frame) : has_far;
}

/* Tests each listed point against one vector of triangles. A point that goes dark has its word of
 * `leaves` cleared. */
AFSM_INLINE void cast_by_point(caster_walk *c, const bvh_leaf *leaf, uint32_t at,
                               const uint32_t *points, uint32_t count, uint16_t *leaves,
                               bool is_perspective, bool has_far)
{
    AFSM_ASSERT(count <= FEW_LEAF_POINTS && c->doubt_count <= MOST_DOUBTS);
    hard_tile *tile = &c->w->tile;
    uint32_t first_caster = leaf->first_caster + at;
    uint32_t instance = leaf->instance;
    framed_triangle t = frame_triangle(&c->frame, &leaf->corner[0][0][at], BVH_WIDTH);
    framed_plane plane = frame_plane(&c->frame, &t);
    uint32_t lanes = simd_bits(holds_triangle(leaf, at));
    if (lanes & ~simd_bits(plane.is_facing_sure))
        lanes &= triangles_over(c, leaf, at, points, count);
    simd side = settle_sides(c, &plane, leaf, at, &lanes);
    edge_functions e = edge_functions_make(
        &c->frame, is_perspective, is_limited(c, is_perspective, has_far), &t, &plane, side);
    tile->casters_tested += count_bits(lanes);
    c->pairs += count;
    simd_mask is_used = simd_mask_from_bits(lanes);
    simd_integer casters = sided_casters(first_caster, side);

    /* Most points miss every triangle, or meet only the one that they are known to lie on. A loop
     * without branches first lists the others. */
    struct {
        uint32_t point;
        uint16_t maybe, sure;
    } hits[FEW_LEAF_POINTS];
    uint32_t hit_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t point = points[i];
        simd least = edge_functions_at(&e, has_far, listed_point(c, point, false));
        const uint32_t *known =
            &tile->harmless[(uint16_t)point / PROJECTED_PITCH][0][point % PACKET_POINTS];
        uint32_t harmless = known[PACKET_POINTS] == instance ? known[0] : UINT32_MAX;
        uint32_t maybe = simd_bits(
            simd_less_in(is_used & simd_not(simd_same(casters, harmless)), simd_set(0), least));
        hits[hit_count].point = point;
        hits[hit_count].maybe = (uint16_t)maybe;
        hits[hit_count].sure = (uint16_t)simd_bits(simd_less_in(is_used, e.sure, least));
        hit_count += maybe != 0;
    }
    uint32_t numbers[SIMD_WIDTH];
    integers_store(numbers, casters);
    for (uint32_t i = 0; i < hit_count; i++) {
        uint16_t packet = (uint16_t)hits[i].point / PROJECTED_PITCH;
        uint16_t lane = (uint16_t)(1U << hits[i].point % PACKET_POINTS);
        if (hits[i].sure & leaf->cutouts >> at && tile->live[packet] & lane) {
            const edge_functions all = e;
            texel_verdict alpha = find_opaque(c, leaf, at, &all, hits[i].point, hits[i].sure);
            hits[i].maybe = (uint16_t)((hits[i].maybe & ~hits[i].sure) | alpha.unsure);
            hits[i].sure = (uint16_t)alpha.opaque;
        }
        if (hits[i].sure) {
            tile->live[packet] &= (uint16_t)~lane;
            c->live &= ~((packet_set)!tile->live[packet] << packet);
            leaves[hits[i].point >> POINT_PLACE_SHIFT] = 0;
            continue;
        }
        for (uint32_t maybe = hits[i].maybe; maybe;)
            c->doubts[c->doubt_count++] =
                (doubt){numbers[take_bit(&maybe)], instance, packet, lane};
    }
    if (c->doubt_count > MOST_DOUBTS)
        settle_walk(c);
}

/* Tests one vector of triangles, each against the packets that its footprint may cover. */
AFSM_INLINE void cast_triangles(caster_walk *c, const bvh_leaf *leaf, uint32_t at,
                                packet_set packets, bool is_perspective, bool has_far)
{
    const sample_frame *f = &c->frame;
    framed_triangle t = frame_triangle(f, &leaf->corner[0][0][at], BVH_WIDTH);
    footprint print = triangle_footprint(f, is_perspective, &t);
    uint32_t lanes = bins_reached(&c->bins, &print, holds_triangle(leaf, at));
    if (!lanes)
        return;
    binned_footprints found;
    bins_find(&c->bins, &print, &found);
    packet_set reached[SIMD_WIDTH];
    float bottoms[SIMD_WIDTH];
    simd_store(bottoms, simd_min3(t.corner[0].z, t.corner[1].z, t.corner[2].z));
    for (uint32_t left = lanes; left;) {
        uint32_t lane = take_bit(&left);
        reached[lane] = packets & bins_look_up(&c->bins, &found, lane);
        if (is_limited(c, is_perspective, has_far))
            reached[lane] &= packets_rising_to(c, bottoms[lane]);
        lanes &= ~((uint32_t)!reached[lane] << lane);
    }
    if (!lanes)
        return;

    framed_plane plane = frame_plane(f, &t);
    simd side = settle_sides(c, &plane, leaf, at, &lanes);
    edge_functions all = edge_functions_make(
        f, is_perspective, is_limited(c, is_perspective, has_far), &t, &plane, side);
    uint32_t numbers[SIMD_WIDTH];
    integers_store(numbers, sided_casters(leaf->first_caster + at, side));
    footprint tile;
    AFSM_UNROLL
    for (int i = 0; i < FOOTPRINT_SIDES; i++)
        tile.side[i] = simd_set(c->bins.least[i]);
    lanes &= simd_bits(simd_less(simd_set(0), edge_functions_over(&all, &tile)));
    c->w->tile.casters_tested += count_bits(lanes);
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        const doubt own = {numbers[lane], .instance = leaf->instance};
        if (leaf->cutouts >> (at + lane) & 1) {
            shadow_by_cutout(c, &all, lane, has_far, own, reached[lane] & c->live);
        } else {
            edge_functions e = edge_functions_lane(&all, lane);
            shadow_packets(c, &e, has_far, own, NULL, reached[lane] & c->live);
        }
        if (c->doubt_count > MOST_DOUBTS)
            settle_walk(c);
    }
}

AFSM_INLINE void cast_leaf_in(caster_walk *c, const bvh_leaf *leaf, packet_set packets,
                              const uint32_t *points, uint32_t count, uint16_t *leaves,
                              bool is_perspective, bool has_far)
{
    for (uint32_t at = 0; at < leaf->count; at += SIMD_WIDTH) {
        if (points && count <= FEW_LEAF_POINTS)
            cast_by_point(c, leaf, at, points, count, leaves, is_perspective, has_far);
        else
            cast_triangles(c, leaf, at, packets, is_perspective, has_far);
    }
}

void cast_listed(caster_walk *c, const bvh_leaf *leaf, packet_set packets, const uint32_t *points,
                 uint32_t count, uint16_t *leaves)
{
    if (c->frame.inverse_depth > 0)
        cast_leaf_in(c, leaf, packets, points, count, leaves, true, false);
    else if (frame_is_limited(&c->frame))
        cast_leaf_in(c, leaf, packets, points, count, leaves, false, true);
    else
        cast_leaf_in(c, leaf, packets, points, count, leaves, false, false);
}
