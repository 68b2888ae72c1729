/*
 * From a text with Dovecot's variables to Doorstep's templates. A default for an attribute makes
 * several, of which the first that an entry can fill counts. A variable that has no counterpart
 * is added to the draft's losses, and the result is then empty.
 */
#pragma once

#include "lda/commands/import/import.h"

/* "user" is the template that %u stands for. "setting" is for the list of losses. */
struct strings translate(struct import *import, const char *setting, const char *text,
                         const char *user);

/* The same for each choice, until one needs no attribute that an entry could lack. */
struct strings translate_choices(struct import *import, const char *setting,
                                 const struct choices *choices);

/* The same for paths, which start with '/', '~' or an attribute. */
struct strings translate_paths(struct import *import, const char *setting,
                               const struct choices *choices);

/* Templates as the value of a key, or NULL if there is none. */
const char *templates_joined(struct arena *arena, const struct strings *templates);

/* For "{mailQuota}M" the attribute, with "M" in *rest. NULL if it starts with no plain attribute.
 */
const char *template_attribute(struct arena *arena, const char *template, const char **rest);
