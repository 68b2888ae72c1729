/* The sections that have a key for each per-user setting, such as [attributes] and [defaults]. */
#pragma once

#include "lda/config/config.h"

bool mapping_has_key(const char *name);
void mapping_list_keys(struct arena *arena, struct strings *list);

/* Fills config->mappings. */
bool mapping_read_all(struct config *config, struct arena *arena, const struct assignments *list,
                      struct outcome *why);

/* Applies the setting's value from [defaults], if there is one. */
bool mapping_apply_default(const struct config *config, struct arena *arena, size_t row,
                           struct settings *settings, struct outcome *why);

/* A value of the mapping's nth attribute in Doorstep's own terms, or NULL if it lacks the prefix.
 */
const char *mapping_translate(struct arena *arena, const struct mapping *mapping, size_t attribute,
                              const char *value);

/* RFC 4512 section 2.5, so that a name cannot change the meaning of a filter. */
bool is_attribute_name(const char *name);
