/* The site's configuration, checked and typed. A key that is not set is zero or NULL. */
#pragma once

#include "lda/config/ini.h"
#include "lda/config/settings.h"

enum unknown_recipient { UNKNOWN_REJECT, UNKNOWN_DEFER, UNKNOWN_HOME };
enum failure_reporter { FAILURES_DSN, FAILURES_EXIT };

/* Where one per-user setting comes from at this site. */
struct mapping {
    struct strings attributes;
    struct assignment fallback; /* from [defaults]; "value" may be NULL */
};

struct config {
    struct {
        const char *hostname;
        struct strings local_hosts;
        struct strings domains;
        const char *postmaster;
        const char *delimiter;
        enum unknown_recipient unknown_recipient;
        struct strings trusted_authserv_ids;
        const char *state;
    } site;
    struct {
        const char *ldif;
        struct strings uris;
        const char *base;
        const char *filter;
        const char *bind_dn;
        const char *password_file;
        bool starttls;
        const char *ca_file;
        int64_t timeout;
    } directory;
    struct {
        const char *path;
        const char *user;
    } mailbox;
    struct {
        const char *sendmail;
        int64_t timeout;
    } outbound;
    struct {
        enum failure_reporter failures;
        const char *templates;
        uint64_t return_limit;
        uint64_t hourly_limit;
    } report;
    struct mapping *mappings; /* one for each row of setting_table */
    struct strings wanted;    /* every attribute to ask the directory for */
};

/* What the command line says about the configuration. */
struct config_source {
    const char *path; /* NULL for the installed file */
    struct strings overrides;
    bool optional; /* the installed file may be absent; so it may with any override */
};

extern const char config_default_path[];

bool config_load(struct config *config, struct arena *arena, const struct config_source *source,
                 struct outcome *why);
