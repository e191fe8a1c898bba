#include "io/model.h"

#include <stdlib.h>

material material_default(void)
{
    return (material){.color = {0.75, 0.72, 0.67}, .texture = NO_TEXTURE};
}

model model_of_mesh(mesh shape, const char *name)
{
    model m = {0};
    *APPEND(m.meshes, m.mesh_count) = shape;
    *APPEND(m.parts, m.part_count) = (part){.to_model = transform_identity()};
    *APPEND(m.object_names, m.object_count) = format_text("%s", name);
    return m;
}

void mesh_free(mesh *m)
{
    free(m->positions);
    free(m->normals);
    free(m->uvs);
    free(m->triangles);
    *m = (mesh){0};
}

void model_free(model *m)
{
    for (size_t i = 0; i < m->mesh_count; i++)
        mesh_free(&m->meshes[i]);
    for (size_t i = 0; i < m->object_count; i++)
        free(m->object_names[i]);
    for (size_t i = 0; i < m->texture_count; i++)
        free(m->textures[i].pixels);
    for (size_t i = 0; i < m->lamp_count; i++)
        lamp_free(&m->lamps[i]);
    free(m->meshes);
    free(m->parts);
    free(m->object_names);
    free(m->textures);
    free(m->lamps);
    free(m->source);
    *m = (model){0};
}

dbox mesh_bounds(const mesh *m)
{
    dbox box = dbox_empty();
    for (size_t i = 0; i < m->triangle_count; i++)
        for (int corner = 0; corner < 3; corner++)
            box = dbox_grow(box, fvec3_widen(m->positions[m->triangles[i][corner]]));
    return box;
}

static uint64_t hash_position(fvec3 p)
{
    /* Adding zero makes -0 the same as 0. */
    const float parts[3] = {p.x + 0.0F, p.y + 0.0F, p.z + 0.0F};
    uint32_t bits[3];
    memcpy(bits, parts, sizeof bits);
    uint64_t hash = 0;
    for (int i = 0; i < 3; i++)
        hash = (hash ^ hash >> 29 ^ bits[i]) * 0x9e3779b97f4a7c15ULL;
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
        fvec3 p = m->positions[v];
        size_t slot = hash_position(p) & (slot_count - 1);
        for (; slots[slot]; slot = (slot + 1) & (slot_count - 1)) {
            fvec3 other = m->positions[slots[slot] - 1];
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
