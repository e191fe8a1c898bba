#include "support/inputs.h"
#include "support/find_file.h"

#include <stdlib.h>
#include <sys/mman.h>

typedef struct file_id {
    dev_t device;
    ino_t inode;
} file_id;

typedef struct file_list {
    file_id *ids;
    size_t count;
} file_list;

static file_list inputs, outputs;
/* Shared with children. It is empty until an input turns out to be an output. */
static problem *clash;

static bool is_listed(const file_list *list, const struct stat *status)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->ids[i].device == status->st_dev && list->ids[i].inode == status->st_ino)
            return true;
    return false;
}

static bool refuse(const char *path, problem *why)
{
    return FAIL_USAGE(
        why, "%s: is an input, and a result would overwrite it: name another file for that", path);
}

bool note_input(const char *path, const struct stat *status, problem *why)
{
    if (!S_ISREG(status->st_mode))
        return true;
    if (is_listed(&outputs, status))
        return refuse(path, clash) || refuse(path, why);
    if (!is_listed(&inputs, status))
        *APPEND(inputs.ids, inputs.count) = (file_id){status->st_dev, status->st_ino};
    return true;
}

void note_unread_input(const char *path)
{
    struct stat status;
    if (stat(path, &status) == 0)
        (void)note_input(path, &status, &(problem){0});
}

void note_named_input(const char *naming, const char *model, const char *name)
{
    /* Outputs are opened before any model is read, and a new file can be no input. */
    char *path = outputs.count ? find_named_file(naming, model, name) : NULL;
    if (path)
        note_unread_input(path);
    free(path);
}

bool note_output(const char *path, const struct stat *status, problem *why)
{
    if (!S_ISREG(status->st_mode))
        return true;
    if (!clash) {
        void *page =
            mmap(NULL, sizeof *clash, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        clash = or_exit(page == MAP_FAILED ? NULL : page);
    }
    *APPEND(outputs.ids, outputs.count) = (file_id){status->st_dev, status->st_ino};
    return !is_listed(&inputs, status) || refuse(path, why);
}

static void unlist(file_list *list, const struct stat *status)
{
    for (size_t i = list->count; i-- > 0;)
        if (list->ids[i].device == status->st_dev && list->ids[i].inode == status->st_ino)
            list->ids[i] = list->ids[--list->count];
}

void forget_file(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return;
    unlist(&inputs, &status);
    unlist(&outputs, &status);
}

bool check_inputs_are_spared(problem *why)
{
    if (!clash || !clash->text[0])
        return true;
    *why = *clash;
    return false;
}
