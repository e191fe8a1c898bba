#include "formats/import_limits.h"
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

/* Of processor time, so that a slow disk or a busy machine does not count. */
#define BASE_SECONDS 10

#define BYTES_PER_SECOND 200000
#define BASE_MEMORY ((size_t)1 << 30)
#define MEMORY_PER_BYTE 200

/* In the child alone. */
static bool is_importing;

static void set_limit(unsigned resource, rlim_t value)
{
    struct rlimit limit = {0};
    if (getrlimit(resource, &limit) != 0)
        return;
    limit.rlim_cur = value < limit.rlim_max ? value : limit.rlim_max;
    (void)setrlimit(resource, &limit);
}

void import_allow(size_t size)
{
    static size_t total;
    if (!is_importing)
        return;
    total += size;
    set_limit(RLIMIT_CPU, BASE_SECONDS + total / BYTES_PER_SECOND);
    /* Drivers and sanitizers reserve vast address ranges, so this counts from what is mapped. */
    char pages[32] = "";
    FILE *status = fopen("/proc/self/statm", "re");
    if (status && fgets(pages, sizeof pages, status))
        set_limit(RLIMIT_AS, strtoul(pages, NULL, 10) * (size_t)getpagesize() + BASE_MEMORY +
                                 MEMORY_PER_BYTE * total);
    if (status)
        (void)fclose(status);
}

void import_limits_start(void)
{
    set_limit(RLIMIT_CORE, 0);
    is_importing = true;
}
