#include "support/files.h"
#include "support/inputs.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

bool read_file(const char *path, bytes *contents, problem *why)
{
    *contents = (bytes){0};
    FILE *file = fopen(path, "rbe");
    if (!file)
        return FAIL(why, "%s: %s", path, strerror(errno));
    struct stat status;
    bool is_known = fstat(fileno(file), &status) == 0;
    if (is_known && (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode))) {
        (void)fclose(file);
        return FAIL(why, "%s: is a device, not a file", path);
    }
    if (is_known && !note_input(path, &status, why)) {
        (void)fclose(file);
        return false;
    }
    /* A pipe has no size, so read until the end whatever the size says. */
    size_t capacity = is_known && S_ISREG(status.st_mode) ? (size_t)status.st_size + 1 : 65536;
    for (;; capacity *= 2) {
        contents->data = reallocate(contents->data, capacity, 1);
        contents->size +=
            fread(contents->data + contents->size, 1, capacity - contents->size, file);
        if (contents->size < capacity)
            break;
    }
    int error = ferror(file) ? errno : 0;
    (void)fclose(file);
    contents->data[contents->size] = '\0';
    if (!error)
        return true;
    free(contents->data);
    *contents = (bytes){0};
    return FAIL(why, "%s: %s", path, strerror(error));
}

uint32_t little_endian_word(const char *four_bytes)
{
    const unsigned char *b = (const unsigned char *)four_bytes;
    return (uint32_t)b[0] | (uint32_t)b[1] << 8 | (uint32_t)b[2] << 16 | (uint32_t)b[3] << 24;
}

FILE *open_bytes(bytes *contents)
{
    return or_exit(open_memstream(&contents->data, &contents->size));
}

void close_bytes(FILE *stream)
{
    bool is_whole = !ferror(stream);
    if (fclose(stream) != 0 || !is_whole)
        or_exit(NULL);
}

bool has_extension(const char *path, const char *extension)
{
    const char *dot = strrchr(path, '.');
    return dot && strcasecmp(dot, extension) == 0;
}

bool has_any_extension(const char *path, const char *extensions)
{
    const char *dot = strrchr(path, '.');
    for (const char *at = extensions; dot && *at; at += strspn(at, " ")) {
        size_t length = strcspn(at, " ");
        if (strlen(dot) == length && strncasecmp(dot, at, length) == 0)
            return true;
        at += length;
    }
    return false;
}

bool is_same_file(const char *a, const char *b)
{
    struct stat both[2];
    return stat(a, &both[0]) == 0 && stat(b, &both[1]) == 0 && both[0].st_dev == both[1].st_dev &&
           both[0].st_ino == both[1].st_ino;
}

char *path_beside(const char *file, const char *name)
{
    const char *slash = strrchr(file, '/');
    int folder_length = slash && name[0] != '/' ? (int)(slash - file + 1) : 0;
    return format_text("%.*s%s", folder_length, file, name);
}

/* Both are whole paths. NULL if they share no folder but the root. */
static char *climb_to(const char *folder, const char *target)
{
    size_t shared = 0;
    for (size_t i = 1; target[i - 1] == folder[i - 1] && folder[i - 1]; i++)
        shared = target[i] == '/' && (folder[i] == '/' || !folder[i]) ? i : shared;
    if (shared == 0)
        return NULL;
    char *path = format_text("%s", target + shared + 1);
    for (const char *slash = strchr(folder + shared, '/'); slash; slash = strchr(slash + 1, '/')) {
        char *longer = format_text("../%s", path);
        free(path);
        path = longer;
    }
    return path;
}

char *path_relative(const char *file, const char *target)
{
    /* What was named from that folder keeps its name, even if that leads through a link. */
    const char *slash = strrchr(file, '/');
    size_t length = slash ? (size_t)(slash - file) + 1 : 0;
    if (strncmp(file, target, length) == 0 && target[length] != '/')
        return format_text("%s", target + length);
    char *beside = path_beside(file, ".");
    char *folder = realpath(beside, NULL);
    char *whole = realpath(target, NULL);
    char *result = folder && whole ? climb_to(folder, whole) : NULL;
    result = result ? result : format_text("%s", whole ? whole : target);
    free(whole);
    free(folder);
    free(beside);
    return result;
}

char *path_stem(const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    const char *dot = strrchr(name, '.');
    return format_text("%.*s", (int)(dot && dot != name ? (size_t)(dot - name) : strlen(name)),
                       name);
}
