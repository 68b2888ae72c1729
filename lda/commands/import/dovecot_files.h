/*
 * What doveconf does not say: the content of 2.3's LDAP file, and which file a password is in.
 * Both follow !include. A file that cannot be read fails by name.
 */
#pragma once

#include "lda/commands/import/section.h"
#include "mime/base/outcome.h"

/* Adds each "name = value" of the file to the section. */
bool dovecot_file_read(struct arena *arena, const char *path, struct section *section,
                       struct outcome *why);

/* The absolute path of a file that gives Doorstep this password, or NULL. */
const char *dovecot_file_with_password(struct arena *arena, const char *path, const char *password);
