/* doorstep explain: where a message would go, and why. */
#include "lda/commands/command.h"

#include "lda/commands/explain/explanation.h"
#include "lda/commands/home_files.h"
#include "lda/commands/json.h"

static bool run(struct agent *agent, struct problem *problem)
{
    struct rehearsal *rehearsal = arena_alloc(&agent->arena, sizeof *rehearsal);
    const struct delivery *delivery = &agent->delivery;

    if (!rehearse(rehearsal, agent, &problem->why))
        return false;

    struct strings files = home_files_found(delivery);
    EACH (file, &files)
        log_note(&agent->delivery.log, LOG_WARNING_LABEL, *file);

    json_t *explanation = explanation_of(rehearsal, delivery);
    if (!agent->options.json)
        explanation_print(explanation);
    if (!outcome_is_success(&delivery->outcome) && !delivery->returned) {
        *problem = (struct problem){.why = delivery->outcome, .members = explanation};
        return false;
    }
    if (agent->options.json)
        return json_print(explanation, &problem->why);
    json_decref(explanation);
    return true;
}

const struct command explain_command = {
    "usage: doorstep explain [options] [< message]\n\n"
    "Shows what a delivery with these options would do and why, and changes nothing.\n"
    "It exits as that delivery would.\n",
    OPTIONS_ENVELOPE | OPTIONS_DELIVERY,
    0,
    run,
};
