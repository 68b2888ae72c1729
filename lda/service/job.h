/*
 * One recipient of an LMTP transaction, as it passes from process to process. Unpacking is false
 * for bytes that packing would not have made.
 */
#pragma once

#include "lda/maildir/maildir.h"
#include "lda/service/session.h"

#define RCPT_ACCEPTED "250 2.1.5 ok"

struct job {
    struct envelope_claims claims;
    uint64_t size;          /* as announced, or 0 */
    struct bytes answers;   /* each request to the directory at RCPT, and its answer */
    const char *journey_id; /* these two are as in struct journey */
    bool meets_others;
    struct link_source *links; /* shared by those with one link_key, or NULL */

    /* These stay in the worker. */
    uint64_t entry;       /* a hash that stands for it */
    bool leads_on;        /* to other entries */
    const char *link_key; /* all that can differ between their stored copies, or NULL */
    bool inspects;        /* it has blocked types */
    bool has_begun;
    const char *reply; /* NULL until it is known */
};

struct jobs {
    struct job *items;
    size_t count;
};

void job_pack(struct text *body, const struct job *job);
bool job_unpack(struct arena *arena, struct bytes *rest, struct job *job);

/* For a message that is spooled. Its file travels beside the bytes. */
void job_pack_message(struct text *body, const struct message *message);
bool job_unpack_message(struct arena *arena, struct bytes rest, int fd, struct message *message);

/* Starts the delivery and builds its envelope. Either way, delivery_end() has to follow. */
bool job_start(const struct job *job, struct session *session, struct delivery *delivery,
               struct arena *arena);

/* Counts and logs an outcome that no courier has given, and makes it the reply. */
void job_conclude(struct job *job, struct session *session, struct arena *arena,
                  const char *message_id, int64_t started, const struct outcome *outcome);

/* The reply that stands for an outcome, without its line end. */
const char *lmtp_reply_for(struct arena *arena, const struct outcome *outcome);
