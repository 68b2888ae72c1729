/* A dry run of the real stages, which also notes the searches that the directory is asked. */
#pragma once

#include "lda/agent/agent.h"

struct rehearsal {
    struct directory witness; /* notes each search on its way to the directory */
    struct directory *directory;
    struct searches searches;
    struct matches matches;
    bool was_asked;
    bool was_answered;
    bool has_message; /* else one was made up */
};

/* Fails only in the configuration or the receive stage. What would happen is in agent->delivery. */
bool rehearse(struct rehearsal *rehearsal, struct agent *agent, struct outcome *why);
