/* Primitives, in the pose that the file shows by default. */
#include "base/rows.h"
#include "formats/gltf/primitive.h"
#include "formats/import_limits.h"

#include <stdlib.h>

enum {
    MODE_TRIANGLES = 4,
    MODE_STRIP,
    MODE_FAN
};

bool gltf_read_attribute(const gltf_primitive *p, const json_t *attributes, const char *name,
                         size_t least_width, size_t most_width, gltf_array *array)
{
    *array = (gltf_array){0};
    size_t index = gltf_index(attributes, name);
    bool is_own = attributes == json_object_get(p->source, "attributes");
    size_t id = is_own ? gltf_index(json_object_get(p->packed, "attributes"), name) : NO_INDEX;
    if (index == NO_INDEX)
        return true;
    if (id == NO_INDEX && !gltf_read_accessor(p->d, index, least_width, most_width, array))
        return false;
    if (id != NO_INDEX) {
        array->numbers = draco_attribute(p->decoded, id, &array->count, &array->width);
        if (!array->numbers || array->width < least_width || array->width > most_width)
            return FAIL(p->d->why, "has Draco data without its %s", name);
        gltf_normalize(gltf_entry(p->d, "accessors", index), array);
    }
    return array->count == p->positions.count ||
           FAIL(p->d->why, "has a primitive with %zu of %s for %zu vertices", array->count, name,
                p->positions.count);
}

bool gltf_read_set(const gltf_primitive *p, const char *kind, size_t set, size_t least_width,
                   size_t most_width, gltf_array *array)
{
    char name[40];
    (void)snprintf(name, sizeof name, "%s_%zu", kind, set);
    return gltf_read_attribute(p, json_object_get(p->source, "attributes"), name, least_width,
                               most_width, array);
}

static bool store_vertices(const gltf_primitive *p, const gltf_pose *pose, mesh *m)
{
    m->vertex_count = p->positions.count;
    m->positions = allocate(m->vertex_count, sizeof *m->positions);
    m->normals = p->normals.numbers ? allocate(m->vertex_count, sizeof *m->normals) : NULL;
    for (size_t i = 0; i < m->vertex_count; i++) {
        m->positions[i] = fvec3_round(gltf_row(&p->positions, i));
        if (m->normals)
            m->normals[i] = fvec3_round(dvec3_normalize(gltf_row(&p->normals, i)));
    }
    if (!gltf_deform(p, pose, m))
        return false;
    for (size_t i = 0; i < m->vertex_count; i++) {
        dvec3 v = fvec3_widen(m->positions[i]);
        if (!is_usable_vector(v))
            return FAIL(p->d->why, "has a vertex at (%g, %g, %g)", v.x, v.y, v.z);
    }
    return true;
}

static bool has_vertex_alpha(const gltf_array *colors)
{
    bool has_any = false;
    for (size_t i = 0; i < colors->count && colors->width == 4; i++)
        has_any |= colors->numbers[4 * i + 3] < 1;
    return has_any;
}

static bool read_uvs(const void *user, uint32_t set, double **pairs)
{
    gltf_array uvs = {0};
    bool is_read = gltf_read_set(user, "TEXCOORD", set, 2, 2, &uvs);
    *pairs = uvs.numbers;
    return is_read;
}

static bool has_quantised_layout(const gltf_primitive *p)
{
    enum {
        FLOAT_CODE = 5126
    };
    char name[40];
    (void)snprintf(name, sizeof name, "TEXCOORD_%u", p->d->wanted.atlas_set);
    size_t index = gltf_index(json_object_get(p->source, "attributes"), name);
    const json_t *accessor = json_array_get(json_object_get(p->d->root, "accessors"), index);
    return gltf_index(accessor, "componentType") != FLOAT_CODE;
}

static bool read_look(const gltf_primitive *p, mesh *m, bool *is_cut_away)
{
    const import_options *wanted = &p->d->wanted;
    gltf_look own;
    if (!gltf_read_material(p->d, gltf_index(p->source, "material"), &own) ||
        !material_apply(&p->d->textures, &own.source,
                        (uv_source){read_uvs, p, has_quantised_layout(p)}, m))
        return false;
    *is_cut_away = own.is_cut_away;
    bool is_masked =
        own.source.cutoff > 0 || (own.source.is_blended && wanted->clear >= CLEAR_MASK);
    if (!wanted->wants_textures && !is_masked)
        return true;
    gltf_array colors = {0};
    bool is_read = gltf_read_set(p, "COLOR", 0, 3, 4, &colors);
    m->colors = is_read && colors.numbers ? allocate(colors.count, sizeof *m->colors) : NULL;
    for (size_t i = 0; m->colors && i < colors.count; i++)
        m->colors[i] = fvec3_round(gltf_row(&colors, i));
    if (is_read && is_masked && has_vertex_alpha(&colors))
        tell("warning: %s: a cut-out or a tint goes by its texture alone, and not by its vertices' "
             "alpha",
             p->d->path);
    free(colors.numbers);
    return is_read;
}

/* Without indices, the vertices count upwards. */
static bool store_triangles(const gltf_primitive *p, size_t mode, const gltf_array *indices,
                            mesh *m)
{
    size_t count = indices->numbers ? indices->count : m->vertex_count;
    for (size_t i = 0; indices->numbers && i < count; i++)
        if (!(indices->numbers[i] >= 0 && indices->numbers[i] < (double)m->vertex_count))
            return FAIL(p->d->why, "has faces whose indices are out of range");
    if (mode == MODE_TRIANGLES && count % 3)
        tell("warning: %s: a primitive has %zu indices, so its last triangle is not whole",
             p->d->path, count);
    m->triangle_count = mode == MODE_TRIANGLES ? count / 3 : count > 2 ? count - 2 : 0;
    m->triangles = allocate(m->triangle_count, sizeof *m->triangles);
    for (size_t i = 0; i < m->triangle_count; i++) {
        const size_t corners[3][3] = {
            {3 * i, 3 * i + 1, 3 * i + 2}, {i, i + 1 + i % 2, i + 2 - i % 2}, {0, i + 1, i + 2}};
        for (int k = 0; k < 3; k++) {
            size_t corner = corners[mode - MODE_TRIANGLES][k];
            m->triangles[i][k] =
                indices->numbers ? (uint32_t)indices->numbers[corner] : (uint32_t)corner;
        }
    }
    return true;
}

static bool read_triangles(const gltf_primitive *p, size_t mode, mesh *m)
{
    gltf_array indices = {0};
    size_t index = gltf_index(p->source, "indices");
    if (p->decoded)
        indices.numbers = draco_indices(p->decoded, &indices.count);
    bool is_read =
        (p->decoded || index == NO_INDEX || gltf_read_accessor(p->d, index, 1, 1, &indices)) &&
        store_triangles(p, p->decoded ? MODE_TRIANGLES : mode, &indices, m);
    free(indices.numbers);
    return is_read;
}

static bool decode_draco(gltf_primitive *p)
{
    bytes data;
    if (!gltf_view(p->d, gltf_index(p->packed, "bufferView"), &data))
        return false;
    /* It packs some twenty times tighter than the formats that the allowance is for. */
    import_allow(20 * data.size);
    p->decoded = draco_decode(data.data, data.size, p->d->why);
    return p->decoded;
}

/* Lines and points cast no shadow, and leave the mesh empty. */
static bool read_primitive(gltf_primitive *p, const gltf_pose *pose, mesh *m)
{
    const json_t *attributes = json_object_get(p->source, "attributes");
    size_t mode = gltf_size(p->source, "mode", MODE_TRIANGLES);
    m->look = material_default();
    if (!json_is_object(attributes) || mode > MODE_FAN)
        return FAIL(p->d->why, "has a primitive without attributes, or of an unknown mode");
    if (mode < MODE_TRIANGLES || !json_object_get(attributes, "POSITION"))
        return true;
    bool is_cut_away = false;
    return (!p->packed || decode_draco(p)) &&
           gltf_read_attribute(p, attributes, "POSITION", 3, 3, &p->positions) &&
           gltf_read_attribute(p, attributes, "NORMAL", 3, 3, &p->normals) &&
           store_vertices(p, pose, m) && read_look(p, m, &is_cut_away) &&
           (is_cut_away || read_triangles(p, mode, m));
}

bool gltf_add_primitives(gltf_document *d, const json_t *source, const gltf_pose *pose)
{
    const json_t *list = json_object_get(source, "primitives");
    bool is_read = json_is_array(list) || FAIL(d->why, "has a mesh without a list of primitives");
    for (size_t i = 0; i < json_array_size(list) && is_read; i++) {
        gltf_primitive p = {d, .source = json_array_get(list, i)};
        p.packed = gltf_extension(p.source, "KHR_draco_mesh_compression");
        is_read = read_primitive(&p, pose, APPEND(d->result->meshes, d->result->mesh_count));
        draco_free(p.decoded);
        free(p.positions.numbers);
        free(p.normals.numbers);
    }
    return is_read;
}
