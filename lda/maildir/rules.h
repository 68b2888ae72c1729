/*
 * How the site's IMAP server keeps mail: the keys of [folders] and [quota], typed.
 * Mail that is stored by other rules than the server's is mail that its reader does not see.
 */
#pragma once

#include "mime/base/text.h"

enum folder_layout { LAYOUT_MAILDIR_PLUS_PLUS, LAYOUT_FS };
enum folder_encoding { FOLDERS_IN_MUTF7, FOLDERS_IN_UTF8 };

/* What turns a folder's name into its directory. All zero is plain Maildir++. */
struct naming {
    enum folder_layout layout;
    enum folder_encoding encoding;
    char separator;     /* between the levels of a name; NUL for the usual ones */
    char escape;        /* starts two hexadecimal digits in a directory's name, or NUL */
    const char *prefix; /* of every name but INBOX, or NULL */
};

/* Folders that are not the recipient's. */
struct public_space {
    const char *prefix;
    const char *path;    /* a template, or NULL if nothing may be stored there */
    const char *control; /* a template, or NULL */
    enum folder_layout layout;
    enum folder_encoding encoding;
    bool user_subscribes; /* subscriptions are in the recipient's file, not in the namespace's */
    struct strings users; /* globs for the addresses and logins of those who may store there */
    bool is_shared;       /* other users' mailboxes, each under its owner's name */
};

struct public_spaces {
    struct public_space *items;
    size_t count;
    struct strings templates; /* every path and control above */
};

struct acl_rules {
    bool are_read;
    const char *global_path; /* or NULL */
};

/* A list of folders holds names, which may have the wildcards * and ?. */
struct folder_rules {
    struct naming naming;
    bool normalizes; /* names are put in Unicode's form NFC */
    bool follows_aliases;
    struct strings create;
    struct strings subscribe;
    struct public_spaces publics;
    struct acl_rules acl;
};

enum quota_kind { QUOTA_MAILDIR, QUOTA_COUNT };

/* A number of bytes, or a part of the limit. */
struct allowance {
    uint64_t bytes;
    uint64_t percent;
};

struct folder_allowance {
    const char *folder;
    struct allowance allowance;
};

struct folder_allowances {
    struct folder_allowance *items;
    size_t count;
};

struct percentages {
    uint64_t *items;
    size_t count;
};

struct quota_rules {
    enum quota_kind kind;
    struct strings ignore;
    struct folder_allowances extra;
    struct allowance grace;
    struct percentages warning; /* in any order; 0 stands for none */
};
