#include "lda/cli/agent.h"

#include "lda/cli/process.h"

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

bool agent_receive(struct agent *agent)
{
    const struct options *options = &agent->options;
    struct delivery *delivery = &agent->delivery;
    struct outcome *why = &delivery->outcome;
    struct arena *arena = &agent->arena;

    if (!agent_configure(agent, why) ||
        (agent->is_timed && !process_limit_time(agent->config.site.time_limit, why)) ||
        !options_open_input(options, arena, &agent->config, &agent->input, why))
        return false;
    delivery->message = &agent->message;
    delivery->folder = options->folder;
    delivery->mta_reports_failure = options->exit_on_failure;
    if (!message_receive(&agent->message, arena, input_from_file(&agent->input), why) ||
        !envelope_build(&delivery->envelope, arena, &options->claims, &agent->message, why))
        return false;

    struct bytes start = agent->message.content.start;
    if (has_bare_cr(start) && !bytes_contain(bytes_trim(start), '\n'))
        log_warning(&delivery->log, "the message's lines end in a bare CR, so it is all one line");

    const struct envelope *envelope = &delivery->envelope;
    log_step(&delivery->log, "sender <%s> (%s)", envelope->sender, envelope->sender_source);
    if (envelope->recipient != NULL)
        log_step(&delivery->log, "recipient %s (%s), originally %s (%s)", envelope->recipient,
                 envelope->recipient_source, envelope->original.address, envelope->original_source);
    return true;
}

void agent_end(struct agent *agent)
{
    if (agent->delivery.directory != NULL)
        agent->delivery.directory->close(agent->delivery.directory);
    delivery_end(&agent->delivery);
    message_close(&agent->message);
    arena_free(&agent->arena);
}
