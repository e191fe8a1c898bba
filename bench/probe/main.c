/* afsm-probe: the first check of a GPU, with no library but afsm's and NVIDIA's. */
#include "probe/probe.h"

#include <stdio.h>
#include <stdlib.h>

static const char usage[] =
    "Usage: afsm-probe bits|times|profile SIDE\n\n"
    "bits     compares the GPU's results with the CPU's, for every feature and strategy\n"
    "times    times afsm beside a ray-tracing kernel, on generated scenes\n"
    "profile  runs one query between cudaProfilerStart and cudaProfilerStop\n\n"
    "The scenes are seen in pictures of SIDE pixels a side, from 8 to 4096. It takes the first\n"
    "GPU; CUDA_VISIBLE_DEVICES chooses another.\n";

static bool open_device(afsm_device_kind kind, afsm_context **context, problem *why)
{
    afsm_context_desc desc = afsm_context_desc_default();
    desc.device = kind;
    afsm_message message;
    afsm_device_info info = afsm_device_info_default();
    if (afsm_context_create(&desc, context, &message) != AFSM_OK)
        return FAIL(why, "%s", message.text);
    if (afsm_context_device(*context, &info) != AFSM_OK)
        return FAIL(why, "%s", afsm_context_message(*context));
    printf("%s: %s\n", kind == AFSM_DEVICE_CPU ? "CPU" : "GPU", info.name);
    return true;
}

int main(int argc, char **argv)
{
    char *end = NULL;
    long side = argc == 3 ? strtol(argv[2], &end, 10) : 0;
    bool wants_bits = argc == 3 && strcmp(argv[1], "bits") == 0;
    bool wants_times = argc == 3 && strcmp(argv[1], "times") == 0;
    if (side < 8 || side > 4096 || *end ||
        !(wants_bits || wants_times || strcmp(argv[1], "profile") == 0)) {
        (void)fputs(usage, stderr);
        return 2;
    }
    afsm_context *cpu = NULL;
    afsm_context *gpu = NULL;
    problem why;
    bool is_done = open_device(AFSM_DEVICE_CUDA, &gpu, &why);
    if (is_done && wants_bits)
        is_done = open_device(AFSM_DEVICE_CPU, &cpu, &why) &&
                  compare_bits(cpu, gpu, (uint32_t)side, &why);
    else if (is_done)
        is_done = (wants_times ? compare_times : profile_one_query)(gpu, (uint32_t)side, &why);
    if (!is_done)
        tell("afsm-probe: %s", why.text);
    afsm_context_destroy(cpu);
    afsm_context_destroy(gpu);
    return is_done ? 0 : 1;
}
