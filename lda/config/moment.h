/*
 * Points in time, as generalized time (RFC 4517 section 3.3.13) or ISO 8601: 20261224, 2026-12-24,
 * 202612241700Z, 2026-12-24T17:00:00+01:00. Without a zone they are in the system's.
 * Unix seconds are taken too. Anything else is a failure that shows these forms.
 */
#pragma once

#include "lda/config/value.h"

/* The slot is a time_t: the first second of the period. */
value_parser value_start;

/* The first second after the period. A date alone includes that day. */
value_parser value_end;
