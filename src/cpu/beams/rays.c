/* Tests a packet's rays against a leaf, one by one. This holds wherever the leaf lies. */
#include "cpu/beams/state.h"
#include "cpu/bvh/back_faces.h"

/* Rays are tested once about this many have been found. */
#define RAY_BATCH 256U

bool is_blocked_exactly(packet_group *b, const bvh_leaf *leaf, uint32_t casters, uint32_t point,
                        uint32_t sample)
{
    const cpu_batch *batch = b->w->batch;
    dvec3 p = packet_position(b->packets[point / PACKET_POINTS], point % PACKET_POINTS);
    uint32_t *own_caster = &b->points[point / PACKET_POINTS].own_caster[point % PACKET_POINTS];
    while (casters) {
        uint32_t lane = take_bit(&casters);
        uint32_t number = leaf->first_caster + lane;
        const caster *c = (const caster *)batch->casters->casters.data + number;
        if (number == *own_caster)
            continue;
        int side = caster_side(c, p, batch->roundoff);
        if (side == 0) {
            *own_caster = number;
            note_point_in_plane(b->w, leaf, lane);
            continue;
        }
        b->w->tally->exact_tests++;
        if (caster_blocks(c, p, side, batch->pass->sample[sample], &batch->pass->pose,
                          batch->roundoff))
            return true;
    }
    return false;
}

/* A ray is its sample times PACKET_POINTS, plus its lane. */
static void test_rays(packet_group *b, uint32_t place, const bvh_leaf *leaf, const uint32_t *rays,
                      uint32_t count)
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
        ray_errors errors = ray_errors_make(
            &triangle, inv_length, simd_set(b->start.error_bound), simd_set(b->span), distance,
            simd_set(b->start.tolerance), (float)b->w->batch->roundoff);
        for (uint32_t i = 0; i < count; i++) {
            uint32_t lane = rays[i] % PACKET_POINTS;
            uint32_t sample = rays[i] / PACKET_POINTS;
            ray_crossing crossing =
                ray_cross(&triangle, simd3_set(get_column(own->start[0], PACKET_POINTS, lane)),
                          simd3_add(simd3_set(get_column(own->to_light[0], PACKET_POINTS, lane)),
                                    simd3_set(get_column(b->offset[0], SAMPLE_PITCH, sample))),
                          inv_length);
            simd_mask may_meet = ray_may_meet(&crossing, &errors);
            uint32_t is_blocked = simd_bits(ray_is_blocked(&crossing, &errors)) != 0;
            if ((simd_bits(may_meet) != 0) != is_blocked) {
                uint32_t open = simd_bits(may_meet & simd_not(ray_is_clear(&crossing, &errors)));
                is_blocked = open && is_blocked_exactly(b, leaf, open << first,
                                                        place * PACKET_POINTS + lane, sample);
            }
            seen_by[sample] &= (uint16_t) ~(is_blocked << lane);
        }
    }
}

void trace_packet(packet_group *b, uint32_t place, uint32_t lanes, const bvh_node *node,
                  uint32_t child, const sample_list *list)
{
    packet_target target = aim_packet(b, place, child_box(node, child));
    const uint16_t *seen_by = b->seen_by[place];
    for (uint32_t i = 0, end = list->count; i < end;) {
        uint32_t rays[RAY_BATCH + PACKET_POINTS];
        uint32_t count = 0;
        for (; i < end && count < RAY_BATCH; i++) {
            uint32_t sample = list->samples[i];
            uint32_t meeting = rays_in_box(b, &target, sample) & seen_by[sample] & lanes;
            AFSM_UNROLL
            for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
                uint32_t bits = meeting >> at & low_bits(SIMD_WIDTH);
                integers_store(rays + count,
                               (simd_integer)simd_pack(
                                   (simd)(simd_lane_integers() + (sample * PACKET_POINTS + at)),
                                   simd_packing_make(bits)));
                count += count_bits(bits);
            }
        }
        if (count)
            test_rays(b, place, leaf_at(b->w->batch->casters, node->first_child + child), rays,
                      count);
    }
}
