/*
 * The addresses that a script sends mail to or from: RFC 5228 section 2.4.2.3. A string that is not
 * exactly one address is the script's error.
 */
#pragma once

#include "lda/sieve/run.h"

/* Gives the addr-spec. */
bool outbound_address(struct arena *arena, struct bytes string, const char **address,
                      struct outcome *why);

/* Checks those of an argument's strings that are constant. */
bool outbound_check_address(struct checker *checker, struct node *node,
                            const struct argument *argument);
