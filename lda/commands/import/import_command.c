/* doorstep import dovecot: prints the configuration that delivers as the site's Dovecot does. */
#include "lda/commands/command.h"

#include "lda/commands/import/import.h"
#include "lda/commands/json.h"

static json_t *as_json(const struct draft *draft, const char *text)
{
    json_t *losses = json_array();

    EACH (loss, &draft->losses)
        json_array_append_new(losses, json_pack("{s:s, s:s, s:b}", "setting", loss->setting,
                                                "consequence", loss->consequence, "harms_mail",
                                                loss->harm != HARM_DIFFERENCE));
    return json_pack("{s:s, s:o, s:s}", "configuration", text, "not_carried_over", losses, "steps",
                     strings_join(draft->arena, &draft->steps, "\n"));
}

static bool run(struct agent *agent, struct problem *problem)
{
    const struct strings *operands = &agent->options.operands;
    struct import_request request = {operands->count > 1 ? operands->items[1] : NULL,
                                     agent->options.protocol};
    struct import import;

    if (!equal_nocase(operands->items[0], "dovecot"))
        return FAIL_USAGE(problem, "cannot import \"%s\"; write: doorstep import dovecot [FILE]",
                          operands->items[0]);
    if (!import_dovecot(&import, &agent->arena, request, &problem->why))
        return false;

    size_t harms = draft_harm_to_mail(&import.draft);
    const char *text = draft_text(
        &import.draft,
        arena_format(
            &agent->arena,
            "Delivers as Dovecot %s does with %s, by %s. Before you switch, run \"doorstep check "
            "--dovecot\". doorstep.conf(5) lists every key.",
            import.doveconf.version, import.doveconf.file,
            import.way == WAY_OPEN ? "lda or lmtp" : import.top->name));

    if (!agent->options.json) {
        fputs(text, stdout);
        fflush(stdout);
        fputs(draft_losses_text(&import.draft, ""), stderr);
    }
    if (harms == 0)
        return !agent->options.json || json_print(as_json(&import.draft, text), &problem->why);
    problem->members = as_json(&import.draft, text);
    outcome_set(&problem->why, "4.3.5", "mail would be misplaced or lost, for %zu reason%s", harms,
                harms > 1 ? "s" : "");
    return FAIL_AS(problem, PROBLEM_FAULTS);
}

const struct command import_command = {
    "usage: doorstep import dovecot [FILE] [--protocol lda|lmtp] > doorstep.conf\n\n"
    "Prints a configuration that delivers as Dovecot does with FILE, or with its usual one. It\n"
    "changes nothing, and lists what it cannot carry over. Exits 1 if that would misplace or\n"
    "lose mail.\n",
    OPTIONS_IMPORT,
    1,
    run,
    1,
};
