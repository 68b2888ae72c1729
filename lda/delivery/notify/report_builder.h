/*
 * Builds a delivery's reports, in the site's wording where it has one. A broken template is logged,
 * and Doorstep's own is used. Building fails only if the module or the message cannot be read.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "report/dsn.h"
#include "report/mdn.h"

bool build_mdn(struct delivery *delivery, struct mdn mdn, struct bytes *report,
               struct outcome *why);

bool build_dsn(struct delivery *delivery, struct dsn dsn, struct bytes *report,
               struct outcome *why);
