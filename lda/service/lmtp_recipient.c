#include "lda/service/lmtp_recipient.h"

#include <inttypes.h>

#include "lda/delivery/order/order.h"
#include "lda/delivery/plan/run_scripts.h"
#include "lda/modules/mime_module.h"
#include "lda/service/metrics.h"

#define FAREWELL "421 4.3.2 closing the connection\r\n"

/* A reply has room for 512 ASCII bytes. */
void lmtp_reply(struct stream *stream, const struct outcome *outcome)
{
    struct text *out = &stream->unsent;
    size_t start = out->length;

    text_format(out, "%s %s %.480s\r\n", outcome_reply_code(outcome), outcome->status,
                outcome->text);
    for (char *at = out->data + start; *at != '\0'; at++)
        if ((unsigned char)*at >= 0x80)
            *at = '?';
}

static void limit_time(const struct delivery *delivery, struct session *session)
{
    struct last_words words = {
        .stream = &session->stream,
        .if_unsafe = "451 " TIME_LIMIT_STATUS " " TIME_LIMIT_TEXT "\r\n" FAREWELL,
        .if_safe = "250 2.0.0 delivered\r\n" FAREWELL,
    };

    time_limit_start(delivery, &words);
}

static bool start(struct lmtp_recipient *recipient, struct session *session)
{
    struct arena *arena = &recipient->arena;
    struct delivery *delivery = arena_alloc(arena, sizeof *delivery);

    recipient->delivery = delivery;
    session_start_delivery(session, delivery, arena);
    if (!envelope_build(&delivery->envelope, arena, &recipient->claims, NULL, &delivery->outcome))
        return false;
    EACH (flaw, &delivery->envelope.flaws)
        log_warning(&delivery->log, "%s", *flaw);
    return true;
}

void lmtp_recipient_forget(struct lmtp_recipient *recipient)
{
    if (recipient->delivery != NULL)
        delivery_end(recipient->delivery);
    recipient->delivery = NULL;
    arena_free(&recipient->arena);
}

static void reply(const struct delivery *delivery, struct session *session)
{
    metrics_count_status(delivery->outcome.status);
    lmtp_reply(&session->stream, &delivery->outcome);
}

static void finish(struct lmtp_recipient *recipient)
{
    delivery_log(recipient->delivery);
    lmtp_recipient_forget(recipient);
}

static bool resolve_and_admit(struct delivery *delivery, struct session *session, uint64_t size)
{
    limit_time(delivery, session);

    bool ok = delivery_resolve(delivery) && delivery_admit(delivery, size);
    time_limit_stop();
    return ok;
}

bool lmtp_recipient_admit(struct lmtp_recipient *recipient, struct session *session, uint64_t size)
{
    if (start(recipient, session) && resolve_and_admit(recipient->delivery, session, size)) {
        const struct delivery *delivery = recipient->delivery;

        recipient->entry = hash_nocase(bytes_of(delivery->recipient.entry->dn));
        recipient->leads_on = delivery->node.next.count + delivery->recipient.sharers.count > 0;
        text_add(&session->stream.unsent, "250 2.1.5 ok\r\n");
        return true;
    }
    if (delivery_withholds_refusal(recipient->delivery)) {
        lmtp_recipient_forget(recipient);
        text_add(&session->stream.unsent, "250 2.1.5 ok\r\n");
        return true;
    }
    reply(recipient->delivery, session);
    finish(recipient);
    return false;
}

void lmtp_recipients_meet(const struct lmtp_recipients *recipients, struct arena *arena)
{
    const char *id = journey_new_id(arena);
    struct word_set entries = {0};
    bool any_leads_on = false;

    EACH (recipient, recipients)
        any_leads_on |= (*recipient)->leads_on;
    EACH (each, recipients) {
        struct lmtp_recipient *recipient = *each;
        const char *key = arena_format(arena, "%" PRIx64, recipient->entry);

        recipient->journey_id = id;
        recipient->meets_others = any_leads_on;
        if (word_set_put(arena, &entries, key, recipient))
            continue;
        recipient->meets_others = true;
        ((struct lmtp_recipient *)word_set_value(&entries, key))->meets_others = true;
    }
}

void lmtp_recipient_prepare_for_all(const struct lmtp_recipient *first, struct session *session,
                                    struct message *message)
{
    const struct mime_module *mime;
    struct outcome ignored; /* a delivery that needs the module will say so */

    limit_time(first->delivery, session);
    scripts_compile_ahead(session->config);
    module_mime(&mime, &ignored);
    message_share_inventory(message);
    time_limit_stop();
}

static void run_stages(struct lmtp_recipient *recipient, struct session *session,
                       struct message *message)
{
    bool was_forgotten = recipient->delivery == NULL;

    if (was_forgotten && !start(recipient, session))
        return;

    struct delivery *delivery = recipient->delivery;
    delivery->message = message;
    delivery->journey.common_id = recipient->journey_id;
    delivery->journey.meets_others = recipient->meets_others;
    delivery->directory = session->directory;
    limit_time(delivery, session);
    if (!was_forgotten || delivery_resolve(delivery))
        delivery_carry_out(delivery);
}

bool lmtp_recipient_deliver(struct lmtp_recipient *recipient, struct session *session,
                            struct message *message)
{
    int64_t started = clock_microseconds();
    struct outcome why;

    run_stages(recipient, session, message);
    time_limit_stop();
    metrics_time_delivery(clock_microseconds() - started);
    reply(recipient->delivery, session);
    session->stream.deadline = deadline_in(session->config->serve.timeout);

    bool is_sent = stream_flush(&session->stream, &why);
    time_limit_start(recipient->delivery, NULL);
    delivery_notify(recipient->delivery);
    time_limit_stop();
    metrics_count_reports(recipient->delivery);
    finish(recipient);
    return is_sent;
}

void lmtp_recipient_conclude(struct lmtp_recipient *recipient, struct session *session,
                             struct message *message, const struct outcome *outcome)
{
    if (recipient->delivery == NULL)
        start(recipient, session);
    recipient->delivery->message = message;
    recipient->delivery->outcome = *outcome;
    reply(recipient->delivery, session);
    finish(recipient);
}
