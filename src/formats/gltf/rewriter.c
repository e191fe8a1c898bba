#include "formats/gltf/rewriter.h"
#include "formats/gltf/document.h"
#include "formats/mesh_text.h"

#include <stdlib.h>

#define FLOAT_CODE 5126
#define VERTEX_TARGET 34962

struct gltf_rewriter {
    gltf_document d;
    model unused; /* which the document wants */
    bytes contents;
    bytes binary; /* the new file's one buffer with data */
};

static json_t *list_in(json_t *object, const char *key)
{
    if (!json_is_array(json_object_get(object, key)))
        json_object_set_new(object, key, json_array());
    return json_object_get(object, key);
}

static json_t *entry_of(const gltf_rewriter *r, const char *list, size_t index)
{
    return json_array_get(json_object_get(r->d.root, list), index);
}

/* Takes over the entry, and returns its index. */
static json_int_t append(gltf_rewriter *r, const char *list, json_t *entry)
{
    json_array_append_new(list_in(r->d.root, list), entry);
    return (json_int_t)gltf_count(&r->d, list) - 1;
}

/* Returns their offset. The buffer stays a multiple of 4 bytes long, as accessors need. */
static size_t add_bytes(gltf_rewriter *r, const void *data, size_t size)
{
    size_t offset = r->binary.size;
    r->binary.size += (size + 3) / 4 * 4;
    r->binary.data = reallocate(r->binary.data, r->binary.size + 1, 1);
    memset(r->binary.data + offset, 0, r->binary.size - offset);
    memcpy(r->binary.data + offset, data, size);
    return offset;
}

static json_int_t add_view(gltf_rewriter *r, const void *data, size_t size)
{
    return append(r, "bufferViews",
                  json_pack("{sisIsI}", "buffer", 0, "byteOffset",
                            (json_int_t)add_bytes(r, data, size), "byteLength", (json_int_t)size));
}

/* Where an old buffer has gone. */
typedef struct buffer_place {
    size_t buffer, offset;
} buffer_place;

static void move_view(json_t *view, const buffer_place *places, size_t count)
{
    size_t old = gltf_index(view, "buffer");
    if (old >= count)
        return;
    json_object_set_new(view, "buffer", json_integer((json_int_t)places[old].buffer));
    size_t offset = places[old].offset + gltf_size(view, "byteOffset", 0);
    if (places[old].offset > 0)
        json_object_set_new(view, "byteOffset", json_integer((json_int_t)offset));
}

/* Those without data are meshopt's fall-backs, which stay apart. */
static bool merge_buffers(gltf_rewriter *r)
{
    gltf_document *d = &r->d;
    size_t count = gltf_count(d, "buffers");
    buffer_place *places = allocate(count, sizeof *places);
    json_t *buffers = json_pack("[{}]");
    bool is_read = true;
    for (size_t i = 0; i < count && is_read; i++) {
        json_t *entry = entry_of(r, "buffers", i);
        bytes data = i == 0 ? d->binary : (bytes){0};
        is_read = !*gltf_text(entry, "uri") || gltf_load_uri(d, gltf_text(entry, "uri"), &data);
        if (is_read && data.data) {
            places[i].offset = add_bytes(r, data.data, data.size);
            json_object_update_missing(json_array_get(buffers, 0), entry);
        } else {
            places[i].buffer = json_array_size(buffers);
            json_array_append(buffers, entry);
        }
    }
    json_object_del(json_array_get(buffers, 0), "uri");
    for (size_t i = 0; i < gltf_count(d, "bufferViews"); i++) {
        json_t *view = entry_of(r, "bufferViews", i);
        move_view(view, places, count);
        move_view((json_t *)gltf_extension(view, "EXT_meshopt_compression"), places, count);
    }
    json_object_set_new(d->root, "buffers", buffers);
    free(places);
    return is_read;
}

/* NULL for a format that glTF has no type for. */
static const char *media_type(bytes picture)
{
    static const struct {
        size_t offset;
        const char *signature, *type;
    } formats[] = {{1, "PNG", "image/png"},         {0, "\xff\xd8\xff", "image/jpeg"},
                   {8, "WEBP", "image/webp"},       {1, "KTX 20", "image/ktx2"},
                   {0, "DDS ", "image/vnd-ms.dds"}, {8, "avif", "image/avif"}};
    for (size_t i = 0; i < COUNT_OF(formats) && picture.size >= 12; i++)
        if (memcmp(picture.data + formats[i].offset, formats[i].signature,
                   strlen(formats[i].signature)) == 0)
            return formats[i].type;
    return NULL;
}

static void embed_images(gltf_rewriter *r)
{
    for (size_t i = 0; i < gltf_count(&r->d, "images"); i++) {
        json_t *entry = entry_of(r, "images", i);
        const char *uri = gltf_text(entry, "uri");
        bytes picture = {0};
        if (!*uri || strncmp(uri, "data:", 5) == 0)
            continue;
        const char *type = gltf_load_uri(&r->d, uri, &picture) ? media_type(picture) : NULL;
        if (!type) {
            tell("warning: %s: the picture %.200s is missing or of an unknown type, so the result "
                 "only names it",
                 r->d.path, uri);
            continue;
        }
        json_object_update_new(entry, json_pack("{sIss}", "bufferView",
                                                add_view(r, picture.data, picture.size), "mimeType",
                                                type));
        json_object_del(entry, "uri");
    }
}

gltf_rewriter *rewriter_open(const char *path, problem *why)
{
    gltf_rewriter *r = allocate(1, sizeof *r);
    r->unused.source = format_text("%s", path);
    r->d =
        (gltf_document){r->unused.source, .result = &r->unused, .why = why, .keeps_integers = true};
    if (read_file(path, &r->contents, why) && prepare_mesh_file(path, &r->contents, why) &&
        (is_gltf2(path, r->contents) || FAIL(why, "is no glTF 2 file, which -o FILE.glb needs")) &&
        gltf_open(&r->d, r->contents) && merge_buffers(r)) {
        embed_images(r);
        return r;
    }
    rewriter_close(r);
    problem_prefix(why, "%s", path);
    return NULL;
}

void rewriter_close(gltf_rewriter *r)
{
    if (!r)
        return;
    gltf_close(&r->d);
    model_free(&r->unused);
    free(r->contents.data);
    free(r->binary.data);
    free(r);
}

static json_t *primitives_of(const gltf_rewriter *r, size_t node)
{
    return json_object_get(entry_of(r, "meshes", gltf_index(entry_of(r, "nodes", node), "mesh")),
                           "primitives");
}

static json_t *primitive_of(const gltf_rewriter *r, const part *p)
{
    return json_array_get(primitives_of(r, p->gltf_node), p->gltf_primitive);
}

/* A node that shares its mesh first gets a copy, which has the same accessors. */
static json_t *own_primitive(gltf_rewriter *r, const part *p)
{
    json_t *node = entry_of(r, "nodes", p->gltf_node);
    size_t index = gltf_index(node, "mesh");
    for (size_t i = 0; i < gltf_count(&r->d, "nodes"); i++) {
        if (i != p->gltf_node && gltf_index(entry_of(r, "nodes", i), "mesh") == index) {
            json_object_set_new(
                node, "mesh",
                json_integer(append(r, "meshes", json_deep_copy(entry_of(r, "meshes", index)))));
            break;
        }
    }
    return primitive_of(r, p);
}

size_t rewriter_material(const gltf_rewriter *r, const part *p)
{
    return gltf_index(primitive_of(r, p), "material");
}

static bool has_other_users(const gltf_rewriter *r, size_t index, const part *const *parts,
                            size_t count)
{
    for (size_t node = 0; node < gltf_count(&r->d, "nodes"); node++) {
        const json_t *primitives = primitives_of(r, node);
        for (size_t k = 0; k < json_array_size(primitives); k++) {
            bool is_other = gltf_index(json_array_get(primitives, k), "material") == index;
            for (size_t i = 0; i < count && is_other; i++)
                is_other = parts[i]->gltf_node != node || parts[i]->gltf_primitive != k;
            if (is_other)
                return true;
        }
    }
    return false;
}

static void set_texture_transform(const transform *to_texture, json_t *use)
{
    const double *m = to_texture->m;
    if (m[0] == 1 && m[1] == 0 && m[3] == 0 && m[4] == 0 && m[5] == 1 && m[7] == 0)
        return;
    /* The transform came from the file, which therefore lists the extension. */
    double along_u = hypot(m[0], m[4]);
    json_object_set_new(use, "extensions",
                        json_pack("{s{s[ff]sfs[ff]}}", "KHR_texture_transform", "offset", m[3],
                                  m[7], "rotation", atan2(0 - m[4], m[0]), "scale", along_u,
                                  (m[0] * m[5] - m[1] * m[4]) / along_u));
}

void rewriter_add_texture(gltf_rewriter *r, const part *const *parts, size_t count,
                          const attached_texture *texture)
{
    size_t index = rewriter_material(r, parts[0]);
    if (index == NO_INDEX || has_other_users(r, index, parts, count)) {
        json_t *copy =
            index == NO_INDEX ? json_object() : json_deep_copy(entry_of(r, "materials", index));
        index = (size_t)append(r, "materials", copy);
        for (size_t i = 0; i < count; i++)
            json_object_set_new(own_primitive(r, parts[i]), "material",
                                json_integer((json_int_t)index));
    }
    json_int_t view = add_view(r, texture->png.data, texture->png.size);
    json_int_t picture =
        append(r, "images", json_pack("{sIss}", "bufferView", view, "mimeType", "image/png"));
    json_t *use =
        json_pack("{sIsI}", "index", append(r, "textures", json_pack("{sI}", "source", picture)),
                  "texCoord", (json_int_t)texture->uv_set);
    set_texture_transform(&texture->to_texture, use);
    json_t *owner = entry_of(r, "materials", index);
    if (texture->name && !json_is_object(json_object_get(owner, "extras")))
        json_object_set_new(owner, "extras",
                            json_pack("{sO*}", "original", json_object_get(owner, "extras")));
    json_object_set_new(texture->name ? json_object_get(owner, "extras") : owner,
                        texture->name ? texture->name : "occlusionTexture", use);
}

bool rewriter_has_attribute(const gltf_rewriter *r, const part *p, const char *name)
{
    return json_object_get(json_object_get(primitive_of(r, p), "attributes"), name);
}

void rewriter_add_attribute(gltf_rewriter *r, const part *p, const char *name, const float *values,
                            size_t count, size_t width)
{
    static const char *const types[] = {"SCALAR", "VEC2", "VEC3", "VEC4"};
    json_int_t view = add_view(r, values, count * width * sizeof *values);
    json_object_set_new(entry_of(r, "bufferViews", (size_t)view), "target",
                        json_integer(VERTEX_TARGET));
    json_int_t accessor =
        append(r, "accessors",
               json_pack("{sIsisIss}", "bufferView", view, "componentType", FLOAT_CODE, "count",
                         (json_int_t)count, "type", types[width - 1]));
    json_object_set_new(json_object_get(own_primitive(r, p), "attributes"), name,
                        json_integer(accessor));
}

static void write_word(FILE *file, size_t word)
{
    for (int byte = 0; byte < 4; byte++)
        (void)fputc((int)(word >> 8 * byte & 0xff), file);
}

bool rewriter_write(gltf_rewriter *r, FILE *file, problem *why)
{
    json_object_set_new(entry_of(r, "buffers", 0), "byteLength",
                        json_integer((json_int_t)r->binary.size));
    char *text = or_exit(json_dumps(r->d.root, JSON_COMPACT | JSON_REAL_PRECISION(17)));
    size_t padding = -strlen(text) % 4;
    /* The file's header has 3 words, and each chunk's has 2. */
    size_t size = 7 * sizeof(uint32_t) + strlen(text) + padding + r->binary.size;
    if (size <= UINT32_MAX) {
        (void)fputs("glTF", file);
        write_word(file, 2);
        write_word(file, size);
        write_word(file, strlen(text) + padding);
        (void)fprintf(file, "JSON%s%*s", text, (int)padding, "");
        write_word(file, r->binary.size);
        (void)fwrite("BIN", 4, 1, file);
        (void)fwrite(r->binary.data, 1, r->binary.size, file);
    }
    free(text);
    return size <= UINT32_MAX ||
           FAIL(why, "the result has %zu bytes, and a .glb file holds 4 GiB", size);
}
