#include "lda/delivery/report_facts.h"

#include "lda/config/domains.h"
#include "lda/delivery/report_templates.h"
#include "lda/maildir/mailbox.h"
#include "report/patterns.h"
#include "report/sender_tag.h"

static bool is_junk_folder(const struct delivery *delivery, const char *name)
{
    struct strings levels = strings_split(delivery->arena, name, "./");

    EACH (use, &delivery->config->sieve.special_use)
        if (equal_nocase(use->name, "\\Junk") && equal_nocase(use->value, name))
            return true;
    EACH (level, &levels)
        if (patterns_match_nocase(delivery->arena, *level, PATTERNS("junk", "spam", "junk*mail")))
            return true;
    return false;
}

static bool is_stored(const struct delivery *delivery)
{
    EACH (action, &delivery->plan)
        if (action->kind == ACTION_STORE)
            return true;
    return false;
}

static bool is_filed_as_junk(const struct delivery *delivery)
{
    EACH (action, &delivery->plan) {
        if (action->kind != ACTION_STORE)
            continue;
        if (strings_have_nocase(&action->flags, "$Junk") ||
            strings_have_nocase(&action->flags, "Junk"))
            return true;
        if (is_junk_folder(delivery, action->folder->name))
            return true;
    }
    return false;
}

struct facts report_facts(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    const struct config *config = delivery->config;
    const char *person = sender_without_tag(delivery->arena, envelope->sender);
    static const struct message none;
    const struct message *message = delivery->message != NULL ? delivery->message : &none;
    const char *language = delivery->recipient.settings.language;

    if (language == NULL)
        language = config->mappings[SETTING_LANGUAGE].fallback.value;
    return (struct facts){
        .arena = delivery->arena,
        .header = &message->header,
        .start = message->content.start,
        .is_stored = is_stored(delivery),
        .is_filed_as_junk = is_filed_as_junk(delivery),
        .sender = envelope->sender,
        .person = person,
        .recipient = envelope->recipient,
        .public_address =
            address_is_valid(envelope->recipient) ? envelope->recipient : envelope->received_as,
        .original = envelope->original,
        .envid = envelope->envid,
        .arrival = delivery->arrival,
        .languages = language != NULL ? language : "",
        .hostname = config->site.hostname,
        .postmaster = config->site.postmaster,
        .is_internal = domain_ownership(config, address_domain(envelope->sender)) == DOMAIN_OURS &&
                       domain_ownership(config, address_domain(person)) == DOMAIN_OURS,
        .trusted_ids = &config->site.trusted_authserv_ids,
    };
}

struct templates report_templates(struct delivery *delivery, const struct mime_module *mime,
                                  const struct facts *facts, const char *name, const char *status)
{
    return templates_find(&(struct template_search){
        mime, facts, &delivery->log, delivery->config->report.templates, name, status});
}
