/* PATH_FANS: casts a tile by fans instead of a sample at a time, and leaves the results in the same
 * form. */
#include "cpu/fans/fans.h"
#include "cpu/hard/state.h"
#include "geometry/outliers/outliers.h"

/* Six planes around everything within max_distance of a box of points.
 *
 * Let u be one rounding, R the range and M the box's largest coordinate. A plane must lie at least
 * R + u M outside the box, since the points were rounded to floats. R is rounded 5 times on its way
 * into a limit, and (1 + 8 u)(1 - u)^5 > 1. The limit's own sum is off by u M, and VIEW_ERROR gives
 * 32 u M for those two. */
static shaft_planes planes_in_range(const cpu_batch *batch, aabb points)
{
    double range = batch->query.max_distance * batch->tree.space->scale;
    float margin = ROUND_UP(4) * (float)min_d(range > 0 ? range : FAR_AWAY, FAR_AWAY) +
                   TINY_LENGTH +
                   VIEW_ERROR * max_f(fvec3_max_norm(points.low), fvec3_max_norm(points.high));
    return (shaft_planes){{{1, 0, 0}, {-1, 0, 0}, {0, 1, 0}, {0, -1, 0}, {0, 0, 1}, {0, 0, -1}},
                          {points.high.x + margin, margin - points.low.x, points.high.y + margin,
                           margin - points.low.y, points.high.z + margin, margin - points.low.z}};
}

static void narrow_to(const hard_worker *w, const subtree_list *from, aabb points, uint32_t most,
                      subtree_list *to)
{
    shaft_planes planes = planes_in_range(w->batch, points);
    subtrees_narrow(w->tree, from, &planes,
                    ROOT_SIZE * fvec3_max_norm(fvec3_sub(points.high, points.low)), most, to);
}

/* Sets each point's mask to the samples above its horizon. */
static void open_masks(hard_worker *w, fans *f, const light_pass *pass, uint32_t index,
                       fan_packet *packet, fan_horizon *horizons)
{
    const afsm_query_desc *query = &w->batch->query;
    uint32_t bytes = afsm_cpu_mask_groups(pass) * (uint32_t)sizeof(uint16_t);
    uint32_t last = UINT32_MAX;
    dvec3 last_normal = {0};
    for (uint32_t lanes = packet->lanes; lanes;) {
        uint32_t lane = take_bit(&lanes);
        if (!query->normals.data) {
            mask_fill(packet->open[lane], pass->pattern.count);
            continue;
        }
        dvec3 normal = array_vector(&query->normals, slot_index(w, w->tile.slot[index][lane]));
        /* For directions, the mask depends only on the normal, so points on a flat surface share
         * it. */
        if (last < lane && pass->pose.w == 0 && normal.x == last_normal.x &&
            normal.y == last_normal.y && normal.z == last_normal.z) {
            copy_mask(packet->open[lane], packet->open[last], bytes);
            horizons[lane] = horizons[last];
        } else {
            horizons[lane] = fans_clip_to_horizon(f, exact_position(&w->tile, index, lane), normal,
                                                  packet->open[lane]);
        }
        last = lane;
        last_normal = normal;
    }
}

static void store_masks(hard_worker *w, const light_pass *pass, uint32_t index,
                        const fan_packet *packet)
{
    _Alignas(64) uint16_t by_place[PASS_SAMPLES];
    masks_to_lanes(packet->open, pass->pattern.count, by_place);
    uint16_t *seen_by = w->seen_by + index * w->seen_pitch;
    uint16_t lanes = (uint16_t)packet->lanes;
    for (uint32_t j = 0, count = pass->pattern.count; j < count; j++)
        seen_by[pass->number[j]] = by_place[pass->place[j]] & lanes;
}

void cast_by_fans(hard_worker *w, const light_pass *pass, bool meets_outliers)
{
    const cpu_batch *batch = w->batch;
    hard_tile *t = &w->tile;
    fans *f = w->by_fans;
    fans_start(f, batch, w->tree, pass, w->tally);
    subtree_list lists[2];
    bvh_walk walk = start_walk(w->tree);
    subtrees_ahead(&walk, &lists[1]);
    narrow_to(w, &lists[1], t->bounds, MOST_TILE_ROOTS, &lists[0]);
    fan_horizon horizons[PACKET_POINTS];
    fan_packet packet = {.horizons = batch->query.normals.data ? horizons : NULL};
    for (uint32_t i = 0; i < t->packet_count; i++) {
        if (!(t->has_exact >> i & 1))
            load_exact(w, i);
        packet.positions = t->exact[i];
        packet.lanes = t->lanes[i];
        open_masks(w, f, pass, i, &packet, horizons);
        narrow_to(w, &lists[0], bound_lanes(t->position[i][0], PACKET_POINTS, packet.lanes),
                  MOST_PACKET_ROOTS, &lists[1]);
        fans_cast(f, &lists[1], &packet);
        for (uint32_t lanes = meets_outliers && may_go_on(batch, w->tally) ? packet.lanes : 0;
             lanes;) {
            uint32_t lane = take_bit(&lanes);
            uint32_t mask[MASK_WORDS];
            memcpy(mask, packet.open[lane], sizeof mask);
            lone_point p = {pass, exact_position(t, i, lane), rule_of(batch, pass), mask, 1};
            lone_scratch scratch;
            lone_cast_shadows(&p, &batch->tree, SWEEP_OUTLIERS, &scratch);
            memcpy(packet.open[lane], mask, sizeof mask);
        }
        store_masks(w, pass, i, &packet);
    }
    t->casters_tested += packet.casters_tested / t->point_count * pass->pattern.count;
}
