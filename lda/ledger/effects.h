/*
 * What has been done with one message for one recipient: stored in this folder, sent to this
 * address, given to this program. The MTA's retry does only the rest, even if the entry has
 * changed. A retry is known by the whole message and its envelope. Every failure is a deferral.
 *
 * They are the lines of a record in the ledger's folder unfinished/, in xtext: "for DN .", and then
 * any of "claim VERB WHOM [EVIDENCE] .", "done VERB WHOM NOTE ." and "release .". A line that a
 * crash cut short lacks its dot, and means nothing.
 */
#pragma once

#include "lda/ledger/ledger.h"
#include "mime/base/word_set.h"

/* Twice as long as MTAs keep trying. */
enum { EFFECTS_LIFETIME = 10 * DAY, EFFECTS_SIZE_LIMIT = 256 << 20 };

#define VERB_STORE "store"
#define VERB_SEND "send"
#define VERB_PIPE "pipe"
#define VERB_POST "post"
#define VERB_JOURNEY "journey" /* no effect, but the id that the first attempt gave the message */
#define VERB_DELIVER "deliver" /* all of it, to the entry with this DN */

struct effect {
    const char *verb;
    const char *whom;
    const char *note; /* whatever was given with the confirmation; NULL before that */
    bool is_claimed;
    const char *evidence; /* by which the claim can be settled, or NULL */
};

struct effects_file {
    struct tree folder;
    const char *name;
};

struct effects {
    const struct ledger *ledger;
    struct strings envelope; /* the words that, with the message, say which delivery this is */
    struct message *message;
    struct strings others; /* the DNs that share the address, whose lines do not count here */
    enum place place;      /* where new lines go */

    const char *digest;       /* NULL as long as no record was read or written */
    const char *older_digest; /* NULL unless an earlier release may have left any */
    struct {
        struct effect **items;
        size_t count;
    } list;
    struct word_set index;
    struct strings unsynced;
    struct tree folder; /* for writing */
    struct {
        struct effects_file *items;
        size_t count;
    } files; /* that hold them */
};

/* Whether the mailbox may hold a copy of a message that the MTA will try again. True in doubt. */
bool effects_are_pending(const struct ledger *ledger);

/* Reads what earlier attempts did. Where nothing is unfinished, the message is not read. */
bool effects_recall(struct effects *effects, enum place place, struct outcome *why);

bool effects_have(const struct effects *effects, const char *verb, const char *whom);
bool effects_have_any(const struct effects *effects);

/* Whom one confirmed effect with this verb was for, or NULL. */
const char *effects_any(const struct effects *effects, const char *verb);

/* Of a claim that was neither confirmed nor released, or NULL. */
const char *effects_evidence(const struct effects *effects, const char *verb, const char *whom);

/* Whether every copy that was claimed has been stored, and there was one. */
bool effects_have_all_copies(const struct effects *effects);

/* These three count at once, and outlive the process from the next effects_sync() on. */
void effects_claim(struct effects *effects, const char *verb, const char *whom);
void effects_release_claims(struct effects *effects);
void effects_confirm(struct effects *effects, const char *verb, const char *whom, const char *note);

/* Makes the folder for the record. A dry run only checks that it could. */
bool effects_open(struct effects *effects, struct outcome *why);

/* With nothing to write, it shows that writing would work. */
bool effects_sync(struct effects *effects, struct outcome *why);

/* Removes the records once no retry will come, so that the same mail can be sent again. */
void effects_release(struct effects *effects);

void effects_close(struct effects *effects);

/* For the readers of records: gives the lines of one that still counts, and takes over the folder.
 */
bool effects_read_file(struct effects *effects, struct effects_file file, struct bytes *lines,
                       struct outcome *why);

void effects_read_lines(struct effects *effects, struct bytes lines);

/* Splits a line into at most "room" words. 0 if it has more, or one is not xtext. */
size_t effects_split(struct arena *arena, struct bytes line, const char **words, size_t room);
