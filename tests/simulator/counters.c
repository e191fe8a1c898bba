/* The counts of each kernel. */
#include "runtime.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

static uint64_t all_instructions;
static bool is_paused, has_profiled;

void add_counts(sim_counts *sum, const sim_counts *more)
{
    sum->launches += more->launches;
    sum->warp_instructions += more->warp_instructions;
    sum->thread_instructions += more->thread_instructions;
    sum->global_atomics += more->global_atomics;
    sum->sectors += more->sectors;
    sum->fp64_instructions += more->fp64_instructions;
    sum->blocks += more->blocks;
    sum->idle_blocks += more->idle_blocks;
    sum->global_writes += more->global_writes;
    sum->heaviest_warps += more->heaviest_warps;
}

void count_launch(function *kernel, const sim_counts *counts)
{
    all_instructions += counts->warp_instructions;
    if (!is_paused)
        add_counts(&kernel->counts, counts);
}

uint64_t sim_instructions(void)
{
    finish_all_streams();
    return all_instructions;
}

sim_counts sim_counts_of(const char *word)
{
    sim_counts sum = {0};
    size_t count = 0;
    function **kernels = all_kernels(&count);
    for (size_t i = 0; i < count; i++)
        if (strstr(kernels[i]->name, word))
            add_counts(&sum, &kernels[i]->counts);
    return sum;
}

static cudaError_t set_profiling(bool is_on)
{
    finish_all_streams();
    size_t count = 0;
    function **kernels = all_kernels(&count);
    for (size_t i = 0; i < count && is_on && !has_profiled; i++)
        kernels[i]->counts = (sim_counts){0};
    has_profiled |= is_on;
    is_paused = !is_on;
    return cudaSuccess;
}

cudaError_t cudaProfilerStart(void)
{
    CALL(set_profiling(true));
}
cudaError_t cudaProfilerStop(void)
{
    CALL(set_profiling(false));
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
    double share = 100 / (double)c->warp_instructions;
    (void)fprintf(file, "%-30s %8lu %13lu %6.1f%% %6.1f%% %9lu %11lu %7lu %7lu %9lu\n", name,
                  c->launches, c->warp_instructions, share * (double)c->thread_instructions / LANES,
                  share * (double)c->fp64_instructions, c->global_atomics, c->sectors, c->blocks,
                  c->idle_blocks, c->heaviest_warps);
}

__attribute__((destructor)) static void write_report(void)
{
    const char *report = getenv("AFSM_SIM_REPORT");
    if (!report)
        return;
    FILE *file = fopen(report, "we");
    if (!file)
        fault("cannot write %s", report);
    (void)fprintf(file, "%-30s %8s %13s %7s %7s %9s %11s %7s %7s %9s\n", "kernel", "launches",
                  "instructions", "lanes", "fp64", "atomics", "sectors", "blocks", "idle",
                  "heaviest");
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
