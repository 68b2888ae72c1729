/* A directory entry, read as typed settings. */
#pragma once

#include "lda/config/config.h"
#include "lda/config/entry.h"
#include "lda/system/log.h"

#define RECIPIENT_BLAMED "the recipient's directory entry"

/* What an entry says for one setting. */
struct origin {
    struct strings attributes;
    struct strings values;
};

struct recipient {
    const struct entry *entry; /* NULL for a recipient that the directory does not know */
    struct settings settings;
    struct origin *origins;  /* for the rows of setting_table... */
    size_t settings_read;    /* ...up to and with the first that held up mail */
    unsigned bad_traits;     /* those of the courtesies that had a bad value */
    const char *mailbox;     /* NULL if the entry gives none; "no_mailbox" then says why */
    bool mailbox_from_entry; /* the entry, and not the site, chose where the path starts */
    struct outcome no_mailbox;
    bool has_bad_target;    /* a member or forward was passed over, with a warning in the log */
    const char *bad_target; /* what was wrong with the last of those */

    /* From the lookup. */
    const char *found_as; /* the address that found it; NULL for a catch-all or a login name */
    const char *detail;   /* "lists" of joe+lists@, or NULL */
    char delimiter;       /* the character before the detail */
    struct strings own_targets; /* see recipient_owns() */
};

/* A bad value defers, unless it is in a courtesy: that is logged and switches the courtesy off. */
bool recipient_read(struct recipient *recipient, struct arena *arena, const struct config *config,
                    const struct entry *entry, struct log *log, struct outcome *why);

/* Whether it is one of the recipient's addresses as it stands, without a detail. */
bool recipient_has_address(const struct recipient *recipient, const char *address);

/* The same, or one of the entry's forwards, members or routing address that leads back to it. */
bool recipient_owns(const struct recipient *recipient, const char *address);

/* Root follows no path that came from the directory. */
bool recipient_mailbox_is_barred(const struct recipient *recipient);

/* Whether mail for both would go the same way. */
bool recipients_agree(const struct config *config, const struct recipient *a,
                      const struct recipient *b);

/* Says that a complaint is about the recipient's entry, and names that in the log. Always false. */
bool recipient_blame(const struct recipient *recipient, struct outcome *why);
