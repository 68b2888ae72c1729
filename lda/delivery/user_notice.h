/*
 * Tells the recipient of what concerns them, in their own inbox, even where that is full. Each kind
 * of notice, and each quota level, comes at most once a day. A failure is only logged.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/maildir/quota.h"

/* "quota" is open for update, and has just crossed this level. */
void user_notice_quota_level(struct delivery *delivery, struct quota *quota, uint64_t level);

/* These two are stored only if report.notices asks for them. The first needs no message. */
void user_notice_full(struct delivery *delivery);
void user_notice_script_error(struct delivery *delivery, const char *error);
