/* GMime, libmagic and cmark: reading MIME parts, and writing reports and articles. */
#pragma once

#include "lda/modules/loader.h"
#include "lda/news/post.h"
#include "mime/decode.h"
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
    LIKE(news_post) news_post;
    LIKE(inspect_message) inspect;
    LIKE(decode_odd_address) odd_address;
};

bool module_mime(const struct mime_module **module, struct outcome *why);
