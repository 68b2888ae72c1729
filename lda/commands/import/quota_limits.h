/*
 * Dovecot's quota root and its rules: 2.3's "quota_rule2 = Trash:storage=+10%", or the settings
 * that 2.4 has for the same. What cannot be understood is added to the draft's losses.
 */
#pragma once

#include "lda/commands/import/import.h"

struct quota_limit {
    const char *attribute; /* or NULL */
    const char *unit;      /* of a bare number in it, or NULL for bytes */
    const char *fallback;  /* as Doorstep writes it, or NULL */
};

struct dovecot_quota {
    const char *driver; /* NULL if there is no quota */
    bool is_enforced;
    struct quota_limit bytes, messages;
    struct strings ignored;
    struct strings extras; /* "Trash = 100M" */
    const char *grace;
    const struct section *root;
};

struct dovecot_quota dovecot_quota_of(struct import *import);

/* A size or a percentage as Doorstep writes it. "unit" is that of a bare number, or "". */
const char *dovecot_size(struct arena *arena, const char *text, const char *unit);

/* "quota_rule", "quota_rule2" and so on, from 1. */
const char *numbered_setting(struct arena *arena, const char *name, unsigned number);
