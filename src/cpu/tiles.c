/* The k-d tree of tiles over a task's points: see worker.h. A tile is split across the light's
 * view, or in depth where its points lie far apart along it. */
#include "cpu/kd_split.h"
#include "cpu/worker.h"

static aabb bound_points(const projected_points *points, uint32_t first, uint32_t count)
{
    return kd_bounds(&points->row[0][first], POINT_PITCH, count);
}

/* Chooses the longest axis of a tile, and its middle. u and v are slopes, so they are multiplied by
 * the depth to compare them with z. */
static int split_axis(const light_view *view, aabb b, float *middle)
{
    float depth = view->light_w * b.high.z - view->light_z;
    float width = (b.high.x - b.low.x) * depth;
    float height = (b.high.y - b.low.y) * depth;
    if ((b.high.z - b.low.z) * DEPTH_WEIGHT > max_f(width, height)) {
        *middle = 0.5F * (b.low.z + b.high.z);
        return 2;
    }
    *middle = 0.5F * (width > height ? b.low.x + b.high.x : b.low.y + b.high.y);
    return width > height ? 0 : 1;
}

static void start_tile(worker *w, uint32_t index, uint32_t first, uint32_t count, uint32_t depth)
{
    tile *t = &w->tiles[index];
    t->bounds = bound_points(&w->projected[0], first, count);
    t->first = first;
    t->count = t->live = count;
    t->depth = depth;
    t->child = 0;
    t->packet = NULL;
    t->has_shaft = false;
}

void start_tiles(worker *w, uint32_t first, uint32_t count)
{
    AFSM_ASSERT(count > 0 && count <= TILE_POINTS);
    AFSM_ASSERT(first + count <= w->point_count);
    w->tile_count = 1;
    w->packet_count = 0;
    start_tile(w, 0, first, count, 0);
}

/* Splits a range of points in two, and returns the size of the first half. Neither half is
 * empty. */
static uint32_t split_points(worker *w, aabb bounds, uint32_t first, uint32_t count, uint32_t depth)
{
    uint32_t below = 0;
    if (depth < TILE_SPATIAL_SPLIT_DEPTH) {
        float limit = 0;
        int axis = split_axis(w->view, bounds, &limit);
        const float low[3] = {bounds.low.x, bounds.low.y, bounds.low.z};
        if (count <= RANKED_POINTS)
            limit = kd_fill_groups(&w->projected[0].row[axis][first], count, PACKET_POINTS, limit,
                                   low[axis]);
        below = kd_partition(&w->projected[0].row[0][first], w->projected[1].row[0], POINT_PITCH,
                             count, (size_t)axis, limit);
    }
    return kd_or_halves(below, count, PACKET_POINTS);
}

uint32_t split_into_roots(worker *w, uint32_t first, uint32_t count, uint32_t depth)
{
    /* A range that would fit a root tile is still split if it is deep, unless it is small. */
    if (count <= TILE_POINTS / SMALL_ROOT_DIVISOR + PACKET_POINTS)
        return 0;
    aabb bounds = bound_points(&w->projected[0], first, count);
    float unused = 0;
    if (count <= TILE_POINTS && split_axis(w->view, bounds, &unused) != 2)
        return 0;
    return split_points(w, bounds, first, count, depth);
}

void split_tile(worker *w, tile *t)
{
    AFSM_ASSERT(t->count > PACKET_POINTS);
    uint32_t below = split_points(w, t->bounds, t->first, t->count, t->depth);
    AFSM_ASSERT(!t->child && !t->packet && below > 0 && below < t->count);
    AFSM_ASSERT(t->depth < TILE_MAX_DEPTH && w->tile_count + 2 <= 2 * TILE_POINTS);
    t->child = w->tile_count;
    w->tile_count += 2;
    start_tile(w, t->child, t->first, below, t->depth + 1);
    start_tile(w, t->child + 1, t->first + below, t->count - below, t->depth + 1);
}

void split_all_tiles(worker *w)
{
    for (uint32_t i = 0; i < w->tile_count; i++)
        if (!w->tiles[i].child && w->tiles[i].count > PACKET_POINTS)
            split_tile(w, &w->tiles[i]);
}

void refit_tiles(worker *w)
{
    settle_packets(w);
    /* Children come after their parents, so going backwards updates them first. */
    for (uint32_t i = w->tile_count; i-- > 0;) {
        tile *t = &w->tiles[i];
        const tile *children = &w->tiles[t->child];
        AFSM_ASSERT(!t->child || (t->child > i && !t->packet && children[0].first == t->first &&
                                  children[0].count + children[1].count == t->count));
        AFSM_ASSERT(!t->packet || t->packet->live >> t->count == 0);
        if (!t->child && !t->packet)
            continue;
        uint32_t live =
            t->child ? children[0].live + children[1].live : count_bits(t->packet->live);
        AFSM_ASSERT(live <= t->live); /* a dark point stays dark */
        if (live == t->live)
            continue;
        t->live = live;
        t->has_shaft = false;
        if (live == 0)
            t->bounds = aabb_empty();
        else if (t->child)
            t->bounds = aabb_join(children[0].bounds, children[1].bounds);
        else
            t->bounds =
                bound_lanes(&w->projected[0].row[0][t->first], POINT_PITCH, t->packet->live);
    }
}
