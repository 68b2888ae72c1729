#include "lda/service/lmtp_recipients.h"

#include <inttypes.h>
#include <string.h>

#include "lda/delivery/execute/store.h"
#include "lda/delivery/order/order.h"
#include "lda/delivery/trace_fields.h"
#include "lda/directory/netstring.h"
#include "lda/directory/source.h"
#include "lda/directory/wire.h"
#include "lda/service/metrics.h"
#include "lda/system/file.h"
#include "mime/base/word_set.h"

/* In bytes. Further recipients are looked up again after DATA. */
enum { ANSWERS_KEPT = 8 << 20 };

/* Keeps what the directory says of one recipient, for their courier. */
struct recorder {
    struct directory interface;
    struct directory *behind;
    struct lookahead *ahead;
    struct text answers;
};

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    struct recorder *recorder = (struct recorder *)directory;
    struct searches with_others = *searches;

    with_others.ahead = recorder->ahead;
    if (!recorder->behind->find(recorder->behind, arena, &with_others, matches, why))
        return false;
    netstring_add(&recorder->answers,
                  wire_request(arena, &(struct wire_request){.searches = *searches}));
    netstring_add(&recorder->answers, wire_answer(arena, WIRE_VERSION, matches));
    return true;
}

static struct lookahead *look_ahead(struct arena *arena, const struct config *config,
                                    const struct jobs *jobs)
{
    if (jobs->count < 2)
        return NULL;

    struct lookahead *ahead = arena_alloc(arena, sizeof *ahead);
    ahead->arena = arena;
    EACH (job, jobs) {
        struct inquiry inquiry = {.by_query = config->directory.query != NULL};
        struct recipient_name name = {job->claims.destination};
        struct outcome ignored;

        if (!lookup_order(arena, config, name, &inquiry.searches, &ignored) ||
            inquiry.searches.count == 0)
            continue;
        inquiry.searches.count = 1;
        *PUSH(arena, &ahead->inquiries) = inquiry;
    }
    return ahead;
}

/* All that can differ between the stored copies of an unedited message. NULL if none is a link. */
static const char *link_key_of(struct arena *arena, const struct session *session,
                               const struct delivery *delivery)
{
    struct identity owner = {0};
    struct outcome ignored;
    bool found;

    if (!session->config->mailbox.hard_links || !delivery->node.keeps_copy)
        return NULL;
    if (session->is_root && !delivery_find_owner(delivery, &owner, &found, &ignored))
        return NULL;
    return arena_format(arena, "%u:%u %.*s", owner.uid, owner.gid,
                        BYTES_ARGS(trace_of_envelope(delivery)));
}

/* A stand-in for an entry has a name in brackets, which many addresses may share. */
static void describe(struct job *job, const struct delivery *delivery)
{
    const char *dn = delivery->recipient.entry->dn;

    job->inspects = delivery->recipient.settings.blocked_types.count > 0;
    job->leads_on = delivery->node.next.count + delivery->recipient.sharers.count > 0;
    job->entry =
        hash_nocase(bytes_of(dn[0] == '(' && job->leads_on ? job->claims.destination : dn));
}

/* Leaves the reply open if it depends on what is in the mailbox. */
static bool resolve(struct job *job, struct session *session, struct delivery *delivery)
{
    struct last_words words = {&session->stream, "451 " TIME_LIMIT_STATUS " " TIME_LIMIT_TEXT "\r\n"
                                                 "421 4.3.2 closing the connection\r\n"};

    time_limit_start(delivery, &words);

    bool ok = delivery_find_recipient(delivery);
    if (ok && !store_has_quota(delivery)) {
        ok = delivery_admit(delivery, job->size);
        job->reply = RCPT_ACCEPTED;
    }
    time_limit_stop();
    if (!ok)
        return false;
    describe(job, delivery);
    return !couriers_are_stuck(session, job->entry, &delivery->outcome);
}

static void look_up(struct lmtp_recipients *recipients, struct session *session, struct job *job,
                    struct lookahead *ahead)
{
    struct arena scratch = {0}, *arena = &recipients->arena;
    struct recorder recorder = {{find}, session->directory, ahead, text_new(&scratch)};
    struct delivery delivery;
    bool has_envelope = job_start(job, session, &delivery, &scratch);

    delivery.directory = &recorder.interface;
    if (has_envelope && resolve(job, session, &delivery)) {
        struct bytes answers = text_bytes(&recorder.answers);

        recipients->kept += answers.length;
        if (recipients->kept < ANSWERS_KEPT)
            job->answers = (struct bytes){bytes_string(arena, answers), answers.length};
        job->link_key = link_key_of(arena, session, &delivery);
    } else if (has_envelope && delivery_withholds_refusal(&delivery)) {
        job->entry = hash_nocase(bytes_of(job->claims.destination));
        job->reply = RCPT_ACCEPTED;
    } else {
        job->reply = lmtp_reply_for(arena, &delivery.outcome);
        metrics_count_status(delivery.outcome.status);
        delivery_log(&delivery);
    }
    delivery_end(&delivery);
    arena_free(&scratch);
}

static bool admit(struct lmtp_recipients *recipients, struct session *session, struct bytes rest)
{
    struct arena scratch = {0}, *arena = &recipients->arena;
    struct jobs jobs = {0};

    while (rest.length > 0)
        if (!job_unpack(arena, &rest, PUSH(arena, &jobs)))
            return false;

    struct lookahead *ahead = look_ahead(&scratch, session->config, &jobs);
    EACH (job, &jobs) {
        /* The directory alone says who a recipient is, whatever the packet holds. */
        *job = (struct job){job->claims, job->size};
        look_up(recipients, session, job, ahead);
    }
    arena_free(&scratch);
    couriers_admit(session, arena, &jobs);
    EACH (job, &jobs) {
        if (job->reply[0] != '2')
            continue;
        job->reply = NULL;
        job->has_begun = false;
        *PUSH(arena, &recipients->accepted) = *job;
    }
    return true;
}

/* Gives them one journey, and finds those to whom the message may come by a second way. */
static void introduce(const struct jobs *jobs, struct arena *arena)
{
    const char *id = journey_new_id(arena);
    struct word_set entries = {0};
    bool any_leads_on = false;

    EACH (job, jobs)
        any_leads_on |= job->leads_on;
    EACH (job, jobs) {
        const char *key = arena_format(arena, "%" PRIx64, job->entry);

        job->journey_id = id;
        job->meets_others = any_leads_on;
        if (word_set_put(arena, &entries, key, job))
            continue;
        job->meets_others = true;
        ((struct job *)word_set_value(&entries, key))->meets_others = true;
    }
}

static void share_link_sources(const struct jobs *jobs, struct arena *arena)
{
    EACH (job, jobs) {
        struct job *first = jobs->items;

        if (job->link_key == NULL)
            continue;
        while (first->link_key == NULL || strcmp(first->link_key, job->link_key) != 0)
            first++;
        if (first != job && first->links == NULL) {
            first->links = arena_alloc(arena, sizeof *first->links);
            first->links->fd = -1;
        }
        job->links = first->links;
    }
}

static bool deliver(struct lmtp_recipients *recipients, struct session *session,
                    const struct packet *message)
{
    const struct jobs *jobs = &recipients->accepted;

    if (jobs->count > 1)
        introduce(jobs, &recipients->arena);
    share_link_sources(jobs, &recipients->arena);

    bool is_connected = couriers_deliver(session, &recipients->arena, jobs, message);
    EACH (job, jobs)
        if (job->links != NULL)
            file_drop(&job->links->fd);
    return is_connected;
}

static bool refuse(struct lmtp_recipients *recipients, struct session *session, struct bytes rest)
{
    struct arena *arena = &recipients->arena;
    const char *message_id, *status, *text;
    struct outcome why;

    if (!netstring_take_string(arena, &rest, &message_id) ||
        !netstring_take_string(arena, &rest, &status) ||
        !netstring_take_string(arena, &rest, &text))
        return false;
    outcome_set(&why, status, "%s", text);
    EACH (job, &recipients->accepted) {
        job_conclude(job, session, arena, message_id, clock_milliseconds(), &why);
        text_format(&session->stream.unsent, "%s\r\n", job->reply);
    }
    return true;
}

bool lmtp_recipients_obey(struct lmtp_recipients *recipients, struct session *session,
                          const struct packet *packet, size_t *accepted)
{
    bool ok = true;

    if (packet->kind == PACKET_RECIPIENTS)
        ok = admit(recipients, session, packet->body);
    if (packet->kind == PACKET_MESSAGE)
        ok = deliver(recipients, session, packet);
    if (packet->kind == PACKET_REFUSAL)
        ok = refuse(recipients, session, packet->body);
    if (packet->kind != PACKET_RECIPIENTS || recipients->accepted.count == 0) {
        arena_free(&recipients->arena);
        *recipients = (struct lmtp_recipients){0};
    }
    *accepted = recipients->accepted.count;
    return ok;
}
