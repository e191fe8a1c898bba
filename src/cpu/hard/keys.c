/* Sort keys for points that come in no useful order: their cells along a 3D Morton curve. Unlike
 * light space, that order suits every sample alike. */
#include "cpu/hard/hard.h"

#define CELL_BITS (KEY_FACE_SHIFT / 3)

AFSM_INLINE uint32_t cell_of(double offset, double scale)
{
    return (uint32_t)(int32_t)min_d(max_d(offset * scale, 0), low_bits(CELL_BITS));
}

void key_by_position(const cpu_batch *batch, uint32_t first, uint32_t count)
{
    const afsm_query_desc query = batch->query;
    dvec3 low = batch->keyed.low;
    double size = 2 * dvec3_max_norm(aabb64_half(batch->keyed));
    double scale = size > 0x1p-1000 ? (1U << CELL_BITS) / size : 0;
    for (uint32_t i = first; i < first + count; i++) {
        dvec3 p = dvec3_sub(array_vector(&query.points, i), low);
        batch->keys[i] =
            (uint32_t)morton3(cell_of(p.x, scale), cell_of(p.y, scale), cell_of(p.z, scale))
            << (KEY_FACE_SHIFT - 3 * CELL_BITS);
    }
}
