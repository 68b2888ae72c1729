/*
 * From the name that a reader sees to the folder's directory, and back, as Dovecot does it.
 * A name that Dovecot could not open is refused with 4.3.5. No name leads out of the mailbox.
 */
#pragma once

#include "lda/maildir/rules.h"
#include "mime/base/outcome.h"

/* How deep directories may be nested in a mailbox. */
enum { NAMING_DEPTH_LIMIT = 20 };

/*
 * Turns a UTF-8 name such as "Lists/Café" into a directory such as ".Lists.Caf&AOk-".
 * The name has to start with the prefix, if there is one. INBOX gives "".
 */
bool naming_directory(struct arena *arena, const struct naming *naming, const char *name,
                      const char **directory, struct outcome *why);

/* The other way. */
const char *naming_name(struct arena *arena, const struct naming *naming, const char *directory);

/* Whether some name leads to this directory. */
bool naming_is_folder(struct arena *arena, const struct naming *naming, const char *directory);

/* What follows "prefix" in the name, or NULL if the name does not start with it. */
const char *naming_after(const struct naming *naming, const char *prefix, const char *name);

/* The name with the prefix in front, unless it is there already or the name is INBOX. */
const char *naming_complete(struct arena *arena, const struct naming *naming, const char *name);

/* The character between the levels of a directory. */
char naming_disk_separator(const struct naming *naming);
