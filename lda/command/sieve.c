/* doorstep sieve: checks a script, or lists what it would do. */
#include <libgen.h>
#include <stdio.h>

#include "lda/cli/process.h"
#include "lda/command/command.h"
#include "lda/config/file_uri.h"
#include "lda/deliver/scripts.h"
#include "mime/base/utf8.h"

static void print_quoted(struct arena *arena, const char *before, const char *string)
{
    printf("%s \"", before);
    for (const char *at = printable(arena, bytes_of(string), SIZE_MAX); *at != '\0'; at++)
        printf("%s%c", *at == '"' || *at == '\\' ? "\\" : "", *at);
    putchar('"');
}

static void print_action(struct arena *arena, const char *name, const struct strings *flags,
                         const char *operand)
{
    fputs(name, stdout);
    if (flags != NULL && flags->count > 0)
        print_quoted(arena, " :flags", strings_join(arena, flags, " "));
    if (operand != NULL)
        print_quoted(arena, "", operand);
    putchar('\n');
}

static void print_actions(struct arena *arena, const struct sieve_result *result)
{
    EACH (filing, &result->filings)
        print_action(arena, "fileinto", &filing->flags, filing->folder);
    EACH (address, &result->redirects)
        print_action(arena, "redirect", NULL, *address);
    if (result->vacation != NULL)
        print_action(arena, "vacation", NULL, result->vacation->text);
    if (result->rejection != NULL)
        print_action(arena, result->is_ereject ? "ereject" : "reject", NULL, result->rejection);
    else if (result->keep)
        print_action(arena, "keep", &result->keep_flags, NULL);
    else if (result->filings.count + result->redirects.count == 0)
        print_action(arena, "discard", NULL, NULL);
}

/* Includes are looked for beside the script. */
static bool load_neighbour(void *context, bool global, const char *name,
                           struct sieve_source *source, struct outcome *why)
{
    const struct delivery *delivery = context;
    const char *folder = global && delivery->config->sieve.global != NULL
                             ? delivery->config->sieve.global
                             : delivery->config->sieve.personal;

    return scripts_load_file(
        delivery->arena, arena_format(delivery->arena, "%s/%s.sieve", folder, name), source, why);
}

static void report_fault(struct agent *agent, const struct outcome *why)
{
    process_say("%s", why->text);
    agent->found_fault = true;
}

static bool test_script(struct agent *agent, struct sieve_source source, struct outcome *why)
{
    struct delivery *delivery = &agent->delivery;
    struct sieve_result result;

    agent->options.claims.fallback = "recipient@example.com";
    if (!agent_receive(agent) || !message_spool(&agent->message, &delivery->outcome)) {
        *why = delivery->outcome;
        return false;
    }
    if (delivery->envelope.recipient == NULL)
        envelope_complete(&delivery->envelope, delivery->envelope.login);
    agent->config.sieve.personal = dirname(arena_string(&agent->arena, source.name));

    struct sieve_host host = scripts_host(delivery);
    host.load = load_neighbour;
    if (!sieve_run(&agent->arena, source, &host, &result, why))
        report_fault(agent, why);
    print_actions(&agent->arena, &result);
    return true;
}

static bool run(struct agent *agent, struct outcome *why)
{
    const char *verb = agent->options.operands.items[0];
    struct value path = {&agent->arena, agent->options.operands.items[1]};
    struct sieve_source source;

    agent->options.config.optional = true;
    if (!same_word(verb, "check") && !same_word(verb, "test"))
        return FAIL_SETTING(why, "\"%s\" is neither check nor test", verb);
    if ((is_file_uri(path.text) && !value_path(&path, &path.text, why)) ||
        !scripts_load_file(&agent->arena, path.text, &source, why) || source.text == NULL)
        return false;
    if (same_word(verb, "test"))
        return test_script(agent, source, why);
    if (!sieve_check(&agent->arena, source, why))
        report_fault(agent, why);
    return true;
}

const struct command sieve_command = {
    "usage: doorstep sieve check SCRIPT\n       doorstep sieve test SCRIPT [options] < message\n\n"
    "Prints a script's first error, or the actions that it would take. Exits 1 for an error.\n",
    OPTIONS_ENVELOPE,
    2,
    run,
};
