#include "lda/directory/level.h"

#include <string.h>

#include "lda/directory/dn.h"
#include "mime/address.h"

/* Where there are more, candidates get the mail unasked, and pass it on if they are groups. */
enum { CANDIDATES_LIMIT = 1000 };

/* One question to the source, and what its answers have shown so far. */
struct question {
    struct roster *roster;
    void (*hear)(struct question *question, struct arena *scratch, const struct member *member);
    struct word_set asked;
    struct word_set answered;
    struct word_set shared; /* the values that several recipients have */
    struct word_set claims; /* each value, alone and with the address of each who has it */
};

static void visit(void *context, const struct entry *entry)
{
    struct question *question = context;
    struct arena scratch = {0};
    struct member member;

    member_read(&member, &scratch, question->roster->config, entry, question->roster->domain);
    question->hear(question, &scratch, &member);
    arena_free(&scratch);
}

static struct visitor visitor_of(struct question *question)
{
    return (struct visitor){visit, question};
}

static void mark_answered(struct question *question, const char *value)
{
    struct arena *arena = question->roster->arena;

    if (word_set_find(&question->answered, value) == NULL)
        word_set_add(arena, &question->answered, arena_string(arena, value));
}

static bool is_answered(const struct question *question, const char *value)
{
    return word_set_find(&question->answered, value) != NULL;
}

static bool is_shared(const struct question *question, const char *value)
{
    return word_set_find(&question->shared, value) != NULL;
}

static const char *claim_of(struct arena *arena, const char *value, const char *address)
{
    return arena_format(arena, "%s\n%s", value, address);
}

/* Entries that get their mail at one address count as one. */
static void note_claim(struct question *question, const char *value, const struct member *member)
{
    struct arena *arena = question->roster->arena;

    if (member->address == NULL || word_set_find(&question->asked, value) == NULL)
        return;
    if (!word_set_add(arena, &question->claims, claim_of(arena, value, member->address)))
        return;
    value = arena_string(arena, value);
    if (!word_set_add(arena, &question->claims, value))
        word_set_add(arena, &question->shared, value);
}

static void hear_address_claims(struct question *question, struct arena *scratch,
                                const struct member *member)
{
    (void)scratch;
    EACH (address, &member->recipient.settings.addresses)
        note_claim(question, *address, member);
}

/* If one of the sharers has no other address, mail has to go to this one, and all get it. */
static bool is_shared_alias(const struct question *question, struct arena *scratch,
                            const char *address)
{
    return is_shared(question, address) &&
           word_set_find(&question->claims, claim_of(scratch, address, address)) == NULL;
}

/*
 * Of several addresses of one entry the lowest counts, so that a retry chooses the same. Those who
 * share an alias get the mail at their own, since another way may lead to any of them.
 */
static void hear_address(struct question *question, struct arena *scratch,
                         const struct member *member)
{
    const char *lowest = NULL;
    bool is_sharer = false;

    EACH (address, &member->recipient.settings.addresses) {
        const char *written = word_set_find(&question->asked, *address);

        if (written == NULL)
            continue;
        mark_answered(question, written);
        if (is_shared_alias(question, scratch, written))
            is_sharer = true;
        else if (lowest == NULL || strcasecmp(written, lowest) < 0)
            lowest = written;
    }
    if (lowest != NULL || is_sharer)
        roster_take(question->roster, member, lowest);
}

static bool may_be_in_directory(const struct config *config, const char *address)
{
    if (config->mappings[SETTING_ADDRESS].attributes.count == 0)
        return false;
    return config->site.domains.count == 0 ||
           strings_have_nocase(&config->site.domains, address_domain(address));
}

/* An address may be a group's, or a second one of somebody who gets the mail anyway. */
static bool resolve_addresses(struct source *source, struct roster *roster,
                              const struct strings *addresses, struct outcome *why)
{
    struct question question = {roster, hear_address_claims, word_set_of(roster->arena, addresses)};
    bool may_be_shared = roster->config->directory.shared_address == SHARED_ALL;
    struct strings ours = {0};

    EACH (address, addresses)
        if (may_be_in_directory(roster->config, *address))
            strings_add(roster->arena, &ours, *address);
    if (may_be_shared &&
        !source->find_values(source, SETTING_ADDRESS, &ours, visitor_of(&question), why))
        return false;
    question.hear = hear_address;
    if (!source->find_values(source, SETTING_ADDRESS, &ours, visitor_of(&question), why))
        return false;
    EACH (address, addresses)
        if (!is_answered(&question, *address))
            roster_offer(roster, *address);
    return true;
}

static void hear_login_claims(struct question *question, struct arena *scratch,
                              const struct member *member)
{
    (void)scratch;
    EACH (login, &member->recipient.settings.logins)
        note_claim(question, *login, member);
}

/* A name that several domains have means the entry itself, or the one in its domain. */
static void hear_login(struct question *question, struct arena *scratch,
                       const struct member *member)
{
    struct roster *roster = question->roster;
    bool is_near = equal_nocase(member->key, roster->top_key);
    bool is_meant = false, is_namesake = false;

    (void)scratch;
    if (member->address != NULL)
        is_near |= equal_nocase(address_domain(member->address), roster->domain);
    EACH (login, &member->recipient.settings.logins) {
        if (is_shared(question, *login) && !is_near) {
            is_namesake = true;
        } else if (word_set_find(&question->asked, *login) != NULL) {
            mark_answered(question, *login);
            is_meant = true;
        }
    }
    if (is_meant || !is_namesake)
        roster_take(roster, member, NULL);
}

static bool resolve_logins(struct source *source, struct roster *roster,
                           const struct strings *logins, struct outcome *why)
{
    struct question question = {roster, hear_login_claims, word_set_of(roster->arena, logins)};

    if (roster->config->mappings[SETTING_LOGIN].attributes.count > 0) {
        if (!source->find_values(source, SETTING_LOGIN, logins, visitor_of(&question), why))
            return false;
        question.hear = hear_login;
        if (!source->find_values(source, SETTING_LOGIN, logins, visitor_of(&question), why))
            return false;
    }
    EACH (login, logins) {
        if (is_answered(&question, *login))
            continue;
        if (is_shared(&question, *login))
            roster_fault(roster, *login, "is the login name of several recipients");
        else
            roster_fault(roster, *login, "is neither an address nor a recipient's login name");
    }
    return true;
}

static void hear_recipient(struct question *question, struct arena *scratch,
                           const struct member *member)
{
    (void)scratch;
    mark_answered(question, member->key);
    roster_take(question->roster, member, NULL);
}

/* A group that has no address need not be a recipient, and its members still count. */
static void hear_other_entry(struct question *question, struct arena *scratch,
                             const struct member *member)
{
    struct member group = *member;

    (void)scratch;
    if (is_answered(question, member->key))
        return;
    mark_answered(question, member->key);
    if (!member->recipient.is_group) {
        roster_note(question->roster, member->recipient.entry->dn, "is not a recipient");
        return;
    }
    if (group.kind != MEMBER_DISABLED)
        group.kind = MEMBER_GROUP;
    roster_take(question->roster, &group, NULL);
}

static struct strings unanswered(const struct question *question, const struct strings *values)
{
    struct strings left = {0};

    EACH (value, values)
        if (!is_answered(question, *value))
            strings_add(question->roster->arena, &left, *value);
    return left;
}

static bool resolve_dns(struct source *source, struct roster *roster, const struct strings *dns,
                        struct outcome *why)
{
    struct question question = {roster, hear_recipient};

    if (!source->read_entries(source, dns, true, visitor_of(&question), why))
        return false;

    struct strings others = unanswered(&question, dns);
    question.hear = hear_other_entry;
    if (!source->read_entries(source, &others, false, visitor_of(&question), why))
        return false;

    struct strings gone = unanswered(&question, &others);
    EACH (dn, &gone)
        roster_fault(roster, *dn, "is not in the directory");
    return true;
}

/* A search often fits the entry that holds it, which does not ask for a copy by that. */
static void hear_search_result(struct question *question, struct arena *scratch,
                               const struct member *member)
{
    struct roster *roster = question->roster;
    const char *base = roster->config->directory.base;

    if (equal_nocase(member->key, roster->top_key) && !roster->top->is_person)
        return;
    if (base == NULL || dn_is_in_scope(member->key, dn_key(scratch, base), SCOPE_SUBTREE))
        roster_take(roster, member, NULL);
}

static bool resolve_url(struct source *source, struct roster *roster, const char *url,
                        struct outcome *why)
{
    struct source_search search = {source_base(source)};
    struct question question = {roster, hear_search_result};

    if (!url_read(roster->arena, url, &search)) {
        roster_fault(roster, url, "is not an LDAP URL");
        return true;
    }
    roster->result->used_url = true;
    search.filter =
        arena_format(roster->arena, "(&%s%s)",
                     search_filter_for_members(roster->arena, roster->config), search.filter);
    return source->search(source, &search, visitor_of(&question), why) || FAIL_AT(why, "%s", url);
}

static void hear_member(struct question *question, struct arena *scratch,
                        const struct member *member)
{
    EACH (group, &member->recipient.settings.member_of)
        mark_answered(question, dn_key(scratch, *group));
    roster_take(question->roster, member, NULL);
}

static bool is_named(const struct question *question, const struct strings *names)
{
    EACH (name, names)
        if (is_answered(question, dn_key(question->roster->arena, *name)))
            return true;
    return false;
}

/* Finds the members that name one of the level's groups or candidates. */
static bool resolve_member_of(struct source *source, struct roster *roster, struct level *level,
                              struct outcome *why)
{
    struct question question = {roster, hear_member};
    bool asks_for_candidates = level->candidates.count <= CANDIDATES_LIMIT;

    EACH (candidate, &level->candidates)
        if (asks_for_candidates || candidate->address == NULL)
            EACH (name, &candidate->names)
                strings_add(roster->arena, &level->groups, *name);
    if (!source->find_values(source, SETTING_MEMBER_OF, &level->groups, visitor_of(&question), why))
        return false;
    EACH (candidate, &level->candidates) {
        if (is_named(&question, &candidate->names))
            continue;
        if (candidate->address != NULL)
            roster_give(roster, candidate->address);
        else
            roster_note(roster, candidate->names.items[0], "has no address");
    }
    roster->result->is_group |= roster->is_first_level && question.answered.count > 0;
    return true;
}

bool level_resolve(struct source *source, struct roster *roster, struct level level,
                   struct outcome *why)
{
    if (!resolve_member_of(source, roster, &level, why) ||
        !resolve_addresses(source, roster, &level.addresses, why) ||
        !resolve_logins(source, roster, &level.logins, why) ||
        !resolve_dns(source, roster, &level.dns, why))
        return false;
    EACH (url, &level.urls)
        if (!resolve_url(source, roster, *url, why))
            return false;
    return true;
}
