/*
 * Builds messages from the mail system to the recipient. Only a bad template makes that fail.
 */
#pragma once

#include "report/wording.h"

/* "pattern" is the site's template, or NULL for Doorstep's own of this name. */
bool notice_build(const struct facts *facts, const char *name, const char *pattern,
                  const struct outcome *outcome, struct bytes *mail, struct outcome *why);
