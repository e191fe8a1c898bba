/* The file system that assimp sees: each file is read whole, and prepared. */
#include "formats/import.h"
#include "formats/mesh_text.h"

#include <assimp/cfileio.h>
#include <assimp/cimport.h>
#include <jansson.h>
#include <stdlib.h>

typedef struct known_file {
    char *path;
    bytes contents;
} known_file;

/* assimp opens a file many times over, so each is kept until the process ends. */
typedef struct file_system {
    struct aiFileIO calls;
    known_file *files;
    size_t count;
    bool has_dropped_faces;
} file_system;

typedef struct open_file {
    struct aiFile calls;
    bytes contents;
    size_t place;
} open_file;

static size_t read_items(struct aiFile *calls, char *to, size_t size, size_t count)
{
    open_file *file = (open_file *)calls;
    count = size ? min_size(count, (file->contents.size - file->place) / size) : 0;
    memcpy(to, file->contents.data + file->place, size * count);
    file->place += size * count;
    return count;
}

static size_t place_of(struct aiFile *calls)
{
    return ((open_file *)calls)->place;
}
static size_t size_of(struct aiFile *calls)
{
    return ((open_file *)calls)->contents.size;
}

static enum aiReturn seek(struct aiFile *calls, size_t offset, enum aiOrigin from)
{
    offset += from == aiOrigin_SET ? 0 : from == aiOrigin_CUR ? place_of(calls) : size_of(calls);
    if (offset > size_of(calls))
        return aiReturn_FAILURE;
    ((open_file *)calls)->place = offset;
    return aiReturn_SUCCESS;
}

static const known_file *add_file(file_system *system, char *path, bytes contents)
{
    known_file *file = APPEND(system->files, system->count);
    *file = (known_file){path, contents};
    return file;
}

static const known_file *find_file(file_system *system, const char *path)
{
    for (size_t i = 0; i < system->count; i++)
        if (strcmp(system->files[i].path, path) == 0)
            return &system->files[i];
    bytes contents;
    problem ignored;
    if (!read_file(path, &contents, &ignored))
        return NULL;
    import_allow(contents.size);
    if (!prepare_mesh_file(path, &contents, &ignored)) {
        free(contents.data);
        return NULL;
    }
    return add_file(system, format_text("%s", path), contents);
}

static struct aiFile *open_prepared(struct aiFileIO *calls, const char *path, const char *mode)
{
    const known_file *known = *mode == 'r' ? find_file((file_system *)calls, path) : NULL;
    if (!known)
        return NULL;
    open_file *file = allocate(1, sizeof *file);
    *file = (open_file){
        {.ReadProc = read_items, .TellProc = place_of, .FileSizeProc = size_of, .SeekProc = seek},
        .contents = known->contents};
    return &file->calls;
}

static void close_prepared(struct aiFileIO *calls, struct aiFile *file)
{
    (void)calls;
    free(file);
}

/* assimp 5.2 does not recognise binary glTF 1, so it is shown as a text file and a buffer. */
static const char *unpack_old_glb(file_system *system, const char *path, bytes contents)
{
    enum {
        HEADER_BYTES = 20,
        TEXT_SIZE_AT = 12
    };
    if (contents.size < HEADER_BYTES || memcmp(contents.data, "glTF\1", 5) != 0)
        return path;
    uint32_t text_size = 0;
    memcpy(&text_size, contents.data + TEXT_SIZE_AT, sizeof text_size);
    size_t start = (HEADER_BYTES + (size_t)text_size + 3) / 4 * 4;
    json_t *root = start <= contents.size
                       ? json_loadb(contents.data + HEADER_BYTES, text_size, 0, NULL)
                       : NULL;
    if (!root)
        return path;
    bytes body = {contents.data + start, contents.size - start};
    json_object_del(root, "extensionsUsed");
    json_object_set_new(
        json_object_get(root, "buffers"), "binary_glTF",
        json_pack("{sssI}", "uri", "glb-body", "byteLength", (json_int_t)body.size));
    char *text = or_exit(json_dumps(root, 0));
    add_file(system, path_beside(path, "glb-body"), body);
    return add_file(system, format_text("%s.gltf", path), (bytes){text, strlen(text)})->path;
}

/* Some damage is only ever mentioned in the log. */
static void watch_log(const char *message, char *system)
{
    ((file_system *)system)->has_dropped_faces |= strstr(message, "out-of-range indices") != NULL;
}

const struct aiScene *assimp_read(const char *path, bytes contents, problem *why)
{
    static file_system system = {.calls = {.OpenProc = open_prepared, .CloseProc = close_prepared}};
    add_file(&system, format_text("%s", path), contents);
    aiAttachLogStream(&(struct aiLogStream){watch_log, (char *)&system});
    const struct aiScene *scene =
        aiImportFileEx(unpack_old_glb(&system, path, contents), 0, &system.calls);
    const char *reason = system.has_dropped_faces ? "has faces whose indices are out of range"
                         : scene                  ? NULL
                                                  : aiGetErrorString();
    if (reason && strstr(reason, "bad_alloc"))
        reason = "claims far more data than it holds, or there is too little memory for it";
    if (reason && strstr(reason, "No suitable reader"))
        reason = "is in no format that afsm reads, such as glTF, OBJ, PLY, STL, FBX or Collada";
    if (reason)
        problem_set(why, false, "%s", reason);
    return reason ? NULL : scene;
}
