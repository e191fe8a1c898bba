/* An option's entry in a table, and the parsers of the options' values. */
#ifndef AFSM_CLI_OPTION_VALUES_H
#define AFSM_CLI_OPTION_VALUES_H

#include "cli/options.h"

typedef bool option_parser(const option *self, const char *text, options *o, problem *why);

struct option {
    const char *name;
    const char *value; /* its form; NULL for a switch */
    unsigned commands;
    option_parser *parse;
    const char *help;
    size_t offset; /* of the member, for the parsers that serve several */
    uint32_t most;
};

option_parser take_switch, take_text, take_count, take_index, take_choice;
option_parser take_camera, take_light, take_amount, take_times, take_length, take_distance,
    take_exposure, take_texture, take_up, take_device, take_size, take_voxels, take_patch,
    take_region, take_cull;

#endif
