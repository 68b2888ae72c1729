/*
 * One placeholder of a template: {ATTRIBUTE.OPERATOR.OPERATOR}, such as {uid.lower.1}.
 * An entry that gives it no value, or several that differ, is a failure.
 */
#pragma once

#include "lda/config/entry.h"

struct placeholder {
    const char *name; /* of an attribute, or "matched" or "asked" */
    struct strings operators;
};

/* Whether the name is that of an attribute. */
bool placeholder_is_attribute(const struct placeholder *placeholder);

/* Whether the entry has anything for it, even if that cannot be used. */
bool placeholder_is_present(struct arena *arena, const struct placeholder *placeholder,
                            const struct entry *entry);

/* "text" is what stands between the braces. */
bool placeholder_read(struct arena *arena, const char *text, struct placeholder *placeholder,
                      struct outcome *why);

bool placeholder_value(struct arena *arena, const struct placeholder *placeholder,
                       const struct entry *entry, const char **value, struct outcome *why);
