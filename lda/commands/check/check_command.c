/* doorstep check: tests the installation, and says how to mend each fault. */
#include "lda/commands/command.h"

#include <unistd.h>

#include "lda/commands/check/check_dovecot.h"
#include "lda/commands/check/checks.h"
#include "lda/commands/json.h"
#include "lda/config/file_uri.h"
#include "lda/system/identity.h"

/* Root can read every file, and over ldapi:// every entry. The service becomes mailbox.user. */
static void check_directory_as_deliverer(struct check *check)
{
    const struct config *config = check->config;
    const char *user = check->pipe_user;
    struct identity account;
    struct outcome why;

    if (user == NULL || config->directory.service != NULL)
        user = config->mailbox.user;

    bool borrows = user != NULL && geteuid() == 0 && identity_find(user, &account, &why) &&
                   identity_borrow(account, &why);
    if (borrows)
        check_pass(check, "permissions", "the directory is tried as %s", user);
    check_directory(check);
    if (borrows)
        identity_give_back();
}

static void check_all(struct check *check, struct agent *agent)
{
    const char *path =
        agent->options.config.path != NULL ? agent->options.config.path : config_default_path;
    const struct strings *operands = &agent->options.operands;
    struct outcome why;

    bool ok = agent_configure(agent, &why);
    if (ok && is_file_uri(path))
        ok = file_uri_to_path(check->arena, path, NULL, &path, &why);
    if (!ok) {
        check_fault(check, "configuration", "correct that; doorstep.conf(5) lists every key", "%s",
                    why.text);
        return;
    }
    check_pass(check, "configuration", "every key is known and valid");
    check_files(check, path);
    check_mta(check);
    check_directory_as_deliverer(check);
    check_services(check);
    if (agent->options.entries)
        check_entries(check);
    if (agent->options.dovecot)
        check_dovecot(check, operands->count > 0 ? operands->items[0] : NULL);
}

static bool run(struct agent *agent, struct problem *problem)
{
    if (agent->options.operands.count > 0 && !agent->options.dovecot)
        return FAIL_USAGE(problem, "a file is named only with --dovecot; Doorstep's own takes -c");

    const char *replay = agent->options.replay;
    uint64_t messages = 0;
    if (replay != NULL && !agent->options.dovecot)
        return FAIL_USAGE(problem, "--replay goes with --dovecot");
    if (replay != NULL &&
        !value_number(&(struct value){&agent->arena, replay}, &messages, &problem->why))
        return FAIL_USAGE(problem, "--replay takes a number of messages");

    struct check check = {&agent->arena,          &agent->config,
                          !agent->options.json,   false,
                          json_array(),           json_array(),
                          json_array(),           json_object(),
                          &agent->options.config, .replays = replay != NULL,
                          .replay = messages};

    check.is_before_switch = agent->options.dovecot;
    check.protocol = agent->options.protocol;
    check_all(&check, agent);
    check_sum_up(&check);
    json_decref(check.kinds);

    size_t faults = json_array_size(check.faults);
    json_t *findings = json_pack("{s:o, s:o, s:o}", "faults", check.faults, "warnings",
                                 check.warnings, "passed", check.passed);
    if (faults > 0) {
        problem->members = findings;
        outcome_set(&problem->why, "4.3.5", "%zu fault%s found", faults, faults > 1 ? "s" : "");
        return FAIL_AS(problem, PROBLEM_FAULTS);
    }
    if (agent->options.json)
        return json_print(findings, &problem->why);
    puts(json_array_size(check.warnings) > 0 ? "no fault found, but see the warnings"
                                             : "no fault found");
    json_decref(findings);
    return true;
}

const struct command check_command = {
    "usage: doorstep check [--entries] [--dovecot [FILE] [--replay N]] [options]\n\n"
    "Tests the configuration, files, LDAP servers, the MTA and services, and says how to mend\n"
    "each fault. It changes nothing and sends no mail. Exits 1 for a fault.\n",
    OPTIONS_CHECK,
    0,
    run,
    1,
};
