/* Collects the casters in a tile's shaft, largest first, and makes their influence regions. */
#include "cpu/regions/state.h"
#include "geometry/light/estimates.h"

size_t regions_bytes(void)
{
    return sizeof(regions);
}

void regions_start(regions *self, worker *w)
{
    self->w = w;
    self->batch = w->batch;
    self->view = w->view;
    self->strips.is_made = false;
    self->count = self->queue.count = self->queue.packet_count = 0;
}

/* Takes one vector of a leaf's casters, from lane `first` on, and appends those in the shaft to the
 * chunk. The chunk has `count` casters, and the new count is returned. */
static uint32_t take_casters(regions *self, const shaft *s, const bvh_leaf *leaf, uint32_t first,
                             uint32_t count)
{
    simd3 corner[3];
    bvh_leaf_corners(leaf, first, corner);
    region r;
    region_place(&r, self->view, corner);
    uint32_t lanes = simd_bits(corners_are_set(corner) &
                               simd_not(shaft_misses_triangle(s, r.corner, r.error_bound) |
                                        shaft_starts_after(s, r.corner, r.error_bound)));
    if (!lanes)
        return count;
    region_face_light(&r, self->view);
    simd number = (simd)(simd_lane_integers() + (leaf->first_caster + first));
    simd_packing packing = simd_packing_make(lanes);
    region_list *list = &self->lists[0];
    AFSM_UNROLL
    for (size_t i = 0; i < 3; i++)
        simd3_store(&list->row[3 * i][count], REGION_PITCH,
                    simd3_make(simd_pack(r.corner[i].x, packing), simd_pack(r.corner[i].y, packing),
                               simd_pack(r.corner[i].z, packing)));
    simd_store(&list->row[CORNER_ROWS - 1][count], simd_pack(r.error_bound, packing));
    integers_store(&self->numbers[count], (simd_integer)simd_pack(number, packing));
    integers_store(&self->instances[count], (simd_integer){0} + leaf->instance);
    return count + count_bits(lanes);
}

/* Computes the bounding planes of the chunk's regions from their corners. */
static void bound_regions(regions *self, uint32_t count)
{
    region_list *list = &self->lists[0];
    for (uint32_t at = 0; at < count; at += SIMD_WIDTH) {
        simd_store(&list->row[PLACE_ROW][at], simd_lane_numbers() + (float)at);
        region r = region_load(list, at);
        region_bound(&r, self->view);
        AFSM_UNROLL
        for (size_t i = 0; i < REGION_PLANES; i++) {
            simd3_store(&list->row[CORNER_ROWS + 4 * i][at], REGION_PITCH, r.normal[i]);
            simd_store(&list->row[CORNER_ROWS + 4 * i + 3][at], r.limit[i]);
        }
    }
    memset(self->is_ready, 0, count);
    self->w->tally->regions += count;
}

static void take_leaf(regions *self, const shaft *s, const bvh_leaf *leaf)
{
    AFSM_ASSERT(self->count + leaf->count <= CHUNK_CASTERS);
    uint32_t count = self->count;
    for (uint32_t first = 0; first < leaf->count; first += SIMD_WIDTH)
        count = take_casters(self, s, leaf, first, count);
    self->count = count;
}

static void cast_taken(regions *self, tile *t)
{
    if (self->count == 0)
        return;
    bound_regions(self, self->count);
    cast_regions(self, t, self->count);
    self->count = 0;
}

chunk regions_cast_chunk(regions *self, bvh_walk *walk, uint32_t wanted)
{
    tile *root = &self->w->tiles[0];
    const shaft *s = tile_shaft(self->w, root);
    shaft_planes planes = shaft_planes_make(self->view, s);
    chunk done = {0};
    AFSM_ASSERT(wanted >= BVH_WIDTH && wanted <= CHUNK_CASTERS);
    AFSM_ASSERT(self->count == 0);
    for (const bvh_node *node;
         self->count + BVH_WIDTH <= wanted && (node = next_leaf(walk, &planes));) {
        take_leaf(self, s, leaf_at(walk->tree, first_link(node) + walk->lane));
        done.leaves++;
        aabb box = child_box(node, walk->lane);
        box_shares shares = shaft_shares_of_box(self->view, s, box.low, box.high);
        done.cover += shares.of_rays;
        done.fan_cover += share_of_fans(shares, (float)self->batch->pass->pattern.count);
    }
    done.casters = self->count;
    self->cost = 0;
    cast_taken(self, root);
    done.cost = self->cost;
    return done;
}

void regions_cast_deferred(regions *self, tile *t)
{
    if (self->count > 0)
        lap(self->w, AFSM_STAGE_TRACE);
    cast_taken(self, t);
}

void regions_defer(regions *self, tile *t, const bvh_leaf *leaf)
{
    take_leaf(self, tile_shaft(self->w, t), leaf);
    if (self->count + BVH_WIDTH > min_u32(CHUNK_CASTERS, DEFERRED_CASTERS))
        regions_cast_deferred(self, t);
}
