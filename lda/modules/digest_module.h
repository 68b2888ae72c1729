/* Nettle: the digests that name records, and SRS signatures. */
#pragma once

#include "lda/modules/loader.h"
#include "lda/outbound/srs.h"
#include "lda/state/digest.h"

struct digest_module {
    LIKE(digest_new) start;
    LIKE(digest_add) add;
    LIKE(digest_finish) finish;
    LIKE(srs_forward) srs_forward;
    LIKE(srs_reverse) srs_reverse;
};

bool module_digest(const struct digest_module **module, struct outcome *why);
