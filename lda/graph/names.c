#include "lda/graph/names.h"

#include <string.h>

#include "lda/config/domains.h"
#include "lda/config/target.h"
#include "lda/directory/dn.h"
#include "lda/graph/batch.h"
#include "mime/address.h"

enum { NAMES_LIMIT = 20000, DESCENT_LIMIT = 200 };

static const char *key_of(struct arena *arena, const char *name)
{
    return target_kind(name) == TARGET_DN ? dn_key(arena, name) : name;
}

bool names_have(const struct names *names, const char *name)
{
    return word_set_has(&names->all, key_of(names->arena, name));
}

static bool add_name(struct names *names, const char *name)
{
    const char *key = key_of(names->arena, arena_string(names->arena, name));
    bool is_new = word_set_add(names->arena, &names->all, key);

    if (is_new)
        strings_add(names->arena, &names->list, key);
    return is_new;
}

/* A group may list it in any of its domain's alias domains. */
static void add_address(struct names *names, const char *address)
{
    struct address parts = address_split(names->arena, address);

    if (address[0] == '@' || parts.domain == NULL || !add_name(names, address))
        return;
    EACH (alias, &names->source->config->site.alias_domains)
        if (equal_nocase(alias->right, parts.domain))
            add_address(names,
                        address_join(names->arena, (struct address){parts.local, alias->left}));
}

static void add_entry(struct names *names, const struct recipient *recipient)
{
    const struct settings *settings = &recipient->settings;

    if (settings->status == ACCOUNT_DISABLED || !add_name(names, recipient->entry->dn))
        return;
    strings_add(names->arena, &names->dns, names->list.items[names->list.count - 1]);
    EACH (address, &settings->addresses)
        add_address(names, *address);
    EACH (login, &settings->logins)
        add_name(names, *login);
    EACH (group, &settings->member_of)
        strings_add(names->arena, &names->groups, arena_string(names->arena, *group));
}

struct climb {
    struct batch_walk batch;
    struct names *names;
    bool seeks_sender;
    size_t setting;    /* by which the entries that are found name one of the names */
    size_t descended;  /* members that were looked up on the way down */
    struct pairs urls; /* of dynamic groups, each with the group's DN */
};

/* Whoever forges a group's own address is not in that group. */
static void arrive(struct batch_walk *batch, const struct arrival *arrival)
{
    struct climb *climb = (struct climb *)batch;
    const struct recipient *recipient = &arrival->recipient;
    struct stop *stop = arena_alloc(climb->names->arena, sizeof *stop);

    *stop = (struct stop){arrival->way->from, arena_string(climb->names->arena, arrival->key),
                          arrival->way->target};
    if (arrival->node.is_alias_domain && walk_enter(&batch->walk, stop) == stop)
        walk_follow(&batch->walk, stop, &arrival->node.next);
    if (arrival->node.is_alias_domain)
        return;
    if (arrival->way->kind == WAY_ADDRESS)
        add_address(climb->names, arrival->way->target);
    if (arrival->node.kind == GRAPH_UNKNOWN)
        return;

    bool is_recipient = equal_nocase(arrival->key, climb->names->recipient);
    if (climb->seeks_sender && !recipient->is_person && (is_recipient || recipient->is_group))
        return;
    add_entry(climb->names, recipient);
}

static bool look_up(struct climb *climb, struct strings targets, struct outcome *why)
{
    walk_follow(&climb->batch.walk, &(struct stop){.key = ""}, &targets);
    return walk_run(&climb->batch.walk, why);
}

/* A contact has no address of its own, and stands for the one that it forwards to. */
static void visit_holder(void *context, const struct entry *entry)
{
    struct climb *climb = context;
    struct arena scratch = {0};
    struct recipient holder;

    recipient_peek(&holder, &scratch, climb->names->source->config, entry);

    bool is_contact = holder.is_person && holder.settings.addresses.count == 0;
    bool is_users = climb->setting == SETTING_FORWARD ? holder.is_users : holder.is_person;
    if (!is_users || is_contact || climb->setting == SETTING_ROUTING_ADDRESS)
        add_entry(climb->names, &holder);
    arena_free(&scratch);
}

/* Adds all that leads to the names from "done" on. */
static bool climb_up(struct climb *climb, size_t *done, struct outcome *why)
{
    static const size_t settings[] = {SETTING_MEMBERS, SETTING_FORWARD, SETTING_ROUTING_ADDRESS};
    struct names *names = climb->names;
    struct source *source = names->source;

    while (*done < names->list.count || names->groups.count > 0) {
        struct strings latest = {0}, groups = names->groups;

        if (names->list.count > NAMES_LIMIT)
            return FAIL_SETTING(why, "the sender has more than %d names", NAMES_LIMIT);
        names->groups = (struct strings){0};
        if (!look_up(climb, groups, why))
            return false;
        for (; *done < names->list.count; ++*done)
            strings_add(names->arena, &latest, names->list.items[*done]);
        EACH_ROW (setting, settings) {
            climb->setting = *setting;
            if (latest.count > 0 && source->config->mappings[*setting].attributes.count > 0 &&
                !source->find_values(source, *setting, &latest,
                                     (struct visitor){visit_holder, climb}, why))
                return false;
        }
    }
    return true;
}

static void note_match(void *matches, const struct entry *entry)
{
    (void)entry;
    *(bool *)matches = true;
}

bool names_fit_url(const struct names *names, const char *url, bool *fits, struct outcome *why)
{
    struct source *source = names->source;
    struct source_search search = {source_base(source), .may_be_absent = true};

    *fits = false;
    if (!url_read(names->arena, url, &search))
        return true;
    EACH (dn, &names->dns) {
        struct source_search probe = {*dn, SCOPE_ENTRY, search.filter, .may_be_absent = true};

        if (!*fits && dn_is_in_scope(*dn, dn_key(names->arena, search.base), search.scope) &&
            !source->search(source, &probe, (struct visitor){note_match, fits}, why))
            return false;
    }
    return true;
}

static void visit_dynamic(void *context, const struct entry *entry)
{
    struct climb *climb = context;
    struct arena *arena = climb->names->arena;
    struct arena scratch = {0};
    struct recipient group;

    recipient_peek(&group, &scratch, climb->names->source->config, entry);
    EACH (member, &group.settings.members)
        if (target_kind(*member) == TARGET_URL)
            *PUSH(arena, &climb->urls) =
                (struct pair){arena_string(arena, *member), arena_string(arena, entry->dn)};
    arena_free(&scratch);
}

/* No search finds a dynamic group by its members, so each of their URLs is tried. */
static bool find_urls(struct climb *climb, struct outcome *why)
{
    struct source *source = climb->names->source;
    const struct strings *attributes = &source->config->mappings[SETTING_MEMBERS].attributes;
    struct text filter = text_new(climb->names->arena);
    bool omits_members = source->omits_members;

    text_format(&filter, "(&%s(|(objectClass=groupOfURLs)",
                search_filter_for_members(filter.arena, source->config));
    EACH (attribute, attributes)
        text_format(&filter, strcasestr(*attribute, "URL") != NULL ? "(%s=*)" : "(%s=ldap:*)",
                    *attribute);
    text_add(&filter, "))");
    source->omits_members = false;

    struct source_search search = {source_base(source), SCOPE_SUBTREE, filter.data};
    bool ok = source->search(source, &search, (struct visitor){visit_dynamic, climb}, why);
    source->omits_members = omits_members;
    return ok;
}

bool names_find(struct names *names, const char *sender, const char *recipient, struct outcome *why)
{
    const struct config *config = names->source->config;
    struct climb climb = {
        {{names->arena, batch_look_up}, names->source, config_main_domain(config), arrive},
        names,
        .seeks_sender = true};
    struct address plain = address_split(names->arena, sender);
    size_t done = 0;

    names->recipient = dn_key(names->arena, recipient);
    if (!look_up(&climb, (struct strings){&sender, 1}, why))
        return false;
    add_address(names, sender);
    if (names->dns.count == 0 && address_take_detail(names->arena, &plain, "+") != NULL)
        add_address(names, address_join(names->arena, plain));
    names->own_count = names->list.count;
    climb.seeks_sender = false;
    if (!climb_up(&climb, &done, why))
        return false;
    if (names->dns.count == 0 || config->mappings[SETTING_MEMBERS].attributes.count == 0)
        return true;
    if (!find_urls(&climb, why))
        return false;

    /* A URL may find a group that another URL has just added. */
    for (size_t tried = 0; tried < names->dns.count;) {
        tried = names->dns.count;
        EACH (url, &climb.urls) {
            bool fits = false;

            if (!names_have(names, url->value) && !names_fit_url(names, url->name, &fits, why))
                return false;
            if (fits)
                strings_add(names->arena, &names->groups, url->value);
        }
        if (!climb_up(&climb, &done, why))
            return false;
    }
    return true;
}

static bool have_plain(const struct names *names, const char *name, const char *delimiters)
{
    struct address plain = address_split(names->arena, name);

    return names_have(names, name) ||
           (address_take_detail(names->arena, &plain, delimiters) != NULL &&
            names_have(names, address_join(names->arena, plain)));
}

/* Only the directory knows whether sales-uk@ has a detail. At another site, one follows a '+'. */
static void descend(struct batch_walk *batch, const struct arrival *arrival)
{
    struct climb *climb = (struct climb *)batch;
    struct names *names = climb->names;
    const struct recipient *group = &arrival->recipient;
    const struct strings *next = group->is_users ? &group->settings.members : &arrival->node.next;
    const char *delimiters = names->source->config->site.delimiter;
    struct stop *stop = arena_alloc(names->arena, sizeof *stop);

    *stop = (struct stop){arrival->way->from, arena_string(names->arena, arrival->key)};
    if (group->entry == NULL ? have_plain(names, stop->key, "+") : names_have(names, stop->key)) {
        for (stop = stop->from; stop->from != NULL; stop = stop->from)
            strings_add(names->arena, &names->groups, stop->key);
        return;
    }
    if (arrival->node.kind == GRAPH_UNKNOWN || group->is_person ||
        group->settings.status == ACCOUNT_DISABLED || walk_enter(&batch->walk, stop) != stop)
        return;

    bool is_small = climb->descended + next->count <= DESCENT_LIMIT;
    if (is_small)
        climb->descended += next->count;
    EACH (member, next)
        if (target_kind(*member) != TARGET_URL &&
            (is_small || have_plain(names, *member, "+") ||
             (delimiters != NULL && have_plain(names, *member, delimiters))))
            walk_follow(&batch->walk, stop, &(struct strings){member, 1});
}

bool names_find_below(struct names *names, const struct strings *groups, struct outcome *why)
{
    struct source *source = names->source;
    struct climb up = {
        {{names->arena, batch_look_up}, source, config_main_domain(source->config), arrive}, names};
    struct climb down = up;
    bool omits_members = source->omits_members;
    size_t done = names->list.count;

    down.batch.arrive = descend;
    source->omits_members = false;

    bool ok = look_up(&down, *groups, why);
    source->omits_members = omits_members;
    return ok && climb_up(&up, &done, why);
}

bool names_are_return_path(const struct names *names, bool *are, struct outcome *why)
{
    struct source *source = names->source;
    const struct mapping *errors_to = &source->config->mappings[SETTING_ERRORS_TO];
    struct strings values = {0};

    *are = source->config->outbound.forward_sender == FORWARD_RECIPIENT && names->dns.count > 0;
    for (size_t i = 0; i < names->own_count; i++) {
        const char *name = names->list.items[i];

        *are |= errors_to->fallback.value != NULL && strcasestr(errors_to->fallback.value, name);
        strings_add(names->arena, &values, name);
        strings_add(names->arena, &values,
                    arena_format(names->arena,
                                 target_kind(name) == TARGET_DN ? "ldap:///%s" : "mailto:%s",
                                 name));
    }
    if (*are || values.count == 0 || errors_to->attributes.count == 0)
        return true;
    return source->find_values(source, SETTING_ERRORS_TO, &values,
                               (struct visitor){note_match, are}, why);
}
