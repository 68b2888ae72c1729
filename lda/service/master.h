/*
 * The service's first process. It opens the sockets, gives up root if it can, keeps the workers
 * running and obeys signals, and talks to no client itself. It fails only while it starts.
 */
#pragma once

#include "lda/config/config.h"

/* Returns when SIGTERM or SIGINT has stopped the service. */
bool master_run(const struct config_source *source, struct outcome *why);
