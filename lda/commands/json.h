/* JSON output of commands, through Jansson. */
#pragma once

#include <jansson.h>

#include "mime/base/outcome.h"
#include "mime/base/text.h"

/* Makes Jansson fail as the arena does, so that no member is ever missing for want of memory. */
void json_start(void);

/* A string of one printable line, whatever the bytes. NULL is null. */
json_t *json_line(const char *string);
json_t *json_lines(const struct strings *strings);

/* Prints the value and gives up the reference. NULL, which is Jansson's failure, fails. */
bool json_print(json_t *value, struct outcome *why);
