/* The resolve stage: who the recipient is, and what their entry is. */
#include "lda/delivery/delivery.h"

#include <pwd.h>
#include <stdlib.h>
#include <unistd.h>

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

/* The site's templates may need attributes that only the directory's people have. */
static bool settle_in_home(struct delivery *delivery, const char *home, struct outcome *why)
{
    struct arena *arena = delivery->arena;
    struct entry *entry = arena_alloc(arena, sizeof *entry);
    struct config *config = arena_alloc(arena, sizeof *config);

    *entry = nobody;
    *config = *delivery->config;
    config->mailbox.home = "{homeDirectory}";
    config->sieve.path = "{homeDirectory}/.dovecot.sieve";
    config->sieve.personal = "{homeDirectory}/sieve";
    delivery->recipient.entry = entry;
    delivery->config = config;
    return entry_add(arena, entry, bytes_of("homeDirectory"), bytes_of(home), why);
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
    if (!recipient_read(&delivery->recipient, delivery->arena, delivery->config, &nobody,
                        &delivery->log, why))
        return false;
    delivery->recipient.mailbox = arena_format(delivery->arena, "%s/Maildir", home);
    delivery->recipient.mailbox_from_entry = false;
    lookup_complete(delivery->arena, delivery->config, name_of(&delivery->envelope),
                    &delivery->recipient);
    return settle_in_home(delivery, home, why);
}

/* During SMTP, a closed group is not expanded: most who ask will be refused. */
static bool find_entry(struct delivery *delivery, struct recipient_name name, struct outcome *why)
{
    struct recipient *recipient = &delivery->recipient;
    struct lookup lookup = delivery_lookup(delivery, FOLLOW_NOTHING);

    if (delivery->is_before_data) {
        if (!graph_find(&lookup, name, recipient, why))
            return false;

        struct graph_node node = graph_node_of(delivery->arena, delivery->config, recipient);
        if (node.kind == GRAPH_LIST && settings_restrict_senders(&recipient->settings))
            return true;
        if (node.kind == GRAPH_MAILBOX && node.keeps_copy && node.next.count == 0)
            return true;
    }
    lookup.follow = FOLLOW_MEMBERS;
    lookup.log = &delivery->log;
    return graph_find(&lookup, name, recipient, why);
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

    if (find_entry(delivery, name, why))
        return true;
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

static bool read_node(struct delivery *delivery)
{
    struct recipient *recipient = &delivery->recipient;
    const char *address = delivery->envelope.recipient;

    strings_add(delivery->arena, &recipient->own_targets,
                address != NULL ? address : delivery->login_address);
    if (!own_targets_find(delivery->directory, delivery->arena, delivery->config, recipient,
                          &delivery->outcome))
        return false;
    delivery->node = graph_node_of(delivery->arena, delivery->config, recipient);
    log_step(&delivery->log, "entry %s", recipient->entry->dn);
    return true;
}

bool stage_resolve(struct delivery *delivery)
{
    bool found = find_recipient(delivery, &delivery->outcome);
    bool exists = found || delivery->outcome.cause == CAUSE_AMBIGUOUS_RECIPIENT;

    if (delivery->envelope.recipient == NULL && exists)
        delivery->login_address = address_for_login(delivery);
    return found && read_node(delivery);
}

bool stage_resolve_sharer(struct delivery *delivery, const struct entry *entry)
{
    struct recipient *recipient = &delivery->recipient;
    const struct config *config = delivery->config;

    if (!recipient_read(recipient, delivery->arena, config, entry, &delivery->log,
                        &delivery->outcome))
        return false;
    if (entry->asked[0] != '@')
        recipient->found_as = entry->asked;
    lookup_complete(delivery->arena, config, name_of(&delivery->envelope), recipient);
    return read_node(delivery);
}
