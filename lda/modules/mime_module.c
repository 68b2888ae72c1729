#include "lda/modules/mime_module.h"

MODULE(struct mime_module) = {
    .automatic_refusal = automatic_refusal,
    .bounce_refusal = bounce_refusal,
    .mdn_refusal = mdn_refusal,
    .mdn_wording_name = mdn_wording_name,
    .dsn_wording_name = dsn_wording_name,
    .wording_try = wording_try,
    .mdn_build = mdn_build,
    .dsn_build = dsn_build,
    .reply_refusal = reply_refusal,
    .reply_build = reply_build,
    .notice_build = notice_build,
    .notification_build = notification_build,
    .news_post = news_post,
    .inspect = inspect_message,
    .odd_address = decode_odd_address,
    .body_load_raw = body_load_raw,
    .body_load_parts = body_load_parts,
    .body_leaf_text = body_leaf_text,
};
