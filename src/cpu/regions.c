/* Stage 3: finds the casters in a task's shaft, largest first, and makes their influence regions.
 */
#include "cpu/worker.h"

#define CORNER_ROWS 10

static uint32_t children_in_shaft(const tree_node *node, const shaft_planes *planes)
{
    uint32_t inside = 0;
    for (uint32_t lane = 0; lane < TREE_FAN; lane += WIDE)
        inside |= wide_bits(wide_not(shaft_misses_box(planes,
                                                      wide3_load(&node->centre[0][lane], TREE_FAN),
                                                      wide3_load(&node->half[0][lane], TREE_FAN))))
                  << lane;
    return inside;
}

void start_walk(worker *w, bool takes_far_sides)
{
    /* The root is the one child of a level above the tree. */
    uint32_t levels = w->frame->casters->shape.level_count;
    w->walk =
        (tree_walk){.level = levels, .takes_far_sides = takes_far_sides, .last_shell = NO_SHELL};
    w->walk.children_left[levels] = levels > 0;
}

static bool next_block(worker *w, const shaft_planes *planes, uint32_t *block)
{
    const cpu_casters *casters = w->frame->casters;
    tree_walk *walk = &w->walk;
    for (;;) {
        while (!walk->children_left[walk->level]) {
            if (walk->level == casters->shape.level_count)
                return false;
            walk->level++;
        }
        uint32_t child =
            walk->node[walk->level] * TREE_FAN + take_bit(&walk->children_left[walk->level]);
        if (walk->level == 0) {
            *block = child;
            return true;
        }
        walk->level--;
        walk->node[walk->level] = child;
        const tree_node *node = (const tree_node *)casters->nodes.data +
                                casters->shape.level_start[walk->level] + child;
        walk->children_left[walk->level] = children_in_shaft(node, planes);
    }
}

/* The lanes whose shells have the task's points and the light outside them. */
static uint32_t in_culled_shells(worker *w, const uint32_t *shells, uint32_t lanes)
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
                    &w->frame->pass->pose);
        }
        culled |= (uint32_t)walk->last_shell_is_culled << lane;
    }
    return culled;
}

/* Appends the corners of those of a block's casters that lie in the shaft. */
static uint32_t take_casters(worker *w, const shaft *s, uint32_t first_caster, uint32_t count)
{
    const caster_block *block =
        (const caster_block *)w->frame->casters->blocks.data + first_caster / TREE_FAN;
    wide3 corner[3];
    caster_block_corners(block, first_caster % TREE_FAN, corner);
    region r;
    region_place(&r, w->view, corner);
    uint32_t lanes =
        wide_bits(corners_are_set(corner) & wide_not(shaft_misses_triangle(s, r.corner, r.slack) |
                                                     shaft_starts_after(s, r.corner, r.slack)));
    if (!lanes)
        return count;
    uint32_t in_shells = w->frame->scene->shell_count
                             ? in_culled_shells(w, &block->shell[first_caster % TREE_FAN], lanes)
                             : 0;
    uint32_t far_sides = in_shells ? in_shells & wide_bits(region_faces_away(&r, w->view)) : 0;
    if (w->walk.takes_far_sides) {
        lanes = far_sides;
    } else {
        lanes &= ~far_sides;
        w->tally->culled_casters += count_bits(far_sides);
    }

    uint32_t numbers[WIDE];
    for (uint32_t lane = 0; lane < WIDE; lane++)
        numbers[lane] = (first_caster + lane) | (in_shells >> lane) * IN_CULLED_SHELL;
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
    wide_store(&list->row[REGION_ROWS - 1][count], wide_pack(number, packing));
    return count + count_bits(lanes);
}

static void bound_regions(worker *w, uint32_t count)
{
    region_list *list = &w->regions[0];
    for (uint32_t at = 0; at < count; at += WIDE) {
        region r = region_load(list, at);
        region_bound(&r, w->view);
        AFSM_UNROLL
        for (size_t i = 0; i < REGION_PLANES; i++) {
            wide3_store(&list->row[CORNER_ROWS + 4 * i][at], REGION_PITCH, r.normal[i]);
            wide_store(&list->row[CORNER_ROWS + 4 * i + 3][at], r.limit[i]);
        }
    }
}

uint32_t collect_regions(worker *w, uint32_t wanted)
{
    const shaft *s = tile_shaft(w, &w->tiles[0]);
    shaft_planes planes = shaft_planes_make(w->view, s);
    uint32_t count = 0;
    uint32_t block = 0;
    while (count + TREE_FAN <= wanted && next_block(w, &planes, &block))
        for (uint32_t lane = 0; lane < TREE_FAN; lane += WIDE)
            count = take_casters(w, s, block * TREE_FAN + lane, count);
    bound_regions(w, count);
    w->tally->regions += count;
    return count;
}
