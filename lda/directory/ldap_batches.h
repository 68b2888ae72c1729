/*
 * find_values() and read_entries() of a "struct ldap_source", which ask for many values in each
 * search. A batch that meets the server's size limit is halved. Any other failure is a deferral.
 */
#pragma once

#include "lda/directory/source.h"

bool batches_find_values(struct source *source, size_t setting, const struct strings *values,
                         struct visitor visitor, struct outcome *why);
bool batches_read_entries(struct source *source, const struct strings *dns, bool only_recipients,
                          struct visitor visitor, struct outcome *why);
