/* The plane table (Sintorn et al. 2008, section 4.2) gives, for any plane, the mask of the samples
 * on its inner side. Planes are quantised into cells. Unlike the paper's, a cell is conservative:
 * it holds every sample that may be inside for some plane of that cell. The complement of the
 * opposite plane's cell then holds only samples that are surely inside. Such a superset and subset
 * are called a bracket, and only the samples between the two need a test.
 *
 * A cube map indexes the plane's normal. What else is needed depends on the pattern:
 *
 *   - Samples that fill a volume need a third index, the plane's distance from the light's centre.
 *   - Samples in a plane have the homogeneous coordinates (x, y, 1). Another plane meets theirs in
 *     a line, whose three coefficients serve as the normal. Two indices are then enough, and the
 *     same memory makes a bracket about four times as narrow.
 *   - Directions all over the sphere only meet planes through the origin: two indices again. */
#ifndef AFSM_GEOMETRY_LIGHT_PLANE_TABLE_H
#define AFSM_GEOMETRY_LIGHT_PLANE_TABLE_H

#include "geometry/predicates/light_bound.h"

typedef enum table_kind {
    TABLE_OF_VOLUME,
    TABLE_OF_PLANE,
    TABLE_OF_SPHERE
} table_kind;

/* A table is stored as line_count lines of line_length cells, and a cell is a mask of samples. In a
 * volume's table a line runs through the distances of one normal, and in the others along a row of
 * the cube map. Either way, the cells of a line that hold a given sample are consecutive. One extra
 * line at the end holds every sample in each cell.
 *
 * line_length is at most MOST_LINE_CELLS, and cell numbers stay below 2^24, so floats hold them. */
typedef struct table_shape {
    table_kind kind;
    uint32_t side; /* the number of cells along the side of a cube map's face */
    uint32_t line_length, line_count;
    float range;     /* at least 1, and at least the sum norm of any sample's t */
    float thickness; /* the largest |t.z| of any sample */
} table_shape;

#define MOST_LINE_CELLS 64U
/* A pattern gets a TABLE_OF_PLANE up to this thickness. The box that is fitted to a flat light's
 * samples keeps their thickness below it. */
#define FLAT_THICKNESS 0.0625F
/* A light of many samples gets coarser tables, so that those of all its passes fit in this size. */
#define MOST_TABLE_BYTES (32U << 20)
/* A cell of a TABLE_OF_SPHERE also holds the directions that are this far outside one of its
 * planes, in units of the normal's largest component. That absorbs the error of most planes. A
 * plane with a larger error gets the cell of all samples. */
#define SPHERE_SLACK 0x1p-9F

/* The finest table that a back end wants: the cube map's side and the number of distances for a
 * volume, and the cube map's side for the other two kinds. */
typedef struct table_resolution {
    uint32_t volume_side, distances, flat_side;
} table_resolution;

AFSM_INLINE uint32_t table_cell_count(const table_shape *shape)
{
    return (shape->line_count + 1) * shape->line_length;
}

/* Chooses the resolution of a table whose kind is set: the most eighths of `finest` that fit in
 * MOST_TABLE_BYTES. `cell_bytes` is the size of one cell, summed over all of the light's passes. */
AFSM_INLINE void table_shape_fit(table_shape *shape, table_resolution finest, size_t cell_bytes)
{
    bool is_volume = shape->kind == TABLE_OF_VOLUME;
    for (uint32_t eighths = 8; eighths > 0; eighths--) {
        shape->side = (is_volume ? finest.volume_side : finest.flat_side) * eighths / 8;
        shape->line_length = is_volume ? finest.distances * eighths / 8 : shape->side;
        shape->line_count = 6 * shape->side * (is_volume ? shape->side : 1);
        if (table_cell_count(shape) * cell_bytes <= MOST_TABLE_BYTES)
            break;
    }
    AFSM_ASSERT(shape->side > 0 && shape->line_length > 0 && shape->line_length <= MOST_LINE_CELLS);
    AFSM_ASSERT(table_cell_count(shape) < 1U << 24);
    AFSM_ASSERT(table_cell_count(shape) * cell_bytes <= MOST_TABLE_BYTES);
}

/* The number of a cell that holds every sample. */
AFSM_INLINE simd table_full_cell(const table_shape *shape)
{
    return simd_set((float)(shape->line_count * shape->line_length));
}

/* Where a normal falls in the cube map. The column and row come from dividing by the signed major
 * component, so the opposite normal has the same ones. Its cell is number + step. */
typedef struct cube_cell {
    simd number, step;
    simd major, inv_major; /* the largest component's magnitude, and its reciprocal */
} cube_cell;

AFSM_INLINE cube_cell cube_cell_of(simd3 m, uint32_t cells_a_side)
{
    float side = (float)cells_a_side;
    simd_mask y_leads = simd_less(simd_abs(m.x), simd_abs(m.y));
    simd_mask z_leads = simd_less(simd_max(simd_abs(m.x), simd_abs(m.y)), simd_abs(m.z));
    simd major = simd_select(z_leads, m.z, simd_select(y_leads, m.y, m.x));
    simd first = simd_select(y_leads | z_leads, m.x, m.y);
    simd second = simd_select(z_leads, m.y, m.z);
    cube_cell cell;
    cell.major = simd_abs(major);
    cell.inv_major = simd_reciprocal(simd_max(cell.major, simd_set(TINY_PRODUCT)));
    simd half_side = simd_set(0.5F * side);
    simd scale = simd_times_sign(cell.inv_major, major);
    simd column = simd_fma(first * scale, half_side, half_side);
    simd row = simd_fma(second * scale, half_side, half_side);
    /* Faces are in the order +x, -x, +y, -y, +z, -z. `faces` is halfway between the first cells of
     * the major axis's two faces, and half a step from there picks one of them. */
    float face = side * side;
    simd faces = simd_select(z_leads, simd_set(4.5F * face),
                             simd_select(y_leads, simd_set(2.5F * face), simd_set(0.5F * face)));
    cell.step = simd_times_sign(simd_set(face), major);
    cell.number = simd_fma(simd_truncate(simd_clamp(row, 0, side - 1)), simd_set(side),
                           simd_truncate(simd_clamp(column, 0, side - 1))) +
                  simd_fma(cell.step, simd_set(-0.5F), faces);
    return cell;
}

/* A plane's two cells, as numbers that floats hold exactly. For any sample t,
 *
 *     light_plane_at(plane, t) >= -error  puts t in the cell `inside`, and
 *     light_plane_at(plane, t) <= +error  puts t in the cell `outside`. */
typedef struct table_cells {
    simd inside, outside;
} table_cells;

/* Finds the cells for a plane whose values are known to within `error`. The error is added to the
 * plane's offset, which moves the plane outwards for `inside` and inwards for `outside`. */
AFSM_INLINE table_cells table_look_up(const table_shape *shape, light_plane plane, simd error)
{
    /* cube_cell_of cannot find the direction of a normal below TINY_PRODUCT. Since |t|_1 <= 3, such
     * a normal changes a height by at most 3 TINY_PRODUCT. With this much more error, the result
     * holds whichever direction it is given. */
    error += 8 * TINY_PRODUCT;
    table_cells cells;
    if (shape->kind == TABLE_OF_PLANE) {
        simd3 m = plane.slope;
        error = simd_fma(simd_abs(m.z), simd_set(shape->thickness), error);
        cells.inside = cube_cell_of(simd3_make(m.x, m.y, error + plane.offset), shape->side).number;
        cells.outside =
            cube_cell_of(simd3_make(-m.x, -m.y, error - plane.offset), shape->side).number;
        return cells;
    }
    cube_cell cell = cube_cell_of(plane.slope, shape->side);
    if (shape->kind == TABLE_OF_SPHERE) {
        simd_mask fits = simd_less(error + simd_abs(plane.offset), cell.major * SPHERE_SLACK);
        cells.inside = simd_select(fits, cell.number, table_full_cell(shape));
        cells.outside = simd_select(fits, cell.number + cell.step, table_full_cell(shape));
        return cells;
    }
    float length = (float)shape->line_length;
    simd per_distance = simd_set(0.5F * length / shape->range);
    simd middle = simd_set(0.5F * length);
    simd inside = simd_fma((error + plane.offset) * cell.inv_major, per_distance, middle);
    simd outside = simd_fma((error - plane.offset) * cell.inv_major, per_distance, middle);
    cells.inside =
        simd_fma(cell.number, simd_set(length), simd_truncate(simd_clamp(inside, 0, length - 1)));
    cells.outside = simd_fma(cell.number + cell.step, simd_set(length),
                             simd_truncate(simd_clamp(outside, 0, length - 1)));
    return cells;
}

/* The cells of a line from `first` up to, but not including, `end`. */
typedef struct cell_span {
    uint32_t first, end;
} cell_span;

/* The centre of a column or row on a face of the cube map, which spans -1 to 1. */
AFSM_INLINE float cube_cell_centre(uint32_t index, uint32_t side)
{
    return (float)(2 * index + 1) / (float)side - 1;
}

/* The inverse of table_look_up, for building a table: the cells of one line that must hold the
 * sample `t`. */
AFSM_INLINE cell_span table_span(const table_shape *shape, uint32_t line, fvec3 t)
{
    cell_span span = {0, shape->line_length};
    if (line == shape->line_count)
        return span;
    bool is_volume = shape->kind == TABLE_OF_VOLUME;
    uint32_t side = shape->side;
    uint32_t row = is_volume ? line / side : line;
    uint32_t face = row / side;
    t.z = shape->kind == TABLE_OF_PLANE ? 1 : t.z;
    t = fvec3_scale(t, face % 2 ? -1.0F : 1.0F);
    float major = face < 2 ? t.x : face < 4 ? t.y : t.z;
    float first = face < 2 ? t.y : t.x;
    float second = face < 4 ? t.z : t.y;
    /* Divided by its major component, a normal is (1, c, r) in the face's axes. Its product with
     * the sample is major + c * first + r * second. `highest` bounds that for every normal that
     * table_look_up may send to a cell, apart from the term for the centre of the cell's column:
     *
     *   1. c and r are each within 1 / side of the cell's centre.
     *   2. The reciprocal in cube_cell_of changes c and r by at most RECIPROCAL_ERROR, and so the
     *      product by at most RECIPROCAL_ERROR |t|_1. It changes a distance that is not clamped by
     *      at most RECIPROCAL_ERROR * range. |t|_1 is at most the range, plus 1 if t.z was set to
     *      1.
     *   3. Twice the sum of those two errors covers every rounding as well. */
    float highest = major + cube_cell_centre(row % side, side) * second +
                    (fabsf(first) + fabsf(second)) / (float)side +
                    4 * RECIPROCAL_ERROR * (shape->range + (is_volume ? 0.0F : 1.0F)) +
                    (shape->kind == TABLE_OF_SPHERE ? SPHERE_SLACK : 0);
    float length = (float)shape->line_length;
    if (is_volume) {
        highest += cube_cell_centre(line % side, side) * first;
        /* The distances from -range to range are spread over the line. A cell holds the sample if
         * highest + its largest distance >= 0. The last cell holds every sample. */
        float bin = (1 - highest / shape->range) * (0.5F * length);
        span.first = (uint32_t)min_f(max_f(bin, 0), length - 1);
        return span;
    }
    /* Cell c holds the sample if highest + cube_cell_centre(c) * first >= 0. */
    float crossing = (1 + highest / max_f(fabsf(first), TINY_DIVISOR)) * (0.5F * length) + 0.5F;
    uint32_t count = (uint32_t)min_f(max_f(crossing, 0), length);
    span.first = first < 0 ? 0 : shape->line_length - count;
    span.end = span.first + count;
    return span;
}

#endif
