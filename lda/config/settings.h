/*
 * The per-user settings. One table drives [attributes], [defaults], the attributes asked of the
 * directory and the reading of an entry: a new setting is a member here and a row there.
 */
#pragma once

#include <time.h>

#include "lda/config/ini.h"
#include "lda/config/value.h"
#include "report/policy.h"

enum account_status { ACCOUNT_ACTIVE, ACCOUNT_HOLD, ACCOUNT_DISABLED };
enum copies_mode { COPIES_EACH, COPIES_ONCE };
enum detail_folders { DETAIL_NO, DETAIL_EXISTING, DETAIL_CREATE };

/* The other bits stand for options that change nothing here, except that they are not this one. */
enum { DELIVERY_MAILBOX = 1, DELIVERY_FORWARD = 2 };

struct user_text {
    const char *text; /* NULL if the setting is absent */
    const char *path; /* if the text is a file: URI */
    bool from_site;   /* from [defaults], not from the entry */

    /* For a path that a site's template gave. */
    const char *within; /* a further folder that the file may be in */
    bool root_may_follow;
};

/* A setting without a value is zero. */
struct settings {
    struct strings addresses;
    struct strings external_addresses; /* those of the addresses that another system serves */
    struct strings logins;
    const char *host;
    const char *routing_address;
    const char *store;
    struct strings uids, gids; /* judged only by whoever has to become the owner */
    enum account_status status;
    unsigned delivery;
    struct strings forward;
    struct strings members;
    struct strings member_of;
    const char *errors_to;
    uint64_t quota;
    uint64_t quota_messages;
    uint64_t max_size;
    enum mdn_policy mdn;
    const char *language; /* unchecked: see language_tags() */
    enum detail_folders detail_folders;
    enum copies_mode copies;
    struct strings blocked_types;
    struct user_text reply_text;
    struct user_text reply_text_internal;
    struct strings names; /* cn often has several: the first counts */
    const char *reply_subject;
    const char *reply_type;
    time_t reply_start;
    time_t reply_end;
    uint64_t reply_days;
    struct user_text sieve;
    struct strings newsgroups;
    const char *gateway_address;
    struct strings allowed_senders;
    struct strings denied_senders;
    struct strings moderators;
    bool require_login;
    const char *refusal_text;
    const char *moved_to;
    struct strings acl_groups;
};

enum setting_trait {
    SETTING_MANY = 1,     /* it may have several values */
    SETTING_COURTESY = 2, /* a bad value is logged, and does not hold up mail */
    SETTING_REPLY = 4,    /* a bad value turns the automatic reply off */
    SETTING_TARGETS = 8,  /* it lists whom mail goes on to; a bad value is logged and passed over */
    SETTING_SIZE = 16,    /* it may have a key in [units] */
    SETTING_RULE = 32,    /* it says who may write; a bad value is passed over if another is good */
    SETTING_LATE = 64,    /* a directory with the first release's schemas lacks its attributes */
    SETTING_OWNER = 128,  /* directory.default_attributes leaves it on; any values are kept */
};

struct setting {
    const char *name;
    const char *attributes; /* unless [attributes] names others; or NULL */
    value_parser *parse;
    size_t offset;
    unsigned traits;
    const char *keywords;
    const char *fallback; /* unless [defaults] has another */
};

/* The rows that other code refers to. */
enum {
    SETTING_ADDRESS,
    SETTING_LOGIN,
    SETTING_UID,
    SETTING_GID,
    SETTING_STORE,
    SETTING_DELIVERY,
    SETTING_GATEWAY,
    SETTING_HOST,
    SETTING_ROUTING_ADDRESS,
    SETTING_STATUS,
    SETTING_FORWARD,
    SETTING_MEMBERS,
    SETTING_MEMBER_OF,
    SETTING_ERRORS_TO,
    SETTING_QUOTA,
    SETTING_QUOTA_MESSAGES,
    SETTING_MAX_SIZE,
    SETTING_MDN,
    SETTING_DETAIL_FOLDERS,
    SETTING_BLOCKED_TYPES,
    SETTING_ALLOWED_SENDERS,
    SETTING_DENIED_SENDERS,
    SETTING_MODERATORS,
    SETTING_REQUIRE_LOGIN,
    SETTING_LANGUAGE,
};

extern const struct setting setting_table[];
extern const size_t setting_count;

/* Parses one value into its member. */
bool setting_parse(const struct setting *setting, struct value value, struct settings *settings,
                   struct outcome *why);

/* Whether they name a forwarding address, a member, a newsgroup or a gateway address. */
bool settings_send_on(const struct settings *settings);

/* Whether not everybody may write. */
bool settings_restrict_senders(const struct settings *settings);

/* The values of allowed_senders, denied_senders and moderators. */
struct strings settings_senders(struct arena *arena, const struct settings *settings);

/* The routing address, the forwarding addresses and the members. */
struct strings settings_targets(struct arena *arena, const struct settings *settings);

/* How one of a setting's attributes is read. */
struct attribute_use {
    const char *prefix;    /* what its values start with, or "" */
    bool is_domain;        /* its value "example.com" stands for "@example.com" */
    const char *condition; /* the filter that an entry has to meet for it to count, or NULL */
};

/* Where one per-user setting comes from at this site. */
struct mapping {
    struct strings attributes;
    struct attribute_use *uses;    /* one for each attribute */
    bool is_from_profile;          /* a profile named them, not the site */
    const char *condition;         /* for all of them, or NULL */
    const char *unit;              /* of a bare number, or NULL */
    struct equations translations; /* another schema's values, and what each means here */
    struct assignment fallback;    /* from [defaults]; "value" may be NULL */
};
