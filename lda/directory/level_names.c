#include "lda/directory/level_names.h"

#include <string.h>
#include <sys/param.h>

#include "lda/config/domains.h"
#include "lda/directory/question.h"
#include "mime/address.h"

/* So many addresses go through directory.query, so many at a time. Others get the mail unasked. */
enum { QUERIED_LIMIT = 1000, QUERIED_AT_ONCE = 50 };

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
        question_mark_answered(question, written);
        if (is_shared_alias(question, scratch, written))
            is_sharer = true;
        else if (lowest == NULL || strcasecmp(written, lowest) < 0)
            lowest = written;
    }
    if (lowest != NULL || is_sharer)
        roster_take(question->roster, member, lowest);
}

/* The domain that site.alias_domains gives for the address's, or NULL. */
static const char *real_domain(const struct config *config, const char *address)
{
    EACH (alias, &config->site.alias_domains)
        if (equal_nocase(alias->left, address_domain(address)))
            return alias->right;
    return NULL;
}

static bool may_be_in_directory(const struct config *config, const char *address)
{
    if (config->mappings[SETTING_ADDRESS].attributes.count == 0)
        return false;
    return domain_ownership(config, address_domain(address)) != DOMAIN_FOREIGN;
}

static bool resolve_by_attributes(struct source *source, struct question *question,
                                  const struct strings *addresses, struct outcome *why)
{
    const struct config *config = source->config;
    struct visitor visitor = question_visitor(question);
    struct strings ours = {0};

    EACH (address, addresses)
        if (may_be_in_directory(config, *address))
            strings_add(question->roster->arena, &ours, *address);
    question->hear = hear_address_claims;
    if (config->directory.shared_address == SHARED_ALL &&
        !source->find_values(source, SETTING_ADDRESS, &ours, visitor, why))
        return false;
    question->hear = hear_address;
    return source->find_values(source, SETTING_ADDRESS, &ours, visitor, why);
}

/* As in a lookup, an address in an alias domain that nobody has is tried in the real one. */
static bool resolve_in_real_domains(struct source *source, struct question *question,
                                    const struct strings *addresses, struct outcome *why)
{
    struct arena *arena = question->roster->arena;
    struct equations spellings = {0};
    struct strings real = {0};

    EACH (address, addresses) {
        struct address parts = {.domain = real_domain(source->config, *address)};

        if (parts.domain == NULL || question_is_answered(question, *address))
            continue;
        parts.local = address_split(arena, *address).local;
        *PUSH(arena, &spellings) = (struct equation){*address, address_join(arena, parts)};
    }
    EACH (spelling, &spellings)
        strings_add(arena, &real, spelling->right);

    struct question again = {question->roster, .asked = word_set_of(arena, &real)};
    if (!resolve_by_attributes(source, &again, &real, why))
        return false;
    EACH (spelling, &spellings)
        if (question_is_answered(&again, spelling->right))
            question_mark_answered(question, spelling->left);
    return true;
}

static void hear_query_result(struct question *question, struct arena *scratch,
                              const struct member *member)
{
    const char *written = NULL;

    (void)scratch;
    if (member->address != NULL)
        written = word_set_find(&question->asked, member->address);
    if (written == NULL)
        return;
    question_mark_answered(question, written);
    roster_take(question->roster, member, written);
}

static bool ask_query(struct source *source, struct question *question,
                      const struct strings *addresses, struct outcome *why)
{
    struct arena scratch = {0};
    struct text filter = text_new(&scratch);

    text_add(&filter, "(|");
    EACH (address, addresses)
        text_add(&filter, search_filter(&scratch, source->config,
                                        &(struct search){SETTING_ADDRESS, *address}));
    text_add_char(&filter, ')');

    struct source_search search = {source_base(source), SCOPE_SUBTREE, filter.data};
    bool ok = source->search(source, &search, question_visitor(question), why);
    arena_free(&scratch);
    return ok;
}

/* A group that only directory.query finds has its address in none of the address attributes. */
static bool resolve_by_query(struct source *source, struct question *question,
                             const struct strings *addresses, struct outcome *why)
{
    const struct roster *roster = question->roster;
    struct strings left = {0};

    EACH (address, addresses) {
        const char *domain = address_domain(*address);

        if (question_is_answered(question, *address) || left.count == QUERIED_LIMIT)
            continue;
        if (equal_nocase(domain, roster->domain) ||
            domain_ownership(roster->config, domain) >= DOMAIN_PROBABLY_OURS)
            strings_add(roster->arena, &left, *address);
    }
    question->hear = hear_query_result;
    for (size_t done = 0; done < left.count; done += QUERIED_AT_ONCE) {
        struct strings batch = {left.items + done, MIN(left.count - done, QUERIED_AT_ONCE)};

        if (!ask_query(source, question, &batch, why))
            return false;
    }
    return true;
}

/* An address may be a group's, or a second one of somebody who gets the mail anyway. */
bool level_resolve_addresses(struct source *source, struct roster *roster,
                             const struct strings *addresses, struct outcome *why)
{
    struct question question = {roster, .asked = word_set_of(roster->arena, addresses)};
    bool may_be_shared = roster->config->directory.shared_address == SHARED_ALL;
    bool has_query = roster->config->directory.query != NULL;

    if (!resolve_by_attributes(source, &question, addresses, why))
        return false;
    if (!has_query && !resolve_in_real_domains(source, &question, addresses, why))
        return false;
    /* The query may find several entries for an address, and only its own delivery serves all. */
    if (has_query && !may_be_shared && !resolve_by_query(source, &question, addresses, why))
        return false;
    EACH (address, addresses)
        if (!question_is_answered(&question, *address))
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
            question_mark_answered(question, *login);
            is_meant = true;
        }
    }
    if (is_meant || !is_namesake)
        roster_take(roster, member, NULL);
}

bool level_resolve_logins(struct source *source, struct roster *roster,
                          const struct strings *logins, struct outcome *why)
{
    struct question question = {roster, hear_login_claims, word_set_of(roster->arena, logins)};

    if (roster->config->mappings[SETTING_LOGIN].attributes.count > 0) {
        if (!source->find_values(source, SETTING_LOGIN, logins, question_visitor(&question), why))
            return false;
        question.hear = hear_login;
        if (!source->find_values(source, SETTING_LOGIN, logins, question_visitor(&question), why))
            return false;
    }
    EACH (login, logins) {
        if (question_is_answered(&question, *login))
            continue;
        if (is_shared(&question, *login))
            roster_fault(roster, *login, "is the login name of several recipients");
        else
            roster_fault(roster, *login, "is neither an address nor a recipient's login name");
    }
    return true;
}
