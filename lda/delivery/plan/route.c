#include "lda/delivery/plan/route.h"

#include <stdlib.h>
#include <string.h>

#include "lda/delivery/return_path.h"
#include "lda/delivery/trace_fields.h"
#include "lda/news/article.h"

enum {
    BATCH = 1000, /* recipients for one sendmail, well within the limit on arguments */
    RETURN_SECONDS = 10
};

static bool is_own(const struct delivery *delivery, const char *address)
{
    const struct strings *own = &delivery->recipient.settings.addresses;
    struct address bare = address_split(delivery->arena, address);

    if (equal_nocase(address, delivery->envelope.recipient) || strings_have_nocase(own, address))
        return true;
    return address_take_detail(delivery->arena, &bare, delivery->config->site.delimiter) != NULL &&
           strings_have_nocase(own, address_join(delivery->arena, bare));
}

static bool is_remote(const struct delivery *delivery)
{
    const char *host = delivery->recipient.settings.host;

    return host != NULL && !config_is_local_host(delivery->config, host);
}

bool route_is_local(const struct delivery *delivery)
{
    const char *routing = delivery->recipient.settings.routing_address;

    return !is_remote(delivery) && (routing == NULL || is_own(delivery, routing));
}

static bool has_too_many_hops(const struct delivery *delivery)
{
    const struct header *header = &delivery->message->header;
    uint64_t limit = delivery->config->outbound.hop_limit;

    return header_count(header, "Received") >= limit ||
           header_count(header, "Delivered-To") >= limit;
}

static bool was_posted_here(const struct delivery *delivery)
{
    EACH (field, &delivery->message->header)
        if (bytes_equal_nocase(field->name, ARTICLE_GATEWAY_FIELD) &&
            config_is_local_host(delivery->config, field_text(delivery->arena, field)))
            return true;
    return false;
}

bool route_would_loop(const struct delivery *delivery)
{
    return (delivery->recipient.settings.newsgroups.count > 0 && was_posted_here(delivery)) ||
           trace_delivered_before(delivery) || has_too_many_hops(delivery);
}

bool route_away(struct delivery *delivery, struct outcome *why)
{
    const struct settings *settings = &delivery->recipient.settings;
    const char *sender = delivery->envelope.sender;
    bool relays = is_remote(delivery);
    struct action action = {ACTION_FORWARD, delivery->message, "",
                            address_is_valid(sender) ? sender : ""};

    if (relays ? has_too_many_hops(delivery) : route_would_loop(delivery))
        return FAIL(why, "5.4.6", "the message is going round in a loop");
    /* Just after a user has moved, two replicas may each name the other's host. Let them settle. */
    if (relays && trace_sent_within(delivery, RETURN_SECONDS))
        return FAIL(why, "4.4.6", "the message came straight back from %s", settings->host);
    if (relays)
        action = (struct action){ACTION_RELAY, delivery->message, settings->host};
    strings_add(delivery->arena, &action.recipients,
                settings->routing_address != NULL ? settings->routing_address
                                                  : delivery->envelope.recipient);
    *PUSH(delivery->arena, &delivery->plan) = action;
    delivery->plan.silence = "routed-elsewhere";
    delivery->plan.success = DSN_RELAYED;
    return true;
}

bool route_names_recipient(const struct delivery *delivery, const struct strings *addresses)
{
    EACH (address, addresses)
        if (is_own(delivery, *address))
            return true;
    return false;
}

bool route_keeps_copy(const struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;

    return (settings->delivery & DELIVERY_MAILBOX) ||
           route_names_recipient(delivery, &settings->forward) ||
           route_names_recipient(delivery, &settings->members) ||
           (settings->delivery == 0 && !settings_send_on(settings));
}

static int by_address(const void *a, const void *b)
{
    return strcasecmp(*(const char *const *)a, *(const char *const *)b);
}

/* Sorted, so that a retry makes the same batches however the directory orders the values. */
static struct strings others(const struct delivery *delivery, const struct strings *addresses)
{
    struct strings sorted = {0}, distinct = {0};

    EACH (address, addresses)
        if (!is_own(delivery, *address))
            strings_add(delivery->arena, &sorted, *address);
    if (sorted.count > 1)
        qsort(sorted.items, sorted.count, sizeof *sorted.items, by_address);
    EACH (address, &sorted)
        if (address == sorted.items || !equal_nocase(address[-1], *address))
            strings_add(delivery->arena, &distinct, *address);
    return distinct;
}

static void add_batches(struct delivery *delivery, enum action_kind kind, const char *sender,
                        struct strings recipients)
{
    for (size_t first = 0; first < recipients.count; first += BATCH) {
        size_t left = recipients.count - first;

        *PUSH(delivery->arena, &delivery->plan) =
            (struct action){kind,
                            delivery->message,
                            "",
                            sender,
                            {recipients.items + first, left < BATCH ? left : BATCH}};
    }
}

static bool map_gateway_address(const struct delivery *delivery, const char **address,
                                struct outcome *why)
{
    const struct config *config = delivery->config;

    if (gateway_map(delivery->arena, &config->gateway, delivery->recipient.settings.gateway_address,
                    KIND_RFC822, address, why) &&
        (address_is_valid(*address) || FAIL_SETTING(why, "it is too long for an Internet address")))
        return true;
    outcome_set(why, "4.3.5", "%s: %s",
                setting_attributes(delivery->arena, config, SETTING_GATEWAY), why->text);
    return recipient_blame(&delivery->recipient, why);
}

/* It comes last, so that a refusal by the news server holds nothing else back. */
static bool add_posting(struct delivery *delivery, struct outcome *why)
{
    struct strings groups = delivery->recipient.settings.newsgroups;

    if (groups.count == 0)
        return true;
    qsort(groups.items, groups.count, sizeof *groups.items, by_address);
    *PUSH(delivery->arena, &delivery->plan) =
        (struct action){ACTION_POST, delivery->message, "", .recipients = groups};
    return delivery->config->news.server.host != NULL ||
           FAIL_SETTING(why, "the recipient is a newsgroup, and news.server is not set");
}

bool route_onward(struct delivery *delivery, struct outcome *why)
{
    const struct settings *settings = &delivery->recipient.settings;
    struct plan *plan = &delivery->plan;
    struct strings targets = {0};
    const char *sender = "";

    EACH (address, &settings->forward)
        strings_add(delivery->arena, &targets, *address);
    EACH (address, &plan->script.redirects)
        strings_add(delivery->arena, &targets, *address);
    if (settings->gateway_address != NULL &&
        !map_gateway_address(delivery, PUSH(delivery->arena, &targets), why))
        return false;

    struct strings forward = others(delivery, &targets);
    struct strings members = others(delivery, &settings->members);
    if (forward.count + members.count > 0 && !return_path_for_forward(delivery, &sender, why))
        return false;
    /* RFC 3461 section 5.2.7: a mailbox, list or newsgroup is a final delivery, and an alias is
     * not. */
    if (plan->count + members.count + settings->newsgroups.count == 0 && forward.count > 0) {
        plan->disposition = DISPOSITION_DISPATCHED;
        plan->success = forward.count > 1 ? DSN_EXPANDED : DSN_RELAYED;
    }
    add_batches(delivery, ACTION_FORWARD, sender, forward);
    add_batches(delivery, ACTION_RESEND,
                settings->errors_to != NULL && sender[0] != '\0' ? settings->errors_to : sender,
                members);
    return add_posting(delivery, why);
}

bool route_leads_somewhere(const struct delivery *delivery, struct outcome *why)
{
    if (delivery->plan.count > 0)
        return true;
    outcome_set(why, "4.3.5", "%s: it keeps no copy, and has no address to send mail on to",
                setting_attributes(delivery->arena, delivery->config, SETTING_DELIVERY));
    return recipient_blame(&delivery->recipient, why);
}
