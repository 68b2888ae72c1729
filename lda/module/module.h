/*
 * Starting a process is most of a delivery's cost, and linking a large library multiplies it.
 * So each such library sits in a private module, ../lib/doorstep/NAME.so from the executable,
 * that is loaded when a message first needs it. A module exports one table of functions.
 */
#pragma once

#include "lda/directory/ldap_servers.h"
#include "lda/directory/ldif_file.h"
#include "lda/gateway/gateway.h"
#include "lda/news/post.h"
#include "lda/outbound/relay.h"
#include "lda/outbound/srs.h"
#include "lda/sieve/sieve.h"
#include "lda/state/digest.h"
#include "mime/domain.h"
#include "mime/inspect.h"
#include "report/automatic.h"
#include "report/dsn.h"
#include "report/mdn.h"
#include "report/notice.h"
#include "report/reply.h"

/* A member that points at a function, with that function's own prototype and contract. */
#define LIKE(function) __typeof__(function) *

/* Starts the definition of a module's table. */
#define MODULE(type)                                                              \
    __attribute__((visibility("default"))) const char module_version[] = VERSION; \
    __attribute__((visibility("default"))) const type module_table

struct ldap_module {
    LIKE(ldap_servers_open) open_servers;
    LIKE(ldif_file_open) open_ldif;
};

struct mime_module {
    LIKE(automatic_refusal) automatic_refusal;
    LIKE(mdn_refusal) mdn_refusal;
    LIKE(mdn_wording_name) mdn_wording_name;
    LIKE(dsn_wording_name) dsn_wording_name;
    LIKE(wording_expand) wording_expand;
    LIKE(mdn_build) mdn_build;
    LIKE(dsn_build) dsn_build;
    LIKE(reply_refusal) reply_refusal;
    LIKE(reply_build) reply_build;
    LIKE(notice_build) notice_build;
    LIKE(inspect_message) inspect;
};

struct idn_module {
    LIKE(domain_to_ascii) to_ascii;
};

struct digest_module {
    LIKE(digest_new) start;
    LIKE(digest_add) add;
    LIKE(digest_finish) finish;
    LIKE(srs_forward) srs_forward;
    LIKE(srs_reverse) srs_reverse;
};

struct relay_module {
    LIKE(relay_message) send;
};

struct gateway_module {
    LIKE(gateway_map) map;
};

struct news_module {
    LIKE(news_post) post;
    LIKE(news_try_server) try_server;
};

/* Sieve. */
struct engine_module {
    LIKE(sieve_run) run;
};

struct command;

struct command_module {
    int (*main)(const struct command *command, int argc, char **argv);
    const struct command *command;
};

bool module_command(const char *name, const struct command_module **module, struct outcome *why);
bool module_digest(const struct digest_module **module, struct outcome *why);
bool module_engine(const struct engine_module **module, struct outcome *why);
bool module_gateway(const struct gateway_module **module, struct outcome *why);
bool module_idn(const struct idn_module **module, struct outcome *why);
bool module_ldap(const struct ldap_module **module, struct outcome *why);
bool module_news(const struct news_module **module, struct outcome *why);
bool module_relay(const struct relay_module **module, struct outcome *why);
bool module_mime(const struct mime_module **module, struct outcome *why);

/* domain_to_ascii(), loading its library only for a domain that is not ASCII. */
bool module_ascii_domain(struct arena *arena, const char *domain, const char **ascii,
                         struct outcome *why);
