/* doorstep: delivers the message on standard input to one recipient. */
#include <stdio.h>
#include <sysexits.h>
#include <unistd.h>

#include "lda/agent/agent.h"
#include "lda/agent/process.h"
#include "lda/modules/commands_module.h"

/* The time limit until site.time_limit has been read. */
enum { CONFIGURATION_MS = 60000 };

static const struct {
    const char *name;
    const char *summary;
} commands[] = {
    {"address", "map an address among RFC 822, Mail-11 and X.400"},
    {"check", "test the installation, and with --entries the directory"},
    {"explain", "show what a delivery would do, and why"},
    {"import", "print a configuration that delivers as Dovecot does"},
    {"quota", "show how full a mailbox is"},
    {"report", "print an MDN or DSN, or read one"},
    {"serve", "run the resident service: lookups, LMTP, policy"},
    {"sieve", "check or try a Sieve script"},
};

static void deliver(struct agent *agent)
{
    struct delivery *delivery = &agent->delivery;
    struct outcome *why = &delivery->outcome;

    if (!agent_configure(agent, why))
        return;
    process_open_log(agent->config.site.log, agent->config.mailbox.user);
    if (!process_limit_time(agent->config.site.time_limit, why) || !agent_receive(agent, why))
        return;
    /* The site's own wording is read, and tried out, in this process. */
    if (agent->config.report.templates == NULL)
        delivery->mdn_service = agent->config.directory.service;
    if (delivery_resolve(delivery))
        delivery_carry_out(delivery);
    delivery_notify(delivery);
}

static int conclude(struct agent *agent)
{
    struct delivery *delivery = &agent->delivery;

    if (delivery->returned) {
        process_mark_safe();
        message_drain(&agent->message);
    }

    /* The status line comes first, even where the log goes to standard error. */
    int code = EX_OK;
    if (!delivery->returned)
        code = process_conclude(&delivery->outcome);

    const char *line = delivery_log(delivery);
    if (agent->options.verbose) {
        EACH (step, &delivery->log.steps)
            process_say("%s", *step);
        process_say("%s", line);
    }
    return code;
}

static int print_about(const struct options *options)
{
    if (options->version) {
        puts("doorstep " VERSION);
    } else {
        puts("usage: doorstep [options] < message\n\n"
             "Delivers a message to a recipient found in LDAP. The envelope comes from the\n"
             "options, else from the MTA's environment, else from the message's first fields.\n");
        options_print_help(AGENT_OPTIONS);
        puts("\nCommands, each with its own --help:");
        EACH_ROW (command, commands)
            printf("  doorstep %-15s %s\n", command->name, command->summary);
        printf("\nConfiguration: %s\nExit status: 0 safe, 67 unknown recipient, 77 refused, 75 try "
               "again later.\n",
               config_default_path);
    }
    return fflush(stdout) == 0 ? EX_OK : EX_TEMPFAIL;
}

static int run(struct agent *agent, int argc, char **argv)
{
    const struct options *options = &agent->options;
    struct outcome *why = &agent->delivery.outcome;

    if (!options_parse(&agent->options, &agent->arena, AGENT_OPTIONS, argc, argv, why))
        return conclude(agent);
    bool has_envelope = options->claims.sender != NULL || options->claims.destination != NULL;
    if ((options->help || options->version) && !has_envelope)
        return print_about(options);
    process_mute_libraries();
    agent->delivery.on_safe = process_mark_safe;
    if (options_check_delivery(options, why) && process_limit_time(CONFIGURATION_MS, why))
        deliver(agent);
    return conclude(agent);
}

static int run_subcommand(int argc, char **argv)
{
    const struct commands_module *module;
    struct outcome why;

    if (!module_commands(&module, &why))
        return process_conclude(&why);
    return module->run(argc, argv);
}

int main(int argc, char **argv)
{
    struct agent agent;
    struct outcome why;

    process_prepare();
    if (getuid() != geteuid() || getgid() != getegid()) {
        outcome_set(&why, "4.3.5", "doorstep must not be set-uid or set-gid");
        return process_conclude(&why);
    }
    EACH_ROW (command, commands)
        if (argc > 1 && equal_nocase(argv[1], command->name))
            return run_subcommand(argc - 1, argv + 1);
    process_guard();
    agent_start(&agent);

    int code = run(&agent, argc, argv);
    agent_end(&agent);
    process_exit(code);
}
