#include "lda/commands/check/check_rules.h"

#include "lda/config/senders.h"
#include "lda/delivery/plan/may_write.h"
#include "lda/graph/main_address.h"

static const char *const restrictions[] = {
    /* Netscape and Sun */
    "mgrpAllowedBroadcaster", "mgrpAllowedDomain", "mgrpDisallowedBroadcaster",
    "mgrpDisallowedDomain", "mgrpBroadcasterPolicy", "mgrpModerator", "mgrpMsgMaxSize",
    /* Exchange */
    "authOrig", "unauthOrig", "dLMemSubmitPerms", "dLMemRejectPerms", "msExchRequireAuthToSendTo",
    "msExchEnableModeration", "delivContLength",
    /* iRedMail, Univention, Kolab and qmail-ldap */
    "accessPolicy", "univentionAllowedEmailUsers", "univentionAllowedEmailGroups",
    "kolabAllowSMTPSender", "membersonly", "dnsender", "rfc822sender", "filtersender",
    "senderconfirm", "dnmoderator", "rfc822moderator"};

const struct config *check_rules_config(struct check *check)
{
    struct config *config = arena_alloc(check->arena, sizeof *config);

    *config = *check->config;
    config->wanted = (struct strings){0};
    strings_add_all(check->arena, &config->wanted, &check->config->wanted);
    EACH_ROW (name, restrictions)
        if (!strings_have_nocase(&config->wanted, *name))
            strings_add(check->arena, &config->wanted, *name);
    return config;
}

static bool is_obeyed(const struct config *config, const char *attribute)
{
    for (size_t row = 0; row < setting_count; row++)
        if (strings_have_nocase(&config->mappings[row].attributes, attribute))
            return true;
    return false;
}

static void check_restrictions(struct check *check, const struct delivery *delivery)
{
    const char *harmless[] = {"FALSE", "public", "NO_REQUIREMENTS", "0"};
    const struct entry *entry = delivery->recipient.entry;
    struct outcome ignored;

    EACH_ROW (name, restrictions) {
        struct strings values = {0};

        entry_strings(delivery->arena, entry, *name, &values, &ignored);
        if (values.count == 0 || is_obeyed(check->config, *name) ||
            strings_have_nocase(&(struct strings){harmless, COUNT(harmless)}, values.items[0]))
            continue;
        check_warn(
            check, "senders",
            "name the attribute under [attributes], as docs/senders.md shows, or take it out",
            "%s: %s restricts who may write or what, and is not obeyed", entry->dn, *name);
    }
}

static void check_references(struct check *check, struct delivery *delivery)
{
    const struct recipient *recipient = &delivery->recipient;
    const char *errors_to = recipient->settings.errors_to;
    bool has_owners_dn = errors_to != NULL && sender_kind(errors_to) == SENDER_DN;
    struct outcome why;

    if (!has_owners_dn && !recipient_restricts_senders(recipient))
        return;
    delivery->envelope.address = main_address(check->config, recipient, "");
    if (delivery->envelope.address == NULL || !may_write_ask(delivery, "", &why))
        return;
    EACH (dn, &delivery->standing->gone)
        check_fault(check, "senders", "take the value out, or correct it",
                    "%s: \"%s\" is in a rule on who may write, and not in the directory",
                    recipient->entry->dn, *dn);
    if (has_owners_dn && delivery->standing->errors_to.count == 0)
        check_fault(check, "value", "name an entry that has an address",
                    "%s: errors_to: \"%s\" leads to no address", recipient->entry->dn, errors_to);
}

void check_rules(struct check *check, struct delivery *delivery)
{
    const struct recipient *recipient = &delivery->recipient;
    const struct user_text *script = &recipient->settings.sieve;

    check_restrictions(check, delivery);
    check_references(check, delivery);
    if (script->text != NULL && !script->from_site && !delivery->node.keeps_copy &&
        delivery->node.kind != GRAPH_OUTSIDE)
        check_warn(
            check, "sieve", "say who may write with allowed_senders, or let the entry keep a copy",
            "%s: its script never runs, because the entry keeps no copy", recipient->entry->dn);
}
