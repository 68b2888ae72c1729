#include "lda/graph/standing.h"

#include "lda/config/domains.h"
#include "lda/config/senders.h"
#include "lda/directory/dn.h"
#include "lda/graph/batch.h"
#include "lda/graph/names.h"

struct inquest {
    struct batch_walk batch;
    struct arena *arena; /* of the result */
    struct word_set found;
    struct strings *addresses;
};

/* A group without an address stands for its members. */
static void arrive(struct batch_walk *batch, const struct arrival *arrival)
{
    struct inquest *inquest = (struct inquest *)batch;
    struct arena *arena = batch->walk.arena;
    struct stop *stop = arena_alloc(arena, sizeof *stop);

    *stop = (struct stop){arrival->way->from, arena_string(arena, arrival->key)};
    if (walk_enter(&batch->walk, stop) != stop ||
        arrival->recipient.settings.status == ACCOUNT_DISABLED)
        return;
    if (arrival->address != NULL)
        strings_add(inquest->arena, inquest->addresses,
                    arena_string(inquest->arena, arrival->address));
    else
        batch_follow(batch, stop, arrival);
}

static bool find_addresses(struct source *source, struct arena *arena, const struct strings *values,
                           struct strings *addresses, struct outcome *why)
{
    struct arena scratch = {0};
    struct inquest inquest = {
        {{&scratch, batch_look_up}, source, config_main_domain(source->config), arrive},
        arena,
        .addresses = addresses};

    walk_follow(&inquest.batch.walk, &(struct stop){.key = ""}, values);

    bool ok = walk_run(&inquest.batch.walk, why);
    arena_free(&scratch);
    return ok;
}

static void note_found(void *context, const struct entry *entry)
{
    struct inquest *inquest = context;

    word_set_add(inquest->arena, &inquest->found,
                 dn_key(inquest->arena, arena_string(inquest->arena, entry->dn)));
}

static bool find_gone(struct source *source, struct arena *arena, const struct strings *values,
                      struct strings *gone, struct outcome *why)
{
    struct inquest inquest = {.arena = arena};
    struct strings dns = {0};

    EACH (value, values)
        if (sender_kind(*value) == SENDER_DN && dn_normal(arena, *value) != NULL)
            strings_add(arena, &dns, dn_normal(arena, *value));
    if (!source->read_entries(source, &dns, false, (struct visitor){note_found, &inquest}, why))
        return false;
    EACH (value, values) {
        enum sender_kind kind = sender_kind(*value);

        if (kind == SENDER_DN && !word_set_has(&inquest.found, dn_key(arena, *value)))
            strings_add(arena, gone, *value);
        if (kind == SENDER_URL && !url_read(arena, *value, &(struct source_search){""}))
            strings_add(arena, gone, *value);
    }
    return true;
}

/* An alias's forwards are its members, also where it is a login's. */
static bool is_member(const struct names *names, const struct recipient *recipient)
{
    EACH (target, &recipient->settings.forward)
        if (names_have(names, *target))
            return true;
    return names_have(names, recipient->entry->dn);
}

static bool find_naming(struct names *names, const struct recipient *recipient,
                        const struct strings *values, struct strings *naming, struct outcome *why)
{
    struct strings groups = {0};

    EACH (value, values) {
        enum sender_kind kind = sender_kind(*value);

        if ((kind == SENDER_ADDRESS || kind == SENDER_DN) && !names_have(names, *value))
            strings_add(names->arena, &groups, *value);
        if (equal_nocase(*value, SENDERS_MEMBERS) && !is_member(names, recipient))
            strings_add(names->arena, &groups, recipient->entry->dn);
    }
    if (!names_find_below(names, &groups, why))
        return false;
    EACH (value, values) {
        enum sender_kind kind = sender_kind(*value);
        bool fits = false;

        if (kind == SENDER_ADDRESS || kind == SENDER_DN)
            fits = names_have(names, *value);
        if (equal_nocase(*value, SENDERS_MEMBERS))
            fits = is_member(names, recipient);
        if (kind == SENDER_URL && !names_fit_url(names, *value, &fits, why))
            return false;
        if (fits)
            strings_add(names->arena, naming, *value);
    }
    return true;
}

bool graph_find_standing(struct source *source, struct arena *arena, const char *sender,
                         struct entry *entry, struct outcome *why)
{
    struct standing *standing = arena_alloc(arena, sizeof *standing);
    struct names names = {source, arena};
    struct recipient recipient;

    entry->standing = standing;
    if (!recipient_peek(&recipient, arena, source->config, entry))
        return true;

    const struct settings *settings = &recipient.settings;
    const char *errors_to = settings->errors_to;
    struct strings values = settings_senders(arena, settings);
    if (sender[0] != '\0' && values.count > 0 &&
        !(names_find(&names, sender, entry->dn, why) &&
          find_naming(&names, &recipient, &values, &standing->naming, why)))
        return false;
    if ((standing->naming.count == 0 || settings->denied_senders.count > 0) &&
        !find_gone(source, arena, &values, &standing->gone, why))
        return false;
    if (!names_are_return_path(&names, &standing->is_return_path, why))
        return false;
    source->omits_members = false;
    if (errors_to != NULL && sender_kind(errors_to) == SENDER_DN &&
        !find_addresses(source, arena, &(struct strings){&errors_to, 1}, &standing->errors_to, why))
        return false;
    return find_addresses(source, arena, &settings->moderators, &standing->moderators, why);
}
