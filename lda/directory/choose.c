#include "lda/directory/choose.h"

#include <stdlib.h>
#include <string.h>

struct recipients {
    struct recipient *items;
    size_t count;
};

static int by_dn(const void *a, const void *b)
{
    return strcmp(((const struct entry *)a)->dn, ((const struct entry *)b)->dn);
}

struct entries choose_live(struct arena *arena, const struct config *config, struct entries entries,
                           struct entries *disabled)
{
    struct entries live = {0};

    /* The lowest DN comes first, so that the choice does not depend on the server's order. */
    qsort(entries.items, entries.count, sizeof *entries.items, by_dn);
    EACH (entry, &entries) {
        struct recipient recipient;

        recipient_peek(&recipient, arena, config, entry);

        struct entries *list = recipient.settings.status == ACCOUNT_DISABLED ? disabled : &live;
        *PUSH(arena, list) = *entry;
    }
    if (live.count > 0)
        return live;
    disabled->count = 0;
    return (struct entries){entries.items, 1};
}

static bool disagree_on_status(const struct recipient *a, const struct entry *b,
                               struct outcome *why)
{
    outcome_set(why, "4.3.5", "the recipient's directory entries disagree on the status");
    outcome_set_detail(why, "%s contradicts %s", a->entry->dn, b->dn);
    return false;
}

/* A disabled entry that names the very same store may be meant to close that. */
static bool check_not_closed(struct arena *arena, const struct config *config,
                             const struct recipient *chosen, const struct entries *disabled,
                             struct outcome *why)
{
    struct log unheard = log_new(arena);
    struct outcome ignored;
    struct recipient other;

    EACH (entry, disabled)
        if (recipient_read(&other, arena, config, entry, &unheard, &ignored) &&
            other.settings.store != NULL && recipients_agree(config, chosen, &other))
            return disagree_on_status(chosen, entry, why);
    return true;
}

/* Routing draft, section 4.2. */
static bool choose_if_agreed(struct arena *arena, const struct config *config,
                             const struct entries *entries, struct log *log,
                             struct recipient *chosen, struct outcome *why)
{
    if (!recipient_read(chosen, arena, config, &entries->items[0], log, why))
        return false;
    for (size_t i = 1; i < entries->count; i++) {
        struct recipient other;

        if (!recipient_read(&other, arena, config, &entries->items[i], log, why))
            return false;
        if (!recipients_agree(config, chosen, &other)) {
            outcome_set(why, "5.1.4", "the address belongs to more than one recipient");
            outcome_set_detail(why, "%s contradicts %s", chosen->entry->dn, other.entry->dn);
            *chosen = (struct recipient){0};
            return false;
        }
        if (other.settings.status != chosen->settings.status)
            return disagree_on_status(chosen, other.entry, why);
    }
    return true;
}

/* Leaves out the entries whose mail goes the same way as an earlier one's. */
static struct entries find_sharers(struct arena *arena, const struct config *config,
                                   const struct entries *entries)
{
    struct log unheard = log_new(arena);
    struct recipients readable = {0};
    struct entries sharers = {0};
    struct outcome why;

    EACH (entry, entries) {
        struct recipient recipient;
        bool is_repeat = false;

        /* One that cannot be read stays, so that its own delivery defers. */
        if (recipient_read(&recipient, arena, config, entry, &unheard, &why)) {
            EACH (earlier, &readable)
                is_repeat |= recipients_agree(config, earlier, &recipient);
            *PUSH(arena, &readable) = recipient;
        }
        if (!is_repeat)
            *PUSH(arena, &sharers) = *entry;
    }
    return sharers;
}

bool choose_recipient(struct arena *arena, const struct config *config, const struct search *search,
                      struct entries entries, struct log *log, struct recipient *chosen,
                      struct outcome *why)
{
    static const struct entry stand_in = {.dn = "(several entries)"};
    bool may_share =
        config->directory.shared_address == SHARED_ALL && search->setting == SETTING_ADDRESS;
    struct entries disabled = {0};

    if (entries.count > 1)
        entries = choose_live(arena, config, entries, &disabled);
    if (entries.count > 1 && may_share)
        entries = find_sharers(arena, config, &entries);
    if (!may_share)
        return choose_if_agreed(arena, config, &entries, log, chosen, why) &&
               check_not_closed(arena, config, chosen, &disabled, why);
    if (entries.count == 1)
        return recipient_read(chosen, arena, config, entries.items, log, why);

    *chosen = (struct recipient){&stand_in, .sharers = entries};
    chosen->settings.delivery = DELIVERY_FORWARD;
    chosen->settings.host = config->site.hostname;
    outcome_set(&chosen->no_mailbox, "4.3.5",
                "the address belongs to %zu entries, each with its own mailbox", entries.count);
    return true;
}
