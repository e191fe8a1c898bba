#include "support/find_file.h"
#include "support/files.h"

#include <ctype.h>
#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

static bool is_file(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
}

static char *plain_path(const char *name)
{
    if (strncasecmp(name, "file://", 7) == 0)
        name += 7;
    char *path = allocate(strlen(name) + 1, 1);
    char *to = path;
    for (const char *c = name; *c; c++) {
        bool is_escape =
            *c == '%' && isxdigit((unsigned char)c[1]) && isxdigit((unsigned char)c[2]);
        *to++ = (char)(is_escape    ? strtol((const char[]){c[1], c[2], 0}, NULL, 16)
                       : *c == '\\' ? '/'
                                    : *c);
        c += is_escape ? 2 : 0;
    }
    return path;
}

/* Beyond ASCII, this knows the accented letters of Latin-1. In UTF-8 those start with 0xc3, and
 * their cases differ in the same bit as ASCII's. */
static bool differ_in_case_alone(const char *a, const char *b)
{
    size_t i = 0;
    for (; a[i] && b[i]; i++) {
        bool has_case = isalpha((unsigned char)a[i]) || (i > 0 && a[i - 1] == '\xc3');
        if (a[i] != b[i] && !(has_case && (a[i] ^ b[i]) == ' '))
            return false;
    }
    return a[i] == b[i];
}

/* Respells the end of a path, from `part` on, as an entry of its folder. Of several that differ
 * only in case, it takes the first in byte order, so that every run takes the same. */
static bool respell(const char *path, char *part)
{
    struct stat status;
    if (stat(path, &status) == 0)
        return true;
    char *folder = format_text("%.*s.", (int)(part - path), path);
    DIR *entries = opendir(folder);
    free(folder);
    if (!entries)
        return false;
    bool is_found = false;
    for (const struct dirent *entry; (entry = readdir(entries));) {
        if (!differ_in_case_alone(entry->d_name, part) ||
            (is_found && strcmp(entry->d_name, part) > 0))
            continue;
        memcpy(part, entry->d_name, strlen(part));
        is_found = true;
    }
    closedir(entries);
    return is_found;
}

static char *find_in_any_case(const char *beside, const char *name)
{
    char *path = path_beside(beside, name);
    bool is_found = true;
    for (char *part = path + strlen(path) - strlen(name); is_found && *part;) {
        char *end = part + strcspn(part, "/");
        char kept = *end;
        *end = '\0';
        is_found = end == part || respell(path, part);
        *end = kept;
        part = end + (kept != '\0');
    }
    if (is_found && is_file(path))
        return path;
    free(path);
    return NULL;
}

static char *find_beside_either(const char *naming, const char *model, const char *name)
{
    char *path = find_in_any_case(naming, name);
    return path || naming == model ? path : find_in_any_case(model, name);
}

char *find_named_file(const char *naming, const char *model, const char *name)
{
    char *path = find_beside_either(naming, model, name);
    char *plain = plain_path(name);
    const char *rest = plain;
    while (!path) {
        path = find_beside_either(naming, model, rest);
        if (!strchr(rest, '/'))
            break;
        rest = strchr(rest, '/') + 1;
    }
    /* Autodesk's programs unpack a model's pictures into NAME.fbm. */
    char *stem = path_stem(model);
    for (int i = 0; i < 2 && !path; i++) {
        char *in_folder =
            i ? format_text("%s.fbm/%s", stem, rest) : format_text("textures/%s", rest);
        path = find_beside_either(naming, model, in_folder);
        free(in_folder);
    }
    free(stem);
    free(plain);
    return path;
}
