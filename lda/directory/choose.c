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

/* An old account that is disabled has no claim on an address that a live one has. */
static struct entries without_disabled(struct arena *arena, const struct config *config,
                                       const struct entries *entries)
{
    struct entries live = {0};

    EACH (entry, entries) {
        struct recipient recipient;

        recipient_peek(&recipient, arena, config, entry);
        if (recipient.settings.status != ACCOUNT_DISABLED)
            *PUSH(arena, &live) = *entry;
    }
    return live.count > 0 ? live : (struct entries){entries->items, 1};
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
        if (!recipients_agree(config, chosen, &other))
            outcome_set(why, "5.1.4", "the address belongs to more than one recipient");
        else if (other.settings.status != chosen->settings.status)
            outcome_set(why, "4.3.5", "the recipient's directory entries disagree on the status");
        else
            continue;
        outcome_set_detail(why, "%s contradicts %s", chosen->entry->dn, other.entry->dn);
        if (outcome_is_permanent(why))
            *chosen = (struct recipient){0};
        return false;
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

    /* The lowest DN comes first, so that the choice does not depend on the server's order. */
    qsort(entries.items, entries.count, sizeof *entries.items, by_dn);
    if (entries.count > 1)
        entries = without_disabled(arena, config, &entries);
    if (entries.count > 1 && may_share)
        entries = find_sharers(arena, config, &entries);
    if (entries.count == 1 || !may_share)
        return choose_if_agreed(arena, config, &entries, log, chosen, why);

    *chosen = (struct recipient){&stand_in, .sharers = entries};
    chosen->settings.delivery = DELIVERY_FORWARD;
    chosen->settings.host = config->site.hostname;
    outcome_set(&chosen->no_mailbox, "4.3.5",
                "the address belongs to %zu entries, each with its own mailbox", entries.count);
    return true;
}
