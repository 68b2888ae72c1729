#include "lda/delivery/plan/may_write.h"

#include <string.h>

#include "lda/config/domains.h"
#include "lda/config/senders.h"
#include "lda/delivery/first_sender.h"
#include "lda/graph/find.h"
#include "lda/modules/idn_module.h"
#include "report/sender_tag.h"

bool may_write_ask(struct delivery *delivery, const char *sender, struct outcome *why)
{
    const struct envelope *envelope = &delivery->envelope;
    struct lookup lookup = delivery_lookup(delivery, FOLLOW_SENDER);
    struct recipient again;

    lookup.goal = sender;
    delivery->standing = NULL;
    if (!graph_find(&lookup, (struct recipient_name){envelope->address, envelope->login}, &again,
                    why))
        return outcome_is_permanent(why) && FAIL(why, "4.3.0", "the entry has just changed");
    *PUSH(delivery->arena, &again.sharers) = *again.entry;
    EACH (entry, &again.sharers)
        if (entry->standing != NULL && equal_nocase(entry->dn, delivery->recipient.entry->dn))
            delivery->standing = entry->standing;
    return delivery->standing != NULL || FAIL(why, "4.3.0", "the entry has just changed");
}

/* Netscape's text has '$' between its lines. */
bool may_write_refuse(const struct delivery *delivery, struct outcome *why)
{
    const char *own = delivery->recipient.settings.refusal_text;
    char *text =
        arena_string(delivery->arena, own != NULL ? own : "you may not write to this address");

    for (char *at = text; *at != '\0'; at++)
        if (*at == '\n' || (*at == '$' && (at[1] < '0' || at[1] > '9')))
            *at = ' ';
    outcome_set(why, "5.7.1", "%s", text);
    why->cause = CAUSE_SENDER_REFUSED;
    return false;
}

/* A domain that cannot be put in ASCII is compared as it is written. */
static const char *in_ascii(struct arena *arena, const char *domain)
{
    size_t length = strlen(domain);
    struct outcome ignored;
    const char *ascii;

    if (length > 0 && domain[length - 1] == '.')
        domain = arena_copy(arena, domain, length - 1);
    return module_ascii_domain(arena, domain, &ascii, &ignored) ? ascii : domain;
}

/* The pattern is as SENDER_DOMAIN has it, without its '@'. */
static bool fits_domain(struct arena *arena, const char *pattern, const char *domain)
{
    size_t marks = strspn(pattern, "*.");
    const char *parent = in_ascii(arena, pattern + marks);

    domain = in_ascii(arena, domain);
    if (pattern[0] != '*' && equal_nocase(domain, parent))
        return true;
    for (const char *dot = domain; marks > 0 && (dot = strchr(dot, '.')) != NULL;)
        if (equal_nocase(++dot, parent))
            return true;
    return false;
}

/* As far as that can be told without the directory. */
static bool fits(const struct delivery *delivery, const char *value, const char *sender)
{
    struct arena *arena = delivery->arena;
    const char *domain = address_domain(sender);
    bool with_subdomains = equal_nocase(value, SENDERS_OWN_SUBDOMAINS);

    if (equal_nocase(value, SENDERS_ANYBODY))
        return true;
    if (sender_kind(value) == SENDER_DOMAIN)
        return fits_domain(arena, value + 1, domain);
    if (!address_is_valid(sender))
        return false;
    if (equal_nocase(value, SENDERS_INTERNAL) &&
        domain_ownership(delivery->config, domain) >= DOMAIN_PROBABLY_OURS)
        return true;
    if (with_subdomains || equal_nocase(value, SENDERS_OWN_DOMAIN))
        EACH (own, &delivery->recipient.settings.addresses)
            if (fits_domain(
                    arena,
                    arena_format(arena, "%s%s", with_subdomains ? "." : "", address_domain(*own)),
                    domain))
                return true;
    return sender_kind(value) == SENDER_ADDRESS &&
           equal_nocase(address_split(arena, value).local, address_split(arena, sender).local) &&
           fits_domain(arena, address_domain(value), domain);
}

static bool is_named(const struct delivery *delivery, const struct strings *values,
                     const char *sender)
{
    EACH (value, values)
        if (fits(delivery, *value, sender) ||
            strings_have_nocase(&delivery->standing->naming, *value))
            return true;
    return false;
}

static bool are_all_gone(const struct strings *values, const struct standing *standing)
{
    EACH (value, values)
        if (!strings_have_nocase(&standing->gone, *value))
            return false;
    return values->count > 0;
}

static bool judge(struct delivery *delivery, const char *tagged, bool has_logged_in,
                  enum permission *permission, struct outcome *why)
{
    const struct settings *settings = &delivery->recipient.settings;
    const char *sender = sender_without_tag(delivery->arena, tagged);

    /* The MTA lets a login use any detail, and Microsoft's tag is one. */
    if (settings->require_login && strcasestr(tagged, "+SRS=") != NULL)
        sender = tagged;
    if (!may_write_ask(delivery, address_is_valid(sender) ? sender : "", why))
        return false;
    /* A tag can also be made up, to put another domain's name on mail from one's own. */
    if (is_named(delivery, &settings->denied_senders, sender) ||
        is_named(delivery, &settings->denied_senders, tagged))
        return may_write_refuse(delivery, why);
    if (are_all_gone(&settings->denied_senders, delivery->standing)) {
        outcome_set(why, "4.3.5", "its denied senders lead to nobody");
        return recipient_blame(&delivery->recipient, why);
    }

    bool is_open = settings->allowed_senders.count == 0 &&
                   (settings->moderators.count == 0 || settings->require_login);
    bool is_allowed = is_open || is_named(delivery, &settings->allowed_senders, sender) ||
                      is_named(delivery, &settings->moderators, sender);
    if (is_allowed && (has_logged_in || !settings->require_login))
        return true;
    if (are_all_gone(&settings->allowed_senders, delivery->standing) ||
        (settings->moderators.count > 0 && delivery->standing->moderators.count == 0)) {
        outcome_set(why, "4.3.5", "its allowed senders or its moderators lead to nobody");
        return recipient_blame(&delivery->recipient, why);
    }
    if (settings->moderators.count == 0)
        return may_write_refuse(delivery, why);
    *permission = MAY_ASK_MODERATORS;
    return true;
}

/* After SMTP, only the message tells of a login, a report, or the sender behind a return path. */
static bool judge_envelope(struct delivery *delivery, enum permission *permission,
                           struct outcome *why)
{
    const struct envelope *envelope = &delivery->envelope;
    bool is_final = delivery->is_before_data;

    if (judge(delivery, envelope->sender, envelope->has_logged_in || !is_final, permission, why))
        return true;
    if (is_final || why->cause != CAUSE_SENDER_REFUSED)
        return false;
    *permission = MAY_WRITE_PERHAPS;
    return envelope->sender[0] == '\0' || delivery->standing->is_return_path;
}

bool stage_judge_sender(struct delivery *delivery, enum permission *permission, struct outcome *why)
{
    const struct first_sender *first = &delivery->first_sender;

    *permission = MAY_WRITE;
    if (!settings_restrict_senders(&delivery->recipient.settings) ||
        delivery->recipient.entry->count == 0 || delivery->recipient.sharers.count > 0)
        return true;
    if (delivery->message == NULL)
        return judge_envelope(delivery, permission, why);
    if (!first_sender_find(delivery, why))
        return false;
    EACH (address, &first->addresses)
        if (!first->is_site && !judge(delivery, *address, first->has_logged_in, permission, why))
            return false;
    return true;
}
