/* doorstep address: maps an address among RFC 822, Mail-11 and X.400. */
#include <stdio.h>

#include "lda/commands/command.h"
#include "lda/commands/json.h"

static bool run(struct agent *agent, struct problem *problem)
{
    struct outcome *why = &problem->why;
    struct value choice = {&agent->arena, agent->options.to, ADDRESS_KIND_KEYWORDS};
    enum address_kind to;
    const char *mapped;

    agent->options.config.optional = true;
    if (choice.text == NULL)
        return FAIL_USAGE(problem, "give --to rfc822, mail11 or x400");
    if (!value_keyword(&choice, &to, why))
        return FAIL_USAGE(problem, "--to: %s", why->text);
    if (!agent_configure(agent, why) ||
        !gateway_map(&agent->arena, &agent->config.gateway, agent->options.operands.items[0], to,
                     &mapped, why))
        return false;
    if (agent->options.json)
        return json_print(json_pack("{s:s}", "address", mapped), why);
    puts(mapped);
    return true;
}

const struct command address_command = {
    "usage: doorstep address --to rfc822|mail11|x400 ADDRESS\n\n"
    "Prints what an address of any of these kinds is in another, by RFC 2162 and [gateway].\n",
    OPTIONS_ADDRESS,
    1,
    run,
};
