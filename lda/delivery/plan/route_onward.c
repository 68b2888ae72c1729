/* What a local recipient's mail is sent on to: forwards, redirects, members, gateways and news. */
#include "lda/delivery/plan/route.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "lda/config/domains.h"
#include "lda/config/senders.h"
#include "lda/delivery/first_sender.h"
#include "lda/delivery/plan/may_write.h"
#include "lda/delivery/plan/run_scripts.h"
#include "lda/delivery/return_path.h"
#include "lda/graph/find.h"
#include "lda/graph/own_address.h"

/* Recipients of one submission. This is Postfix's limit, and well within that on arguments. */
enum { BATCH = 1000 };

bool route_sort_redirects(struct delivery *delivery, bool *names_recipient, struct outcome *why)
{
    struct plan *plan = &delivery->plan;

    *names_recipient = false;
    EACH (address, &plan->script.redirects) {
        bool leads_back;

        if (!address_is_own(delivery->directory, delivery->arena, delivery->config,
                            &delivery->recipient, *address, &leads_back, why))
            return false;
        if (leads_back)
            *names_recipient = true;
        else
            strings_add(delivery->arena, &plan->redirects, *address);
    }
    return true;
}

/* An alias with several targets is a group too. */
static bool is_group(const struct delivery *delivery)
{
    const struct recipient *recipient = &delivery->recipient;

    return recipient->is_group || recipient->settings.members.count > 0 ||
           (!recipient->is_users && recipient->settings.forward.count > 1);
}

static bool gets_its_own_bounces(const struct delivery *delivery)
{
    return delivery->config->outbound.forward_sender == FORWARD_RECIPIENT && !is_group(delivery);
}

bool route_may_have_bounced(const struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;
    bool forwards = settings->forward.count > 0 || settings->gateway_address != NULL;

    if (delivery->envelope.sender[0] != '\0' || !gets_its_own_bounces(delivery))
        return false;
    if (delivery->recipient.mailbox == NULL)
        return false;
    if (delivery->plan.redirects.count > 0)
        return true;
    return forwards && !delivery->node.keeps_copy;
}

/* A bounce to an entry without a mailbox would only be sent on the same way, or to a whole group.
 */
static bool choose_sender(struct delivery *delivery, const char **sender, struct outcome *why)
{
    if (!return_path_for_forward(delivery, sender, why))
        return false;
    if (**sender == '\0' || delivery->config->outbound.forward_sender != FORWARD_RECIPIENT)
        return true;
    if (gets_its_own_bounces(delivery) && delivery->recipient.mailbox != NULL &&
        !delivery->plan.is_moderated)
        return true;
    if (!first_sender_find(delivery, why))
        return false;
    *sender = delivery->first_sender.addresses.items[0];
    if (!address_is_valid(*sender))
        *sender = "";
    return true;
}

/* With a detail, in an alias domain, or by an alias. An address that cannot be looked up is not. */
static bool is_groups_address(const struct delivery *delivery, const char *address)
{
    struct lookup lookup = delivery_lookup(delivery, FOLLOW_ALIASES_TO_GOAL);
    struct recipient found;
    struct outcome ignored;

    if (recipient_has_address(&delivery->recipient, address))
        return true;
    if (domain_ownership(delivery->config, address_domain(address)) < DOMAIN_PROBABLY_OURS)
        return false;
    lookup.goal = delivery->recipient.entry->dn;
    if (!graph_find(&lookup, (struct recipient_name){address}, &found, &ignored))
        return false;
    return equal_nocase(found.entry->dn, lookup.goal) || found.entry->reach == REACH_ALONE;
}

/* A group's bounces go to errors_to, or else where *sender says, and never to the group. */
static bool choose_groups_sender(struct delivery *delivery, const char **sender,
                                 struct outcome *why)
{
    const char *owner = delivery->recipient.settings.errors_to;

    if (**sender == '\0')
        return true;
    if (owner != NULL && sender_kind(owner) == SENDER_DN) {
        if (!may_write_ask(delivery, "", why))
            return false;
        if (delivery->standing->errors_to.count == 0)
            log_warning(&delivery->log, "errors_to: \"%s\" has no address", owner);
        owner =
            delivery->standing->errors_to.count > 0 ? delivery->standing->errors_to.items[0] : NULL;
    }
    if (owner != NULL && !is_groups_address(delivery, owner))
        *sender = owner;
    else if (is_group(delivery) && is_groups_address(delivery, *sender))
        *sender = "";
    return true;
}

static int by_name(const void *a, const void *b)
{
    return strcasecmp(*(const char *const *)a, *(const char *const *)b);
}

static struct strings sorted(struct arena *arena, const struct strings *names)
{
    struct strings copy = {0};

    strings_add_all(arena, &copy, names);
    if (copy.count > 1)
        qsort(copy.items, copy.count, sizeof *copy.items, by_name);
    return copy;
}

/* In order, and without the recipient's own addresses. Each is added to those that are served. */
static struct strings still_to_serve(const struct delivery *delivery,
                                     const struct strings *addresses, struct word_set *served)
{
    struct strings all = sorted(delivery->arena, addresses), rest = {0};

    EACH (address, &all)
        if (!recipient_owns(&delivery->recipient, *address) &&
            word_set_add(delivery->arena, served, *address))
            strings_add(delivery->arena, &rest, *address);
    return rest;
}

static void add_batches(struct delivery *delivery, struct action whole)
{
    for (size_t first = 0; first < whole.recipients.count; first += BATCH) {
        struct action *batch = PUSH(delivery->arena, &delivery->plan);

        *batch = whole;
        batch->recipients.items += first;
        batch->recipients.count = MIN(whole.recipients.count - first, BATCH);
    }
}

static bool blame_setting(const struct delivery *delivery, size_t row, struct outcome *why)
{
    outcome_set(why, "4.3.5", "%s: %s", setting_attributes(delivery->arena, delivery->config, row),
                why->text);
    return recipient_blame(&delivery->recipient, why);
}

static bool add_gateway_address(const struct delivery *delivery, const char *foreign,
                                struct strings *targets, struct outcome *why)
{
    const char *address;

    if (foreign == NULL)
        return true;
    if (!gateway_map(delivery->arena, &delivery->config->gateway, foreign, KIND_RFC822, &address,
                     why))
        return blame_setting(delivery, SETTING_GATEWAY, why);
    if (!address_is_valid(address)) {
        outcome_set(why, "4.3.5", "it is too long for an Internet address");
        return blame_setting(delivery, SETTING_GATEWAY, why);
    }
    strings_add(delivery->arena, targets, address);
    return true;
}

static bool add_posting(struct delivery *delivery, const struct strings *newsgroups,
                        struct outcome *why)
{
    struct strings groups = sorted(delivery->arena, newsgroups);

    if (groups.count == 0)
        return true;
    if (delivery->config->news.server.host == NULL)
        return FAIL_SETTING(why, "the recipient is a newsgroup, and news.server is not set");
    *PUSH(delivery->arena, &delivery->plan) =
        (struct action){ACTION_POST, delivery->message, "", .recipients = groups};
    return true;
}

/* A redirect of a message that the script has edited is an action of its own. */
static void add_forwards(struct delivery *delivery, const char *sender,
                         const struct strings *addresses)
{
    struct action unedited = {ACTION_FORWARD, delivery->message, "", sender};

    EACH (address, addresses) {
        struct message *message = scripts_redirected(delivery, *address);

        if (message == delivery->message)
            strings_add(delivery->arena, &unedited.recipients, *address);
        else
            add_batches(delivery,
                        (struct action){ACTION_FORWARD, message, "", sender, {address, 1}});
    }
    add_batches(delivery, unedited);
}

bool route_onward(struct delivery *delivery, struct outcome *why)
{
    static const struct settings nothing;
    const struct settings *settings =
        delivery->plan.is_held_back ? &nothing : &delivery->recipient.settings;
    struct strings targets = sorted(delivery->arena, &settings->forward);
    struct word_set served = {0};
    const char *sender = "";

    strings_add_all(delivery->arena, &targets, &delivery->plan.redirects);
    if (!add_gateway_address(delivery, settings->gateway_address, &targets, why))
        return false;

    struct strings forward = still_to_serve(delivery, &targets, &served);
    struct strings members = still_to_serve(delivery, &settings->members, &served);

    if (forward.count + members.count > 0 && !choose_sender(delivery, &sender, why))
        return false;
    add_forwards(delivery, sender, &forward);
    if (members.count > 0 && !choose_groups_sender(delivery, &sender, why))
        return false;
    add_batches(delivery, (struct action){ACTION_RESEND, delivery->message, "", sender, members});
    return add_posting(delivery, &settings->newsgroups, why);
}

/* One that comes back to be moderated again was not resent by a moderator. */
bool route_to_moderators(struct delivery *delivery, struct outcome *why)
{
    struct action action = {ACTION_FORWARD, delivery->message, ""};
    struct word_set served = {0};

    if (!journey_begin(&delivery->journey, delivery->message, why))
        return false;
    action.recipients = still_to_serve(delivery, &delivery->standing->moderators, &served);
    if (action.recipients.count == 0 ||
        journey_visits(&delivery->journey, delivery->arena, delivery->ledger.dn).was_moderated)
        return may_write_refuse(delivery, why);
    if (!choose_sender(delivery, &action.sender, why))
        return false;
    add_batches(delivery, action);
    log_pair(&delivery->log, "moderated", "yes");
    log_note(&delivery->log, "moderated:", "the sender may not write, so the moderators get it");
    delivery->plan.silence = "moderated";
    return true;
}

bool route_leads_somewhere(const struct delivery *delivery, struct outcome *why)
{
    if (delivery->plan.count > 0)
        return true;
    outcome_set(why, "4.3.5", "it keeps no copy, and has no address to send mail on to");
    return blame_setting(delivery, SETTING_DELIVERY, why);
}
