/*
 * The per-message agent, "doorstep [options] < message": what it owns, and its receive stage.
 * The subcommands start from it too. A failure leaves the agent fit for agent_end().
 */
#pragma once

#include "lda/agent/options.h"
#include "lda/delivery/order/order.h"

/* What a delivery from the command line owns. */
struct agent {
    struct arena arena;
    struct options options;
    struct config config;
    struct message message;
    struct delivery delivery;
    int input;
};

void agent_start(struct agent *agent);

/* Loads the configuration that agent->options name. */
bool agent_configure(struct agent *agent, struct outcome *why);

/* The receive stage, as agent->options say: these two, one after the other. */
bool agent_receive(struct agent *agent, struct outcome *why);
bool agent_read_message(struct agent *agent, struct outcome *why);
bool agent_build_envelope(struct agent *agent, struct outcome *why);

void agent_end(struct agent *agent);
