/*
 * Asks the running Dovecot about its users, many in one call. "doveadm user" opens no mailbox, so
 * it creates none. It fails if Dovecot cannot be asked at all.
 */
#pragma once

#include "lda/commands/import/import.h"

struct dovecot_user {
    const char *name; /* as it was asked for */
    bool is_known;
    bool has_failed;           /* Dovecot could not look up this one */
    struct pairs fields;       /* "uid", "home" and so on; none if the answer cannot be read */
    struct strings expansions; /* of each text, for this user */
};

struct dovecot_users {
    struct dovecot_user *items;
    size_t count;
};

struct doveadm {
    const char *file; /* or NULL for Dovecot's usual one */
    const struct import *import;
    struct strings texts; /* with variables, for Dovecot itself to expand */
};

/* Fills in the rest of each user from its name. */
bool doveadm_describe(const struct doveadm *doveadm, struct arena *arena,
                      struct dovecot_users users, struct outcome *why);

bool doveadm_list(const struct doveadm *doveadm, struct arena *arena, struct strings *names,
                  struct outcome *why);
