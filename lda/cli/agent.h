/* The per-message agent: "doorstep [options] < message". */
#pragma once

#include "lda/cli/options.h"
#include "lda/deliver/delivery.h"

/* What a delivery from the command line owns. */
struct agent {
    struct arena arena;
    struct options options;
    struct config config;
    struct message message;
    struct delivery delivery;
    int input;
    bool is_timed;    /* it is an MTA that waits, so site.time_limit holds */
    bool found_fault; /* a command did its job, and has reported a fault in what it examined */
};

void agent_start(struct agent *agent);

/* Loads the configuration that agent->options name. */
bool agent_configure(struct agent *agent, struct outcome *why);

/* The receive stage: configuration, message and envelope, as agent->options say. */
bool agent_receive(struct agent *agent);
void agent_end(struct agent *agent);
