/*
 * The fields of Dovecot's user database, each of which overrides a setting for one user, and the
 * value of a setting once they have had their say. Nothing here fails.
 */
#pragma once

#include "lda/commands/import/import.h"

/* Adds a field under the name of the setting that it overrides. Earlier ones win. */
void fields_add(struct import *import, const char *name, const char *value, bool may_be_absent);

/* 2.3's user_attrs: "ATTRIBUTE=FIELD, ATTRIBUTE=FIELD=TEMPLATE, =FIELD=TEMPLATE". */
void fields_add_attrs(struct import *import, const char *attrs, bool from_passdb);

/* 2.3's "FIELD=VALUE FIELD=VALUE". */
void fields_add_words(struct import *import, const char *words);

/* 2.4's "fields { }": those that override, or else those marked ":default". */
void fields_add_lines(struct import *import, const struct dovecot_settings *lines, bool defaults);

/* The fields for a setting, then its value in the section. Empty ones are left out. */
struct choices import_choices(struct import *import, const struct section *section,
                              const char *name);

/* For a setting that Doorstep has once for all users. A field counts if it is the same for all. */
const char *import_value(struct import *import, const struct section *section, const char *name,
                         const char *fallback);
bool import_flag(struct import *import, const struct section *section, const char *name);

/* The name that a setting has in the Dovecot at hand. */
const char *import_spelling(const struct import *import, const char *in_2_3, const char *in_2_4);

bool import_has_plugin(const struct import *import, const char *name);
