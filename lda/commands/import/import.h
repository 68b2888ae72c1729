/*
 * From Dovecot's settings to Doorstep's. Each step reads the settings of its subject and adds to
 * the draft. Only doveconf, or a file that cannot be read, fails an import; the rest are losses.
 */
#pragma once

#include "lda/commands/import/config_draft.h"
#include "lda/commands/import/doveconf.h"
#include "lda/commands/import/mta_routes.h"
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

/* How mail reaches Dovecot. */
enum dovecot_way { WAY_OPEN, WAY_LDA, WAY_LMTP };

struct import_request {
    const char *file;           /* or NULL for Dovecot's usual one */
    const char *protocol;       /* as the administrator names it, or NULL */
    enum dovecot_way otherwise; /* if neither that nor the MTA says */
};

struct import {
    struct arena *arena;
    struct doveconf doveconf;
    struct mta_routes mta;
    enum dovecot_way way;
    struct section *top; /* the settings of the protocol that delivers */
    struct strings plugins;
    struct user_fields fields;
    bool takes_any_name;            /* Dovecot asks nobody whether a user exists */
    struct strings further_userdbs; /* the drivers of those that Doorstep does not ask */
    const char *account;            /* mailbox.user, or NULL */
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

/* Asks doveconf and the MTA, and takes every step. */
bool import_dovecot(struct import *import, struct arena *arena, struct import_request request,
                    struct outcome *why);

/* The steps, in their order. */
bool import_userdb(struct import *import, struct outcome *why);
void import_mailbox(struct import *import);
void import_folders(struct import *import);
void import_quota(struct import *import);
void import_sieve(struct import *import);
void import_service(struct import *import);
void list_bare_names(struct import *import); /* needs all the draft's paths */
void import_leftovers(struct import *import);
