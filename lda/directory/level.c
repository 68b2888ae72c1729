#include "lda/directory/level.h"

#include <string.h>

#include "lda/directory/dn.h"
#include "lda/directory/level_names.h"
#include "lda/directory/question.h"

/* Where there are more, candidates get the mail unasked, and pass it on if they are groups. */
enum { CANDIDATES_LIMIT = 1000 };

static void hear_recipient(struct question *question, struct arena *scratch,
                           const struct member *member)
{
    (void)scratch;
    question_mark_answered(question, member->key);
    roster_take(question->roster, member, NULL);
}

/* A group that has no address need not be a recipient, and its members still count. */
static void hear_other_entry(struct question *question, struct arena *scratch,
                             const struct member *member)
{
    struct member group = *member;

    (void)scratch;
    if (question_is_answered(question, member->key))
        return;
    question_mark_answered(question, member->key);
    if (!member->recipient.is_group) {
        roster_note(question->roster, member->recipient.entry->dn, "is not a recipient");
        return;
    }
    if (group.kind != MEMBER_DISABLED)
        group.kind = MEMBER_GROUP;
    roster_take(question->roster, &group, NULL);
}

static bool resolve_dns(struct source *source, struct roster *roster, const struct strings *dns,
                        struct outcome *why)
{
    struct question question = {roster, hear_recipient};

    if (!source->read_entries(source, dns, true, question_visitor(&question), why))
        return false;

    struct strings others = question_unanswered(&question, dns);
    question.hear = hear_other_entry;
    if (!source->read_entries(source, &others, false, question_visitor(&question), why))
        return false;

    struct strings gone = question_unanswered(&question, &others);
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
    return source->search(source, &search, question_visitor(&question), why) ||
           FAIL_AT(why, "%s", url);
}

static void hear_member(struct question *question, struct arena *scratch,
                        const struct member *member)
{
    EACH (group, &member->recipient.settings.member_of)
        question_mark_answered(question, dn_key(scratch, *group));
    roster_take(question->roster, member, NULL);
}

static bool is_named(const struct question *question, const struct strings *names)
{
    EACH (name, names)
        if (question_is_answered(question, dn_key(question->roster->arena, *name)))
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
    if (!source->find_values(source, SETTING_MEMBER_OF, &level->groups, question_visitor(&question),
                             why))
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
        !level_resolve_addresses(source, roster, &level.addresses, why) ||
        !level_resolve_logins(source, roster, &level.logins, why) ||
        !resolve_dns(source, roster, &level.dns, why))
        return false;
    EACH (url, &level.urls)
        if (!resolve_url(source, roster, *url, why))
            return false;
    return true;
}
