#include "options.h"
#include "cli/option_values.h"

static bool take_case(const option *self, const char *text, options *o, problem *why)
{
    (void)self;
    bench_options *all = (bench_options *)o;
    *APPEND(all->cases, all->case_count) = text;
    return *text || FAIL(why, "is empty");
}

#define AT(name) .offset = offsetof(bench_options, name)

static const option table[] = {
    {"--case", "NAME", 0, take_case, "run only this case; repeatable", AT(cases)},
    {"--method", "sampled|exact|voxel|patches|count|view|sums", 0, take_choice,
     "what to measure (sampled)", AT(common.method)},
    {"--repeats", "N", 0, take_count, "timed runs, of which the fastest counts (3)", AT(repeats),
     1000},
    {"--sweep", "none|triangles|radius|samples|millions", 0, take_choice,
     "vary one thing, as Sintorn et al. do, on the knot", AT(sweep)},
    {"--vary", "N", 0, take_count, "run each case with N other cameras and lights, drawn by lot",
     AT(variants), 1000},
    {"--stride", "N", 0, take_count, "take one in N of the picture's squares of 32x32 points",
     AT(stride), 4096},
    {"--spread", "N", 0, take_count, "spread N points over the surfaces by area, with no camera",
     AT(spread), 100000000},
    {"--sky", "N", 0, take_count, "make the light N directions, all over the sky", AT(sky),
     AFSM_MAX_SAMPLES},
    {"--range", "SHARE", 0, take_amount, "end the sky's rays at this share of the scene's diagonal",
     AT(range)},
    {"--copies", "N", 0, take_count, "plant N instances of the case's model, and time edits too",
     AT(copies), AFSM_MAX_INSTANCES},
    {"--bush", NULL, 0, take_switch, "put a bush of cut-out leaves under the light",
     AT(wants_bush)},
    {"--suns", NULL, 0, take_switch, "make the light a year of hourly suns", AT(wants_suns)},
    {"--dynamic", NULL, 0, take_switch,
     "set the vertices every frame, and count both sides' rebuilds", AT(wants_dynamic)},
    {"--no-peer", NULL, 0, take_switch, "time afsm alone, as under a profiler", AT(wants_no_peer)},
    {"--json", "FILE", 0, take_text, "also write the results as JSON", AT(json_file)},
};

const option_set bench_option_set = {
    0, "--size --samples --voxels --device --threads --isa --help ", table, COUNT_OF(table)};
const option_set case_option_set = {.borrowed = "--camera --up --light --samples "};
