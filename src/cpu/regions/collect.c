/* Stage 3: finds the casters in a task's shaft, largest first, and makes their influence regions.
 */
#include "cpu/worker.h"

void start_walk(worker *w, bool takes_far_sides)
{
    /* The root is the one child of a level above the tree. */
    uint32_t levels = w->frame->casters->shape.level_count;
    w->walk =
        (tree_walk){.level = levels, .takes_far_sides = takes_far_sides, .last_shell = NO_SHELL};
    w->walk.children_left[levels] = levels > 0;
}

/* Moves on to the next block in the shaft. */
static bool next_block(const worker *w, tree_walk *walk, const shaft_planes *planes)
{
    const cpu_casters *casters = w->frame->casters;
    for (;;) {
        while (!walk->children_left[walk->level]) {
            if (walk->level == casters->shape.level_count)
                return false;
            walk->level++;
        }
        walk->lane = take_bit(&walk->children_left[walk->level]);
        if (walk->level == 0)
            return true;
        uint32_t child =
            walk->level < casters->shape.level_count
                ? node_at(casters, walk->level, walk->node[walk->level])->first_child + walk->lane
                : 0;
        walk->level--;
        walk->node[walk->level] = child;
        const tree_node *node = node_at(casters, walk->level, child);
        walk->children_left[walk->level] =
            children_in_shaft(node, planes) &
            ~(walk->stops_at_cut ? children_past_cut(node, &w->cut) : 0);
    }
}

/* The lanes whose shells have the task's points and the light outside them. */
uint32_t in_culled_shells(worker *w, const uint32_t *shells, uint32_t lanes)
{
    tree_walk *walk = &w->walk;
    uint32_t culled = 0;
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        if (shells[lane] != walk->last_shell) {
            walk->last_shell = shells[lane];
            walk->last_shell_is_culled =
                shells[lane] != NO_SHELL &&
                shell_can_be_culled(
                    ((const dbox *)w->frame->scene->shell_bounds.data)[shells[lane]], w->bounds,
                    &w->frame->space, w->frame->tree.space);
        }
        culled |= (uint32_t)walk->last_shell_is_culled << lane;
    }
    return culled;
}

/* Appends the corners of those of a block's casters that lie in the shaft. */
static uint32_t take_casters(worker *w, const shaft *s, const caster_block *block, uint32_t first,
                             uint32_t count)
{
    wide3 corner[3];
    caster_block_corners(block, first, corner);
    region r;
    region_place(&r, w->view, corner);
    uint32_t lanes =
        wide_bits(corners_are_set(corner) & wide_not(shaft_misses_triangle(s, r.corner, r.slack) |
                                                     shaft_starts_after(s, r.corner, r.slack)));
    if (!lanes)
        return count;
    uint32_t in_shells =
        w->frame->scene->shell_count ? in_culled_shells(w, &block->shell[first], lanes) : 0;
    uint32_t far_sides = in_shells ? in_shells & wide_bits(region_faces_away(&r, w->view)) : 0;
    if (w->walk.takes_far_sides) {
        lanes = far_sides;
    } else {
        lanes &= ~far_sides;
        w->tally->culled_casters += count_bits(far_sides);
    }

    region_face_light(&r, w->view);
    uint32_t numbers[WIDE];
    for (uint32_t lane = 0; lane < WIDE; lane++)
        numbers[lane] =
            (block->first_caster + first + lane) | (in_shells >> lane) * IN_CULLED_SHELL;
    wide number;
    memcpy(&number, numbers, sizeof number);
    wide_packing packing = wide_packing_make(lanes);
    region_list *list = &w->regions[0];
    AFSM_UNROLL
    for (size_t i = 0; i < 3; i++)
        wide3_store(&list->row[3 * i][count], REGION_PITCH,
                    wide3_make(wide_pack(r.corner[i].x, packing), wide_pack(r.corner[i].y, packing),
                               wide_pack(r.corner[i].z, packing)));
    wide_store(&list->row[CORNER_ROWS - 1][count], wide_pack(r.slack, packing));
    wide_store(&w->numbers[count], wide_pack(number, packing));
    return count + count_bits(lanes);
}

static void bound_regions(worker *w, uint32_t count)
{
    region_list *list = &w->regions[0];
    for (uint32_t at = 0; at < count; at += WIDE) {
        wide_store(&list->row[PLACE_ROW][at], wide_lane_numbers() + (float)at);
        region r = region_load(list, at);
        region_bound(&r, w->view);
        AFSM_UNROLL
        for (size_t i = 0; i < REGION_PLANES; i++) {
            wide3_store(&list->row[CORNER_ROWS + 4 * i][at], REGION_PITCH, r.normal[i]);
            wide_store(&list->row[CORNER_ROWS + 4 * i + 3][at], r.limit[i]);
        }
    }
    memset(w->is_anchored, 0, count);
    w->tally->regions += count;
}

uint32_t collect_regions(worker *w, uint32_t wanted)
{
    const cpu_casters *casters = w->frame->casters;
    const shaft *s = tile_shaft(w, &w->tiles[0]);
    shaft_planes planes = shaft_planes_make(w->view, s);
    uint32_t count = 0;
    w->chunk_blocks = 0;
    w->chunk_cover = 0;
    while (count + TREE_FAN <= wanted && next_block(w, &w->walk, &planes)) {
        const tree_node *node = node_at(casters, 0, w->walk.node[0]);
        const caster_block *block = block_at(casters, node->first_child + w->walk.lane);
        for (uint32_t first = 0; first < block->count; first += WIDE)
            count = take_casters(w, s, block, first, count);
        w->chunk_blocks++;
        tile_bounds box = child_box(node, w->walk.lane);
        w->chunk_cover += shaft_share_of_box(w->view, s, box.low, box.high);
    }
    bound_regions(w, count);
    return count;
}

void cast_deferred(worker *w, tile *t, uint32_t count)
{
    if (count == 0)
        return;
    lap(w, AFSM_STAGE_TRACE);
    bound_regions(w, count);
    cast_regions(w, t, count);
}

uint32_t defer_block(worker *w, tile *t, const caster_block *block, uint32_t count)
{
    for (uint32_t first = 0; first < block->count; first += WIDE)
        count = take_casters(w, tile_shaft(w, t), block, first, count);
    if (count + TREE_FAN <= min_u32(CHUNK_CASTERS, 4 * TREE_FAN))
        return count;
    cast_deferred(w, t, count);
    return 0;
}

void count_blocks_left(worker *w, blocks_left *sides)
{
    const shaft *s = tile_shaft(w, &w->tiles[0]);
    shaft_planes planes = shaft_planes_make(w->view, s);
    tree_walk ahead = w->walk;
    sides[BEFORE_CUT] = sides[PAST_CUT] = (blocks_left){0};
    for (; next_block(w, &ahead, &planes); ahead.children_left[0] = 0) {
        uint32_t left = ahead.children_left[0] | 1U << ahead.lane;
        const tree_node *node = node_at(w->frame->casters, 0, ahead.node[0]);
        /* One block stands for its node. */
        tile_bounds box = child_box(node, ahead.lane);
        blocks_left *side =
            &sides[wide_bits(box_is_past_cut(&w->cut, wide3_set(box.low), wide3_set(box.high))) &
                   1];
        side->count += (float)count_bits(left);
        side->cover += (float)count_bits(left) * shaft_share_of_box(w->view, s, box.low, box.high);
    }
}
