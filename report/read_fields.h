/*
 * Reads the fields of a report's machine-readable part, as real mail systems write them. It never
 * fails: a value that it does not understand is kept as it is.
 */
#pragma once

#include "mime/base/text.h"
#include "report/read.h"

/* Adds the fields in "rest" to the reading, whose "is_mdn" is set. */
void report_fields_read(struct arena *arena, struct bytes rest, struct report_reading *reading);

bool report_fields_have(const struct report_fields *fields, const char *name);

/* The first message id in a value, or else the value. */
const char *report_fields_id(struct arena *arena, const char *value);
