#include "model/model.h"
#include "base/rows.h"

#include <stdlib.h>

material material_default(void)
{
    return (material){.color = {0.75, 0.72, 0.67}, .texture.image = NO_TEXTURE};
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

bool model_shines(const model *m)
{
    bool shines = false;
    for (size_t i = 0; i < m->mesh_count; i++)
        shines |= material_shines(&m->meshes[i].look);
    return shines;
}

void model_free(model *m)
{
    for (size_t i = 0; i < m->mesh_count; i++)
        mesh_free(&m->meshes[i]);
    for (size_t i = 0; i < m->object_count; i++)
        free(m->object_names[i]);
    for (size_t i = 0; i < m->texture_count; i++)
        free(m->textures[i].pixels);
    for (size_t i = 0; i < m->light_count; i++)
        scene_light_free(&m->lights[i]);
    free(m->meshes);
    free(m->parts);
    free(m->object_names);
    free(m->textures);
    free(m->lights);
    free(m->listed);
    rig_free(&m->moving);
    free(m->name);
    free(m->source);
    *m = (model){0};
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

void model_offer_camera(model *m, camera view)
{
    problem ignored;
    if (m->view.fov == 0 && is_usable_vector(view.up) && camera_check(&view, &ignored))
        m->view = view;
}

void model_offer_light(model *m, scene_light light)
{
    problem ignored;
    double brightest = dvec3_max_norm(light.color);
    if (!is_usable_vector(light.color) || brightest < DBL_MIN ||
        !scene_light_check(&light, &ignored))
        return;
    light.color = dvec3_scale(dvec3_abs(light.color), 1 / brightest);
    light.intensity *= light.intensity > 0 ? brightest : 1;
    *APPEND(m->lights, m->light_count) = light;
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
