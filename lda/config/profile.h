/*
 * site.profile: a shipped file of keys that is read before the site's own. The files are in
 * ../lib/doorstep/profiles from the executable. An unknown name fails with the list of names.
 */
#pragma once

#include "lda/config/ini.h"

/* Puts the keys of the profile that the list names, if any, in front of it. */
bool profile_read(struct arena *arena, struct assignments *list, struct outcome *why);

/* Where the profiles, or other files that come with the program, are: ../lib/doorstep/NAME. */
bool shipped_path(struct arena *arena, const char *name, const char **path, struct outcome *why);
