/*
 * The bind password, from a file of its own or from Dovecot's LDAP settings, so that a site keeps
 * it in one place. A failure never quotes the file.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

/* Any '#' outside quotes starts a comment. */
struct bytes dovecot_without_comment(struct bytes value);

/* The value in one "name = value" line of Dovecot's, without its quotes or a comment. */
char *dovecot_bare_value(struct arena *arena, struct bytes value);

/* The last "dnpass" (2.3) or "ldap_auth_dn_password" (2.4) in the text, or NULL. */
const char *dovecot_password_in(struct arena *arena, const char *text);

/* That setting if the file has it, and else the file's first line. It is never empty. */
bool dovecot_password_read(struct arena *arena, const char *path, const char **secret,
                           struct outcome *why);
