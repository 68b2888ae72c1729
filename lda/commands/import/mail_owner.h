/*
 * Dovecot's mail_uid and mail_gid, each a name or a number, as Doorstep writes an account.
 * A name that this host does not know is left as it is.
 */
#pragma once

#include "mime/base/text.h"

/* UID:GID. With "" for the group, it is the user's own. */
const char *mail_owner_numbers(struct arena *arena, const char *user, const char *group);

/* The same, or the user's name if that says it all. */
const char *mail_owner_account(struct arena *arena, const char *user, const char *group);
