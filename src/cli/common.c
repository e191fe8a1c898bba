#include "cli/common.h"
#include "scene/casters.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define QUIET_SECONDS 0.5

static void pass_on_warning(void *user, afsm_log_level level, const char *text)
{
    (void)user;
    if (level == AFSM_LOG_WARNING)
        tell("warning: %s", text);
}

bool open_context(const options *o, afsm_context **context, problem *why)
{
    afsm_context_desc desc = o->device;
    desc.log = pass_on_warning;
    afsm_message message;
    return afsm_context_create(&desc, context, &message) == AFSM_OK ||
           FAIL(why, "%s", message.text);
}

progress_line progress_start(void)
{
    return (progress_line){seconds_now(), -1};
}

int progress_show(void *line, double done)
{
    progress_line *state = line;
    int percent = (int)(100 * done);
    if (percent != state->shown && seconds_now() > state->started + QUIET_SECONDS &&
        isatty(STDERR_FILENO)) {
        (void)fprintf(stderr, "\rafsm: %3d%%", percent);
        state->shown = percent;
    }
    return 0;
}

void progress_end(progress_line *line)
{
    if (line->shown >= 0)
        (void)fputs("\r          \r", stderr);
    line->shown = -1;
}

json_t *stats_json(afsm_context *context, problem *why)
{
    afsm_device_info device = afsm_device_info_default();
    afsm_stats stats = afsm_stats_default();
    if (!succeeded(afsm_context_device(context, &device), context, why) ||
        !succeeded(afsm_context_stats(context, &stats), context, why))
        return NULL;
    json_t *stages = json_object();
    for (afsm_stage stage = 0; afsm_stage_name(stage); stage++)
        json_object_set_new(stages, afsm_stage_name(stage), json_real(stats.stage_ms[stage]));
    bool is_cpu = device.kind == AFSM_DEVICE_CPU;
    json_t *counts = json_pack(
        "{sIsIsIsIsIsIsIsIsI}", "points", (json_int_t)stats.points, "receivers",
        (json_int_t)stats.receivers, "regions", (json_int_t)stats.regions, "culled_casters",
        (json_int_t)stats.culled_casters, "pairs", (json_int_t)stats.pairs, "rays",
        (json_int_t)stats.rays, "exact_tests", (json_int_t)stats.exact_tests, "outlined_points",
        (json_int_t)stats.outlined_points, "edges", (json_int_t)stats.edges);
    return json_pack("{sssssisssfsfsososIsI}", "device", is_cpu ? "cpu" : "cuda", "device_name",
                     device.name, is_cpu ? "threads" : "multiprocessors", (int)device.threads,
                     "isa", is_cpu ? isa_name(device.isa) : "ptx", "prepare_ms", stats.prepare_ms,
                     "query_ms", stats.query_ms, "stages_ms", stages, "counts", counts,
                     "peak_host_bytes", (json_int_t)stats.peak_host_bytes, "peak_device_bytes",
                     (json_int_t)stats.peak_device_bytes);
}

json_t *json_name(const char *name)
{
    json_t *text = json_string(name);
    if (text)
        return text;
    unsigned char *converted = allocate(strlen(name) + 1, 2);
    size_t length = 0;
    for (const unsigned char *c = (const unsigned char *)name; *c; c++) {
        if (*c >= 0x80)
            converted[length++] = (unsigned char)(0xc0 | *c >> 6);
        converted[length++] = *c < 0x80 ? *c : *c & 0xbf;
    }
    text = json_string((const char *)converted);
    free(converted);
    return text;
}

void write_json(FILE *file, json_t *value)
{
    (void)json_dumpf(value, file, JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(9));
    (void)fputc('\n', file);
    json_decref(value);
}

bool write_stats(FILE *file, afsm_context *context, json_t *own, problem *why)
{
    json_t *stats = file ? stats_json(context, why) : NULL;
    if (stats && own)
        json_object_update(stats, own);
    if (stats)
        write_json(file, stats);
    return stats || !file;
}

int finish_program(bool is_done, const problem *why, const char *help_command)
{
    if (is_done && (fflush(stdout) != 0 || ferror(stdout))) {
        tell("cannot write to standard output: %s", strerror(errno));
        return 1;
    }
    if (is_done)
        return 0;
    tell("%s", why->text);
    if (why->is_usage)
        (void)fprintf(stderr, "Try '%s --help'.\n", help_command);
    return why->is_usage ? 2 : 1;
}
