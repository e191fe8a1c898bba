/* afsm-bench: afsm beside Embree, on the same points, samples and threads. */
#include "daylight.h"
#include "methods.h"
#include "support/output.h"

#include <stdlib.h>
#include <sys/resource.h>

static const char help[] =
    "Usage: afsm-bench [CASES.txt...] [OPTION...]\n\n"
    "Times afsm and Embree on the points that each case's camera sees at 512x512, with 256 and\n"
    "1024 samples, and checks that their bits agree. 'ratio' is Embree's time over query_ms.\n"
    "On a GPU it is that of a ray-tracing kernel there, and in the simulator it is of "
    "instructions.\n\n"
    "A line of a cases file is a name, then the scene arguments of 'afsm render'. Without a file,\n"
    "the generated cases run: columns, knot, hairball and grass; or for --method count, crowds\n"
    "of 100, 1000 and 10000 instances. Others run only by name: --case district, and with\n"
    "leaves that are cut-outs, tree, crown and woods; chapel has stained glass.\n";

static const bench_method *method_of(const bench_options *o)
{
    static const bench_method *const methods[] = {&shadows_method, &analytic_method, &shafts_method,
                                                  &patches_method, &counting_method, &spots_method,
                                                  &sums_method};
    bool is_on_gpu =
        o->common.device.device != AFSM_DEVICE_CPU && afsm_device_count(AFSM_DEVICE_CUDA, NULL);
    return o->common.method == METHOD_SAMPLED && is_on_gpu ? &gpu_shadows_method
                                                           : methods[o->common.method];
}

static bool check_whole(const bench_options *o, const bench_case *c, problem *why)
{
    return !c->is_whole ||
           (o->common.method == METHOD_SAMPLED && !o->spread && !o->wants_dynamic) ||
           FAIL_USAGE(why, "cut-outs and copies are measured on a camera's sampled shadows only");
}

static bool run_case(const bench_options *o, const case_source *source, json_t *results,
                     problem *why)
{
    bench_case c;
    peer p = {0};
    bool is_done = case_load(source, o, &c, why) && check_whole(o, &c, why) &&
                   peer_make(&p, &c, o->common.device.isa, o->common.device.threads, why);
    if (is_done) {
        if (o->sky || o->wants_suns)
            daylight_set_light(&c, o->sky);
        if (o->spread)
            daylight_spread_points(&c, o->spread);
        else
            peer_find_points(&p, &c, o->common.width, o->common.height, o->stride);
        is_done = c.point_count > 0 || FAIL(why, "case %s: the camera sees nothing", source->name);
    }
    const bench_method *method = method_of(o);
    method_run run = {o, &c, &p, .samples = source->samples ? source->samples : o->common.samples};
    bool has_count = is_done && (run.samples || c.scene.lights[0].shape.sample_count ||
                                 c.scene.lights[0].shape.shape == AFSM_LIGHT_POINT);
    for (; is_done &&
           run.index < (o->common.method == METHOD_SAMPLED && has_count ? 1 : method->runs);
         run.index++) {
        json_t *result = run_method(method, run, why);
        is_done = result || FAIL_IN(why, "case %s", source->name);
        if (result) {
            json_object_set_new(result, "case", json_string(source->name));
            json_array_append_new(results, result);
            report_row(method->columns, result);
        }
    }
    peer_free(&p);
    case_free(&c);
    return is_done;
}

static bool is_chosen(const bench_options *o, const char *name)
{
    bool is_named = o->case_count == 0;
    for (size_t i = 0; i < o->case_count; i++)
        is_named |= strcmp(o->cases[i], name) == 0;
    return is_named;
}

static bool list_cases(const bench_options *o, case_list *list, problem *why)
{
    for (size_t i = 0; i < o->common.file_count; i++)
        if (!cases_read(o->common.files[i], list, why))
            return false;
    if (o->common.method == METHOD_COUNT && o->common.file_count == 0)
        cases_add_crowds(list);
    else if (o->sweep != SWEEP_NONE)
        cases_add_sweep(list, o->sweep);
    else if (o->common.file_count == 0 || o->case_count > 0)
        cases_add_generated(list);
    if (o->case_count > 0)
        cases_add_by_name(list);
    for (size_t i = 0; i < o->case_count; i++) {
        bool exists = false;
        for (size_t k = 0; k < list->count; k++)
            exists |= strcmp(o->cases[i], list->sources[k].name) == 0;
        if (!exists)
            return FAIL_USAGE(why, "there is no case named %s", o->cases[i]);
    }
    return list->count > 0 || FAIL(why, "%s: has no cases", o->common.files[0]);
}

/* Embree gets the threads and the instruction set that afsm would choose. */
static bool fill_in_options(bench_options *o, problem *why)
{
    afsm_device_info cpu = afsm_device_info_default();
    afsm_message message;
    if (afsm_device_describe(AFSM_DEVICE_CPU, 0, &cpu, &message) != AFSM_OK)
        return FAIL(why, "%s", message.text);
    options_default_size(&o->common, 512, 512);
    o->repeats = o->repeats ? o->repeats : 3;
    o->common.device.threads = o->common.device.threads ? o->common.device.threads : cpu.threads;
    o->common.device.isa = o->common.device.isa ? o->common.device.isa : cpu.isa;
    printf("%s, %u threads, %s; %ux%u; times in ms\n", cpu.name, o->common.device.threads,
           isa_name(o->common.device.isa), o->common.width, o->common.height);
    return true;
}

static bool run(bench_options *o, problem *why)
{
    output file;
    case_list list = {0};
    json_t *results = json_array();
    bool is_done = output_open(&file, o->json_file, why) && list_cases(o, &list, why) &&
                   fill_in_options(o, why);
    if (is_done)
        report_titles(method_of(o)->columns);
    for (size_t i = 0; i < list.count && is_done; i++) {
        case_source source = list.sources[i];
        for (source.variant = o->variants > 0;
             source.variant <= o->variants && is_done && is_chosen(o, source.name);
             source.variant++)
            is_done = run_case(o, &source, results, why);
    }
    json_t *means = report_means(results);
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    json_t *all =
        json_pack("{sssisisososI}", "version", afsm_version(), "width", (int)o->common.width,
                  "height", (int)o->common.height, "results", results, "geometric_means", means,
                  "peak_process_bytes", (json_int_t)usage.ru_maxrss * 1024);
    if (file.file)
        write_json(file.file, all);
    else
        json_decref(all);
    cases_free(&list);
    return outputs_finish(&file, 1, is_done, why);
}

int main(int argc, char **argv)
{
    bench_options o = {0};
    problem why;
    bool is_done =
        options_parse(&bench_option_set, argc - 1, (const char *const *)argv + 1, &o.common, &why);
    if (is_done && o.common.wants_help) {
        (void)fputs(help, stdout);
        options_print_help(&bench_option_set);
    } else if (is_done) {
        is_done = run(&o, &why);
    }
    options_free(&o.common);
    free(o.cases);
    return finish_program(is_done, &why, "afsm-bench");
}
