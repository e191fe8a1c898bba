#include "support/text.h"

#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Without a mark, it shows in the zero halves of the first characters. */
static const char *simd_encoding(bytes contents)
{
    const unsigned char *b = (const unsigned char *)contents.data;
    if (contents.size < 2)
        return NULL;
    bool has_zeros[2] = {contents.size >= 16, contents.size >= 16};
    for (size_t i = 0; i < 16 && i < contents.size; i++) {
        has_zeros[i % 2] &= b[i] == 0;
        has_zeros[1 - i % 2] &= b[i] != 0;
    }
    if ((b[0] == 0xff && b[1] == 0xfe) || has_zeros[1])
        return "UTF-16LE";
    return (b[0] == 0xfe && b[1] == 0xff) || has_zeros[0] ? "UTF-16BE" : NULL;
}

bool is_text(bytes contents)
{
    return simd_encoding(contents) || !memchr(contents.data, 0, contents.size);
}

static bool convert(bytes *text, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    size_t room = 3 * text->size;
    char *converted = allocate(room + 1, 1);
    bytes from = *text;
    char *to = converted;
    bool is_valid = iconv(converter, &from.data, &from.size, &to, &room) != SIZE_MAX;
    iconv_close(converter);
    free(is_valid ? text->data : converted);
    if (is_valid)
        *text = (bytes){converted, (size_t)(to - converted)};
    return is_valid;
}

bool make_plain_text(bytes *text, problem *why)
{
    const char *simd = simd_encoding(*text);
    if (simd && !convert(text, simd))
        return FAIL(why, "is not valid UTF-16; it may be truncated");
    char any = 0;
    for (size_t i = 0; i < text->size; i++)
        any = (char)(any | text->data[i]);
    if (any & 0x80 && !convert(text, "UTF-8") && !convert(text, "CP1252") &&
        !convert(text, "ISO-8859-1"))
        return FAIL(why, "is in an encoding that this system cannot convert");
    char *s = text->data;
    size_t kept = 0;
    for (size_t i = strncmp(s, "\xef\xbb\xbf", 3) == 0 ? 3 : 0; i < text->size; i++)
        if (s[i] != '\r' || s[i + 1] != '\n')
            s[kept++] = (char)(s[i] == '\r' ? '\n' : s[i]);
    s[text->size = kept] = '\0';
    return !memchr(s, 0, kept) || FAIL(why, "is not text: it has a zero byte");
}

bool read_text_file(const char *path, bytes *text, problem *why)
{
    if (!read_file(path, text, why))
        return false;
    if (make_plain_text(text, why))
        return true;
    free(text->data);
    *text = (bytes){0};
    return FAIL_IN(why, "%s", path);
}
