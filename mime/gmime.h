/*
 * GMime, for the code that calls it directly. Such code links only into a module, never into the
 * executable. When memory runs out GLib ends the process, which defers the message.
 */
#pragma once

#include <gmime/gmime.h>

#include "mime/base/text.h"

/* Has to come before any other use of GMime. Calling it again costs nothing. */
void gmime_start(void);

/* Moves a string that GLib allocated into the arena. NULL stays NULL. */
char *gmime_adopt(struct arena *arena, char *string);
