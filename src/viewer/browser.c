#include "viewer/browser.h"
#include "model/model.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

static int compare_entries(const void *first, const void *second)
{
    const browser_entry *a = first;
    const browser_entry *b = second;
    if (a->is_folder != b->is_folder)
        return b->is_folder - a->is_folder;
    int order = strcasecmp(a->name, b->name);
    return order ? order : strcmp(a->name, b->name);
}

char *browser_path(const file_browser *b, const char *name)
{
    const char *home = getenv("HOME");
    if (home && name[0] == '~' && (name[1] == '/' || !name[1]))
        return format_text("%s%s", home, name + 1);
    return format_text("%s%s", name[0] == '/' || !b->folder ? "" : b->folder, name);
}

void browser_free(file_browser *b)
{
    for (; b->entry_count > 0; b->entry_count--)
        free(b->entries[b->entry_count - 1].name);
    free(b->entries);
    free(b->folder);
    b->entries = NULL;
    b->folder = NULL;
}

static bool suits_purpose(const file_browser *b, const char *name)
{
    if (b->purpose == BROWSE_FOR_TEXTURE)
        return has_any_extension(
            name, ".png .jpg .jpeg .bmp .gif .psd .webp .tif .tiff .tga .dds .exr .hdr");
    return is_model_name(name) || (b->purpose == BROWSE_TO_OPEN && has_extension(name, ".json"));
}

static void list_entries(file_browser *b, DIR *listing)
{
    for (const struct dirent *found; (found = readdir(listing));) {
        const char *name = found->d_name;
        struct stat status;
        bool is_folder = fstatat(dirfd(listing), name, &status, 0) == 0 && S_ISDIR(status.st_mode);
        bool is_of_use = name[0] != '.' && (is_folder || suits_purpose(b, name));
        if (strcmp(name, ".") != 0 && (is_of_use || b->shows_all || strcmp(name, "..") == 0))
            *APPEND(b->entries, b->entry_count) =
                (browser_entry){format_text("%s", name), is_folder};
    }
    if (b->entry_count > 0)
        qsort(b->entries, b->entry_count, sizeof *b->entries, compare_entries);
}

bool browser_enter(file_browser *b, const char *name)
{
    char *path = browser_path(b, name);
    char *folder = realpath(path, NULL);
    DIR *listing = folder ? opendir(folder) : NULL;
    bool is_folder = listing || errno == EACCES;
    if (listing) {
        browser_free(b);
        b->folder = format_text("%s%s", folder, folder[1] ? "/" : "");
        b->trouble.text[0] = '\0';
        list_entries(b, listing);
        closedir(listing);
    } else if (is_folder) {
        problem_set(&b->trouble, false, "%s: %s", path, strerror(errno));
    }
    free(folder);
    free(path);
    return is_folder;
}
