/* For tiles whose shaft holds far more casters than the light has samples: dense scans, and detail
 * near the light. A leaf's open segments to one sample run close together, so they descend the
 * caster tree as a packet, and each meets only the few blocks that it passes through. */
#include "cpu/worker.h"
#include "geometry/ray.h"

/* A leaf's packets start from up to this many boxes in its shaft, rather than from the root. */
#define ENTRY_NODES 2U
#define ENTRY_BOXES (ENTRY_NODES * TREE_FAN)
#define STACK_SIZE (ENTRY_BOXES + TREE_MAX_LEVELS * TREE_FAN)

/* A box of the tree: a block at level 0, or else the node of that number one level down. */
typedef struct box_id {
    uint32_t index;
    uint16_t level;
    uint16_t lanes; /* on the stack: the rays that meet it */
} box_id;

typedef struct entry_boxes {
    tree_node nodes[ENTRY_NODES];
    box_id ids[ENTRY_BOXES];
    uint32_t count;
} entry_boxes;

/* A leaf's rays. */
typedef struct packet {
    worker *w;
    const leaf *leaf;
    ray_space space;
    float start[3][LEAF_POINTS];
    float to_light[3][LEAF_POINTS];
    float slack[LEAF_POINTS];
    float tolerance[LEAF_POINTS];
    uint32_t own_caster[LEAF_POINTS]; /* the one that the point lies on, once it is known */
    tile_bounds starts, to_lights;    /* of the live lanes */

    /* For the sample at hand. */
    uint32_t sample;
    float way[3][LEAF_POINTS];
    float span[LEAF_POINTS];
    ray_slabs slabs[LEAF_VECTORS];
} packet;

/* Every ray of a packet enters a slab no sooner, and leaves it no later, than these say. */
typedef struct frustum {
    size_t enter_row[3], leave_row[3]; /* the floats of a node that hold those planes */
    wide enter_from[3], leave_from[3];
    wide enter_per_way[3], leave_per_way[3];
} frustum;

bool can_trace_rays(const worker *w)
{
    return ray_space_make(&w->frame->space).is_usable && !w->walk.takes_far_sides;
}

/* The children of a node in which the walk has left some blocks. */
AFSM_INLINE uint32_t children_ahead(const tree_walk *walk, const tree_node *node, uint32_t level,
                                    uint32_t index)
{
    if (index != walk->node[level])
        return low_bits(node->count);
    return walk->children_left[level] |
           (level ? 1U << (walk->node[level - 1] - node->first_child) : 0);
}

/* Opens the highest boxes in the leaf's shaft for as long as their children fit. */
static void find_entries(worker *w, tile *t, entry_boxes *entries)
{
    const cpu_casters *casters = w->frame->casters;
    shaft_planes planes = shaft_planes_make(w->view, tile_shaft(w, t));
    struct {
        box_id id;
        const tree_node *parent;
    } queue[ENTRY_BOXES * (TREE_MAX_LEVELS + 1) + 1];
    queue[0].id = (box_id){0, (uint16_t)casters->shape.level_count, 0};
    queue[0].parent = NULL;
    entries->count = 0;
    for (uint32_t head = 0, tail = 1; head < tail;) {
        box_id id = queue[head].id;
        const tree_node *parent = queue[head++].parent;
        uint32_t level = id.level - 1U;
        const tree_node *node = id.level ? node_at(casters, level, id.index) : NULL;
        uint32_t inside = node ? children_in_shaft(node, &planes) &
                                     children_ahead(&w->walk, node, level, id.index)
                               : 0;
        if (parent && (!node || entries->count + tail - head + count_bits(inside) > ENTRY_BOXES)) {
            tree_node *to = &entries->nodes[entries->count / TREE_FAN];
            uint32_t lane = id.index - parent->first_child;
            set_column(to->low[0], TREE_FAN, entries->count % TREE_FAN,
                       get_column(parent->low[0], TREE_FAN, lane));
            set_column(to->high[0], TREE_FAN, entries->count % TREE_FAN,
                       get_column(parent->high[0], TREE_FAN, lane));
            entries->ids[entries->count++] = id;
            continue;
        }
        for (; inside; tail++) {
            queue[tail].id = (box_id){node->first_child + take_bit(&inside), (uint16_t)level, 0};
            queue[tail].parent = node;
        }
    }
}

static void start_packet(packet *p, const leaf *l)
{
    const cpu_frame *frame = p->w->frame;
    p->leaf = l;
    p->starts = p->to_lights = tile_bounds_empty();
    for (uint32_t lane = 0; lane < LEAF_POINTS; lane++) {
        ray_start start = ray_start_make(&frame->space, &p->space, &frame->scene->space,
                                         leaf_position(l, lane), frame->roundoff);
        set_column(p->start[0], LEAF_POINTS, lane, start.position);
        set_column(p->to_light[0], LEAF_POINTS, lane, start.to_light);
        p->own_caster[lane] = UINT32_MAX;
        p->slack[lane] = start.slack;
        p->tolerance[lane] = start.tolerance;
        if (l->live >> lane & 1) {
            fvec3 at = start.position;
            p->starts = tile_bounds_join(
                p->starts,
                (tile_bounds){{at.x - start.slack, at.y - start.slack, at.z - start.slack},
                              {at.x + start.slack, at.y + start.slack, at.z + start.slack}});
            p->to_lights =
                tile_bounds_join(p->to_lights, (tile_bounds){start.to_light, start.to_light});
        }
    }
}

AFSM_INLINE void frustum_set_axis(frustum *f, size_t axis, float start_low, float start_high,
                                  float way_low, float way_high)
{
    size_t low_row = axis * TREE_FAN;
    size_t high_row = (3 + axis) * TREE_FAN;
    /* Where the rays go both ways, a box is reached only after the fastest could have got there. */
    bool is_falling = way_high < -1e-20F;
    f->enter_row[axis] = is_falling ? high_row : low_row;
    f->leave_row[axis] = is_falling ? low_row : high_row;
    f->enter_from[axis] = wide_set(is_falling ? start_low : start_high);
    f->leave_from[axis] = wide_set(is_falling ? start_high : start_low);
    f->enter_per_way[axis] = wide_set(1 / (is_falling ? way_low : max_f(way_high, 1e-20F)));
    f->leave_per_way[axis] = wide_set(1 / (is_falling         ? way_high
                                           : way_low > 1e-20F ? way_low
                                                              : min_f(way_low, -1e-20F)));
}

AFSM_INLINE uint32_t children_in_frustum(const frustum *f, const tree_node *node, float length)
{
    uint32_t inside = 0;
    AFSM_UNROLL
    for (uint32_t lane = 0; lane < TREE_FAN; lane += WIDE) {
        const float *rows = (const float *)node + lane;
        wide enters = wide_set(0);
        wide leaves = wide_set(length);
        AFSM_UNROLL
        for (size_t axis = 0; axis < 3; axis++) {
            wide out = (wide_load(rows + f->leave_row[axis]) - f->leave_from[axis]) *
                       f->leave_per_way[axis];
            enters = wide_max(enters, (wide_load(rows + f->enter_row[axis]) - f->enter_from[axis]) *
                                          f->enter_per_way[axis]);
            if (__builtin_expect(f->enter_per_way[axis][0] > 0 && f->leave_per_way[axis][0] < 0, 0))
                enters = wide_max(enters, out);
            else
                leaves = wide_min(leaves, out);
        }
        inside |= wide_bits(wide_not(wide_less(leaves, enters))) << lane;
    }
    return inside;
}

AFSM_INLINE uint32_t rays_in_box(const packet *p, const tree_node *node, uint32_t child)
{
    wide3 low = wide3_set(get_column(node->low[0], TREE_FAN, child));
    wide3 high = wide3_set(get_column(node->high[0], TREE_FAN, child));
    uint32_t misses = 0;
    AFSM_UNROLL
    for (uint32_t v = 0; v < LEAF_VECTORS; v++)
        misses |= wide_bits(ray_misses_box(&p->slabs[v], p->space.length, low, high)) << v * WIDE;
    return ~misses;
}

/* For each child of a node, the rays that meet it: the same as rays_in_box, but a ray at a time. */
AFSM_INLINE void boxes_of_rays(const packet *p, const tree_node *node, uint32_t lanes,
                               uint16_t *meeting)
{
    memset(meeting, 0xff, TREE_FAN * sizeof *meeting);
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        const ray_slabs *all = &p->slabs[lane / WIDE];
        ray_slabs one = {wide3_lane(&all->per_way, lane % WIDE),
                         wide3_lane(&all->low_offset, lane % WIDE),
                         wide3_lane(&all->high_offset, lane % WIDE)};
        uint32_t misses = 0;
        AFSM_UNROLL
        for (uint32_t at = 0; at < TREE_FAN; at += WIDE)
            misses |= wide_bits(ray_misses_box(&one, p->space.length,
                                               wide3_load(&node->low[0][at], TREE_FAN),
                                               wide3_load(&node->high[0][at], TREE_FAN)))
                      << at;
        words_clear(meeting, misses, 1U << lane);
    }
}

AFSM_RARE bool is_blocked_exactly(packet *p, uint32_t lane, uint32_t first_caster, uint32_t casters)
{
    const cpu_frame *frame = p->w->frame;
    dvec3 point = leaf_position(p->leaf, lane);
    while (casters) {
        uint32_t number = first_caster + take_bit(&casters);
        const caster *c = (const caster *)frame->casters->casters.data + number;
        if (number == p->own_caster[lane])
            continue;
        int side = caster_side(c, point, frame->roundoff);
        p->own_caster[lane] = side ? p->own_caster[lane] : number;
        p->w->tally->exact_tests += side != 0;
        if (side &&
            caster_blocks(c, point, side, frame->pass->sample[p->sample], &frame->pass->pose))
            return true;
    }
    return false;
}

/* Returns the rays that the block's casters stop. */
AFSM_INLINE uint32_t trace_block(packet *p, uint32_t index, uint32_t lanes)
{
    const cpu_frame *frame = p->w->frame;
    uint32_t blocked = 0;
    const caster_block *block = (const caster_block *)frame->casters->blocks.data + index;
    for (uint32_t first = 0; first < (WIDE < TREE_FAN ? block->count : 1); first += WIDE) {
        wide3 corner[3];
        caster_block_corners(block, first, corner);
        ray_triangle triangle = ray_triangle_make(corner);
        for (uint32_t left = lanes & ~blocked; left;) {
            uint32_t lane = take_bit(&left);
            wide3 start = wide3_set(get_column(p->start[0], LEAF_POINTS, lane));
            wide slack = wide_set(p->slack[lane]);
            ray_crossing crossing = ray_cross(&triangle, start, slack,
                                              wide3_set(get_column(p->way[0], LEAF_POINTS, lane)),
                                              wide_set(p->span[lane]));
            uint32_t met = wide_bits(wide_less(wide_set(-1e-36F) - crossing.error, crossing.depth));
            if (!met)
                continue;
            wide_mask is_blocked;
            wide_mask is_clear;
            ray_settle(&triangle, &crossing, &p->space, start, slack, wide_set(p->tolerance[lane]),
                       (float)frame->roundoff, &is_blocked, &is_clear);
            met &= ~wide_bits(is_clear);
            if (wide_bits(is_blocked) ||
                (met && is_blocked_exactly(p, lane, block->first_caster + first, met)))
                blocked |= 1U << lane;
        }
    }
    return blocked;
}

AFSM_INLINE void aim_rays(packet *p, fvec3 offset)
{
    AFSM_UNROLL
    for (uint32_t at = 0; at < LEAF_POINTS; at += WIDE) {
        wide3 way = wide3_add(wide3_load(&p->to_light[0][at], LEAF_POINTS), wide3_set(offset));
        wide3_store(&p->way[0][at], LEAF_POINTS, way);
        wide_store(p->span + at, wide3_sum_norm(way));
        p->slabs[at / WIDE] = ray_slabs_make(wide3_load(&p->start[0][at], LEAF_POINTS),
                                             wide_load(p->slack + at), way);
    }
}

/* Returns the lanes that still see the sample. */
static uint32_t trace_packet(packet *p, const entry_boxes *entries, uint32_t lanes)
{
    const cpu_casters *casters = p->w->frame->casters;
    fvec3 offset = get_column(p->w->frame->offsets[0], PASS_SAMPLES, p->sample);
    frustum f;
    frustum_set_axis(&f, 0, p->starts.low.x, p->starts.high.x, p->to_lights.low.x + offset.x,
                     p->to_lights.high.x + offset.x);
    frustum_set_axis(&f, 1, p->starts.low.y, p->starts.high.y, p->to_lights.low.y + offset.y,
                     p->to_lights.high.y + offset.y);
    frustum_set_axis(&f, 2, p->starts.low.z, p->starts.high.z, p->to_lights.low.z + offset.z,
                     p->to_lights.high.z + offset.z);
    uint32_t inside = 0;
    for (uint32_t i = 0; i * TREE_FAN < entries->count; i++)
        inside |= children_in_frustum(&f, &entries->nodes[i], p->space.length) << i * TREE_FAN;
    inside &= low_bits(entries->count);
    if (!inside)
        return lanes;

    aim_rays(p, offset);
    box_id stack[STACK_SIZE];
    uint32_t height = 0;
    while (inside) {
        uint32_t i = take_bit(&inside);
        stack[height] = entries->ids[i];
        stack[height].lanes =
            (uint16_t)(lanes & rays_in_box(p, &entries->nodes[i / TREE_FAN], i % TREE_FAN));
        height += stack[height].lanes != 0;
    }
    while (height && lanes) {
        box_id id = stack[--height];
        uint32_t here = id.lanes & lanes;
        if (!here)
            continue;
        if (id.level == 0) {
            lanes &= ~trace_block(p, id.index, here);
            continue;
        }
        uint32_t level = id.level - 1U;
        const tree_node *node = node_at(casters, level, id.index);
        inside = children_in_frustum(&f, node, p->space.length) &
                 children_ahead(&p->w->walk, node, level, id.index);
        if (count_bits(here) < count_bits(inside)) {
            uint16_t meeting[TREE_FAN];
            boxes_of_rays(p, node, here, meeting);
            for (inside &= words_sharing(meeting, here); inside; height++) {
                uint32_t child = take_bit(&inside);
                stack[height] = (box_id){node->first_child + child, (uint16_t)level,
                                         (uint16_t)(here & meeting[child])};
            }
        }
        while (inside) {
            uint32_t child = take_bit(&inside);
            uint32_t meeting = here & rays_in_box(p, node, child);
            stack[height] = (box_id){node->first_child + child, (uint16_t)level, (uint16_t)meeting};
            height += meeting != 0;
        }
    }
    return lanes;
}

void trace_rays(worker *w)
{
    uint32_t sample_count = w->frame->pass->pattern.count;
    packet p = {.w = w, .space = ray_space_make(&w->frame->space)};
    entry_boxes entries = {0};
    split_all_tiles(w);
    for (tile *t = w->tiles; t < w->tiles + w->tile_count; t++) {
        if (t->child || t->live == 0)
            continue;
        find_entries(w, t, &entries);
        if (entries.count == 0)
            continue;
        leaf *l = tile_leaf(w, t);
        start_packet(&p, l);
        for (p.sample = 0; p.sample < sample_count; p.sample++) {
            uint32_t lanes = l->seen_by[p.sample] & l->live;
            w->tally->rays += count_bits(lanes);
            if (lanes)
                l->seen_by[p.sample] = (uint16_t)trace_packet(&p, &entries, lanes);
        }
        l->has_changed = true;
        if (sample_count == 1)
            l->live &= l->seen_by[0];
    }
    refit_tiles(w);
}
