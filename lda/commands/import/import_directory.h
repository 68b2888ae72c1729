/*
 * From Dovecot's LDAP settings to the keys of [directory], and the attributes that hold a user's
 * names. What has no counterpart is added to the draft's losses.
 */
#pragma once

#include "lda/commands/import/import.h"

/* "file" is where to start looking for the password. */
void import_server(struct import *import, const struct section *ldap, const char *file);

/* "setting" is the filter's name. */
void import_search(struct import *import, const char *base, const char *setting,
                   const char *filter);
