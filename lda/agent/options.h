/*
 * The command line of the agent and of every subcommand. One table gives both the parsing and
 * --help. A mistake is a deferral, since it must never bounce mail.
 */
#pragma once

#include "lda/config/config.h"
#include "lda/receive/envelope.h"

/* Each command takes some of these groups of options. */
enum option_group {
    OPTIONS_COMMON = 1,
    OPTIONS_ENVELOPE = 2,
    OPTIONS_DELIVERY = 4,
    OPTIONS_REPORT = 8,
    OPTIONS_COMMAND = 16, /* every subcommand */
    OPTIONS_QUOTA = 32,
    OPTIONS_ADDRESS = 64,
    OPTIONS_CHECK = 128,
    OPTIONS_PROGRAM = 256, /* no subcommand */
    OPTIONS_IMPORT = 512,
};

enum { AGENT_OPTIONS = OPTIONS_COMMON | OPTIONS_ENVELOPE | OPTIONS_DELIVERY | OPTIONS_PROGRAM };

struct options {
    struct config_source config;
    struct envelope_claims claims;
    const char *folder;
    const char *input;
    const char *disposition;
    const char *error;
    const char *action;
    const char *status;
    const char *reason;
    const char *to;
    const char *replay;
    const char *protocol;
    bool recount;
    bool entries;
    bool dovecot;
    bool json;
    bool exit_on_failure;
    bool again;
    bool verbose;
    bool help;
    bool version;
    struct strings operands;
};

/* argv[0] is the command's name. */
bool options_parse(struct options *options, struct arena *arena, unsigned groups, int argc,
                   char **argv, struct outcome *why);
void options_print_help(unsigned groups);

/* Whether a command line that has been parsed asks for a delivery. */
bool options_check_delivery(const struct options *options, struct outcome *why);

/* Opens the file of -p, or else gives standard input. */
bool options_open_input(const struct options *options, struct arena *arena,
                        const struct config *config, int *fd, struct outcome *why);
