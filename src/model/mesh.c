/* The meshes of a model: freeing, measuring, growing and welding them. */
#include "model/model.h"

#include <stdlib.h>

material material_default(void)
{
    return (material){.color = {0.75, 0.72, 0.67}, .texture.image = NO_TEXTURE};
}

void mesh_free(mesh *m)
{
    free(m->positions);
    free(m->precise);
    free(m->colors);
    free(m->normals);
    free(m->uvs);
    free(m->mask_uvs);
    free(m->map_uvs);
    free(m->atlas);
    free(m->listed_as);
    free(m->triangles);
    *m = (mesh){0};
}

aabb64 mesh_bounds(const mesh *m)
{
    aabb64 box = aabb64_empty();
    for (size_t i = 0; i < m->triangle_count; i++)
        for (int corner = 0; corner < 3; corner++)
            box = aabb64_grow(box, mesh_position(m, m->triangles[i][corner]));
    return box;
}

static void *append_copy(void *items, size_t count, size_t size, size_t like)
{
    char *grown = items ? reallocate(items, count + 1, size) : NULL;
    if (grown)
        memcpy(grown + count * size, grown + like * size, size);
    return grown;
}

uint32_t mesh_copy_vertex(mesh *m, uint32_t like, dvec3 position)
{
    size_t count = m->vertex_count++;
    m->positions = or_exit(append_copy(m->positions, count, sizeof *m->positions, like));
    m->precise = append_copy(m->precise, count, sizeof *m->precise, like);
    m->colors = append_copy(m->colors, count, sizeof *m->colors, like);
    m->normals = append_copy(m->normals, count, sizeof *m->normals, like);
    m->uvs = append_copy(m->uvs, count, sizeof *m->uvs, like);
    m->mask_uvs = append_copy(m->mask_uvs, count, sizeof *m->mask_uvs, like);
    m->map_uvs = append_copy(m->map_uvs, count, sizeof *m->map_uvs, like);
    m->atlas = append_copy(m->atlas, count, sizeof *m->atlas, like);
    m->added_vertices++;
    m->positions[count] = fvec3_round(position);
    if (m->precise)
        m->precise[count] = position;
    return (uint32_t)count;
}

static uint64_t hash_position(dvec3 p)
{
    /* Adding zero makes -0 the same as 0. */
    const uint64_t bits[3] = {double_bits(p.x + 0.0), double_bits(p.y + 0.0),
                              double_bits(p.z + 0.0)};
    uint64_t hash = 0;
    for (int i = 0; i < 3; i++)
        hash = (hash ^ hash >> 29 ^ bits[i] ^ bits[i] >> 32) * 0x9e3779b97f4a7c15ULL;
    return hash >> 24;
}

uint32_t *mesh_weld(const mesh *m)
{
    size_t slot_count = 1;
    while (slot_count < 2 * m->vertex_count)
        slot_count *= 2;
    uint32_t *slots = allocate(slot_count, sizeof *slots); /* a vertex + 1, or 0 */
    uint32_t *first = allocate(m->vertex_count, sizeof *first);
    for (uint32_t v = 0; v < m->vertex_count; v++) {
        dvec3 p = mesh_position(m, v);
        size_t slot = hash_position(p) & (slot_count - 1);
        for (; slots[slot]; slot = (slot + 1) & (slot_count - 1)) {
            dvec3 other = mesh_position(m, slots[slot] - 1);
            if (other.x == p.x && other.y == p.y && other.z == p.z)
                break;
        }
        if (!slots[slot])
            slots[slot] = v + 1;
        first[v] = slots[slot] - 1;
    }
    free(slots);
    return first;
}
