/*
 * From Dovecot's settings to Doorstep's. Each step reads the settings of its subject and adds to
 * the draft. Only doveconf, or a file that cannot be read, fails an import; the rest are losses.
 */
#pragma once

#include "lda/commands/import/config_draft.h"
#include "lda/commands/import/doveconf.h"
#include "lda/config/config.h"

/* What the user database gives in place of a setting. */
struct user_field {
    const char *name;   /* the setting's, such as "mail_home" */
    const char *value;  /* an attribute is always spelled %{ldap:NAME} */
    bool may_be_absent; /* an entry without the attribute gets the setting's own value */
    bool names_section; /* as "quota/ROOT/storage_size" does */
    bool was_read;
};

/* The first of a name wins. Those before "user" see the name that it gives. */
struct user_fields {
    struct user_field *items;
    size_t count;
};

struct import {
    struct arena *arena;
    struct doveconf doveconf;
    struct section *top; /* the settings of the protocol that delivers */
    struct strings plugins;
    struct user_fields fields;
    bool has_unix_accounts; /* every user is a posixAccount */
    bool has_quota;
    const char *password_file; /* or NULL */
    struct draft draft;
    struct config config; /* the draft, as Doorstep reads it... */
    bool is_valid;        /* ...if it can */

    /* As templates of Doorstep's. */
    const char *asked;    /* the name that Dovecot looks up */
    const char *user;     /* the name after the lookup */
    struct strings homes; /* the first that an entry can fill */
};

/* One place that a setting's value may come from. */
struct choice {
    const char *text;
    bool has_asked_name; /* its %u is the name from before the lookup */
};

struct choices {
    struct choice *items;
    size_t count;
};

/* Asks doveconf and takes every step. "file" may be NULL for Dovecot's usual one. */
bool import_dovecot(struct import *import, struct arena *arena, const char *file,
                    struct outcome *why);

bool import_serves_lmtp(struct import *import);

/* The steps, in their order. */
bool import_userdb(struct import *import, struct outcome *why);
void import_mailbox(struct import *import);
void import_folders(struct import *import);
void import_quota(struct import *import);
void import_sieve(struct import *import);
void list_bare_names(struct import *import); /* needs all the draft's paths */
void import_leftovers(struct import *import);
