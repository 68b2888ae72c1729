/* JSON output of commands, through Jansson. */
#pragma once

#include <jansson.h>

#include "mime/base/outcome.h"

/* Prints the value and gives up the reference. NULL, which is Jansson's failure, fails. */
bool json_print(json_t *value, struct outcome *why);
