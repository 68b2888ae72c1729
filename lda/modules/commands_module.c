#include "lda/modules/commands_module.h"

#include <sysexits.h>

#include "lda/commands/command.h"

static const struct {
    const char *name;
    const struct command *command;
} commands[] = {
    {"address", &address_command}, {"check", &check_command}, {"explain", &explain_command},
    {"import", &import_command},   {"quota", &quota_command}, {"report", &report_command},
    {"serve", &serve_command},     {"sieve", &sieve_command},
};

/* lda/agent/main.c has the same names, and calls this for no other. */
static int run(int argc, char **argv)
{
    EACH_ROW (row, commands)
        if (equal_nocase(argv[0], row->name))
            return command_main(row->command, argc, argv);
    return EX_TEMPFAIL;
}

MODULE(struct commands_module) = {
    .run = run,
};
