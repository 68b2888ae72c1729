#include "lda/graph/reach.h"

#include "lda/directory/dn.h"
#include "lda/graph/batch.h"
#include "mime/address.h"

/* Of the goal and its groups. */
enum { NAMES_LIMIT = 200 };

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
    struct settings goal_settings; /* read when the first list is met */
    struct strings names;          /* by which a list may name the goal; empty until then */
    struct hop *last;              /* the one that leads to the goal, or NULL */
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
    if (pursuit->batch.source->omits_members && recipient->settings.routing_address == NULL)
        *PUSH(walk->arena, &walk->ahead) = (struct way){WAY_UNREAD_MEMBERS, hop->dn, &hop->stop};

    /* Asking member_of about each person in a list would cost as much again. */
    bool is_expanded = recipient->entry->expansion != NULL;
    if (hop->is_alone || is_expanded ||
        (recipient->is_person && (from != NULL || pursuit->is_for_loop)))
        walk_follow(walk, &hop->stop, &arrival->node.next);
    else
        batch_follow(&pursuit->batch, &hop->stop, arrival);
}

static void arrive(struct batch_walk *batch, const struct arrival *arrival)
{
    struct pursuit *pursuit = (struct pursuit *)batch;
    struct hop *from = (struct hop *)arrival->way->from;

    if (!equal_nocase(arrival->key, pursuit->goal)) {
        if (arrival->node.kind != GRAPH_UNKNOWN)
            go_through(pursuit, from, arrival);
        return;
    }

    /* An entry that names itself is no loop: it keeps a copy. */
    if (!pursuit->is_for_loop || from->stop.from != NULL)
        end_at(pursuit, &from->stop);
}

struct reader {
    struct pursuit *pursuit;
    struct settings *settings;
};

static void read_settings(void *context, const struct entry *entry)
{
    const struct reader *reader = context;
    const struct batch_walk *batch = &reader->pursuit->batch;
    struct recipient recipient;

    recipient_peek(&recipient, batch->walk.arena, batch->source->config, entry);
    *reader->settings = recipient.settings;
}

static bool read_entry(struct pursuit *pursuit, const char *dn, struct settings *settings,
                       struct outcome *why)
{
    struct source *source = pursuit->batch.source;
    struct source_search search = {dn, SCOPE_ENTRY, "(objectClass=*)", .may_be_absent = true};

    return source->search(
        source, &search, (struct visitor){read_settings, &(struct reader){pursuit, settings}}, why);
}

static bool read_goal(struct pursuit *pursuit, struct outcome *why)
{
    struct arena *arena = pursuit->batch.walk.arena;

    if (pursuit->names.count > 0)
        return true;
    if (!read_entry(pursuit, pursuit->goal, &pursuit->goal_settings, why))
        return false;
    strings_add(arena, &pursuit->names, pursuit->goal);
    strings_add_all(arena, &pursuit->names, &pursuit->goal_settings.addresses);
    strings_add_all(arena, &pursuit->names, &pursuit->goal_settings.logins);
    return true;
}

static void note_match(void *matches, const struct entry *entry)
{
    (void)entry;
    *(bool *)matches = true;
}

static bool has_any_member(struct pursuit *pursuit, const char *dn, const struct strings *values,
                           bool *has, struct outcome *why)
{
    struct source *source = pursuit->batch.source;
    struct source_search probe = {
        dn, SCOPE_ENTRY,
        search_filter_for_any(pursuit->batch.walk.arena, source->config, SETTING_MEMBERS, values),
        .may_be_absent = true};

    return source->search(source, &probe, (struct visitor){note_match, has}, why);
}

static void add_names_of(void *context, const struct entry *entry)
{
    struct pursuit *pursuit = context;
    struct arena *arena = pursuit->batch.walk.arena;
    struct recipient recipient;

    recipient_peek(&recipient, arena, pursuit->batch.source->config, entry);
    if (recipient.settings.status == ACCOUNT_DISABLED ||
        strings_have_nocase(&pursuit->names, entry->dn))
        return;
    strings_add(arena, &pursuit->names, arena_string(arena, entry->dn));
    strings_add_all(arena, &pursuit->names, &recipient.settings.addresses);
}

/* Adds the names of the goal's groups and aliases. Those are few, however large they are. */
static bool add_groups_of_goal(struct pursuit *pursuit, struct outcome *why)
{
    static const size_t settings[] = {SETTING_MEMBERS, SETTING_FORWARD, SETTING_ROUTING_ADDRESS};
    struct source *source = pursuit->batch.source;
    struct strings *names = &pursuit->names;

    strings_add_all(pursuit->batch.walk.arena, names, &pursuit->goal_settings.member_of);
    for (size_t done = 0; done < names->count && names->count <= NAMES_LIMIT;) {
        struct strings latest = {0};

        for (; done < names->count; done++)
            strings_add(pursuit->batch.walk.arena, &latest, names->items[done]);
        EACH_ROW (setting, settings)
            if (source->config->mappings[*setting].attributes.count > 0 &&
                !source->find_values(source, *setting, &latest,
                                     (struct visitor){add_names_of, pursuit}, why))
                return false;
    }
    return true;
}

/* The server says whether the list names the goal or one of its groups. Else its members are read.
 */
static bool read_members(struct pursuit *pursuit, const struct way *way, struct outcome *why)
{
    struct hop *hop = (struct hop *)way->from;
    const char *any = NULL;
    struct settings list = {0};
    bool is_list = false, leads_there = false;

    if (!has_any_member(pursuit, way->target, &(struct strings){&any, 1}, &is_list, why))
        return false;
    hop->is_alone &= !is_list;
    if (!is_list || pursuit->only_aliases)
        return true;
    if (!read_goal(pursuit, why) ||
        !has_any_member(pursuit, way->target, &pursuit->names, &leads_there, why))
        return false;
    if (!leads_there && !(add_groups_of_goal(pursuit, why) &&
                          has_any_member(pursuit, way->target, &pursuit->names, &leads_there, why)))
        return false;
    if (leads_there) {
        end_at(pursuit, way->from);
        return true;
    }
    pursuit->batch.source->omits_members = false;
    if (!read_entry(pursuit, way->target, &list, why))
        return false;
    walk_follow(&pursuit->batch.walk, way->from, &list.members);
    return true;
}

/* Ends the walk if the way's target is the goal, as far as that shows without looking it up. */
static bool try_shortcut(struct pursuit *pursuit, const struct way *way, struct outcome *why)
{
    const struct settings *goal = &pursuit->goal_settings;
    struct source *source = pursuit->batch.source;
    struct source_search search = {source_base(source), .may_be_absent = true};
    struct arena *arena = pursuit->batch.walk.arena;
    bool is_goal = false;

    if (way->kind == WAY_MEMBER_OF)
        EACH (group, &goal->member_of)
            is_goal |= equal_nocase(dn_key(arena, *group), dn_key(arena, way->target));
    if (way->kind == WAY_ADDRESS)
        is_goal = strings_have_nocase(&goal->addresses, way->target);
    if (way->kind == WAY_LOGIN)
        is_goal = strings_have_nocase(&goal->logins, way->target);
    if (way->kind == WAY_DN)
        is_goal = equal_nocase(dn_key(arena, way->target), pursuit->goal);
    if (way->kind == WAY_URL && url_read(arena, way->target, &search) &&
        dn_is_in_scope(pursuit->goal, dn_key(arena, search.base), search.scope)) {
        search.base = pursuit->goal;
        search.scope = SCOPE_ENTRY;
        if (!source->search(source, &search, (struct visitor){note_match, &is_goal}, why))
            return false;
    }
    if (is_goal)
        end_at(pursuit, way->from);
    return true;
}

static bool look_up(struct walk *walk, struct ways ways, struct outcome *why)
{
    struct pursuit *pursuit = (struct pursuit *)walk;

    for (; ways.count > 0 && ways.items->kind == WAY_UNREAD_MEMBERS; ways.items++, ways.count--)
        if (!walk->is_over && !read_members(pursuit, ways.items, why))
            return false;

    /* One target costs one lookup anyway. */
    bool is_list = ways.count > 1;
    EACH (way, &ways) {
        is_list |= way->kind == WAY_URL || way->kind == WAY_MEMBER_OF;
        if (way->kind == WAY_URL)
            ((struct hop *)way->from)->is_alone = false;
    }
    if (is_list && pursuit->only_aliases)
        return true;
    if (is_list && !pursuit->is_for_loop)
        EACH (way, &ways)
            if (!walk->is_over && !(read_goal(pursuit, why) && try_shortcut(pursuit, way, why)))
                return false;
    if (is_list)
        pursuit->batch.source->omits_members = false;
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
    if (entry->expansion != NULL) {
        start.recipient.settings.forward = entry->expansion->forward;
        start.recipient.settings.members = entry->expansion->members;
    }
    start.node = graph_node_of(arena, config, &start.recipient);

    /* A plain list is merged into the others of its circle, so that mail does not go round. */
    bool is_plain = !start.node.keeps_copy && !start.node.has_own_rules;
    if (pursuit->is_for_loop && start.node.kind == GRAPH_LIST && is_plain)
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
