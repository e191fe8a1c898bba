/* The counts of each kernel. */
#include "runtime.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

sim_counts sim_counts_of(const char *word)
{
    sim_counts sum = {0};
    size_t count = 0;
    function **kernels = all_kernels(&count);
    for (size_t i = 0; i < count; i++) {
        const sim_counts *own = &kernels[i]->counts;
        if (!strstr(kernels[i]->name, word))
            continue;
        sum.launches += own->launches;
        sum.warp_instructions += own->warp_instructions;
        sum.thread_instructions += own->thread_instructions;
        sum.global_atomics += own->global_atomics;
        sum.sectors += own->sectors;
        sum.busy_warps += own->busy_warps;
        sum.busy_instructions += own->busy_instructions;
        sum.heaviest_warp =
            own->heaviest_warp > sum.heaviest_warp ? own->heaviest_warp : sum.heaviest_warp;
    }
    return sum;
}

/* A mangled name starts with its namespaces and then its own name, each after its length. */
static char *plain_name(const char *mangled)
{
    const char *name = mangled;
    long length = (long)strlen(mangled);
    for (char *at = (char *)mangled + strspn(mangled, "_ZN"); isdigit((unsigned char)*at);
         at += length) {
        length = strtol(at, &at, 10);
        name = at;
    }
    return format_text("%.*s", (int)length, name);
}

static void print_counts(FILE *file, const char *name, const sim_counts *c)
{
    double mean = (double)c->busy_instructions / (double)(c->busy_warps ? c->busy_warps : 1);
    (void)fprintf(file, "%-36s %8lu %14lu %6.1f%% %10lu %12lu %9.1f\n", name, c->launches,
                  c->warp_instructions,
                  100.0 * (double)c->thread_instructions / LANES / (double)c->warp_instructions,
                  c->global_atomics, c->sectors,
                  c->busy_warps ? (double)c->heaviest_warp / mean : 1);
}

__attribute__((destructor)) static void write_report(void)
{
    const char *report = getenv("AFSM_SIM_REPORT");
    if (!report)
        return;
    FILE *file = fopen(report, "we");
    if (!file)
        fault("cannot write %s", report);
    (void)fprintf(file, "%-36s %8s %14s %7s %10s %12s %9s\n", "kernel", "launches", "instructions",
                  "lanes", "atomics", "sectors", "max/mean");
    size_t count = 0;
    function **kernels = all_kernels(&count);
    for (size_t i = 0; i < count; i++) {
        char *name = plain_name(kernels[i]->name);
        if (kernels[i]->counts.launches)
            print_counts(file, name, &kernels[i]->counts);
        free(name);
    }
    sim_counts all = sim_counts_of("");
    print_counts(file, "all", &all);
    if (fclose(file) != 0)
        fault("cannot write %s", report);
}
