/* The date-time of header fields, RFC 5322 section 3.3. */
#pragma once

#include <time.h>

#include "mime/base/arena.h"

/* In UTC. */
const char *date_text(struct arena *arena, time_t when);
