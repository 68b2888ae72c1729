/*
 * A mailbox's usage against its limits. The usage is first estimated, from maildirsize or from a
 * tally, as quota.kind says. An estimate may be too high, so count before refusing or warning.
 * A folder that cannot be read, or a maildirsize that cannot be written, is a deferral.
 */
#pragma once

#include "lda/maildir/maildir.h"
#include "lda/maildir/tally.h"

enum quota_access {
    QUOTA_LOOK, /* takes no lock, and writes nothing */
    QUOTA_UPDATE,
};

struct quota {
    const struct mailbox *mailbox;
    const struct quota_rules *rules;
    struct usage limit; /* 0 is unlimited */
    struct usage used;
    bool is_exact;

    /* From quota_open(). */
    enum quota_access access;
    const struct tree *top;
    struct tree control;
    struct tally tally;
};

bool quota_has_limit(const struct quota *quota);
bool quota_ignores(const struct quota_rules *rules, const struct folder *folder);

/*
 * "top" is the open mailbox, or closed if there is none yet. QUOTA_UPDATE keeps other deliveries
 * out until "top" is closed, but waits only five seconds for that. quota_close() has to follow.
 */
bool quota_open(struct quota *quota, const struct tree *top, enum quota_access access,
                struct outcome *why);
void quota_close(struct quota *quota);

/* These set quota->used. With QUOTA_UPDATE, what they count is saved. */
bool quota_estimate(struct quota *quota, struct outcome *why);
bool quota_count(struct quota *quota, struct outcome *why);

/* What an ignored folder holds, with all others that the same wildcard ignores. Else nothing. */
bool quota_count_ignored(const struct quota *quota, const char *directory, struct usage *used,
                         struct outcome *why);

/* The bytes that a folder may have beyond the limit. */
uint64_t quota_extra_for(const struct quota *quota, const char *directory);

/* Whether "more" fits, with the grace, if the limit is "extra" bytes higher. */
bool quota_has_room(const struct quota *quota, struct usage more, uint64_t extra);

/* The highest percentage of quota.warning that "more" takes the usage past, or 0. */
uint64_t quota_level_crossed(const struct quota *quota, struct usage more);

/* Says that a message is about to be stored. If quota_add() never follows, the next one counts. */
bool quota_expect(const struct quota *quota, struct outcome *why);

/* Takes in a stored message. Without a limit, it adds to a maildirsize that somebody else made. */
bool quota_add(struct quota *quota, const char *directory, const struct tree *folder,
               const struct stored *stored, struct outcome *why);
