/* Gathers a task's points into packets and tiles. A run of 16 points that lie close together
 * becomes a packet as it is. The other points are pooled, and a k-d tree makes packets of them. A
 * second k-d tree, over the packets' centres, makes the tiles. */
#include "cpu/hard/state.h"
#include "cpu/kd_split.h"
#include "geometry/light/horizon.h"

/* From this depth on, the k-d trees split by count instead of in space, which bounds the
 * recursion. */
#define SPATIAL_SPLIT_DEPTH 24U
/* Unsorted points are prefetched this many points ahead. */
#define POINTS_AHEAD 256U

typedef float packet_rows[3][PACKET_POINTS];

/* Reads a run of points into caster space. Returns the lanes that hold a stray; those are put at
 * the origin, so that their floats stay finite. */
static uint32_t read_any_positions(const hard_worker *w, uint32_t first, uint32_t count,
                                   float *rows)
{
    const caster_space *space = w->batch->tree.space;
    uint32_t strays = 0;
    for (uint32_t i = 0; i < PACKET_POINTS; i++) {
        dvec3 p = slot_position(w, first + min_u32(i, count - 1));
        bool is_stray = !aabb64_holds_point(w->batch->range.kept, p);
        strays |= (uint32_t)is_stray << i;
        set_column(rows, GATHER_PITCH, i,
                   fvec3_local(is_stray ? space->origin : p, space->origin, space->scale));
    }
    return strays;
}

AFSM_INLINE void read_packed_positions(const hard_worker *w, uint32_t first, float *restrict rows)
{
    const caster_space *space = w->batch->tree.space;
    const double origin[3] = {space->origin.x, space->origin.y, space->origin.z};
    double scale = space->scale;
    _Alignas(64) packet_rows read;
    load_packed_run(w, &w->batch->query.points, first, read[0]);
    AFSM_UNROLL
    for (size_t axis = 0; axis < 3; axis++)
        for (size_t i = 0; i < PACKET_POINTS; i++)
            rows[axis * GATHER_PITCH + i] = (float)((read[axis][i] - origin[axis]) * scale);
}

static void read_any_normals(const hard_worker *w, const uint32_t *slots, uint32_t lanes,
                             packet_rows to)
{
    const afsm_array normals = w->batch->query.normals;
    memset(to, 0, sizeof(packet_rows));
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        const void *row = array_row(&normals, slot_index(w, slots[lane]));
        set_column(to[0], PACKET_POINTS, lane,
                   normals.format == AFSM_FORMAT_FLOAT32 ? *(const fvec3 *)row
                                                         : horizon_normal(dvec3_load(row)));
    }
}

/* Scales a packet's normals, and adds the fourth row that sample_height needs. Returns the lanes
 * whose normal is not zero. */
AFSM_INLINE uint32_t finish_normals(float *normal, const float *position, size_t pitch)
{
    uint32_t lanes = 0;
    AFSM_UNROLL
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
        simd3 read = simd3_load(normal + at, PACKET_POINTS);
        lanes |= simd_bits(simd_less(simd_set(0), simd3_sum_norm(read))) << at;
        simd3 direction = simd3_direction(read);
        simd3_store(normal + at, PACKET_POINTS, direction);
        simd_store(normal + (size_t)3 * PACKET_POINTS + at,
                   simd3_dot(direction, simd3_load(position + at, pitch)));
    }
    return lanes;
}

/* The address may be past the array's end, or the array may be NULL. Pointer arithmetic would then
 * be undefined, so it is computed as an integer. */
AFSM_INLINE void prefetch_run(const afsm_array *array, size_t index)
{
    uintptr_t ahead = (uintptr_t)array->data + (index + POINTS_AHEAD) * array->stride;
    AFSM_UNROLL
    for (uintptr_t line = 0; line < 3; line++)
        __builtin_prefetch((const void *)(ahead + 64 * line)); // NOLINT(performance-no-int-to-ptr)
}

/* Reads one run. Returns the lanes that need tests and are not strays. `is_plain` says that the
 * query has no offset and no strays. */
AFSM_INLINE uint32_t read_run(hard_worker *w, uint32_t run, bool is_plain, const sample_horizon *h)
{
    gathered_points *g = &w->gathered;
    const afsm_query_desc *query = &w->batch->query;
    uint32_t first = run * PACKET_POINTS;
    uint32_t count = min_u32(PACKET_POINTS, w->work.count - first);
    float *rows = &g->runs[0][first];
    uint32_t slots[PACKET_POINTS];
    AFSM_UNROLL
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
        integers_store(slots + at, simd_lane_integers() + (first + at));
        integers_store(&g->runs[3][first + at], integers_load(slots + at));
    }
    if (!w->batch->entries) {
        prefetch_run(&query->points, w->work.first + first);
        prefetch_run(&query->normals, w->work.first + first);
    }
    uint32_t strays = 0;
    if (is_plain && is_packed_run(w, &query->points, count))
        read_packed_positions(w, first, rows);
    else
        strays = read_any_positions(w, first, count, rows);

    uint32_t lanes = low_bits(count);
    if (query->normals.data) {
        _Alignas(64) float normal[4][PACKET_POINTS];
        if (is_packed_run(w, &query->normals, count))
            load_packed_run(w, &query->normals, first, normal[0]);
        else
            read_any_normals(w, slots, lanes, normal);
        lanes &= finish_normals(normal[0], rows, GATHER_PITCH);
        if (has_one_sample(w))
            lanes = (lanes & strays) | lanes_above(w, (pass_sample){w->batch->pass, 0}, h,
                                                   normal[0], slots, lanes & ~strays);
    }
    g->kept[run] = (uint16_t)lanes;
    for (uint32_t left = lanes & strays; left;)
        g->strays[g->stray_count++] = first + take_bit(&left);
    return lanes & ~strays;
}

/* The lane that represents a packet: the middle one, or else the next that holds a point. */
AFSM_INLINE uint32_t centre_lane(uint32_t lanes)
{
    return (lowest_bit((lanes | lanes << PACKET_POINTS) >> PACKET_POINTS / 2) + PACKET_POINTS / 2) %
           PACKET_POINTS;
}

/* A length's binary exponent, plus a constant. */
AFSM_INLINE uint32_t octave_of(float length)
{
    return (uint32_t)sortable_bits(length) >> 23;
}

/* The octave of a run's radius around its centre lane. */
AFSM_INLINE uint32_t run_octave(const float *rows, uint32_t lanes)
{
    simd3 centre = simd3_set(get_column(rows, GATHER_PITCH, centre_lane(lanes)));
    simd radius = simd_set(0);
    AFSM_UNROLL
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
        simd distance = simd3_max_norm(simd3_sub(simd3_load(rows + at, GATHER_PITCH), centre));
        radius = simd_max(radius, simd_select(vector_lanes(lanes, at), distance, simd_set(0)));
    }
    return octave_of(simd_highest(radius));
}

AFSM_INLINE void add_packet(gathered_points *g, const float *rows, uint32_t lanes)
{
    AFSM_ASSERT(lanes != 0 && g->packet_count < HARD_TASK_POINTS);
    uint32_t number = g->packet_count++;
    g->packets[number] = (gathered_packet){rows, lanes};
    set_column(g->centres[0], GATHER_PITCH, number,
               get_column(rows, GATHER_PITCH, centre_lane(lanes)));
    memcpy(&g->centres[3][number], &number, sizeof number);
}

AFSM_INLINE uint32_t add_to_pool(gathered_points *g, uint32_t pooled, uint32_t first,
                                 uint32_t lanes)
{
    AFSM_UNROLL
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
        uint32_t here = lanes >> at & low_bits(SIMD_WIDTH);
        simd_packing packing = simd_packing_make(here);
        AFSM_UNROLL
        for (int row = 0; row < 4; row++)
            simd_store(&g->pool[row][pooled],
                       simd_pack(simd_load(&g->runs[row][first + at]), packing));
        pooled += count_bits(here);
    }
    return pooled;
}

/* Splits some columns across their longest axis, so as to fill groups of `size`. Returns the size
 * of the first half. */
static uint32_t split_columns(gathered_points *g, float *rows, uint32_t count, uint32_t size,
                              uint32_t depth)
{
    uint32_t below = 0;
    if (depth < SPATIAL_SPLIT_DEPTH) {
        aabb bounds = kd_bounds(rows, GATHER_PITCH, count);
        size_t axis = aabb_longest_axis(bounds);
        float low = fvec3_component(bounds.low, axis);
        float limit = 0.5F * (low + fvec3_component(bounds.high, axis));
        if (count <= RANKED_POINTS / PACKET_POINTS * size)
            limit = kd_fill_groups(rows + axis * GATHER_PITCH, count, size, limit, low);
        below = kd_partition(rows, g->spare[0], GATHER_PITCH, count, axis, limit);
    }
    return kd_or_halves(below, count, size);
}

static void pack_pool(gathered_points *g, uint32_t first, uint32_t count, uint32_t depth)
{
    if (count <= PACKET_POINTS) {
        add_packet(g, &g->pool[0][first], low_bits(count));
        return;
    }
    uint32_t below = split_columns(g, &g->pool[0][first], count, PACKET_POINTS, depth);
    pack_pool(g, first, below, depth + 1);
    pack_pool(g, first + below, count - below, depth + 1);
}

void gather_packets(hard_worker *w)
{
    const cpu_batch *batch = w->batch;
    gathered_points *g = &w->gathered;
    AFSM_ASSERT(w->work.count <= HARD_TASK_POINTS);
    g->packet_count = g->stray_count = 0;
    bool is_plain = batch->query.offset == 0 && aabb64_holds(batch->range.kept, batch->bounds);
    sample_horizon h = horizon_of(w, (pass_sample){batch->pass, 0});
    uint32_t run_count = divide_up(w->work.count, PACKET_POINTS);
    uint16_t lanes[TASK_RUNS];
    uint8_t octaves[TASK_RUNS];
    uint32_t full_runs = 0;
    uint32_t octave_sum = 0;
    for (uint32_t run = 0; run < run_count; run++) {
        lanes[run] = (uint16_t)read_run(w, run, is_plain, &h);
        octaves[run] = UINT8_MAX;
        if (batch->entries || count_bits(lanes[run]) < LEAST_RUN_POINTS)
            continue;
        octaves[run] = (uint8_t)run_octave(&g->runs[0][(size_t)run * PACKET_POINTS], lanes[run]);
        octave_sum += octaves[run];
        full_runs++;
    }
    /* A run that jumps, as from a pillar to the wall behind it, has a radius above the task's mean
     * octave. Such runs are pooled, and so are those that are large beside the whole query. */
    double size = 2 * dvec3_max_norm(aabb64_half(batch->keyed)) * batch->tree.space->scale;
    uint32_t loosest = min_u32(full_runs ? (octave_sum + full_runs / 2) / full_runs : 0,
                               octave_of((float)size * LARGEST_RUN));
    uint32_t pooled = 0;
    for (uint32_t run = 0; run < run_count; run++) {
        if (octaves[run] <= loosest)
            add_packet(g, &g->runs[0][(size_t)run * PACKET_POINTS], lanes[run]);
        else if (lanes[run])
            pooled = add_to_pool(g, pooled, run * PACKET_POINTS, lanes[run]);
    }
    if (pooled)
        pack_pool(g, 0, pooled, 0);
    AFSM_ASSERT(holds_every_kept_point(g, run_count));
}

uint32_t split_packets(hard_worker *w, uint32_t first, uint32_t count, uint32_t depth)
{
    return split_columns(&w->gathered, &w->gathered.centres[0][first], count, HARD_TILE_PACKETS,
                         depth);
}

void load_tile(hard_worker *w, uint32_t first, uint32_t count)
{
    const gathered_points *g = &w->gathered;
    hard_tile *t = &w->tile;
    AFSM_ASSERT(count > 0 && count <= HARD_TILE_PACKETS);
    AFSM_ASSERT(first + count <= g->packet_count);
    simd_aabb bounds = simd_aabb_empty();
    uint32_t points = 0;
    t->runs = 0;
    for (uint32_t i = 0; i < count; i++) {
        gathered_packet from = g->packets[integer_at(&g->centres[3][first + i])];
        t->lanes[i] = (uint16_t)from.lanes;
        t->runs |= (packet_set)(from.rows < g->pool[0]) << i;
        points += count_bits(from.lanes);
        AFSM_UNROLL
        for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
            simd3 p = simd3_load(from.rows + at, GATHER_PITCH);
            simd3_store(&t->position[i][0][at], PACKET_POINTS, p);
            integers_store(&t->slot[i][at],
                           integers_load(from.rows + (size_t)3 * GATHER_PITCH + at));
            bounds = simd_aabb_add(bounds, p, vector_lanes(from.lanes, at));
        }
    }
    memset(t->harmless, 0xff, count * sizeof *t->harmless);
    t->packet_count = count;
    t->point_count = points;
    t->has_exact = 0;
    t->casters_tested = 0;
    t->bounds = simd_aabb_across(bounds);
    w->tally->receivers += points;
}

void load_normals(hard_worker *w)
{
    hard_tile *t = &w->tile;
    for (uint32_t i = 0; i < t->packet_count; i++) {
        read_any_normals(w, t->slot[i], t->lanes[i], t->normal[i]);
        finish_normals(t->normal[i][0], t->position[i][0], PACKET_POINTS);
    }
}
