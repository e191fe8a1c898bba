/* Projects the points into light space and gives them their keys. Points that have the whole light
 * below their horizon are dropped here. */
#include "cpu/stages.h"
#include "cpu/worker.h"
#include "geometry/light/horizon.h"

#define READ_POINTS 64U
/* The texel grids are fitted to a sample of about this many points. */
#define FIT_POINTS 1024U

/* READ_POINTS points, as rows. `position` is only scratch for reading the caller's arrays. */
typedef struct point_rows {
    double position[3][READ_POINTS];
    float local[3][READ_POINTS];
    float to_light[3][READ_POINTS];
    float normal[3][READ_POINTS];
    uint64_t outside; /* a bit for each point that is outside read_points' range */
} point_rows;

/* Tightly packed floats are the common case, and need no unpacking: three vectors hold SIMD_WIDTH
 * whole points, so each lane of each of the three always holds the same coordinate. */
static bool measure_packed_floats(const float *values, size_t vectors, aabb64 *bounds)
{
    simd low[3];
    simd high[3];
    simd_mask is_usable = simd_mask_from_bits(low_bits(SIMD_WIDTH));
    for (size_t i = 0; i < 3; i++)
        low[i] = high[i] = simd_load(values + i * SIMD_WIDTH);
    for (size_t v = 0; v < vectors; v++, values += 3 * (size_t)SIMD_WIDTH) {
        AFSM_UNROLL
        for (size_t i = 0; i < 3; i++) {
            simd value = simd_load(values + i * SIMD_WIDTH);
            low[i] = simd_min(low[i], value);
            high[i] = simd_max(high[i], value);
            is_usable &= simd_less(simd_abs(value), simd_set((float)AFSM_MAX_COORDINATE));
        }
    }
    float ends[2 * SIMD_WIDTH][3];
    memcpy(ends, low, sizeof low);
    memcpy(ends + SIMD_WIDTH, high, sizeof high);
    for (size_t i = 0; i < 2 * (size_t)SIMD_WIDTH; i++)
        *bounds = aabb64_grow(*bounds, dvec3_make(ends[i][0], ends[i][1], ends[i][2]));
    return simd_bits(is_usable) == low_bits(SIMD_WIDTH);
}

bool measure_rows(const afsm_array *array, size_t first, size_t count, aabb64 *bounds)
{
    bool is_usable = true;
    size_t done = 0;
    if (array->format == AFSM_FORMAT_FLOAT32 && array->stride == 3 * sizeof(float) &&
        count >= SIMD_WIDTH) {
        is_usable = measure_packed_floats(array_row(array, first), count / SIMD_WIDTH, bounds);
        done = count - count % SIMD_WIDTH;
    }
    aabb64 box = *bounds;
    for (size_t i = done; i < count; i++) {
        dvec3 v = array_vector(array, first + i);
        is_usable &= is_usable_vector(v);
        box = aabb64_grow(box, v);
    }
    *bounds = box;
    return is_usable;
}

/* Reads `count` elements, `step` apart. The remaining columns repeat the last one. */
static void read_rows(const afsm_array *array, uint32_t first, uint32_t step, uint32_t count,
                      double (*restrict to)[READ_POINTS])
{
    if (array->format == AFSM_FORMAT_FLOAT32 && array->stride == 3 * sizeof(float) && step == 1 &&
        count == READ_POINTS) {
        const float *values = array_row(array, first);
        for (size_t i = 0; i < READ_POINTS; i++)
            for (size_t axis = 0; axis < 3; axis++)
                to[axis][i] = values[3 * i + axis];
        return;
    }
    for (uint32_t i = 0; i < READ_POINTS; i++) {
        dvec3 v = array_vector(array, first + (size_t)step * min_u32(i, count - 1));
        to[0][i] = v.x;
        to[1][i] = v.y;
        to[2][i] = v.z;
    }
}

/* Reads points and their normals. Points outside `range` are marked in `outside`, and replaced by
 * the origin so that their floats stay finite. */
static void read_points(const cpu_batch *batch, uint32_t first, uint32_t step, uint32_t count,
                        const aabb64 *range, point_rows *restrict read)
{
    const light_space *space = &batch->space;
    double(*rows)[READ_POINTS] = read->position;
    read_rows(&batch->query.points, first, step, count, rows);
    read->outside = 0;
    bool is_plain = batch->query.offset == 0 && aabb64_holds(*range, batch->bounds);
    for (uint32_t i = 0; i < READ_POINTS && !is_plain; i++) {
        dvec3 p = query_point(&batch->query, first + (size_t)step * min_u32(i, count - 1));
        if (!aabb64_holds_point(*range, p)) {
            read->outside |= 1ULL << i;
            p = space->origin;
        }
        rows[0][i] = p.x;
        rows[1][i] = p.y;
        rows[2][i] = p.z;
    }
    for (uint32_t i = 0; i < READ_POINTS; i++) {
        dvec3 p = dvec3_make(rows[0][i], rows[1][i], rows[2][i]);
        set_column(read->local[0], READ_POINTS, i, fvec3_local(p, space->origin, space->scale));
        set_column(read->to_light[0], READ_POINTS, i, light_space_to_light(space, p));
    }
    if (!batch->query.normals.data)
        return;
    read_rows(&batch->query.normals, first, step, count, rows);
    for (uint32_t i = 0; i < READ_POINTS; i++)
        set_column(read->normal[0], READ_POINTS, i,
                   horizon_normal(dvec3_make(rows[0][i], rows[1][i], rows[2][i])));
}

AFSM_INLINE simd_mask is_outside(const point_rows *read, uint32_t at)
{
    return simd_mask_from_bits((uint32_t)(read->outside >> at) & low_bits(SIMD_WIDTH));
}

/* Classifies one vector of points: `all` have the whole light above their horizon, and `none` have
 * none of it or are outside the range. */
AFSM_INLINE void classify(const cpu_batch *batch, const point_rows *read, uint32_t at,
                          simd_mask *all, simd_mask *none)
{
    *none = simd_mask_from_bits(0);
    *all = simd_not(*none);
    if (batch->query.normals.data)
        horizon_classify(&batch->space, simd3_load(&read->normal[0][at], READ_POINTS),
                         simd3_load(&read->to_light[0][at], READ_POINTS), all, none);
    *none |= is_outside(read, at);
}

AFSM_INLINE simd_mask is_face(simd faces, uint32_t face)
{
    return simd_less(simd_abs(faces - (float)face), simd_set(0.5F));
}

void fit_grids(cpu_batch *batch)
{
    const light_space *space = &batch->space;
    aabb bounds[CUBE_FACES];
    for (uint32_t face = 0; face < CUBE_FACES; face++)
        bounds[face] = aabb_empty();
    aabb64 gridded = aabb64_overlap(space->range.gridded, space->range.kept);
    /* The step is odd so that it is unlikely to divide the width of an image, and sample only a few
     * columns. */
    uint32_t step = batch->point_count / FIT_POINTS | 1;
    uint32_t total = divide_up(batch->point_count, step);
    for (uint32_t done = 0; done < total; done += READ_POINTS) {
        point_rows read;
        read_points(batch, done * step, step, min_u32(READ_POINTS, total - done), &gridded, &read);
        for (uint32_t at = 0; at < READ_POINTS; at += SIMD_WIDTH) {
            simd_mask all;
            simd_mask none;
            classify(batch, &read, at, &all, &none);
            simd3 local = simd3_load(&read.local[0][at], READ_POINTS);
            simd faces = light_space_face(space, local);
            for (uint32_t face = 0; face < space->face_count; face++) {
                simd_mask here = is_face(faces, face) & simd_not(none);
                if (simd_bits(here))
                    bounds[face] = aabb_join(
                        bounds[face], simd_aabb_across(simd_aabb_add(
                                          simd_aabb_empty(),
                                          light_view_project(&space->views[face], local), here)));
            }
        }
    }
    for (uint32_t face = 0; face < space->face_count; face++) {
        /* A face that no sampled point lies on gets a grid over its whole frustum. */
        float edge = 1 / max_f(space->light_w, 1e-6F);
        if (bounds[face].low.x > bounds[face].high.x)
            bounds[face] = (aabb){{-edge, -edge, 0}, {edge, edge, 0}};
        batch->grids[face] = texel_grid_fit(bounds[face], KEY_AXIS_BITS);
    }
}

/* Writes READ_POINTS keys, and returns whether any of them is KEY_DROPPED. */
static bool make_keys(const cpu_batch *batch, const point_rows *read, uint32_t *restrict keys)
{
    uint32_t columns[READ_POINTS];
    uint32_t rows[READ_POINTS];
    uint32_t kinds[READ_POINTS];
    uint32_t dropped = 0;
    for (uint32_t at = 0; at < READ_POINTS; at += SIMD_WIDTH) {
        simd_mask all;
        simd_mask none;
        classify(batch, read, at, &all, &none);
        dropped |= simd_bits(none);
        simd3 local = simd3_load(&read->local[0][at], READ_POINTS);
        simd faces = light_space_face(&batch->space, local);
        simd column = simd_set(0);
        simd row = simd_set(0);
        for (uint32_t left = simd_bits(simd_not(none)); left;) {
            uint32_t face = (uint32_t)faces[__builtin_ctz(left)];
            AFSM_ASSERT(face < batch->space.face_count);
            simd_mask here = is_face(faces, face) & simd_not(none);
            simd3 projected = light_view_project(&batch->space.views[face], local);
            column =
                simd_select(here, texel_coordinate(&batch->grids[face], projected.x, 0), column);
            row = simd_select(here, texel_coordinate(&batch->grids[face], projected.y, 1), row);
            left &= ~simd_bits(here);
        }
        simd kind = simd_select(all, faces, faces + (float)(CLIPPED_BY_HORIZON >> KEY_FACE_SHIFT));
        simd_store_integers(kinds + at,
                            simd_select(none, simd_set(KEY_DROPPED >> KEY_FACE_SHIFT), kind));
        simd_store_integers(columns + at, column);
        simd_store_integers(rows + at, row);
    }
    for (uint32_t i = 0; i < READ_POINTS; i++)
        keys[i] = kinds[i] << KEY_FACE_SHIFT | morton2(columns[i], rows[i]);
    return dropped != 0;
}

void project_points(const cpu_batch *batch, uint32_t first, uint32_t count)
{
    for (uint32_t at = first; at < first + count; at += READ_POINTS) {
        uint32_t here = min_u32(READ_POINTS, first + count - at);
        point_rows read;
        uint32_t keys[READ_POINTS];
        read_points(batch, at, 1, here, &batch->space.range.kept, &read);
        bool has_dropped = make_keys(batch, &read, keys);
        for (uint64_t strays = read.outside; strays;) {
            uint32_t i = take_bit64(&strays);
            if (!batch->query.normals.data ||
                fvec3_max_norm(get_column(read.normal[0], READ_POINTS, i)) > 0)
                keys[i] = batch->space.face_count << KEY_FACE_SHIFT;
        }
        memcpy(batch->keys + at, keys, here * sizeof *keys);
        if (has_dropped)
            resolve_dropped(batch, at, here);
    }
}

/* Fetches a task's points, and projects them again, which is cheaper than storing the
 * projections. */
void load_points(worker *w)
{
    AFSM_ASSERT(w->point_count > 0);
    const afsm_query_desc query = w->batch->query;
    const dvec3 origin = w->batch->space.origin;
    const double scale = w->batch->space.scale;
    const uint32_t *entries = w->entries;
    uint32_t count = w->point_count;
    uint32_t padded = divide_up(count, PADDING) * PADDING;
    aabb64 bounds = aabb64_empty();
    for (uint32_t i = 0; i < padded; i++) {
        dvec3 p = query_point(&query, entries[min_u32(i, count - 1)] & ~CLIPPED_BY_HORIZON);
        w->position[0][i] = p.x;
        w->position[1][i] = p.y;
        w->position[2][i] = p.z;
        bounds = aabb64_grow(bounds, p);
    }
    w->bounds = bounds;
    float(*rows)[POINT_PITCH] = w->projected[0].row;
    for (uint32_t i = 0; i < padded; i++) {
        set_column(rows[0], POINT_PITCH, i, fvec3_local(point_position(w, i), origin, scale));
        memcpy(&rows[3][i], &i, sizeof i);
    }
    for (uint32_t i = 0; i < padded; i += SIMD_WIDTH)
        simd3_store(&rows[0][i], POINT_PITCH,
                    light_view_project(w->view, simd3_load(&rows[0][i], POINT_PITCH)));
}
