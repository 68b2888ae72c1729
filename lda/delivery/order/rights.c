/* Whose rights a delivery has. */
#include "lda/delivery/order/order.h"

#include <unistd.h>

#include "lda/delivery/order/common_folders.h"

static bool find_entry_owner(const struct delivery *delivery, struct identity *owner, bool *found,
                             struct outcome *why)
{
    const struct recipient *recipient = &delivery->recipient;
    struct strings uids = recipient->settings.uids, gids = recipient->settings.gids;

    /* One default alone is nobody's identity, and neither is the gidNumber of a posixGroup. */
    *found = uids.count > 0 && gids.count > 0;
    if (recipient->origins == NULL)
        return true;
    if (recipient->origins[SETTING_UID].values.count > 0)
        *found = true;
    if (recipient->origins[SETTING_GID].values.count > 0 && !recipient->is_group)
        *found = true;
    if (!*found)
        return true;
    if (uids.count != 1 || gids.count != 1)
        return FAIL_SETTING(why, "each needs one number");

    const char *account = arena_format(delivery->arena, "%s:%s", uids.items[0], gids.items[0]);
    return identity_find(account, owner, why) || FAIL_SETTING(why, "each needs one number");
}

static bool blame_owner(const struct delivery *delivery, struct outcome *why)
{
    if (delivery->config->mailbox.user != NULL)
        return FAIL_AT(why, "mailbox.user");
    outcome_locate(why, "%s and %s",
                   setting_attributes(delivery->arena, delivery->config, SETTING_UID),
                   setting_attributes(delivery->arena, delivery->config, SETTING_GID));
    return recipient_blame(&delivery->recipient, why);
}

bool delivery_find_owner(const struct delivery *delivery, struct identity *owner, bool *found,
                         struct outcome *why)
{
    const char *user = delivery->config->mailbox.user;

    *found = user != NULL;
    if (user != NULL)
        return identity_find(user, owner, why) || blame_owner(delivery, why);
    if (!find_entry_owner(delivery, owner, found, why))
        return blame_owner(delivery, why);
    /* Each of the entries that share an address has an owner of its own. */
    if (*found || delivery->default_user == NULL || delivery->recipient.sharers.count > 0)
        return true;
    *found = true;
    return identity_find(delivery->default_user, owner, why) || FAIL_AT(why, "serve.user");
}

bool delivery_take_rights(struct delivery *delivery)
{
    struct recipient *recipient = &delivery->recipient;
    struct outcome *why = &delivery->outcome;
    struct identity owner = {0};
    bool has_owner = false;

    if (geteuid() == 0 && !delivery_find_owner(delivery, &owner, &has_owner, why))
        return false;
    if (has_owner) {
        common_folders_make(delivery);
        if (!identity_become(owner, why))
            return blame_owner(delivery, why);
    }
    if (geteuid() != 0)
        common_folders_make(delivery);
    if (!recipient_mailbox_is_barred(recipient))
        return true;
    recipient->mailbox = NULL;
    outcome_set(&recipient->no_mailbox, "4.3.5",
                "root does not follow a path from the directory: set mailbox.user, or give the "
                "entry uidNumber and gidNumber");
    outcome_set_detail(&recipient->no_mailbox, "%s", recipient->entry->dn);
    return true;
}
