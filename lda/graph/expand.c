#include "lda/graph/expand.h"

#include "lda/config/domains.h"
#include "lda/config/target.h"
#include "lda/directory/dn.h"
#include "lda/graph/batch.h"
#include "lda/graph/main_address.h"
#include "lda/graph/own_address.h"
#include "mime/address.h"

/* So many plain entries are asked about in member_of. Any others pass their mail on themselves. */
enum { CANDIDATES_LIMIT = 1000 };

struct member {
    struct stop stop;
    size_t setting;           /* whose list it is in: SETTING_FORWARD or SETTING_MEMBERS */
    const char *complaint;    /* why it gets no mail, or NULL */
    bool is_fault;            /* the complaint is about a value, and not about an entry */
    bool gives_way;           /* those whom it leads to take its place */
    bool is_users;            /* what it names is reached only at its address */
    bool is_alias;            /* it has one target... */
    struct member *target;    /* ...which is this, once that is known */
    struct strings addresses; /* all that it has, where addresses may be shared */
};

struct expander {
    struct batch_walk batch;
    struct arena *arena;
    const struct config *config;
    struct recipient recipient; /* the entry that is being expanded */
    struct member top;
    struct expansion *result;
    size_t setting;
    bool merges_lists;
    bool stops_at_aliases;
    bool has_passed_alias;
    size_t candidates;
    struct {
        struct member **items;
        size_t count;
    } members; /* each after the one that leads to it */
};

static struct member *parent_of(const struct member *member)
{
    return (struct member *)member->stop.from;
}

static struct member *add_member(struct expander *expander, struct stop stop)
{
    struct member *member = arena_alloc(expander->arena, sizeof *member);

    *member = (struct member){stop, expander->setting};
    *PUSH(expander->arena, &expander->members) = member;
    return member;
}

static void pass_over(struct batch_walk *batch, const struct way *way, const char *dn,
                      const char *complaint)
{
    struct expander *expander = (struct expander *)batch;
    struct member *member = add_member(expander, (struct stop){way->from});
    struct arena *arena = expander->arena;

    member->is_fault = dn == NULL;
    if (dn != NULL)
        member->complaint = arena_format(arena, "%s %s, and is passed over", dn, complaint);
    else
        member->complaint = arena_format(
            arena, "%s: \"%s\" %s", setting_attributes(arena, expander->config, expander->setting),
            way->target, complaint);
}

/* Whether a target may turn out to mean "keep a copy". */
static bool may_name_itself(const struct config *config, const struct arrival *arrival)
{
    const struct recipient *recipient = &arrival->recipient;

    EACH (target, &arrival->node.next) {
        enum target_kind kind = target_kind(*target);

        if (kind == TARGET_ADDRESS && address_may_be_own(config, recipient, *target))
            return true;
        if (recipient->is_group)
            continue;
        if (kind == TARGET_URL || strings_have_nocase(&recipient->settings.logins, *target))
            return true;
        if (kind == TARGET_DN && equal_nocase(dn_key(arrival->scratch, *target), arrival->key))
            return true;
    }
    return false;
}

/* Whether the walk looks behind it. Every other entry is the end of its way. */
static bool is_followed(struct expander *expander, const struct arrival *arrival)
{
    const struct recipient *recipient = &arrival->recipient;
    const struct graph_node *node = &arrival->node;
    bool has_address = arrival->address != NULL;

    if (node->kind == GRAPH_UNKNOWN || recipient->settings.status == ACCOUNT_DISABLED)
        return false;
    /* Only its own delivery can say who may write to it. */
    if (recipient_restricts_senders(recipient))
        return false;
    if (!has_address && (recipient->is_group || node->next.count > 0))
        return true;
    if (node->kind == GRAPH_OUTSIDE || node->has_own_rules)
        return false;
    if (node->kind == GRAPH_ALIAS && expander->stops_at_aliases)
        return false;
    expander->has_passed_alias |= node->kind == GRAPH_ALIAS;
    if (node->kind != GRAPH_MAILBOX)
        return !node->keeps_copy && !may_name_itself(expander->config, arrival);

    /* Only member_of can show that an entry without targets is a group. */
    if (!uses_member_of(expander->config) || node->next.count > 0 ||
        recipient_asks_for_mailbox(recipient))
        return false;
    return !has_address || expander->candidates++ < CANDIDATES_LIMIT;
}

static void consider(struct expander *expander, struct member *member,
                     const struct arrival *arrival)
{
    const struct recipient *recipient = &arrival->recipient;
    struct arena *arena = expander->arena;
    const char *complaint = NULL;

    if (recipient->settings.status == ACCOUNT_DISABLED && arrival->way->kind != WAY_ADDRESS)
        complaint = "is disabled";
    else if (arrival->address == NULL)
        complaint = "has no address";
    if (complaint != NULL)
        member->complaint =
            arena_format(arena, "%s %s, and is passed over", recipient->entry->dn, complaint);
    if (expander->config->directory.shared_address == SHARED_ALL &&
        arrival->node.kind != GRAPH_UNKNOWN && !arrival->node.is_alias_domain)
        EACH (address, &recipient->settings.addresses)
            strings_add(arena, &member->addresses, arena_string(arena, *address));

    /* A contact has no address here, and stands for the one that it forwards to. */
    bool is_contact = recipient->is_person && arrival->address == NULL;
    if (parent_of(member)->is_users && arrival->way->kind != WAY_MEMBER_OF && !is_contact)
        return;
    if (!is_followed(expander, arrival))
        return;

    bool has_targets = arrival->node.kind != GRAPH_MAILBOX;
    member->is_users = recipient->is_person || (recipient->is_users && arrival->address == NULL);
    member->is_alias = arrival->node.sole_target != NULL;
    if (arrival->address == NULL)
        member->gives_way = has_targets || arrival->node.next.count > 0;
    else
        member->gives_way = arrival->node.kind == GRAPH_LIST && expander->merges_lists;
    if (recipient->bad_target != NULL)
        add_member(expander, (struct stop){&member->stop})->complaint =
            arena_format(arena, "%s: %s", recipient->entry->dn, recipient->bad_target);
    batch_follow(&expander->batch, &member->stop, arrival);
}

/* A circle of groups just ends. An entry that names itself, or a person, keeps a copy. */
static void return_to_top(struct expander *expander, const struct arrival *arrival)
{
    const struct recipient *top = &expander->recipient;
    const struct way *way = arrival->way;
    bool is_direct = way->from == &expander->top.stop;
    bool is_group = top->is_group || expander->result->is_group;

    /* A search often fits the entry that holds it, which does not ask for a copy by that. */
    bool names_itself = is_direct && !is_group && way->kind != WAY_URL;

    if (top->is_person || names_itself)
        expander->result->leads_back = true;
}

static bool closes_circle_of_aliases(const struct member *from, const struct member *to)
{
    while (to != NULL && to != from)
        to = to->target;
    return from->is_alias && to == from;
}

static void open_way_to(struct member *member)
{
    for (; member != NULL; member = parent_of(member))
        member->gives_way = true;
}

static void arrive(struct batch_walk *batch, const struct arrival *arrival)
{
    struct expander *expander = (struct expander *)batch;
    struct arena *arena = expander->arena;
    struct member *from = (struct member *)arrival->way->from;
    const char *detail = arrival->detail != NULL ? arrival->detail : "";
    struct stop stop = {&from->stop, arena_format(arena, "%s%s", arrival->key, detail),
                        arrival->address != NULL ? arena_string(arena, arrival->address) : NULL};
    struct member *member = word_set_value(&batch->walk.seen, stop.key);
    bool is_new = member == NULL;

    if (is_new) {
        member = add_member(expander, stop);
        walk_enter(&batch->walk, &member->stop);
        consider(expander, member, arrival);
    }

    /* An address of its own that it names is one that another system serves, or means a copy. */
    if (member == from && arrival->way->kind == WAY_ADDRESS) {
        add_member(expander, stop);
        return;
    }
    if (member == from && member != &expander->top)
        return;
    if (member == &expander->top)
        return_to_top(expander, arrival);
    if (arrival->way->kind == WAY_MEMBER_OF) {
        from->gives_way = true;
        expander->result->is_group |= from == &expander->top;
    }

    /* Mail for such a circle reaches nobody, and its own delivery has to say so. */
    if (closes_circle_of_aliases(from, member))
        return;
    if (from->is_alias && from->target == NULL)
        from->target = member;
    if (is_new)
        return;
    open_way_to(from);
    /* The forwards stay as they are, so that a change of members cannot double them at a retry. */
    if (member->setting == expander->setting)
        open_way_to(parent_of(member));
}

/* Whether every stop on the way to it gives way. */
static bool is_in_front(const struct member *member)
{
    for (member = parent_of(member); member != NULL; member = parent_of(member))
        if (!member->gives_way)
            return false;
    return true;
}

/* Whoever shares an address that gets the mail anyway needs no other. */
static const char *address_to_use(const struct member *member, const struct word_set *in_use)
{
    EACH (address, &member->addresses) {
        const struct member *user = word_set_value(in_use, *address);

        if (user != NULL && user != member)
            return *address;
    }
    return member->stop.address;
}

static void write_result(struct expander *expander, struct arena *arena)
{
    struct expansion *result = expander->result;
    struct word_set in_use = {0}, listed = {0};

    EACH (each, &expander->members)
        if (!(*each)->gives_way && (*each)->complaint == NULL && is_in_front(*each) &&
            !recipient_has_address(&expander->recipient, (*each)->stop.address))
            word_set_put(expander->arena, &in_use, (*each)->stop.address, *each);
    EACH (each, &expander->members) {
        const struct member *member = *each;
        struct strings *list =
            member->setting == SETTING_FORWARD ? &result->forward : &result->members;
        const char *text = member->complaint;

        if (member->gives_way || !is_in_front(member))
            continue;
        /* What is wrong with a group inside this one is not this one's fault. */
        if (text != NULL)
            list = member->is_fault && parent_of(member) == &expander->top ? &result->faults
                                                                           : &result->notes;
        else
            text = address_to_use(member, &in_use);
        if (word_set_add(expander->arena, &listed, text))
            strings_add(arena, list, arena_string(arena, text));
    }
}

/* Those who name one of a mailbox's aliases are not owed the mail for its other addresses. */
static struct strings names_as_group(const struct expander *expander)
{
    const struct recipient *top = &expander->recipient;
    const struct settings *settings = &top->settings;
    const char *address = top->found_as;
    struct strings names = {0};

    strings_add(expander->arena, &names, top->entry->dn);
    if (top->is_group || (!top->is_person && settings->store == NULL))
        strings_add_all(expander->arena, &names, &settings->addresses);
    else if (address == NULL && settings->logins.count > 0)
        address = main_address(expander->config, top, settings->logins.items[0]);
    if (address != NULL && !strings_have_nocase(&names, address))
        strings_add(expander->arena, &names, address);
    return names;
}

static bool walk_from_top(struct expander *expander, struct outcome *why)
{
    const struct recipient *top = &expander->recipient;
    const struct strings *forward = &top->settings.forward;
    struct walk *walk = &expander->batch.walk;
    struct stop *start = walk_enter(walk, &expander->top.stop);

    expander->setting = SETTING_FORWARD;
    expander->merges_lists = top->is_group || targets_have_reference(forward);
    /* A person's plain forwards are nobody's business here, and cost no search. Nor does an alias.
     */
    bool is_plain = !expander->merges_lists &&
                    (top->is_person || forward->count <= 1 || expander->stops_at_aliases);
    expander->has_passed_alias = !expander->merges_lists && !is_plain;
    EACH (target, forward)
        if (is_plain || target_kind(*target) == TARGET_DOMAIN)
            add_member(expander, (struct stop){start, NULL, *target});
    if (!is_plain)
        walk_follow(walk, start, forward);
    if (!walk_run(walk, why))
        return false;

    expander->setting = SETTING_MEMBERS;
    expander->merges_lists = true;
    walk_follow(walk, start, &top->settings.members);
    if (uses_member_of(expander->config)) {
        struct strings names = names_as_group(expander);

        walk_follow_member_of(walk, start, &names);
    }
    return walk_run(walk, why);
}

static bool expand_into(struct expander *expander, struct arena *arena, struct entry *entry,
                        struct outcome *why)
{
    expander->result = arena_alloc(arena, sizeof *expander->result);
    if (!walk_from_top(expander, why))
        return FAIL_AT(why, "expanding %s", entry->dn);
    write_result(expander, arena);
    expander->result->used_url = expander->batch.used_url;
    entry->expansion = expander->result;
    return true;
}

static bool has_attribute_of(const struct entry *entry, const struct mapping *mapping)
{
    EACH (attribute, entry)
        if (strings_have_nocase(&mapping->attributes, attribute->name))
            return true;
    return false;
}

static bool may_have_targets(const struct config *config, const struct entry *entry)
{
    const struct mapping *forward = &config->mappings[SETTING_FORWARD];
    const struct mapping *members = &config->mappings[SETTING_MEMBERS];

    if (uses_member_of(config))
        return true;
    if (forward->fallback.value != NULL || members->fallback.value != NULL)
        return true;
    return has_attribute_of(entry, forward) || has_attribute_of(entry, members);
}

bool graph_expand(struct source *source, struct arena *arena, const struct search *search,
                  struct entry *entry, struct outcome *why)
{
    const struct config *config = source->config;
    const char *domain = address_domain(search->value);
    struct arena scratch = {0};
    struct expander expander = {{{&scratch, batch_look_up},
                                 source,
                                 domain[0] != '\0' ? domain : config_main_domain(config),
                                 arrive,
                                 pass_over},
                                &scratch,
                                config};
    bool ok = true;

    if (may_have_targets(config, entry) &&
        recipient_peek(&expander.recipient, &scratch, config, entry) &&
        expander.recipient.settings.status != ACCOUNT_DISABLED) {
        expander.recipient.found_as = search_address(search);
        expander.top = (struct member){{.key = dn_key(&scratch, entry->dn)},
                                       .gives_way = true,
                                       .is_users = expander.recipient.is_users};

        struct expander fresh = expander;
        ok = expand_into(&expander, arena, entry, why);

        /* What is broken behind an alias must hold up only that alias's own delivery. */
        fresh.stops_at_aliases = true;
        if (!ok && expander.has_passed_alias)
            ok = expand_into(&fresh, arena, entry, why);
    }
    arena_free(&scratch);
    return ok;
}
