/* afsm: finds the subcommand, and turns its result into an exit status. */
#include "cli/commands.h"

#include <stdlib.h>

static const command *const commands[] = {&render_command, &view_command,    &query_command,
                                          &bake_command,   &patches_command, &count_command,
                                          &devices_command};

static void print_overview(FILE *to)
{
    (void)fputs("afsm: exact soft shadows from alias-free shadow maps\n\nUsage: afsm COMMAND "
                "[OPTION...]\n\n",
                to);
    for (size_t i = 0; i < sizeof commands / sizeof(const command *); i++)
        (void)fprintf(to, "  %-9s%s\n", commands[i]->name, commands[i]->summary);
    (void)fputs(
        "\n'afsm COMMAND --help' describes a command; 'afsm --version' gives the version.\n", to);
}

static int run(const command *chosen, int count, const char *const *arguments)
{
    options o;
    problem why;
    const option_set set = {.command = chosen->bit};
    bool is_done = options_parse(&set, count, arguments, &o, &why);
    if (is_done && o.wants_help) {
        (void)fputs(chosen->help, stdout);
        options_print_help(&set);
    } else if (is_done) {
        is_done = chosen->run(&o, &why);
    }
    options_free(&o);
    char *help_command = format_text("afsm %s", chosen->name);
    int status = finish_program(is_done, &why, help_command);
    free(help_command);
    return status;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_overview(stderr);
        return 2;
    }
    for (size_t i = 0; i < sizeof commands / sizeof(const command *); i++)
        if (strcmp(argv[1], commands[i]->name) == 0)
            return run(commands[i], argc - 2, (const char *const *)argv + 2);
    problem why;
    bool is_done = true;
    if (strcmp(argv[1], "--version") == 0)
        printf("afsm %s\n", afsm_version());
    else if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0 ||
             strcmp(argv[1], "help") == 0)
        print_overview(stdout);
    else
        is_done = FAIL_USAGE(&why, "unknown command '%s'", argv[1]);
    return finish_program(is_done, &why, "afsm");
}
