/*
 * A tree of Maildir folders: a user's, or a public namespace. This says where each part
 * of it is. Every failure is a deferral.
 */
#pragma once

#include "lda/maildir/naming.h"
#include "lda/maildir/owners.h"
#include "lda/maildir/usage.h"

struct mailbox {
    struct arena *arena;
    const char *path;
    const char *control; /* where Dovecot keeps its small files, or NULL if beside the mail */
    const char *inbox;   /* the inbox's directory, which is "" for the mailbox itself */
    struct naming naming;
    bool is_public;
    const struct owners *owners, *control_owners; /* NULL in a public namespace */
    struct strings
        acl_prefixes;  /* what its folders' names may start with, if ACLs decide; or none */
    const char *owner; /* their address, if that is another user than the recipient; or NULL */
    struct usage owners_limit;
};

enum flag_kind { FLAG_SEEN = 1, FLAG_DELETED = 2, FLAG_OTHER = 4 };

/* A folder that may get a copy. */
struct folder {
    const struct mailbox *mailbox;
    const char *name;      /* as the reader sees it */
    const char *directory; /* within the mailbox */
    bool exists;           /* for the reader, who also sees those that the site names */
    bool is_senders_choice;
    bool is_fallback;                 /* the inbox, in place of a folder that cannot be used */
    const char *obstacle;             /* why nothing can be stored there, or NULL */
    const struct mailbox *subscriber; /* whose subscriptions it is to be added to, or NULL */
    unsigned barred_flags;            /* the kinds that the copy does not get */
};

/* Opens the top, and shares what is created below it with a group that may write there. */
bool mailbox_open(struct tree *top, const struct mailbox *mailbox, enum tree_mode mode,
                  struct outcome *why);

/* The directory of the files that are about the whole mailbox. It may borrow from "top". */
bool mailbox_open_control(struct tree *control, const struct mailbox *mailbox,
                          const struct tree *top, enum tree_mode mode, struct outcome *why);

/* The same for one folder, which is open as "tree". It is created if need be. */
bool folder_open_control(struct tree *control, const struct folder *folder, const struct tree *tree,
                         struct outcome *why);

const char *folder_path(const struct folder *folder);
struct folder mailbox_inbox(const struct mailbox *mailbox);

/* Whether a name in one of the site's lists, perhaps with wildcards, means this directory. */
bool mailbox_matches(const struct mailbox *mailbox, const char *pattern, const char *directory);
bool mailbox_lists(const struct mailbox *mailbox, const struct strings *patterns,
                   const char *directory);

typedef bool folder_visitor(void *context, const struct tree *tree, const char *directory,
                            struct outcome *why);

/* Visits the top and every folder but those that "except" lists. It follows no link. */
bool mailbox_walk(const struct mailbox *mailbox, const struct tree *top,
                  const struct strings *except, folder_visitor *visit, void *context,
                  struct outcome *why);

/* The directory for Doorstep's records within a mailbox. Dovecot must not list it as a folder. */
const char *mailbox_state_directory(struct arena *arena, const char *path,
                                    const struct naming *naming);
