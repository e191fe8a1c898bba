/* Item buffers on the CPU. All threads rasterize. One thread counts the pixels, which takes about a
 * nanosecond each. */
#include "core/context/thread_pool.h"
#include "cpu/cpu.h"

#define JOB_TRIANGLES 512U

static void draw_triangles(void *job, uint32_t item, uint32_t thread)
{
    (void)thread;
    const item_view view = ((const afsm_items *)job)->view;
    uint32_t end = min_u32((item + 1) * JOB_TRIANGLES, view.triangle_count);
    const placement *placed =
        placement_find(view.placements, view.placement_count, item * JOB_TRIANGLES);
    const placement *last = view.placements + view.placement_count - 1;
    for (uint32_t triangle = item * JOB_TRIANGLES; triangle < end; triangle++) {
        while (placed < last && placed[1].first_triangle <= triangle)
            placed++;
        dvec3 corners[3];
        item_corners(&view, placed, triangle, corners);
        uint32_t faces = item_faces(&view, corners);
        for (; faces; faces &= faces - 1) {
            const item_face *face = &view.faces[lowest_bit(faces)];
            drawn_triangle t;
            if (drawn_triangle_make(&view, face, corners, &t))
                draw_triangle(&view, face, &t, triangle);
        }
    }
}

/* Turns one row's nearest triangles into ids. Neighbouring pixels often share a triangle. */
static void name_pixels(void *job, uint32_t y, uint32_t thread)
{
    (void)thread;
    const afsm_items *items = job;
    const unsigned long long *nearest = items->view.nearest + (size_t)y * items->view.width;
    uint32_t *ids = items->counts.ids + (size_t)y * items->view.width;
    for (uint32_t x = 0; x < items->view.width; x++)
        ids[x] = x && (uint32_t)nearest[x] == (uint32_t)nearest[x - 1]
                     ? ids[x - 1]
                     : drawn_id(&items->view, nearest[x]);
}

AFSM_INLINE void count_all_runs(const item_counts *c, run_use use)
{
    for (uint32_t y = 0; y < c->height; y++)
        count_runs(c, use, 0, c->width, y);
}

afsm_status afsm_cpu_build_items(afsm_items *items)
{
    afsm_context *context = items->context;
    const item_counts c = items->counts;
    double start = afsm_now_ms();
    if (items->view.face_count) {
        items->view.placements = items->placements.data;
        memset(items->view.nearest, 0xff, sizeof *items->view.nearest * c.width * c.height);
        afsm_parallel_for(context, divide_up(items->view.triangle_count, JOB_TRIANGLES),
                          draw_triangles, items);
        afsm_parallel_for(context, c.height, name_pixels, items);
    }
    double drawn = afsm_now_ms();
    afsm_charge(context, AFSM_STAGE_DRAW, drawn - start);
    memset(c.levels[0], 0, sizeof(double) * c.id_count * c.tiles[0] * c.tiles[0]);
    count_all_runs(&c, FOR_HISTOGRAM);
    for (uint32_t level = 1; level < c.level_count; level++)
        for (uint32_t bin = 0; bin < c.id_count * c.tiles[level] * c.tiles[level]; bin++)
            sum_bin(&c, level, bin);
    afsm_charge(context, AFSM_STAGE_COUNT, afsm_now_ms() - drawn);
    return AFSM_OK;
}

afsm_status afsm_cpu_make_item_tables(afsm_items *items)
{
    const item_counts c = items->counts;
    double start = afsm_now_ms();
    for (uint32_t id = 0; id < c.id_count; id++)
        start_table(&c, id);
    count_all_runs(&c, FOR_BOUNDS);
    size_t cells = 0;
    for (uint32_t id = 0; id < c.id_count; id++) {
        size_table(&c, id);
        cells += c.table_starts[id];
    }
    counts_to_starts(c.table_starts, c.id_count);
    memset(c.sums, 0, cells * sizeof *c.sums);
    count_all_runs(&c, FOR_TABLES);
    for (uint32_t id = 0; id < c.id_count; id++)
        for (int axis = 0; axis < 2; axis++)
            scan_table(&c, id, axis, 0, 1);
    afsm_charge(items->context, AFSM_STAGE_COUNT, afsm_now_ms() - start);
    return AFSM_OK;
}

afsm_status afsm_cpu_count_regions(afsm_items *items, const afsm_region *regions, uint32_t count,
                                   double *results)
{
    double start = afsm_now_ms();
    for (uint32_t i = 0; i < count; i++)
        results[i] = count_region(&items->counts, &regions[i]);
    afsm_charge(items->context, AFSM_STAGE_COUNT, afsm_now_ms() - start);
    return AFSM_OK;
}
