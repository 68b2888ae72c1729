/*
 * Lists of languages, and a language's phrases: its words for Doorstep's reasons and advice.
 * Only a bad line of phrases is a failure, a 4.3.5.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

/*
 * The first few tags of a list such as "de-CH, fr;q=0.8", best first. Whatever the list holds, a
 * tag has only small letters, digits and hyphens, so it is fit to name a folder.
 */
struct strings language_tags(struct arena *arena, const char *list);

/* Whether a list has this language, for any region. */
bool languages_include(struct arena *arena, const char *list, const char *tag);

/* Adds lines of the form "ENGLISH = TRANSLATION", up to the first bad one. */
bool phrases_read(struct arena *arena, const char *path, const char *text, struct pairs *phrases,
                  struct outcome *why);

/* By the first phrase that fits. What none fits, such as a user's own words, stays as it is. */
const char *phrases_translate(struct arena *arena, const struct pairs *phrases, const char *text);
