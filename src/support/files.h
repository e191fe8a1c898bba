/* Reading whole files, and paths. */
#ifndef AFSM_SUPPORT_FILES_H
#define AFSM_SUPPORT_FILES_H

#include "support/support.h"

#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Followed by a zero byte, which `size` does not count. The caller frees `data`. */
typedef struct bytes {
    char *data;
    size_t size;
} bytes;

bool read_file(const char *path, bytes *contents, problem *why);

uint32_t little_endian_word(const char *four_bytes);

/* A stream into memory. `contents` is the caller's once the stream is closed. */
FILE *open_bytes(bytes *contents);
void close_bytes(FILE *stream);

/* In upper or lower case. `extension` includes the dot. */
bool has_extension(const char *path, const char *extension);

/* Of a list between spaces. */
bool has_any_extension(const char *path, const char *extensions);

/* Whether two names lead to one file. */
bool is_same_file(const char *a, const char *b);

/* `name` as seen from the folder of `file`, in new memory. */
char *path_beside(const char *file, const char *name);

/* How `file` should name `target`, in new memory: relative to its folder, or in full if they share
 * no folder but the root. */
char *path_relative(const char *file, const char *target);

/* The last part of a path without its extension, in new memory. */
char *path_stem(const char *path);

#ifdef __cplusplus
}
#endif

#endif
