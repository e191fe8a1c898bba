/* What the programs' parts share: how they fail, and how they allocate. */
#ifndef AFSM_SUPPORT_SUPPORT_H
#define AFSM_SUPPORT_SUPPORT_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Why a function returned false. */
typedef struct problem {
    char text[1024];
    bool is_usage; /* the command line itself is wrong */
} problem;

void problem_set(problem *why, bool is_usage, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Puts "context: " in front of the text. */
void problem_prefix(problem *why, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* These are false, so that `return FAIL(...)` reads well. */
#define FAIL(why, ...) (problem_set(why, false, __VA_ARGS__), false)
#define FAIL_USAGE(why, ...) (problem_set(why, true, __VA_ARGS__), false)
#define FAIL_IN(why, ...) (problem_prefix(why, __VA_ARGS__), false)

/* Follows long work, and may stop it. `done` runs from 0 to 1, or is negative when unknown. */
typedef struct watcher {
    bool (*goes_on)(void *user, const char *doing, double done);
    void *user;
} watcher;

/* Fails once the watcher, which may be NULL, wants the work stopped. */
bool report_progress(const watcher *watching, const char *doing, double done, problem *why);

/* A line on standard error. Control characters, which users' files may hold, are escaped. */
void tell(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Unlike the library, the programs end with a message when there is no memory. */
void *or_exit(void *memory) __attribute__((returns_nonnull));
/* Zeroed. */
void *allocate(size_t count, size_t size) __attribute__((returns_nonnull));
/* With its pages mapped already, for results whose writing is timed. */
void *allocate_touched(size_t count, size_t size) __attribute__((returns_nonnull));
void *reallocate(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));
/* In new memory. `items` may be NULL if there are none. */
void *copy_array(const void *items, size_t count, size_t size) __attribute__((returns_nonnull));
char *format_text(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

/* Makes room for one more item in an array that has only ever grown this way, and zeroes it. */
void *grow_array(void *items, size_t count, size_t size) __attribute__((returns_nonnull));
/* Points to the new item. */
#define APPEND(items, count) \
    ((items) = grow_array(items, count, sizeof *(items)), &(items)[(count)++])

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* Seconds on a steady clock. */
double seconds_now(void);

#ifdef __cplusplus
}
#endif

#endif
