#include "lda/commands/import/import_directory.h"

#include <string.h>

#include "lda/commands/import/translate.h"
#include "lda/commands/import/user_fields.h"

struct search_terms {
    struct strings fixed;    /* the same for every user */
    struct strings variable; /* with {address}, {local} or {domain} */
};

/* LDAP ignores letter case by itself. NULL if a query cannot say it. */
static const char *as_query(struct import *import, const char *setting, const char *text)
{
    static const char *const spellings[][2] = {
        {"{asked}", "{address}"},
        {"{asked.lower}", "{address}"},
        {"{asked.local}", "{local}"},
        {"{asked.lower.local}", "{local}"},
        {"{asked.local.lower}", "{local}"},
        {"{asked.domain}", "{domain}"},
        {"{{", "{{"},
    };
    struct strings templates = translate(import, setting, text, import->asked);
    struct text query = text_new(import->arena);

    if (templates.count == 0)
        return NULL;
    for (const char *at = templates.items[0]; *at != '\0';) {
        const char *start = at;

        EACH_ROW (row, spellings) {
            if (at != start || !bytes_have_prefix(bytes_of(at), (*row)[0]))
                continue;
            text_add(&query, (*row)[1]);
            at += strlen((*row)[0]);
        }
        if (at == start && *at == '{') {
            draft_lose(&import->draft, HARM_AS_PRINTED, setting,
                       "A query can hold an address, its local part and its domain, which is not "
                       "enough for \"%s\". No user would be found.",
                       text);
            return NULL;
        }
        if (at == start)
            text_add_char(&query, *at++);
    }
    return query.data;
}

static void add_term(struct arena *arena, struct search_terms *terms, const char *term)
{
    strings_add(arena, strchr(term, '{') != NULL ? &terms->variable : &terms->fixed, term);
}

/* The parts of an "and", and otherwise the whole. Blanks between parts are dropped. */
static void add_filter(struct arena *arena, struct search_terms *terms, const char *filter)
{
    struct text term = text_new(arena);
    bool is_and = strncmp(filter, "(&", 2) == 0;
    int depth = 0;

    if (filter[0] != '(')
        filter = arena_format(arena, "(%s)", filter);
    for (const char *at = filter + (is_and ? 2 : 0); *at != '\0' && depth >= 0; at++) {
        bool is_between = term.length == 0 || strchr(")&|!", term.data[term.length - 1]) != NULL;

        if (*at == ' ' && is_between && strchr("()", at[strspn(at, " ")]) != NULL)
            continue;
        text_add_char(&term, *at);
        depth += (*at == '(') - (*at == ')');
        if (depth == 0 && *at == ')') {
            add_term(arena, terms, term.data);
            term = text_new(arena);
        }
    }
}

/* In "ou=%d,o=mail" the search starts at o=mail, for entries that have that ou in their DN. */
static const char *add_base(struct arena *arena, struct search_terms *terms, const char *base)
{
    const char *last = strrchr(base, '}');

    if (last == NULL)
        return base;

    const char *fixed = last + strcspn(last, ",");
    struct strings names =
        strings_split(arena, arena_copy(arena, base, (size_t)(fixed - base)), ",");

    EACH (name, &names) {
        struct bytes value = bytes_trim(bytes_of(*name)), attribute = {"", 0};

        bytes_cut(&value, '=', &attribute);
        add_term(arena, terms,
                 arena_format(arena, "(%.*s:dn:=%.*s)", BYTES_ARGS(attribute), BYTES_ARGS(value)));
    }
    return fixed + strspn(fixed, ", ");
}

static const char *all_of(struct arena *arena, const struct strings *terms)
{
    if (terms->count == 0)
        return "(objectClass=*)";
    if (terms->count == 1)
        return terms->items[0];
    return arena_format(arena, "(&%s)", strings_join(arena, terms, ""));
}

/* Adds each attribute that the query compares with the placeholder alone, as in "={local})". */
static void add_compared(struct arena *arena, const char *query, const char *comparison,
                         struct strings *attributes)
{
    for (const char *at = query; (at = strstr(at, comparison)) != NULL; at++) {
        const char *open = memrchr(query, '(', (size_t)(at - query));

        if (open == NULL)
            continue;

        const char *name = arena_copy(arena, open + 1, strcspn(open + 1, ":="));
        if (!strings_have_nocase(attributes, name))
            strings_add(arena, attributes, name);
    }
}

/* With "(mail=%n@example.com)", a bare name stands for an address in that domain. */
static const char *default_domain(struct import *import, const char *query)
{
    static const char start[] = "={local}@";
    const char *at = strstr(query, start);
    const char *domain = section_value(
        import->top, import_spelling(import, "auth_default_realm", "auth_default_domain"), "");

    if (domain[0] != '\0')
        return domain;
    if (at == NULL || at[strlen(start)] == '{')
        return NULL;
    at += strlen(start);
    return arena_copy(import->arena, at, strcspn(at, ")"));
}

static bool holds_addresses(const char *attribute)
{
    return strcasestr(attribute, "mail") != NULL || strcasestr(attribute, "addr") != NULL ||
           strcasestr(attribute, "principal") != NULL;
}

/* Where Dovecot takes any name, users log in as "joe" and get mail as "joe@example.com". */
static const char *with_local_parts(struct arena *arena, const char *query)
{
    struct strings whole = {0};

    add_compared(arena, query, "={address})", &whole);
    EACH (name, &whole)
        if (!holds_addresses(*name))
            query = arena_format(arena, "(|%s(%s={local}))", query, *name);
    return query;
}

static void import_names(struct import *import, const char *query)
{
    struct arena *arena = import->arena;
    struct strings whole = {0}, addresses = {0}, logins = {0};

    add_compared(arena, query, "={address})", &whole);
    add_compared(arena, query, "={local}@", &whole);
    EACH (name, &whole)
        strings_add(arena, holds_addresses(*name) ? &addresses : &logins, *name);
    add_compared(arena, query, "={local})", &logins);
    draft_set_list(&import->draft, "attributes.address", &addresses, ",= ", "mail",
                   "A user's own addresses, for replies and reports.");
    draft_set_list(&import->draft, "attributes.login", &logins, ",= ", "",
                   "What a name without a domain, as in \"-d joe\", is looked up in.");
    draft_set(&import->draft, "directory.default_domain", default_domain(import, query),
              "The domain of a name that has none.");
}

void import_search(struct import *import, const char *base, const char *setting, const char *filter)
{
    struct arena *arena = import->arena;
    struct draft *draft = &import->draft;
    struct search_terms terms = {0};

    filter = as_query(import, setting, filter);
    base = as_query(import, "base", base);
    if (filter != NULL)
        add_filter(arena, &terms, filter);
    if (base != NULL)
        draft_set(draft, "directory.base", add_base(arena, &terms, base),
                  "Where Dovecot searches.");
    draft_set(draft, "directory.filter", all_of(arena, &terms.fixed),
              arena_format(arena, "The part of %s that says which entries are users.", setting));

    const char *query = all_of(arena, &terms.variable);
    if (import->takes_any_name)
        query = with_local_parts(arena, query);
    if (terms.variable.count > 0)
        draft_set(draft, "directory.query", query, "The part that finds one of them.");
    else if (filter != NULL)
        draft_lose(draft, HARM_AS_PRINTED, setting,
                   "It finds the same entry for every address. Doorstep would look for the "
                   "address in the attribute \"mail\".");
    draft_set(draft, "directory.default_attributes", "no",
              "Only the attributes below are read. Aliases, groups and forwards stay the MTA's "
              "job, as they were.");
    import_names(import, query);
}
