#include "support/output.h"
#include "support/files.h"
#include "support/inputs.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* For the signal handler, which can reach nothing else. */
static char *volatile unfinished[8];
static volatile pid_t owner;

static void remove_unfinished(void)
{
    for (size_t i = 0; i < COUNT_OF(unfinished) && getpid() == owner; i++)
        if (unfinished[i])
            unlink(unfinished[i]);
}

static void stop_on_signal(int number)
{
    remove_unfinished();
    (void)raise(number);
}

static void watch_for_exit(void)
{
    if (owner == getpid())
        return;
    owner = getpid();
    (void)atexit(remove_unfinished);
    /* A file past the size limit then fails like any other write. */
    (void)signal(SIGXFSZ, SIG_IGN);
    const int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGABRT};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        struct sigaction before;
        struct sigaction action = {.sa_handler = stop_on_signal, .sa_flags = (int)SA_RESETHAND};
        if (sigaction(numbers[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(numbers[i], &action, NULL);
    }
}

static void replace_unfinished(const char *before, char *after)
{
    for (size_t i = 0; i < COUNT_OF(unfinished); i++) {
        if (unfinished[i] == before) {
            unfinished[i] = after;
            return;
        }
    }
}

static FILE *open_temporary(output *out, const struct stat *existing)
{
    out->path = existing ? realpath(out->name, NULL) : format_text("%s", out->name);
    if (!out->path || (existing && access(out->path, W_OK) != 0))
        return NULL;
    watch_for_exit();
    out->temporary = path_beside(out->path, ".afsm-XXXXXX");
    replace_unfinished(NULL, out->temporary);
    int descriptor = mkstemp(out->temporary);
    if (descriptor < 0)
        return NULL;
    mode_t mask = umask(0);
    umask(mask);
    /* Some file systems have no modes, and the file is as good without. */
    (void)fchmod(descriptor, existing ? existing->st_mode & 0777 : 0666 & ~mask);
    return fdopen(descriptor, "wb");
}

bool output_open(output *out, const char *name, problem *why)
{
    *out = (output){.name = name};
    if (!name)
        return true;
    struct stat status;
    bool exists = stat(name, &status) == 0;
    bool is_stdout = strcmp(name, "-") == 0 || strcmp(name, "/dev/stdout") == 0;
    if (exists && !is_stdout && !note_output(name, &status, why))
        return false;
    if (is_stdout)
        out->file = stdout;
    else if (exists && !S_ISREG(status.st_mode))
        out->file = fopen(name, "wbe");
    else if (exists || (errno == ENOENT && *name))
        out->file = open_temporary(out, exists ? &status : NULL);
    return out->file || FAIL(why, "cannot write %s: %s", name, strerror(errno));
}

static bool close_output(const output *out)
{
    if (!out->file)
        return true;
    bool is_whole = fflush(out->file) == 0 && !ferror(out->file);
    if (is_whole && out->temporary)
        is_whole = fsync(fileno(out->file)) == 0;
    int error = errno;
    if (out->file != stdout && fclose(out->file) != 0)
        return false;
    errno = error;
    return is_whole;
}

/* Neither file need exist yet. */
static bool have_one_place(const output *a, const output *b)
{
    if (!a->temporary || !b->temporary)
        return false;
    const output *both[2] = {a, b};
    char *folders[2];
    const char *names[2];
    for (int i = 0; i < 2; i++) {
        const char *slash = strrchr(both[i]->path, '/');
        folders[i] = path_beside(both[i]->path, ".");
        names[i] = slash ? slash + 1 : both[i]->path;
    }
    bool is_same = strcmp(names[0], names[1]) == 0 && is_same_file(folders[0], folders[1]);
    free(folders[0]);
    free(folders[1]);
    return is_same;
}

bool outputs_open(output *outs, const char *const *names, size_t count, problem *why)
{
    for (size_t i = 0; i < count; i++) {
        if (!output_open(&outs[i], names[i], why))
            return false;
        for (size_t k = 0; k < i; k++)
            if (have_one_place(&outs[i], &outs[k]))
                return FAIL_USAGE(why, "two results name the same file");
    }
    return true;
}

bool outputs_finish(output *outs, size_t count, bool is_wanted, problem *why)
{
    is_wanted = check_inputs_are_spared(why) && is_wanted;
    for (size_t i = 0; i < count; i++)
        if (!close_output(&outs[i]) && is_wanted)
            is_wanted = FAIL(why, "cannot write %s: %s", outs[i].name, strerror(errno));
    for (size_t i = 0; i < count; i++) {
        output *out = &outs[i];
        if (out->temporary && is_wanted && rename(out->temporary, out->path) != 0)
            is_wanted = FAIL(why, "cannot write %s: %s", out->name, strerror(errno));
        if (out->temporary && !is_wanted)
            unlink(out->temporary);
        replace_unfinished(out->temporary, NULL);
        free(out->temporary);
        free(out->path);
        *out = (output){0};
    }
    return is_wanted;
}
