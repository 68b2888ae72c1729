/* Runs the site's Sieve scripts and the recipient's. */
#pragma once

#include "lda/delivery/delivery.h"

/*
 * Each script runs only if those before it kept the message, and adds to plan.script. A broken
 * one counts as "keep", so this fails only for a passing fault, or without the engine.
 */
bool scripts_run(struct delivery *delivery, struct outcome *why);
