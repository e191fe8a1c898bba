/* Tests a packet's rays against a leaf, one by one. This holds wherever the leaf lies. */
#include "cpu/beams/state.h"

/* Rays are tested once about this many have been found. */
#define RAY_BATCH 256U

AFSM_INLINE dvec3 point_of(const packet_group *b, uint32_t point)
{
    return packet_position(b->packets[point / PACKET_POINTS], point % PACKET_POINTS);
}

/* caster_side, which remembers the caster that the point lies on. */
AFSM_INLINE int side_of_point(packet_group *b, const bvh_leaf *leaf, uint32_t lane, uint32_t point)
{
    const cpu_batch *batch = b->w->batch;
    uint32_t *own_caster = &b->points[point / PACKET_POINTS].own_caster[point % PACKET_POINTS];
    uint32_t number = leaf->first_caster + lane;
    if (number == *own_caster)
        return 0;
    int side = caster_side(&batch->tree.casters[number], point_of(b, point), batch->roundoff);
    if (side == 0) {
        *own_caster = number;
    }
    return side;
}

bool is_blocked_exactly(packet_group *b, const bvh_leaf *leaf, uint32_t casters, uint32_t point,
                        uint32_t sample)
{
    const cpu_batch *batch = b->w->batch;
    while (casters) {
        uint32_t lane = take_bit(&casters);
        int side = side_of_point(b, leaf, lane, point);
        b->w->tally->exact_tests += side != 0;
        if (side &&
            caster_blocks(&batch->tree.casters[leaf->first_caster + lane], point_of(b, point), side,
                          batch->pass->sample[sample], &batch->pass->pose, batch->roundoff))
            return true;
    }
    return false;
}

AFSM_INLINE ray_errors errors_of(const packet_group *b, const ray_triangle *triangle, simd distance)
{
    return ray_errors_make(triangle, simd_set(b->space.inv_length), simd_set(b->start.error_bound),
                           simd_set(b->span), distance, simd_set(b->start.tolerance),
                           (float)b->w->batch->roundoff);
}

/* The casters of a leaf that may hide any of the light from a point. Near the point that is few,
 * though all of its rays pass through the leaf's box. */
static uint32_t casters_in_view(packet_group *b, const bvh_leaf *leaf, uint32_t point)
{
    const grouped_packet *own = &b->points[point / PACKET_POINTS];
    simd3 start = simd3_set(get_column(own->start[0], PACKET_POINTS, point % PACKET_POINTS));
    simd3 to_light = simd3_set(get_column(own->to_light[0], PACKET_POINTS, point % PACKET_POINTS));
    uint32_t in_view = 0;
    for (uint32_t first = 0; first < leaf->count; first += SIMD_WIDTH) {
        simd3 corner[3];
        bvh_leaf_corners(leaf, first, corner);
        ray_triangle triangle = ray_triangle_make(corner);
        simd3 to_corner = simd3_sub(triangle.corner, start);
        ray_errors errors = errors_of(b, &triangle, simd3_sum_norm(to_corner));
        simd_mask forwards;
        simd_mask backwards;
        rays_may_cross(&triangle, &errors, &b->w->batch->space.light, to_corner, to_light,
                       &forwards, &backwards);
        simd height = simd3_dot(triangle.normal, to_corner);
        simd_mask is_set = corners_are_set(corner);
        uint32_t may_cross[2] = {
            simd_bits(simd_less_in(forwards & is_set, -errors.height, height)),
            simd_bits(simd_less_in(backwards & is_set, height, errors.height))};
        uint32_t lanes = may_cross[0] | may_cross[1];
        for (uint32_t unsure = lanes & ~simd_bits(simd_less(errors.in_plane, simd_abs(height)));
             unsure;) {
            uint32_t lane = take_bit(&unsure);
            int side = side_of_point(b, leaf, first + lane, point);
            lanes &= ~((uint32_t) !(side && may_cross[side < 0] >> lane & 1) << lane);
        }
        in_view |= lanes << first;
    }
    return in_view;
}

/* A ray is its sample times PACKET_POINTS, plus its lane. `in_view` has casters for each lane. */
static void test_rays(packet_group *b, uint32_t place, const bvh_leaf *leaf, const uint32_t *rays,
                      uint32_t count, const uint16_t *in_view)
{
    const grouped_packet *own = &b->points[place];
    const aabb *starts = &b->start.starts;
    uint16_t *seen_by = b->seen_by[place];
    simd inv_length = simd_set(b->space.inv_length);
    for (uint32_t first = 0; first < (SIMD_WIDTH < BVH_WIDTH ? leaf->count : 1);
         first += SIMD_WIDTH) {
        simd3 corner[3];
        bvh_leaf_corners(leaf, first, corner);
        ray_triangle triangle = ray_triangle_make(corner);
        simd distance = simd3_sum_norm(simd3_sub(triangle.corner, simd3_set(starts->low))) +
                        fvec3_sum_norm(fvec3_sub(starts->high, starts->low));
        ray_errors errors = errors_of(b, &triangle, distance);
        for (uint32_t i = 0; i < count; i++) {
            uint32_t lane = rays[i] % PACKET_POINTS;
            uint32_t sample = rays[i] / PACKET_POINTS;
            ray_crossing crossing =
                ray_cross(&triangle, simd3_set(get_column(own->start[0], PACKET_POINTS, lane)),
                          simd3_add(simd3_set(get_column(own->to_light[0], PACKET_POINTS, lane)),
                                    simd3_set(get_column(b->offset[0], SAMPLE_PITCH, sample))),
                          inv_length);
            uint32_t may_meet =
                simd_bits(ray_may_meet(&crossing, &errors)) & (uint32_t)in_view[lane] >> first;
            uint32_t is_blocked = simd_bits(ray_is_blocked(&crossing, &errors)) != 0;
            if ((may_meet != 0) > is_blocked) {
                uint32_t open = may_meet & ~simd_bits(ray_is_clear(&crossing, &errors));
                is_blocked = open && is_blocked_exactly(b, leaf, open << first,
                                                        place * PACKET_POINTS + lane, sample);
            }
            seen_by[sample] &= (uint16_t) ~(is_blocked << lane);
        }
    }
}

/* Returns the lanes that have any casters in view. */
static uint32_t narrow_casters(packet_group *b, uint32_t place, const bvh_leaf *leaf,
                               uint32_t lanes, uint16_t *in_view)
{
    for (uint32_t left = lanes; left;) {
        uint32_t lane = take_bit(&left);
        in_view[lane] = (uint16_t)casters_in_view(b, leaf, place * PACKET_POINTS + lane);
        lanes &= ~((uint32_t)!in_view[lane] << lane);
    }
    return lanes;
}

void trace_packet(packet_group *b, uint32_t place, uint32_t lanes, const bvh_node *node,
                  uint32_t child, const sample_list *list)
{
    const bvh_leaf *leaf = leaf_at(b->w->batch->casters, node->first_child + child);
    uint16_t in_view[PACKET_POINTS];
    memset(in_view, 0xff, sizeof in_view);
    bool is_narrowed = count_bits(lanes) == 1 && list->count >= LEAST_RAYS_TO_NARROW;
    if (is_narrowed && !narrow_casters(b, place, leaf, lanes, in_view))
        return;

    packet_target target = aim_packet(b, place, child_box(node, child));
    const uint16_t *seen_by = b->seen_by[place];
    uint16_t meeting[PASS_SAMPLES];
    uint32_t met = 0;
    uint32_t ray_count = 0;
    for (uint32_t i = 0; i < list->count; i++) {
        uint32_t sample = list->samples[i];
        meeting[i] = (uint16_t)(rays_in_box(b, &target, sample) & seen_by[sample] & lanes);
        met |= meeting[i];
        ray_count += count_bits(meeting[i]);
    }
    if (!is_narrowed && ray_count >= LEAST_RAYS_TO_NARROW * count_bits(met))
        met = narrow_casters(b, place, leaf, met, in_view);
    for (uint32_t i = 0, end = met ? list->count : 0; i < end;) {
        uint32_t rays[RAY_BATCH + PACKET_POINTS];
        uint32_t count = 0;
        for (; i < end && count < RAY_BATCH; i++) {
            AFSM_UNROLL
            for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH)
                count += pack_integers(
                    rays + count, simd_lane_integers() + (list->samples[i] * PACKET_POINTS + at),
                    (meeting[i] & met) >> at & low_bits(SIMD_WIDTH));
        }
        if (count)
            test_rays(b, place, leaf, rays, count, in_view);
    }
}
