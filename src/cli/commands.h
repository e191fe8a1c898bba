/* The subcommands, a file each. */
#ifndef AFSM_CLI_COMMANDS_H
#define AFSM_CLI_COMMANDS_H

#include "cli/common.h"

typedef struct command {
    const char *name;
    command_bit bit;
    const char *summary;
    const char *help; /* what comes before the options */
    bool (*run)(options *o, problem *why);
} command;

extern const command render_command;
extern const command view_command;
extern const command query_command;
extern const command bake_command;
extern const command patches_command;
extern const command count_command;
extern const command devices_command;

#endif
