/*
 * The system's name, found without the DNS. If the system has none, it is "localhost".
 */
#pragma once

#include "mime/base/arena.h"

const char *hostname_short(struct arena *arena);

/* Qualified through the hosts file, where that knows a domain. */
const char *hostname_full(struct arena *arena);
