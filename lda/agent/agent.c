#include "lda/agent/agent.h"

void agent_start(struct agent *agent)
{
    *agent = (struct agent){.message.content.fd = -1};
    delivery_start(&agent->delivery, &agent->arena);
}

bool agent_configure(struct agent *agent, struct outcome *why)
{
    if (!config_load(&agent->config, &agent->arena, &agent->options.config, why))
        return false;
    agent->delivery.config = &agent->config;
    agent->delivery.directory = directory_open(&agent->arena, &agent->config);
    return true;
}

bool agent_read_message(struct agent *agent, struct outcome *why)
{
    if (!options_open_input(&agent->options, &agent->arena, &agent->config, &agent->input, why) ||
        !message_receive(&agent->message, &agent->arena, input_from_file(&agent->input), why))
        return false;
    agent->delivery.message = &agent->message;

    struct bytes start = agent->message.content.start;
    if (has_bare_cr(start) && !bytes_contain(bytes_trim(start), '\n'))
        log_warning(&agent->delivery.log,
                    "the message's lines end in a bare CR, so it is all one line");
    return true;
}

bool agent_build_envelope(struct agent *agent, struct outcome *why)
{
    struct delivery *delivery = &agent->delivery;
    struct envelope *envelope = &delivery->envelope;

    delivery->folder = agent->options.folder;
    delivery->journey.is_again = agent->options.again;
    delivery->mta_reports_failure = agent->options.exit_on_failure;
    if (!envelope_build(envelope, &agent->arena, &agent->options.claims, delivery->message, why))
        return false;
    EACH (flaw, &envelope->flaws)
        log_warning(&delivery->log, "%s", *flaw);
    log_step(&delivery->log, "sender <%s> (%s)", envelope->sender, envelope->sender_source);
    if (envelope->recipient != NULL)
        log_step(&delivery->log, "recipient %s (%s), originally %s (%s)", envelope->recipient,
                 envelope->recipient_source, envelope->original.address, envelope->original_source);
    return true;
}

bool agent_receive(struct agent *agent, struct outcome *why)
{
    return agent_read_message(agent, why) && agent_build_envelope(agent, why);
}

void agent_end(struct agent *agent)
{
    if (agent->delivery.directory != NULL)
        agent->delivery.directory->close(agent->delivery.directory);
    delivery_end(&agent->delivery);
    message_close(&agent->message);
    arena_free(&agent->arena);
}
