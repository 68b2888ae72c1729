/*
 * What Dovecot does with one user's mail: its settings, overridden by what doveadm said of that
 * user, with every variable expanded by Dovecot. Nothing here fails.
 */
#pragma once

#include "lda/commands/import/doveadm.h"

struct user_view {
    const char *driver; /* "" if Dovecot guesses it */
    const char *path;   /* these three may be NULL */
    const char *control;
    const char *script;
    enum folder_layout layout;
    enum folder_encoding encoding;
    const char *owner;        /* UID:GID */
    uint64_t bytes, messages; /* the limits, or 0 */
};

/* The settings that doveadm has to expand for each user. */
struct strings user_view_texts(struct import *import);

struct user_view user_view_of(const struct doveadm *doveadm, struct arena *arena,
                              const struct dovecot_user *user);
