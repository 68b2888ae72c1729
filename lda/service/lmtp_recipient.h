/*
 * One recipient of an LMTP transaction: admitted at RCPT, and delivered to after DATA. Each has its
 * own memory and its own time limit. Every failure becomes this recipient's reply, and no other's.
 */
#pragma once

#include "lda/service/lmtp_arguments.h"
#include "lda/service/session.h"

struct lmtp_recipient {
    struct envelope_claims claims;
    struct arena arena;
    struct delivery *delivery; /* in that arena; NULL once it is forgotten */

    uint64_t entry;         /* a hash of its DN */
    bool leads_on;          /* to other entries */
    const char *journey_id; /* these two are as in struct journey */
    bool meets_others;
};

struct lmtp_recipients {
    struct lmtp_recipient **items;
    size_t count;
};

/* Queues the reply that stands for an outcome. */
void lmtp_reply(struct stream *stream, const struct outcome *outcome);

/* Resolves the recipient and queues the reply to RCPT. A refusal is logged and forgotten. */
bool lmtp_recipient_admit(struct lmtp_recipient *recipient, struct session *session, uint64_t size);

/* Frees its memory. The claims stay, so it can be looked up again. */
void lmtp_recipient_forget(struct lmtp_recipient *recipient);

/* Gives them one journey, and finds those to whom the message may come by a second way. */
void lmtp_recipients_meet(const struct lmtp_recipients *recipients, struct arena *arena);

/* Before a fork: loads what each child would load again. The time is the first recipient's. */
void lmtp_recipient_prepare_for_all(const struct lmtp_recipient *first, struct session *session,
                                    struct message *message);

/* Delivers, sends the reply, and then sends the reports. False if the reply could not be sent. */
bool lmtp_recipient_deliver(struct lmtp_recipient *recipient, struct session *session,
                            struct message *message);

/* In place of that: logs this outcome, and queues it as the reply. */
void lmtp_recipient_conclude(struct lmtp_recipient *recipient, struct session *session,
                             struct message *message, const struct outcome *outcome);
