/*
 * How a message that Doorstep has sent on is known again. Its Received field ends in a comment:
 *
 *     (journey ID ENTRY COPY WHAT)
 *
 * The first entry to send the message on draws the ID, and the others repeat it. ENTRY is a digest
 * of that and the entry's DN, and COPY one of the content too. WHAT is "kept", "redirected",
 * "moderated" or "passed". Anybody can write such a field, so it counts only together with the
 * content. Only reading the message can fail.
 */
#pragma once

#include "lda/receive/message.h"

enum hop_deed {
    HOP_PASSED,
    HOP_KEPT,       /* the entry has stored, piped or posted the message */
    HOP_REDIRECTED, /* a script sent it on and kept nothing, which the directory does not show */
    HOP_MODERATED,  /* it went to the entry's moderators, and is to come back */
};

struct journey_hop {
    const char *entry;
    const char *copy;
    enum hop_deed deed;
};

struct journey {
    /* From the front end. */
    const char *common_id; /* for all recipients of a transaction, or NULL */
    bool meets_others;     /* another of those may lead to this entry too */
    bool is_again;         /* an administrator wants it delivered, whatever came before */

    const char *id; /* NULL until it has been read or begun */
    bool is_under_way;
    const struct field *newest; /* of its trace fields, or NULL */
    const struct field *oldest;
    struct {
        struct journey_hop *items;
        size_t count;
    } hops;
    const char *content; /* a digest of what makes it this message */
};

const char *journey_new_id(struct arena *arena);

/* Reads the trace fields. "earlier_id" is that of an attempt that was deferred, or NULL. */
void journey_read(struct journey *journey, const struct message *message, const char *earlier_id);

/* Sets the id and the content, unless that has been done. */
bool journey_begin(struct journey *journey, struct message *message, struct outcome *why);

/* After that: the content of a version of the message that was received. */
bool journey_content_of(const struct journey *journey, const struct message *received,
                        struct message *version, const char **content, struct outcome *why);

/* After that: whether the message came with a Message-ID, and is not being delivered again. */
bool journey_is_known_by_content(const struct journey *journey, const struct message *message);

/* Whether an administrator began it with --again. */
bool journey_is_again(const struct journey *journey);

/* What the trace fields say of one entry. */
struct visits {
    unsigned count;
    bool is_same_content; /* at one of them */
    bool has_kept;
    bool was_moderated; /* such a hop counts for nothing else */
};

struct visits journey_visits(const struct journey *journey, struct arena *arena, const char *dn);

bool journey_was_redirected(const struct journey *journey);

/* The ENTRY of the hop that sent the message to its moderators, until that is approved; or NULL. */
const char *journey_moderated_for(const struct journey *journey);

/* The words that follow the label in such a field's comment. */
struct strings journey_comment_words(struct arena *arena, const struct field *field,
                                     const char *label);

/* The comment for this entry's hop. Without a DN, it only passes the id on. */
const char *journey_comment(const struct journey *journey, struct arena *arena, const char *dn,
                            enum hop_deed deed);
