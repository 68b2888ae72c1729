/*
 * Asks doveconf for the settings that Dovecot delivers with. It fails with doveconf's own
 * complaint, and for a version other than 2.3 and 2.4.
 */
#pragma once

#include "lda/commands/import/section.h"
#include "mime/base/outcome.h"

struct doveconf {
    const char *version;
    const char *file;
    bool is_2_3;
    struct section *lda, *lmtp; /* the settings of each */
};

/* "file" may be NULL for Dovecot's usual one. */
bool doveconf_ask(struct doveconf *doveconf, struct arena *arena, const char *file,
                  struct outcome *why);
