#include "lda/graph/reach.h"

#include "lda/directory/dn.h"
#include "lda/graph/batch.h"
#include "mime/address.h"

struct hop {
    struct stop stop;
    const char *dn;
    bool is_alone; /* it and all before it have a sole target */
};

struct pursuit {
    struct batch_walk batch;
    const char *goal; /* dn_key() */
    bool is_for_loop;
    bool only_aliases;
    struct recipient goal_entry; /* read when the first list is met */
    struct hop *last;            /* the one that leads to the goal, or NULL */
};

static void end_at(struct pursuit *pursuit, struct stop *last)
{
    if (pursuit->last == NULL)
        pursuit->last = (struct hop *)last;
    pursuit->batch.walk.is_over = true;
}

static void go_through(struct pursuit *pursuit, struct hop *from, const struct arrival *arrival)
{
    struct walk *walk = &pursuit->batch.walk;
    struct hop *hop = arena_alloc(walk->arena, sizeof *hop);
    const struct recipient *recipient = &arrival->recipient;
    const char *address = arrival->address;

    *hop = (struct hop){{from != NULL ? &from->stop : NULL, arena_string(walk->arena, arrival->key),
                         address != NULL ? arena_string(walk->arena, address) : NULL},
                        arena_string(walk->arena, recipient->entry->dn),
                        arrival->node.sole_target != NULL && (from == NULL || from->is_alone)};
    if (walk_enter(walk, &hop->stop) != &hop->stop)
        return;
    if (recipient->settings.status == ACCOUNT_DISABLED)
        return;
    if (pursuit->only_aliases && !hop->is_alone)
        return;
    /* Asking member_of about each person in a list would cost as much again. */
    if (hop->is_alone || (recipient->is_person && from != NULL))
        walk_follow(walk, &hop->stop, &arrival->node.next);
    else
        batch_follow(&pursuit->batch, &hop->stop, arrival);
}

static void arrive(struct batch_walk *batch, const struct arrival *arrival)
{
    struct pursuit *pursuit = (struct pursuit *)batch;
    struct hop *from = (struct hop *)arrival->way->from;
    enum way_kind kind = arrival->way->kind;

    from->is_alone &= kind != WAY_URL;
    if (!equal_nocase(arrival->key, pursuit->goal)) {
        if (arrival->node.kind != GRAPH_UNKNOWN)
            go_through(pursuit, from, arrival);
        return;
    }

    /* An entry that names itself keeps a copy, and so does a person whom a reference leads to. */
    bool is_no_loop = from->stop.from == NULL;
    if (!pursuit->is_for_loop || !is_no_loop)
        end_at(pursuit, &from->stop);
}

static void read_goal(void *context, const struct entry *entry)
{
    struct pursuit *pursuit = context;
    struct arena *arena = pursuit->batch.walk.arena;
    struct entry *copy = arena_alloc(arena, sizeof *copy);

    *copy = entry_copy(arena, entry);
    recipient_peek(&pursuit->goal_entry, arena, pursuit->batch.source->config, copy);
}

static void note_match(void *matches, const struct entry *entry)
{
    (void)entry;
    *(bool *)matches = true;
}

static bool names_goal(struct pursuit *pursuit, const struct way *way, bool *names,
                       struct outcome *why)
{
    const struct settings *goal = &pursuit->goal_entry.settings;
    struct source *source = pursuit->batch.source;
    struct source_search search = {source_base(source), .may_be_absent = true};
    struct arena *arena = pursuit->batch.walk.arena;

    *names = false;
    switch (way->kind) {
    case WAY_MEMBER_OF:
        EACH (group, &goal->member_of)
            *names |= equal_nocase(dn_key(arena, *group), dn_key(arena, way->target));
        return true;
    case WAY_ADDRESS:
        *names = strings_have_nocase(&goal->addresses, way->target);
        return true;
    case WAY_LOGIN:
        *names = strings_have_nocase(&goal->logins, way->target);
        return true;
    case WAY_DN:
        *names = equal_nocase(dn_key(arena, way->target), pursuit->goal);
        return true;
    case WAY_URL:
        break;
    }
    if (!url_read(arena, way->target, &search) ||
        !dn_is_in_scope(pursuit->goal, dn_key(arena, search.base), search.scope))
        return true;
    search.base = pursuit->goal;
    search.scope = SCOPE_ENTRY;
    return source->search(source, &search, (struct visitor){note_match, names}, why);
}

/* A list is looked up only if none of its values names the goal. */
static bool look_up(struct walk *walk, struct ways ways, struct outcome *why)
{
    struct pursuit *pursuit = (struct pursuit *)walk;
    struct source *source = pursuit->batch.source;
    struct source_search goal = {pursuit->goal, SCOPE_ENTRY, "(objectClass=*)",
                                 .may_be_absent = true};
    bool is_list =
        ways.count > 1 || ways.items->kind == WAY_URL || ways.items->kind == WAY_MEMBER_OF;
    bool names = false;

    if (!is_list || pursuit->is_for_loop)
        return batch_look_up(walk, ways, why);
    if (pursuit->only_aliases)
        return true;
    if (pursuit->goal_entry.entry == NULL &&
        !source->search(source, &goal, (struct visitor){read_goal, pursuit}, why))
        return false;
    EACH (way, &ways) {
        if (!names_goal(pursuit, way, &names, why))
            return false;
        if (names) {
            ((struct hop *)way->from)->is_alone &= way->kind != WAY_URL;
            end_at(pursuit, way->from);
            return true;
        }
    }
    return batch_look_up(walk, ways, why);
}

static bool pursue(struct pursuit *pursuit, const struct search *search, const struct entry *entry,
                   struct outcome *why)
{
    const struct config *config = pursuit->batch.source->config;
    struct arena *arena = pursuit->batch.walk.arena;
    struct arrival start = {NULL, arena, .key = dn_key(arena, entry->dn),
                            .address = search_address(search)};

    pursuit->batch.walk.look_up = look_up;
    pursuit->batch.arrive = arrive;
    pursuit->batch.domain = address_domain(search->value);
    if (!recipient_peek(&start.recipient, arena, config, entry))
        return true;
    start.recipient.found_as = start.address;
    start.node = graph_node_of(arena, config, &start.recipient);

    /* A plain list is merged into the others of its circle, so that mail does not go round. */
    if (pursuit->is_for_loop && start.node.next.count == 0)
        return true;
    if (pursuit->is_for_loop && start.node.kind == GRAPH_LIST && !start.node.keeps_copy)
        return true;
    go_through(pursuit, NULL, &start);
    return walk_run(&pursuit->batch.walk, why);
}

bool graph_reach(struct source *source, const struct searches *searches,
                 const struct search *search, struct entry *entry, struct outcome *why)
{
    struct arena scratch = {0};
    struct pursuit pursuit = {{{&scratch}, source},
                              dn_key(&scratch, searches->goal),
                              .only_aliases = searches->follow == FOLLOW_ALIASES_TO_GOAL};
    bool is_goal = equal_nocase(dn_key(&scratch, entry->dn), pursuit.goal);
    bool ok = is_goal || pursue(&pursuit, search, entry, why);

    if (is_goal)
        entry->reach = REACH_ALONE;
    if (pursuit.last != NULL)
        entry->reach = pursuit.last->is_alone ? REACH_ALONE : REACH_SHARED;
    arena_free(&scratch);
    return ok;
}

static void add_way_to(struct arena *arena, const struct hop *last, struct strings *dns)
{
    struct strings backwards = {0};

    for (const struct hop *hop = last; hop != NULL; hop = (struct hop *)hop->stop.from)
        strings_add(arena, &backwards, hop->dn);
    while (backwards.count > 0)
        strings_add(arena, dns, backwards.items[--backwards.count]);
}

bool graph_find_loop(struct source *source, struct arena *arena, const struct search *search,
                     const struct entry *entry, struct strings *dns, struct outcome *why)
{
    struct pursuit pursuit = {{{arena}, source}, dn_key(arena, entry->dn), .is_for_loop = true};

    if (!pursue(&pursuit, search, entry, why))
        return false;
    add_way_to(arena, pursuit.last, dns);
    return true;
}
