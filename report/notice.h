/*
 * Builds messages from the mail system to the recipient. Only a bad template makes that fail.
 */
#pragma once

#include "report/wording.h"

bool notice_build(const struct facts *facts, const char *name, const struct templates *templates,
                  const struct outcome *outcome, struct bytes *mail, struct outcome *why);
