#include "lda/directory/recipient.h"

#include <string.h>
#include <unistd.h>

#include "mime/address.h"
#include "mime/base/word_set.h"

bool recipient_blame(const struct recipient *recipient, struct outcome *why)
{
    outcome_locate(why, RECIPIENT_BLAMED);
    if (recipient->entry != NULL)
        outcome_set_detail(why, "%s", recipient->entry->dn);
    return false;
}

bool recipient_asks_for_mailbox(const struct recipient *recipient)
{
    if (recipient->origins[SETTING_DELIVERY].values.count > 0)
        return recipient->settings.delivery & DELIVERY_MAILBOX;
    return recipient->origins[SETTING_STORE].values.count > 0;
}

static void complete_target(struct arena *arena, const char **target, const char *local)
{
    if (*target != NULL && **target == '@')
        *target = address_join(arena, (struct address){local, *target + 1});
}

void recipient_complete_targets(struct recipient *recipient, struct arena *arena, const char *local)
{
    struct strings forward = {0};

    complete_target(arena, &recipient->settings.routing_address, local);
    EACH (target, &recipient->settings.forward) {
        strings_add(arena, &forward, *target);
        complete_target(arena, &forward.items[forward.count - 1], local);
    }
    recipient->settings.forward = forward;
}

bool recipient_has_address(const struct recipient *recipient, const char *address)
{
    if (equal_nocase(recipient->found_as, address))
        return true;
    if (strings_have_nocase(&recipient->settings.external_addresses, address))
        return false;
    return strings_have_nocase(&recipient->settings.addresses, address);
}

bool recipient_owns(const struct recipient *recipient, const char *address)
{
    return recipient_has_address(recipient, address) ||
           strings_have_nocase(&recipient->own_targets, address);
}

bool recipient_mailbox_is_barred(const struct recipient *recipient)
{
    return recipient->mailbox != NULL && recipient->mailbox_from_entry && geteuid() == 0;
}

static bool same_set(const struct strings *a, const struct strings *b)
{
    struct arena scratch = {0};
    struct word_set in_a = word_set_of(&scratch, a), in_b = word_set_of(&scratch, b);
    bool same = in_a.count == in_b.count;

    EACH (item, a)
        same &= word_set_has(&in_b, *item);
    arena_free(&scratch);
    return same;
}

bool recipients_agree(const struct config *config, const struct recipient *first,
                      const struct recipient *second)
{
    const struct settings *a = &first->settings, *b = &second->settings;

    if (!equal_nocase(a->host, b->host) || !equal_nocase(a->routing_address, b->routing_address))
        return false;
    if (a->delivery != b->delivery || !equal_nocase(a->gateway_address, b->gateway_address))
        return false;
    if (!same_set(&a->forward, &b->forward) || !same_set(&a->members, &b->members) ||
        !same_set(&a->newsgroups, &b->newsgroups))
        return false;

    /* Where mail is routed away, the mailboxes do not matter. */
    if (a->routing_address != NULL || (a->host != NULL && !config_is_local_host(config, a->host)))
        return true;
    if (first->mailbox == NULL || second->mailbox == NULL)
        return first->mailbox == second->mailbox;
    return strcmp(first->mailbox, second->mailbox) == 0;
}

bool recipient_restricts_senders(const struct recipient *recipient)
{
    if (recipient->origins == NULL || !settings_restrict_senders(&recipient->settings))
        return false;
    for (size_t row = SETTING_ALLOWED_SENDERS; row <= SETTING_REQUIRE_LOGIN; row++)
        if (recipient->origins[row].values.count > 0)
            return true;
    return false;
}
