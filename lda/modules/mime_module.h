/*
 * GMime, libmagic, libytnef and cmark: reading MIME parts and odd addresses, and writing reports
 * and articles. Each member fails as its function does, and failing to load the module defers.
 */
#pragma once

#include "lda/modules/loader.h"
#include "lda/news/post.h"
#include "mime/body.h"
#include "mime/decode.h"
#include "mime/inspect.h"
#include "report/automatic.h"
#include "report/dsn.h"
#include "report/mdn.h"
#include "report/notice.h"
#include "report/notification.h"
#include "report/reply.h"

struct mime_module {
    LIKE(automatic_refusal) automatic_refusal;
    LIKE(bounce_refusal) bounce_refusal;
    LIKE(mdn_refusal) mdn_refusal;
    LIKE(mdn_wording_name) mdn_wording_name;
    LIKE(dsn_wording_name) dsn_wording_name;
    LIKE(wording_try) wording_try;
    LIKE(mdn_build) mdn_build;
    LIKE(dsn_build) dsn_build;
    LIKE(reply_refusal) reply_refusal;
    LIKE(reply_build) reply_build;
    LIKE(notice_build) notice_build;
    LIKE(notification_build) notification_build;
    LIKE(news_post) news_post;
    LIKE(inspect_message) inspect;
    LIKE(decode_odd_address) odd_address;
    LIKE(body_load_raw) body_load_raw;
    LIKE(body_load_parts) body_load_parts;
    LIKE(body_leaf_text) body_leaf_text;
};

bool module_mime(const struct mime_module **module, struct outcome *why);
