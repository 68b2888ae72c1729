/*
 * The sections that have a key for each per-user setting: [attributes], [conditions], [units],
 * [values] and [defaults]. A mistake in one fails with its file, line and key.
 */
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
