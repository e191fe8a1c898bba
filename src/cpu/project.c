/* Stage 1: projects the points into light space, and drops those that face away from the light. */
#include "cpu/stages.h"
#include "cpu/worker.h"
#include "geometry/light/horizon.h"

#define BLOCK_POINTS 64U
/* The grids are fitted to about this many of the points. */
#define FIT_POINTS 1024U

typedef struct point_block {
    double position[3][BLOCK_POINTS];
    float local[3][BLOCK_POINTS];
    float to_light[3][BLOCK_POINTS];
    float normal[3][BLOCK_POINTS];
    uint64_t outside; /* a bit for each point that was left out */
} point_block;

/* Packed floats are the common case, and need no unpacking: 3 vectors are WIDE whole rows. */
static bool measure_packed_floats(const float *values, size_t vectors, dbox *bounds)
{
    wide low[3];
    wide high[3];
    wide_mask is_usable = wide_mask_from_bits(low_bits(WIDE));
    for (size_t i = 0; i < 3; i++)
        low[i] = high[i] = wide_load(values + i * WIDE);
    for (size_t v = 0; v < vectors; v++, values += 3 * (size_t)WIDE) {
        AFSM_UNROLL
        for (size_t i = 0; i < 3; i++) {
            wide value = wide_load(values + i * WIDE);
            low[i] = wide_min(low[i], value);
            high[i] = wide_max(high[i], value);
            is_usable &= wide_less(wide_abs(value), wide_set((float)AFSM_MAX_COORDINATE));
        }
    }
    float ends[2 * WIDE][3];
    memcpy(ends, low, sizeof low);
    memcpy(ends + WIDE, high, sizeof high);
    for (size_t i = 0; i < 2 * (size_t)WIDE; i++)
        *bounds = dbox_grow(*bounds, dvec3_make(ends[i][0], ends[i][1], ends[i][2]));
    return wide_bits(is_usable) == low_bits(WIDE);
}

bool measure_rows(const afsm_array *array, size_t first, size_t count, dbox *bounds)
{
    bool is_usable = true;
    size_t done = 0;
    if (array->format == AFSM_FORMAT_FLOAT32 && array->stride == 3 * sizeof(float) &&
        count >= WIDE) {
        is_usable = measure_packed_floats(array_row(array, first), count / WIDE, bounds);
        done = count - count % WIDE;
    }
    dbox box = *bounds;
    for (size_t i = done; i < count; i++) {
        dvec3 v = array_vector(array, first + i);
        is_usable &= is_usable_vector(v);
        box = dbox_grow(box, v);
    }
    *bounds = box;
    return is_usable;
}

/* Reads every `step`th row. A short block is filled up with its last row. */
static void read_rows(const afsm_array *array, uint32_t first, uint32_t step, uint32_t count,
                      double (*restrict to)[BLOCK_POINTS])
{
    if (array->format == AFSM_FORMAT_FLOAT32 && array->stride == 3 * sizeof(float) && step == 1 &&
        count == BLOCK_POINTS) {
        const float *values = array_row(array, first);
        for (size_t i = 0; i < BLOCK_POINTS; i++)
            for (size_t axis = 0; axis < 3; axis++)
                to[axis][i] = values[3 * i + axis];
        return;
    }
    for (uint32_t i = 0; i < BLOCK_POINTS; i++) {
        dvec3 v = array_vector(array, first + (size_t)step * min_u32(i, count - 1));
        to[0][i] = v.x;
        to[1][i] = v.y;
        to[2][i] = v.z;
    }
}

/* Points outside `range` are marked, and replaced by the origin to keep floats finite. */
static void read_block(const cpu_frame *frame, uint32_t first, uint32_t step, uint32_t count,
                       const dbox *range, point_block *restrict block)
{
    const light_space *space = &frame->space;
    double(*rows)[BLOCK_POINTS] = block->position;
    read_rows(&frame->query.points, first, step, count, rows);
    block->outside = 0;
    bool is_plain = frame->query.offset == 0 && dbox_holds(*range, frame->bounds);
    for (uint32_t i = 0; i < BLOCK_POINTS && !is_plain; i++) {
        dvec3 p = query_point(&frame->query, first + (size_t)step * min_u32(i, count - 1));
        if (!dbox_holds_point(*range, p)) {
            block->outside |= 1ULL << i;
            p = space->origin;
        }
        rows[0][i] = p.x;
        rows[1][i] = p.y;
        rows[2][i] = p.z;
    }
    for (uint32_t i = 0; i < BLOCK_POINTS; i++) {
        dvec3 p = dvec3_make(rows[0][i], rows[1][i], rows[2][i]);
        set_column(block->local[0], BLOCK_POINTS, i, fvec3_local(p, space->origin, space->scale));
        set_column(block->to_light[0], BLOCK_POINTS, i, light_space_to_light(space, p));
    }
    if (!frame->query.normals.data)
        return;
    read_rows(&frame->query.normals, first, step, count, rows);
    for (uint32_t i = 0; i < BLOCK_POINTS; i++)
        set_column(block->normal[0], BLOCK_POINTS, i,
                   horizon_normal(dvec3_make(rows[0][i], rows[1][i], rows[2][i])));
}

AFSM_INLINE wide_mask is_outside(const point_block *block, uint32_t at)
{
    return wide_mask_from_bits((uint32_t)(block->outside >> at) & low_bits(WIDE));
}

/* Which of a vector's points see none of the light over their horizon or were left out, and which
 * see all. */
AFSM_INLINE void classify(const cpu_frame *frame, const point_block *block, uint32_t at,
                          wide_mask *all, wide_mask *none)
{
    *none = wide_mask_from_bits(0);
    *all = wide_not(*none);
    if (frame->query.normals.data)
        horizon_classify(&frame->space, wide3_load(&block->normal[0][at], BLOCK_POINTS),
                         wide3_load(&block->to_light[0][at], BLOCK_POINTS), all, none);
    *none |= is_outside(block, at);
}

AFSM_INLINE wide_mask is_face(wide faces, uint32_t face)
{
    return wide_less(wide_abs(faces - (float)face), wide_set(0.5F));
}

void fit_grids(cpu_frame *frame)
{
    const light_space *space = &frame->space;
    tile_bounds bounds[CUBE_FACES];
    for (uint32_t face = 0; face < CUBE_FACES; face++)
        bounds[face] = tile_bounds_empty();
    dbox gridded = dbox_overlap(space->range.gridded, space->range.kept);
    /* An odd step does not fall into line with the rows of a picture. */
    uint32_t step = frame->point_count / FIT_POINTS | 1;
    uint32_t total = divide_up(frame->point_count, step);
    for (uint32_t done = 0; done < total; done += BLOCK_POINTS) {
        point_block block;
        read_block(frame, done * step, step, min_u32(BLOCK_POINTS, total - done), &gridded, &block);
        for (uint32_t at = 0; at < BLOCK_POINTS; at += WIDE) {
            wide_mask all;
            wide_mask none;
            classify(frame, &block, at, &all, &none);
            wide3 local = wide3_load(&block.local[0][at], BLOCK_POINTS);
            wide faces = light_space_face(space, local);
            for (uint32_t face = 0; face < space->face_count; face++) {
                wide_mask here = is_face(faces, face) & wide_not(none);
                if (wide_bits(here))
                    bounds[face] = tile_bounds_join(
                        bounds[face], wide_bounds_across(wide_bounds_add(
                                          wide_bounds_empty(),
                                          light_view_project(&space->views[face], local), here)));
            }
        }
    }
    for (uint32_t face = 0; face < space->face_count; face++) {
        /* A face that the fit missed is given its whole frustum. */
        float edge = 1 / max_f(space->weight, 1e-6F);
        if (bounds[face].low.x > bounds[face].high.x)
            bounds[face] = (tile_bounds){{-edge, -edge, 0}, {edge, edge, 0}};
        frame->grids[face] = texel_grid_fit(bounds[face], KEY_AXIS_BITS);
    }
}

/* Returns whether any point was dropped. */
static bool make_keys(const cpu_frame *frame, const point_block *block, uint32_t *restrict keys)
{
    uint32_t columns[BLOCK_POINTS];
    uint32_t rows[BLOCK_POINTS];
    uint32_t kinds[BLOCK_POINTS];
    uint32_t dropped = 0;
    for (uint32_t at = 0; at < BLOCK_POINTS; at += WIDE) {
        wide_mask all;
        wide_mask none;
        classify(frame, block, at, &all, &none);
        dropped |= wide_bits(none);
        wide3 local = wide3_load(&block->local[0][at], BLOCK_POINTS);
        wide faces = light_space_face(&frame->space, local);
        wide column = wide_set(0);
        wide row = wide_set(0);
        for (uint32_t left = wide_bits(wide_not(none)); left;) {
            uint32_t face = (uint32_t)faces[__builtin_ctz(left)];
            wide_mask here = is_face(faces, face) & wide_not(none);
            wide3 projected = light_view_project(&frame->space.views[face], local);
            column =
                wide_select(here, texel_coordinate(&frame->grids[face], projected.x, 0), column);
            row = wide_select(here, texel_coordinate(&frame->grids[face], projected.y, 1), row);
            left &= ~wide_bits(here);
        }
        wide kind = wide_select(all, faces, faces + (float)(CUT_BY_HORIZON >> KEY_FACE_SHIFT));
        wide_store_integers(kinds + at,
                            wide_select(none, wide_set(KEY_DROPPED >> KEY_FACE_SHIFT), kind));
        wide_store_integers(columns + at, column);
        wide_store_integers(rows + at, row);
    }
    for (uint32_t i = 0; i < BLOCK_POINTS; i++)
        keys[i] = kinds[i] << KEY_FACE_SHIFT | morton2(columns[i], rows[i]);
    return dropped != 0;
}

void project_points(const cpu_frame *frame, uint32_t first, uint32_t count)
{
    for (uint32_t at = first; at < first + count; at += BLOCK_POINTS) {
        uint32_t here = min_u32(BLOCK_POINTS, first + count - at);
        point_block block;
        uint32_t keys[BLOCK_POINTS];
        read_block(frame, at, 1, here, &frame->space.range.kept, &block);
        bool has_dropped = make_keys(frame, &block, keys);
        for (uint64_t strays = block.outside; strays;) {
            uint32_t i = take_wide_bit(&strays);
            if (!frame->query.normals.data ||
                fvec3_max_norm(get_column(block.normal[0], BLOCK_POINTS, i)) > 0)
                keys[i] = frame->space.face_count << KEY_FACE_SHIFT;
        }
        memcpy(frame->keys + at, keys, here * sizeof *keys);
        if (has_dropped)
            resolve_dropped(frame, at, here);
    }
}

/* Fetches a task's points, and projects them again: that is cheaper than having kept them. */
void load_points(worker *w)
{
    const afsm_query_desc query = w->frame->query;
    const dvec3 origin = w->frame->space.origin;
    const double scale = w->frame->space.scale;
    const uint32_t *entries = w->entries;
    uint32_t count = w->point_count;
    uint32_t padded = divide_up(count, PADDING) * PADDING;
    dbox bounds = dbox_empty();
    for (uint32_t i = 0; i < padded; i++) {
        dvec3 p = query_point(&query, entries[min_u32(i, count - 1)] & ~CUT_BY_HORIZON);
        w->position[0][i] = p.x;
        w->position[1][i] = p.y;
        w->position[2][i] = p.z;
        bounds = dbox_grow(bounds, p);
    }
    w->bounds = bounds;
    float(*rows)[POINT_PITCH] = w->projected[0].row;
    for (uint32_t i = 0; i < padded; i++) {
        set_column(rows[0], POINT_PITCH, i, fvec3_local(point_position(w, i), origin, scale));
        memcpy(&rows[3][i], &i, sizeof i);
    }
    for (uint32_t i = 0; i < padded; i += WIDE)
        wide3_store(&rows[0][i], POINT_PITCH,
                    light_view_project(w->view, wide3_load(&rows[0][i], POINT_PITCH)));
}
