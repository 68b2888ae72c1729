/*
 * An entry's values in Doorstep's own terms: after [conditions], a prefix, [values] and [units].
 * They are still text, and still hostile. Only a value with a NUL byte is a failure.
 */
#pragma once

#include "lda/config/entry.h"
#include "lda/config/settings.h"

/* Adds the values of the mapping's nth attribute to *values. */
bool mapped_values(struct arena *arena, const struct mapping *mapping, size_t attribute,
                   const struct entry *entry, struct strings *values, struct outcome *why);

/* Those of all its attributes. It leaves out what mapped_values() would fail on. */
struct strings setting_values(struct arena *arena, const struct mapping *mapping,
                              const struct entry *entry);

/* Whether the entry meets a filter of [conditions]. Every entry meets NULL. */
bool meets_condition(const struct entry *entry, const char *condition);

/* Reads the "&2" of [values]. */
bool mapped_bit_test(const char *text, uint64_t *bits);
