/* doorstep sieve: checks a script, or lists what it would do. */
#include <libgen.h>
#include <stdio.h>

#include "lda/commands/command.h"
#include "lda/commands/json.h"
#include "lda/config/file_uri.h"
#include "lda/delivery/plan/script_files.h"
#include "lda/delivery/plan/sieve_host.h"

static void add_action(json_t *actions, const char *name, const struct strings *flags,
                       const char *operand)
{
    json_array_append_new(actions,
                          json_pack("{s:s, s:o, s:o}", "action", name, "flags",
                                    json_lines(flags != NULL ? flags : &(struct strings){0}),
                                    "argument", json_line(operand)));
}

static json_t *list_actions(const struct sieve_result *result)
{
    json_t *actions = json_array();

    EACH (filing, &result->filings)
        add_action(actions, "fileinto", &filing->flags, filing->folder);
    EACH (address, &result->redirects)
        add_action(actions, "redirect", NULL, *address);
    if (result->vacation != NULL)
        add_action(actions, "vacation", NULL, result->vacation->text);
    if (result->rejection != NULL)
        add_action(actions, result->is_ereject ? "ereject" : "reject", NULL, result->rejection);
    else if (result->keep)
        add_action(actions, "keep", &result->keep_flags, NULL);
    else if (result->filings.count + result->redirects.count == 0)
        add_action(actions, "discard", NULL, NULL);
    return actions;
}

static void print_escaped(const char *before, const json_t *string, const char *after)
{
    fputs(before, stdout);
    for (const char *at = json_string_value(string); *at != '\0'; at++)
        printf("%s%c", *at == '"' || *at == '\\' ? "\\" : "", *at);
    fputs(after, stdout);
}

/* In Sieve's own syntax. */
static void print_actions(const json_t *actions)
{
    const json_t *action, *flag;
    size_t i, j;

    json_array_foreach (actions, i, action) {
        const json_t *flags = json_object_get(action, "flags"),
                     *argument = json_object_get(action, "argument");

        print_escaped("", json_object_get(action, "action"), "");
        json_array_foreach (flags, j, flag)
            print_escaped(j == 0 ? " :flags \"" : " ", flag,
                          j + 1 == json_array_size(flags) ? "\"" : "");
        if (json_is_string(argument))
            print_escaped(" \"", argument, "\"");
        putchar('\n');
    }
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

static bool test_script(struct agent *agent, struct sieve_source source, struct problem *problem)
{
    struct delivery *delivery = &agent->delivery;
    struct outcome *why = &problem->why;
    struct sieve_result result;

    agent->options.claims.fallback = "recipient@example.com";
    if (!agent_configure(agent, why) || !agent_receive(agent, why) ||
        !message_spool(&agent->message, why))
        return false;
    if (delivery->envelope.recipient == NULL)
        envelope_complete(&delivery->envelope, delivery->envelope.login);
    agent->config.sieve.personal = dirname(arena_string(&agent->arena, source.name));

    struct sieve_host host = sieve_host_of(delivery);
    host.load = load_neighbour;
    bool ran = sieve_run(&agent->arena, source, &host, &result, why);
    json_t *actions = list_actions(&result);
    if (ran && agent->options.json)
        return json_print(json_pack("{s:o}", "actions", actions), why);
    if (!agent->options.json)
        print_actions(actions);
    json_decref(actions);
    return ran || FAIL_AS(problem, PROBLEM_SCRIPT);
}

static bool run(struct agent *agent, struct problem *problem)
{
    struct outcome *why = &problem->why;
    const char *verb = agent->options.operands.items[0];
    struct value path = {&agent->arena, agent->options.operands.items[1]};
    struct sieve_source source;

    agent->options.config.optional = true;
    if (!equal_nocase(verb, "check") && !equal_nocase(verb, "test"))
        return FAIL_USAGE(problem, "\"%s\" is neither check nor test", verb);
    if ((is_file_uri(path.text) && !value_path(&path, &path.text, why)) ||
        !scripts_load_file(&agent->arena, path.text, &source, why) || source.text == NULL)
        return false;
    if (equal_nocase(verb, "test"))
        return test_script(agent, source, problem);
    if (!sieve_check(&agent->arena, source, why))
        return FAIL_AS(problem, PROBLEM_SCRIPT);
    return !agent->options.json || json_print(json_pack("{s:b}", "compiles", true), why);
}

const struct command sieve_command = {
    "usage: doorstep sieve check SCRIPT\n       doorstep sieve test SCRIPT [options] < message\n\n"
    "Prints a script's first error, or the actions that it would take. Exits 1 for an error.\n",
    OPTIONS_ENVELOPE,
    2,
    run,
};
