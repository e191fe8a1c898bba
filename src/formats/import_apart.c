/* assimp aborts, hangs or takes all memory on some files. So a child process imports, within
 * bounds, and sends the model back through a pipe. */
#include "formats/foreign.h"
#include "formats/import.h"
#include "support/inputs.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define WATCH_MILLISECONDS 20

/* The same calls send and receive, so that the two cannot disagree. */
typedef struct channel {
    FILE *file;
    bool is_sending;
    bool is_broken;
} channel;

static void pass(channel *c, void *data, size_t size)
{
    if (!c->is_broken)
        c->is_broken = (c->is_sending ? fwrite(data, 1, size, c->file)
                                      : fread(data, 1, size, c->file)) != size;
    if (c->is_broken && !c->is_sending)
        memset(data, 0, size);
}

/* On arrival `items` is the sender's pointer, which only says whether there are any. */
static void *pass_array(channel *c, void *items, size_t count, size_t size)
{
    if (!items)
        return NULL;
    items = c->is_sending ? items : allocate(count, size);
    pass(c, items, count * size);
    return items;
}

static char *pass_text(channel *c, char *text)
{
    size_t size = c->is_sending && text ? strlen(text) + 1 : 0;
    pass(c, &size, sizeof size);
    return pass_array(c, text, size, 1);
}

static void pass_rig(channel *c, rig *r)
{
    r->nodes = pass_array(c, r->nodes, r->node_count, sizeof *r->nodes);
    r->weights = pass_array(c, r->weights, r->weight_count, sizeof *r->weights);
    r->mounts = pass_array(c, r->mounts, r->mount_count, sizeof *r->mounts);
    r->light_nodes = pass_array(c, r->light_nodes, r->light_count, sizeof *r->light_nodes);
    r->deformers = pass_array(c, r->deformers, r->deformer_count, sizeof *r->deformers);
    for (size_t i = 0; i < r->deformer_count; i++) {
        deformer *d = &r->deformers[i];
        d->positions = pass_array(c, d->positions, d->vertex_count, sizeof *d->positions);
        d->normals = pass_array(c, d->normals, d->vertex_count, sizeof *d->normals);
        d->offsets = pass_array(c, d->offsets, d->offset_count, sizeof *d->offsets);
        d->joints = pass_array(c, d->joints, d->joint_count, sizeof *d->joints);
        d->weights = pass_array(c, d->weights, d->weight_count, sizeof *d->weights);
    }
    r->animations = pass_array(c, r->animations, r->animation_count, sizeof *r->animations);
    for (size_t i = 0; i < r->animation_count; i++) {
        animation *a = &r->animations[i];
        a->name = pass_text(c, a->name);
        a->failure = pass_text(c, a->failure);
        a->channels = pass_array(c, a->channels, a->channel_count, sizeof *a->channels);
        for (size_t k = 0; k < a->channel_count; k++) {
            animation_channel *keys = &a->channels[k];
            keys->times = pass_array(c, keys->times, keys->key_count, sizeof(double));
            keys->values = pass_array(c, keys->values, channel_value_count(keys), sizeof(double));
        }
    }
}

/* An imported light has no files, and so no pointers. */
static void pass_model(channel *c, model *m)
{
    pass(c, m, sizeof *m);
    m->meshes = pass_array(c, m->meshes, m->mesh_count, sizeof *m->meshes);
    for (size_t i = 0; i < m->mesh_count; i++) {
        mesh *s = &m->meshes[i];
        s->positions = pass_array(c, s->positions, s->vertex_count, sizeof *s->positions);
        s->precise = pass_array(c, s->precise, s->vertex_count, sizeof *s->precise);
        s->colors = pass_array(c, s->colors, s->vertex_count, sizeof *s->colors);
        s->normals = pass_array(c, s->normals, s->vertex_count, sizeof *s->normals);
        s->uvs = pass_array(c, s->uvs, s->vertex_count, sizeof *s->uvs);
        s->mask_uvs = pass_array(c, s->mask_uvs, s->vertex_count, sizeof *s->mask_uvs);
        s->map_uvs = pass_array(c, s->map_uvs, s->vertex_count, sizeof *s->map_uvs);
        s->atlas = pass_array(c, s->atlas, s->vertex_count, sizeof *s->atlas);
        s->listed_as =
            pass_array(c, s->listed_as, s->vertex_count - s->added_vertices, sizeof *s->listed_as);
        s->triangles = pass_array(c, s->triangles, s->triangle_count, sizeof *s->triangles);
    }
    m->listed = pass_array(c, m->listed, m->listed_count, sizeof *m->listed);
    m->parts = pass_array(c, m->parts, m->part_count, sizeof *m->parts);
    m->lights = pass_array(c, m->lights, m->light_count, sizeof *m->lights);
    m->object_names = pass_array(c, m->object_names, m->object_count, sizeof *m->object_names);
    for (size_t i = 0; i < m->object_count; i++)
        m->object_names[i] = pass_text(c, m->object_names[i]);
    m->textures = pass_array(c, m->textures, m->texture_count, sizeof *m->textures);
    for (size_t i = 0; i < m->texture_count; i++) {
        image *t = &m->textures[i];
        t->pixels = pass_array(c, t->pixels, (size_t)t->width * (size_t)t->height, 4);
    }
    pass_rig(c, &m->moving);
    m->source = pass_text(c, m->source);
}

static _Noreturn void run_child(const char *path, import_options wanted, int descriptor)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    import_limits_start();
    model m;
    problem why = {0};
    bool is_read = model_import_here(path, wanted, &m, &why);
    channel c = {fdopen(descriptor, "wb"), .is_sending = true};
    c.is_broken = !c.file;
    pass(&c, &why, sizeof why);
    pass(&c, &is_read, sizeof is_read);
    if (is_read)
        pass_model(&c, &m);
    _exit(c.is_broken || fflush(c.file) != 0);
}

/* The child sends nothing until it has read the whole file. */
static bool await_child(int descriptor, const watcher *watching, problem *why)
{
    struct pollfd pipe_end = {descriptor, POLLIN, 0};
    while (watching && poll(&pipe_end, 1, WATCH_MILLISECONDS) == 0)
        if (!report_progress(watching, "reading", -1, why))
            return false;
    return true;
}

static bool import_apart(const char *path, import_options wanted, model *result, problem *why)
{
    *result = (model){0};
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return FAIL(why, "%s: cannot start reading it: %s", path, strerror(errno));
    (void)fflush(NULL);
    pid_t child = fork();
    if (child == 0)
        run_child(path, wanted, ends[1]);
    int error = errno;
    close(ends[1]);
    channel c = {.file = child > 0 ? fdopen(ends[0], "rb") : NULL};
    bool is_cancelled = c.file && !await_child(ends[0], wanted.watching, why);
    c.is_broken = !c.file || is_cancelled;
    bool is_read = false;
    if (!is_cancelled)
        pass(&c, why, sizeof *why);
    pass(&c, &is_read, sizeof is_read);
    if (is_read)
        pass_model(&c, result);
    (void)(c.file ? fclose(c.file) : close(ends[0]));
    if (child < 0)
        return FAIL(why, "%s: cannot start reading it: %s", path, strerror(error));
    if (c.is_broken)
        kill(child, SIGKILL);
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    if (!c.is_broken || is_cancelled)
        return is_read;
    model_free(result);
    bool was_slow = WIFSIGNALED(status) && WTERMSIG(status) == SIGXCPU;
    return FAIL(why, "%s: is probably damaged: its reader %s", path,
                was_slow ? "hung on it" : "crashed or ran out of memory on it");
}

bool model_import(const char *path, import_options wanted, model *result, problem *why)
{
    bool is_read = import_apart(path, wanted, result, why);
    if (!is_read)
        (void)is_foreign_format(path, why);
    if (check_inputs_are_spared(why))
        return is_read;
    model_free(result);
    return false;
}
