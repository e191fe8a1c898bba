#include "support/support.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

void *or_exit(void *memory)
{
    if (!memory) {
        (void)fputs("afsm: out of memory\n", stderr);
        exit(EXIT_FAILURE);
    }
    return memory;
}

/* Sets `text` to new memory. */
#define FORMAT_ARGUMENTS(text, format)                      \
    do {                                                    \
        va_list arguments;                                  \
        va_start(arguments, format);                        \
        int length = vasprintf(&(text), format, arguments); \
        va_end(arguments);                                  \
        or_exit(length < 0 ? NULL : (text));                \
    } while (0)

void problem_set(problem *why, bool is_usage, const char *format, ...)
{
    char *text = NULL;
    FORMAT_ARGUMENTS(text, format);
    (void)snprintf(why->text, sizeof why->text, "%s", text);
    why->is_usage = is_usage;
    free(text);
}

void problem_prefix(problem *why, const char *format, ...)
{
    char *text = NULL;
    FORMAT_ARGUMENTS(text, format);
    problem_set(why, why->is_usage, "%s: %s", text, why->text);
    free(text);
}

bool report_progress(const watcher *watching, const char *doing, double done, problem *why)
{
    return !watching || watching->goes_on(watching->user, doing, done) || FAIL(why, "cancelled");
}

void tell(const char *format, ...)
{
    char *text = NULL;
    FORMAT_ARGUMENTS(text, format);
    (void)fputs("afsm: ", stderr);
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        bool is_wide_control = c[0] == 0xc2 && c[1] >= 0x80 && c[1] < 0xa0;
        c += is_wide_control;
        (void)fprintf(stderr, is_wide_control || *c < ' ' || *c == 0x7f ? "\\x%02x" : "%c", *c);
    }
    (void)fputc('\n', stderr);
    free(text);
}

void *allocate(size_t count, size_t size)
{
    return or_exit(calloc(count ? count : 1, size));
}

void *allocate_touched(size_t count, size_t size)
{
    volatile char *memory = allocate(count, size);
    for (size_t i = 0; i < count * size; i += 4096)
        memory[i] = 0;
    return (void *)memory;
}

void *reallocate(void *memory, size_t count, size_t size)
{
    size_t total = 0;
    bool overflows = __builtin_mul_overflow(count ? count : 1, size, &total);
    return or_exit(overflows ? NULL : realloc(memory, total));
}

char *format_text(const char *format, ...)
{
    char *text = NULL;
    FORMAT_ARGUMENTS(text, format);
    return text;
}

void *copy_array(const void *items, size_t count, size_t size)
{
    void *copy = allocate(count, size);
    return count > 0 ? memcpy(copy, items, count * size) : copy;
}

void *grow_array(void *items, size_t count, size_t size)
{
    if ((count & (count - 1)) == 0 || !items)
        items = reallocate(items, 2 * count, size);
    memset((char *)items + count * size, 0, size);
    return items;
}

double seconds_now(void)
{
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}
