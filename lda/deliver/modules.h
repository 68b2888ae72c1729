/* The modules that a delivery may need, beside those of the lookup. */
#pragma once

#include "lda/directory/modules.h"
#include "lda/gateway/gateway.h"
#include "lda/news/post.h"
#include "lda/outbound/relay.h"
#include "lda/outbound/srs.h"
#include "lda/sieve/sieve.h"
#include "lda/state/digest.h"
#include "mime/inspect.h"
#include "report/automatic.h"
#include "report/dsn.h"
#include "report/mdn.h"
#include "report/notice.h"
#include "report/reply.h"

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
};

struct sieve_engine_module {
    LIKE(sieve_run) run;
};

bool module_digest(const struct digest_module **module, struct outcome *why);
bool module_sieve_engine(const struct sieve_engine_module **module, struct outcome *why);
bool module_gateway(const struct gateway_module **module, struct outcome *why);
bool module_news(const struct news_module **module, struct outcome *why);
bool module_relay(const struct relay_module **module, struct outcome *why);
bool module_mime(const struct mime_module **module, struct outcome *why);
