/*
 * The keys for Dovecot's acl plug-in. Where it has rules that Doorstep cannot read, that is a loss
 * and no ACL is read, since the rest could give more than the whole.
 */
#pragma once

#include "lda/commands/import/import.h"

/* Sets folders.acl, and says whether it has. */
bool import_acl(struct import *import);

/* Sets folders.shared, if that can stand for the namespace. "prefix" has Dovecot's variables. */
bool import_shared_namespace(struct import *import, const char *prefix,
                             const struct section *namespace);
