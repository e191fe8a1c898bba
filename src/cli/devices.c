/* afsm devices */
#include "cli/commands.h"
#include "render/headless.h"

static bool run_devices(options *o, problem *why)
{
    if (o->file_count > 0)
        return FAIL_USAGE(why, "devices takes no files");
    afsm_message message;
    afsm_device_info info = afsm_device_info_default();
    if (afsm_device_describe(AFSM_DEVICE_CPU, 0, &info, &message) != AFSM_OK)
        return FAIL(why, "%s", message.text);
    printf("cpu     %s, %u threads, %s\n", info.name, info.threads, isa_name(info.isa));
    uint32_t count = afsm_device_count(AFSM_DEVICE_CUDA, &message);
    if (count == 0)
        printf("cuda    not available: %s\n", message.text);
    for (uint32_t i = 0; i < count; i++) {
        if (afsm_device_describe(AFSM_DEVICE_CUDA, i, &info, &message) == AFSM_OK)
            printf("cuda:%-2u %s, %u multiprocessors, %.1f GiB\n", i, info.name, info.threads,
                   (double)info.memory_bytes / (1 << 30));
        else
            printf("cuda:%-2u not available: %s\n", i, message.text);
    }
    headless_gl gl = {0};
    if (headless_open(&gl, NULL, why))
        printf("opengl  %s\n", headless_renderer());
    else
        printf("opengl  not available: %s\n", why->text);
    headless_close(&gl);
    return true;
}

const command devices_command = {
    "devices", FOR_DEVICES, "list the devices that afsm can run on",
    "Usage: afsm devices\n\n"
    "Lists the values that --device takes, and says why CUDA is missing if it is.\n"
    "The last line names the OpenGL renderer that draws pictures.\n",
    run_devices};
