/*
 * Compares Postfix's main.cf and master.cf with the lines that Doorstep ships. What can lose mail
 * or make reports contradict each other is a fault, and the rest a warning.
 */
#pragma once

#include "lda/commands/check/findings.h"

void check_postfix(struct check *check, const char *postconf);
