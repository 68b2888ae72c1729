/* The site's configuration, checked and typed. A key that is not set is zero or NULL. */
#pragma once

#include "lda/config/ini.h"
#include "lda/config/settings.h"
#include "lda/config/sieve_values.h"
#include "lda/gateway/gateway.h"
#include "lda/maildir/rules.h"
#include "lda/system/bounded_regex.h"
#include "lda/system/network.h"

enum unknown_recipient { UNKNOWN_REJECT, UNKNOWN_DEFER, UNKNOWN_HOME };
enum shared_address { SHARED_CONFLICT, SHARED_ALL };
enum spam_fate { SPAM_BOUNCE, SPAM_DROP };
enum notice_kind { NOTICE_NONE, NOTICE_FULL, NOTICE_SCRIPT };
enum failure_reporter { FAILURES_DSN, FAILURES_EXIT };
enum unrouted { UNROUTED_LOCAL, UNROUTED_DEFER, UNROUTED_REJECT };
enum full_mailbox { FULL_REJECT, FULL_DEFER };
enum forward_sender { FORWARD_ORIGINAL, FORWARD_RECIPIENT, FORWARD_SRS };
enum reply_sender { REPLY_FROM_NULL, REPLY_FROM_USER };
enum starttls { STARTTLS_MAY, STARTTLS_VERIFY, STARTTLS_NO };
enum news_tls { NEWS_TLS_YES, NEWS_TLS_IMMEDIATE, NEWS_TLS_NO };
enum socket_access { ACCESS_ALL, ACCESS_GROUP, ACCESS_OWNER };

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
        enum unrouted unrouted;
        int64_t time_limit;
        struct strings text_folders;
        const char *log; /* "syslog", "stderr" or a path */
        const char *profile;
        struct equations alias_domains; /* each alias, and the domain that it stands for */
    } site;
    struct {
        const char *ldif;
        const char *service;
        struct strings uris;
        const char *base;
        const char *filter;
        const char *bind_dn;
        const char *password_file;
        const char *keytab;
        const char *cert_file;
        const char *key_file;
        bool bind;
        bool starttls;
        const char *ca_file;
        int64_t timeout;
        const char *query;
        const char *default_domain;
        enum shared_address shared_address;
        bool default_attributes;
        struct strings group_classes;
        bool primary_groups;
        bool netscape_text;
    } directory;
    struct {
        const char *path;
        const char *user;
        enum full_mailbox full;
        const char *home;       /* the template that "~" stands for */
        const char *control;    /* a template like path */
        const char *inbox;      /* its directory in the mailbox */
        const char *quarantine; /* a folder's name */
        uint64_t inspect_limit;
        bool hard_links;
    } mailbox;
    struct folder_rules folders;
    struct quota_rules quota;
    struct {
        const char *sendmail;
        struct host_port smtp; /* in place of sendmail, if it has a host */
        int64_t timeout;
        uint64_t hop_limit;
        enum forward_sender forward_sender;
        const char *srs_domain;
        const char *srs_secret_file;
        enum reply_sender reply_sender;
    } outbound;
    struct {
        uint64_t port;
        bool mx;
        const char *nameserver;
        enum starttls starttls;
        const char *ca_file;
        int64_t timeout;
    } relay;
    struct {
        struct host_port server;
        enum news_tls tls;
        const char *ca_file;
        const char *user;
        const char *password_file;
        int64_t timeout;
    } news;
    struct gateway gateway;
    struct {
        enum failure_reporter failures;
        enum spam_fate spam;
        const char *templates;
        unsigned notices; /* a bit for each enum notice_kind */
        uint64_t return_limit;
        uint64_t hourly_limit;
        bool alias_replies;
    } report;
    struct {
        const char *path; /* these two are templates like mailbox.path */
        const char *personal;
        const char *global;
        struct strings before;
        struct strings after;
        bool before_forwarding;
        const char *prefix;
        const char *envelope_to; /* "final", the name of a field, or NULL */
        uint64_t redirects;
        int64_t timeout;

        const char *fallback;
        struct strings programs;
        struct strings site_programs;
        enum program_users programs_for;
        int64_t program_timeout;
        enum program_line_end program_line_end;
        struct strings protected_fields;
        struct strings disabled_extensions;
        uint64_t notifications;
        struct pairs special_use;
        struct pairs environment;
        enum regex_dialect regex;
    } sieve;
    struct scanner_settings spamtest, virustest;
    struct {
        const char *lookup;
        const char *lmtp;    /* a path with a '/', or host:port */
        const char *policy;  /* likewise */
        const char *metrics; /* likewise */
        struct networks networks;
        enum socket_access access;
        struct strings trusted_users;
        uint64_t workers;
        uint64_t connections;
        uint64_t max_size;
        int64_t timeout;
        int64_t cache;
        int64_t time_limit;
        const char *user;
    } serve;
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

bool config_is_local_host(const struct config *config, const char *host);

/* The attributes that hold a setting, for a message. */
const char *setting_attributes(struct arena *arena, const struct config *config, size_t row);
