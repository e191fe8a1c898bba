/* A property is four strings (its name, type, label and flags) and then its value. A text file
 * quotes each string, and parts them by commas. A binary one has an 'S' and a length before each,
 * and a letter for the type before the value. */
#include "formats/fbx.h"

#include <stdlib.h>

/* A texture's own record is far shorter than this. */
#define MOST_TEXTURE_BYTES 8192U
#define STRING_HEADER_BYTES 5
/* No file has this name. */
#define WHOLE_NAME_KEY "\n"

enum {
    CLAMPS_U = 1,
    CLAMPS_V = 2,
    SWAPS_UV = 4,
    IS_AMBIGUOUS = 8
};

static bool is_binary(bytes contents)
{
    return strncmp(contents.data, "Kaydara FBX Binary", 18) == 0;
}

/* What is left of a span after the first `mark` in it, or no bytes. */
static bytes after(bytes span, const char *mark)
{
    char *found = span.data ? memmem(span.data, span.size, mark, strlen(mark)) : NULL;
    size_t used = found ? (size_t)(found - span.data) + strlen(mark) : 0;
    return found ? (bytes){span.data + used, span.size - used} : (bytes){0};
}

/* Takes the string that a span starts with, past any punctuation of a text file. */
static bytes take_string(bytes *span, bool in_binary)
{
    bytes text = {0};
    if (in_binary && span->size >= STRING_HEADER_BYTES && *span->data == 'S') {
        text = (bytes){span->data + STRING_HEADER_BYTES, little_endian_word(span->data + 1)};
        bool fits = text.size <= span->size - STRING_HEADER_BYTES;
        *span = fits ? (bytes){text.data + text.size, span->size - STRING_HEADER_BYTES - text.size}
                     : (bytes){0};
    } else if (!in_binary && span->data && span->data[strspn(span->data, " \t,:")] == '"') {
        text = after(*span, "\"");
        *span = after(text, "\"");
        text.size -= span->size + 1;
    }
    return span->data ? text : (bytes){0};
}

/* What follows the name of the next property of that name. */
static bytes find_property(bytes span, const char *name, bool in_binary)
{
    while ((span = after(span, name)).data)
        if (span.size > 0 && *span.data == (in_binary ? 'S' : '"'))
            return in_binary ? span : after(span, "\"");
    return span;
}

static bool is_set(bytes texture, const char *name, bool in_binary)
{
    bytes span = find_property(texture, name, in_binary);
    for (int i = 0; i < 3; i++)
        (void)take_string(&span, in_binary);
    if (in_binary)
        return span.size >= 5 && *span.data == 'I' && little_endian_word(span.data + 1) != 0;
    return span.data && strtol(span.data + strspn(span.data, " \t,"), NULL, 10) != 0;
}

static void retype(bytes contents, const char *name)
{
    static const char known_type[] = "Number";
    bool in_binary = is_binary(contents);
    for (bytes span = contents; (span = find_property(span, name, in_binary)).data;) {
        bytes rest = span;
        bytes type = take_string(&rest, in_binary);
        if (type.size != strlen(name) || memcmp(type.data, name, type.size) != 0)
            continue;
        /* The file keeps its length. assimp compares a binary type up to its first zero. */
        memset(type.data, in_binary ? '\0' : ' ', type.size + !in_binary);
        memcpy(type.data, known_type, sizeof known_type - 1);
        type.data[sizeof known_type - 1] = in_binary ? '\0' : '"';
        span = rest;
    }
}

void fbx_expose_visibility(bytes contents)
{
    retype(contents, "Visibility");
}

/* assimp knows a texture only by its relative name. So of those that have none, only one can be
 * found by its whole name. */
static void keep_whole_name(bytes texture, bool in_binary, json_t *options)
{
    bytes span = after(texture, "FileName");
    bytes name = take_string(&span, in_binary);
    char *text = format_text("%.*s", (int)name.size, name.data ? name.data : "");
    const char *earlier = json_string_value(json_object_get(options, WHOLE_NAME_KEY));
    json_object_set_new(options, WHOLE_NAME_KEY,
                        json_string_nocheck(earlier && strcmp(earlier, text) != 0
                                                ? "a texture without a RelativeFilename"
                                                : text));
    free(text);
}

json_t *fbx_texture_options(bytes contents)
{
    bool in_binary = is_binary(contents);
    json_t *options = or_exit(json_object());
    for (bytes rest = contents; (rest = after(rest, "TextureVideoClip")).data;) {
        bytes texture = {rest.data, min_size(rest.size, MOST_TEXTURE_BYTES)};
        texture.size -= after(texture, "TextureVideoClip").size;
        bytes span = after(texture, "RelativeFilename");
        bytes name = take_string(&span, in_binary);
        json_int_t flags = is_set(texture, "WrapModeU", in_binary) * CLAMPS_U |
                           is_set(texture, "WrapModeV", in_binary) * CLAMPS_V |
                           is_set(texture, "UVSwap", in_binary) * SWAPS_UV;
        char *key = format_text("%.*s", (int)name.size, name.data ? name.data : "");
        const json_t *earlier = json_object_get(options, key);
        if (earlier && json_integer_value(earlier) != flags)
            flags = json_integer_value(earlier) | IS_AMBIGUOUS;
        json_object_set_new_nocheck(options, key, json_integer(flags));
        if (name.size == 0)
            keep_whole_name(texture, in_binary, options);
        free(key);
    }
    return options;
}

void fbx_complete_texture(const json_t *options, texture_use *use)
{
    json_int_t flags = json_integer_value(json_object_get(options, use->name));
    if (!use->name[0] && json_is_string(json_object_get(options, WHOLE_NAME_KEY)))
        use->name = json_string_value(json_object_get(options, WHOLE_NAME_KEY));
    use->wraps[0] = flags & CLAMPS_U ? WRAP_CLAMP : use->wraps[0];
    use->wraps[1] = flags & CLAMPS_V ? WRAP_CLAMP : use->wraps[1];
    if (flags & SWAPS_UV)
        use->ignored = "UVSwap";
    if (flags & IS_AMBIGUOUS)
        use->ignored = "WrapMode or UVSwap, which differs between its uses";
}
