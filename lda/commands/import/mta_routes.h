/*
 * How the MTA hands mail to Dovecot, as far as its own settings say. Nothing here fails: an MTA
 * that cannot be asked names no way.
 */
#pragma once

#include "mime/base/text.h"

enum mta_kind { MTA_POSTFIX, MTA_EXIM, MTA_OPENSMTPD };

struct mta_routes {
    enum mta_kind kind; /* Postfix, unless it is known to be another */
    bool runs_lda;      /* or Doorstep in its place */
    bool speaks_lmtp;
    struct strings settings; /* those of Postfix that lead to LMTP */
};

/* The MTA is the one that this sendmail belongs to. */
struct mta_routes mta_routes_of(struct arena *arena, const char *sendmail);
