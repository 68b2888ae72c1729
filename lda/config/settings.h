/*
 * The per-user settings. One table drives [attributes], [defaults], the attributes asked of the
 * directory and the reading of an entry: a new setting is a member here and a row there.
 */
#pragma once

#include "lda/config/value.h"
#include "report/policy.h"

enum account_status { ACCOUNT_ACTIVE, ACCOUNT_HOLD, ACCOUNT_DISABLED };

/* Zero is every setting's default. */
struct settings {
    struct strings addresses;
    struct strings logins;
    const char *host;
    const char *store;
    enum account_status status;
    uint64_t max_size;
    enum mdn_policy mdn;
};

enum setting_trait {
    SETTING_MANY = 1,     /* it may have several values */
    SETTING_COURTESY = 2, /* a bad value is logged, and does not hold up mail */
};

struct setting {
    const char *name;
    const char *attribute; /* unless [attributes] names another */
    value_parser *parse;
    size_t offset;
    unsigned traits;
    const char *keywords;
};

/* The rows that other code refers to. */
enum { SETTING_ADDRESS, SETTING_LOGIN, SETTING_STORE };

extern const struct setting setting_table[];
extern const size_t setting_count;

/* Parses one value into its member. */
bool setting_parse(const struct setting *setting, struct value value, struct settings *settings,
                   struct outcome *why);
