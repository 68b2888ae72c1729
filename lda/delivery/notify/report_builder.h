/* Builds a delivery's reports, in the site's wording where it has one that works. */
#pragma once

#include "lda/delivery/delivery.h"
#include "report/dsn.h"
#include "report/mdn.h"

bool build_mdn(struct delivery *delivery, struct mdn mdn, struct bytes *report,
               struct outcome *why);

/* About delivery->outcome. */
bool build_dsn(struct delivery *delivery, enum dsn_action action, struct bytes *report,
               struct outcome *why);

bool build_quota_warning(struct delivery *delivery, struct bytes *mail, struct outcome *why);
