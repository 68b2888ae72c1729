/* The resolve stage: who the recipient is, and whose rights the rest of the delivery has. */
#include "lda/delivery/delivery.h"

#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lda/delivery/common_folders.h"
#include "lda/delivery/resolve_sharer.h"
#include "lda/delivery/return_path.h"
#include "lda/graph/find.h"
#include "lda/graph/main_address.h"
#include "lda/graph/own_address.h"

static const struct entry nobody = {.dn = "(not in the directory)"};

static struct recipient_name name_of(const struct envelope *envelope)
{
    return (struct recipient_name){envelope->address, envelope->login, envelope->recipient,
                                   envelope->received_as};
}

static bool use_own_home(struct delivery *delivery, struct outcome *why)
{
    const char *home = getenv("HOME");

    if (home == NULL || home[0] != '/') {
        const struct passwd *account = getpwuid(getuid());

        if (account == NULL)
            return FAIL_SETTING(why, "site.unknown_recipient: the invoking user has no home");
        home = account->pw_dir;
    }
    home = arena_format(delivery->arena, "%s/Maildir", home);
    if (!recipient_read(&delivery->recipient, delivery->arena, delivery->config, &nobody,
                        &delivery->log, why))
        return false;
    delivery->recipient.mailbox = home;
    delivery->recipient.mailbox_from_entry = false;
    lookup_complete(delivery->arena, delivery->config, name_of(&delivery->envelope),
                    &delivery->recipient);
    return true;
}

static bool find_recipient(struct delivery *delivery, struct outcome *why)
{
    struct recipient_name name = name_of(&delivery->envelope);
    enum unknown_recipient policy = delivery->config->site.unknown_recipient;
    const char *bounced_to;

    if (!return_path_reverse(delivery, &bounced_to, why))
        return false;
    if (bounced_to != NULL) {
        delivery->recipient =
            (struct recipient){.entry = &nobody, .settings.routing_address = bounced_to};
        outcome_set(&delivery->recipient.no_mailbox, "4.3.5", "an SRS address has no mailbox");
        return true;
    }

    struct lookup lookup = delivery_lookup(delivery, FOLLOW_MEMBERS);
    lookup.log = &delivery->log;
    if (graph_find(&lookup, name, &delivery->recipient, why))
        return own_targets_find(delivery->directory, delivery->arena, delivery->config,
                                &delivery->recipient, why);
    if (!outcome_is_unknown_recipient(why) || policy == UNKNOWN_REJECT)
        return false;
    if (policy == UNKNOWN_HOME)
        return use_own_home(delivery, why);
    return FAIL(why, "4.1.1", "%s", why->text);
}

static const char *address_for_login(const struct delivery *delivery)
{
    const char *login = delivery->envelope.login;
    const char *address = main_address(delivery->config, &delivery->recipient, login);

    if (address != NULL)
        return address;
    return address_join(delivery->arena, (struct address){login, delivery->config->site.hostname});
}

static bool find_entry_owner(const struct delivery *delivery, struct identity *owner, bool *found,
                             struct outcome *why)
{
    const struct entry *entry = delivery->recipient.entry;
    struct strings uids = {0}, gids = {0};

    if (!entry_strings(delivery->arena, entry, "uidNumber", &uids, why) ||
        !entry_strings(delivery->arena, entry, "gidNumber", &gids, why))
        return false;
    /* A posixGroup has a gidNumber, which is nobody's identity. */
    if (delivery->recipient.is_group && uids.count == 0)
        gids.count = 0;
    *found = uids.count + gids.count > 0;
    if (!*found)
        return true;
    if (delivery->is_resident)
        return FAIL_SETTING(why,
                            "the service cannot take on a recipient's identity: set mailbox.user");
    if (uids.count != 1 || gids.count != 1)
        return FAIL_SETTING(why, "each needs one number");

    const char *account = arena_format(delivery->arena, "%s:%s", uids.items[0], gids.items[0]);
    return identity_find(account, owner, why) || FAIL_SETTING(why, "each needs one number");
}

static bool blame_owner(const struct delivery *delivery, struct outcome *why)
{
    if (delivery->config->mailbox.user != NULL)
        return FAIL_AT(why, "mailbox.user");
    outcome_locate(why, "uidNumber and gidNumber");
    return recipient_blame(&delivery->recipient, why);
}

bool delivery_find_owner(const struct delivery *delivery, struct identity *owner, bool *found,
                         struct outcome *why)
{
    const char *user = delivery->config->mailbox.user;

    *found = user != NULL;
    if (user != NULL)
        return identity_find(user, owner, why) || blame_owner(delivery, why);
    return find_entry_owner(delivery, owner, found, why) || blame_owner(delivery, why);
}

static bool drop_root(struct delivery *delivery, struct outcome *why)
{
    struct identity owner = {0};
    bool found;

    if (geteuid() != 0)
        return true;
    if (!delivery_find_owner(delivery, &owner, &found, why))
        return false;
    if (!found)
        return true;
    common_folders_make(delivery);
    return identity_become(owner, why) || blame_owner(delivery, why);
}

static void guard_root(struct recipient *recipient)
{
    if (!recipient_mailbox_is_barred(recipient))
        return;
    recipient->mailbox = NULL;
    outcome_set(&recipient->no_mailbox, "4.3.5",
                "root does not follow a path from the directory: set mailbox.user, or give the "
                "entry uidNumber and gidNumber");
    outcome_set_detail(&recipient->no_mailbox, "%s", recipient->entry->dn);
}

static void read_node(struct delivery *delivery)
{
    struct recipient *recipient = &delivery->recipient;

    strings_add(delivery->arena, &recipient->own_targets, delivery->envelope.recipient);
    delivery->node = graph_node_of(delivery->arena, delivery->config, recipient);
}

bool delivery_find_recipient(struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    bool found = find_recipient(delivery, &delivery->outcome);
    bool exists = found || delivery->outcome.cause == CAUSE_AMBIGUOUS_RECIPIENT;

    if (envelope->recipient == NULL && exists)
        envelope_complete(&delivery->envelope, address_for_login(delivery));
    if (!found)
        return false;
    read_node(delivery);
    log_step(&delivery->log, "entry %s", delivery->recipient.entry->dn);
    return true;
}

static bool take_rights(struct delivery *delivery)
{
    if (!drop_root(delivery, &delivery->outcome))
        return false;
    guard_root(&delivery->recipient);
    if (geteuid() != 0)
        common_folders_make(delivery);
    return true;
}

bool delivery_resolve(struct delivery *delivery)
{
    return delivery_find_recipient(delivery) && take_rights(delivery);
}

bool delivery_resolve_sharer(struct delivery *delivery, const struct entry *entry)
{
    struct recipient *recipient = &delivery->recipient;
    const struct config *config = delivery->config;
    struct outcome *why = &delivery->outcome;
    struct arena *arena = delivery->arena;

    if (!recipient_read(recipient, arena, config, entry, &delivery->log, why))
        return false;
    if (entry->asked[0] != '@')
        recipient->found_as = entry->asked;
    lookup_complete(arena, config, name_of(&delivery->envelope), recipient);
    if (!own_targets_find(delivery->directory, arena, config, recipient, why))
        return false;
    read_node(delivery);
    return take_rights(delivery);
}
