/* The container, the JSON's members, and the bytes behind buffers and views. */
#include "formats/gltf/document.h"
#include "formats/import_limits.h"
#include "formats/texture_store.h"
#include "support/find_file.h"
#include "support/inputs.h"
#include "support/text.h"

#include <meshoptimizer.h>
#include <stdlib.h>

#define GLB_HEADER_BYTES 12
#define CHUNK_HEADER_BYTES 8
/* meshoptimizer's codecs reach about 64. */
#define MOST_COMPRESSION 256

/* Each followed by a space. */
static const char *const known_extensions =
    " KHR_mesh_quantization EXT_meshopt_compression KHR_draco_mesh_compression "
    "EXT_mesh_gpu_instancing KHR_node_visibility KHR_texture_transform KHR_lights_punctual "
    "KHR_materials_pbrSpecularGlossiness KHR_materials_transmission KHR_materials_unlit "
    "KHR_materials_emissive_strength KHR_materials_specular EXT_texture_webp MSFT_texture_dds ";

/* Extensions whose names have one of these only change how a surface is shaded, or where a
 * texture's pixels come from. A texture that a job needs and cannot have gets its own warning. */
static const char *const shading_words[] = {"_materials_",  "_texture_", "_lights_",
                                            "_techniques_", "_packing_", "_xmp",
                                            "_animation_",  "_audio"};

static bool is_binary(bytes contents)
{
    return contents.size >= GLB_HEADER_BYTES && memcmp(contents.data, "glTF", 4) == 0;
}

bool is_gltf2(const char *path, bytes contents)
{
    if (is_binary(contents))
        return little_endian_word(contents.data + 4) != 1;
    if (!has_extension(path, ".gltf") && !has_extension(path, ".glb"))
        return false;
    /* Version 1 has dictionaries where version 2 has lists. */
    const char *key = strstr(contents.data, "\"accessors\"");
    return !key || key[11 + strspn(key + 11, " \t\n:")] != '{';
}

static void *keep(gltf_document *d, void *memory)
{
    d->owned = grow_array(d->owned, d->owned_count, sizeof(void *));
    return d->owned[d->owned_count++] = memory;
}

size_t gltf_size(const json_t *object, const char *key, size_t fallback)
{
    const json_t *value = json_object_get(object, key);
    double number = json_is_number(value) ? json_number_value(value) : -1;
    return !value                                                       ? fallback
           : number >= 0 && number <= 0x1p40 && number == floor(number) ? (size_t)number
                                                                        : (size_t)1 << 41;
}

size_t gltf_index(const json_t *object, const char *key)
{
    return gltf_size(object, key, NO_INDEX);
}

double gltf_number(const json_t *object, const char *key, double fallback)
{
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : fallback;
}

const char *gltf_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

bool gltf_numbers(const json_t *object, const char *key, size_t count, double *values)
{
    const json_t *list = json_object_get(object, key);
    for (size_t i = 0; i < count && list; i++) {
        if (json_array_size(list) != count || !json_is_number(json_array_get(list, i)))
            return false;
        values[i] = json_number_value(json_array_get(list, i));
    }
    return true;
}

const json_t *gltf_extension(const json_t *object, const char *name)
{
    return json_object_get(json_object_get(object, "extensions"), name);
}

size_t gltf_count(const gltf_document *d, const char *list)
{
    return json_array_size(json_object_get(d->root, list));
}

const json_t *gltf_entry(const gltf_document *d, const char *list, size_t index)
{
    const json_t *entry = json_array_get(json_object_get(d->root, list), index);
    if (!json_is_object(entry))
        problem_set(d->why, false, "refers to one of its %s that is not there", list);
    return json_is_object(entry) ? entry : NULL;
}

static bool split_chunks(gltf_document *d, bytes contents, bytes *text)
{
    *text = (bytes){0};
    for (size_t at = GLB_HEADER_BYTES; at + CHUNK_HEADER_BYTES <= contents.size;) {
        bytes chunk = {contents.data + at + CHUNK_HEADER_BYTES,
                       little_endian_word(contents.data + at)};
        if (chunk.size > contents.size - at - CHUNK_HEADER_BYTES)
            return (text->data && d->binary.data) || FAIL(d->why, "is truncated inside a chunk");
        if (!text->data && memcmp(chunk.data - 4, "JSON", 4) == 0)
            *text = chunk;
        if (!d->binary.data && memcmp(chunk.data - 4, "BIN", 4) == 0)
            d->binary = chunk;
        at += CHUNK_HEADER_BYTES + chunk.size;
    }
    return text->data || FAIL(d->why, "has no JSON chunk");
}

static bool check_extensions(gltf_document *d)
{
    const json_t *required = json_object_get(d->root, "extensionsRequired");
    for (size_t i = 0; i < json_array_size(required); i++) {
        const char *name = json_string_value(json_array_get(required, i));
        char *word = format_text(" %s ", name ? name : "");
        bool is_known = strstr(known_extensions, word);
        bool is_shading = false;
        for (size_t k = 0; k < COUNT_OF(shading_words) && !is_known; k++)
            is_shading |= strstr(word, shading_words[k]) != NULL;
        free(word);
        if (is_shading && d->wanted.wants_textures)
            warn_once(&d->textures, GLTF_NOT_DRAWN, name);
        if (!is_known && !is_shading)
            return FAIL(
                d->why,
                "requires the extension %s, which afsm does not support: export it without that",
                name ? name : "with no name");
    }
    return true;
}

static size_t *index_list(gltf_document *d, const char *list)
{
    size_t count = gltf_count(d, list);
    return memset(keep(d, allocate(count, sizeof(size_t))), 0xff, count * sizeof(size_t));
}

static void note_images(const gltf_document *d)
{
    for (size_t i = 0; i < gltf_count(d, "images"); i++) {
        const char *uri = gltf_text(json_array_get(json_object_get(d->root, "images"), i), "uri");
        if (*uri && strncmp(uri, "data:", 5) != 0)
            note_named_input(d->path, d->path, uri);
    }
}

bool gltf_open(gltf_document *d, bytes contents)
{
    bytes text = contents;
    if (is_binary(contents)) {
        if (!split_chunks(d, contents, &text))
            return false;
        /* Some writers pad with zeros, and some name things in a code page. */
        text.size = strnlen(text.data, text.size);
        text.data = memcpy(allocate(text.size + 1, 1), text.data, text.size);
        bool is_plain = make_plain_text(&text, d->why);
        keep(d, text.data);
        if (!is_plain)
            return false;
    }
    json_error_t error;
    d->root =
        json_loadb(text.data, text.size, d->keeps_integers ? 0 : JSON_DECODE_INT_AS_REAL, &error);
    if (!d->root)
        return FAIL(d->why, "line %d, column %d: %s", error.line, error.column, error.text);
    const char *version = gltf_text(json_object_get(d->root, "asset"), "version");
    if (*version && *version != '2')
        return FAIL(d->why, "is glTF %s, which afsm does not read", version);
    d->buffers = keep(d, allocate(gltf_count(d, "buffers"), sizeof(bytes)));
    d->views = keep(d, allocate(gltf_count(d, "bufferViews"), sizeof(bytes)));
    d->parents = index_list(d, "nodes");
    d->first_meshes = index_list(d, "meshes");
    d->textures = (texture_store){d->result, d->wanted, gltf_load_image, .user = d};
    note_images(d);
    return check_extensions(d);
}

void gltf_close(gltf_document *d)
{
    if (d->textures.result)
        texture_store_finish(&d->textures);
    for (size_t i = 0; i < d->owned_count; i++)
        free(d->owned[i]);
    free(d->owned);
    rig_pose_free(&d->rest);
    json_decref(d->root);
}

static bool decode_base64(const char *text, bytes *data)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint8_t values[256] = {0}; /* each plus 1 */
    for (uint8_t i = 0; i < 64; i++)
        values[(unsigned char)digits[i]] = i + 1;
    uint32_t bits = 0;
    int held = 0;
    for (const unsigned char *c = (const unsigned char *)text; *c && *c != '='; c++) {
        if (!values[*c])
            return false;
        bits = bits << 6 | (values[*c] - 1U);
        if ((held += 6) >= 8)
            data->data[data->size++] = (char)(bits >> (held -= 8));
    }
    return true;
}

bool gltf_load_uri(gltf_document *d, const char *uri, bytes *data)
{
    if (strncmp(uri, "data:", 5) == 0) {
        const char *start = strstr(uri, ";base64,");
        *data = (bytes){keep(d, allocate(strlen(uri), 1)), 0};
        return (start && decode_base64(start + 8, data)) ||
               FAIL(d->why, "has a data: URI that is not base64");
    }
    char *path = find_named_file(d->path, d->path, uri);
    path = path ? path : path_beside(d->path, uri);
    bool is_read = read_file(path, data, d->why);
    keep(d, data->data);
    import_allow(data->size);
    free(path);
    return is_read;
}

/* What a view, or its compressed form, holds of a buffer. */
static bool read_range(gltf_document *d, const json_t *view, bytes *data)
{
    size_t index = gltf_index(view, "buffer");
    const json_t *entry = gltf_entry(d, "buffers", index);
    if (!entry)
        return false;
    bytes *whole = &d->buffers[index];
    if (!whole->data) {
        bytes loaded = index == 0 ? d->binary : (bytes){0};
        if (*gltf_text(entry, "uri") && !gltf_load_uri(d, gltf_text(entry, "uri"), &loaded))
            return false;
        if (!loaded.data || loaded.size < gltf_size(entry, "byteLength", 0))
            return FAIL(d->why, "is truncated: buffer %zu has %zu of its %zu bytes", index,
                        loaded.size, gltf_size(entry, "byteLength", 0));
        *whole = loaded;
    }
    size_t offset = gltf_size(view, "byteOffset", 0);
    size_t length = gltf_size(view, "byteLength", 0);
    if (offset + length > whole->size)
        return FAIL(d->why, "has a view that reaches past the end of buffer %zu", index);
    *data = (bytes){whole->data + offset, length};
    return true;
}

/* The checks on the sizes are those that meshoptimizer only asserts. */
static bool decode_meshopt(gltf_document *d, const json_t *packed, bytes *data)
{
    bytes source;
    if (!read_range(d, packed, &source))
        return false;
    size_t count = gltf_size(packed, "count", 0);
    size_t stride = gltf_size(packed, "byteStride", 0);
    const char *mode = gltf_text(packed, "mode");
    const char *filter = gltf_text(packed, "filter");
    if (stride == 0 || stride > 256 || count > MOST_COMPRESSION * source.size / stride)
        return FAIL(d->why, "has a compressed view that claims far more data than it holds");
    void *to = keep(d, allocate(count, stride));
    import_allow(count * stride);
    const unsigned char *from = (const unsigned char *)source.data;
    bool is_index = stride == 2 || stride == 4;
    int status = -1;
    if (strcmp(mode, "ATTRIBUTES") == 0 && stride % 4 == 0)
        status = meshopt_decodeVertexBuffer(to, count, stride, from, source.size);
    else if (strcmp(mode, "TRIANGLES") == 0 && is_index && count % 3 == 0)
        status = meshopt_decodeIndexBuffer(to, count, stride, from, source.size);
    else if (strcmp(mode, "INDICES") == 0 && is_index)
        status = meshopt_decodeIndexSequence(to, count, stride, from, source.size);
    if (strcmp(filter, "OCTAHEDRAL") == 0 && (stride == 4 || stride == 8))
        meshopt_decodeFilterOct(to, count, stride);
    else if (strcmp(filter, "QUATERNION") == 0 && stride == 8)
        meshopt_decodeFilterQuat(to, count, stride);
    else if (strcmp(filter, "EXPONENTIAL") == 0 && stride % 4 == 0)
        meshopt_decodeFilterExp(to, count, stride);
    else if (*filter && strcmp(filter, "NONE") != 0)
        status = -1;
    *data = (bytes){to, count * stride};
    return status == 0 || FAIL(d->why, "has meshopt data that is damaged, or of a later version");
}

bool gltf_view(gltf_document *d, size_t index, bytes *data)
{
    const json_t *view = gltf_entry(d, "bufferViews", index);
    if (!view)
        return false;
    if (!d->views[index].data) {
        const json_t *packed = gltf_extension(view, "EXT_meshopt_compression");
        if (!(packed ? decode_meshopt(d, packed, data) : read_range(d, view, data)))
            return false;
        d->views[index] = *data;
        d->data_bytes += data->size;
    }
    *data = d->views[index];
    return true;
}
