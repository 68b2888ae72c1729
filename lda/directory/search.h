/*
 * One search of the lookup order, and the LDAP filter (RFC 4515) that it stands for.
 * Every value is escaped, so nothing here can fail.
 */
#pragma once

#include "lda/config/config.h"
#include "lda/config/entry.h"

/* A value to look for, in the attributes of SETTING_ADDRESS, SETTING_LOGIN or SETTING_MEMBER_OF. */
struct search {
    size_t setting;
    const char *value;
    const char *detail; /* what was taken off the recipient's name to give the value, or NULL */
    char delimiter;
};

bool search_is_catch_all(const struct search *search);

/* The address that an entry has if this finds it. NULL for a catch-all or a login. */
const char *search_address(const struct search *search);

/* An address is searched for by directory.query, if that is set. */
const char *search_filter(struct arena *arena, const struct config *config,
                          const struct search *search);

/* The entries that a search for a group's members may find: recipients, and other groups. */
const char *search_filter_for_members(struct arena *arena, const struct config *config);

/* The recipients that have any of the values in the setting's attributes; for member_of and
 * members, groups too. */
const char *search_filter_for_any(struct arena *arena, const struct config *config, size_t setting,
                                  const struct strings *values);

/* Every recipient that has an address. */
const char *search_filter_for_all(struct arena *arena, const struct config *config);

/* Fills entry->asked and entry->matched, for an entry that the search has found. */
void search_mark_entry(struct arena *arena, const struct config *config,
                       const struct search *search, struct entry *entry);

/* Whether directory.query finds the entry for this address. False if only a server knows. */
bool search_query_fits(struct arena *arena, const struct config *config, const char *address,
                       const struct entry *entry);

/* An address by which directory.query would find the entry, or NULL. */
const char *search_query_address(struct arena *arena, const struct config *config,
                                 const struct entry *entry, const char *domain);
