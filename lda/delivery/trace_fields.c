#include "lda/delivery/trace_fields.h"

#include <string.h>

#include "lda/config/domains.h"
#include "lda/limits.h"
#include "mime/base/utf8.h"
#include "mime/date.h"

static const char *clean(const struct delivery *delivery, const char *value)
{
    return printable(delivery->arena, bytes_of(value), LIMIT_ADDRESS_LENGTH);
}

static bool marks_recipient(const struct delivery *delivery, const struct field *field)
{
    return bytes_equal_nocase(field->name, "Delivered-To") &&
           equal_nocase(address_canonical(delivery->arena, field_text(delivery->arena, field)),
                        delivery->envelope.recipient);
}

/* The Delivered-To that the MTA added for this very delivery, or NULL. */
static const struct field *added_by_mta(const struct delivery *delivery)
{
    const struct message *message = delivery->message;
    const struct field *first = header_find(&message->header, "Delivered-To");

    if (first == NULL || first->raw.data >= message->content.start.data + message->leading_length)
        return NULL;
    return marks_recipient(delivery, first) ? first : NULL;
}

bool trace_delivered_before(const struct delivery *delivery)
{
    const struct field *own_mark = added_by_mta(delivery);

    EACH (field, &delivery->message->header)
        if (field != own_mark && marks_recipient(delivery, field))
            return true;
    return false;
}

static void add_delivered_to(const struct delivery *delivery, struct text *trace)
{
    if (added_by_mta(delivery) == NULL)
        text_format(trace, "Delivered-To: %s\n", clean(delivery, delivery->envelope.recipient));
}

struct bytes trace_of_envelope(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    struct text trace = text_new(delivery->arena);

    text_format(&trace, "Return-Path: <%s>\nOriginal-Recipient: %s;%s\n",
                clean(delivery, envelope->sender), envelope->original.type,
                clean(delivery, envelope->original.address));
    return text_bytes(&trace);
}

static struct bytes trace_for_storing(const struct delivery *delivery, bool names_recipient)
{
    struct text trace = text_new(delivery->arena);

    text_add_bytes(&trace, trace_of_envelope(delivery));
    if (names_recipient)
        add_delivered_to(delivery, &trace);
    if (delivery->message->received != NULL)
        text_add(&trace, delivery->message->received);
    return text_bytes(&trace);
}

struct bytes trace_for_mailbox(const struct delivery *delivery)
{
    return trace_for_storing(delivery, true);
}

struct bytes trace_for_links(const struct delivery *delivery)
{
    return trace_for_storing(delivery, false);
}

/* The id that follows is the time. A letter stands before it unless the message is relayed. */
static const char *received_opening(const struct delivery *delivery)
{
    return arena_format(delivery->arena, "Received: by %s (Doorstep) id ",
                        delivery->config->site.hostname);
}

/* Postfix would bounce the message there, before Doorstep could see that it is only a copy. */
static bool marks_next_recipient(const struct delivery *delivery, const struct action *action,
                                 const struct field *field)
{
    if (!bytes_equal_nocase(field->name, "Delivered-To"))
        return false;

    const char *address = address_canonical(delivery->arena, field_text(delivery->arena, field));
    const char *domain = address_domain(address);
    if (!strings_have_nocase(&action->recipients, address))
        return false;
    return equal_nocase(domain, address_domain(delivery->envelope.recipient)) ||
           domain_ownership(delivery->config, domain) == DOMAIN_OURS;
}

static bool is_left_out(const struct delivery *delivery, const struct action *action,
                        const struct field *field)
{
    static const char *const mdn_request[] = {"Disposition-Notification-*", "Return-Receipt-To",
                                              NULL};

    /* The recipient stays the same in a relay, so the next host would take that mark for a loop. */
    if (action->kind == ACTION_RELAY)
        return field == added_by_mta(delivery);
    /* Likewise the entry itself, when a moderator resends the message. */
    if (delivery->plan.is_moderated && field == added_by_mta(delivery))
        return true;
    if (marks_next_recipient(delivery, action, field))
        return true;
    return action->kind == ACTION_RESEND && field_is_one_of(field, mdn_request);
}

static enum hop_deed deed_of(const struct plan *plan)
{
    if (plan->is_moderated)
        return HOP_MODERATED;
    EACH (action, plan)
        if (!action_sends(action))
            return HOP_KEPT;
    return plan->redirects.count > 0 ? HOP_REDIRECTED : HOP_PASSED;
}

/* The next host is to serve the same entry, so a relay only tells it of the other copies. */
static const char *comment_for(const struct delivery *delivery, bool is_relay, bool names_sender)
{
    const struct journey *journey = &delivery->journey;

    if (is_relay && !names_sender && !journey->meets_others && !journey->is_again)
        return "";
    return arena_format(delivery->arena, " %s",
                        journey_comment(journey, delivery->arena,
                                        is_relay ? NULL : delivery->ledger.dn,
                                        deed_of(&delivery->plan)));
}

struct bytes trace_outgoing_header(const struct delivery *delivery, const struct action *action,
                                   const char *sender_comment)
{
    bool is_relay = action->kind == ACTION_RELAY;
    struct text header = text_new(delivery->arena);

    text_format(&header, "%s%s%lld;\n\t%s%s%s\n", received_opening(delivery), is_relay ? "" : "F",
                (long long)delivery->arrival, date_text(delivery->arena, delivery->arrival),
                comment_for(delivery, is_relay, sender_comment[0] != '\0'), sender_comment);
    if (delivery->plan.is_moderated)
        text_format(&header, "X-Moderated-For: %s\n",
                    clean(delivery, delivery->envelope.recipient));
    else if (!is_relay)
        add_delivered_to(delivery, &header);
    EACH (field, &action->message->header)
        if (!is_left_out(delivery, action, field))
            text_add_bytes(&header, field->raw);
    return text_bytes(&header);
}

bool trace_sent_within(const struct delivery *delivery, int seconds)
{
    const char *opening = received_opening(delivery);
    uint64_t sent;

    EACH (field, &delivery->message->header) {
        /* Another entry has sent the message on since, so it is on a new way. */
        if (bytes_equal_nocase(field->name, "Delivered-To") && !marks_recipient(delivery, field))
            return false;
        if (!bytes_have_prefix_nocase(field->raw, opening))
            continue;

        struct bytes id = bytes_from(field->raw, strlen(opening));
        if (bytes_take_number(&id, &sent))
            return (uint64_t)delivery->arrival - sent < (uint64_t)seconds;
    }
    return false;
}
