/*
 * A directory entry, read as typed settings. A bad value that decides where mail goes is a
 * deferral that names the attribute. One in a courtesy, or in one of several members, is logged.
 */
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
    const char *bad_target; /* what was wrong with a member or forward that was passed over */
    bool is_person;         /* by its object classes */
    bool is_users;          /* a person's, or a login's that is no group: a user may write in it */
    bool is_group;          /* no person, and it has members or one of directory.group_classes */

    /* From the lookup. */
    const char *found_as;       /* the address that found it; NULL for a catch-all or a login */
    const char *detail;         /* "lists" of joe+lists@, or NULL */
    char delimiter;             /* the character before the detail */
    struct strings own_targets; /* see recipient_owns() */

    /* With directory.shared_address = all: the entries for which this recipient only stands. */
    struct entries sharers;
};

/*
 * The settings as the entry has them: members and forwards may be DNs, login names or URLs. False
 * for a bad value, after which only the status is sure. The entry's own delivery says what is
 * wrong.
 */
bool recipient_peek(struct recipient *recipient, struct arena *arena, const struct config *config,
                    const struct entry *entry);

/* The same with its mailbox. Unless the entry is bare, its expansion leaves plain addresses. */
bool recipient_read(struct recipient *recipient, struct arena *arena, const struct config *config,
                    const struct entry *entry, struct log *log, struct outcome *why);

/* Whether the entry itself, and not just a default, gives it a mailbox. */
bool recipient_asks_for_mailbox(const struct recipient *recipient);

/* The same for a rule on who may write. */
bool recipient_restricts_senders(const struct recipient *recipient);

/* Gives a forward or routing address "@example.com" this local part. */
void recipient_complete_targets(struct recipient *recipient, struct arena *arena,
                                const char *local);

/* Whether it is one of the recipient's addresses as it stands, without a detail. */
bool recipient_has_address(const struct recipient *recipient, const char *address);

/* The same, or one of the entry's forwards, members or routing address that leads back to it. */
bool recipient_owns(const struct recipient *recipient, const char *address);

/* Root follows no path that came from the directory. */
bool recipient_mailbox_is_barred(const struct recipient *recipient);

/* Whether mail for both would go the same way. */
bool recipients_agree(const struct config *config, const struct recipient *first,
                      const struct recipient *second);

/* Says that a complaint is about the recipient's entry, and names that in the log. Always false. */
bool recipient_blame(const struct recipient *recipient, struct outcome *why);
