/* Visibility and view factors between two patches, after Eisemann and Décoret (2007). A patch is
 * a parallelogram with a grid of cells, and has a sample at the centre of each cell.
 *
 * An ordinary query finds which samples of the second patch each sample of the first one sees.
 * This header turns those bits into results. The "exchange" of two surfaces is the area of one
 * times its view factor to the other, which is the same both ways. Without blockers it is
 * computed analytically. Each ray is weighted by an estimate of its two cells' exchange, and the
 * unblocked rays' share of the weights then scales the analytic value. */
#ifndef AFSM_GEOMETRY_PATCHES_PATCHES_H
#define AFSM_GEOMETRY_PATCHES_PATCHES_H

#include "afsm/afsm_patches.h"
#include "base/simd.h"

/* Cells that are closer than this many of their diagonals cannot be treated as points. */
#define NEAR_DIAGONALS 3.0F
#define ONE_OVER_PI 0.318309886F

/* A patch in floats, measured from the first patch's centre, and scaled to about 1. */
typedef struct patch_cells {
    fvec3 first;   /* the centre of cell 0 */
    fvec3 step[2]; /* to the next column, and the next row */
    fvec3 normal;
    float area, diagonal; /* of one cell */
    uint32_t grid;        /* cells per side */
} patch_cells;

/* The state of one query between patches. All arrays are in the device's memory. */
typedef struct patch_pair {
    afsm_patch from;
    patch_cells cells[2]; /* the first patch, `from`, and the second */
    dvec3 *points;        /* the first patch's samples, in the world */
    uint8_t *masks;       /* for each of those, a bit for each sample of the second patch */
    size_t mask_stride;   /* in bytes; a multiple of 2 */
    /* For each sample of the second patch, the fraction of the first patch's samples that see
     * it. This and the next two arrays are padded to a multiple of 16. */
    float *to_map;
    /* For each sample of the second patch, estimates of its cell's exchange with the first
     * patch: along the unblocked rays, and along the blocked ones. Only their ratio is used. */
    float *passed, *stopped;
    double unblocked_exchange; /* the patches' exchange if nothing blocks */
    afsm_patch_totals *totals;
} patch_pair;

AFSM_INLINE dvec3 patch_place(const afsm_patch *patch, double u, double v)
{
    return dvec3_add(
        dvec3_load(patch->centre),
        dvec3_add_scaled(dvec3_scale(dvec3_load(patch->u), u), dvec3_load(patch->v), v));
}

/* The centre of a cell along one side of a patch, which spans -1 to 1. */
AFSM_INLINE double grid_coordinate(uint32_t index, uint32_t grid)
{
    return (2.0 * index + 1) / grid - 1;
}

AFSM_INLINE dvec3 patch_sample(const afsm_patch *patch, uint32_t sample)
{
    return patch_place(patch, grid_coordinate(sample % patch->grid, patch->grid),
                       grid_coordinate(sample / patch->grid, patch->grid));
}

AFSM_INLINE fvec3 cell_offset(const patch_cells *cells, fvec3 from, float column, float row)
{
    return fvec3_add_scaled(fvec3_add_scaled(from, cells->step[0], column), cells->step[1], row);
}

/* The term of the edge from a to b in Lambert's formula for the view factor of a polygon. */
AFSM_INLINE float edge_term(fvec3 a, fvec3 b, fvec3 normal)
{
    fvec3 across = fvec3_round(dvec3_cross(fvec3_widen(a), fvec3_widen(b)));
    float sine = sqrtf(fvec3_dot(across, across));
    return sine > 0 ? atan2f(sine, fvec3_dot(a, b)) * fvec3_dot(across, normal) / sine : 0;
}

/* The view factor from a point to the front of a cell, which is clipped to the point's horizon.
 * `to_centre` leads from the point to the cell's centre. */
AFSM_INLINE float point_to_cell(fvec3 normal, fvec3 to_centre, const patch_cells *cells)
{
    if (fvec3_dot(to_centre, cells->normal) >= 0)
        return 0;
    float sum = 0;
    fvec3 exits = fvec3_make(0, 0, 0);
    fvec3 enters = exits;
    fvec3 a = cell_offset(cells, to_centre, -0.5F, 0.5F);
    for (int i = 0; i < 4; i++) {
        fvec3 b =
            cell_offset(cells, to_centre, i == 1 || i == 2 ? 0.5F : -0.5F, i < 2 ? -0.5F : 0.5F);
        float height_a = fvec3_dot(a, normal);
        float height_b = fvec3_dot(b, normal);
        if ((height_a > 0) != (height_b > 0)) {
            fvec3 crossing =
                fvec3_add_scaled(a, fvec3_add_scaled(b, a, -1), height_a / (height_a - height_b));
            exits = height_a > 0 ? crossing : exits;
            enters = height_a > 0 ? enters : crossing;
        }
        if (height_a > 0 || height_b > 0)
            sum += edge_term(height_a > 0 ? a : enters, height_b > 0 ? b : exits, normal);
        a = b;
    }
    return fabsf(sum + edge_term(exits, enters, normal)) * (0.5F * ONE_OVER_PI);
}

/* Estimates two cells' exchange. The part of `from` that is in front of `to` is treated as a
 * point, and `to` as a polygon. `direction` leads from the centre of `from` to that of `to`. */
AFSM_INLINE float cell_to_cell(const patch_cells *from, fvec3 direction, const patch_cells *to)
{
    float rises[2] = {fvec3_dot(from->step[0], to->normal), fvec3_dot(from->step[1], to->normal)};
    float range = fabsf(rises[0]) + fabsf(rises[1]) + 1e-6F * from->diagonal;
    float in_front = min_f(max_f(0.5F - fvec3_dot(direction, to->normal) / range, 0), 1);
    float shift = 0.5F * (in_front - 1) / range;
    return in_front * from->area *
           point_to_cell(from->normal,
                         cell_offset(from, direction, shift * rises[0], shift * rises[1]), to);
}

/* Estimates the exchange of two cells that are near each other. It blends both directions of
 * cell_to_cell, which keeps reciprocity, and favours the one that treats the smaller cell as the
 * point. */
AFSM_RARE float near_exchange(const patch_cells *cells, fvec3 direction)
{
    float ratio = cells[0].diagonal / cells[1].diagonal;
    float share = 1 / (1 + ratio * ratio * ratio * ratio);
    return share * cell_to_cell(&cells[0], direction, &cells[1]) +
           (1 - share) * cell_to_cell(&cells[1],
                                      fvec3_make(-direction.x, -direction.y, -direction.z),
                                      &cells[0]);
}

/* Fills in `to_map`, `passed` and `stopped` for a vector of the second patch's samples, from
 * `first` on. */
AFSM_INLINE void patch_sum_columns(const patch_pair *pair, uint32_t first)
{
    AFSM_ASSERT(first % SIMD_WIDTH == 0 && (size_t)(first / 16) * 2 + 2 <= pair->mask_stride);
    const patch_cells *cells = pair->cells;
    float rows[3][SIMD_WIDTH];
    for (uint32_t lane = 0; lane < SIMD_WIDTH; lane++) {
        uint32_t row = (first + lane) / cells[1].grid;
        set_column(rows[0], SIMD_WIDTH, lane,
                   cell_offset(&cells[1], cells[1].first, (float)((first + lane) % cells[1].grid),
                               (float)row));
    }
    simd3 targets = simd3_load(rows[0], SIMD_WIDTH);
    simd heights = simd_max(
        simd3_dot(simd3_sub(targets, simd3_set(cells[0].first)), simd3_set(cells[0].normal)),
        simd_set(0));
    float near = NEAR_DIAGONALS * max_f(cells[0].diagonal, cells[1].diagonal);
    simd seen = simd_set(0);
    simd exchange[2] = {simd_set(0), simd_set(0)}; /* stopped, and passed */
    const uint8_t *mask = pair->masks + (size_t)(first / 16) * 2;
    for (uint32_t row = 0; row < cells[0].grid; row++) {
        simd far_sums[2] = {simd_set(0), simd_set(0)};
        float near_sums[2][SIMD_WIDTH] = {{0}};
        for (uint32_t column = 0; column < cells[0].grid; column++, mask += pair->mask_stride) {
            uint32_t bits = (uint32_t)(mask[0] | mask[1] << 8) >> first % 16 & low_bits(SIMD_WIDTH);
            fvec3 source = cell_offset(&cells[0], cells[0].first, (float)column, (float)row);
            simd3 direction = simd3_sub(targets, simd3_set(source));
            simd square = simd3_dot(direction, direction);
            uint32_t close = simd_bits(simd_less(square, simd_set(near * near)));
            simd inv_square = 1.0F / square;
            simd height = simd_max(-simd3_dot(direction, simd3_set(cells[1].normal)), simd_set(0));
            seen = simd_select(simd_mask_from_bits(bits), seen + 1.0F, seen);
            simd term = simd_select(simd_mask_from_bits(close), simd_set(0),
                                    height * inv_square * inv_square);
            far_sums[0] += simd_select(simd_mask_from_bits(bits), simd_set(0), term);
            far_sums[1] += simd_select(simd_mask_from_bits(bits), term, simd_set(0));
            for (; close; close &= close - 1) {
                uint32_t lane = lowest_bit(close);
                float own = near_exchange(
                    cells, fvec3_add_scaled(get_column(rows[0], SIMD_WIDTH, lane), source, -1));
                near_sums[0][lane] += bits >> lane & 1 ? 0 : own;
                near_sums[1][lane] += bits >> lane & 1 ? own : 0;
            }
        }
        AFSM_UNROLL
        for (int i = 0; i < 2; i++)
            exchange[i] += far_sums[i] * heights * cells[0].area * (cells[1].area * ONE_OVER_PI) +
                           simd_load(near_sums[i]);
    }
    simd_store(pair->to_map + first, seen / (float)(cells[0].grid * cells[0].grid));
    simd_store(pair->stopped + first, exchange[0]);
    simd_store(pair->passed + first, exchange[1]);
}

/* Writes the totals, once patch_sum_columns has covered every sample. */
AFSM_INLINE void patch_sum_totals(const patch_pair *pair)
{
    const patch_cells *cells = pair->cells;
    uint32_t sources = cells[0].grid * cells[0].grid;
    uint32_t targets = cells[1].grid * cells[1].grid;
    uint32_t rays = 0;
    double passed = 0;
    double stopped = 0;
    for (uint32_t j = 0; j < targets; j++) {
        rays += (uint32_t)rintf(pair->to_map[j] * (float)sources);
        passed += pair->passed[j];
        stopped += pair->stopped[j];
    }
    double fraction = (double)rays / sources / targets;
    double exchange =
        pair->unblocked_exchange * (passed + stopped > 0 ? passed / (passed + stopped) : fraction);
    afsm_patch_totals totals = {rays, fraction, min_d(exchange / cells[0].area / sources, 1),
                                min_d(exchange / cells[1].area / targets, 1)};
    *pair->totals = totals;
}

#endif
