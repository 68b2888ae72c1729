/*
 * The date-time of header fields, RFC 5322 section 3.3, with the C library alone. Reading forgives
 * the obsolete forms of section 4.3 and the order of asctime(3), and is false for anything else.
 */
#pragma once

#include <stdbool.h>
#include <time.h>

#include "mime/base/arena.h"

/* In UTC. */
const char *date_text(struct arena *arena, time_t when);

/* A date-time, and its zone in seconds east of UTC. A zone that is missing or unknown is UTC. */
bool decode_date(const char *value, time_t *when, long *offset);
