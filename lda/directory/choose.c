#include "lda/directory/choose.h"

#include <stdlib.h>
#include <string.h>

static int by_dn(const void *a, const void *b)
{
    return strcmp(((const struct entry *)a)->dn, ((const struct entry *)b)->dn);
}

static bool check_agreement(const struct config *config, const struct recipient *chosen,
                            const struct recipient *other, struct outcome *why)
{
    if (!recipients_agree(config, chosen, other))
        outcome_set(why, "5.1.4", "the address belongs to more than one recipient");
    else if (other->settings.status != chosen->settings.status)
        outcome_set(why, "4.3.5", "the recipient's directory entries disagree on the status");
    else
        return true;
    outcome_set_detail(why, "%s contradicts %s", chosen->entry->dn, other->entry->dn);
    return false;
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
        if (check_agreement(config, chosen, &other, why))
            continue;
        if (outcome_is_permanent(why))
            *chosen = (struct recipient){0};
        return false;
    }
    return true;
}

struct recipients {
    struct recipient *items;
    size_t count;
};

static bool agrees_with_any(const struct config *config, const struct recipients *others,
                            const struct recipient *recipient)
{
    EACH (other, others)
        if (recipients_agree(config, other, recipient))
            return true;
    return false;
}

/* Leaves out disabled entries, and those whose mail goes the same way as an earlier one's. */
static struct entries find_sharers(struct arena *arena, const struct config *config,
                                   const struct entries *entries)
{
    struct log unheard = log_new(arena);
    struct recipients readable = {0};
    struct entries sharers = {0};
    struct outcome why;

    EACH (entry, entries) {
        struct recipient recipient;

        /* One that cannot be read stays, so that its own delivery defers. */
        if (recipient_read(&recipient, arena, config, entry, &unheard, &why)) {
            if (recipient.settings.status == ACCOUNT_DISABLED ||
                agrees_with_any(config, &readable, &recipient))
                continue;
            *PUSH(arena, &readable) = recipient;
        }
        *PUSH(arena, &sharers) = *entry;
    }
    return sharers;
}

static bool choose_all(struct arena *arena, const struct config *config,
                       const struct entries *entries, struct log *log, struct recipient *chosen,
                       struct outcome *why)
{
    static const struct entry stand_in = {.dn = "(several entries)"};
    struct entries sharers = find_sharers(arena, config, entries);

    if (sharers.count == 0)
        return recipient_read(chosen, arena, config, entries->items, log, why);
    if (sharers.count == 1)
        return recipient_read(chosen, arena, config, sharers.items, log, why);
    *chosen = (struct recipient){&stand_in, .sharers = sharers};
    chosen->settings.delivery = DELIVERY_FORWARD;
    chosen->settings.host = config->site.hostname;
    outcome_set(&chosen->no_mailbox, "4.3.5",
                "the address belongs to %zu entries, each with its own mailbox", sharers.count);
    return true;
}

bool choose_recipient(struct arena *arena, const struct config *config, const struct search *search,
                      struct entries *entries, struct log *log, struct recipient *chosen,
                      struct outcome *why)
{
    bool may_share =
        config->directory.shared_address == SHARED_ALL && search->setting == SETTING_ADDRESS;

    /* The lowest DN comes first, so that the choice does not depend on the server's order. */
    qsort(entries->items, entries->count, sizeof *entries->items, by_dn);
    if (may_share && entries->count > 1)
        return choose_all(arena, config, entries, log, chosen, why);
    return choose_if_agreed(arena, config, entries, log, chosen, why);
}
