#include "lda/directory/ldap_source.h"

#include <ctype.h>
#include <string.h>

#include "lda/directory/ldap_batches.h"
#include "lda/directory/ldap_primary_groups.h"
#include "lda/directory/ldap_schema_names.h"
#include "lda/directory/ldap_search.h"
#include "lda/limits.h"

/* Both are below the 500 entries that slapd gives to one search by default. They shrink if a server
 * allows less. */
enum { PAGE_SIZE = 200, BATCH_SIZE = 200, SMALLEST_PAGE = 10 };

/* An attribute that nobody asked for may be one that was asked for by another name. */
static bool may_have_other_names(const struct config *config, const struct entries *entries)
{
    EACH (wanted, &config->wanted)
        if (isdigit((unsigned char)**wanted))
            return true;
    EACH (entry, entries)
        EACH (attribute, entry)
            if (strchr(attribute->name, ';') == NULL &&
                !strings_have_nocase(&config->wanted, attribute->name))
                return true;
    return false;
}

static bool learn_aliases(struct ldap_source *server, struct arena *scratch, struct outcome *why)
{
    struct equations names = {0};

    if (!schema_read_names(&server->session, scratch, &names, why))
        return false;
    EACH (wanted, &server->interface.config->wanted) {
        const char *first = schema_first_name(&names, *wanted);

        if (first == NULL)
            continue;
        first = arena_format(&server->arena, "%s%s", first, strchrnul(*wanted, ';'));
        if (!equal_nocase(first, *wanted))
            *PUSH(&server->arena, &server->aliases) = (struct equation){*wanted, first};
    }
    server->has_read_schema = true;
    return true;
}

static bool add_aliases(struct ldap_source *server, struct arena *arena, struct entries *entries,
                        struct outcome *why)
{
    bool needs_schema =
        !server->has_read_schema && may_have_other_names(server->interface.config, entries);

    if (needs_schema && !learn_aliases(server, arena, why))
        return false;
    EACH (alias, &server->aliases) {
        EACH (entry, entries) {
            for (size_t i = 0; i < entry->count; i++) {
                struct attribute attribute = entry->items[i];

                if (equal_nocase(attribute.name, alias->right))
                    *PUSH(arena, entry) = (struct attribute){alias->left, attribute.value};
            }
        }
    }
    return true;
}

static bool read_page(struct ldap_source *server, struct arena *arena, struct ldap_search *search,
                      struct entries *entries, struct outcome *why)
{
    if (server->renews_deadline)
        server->deadline = deadline_in(server->interface.config->directory.timeout);
    deadline_guard(server->deadline, server->session.fd);

    bool ok = ldap_search_run(&server->session, arena, search, entries, why) &&
              add_aliases(server, arena, entries, why);
    server->hit_size_limit = !ok && search->code == LDAP_SIZELIMIT_EXCEEDED;
    return ldap_session_release(ok, why);
}

static bool may_be_about_paging(int code)
{
    return code == LDAP_ADMINLIMIT_EXCEEDED || code == LDAP_UNAVAILABLE_CRITICAL_EXTENSION ||
           code == LDAP_UNWILLING_TO_PERFORM || code == LDAP_INSUFFICIENT_ACCESS;
}

/*
 * slapd refuses a page that is larger than its limit, where others send a smaller one. A server
 * that refuses even the smallest forbids paging, and is asked without the control.
 */
static bool read_allowed_page(struct ldap_source *server, struct arena *arena,
                              struct ldap_search *search, struct entries *entries,
                              struct outcome *why)
{
    bool is_first = search->cookie.length == 0;

    while (!read_page(server, arena, search, entries, why)) {
        if (!is_first || search->page_size == 0 || !may_be_about_paging(search->code))
            return false;
        server->page_size = search->page_size > SMALLEST_PAGE ? search->page_size / 2 : 0;
        search->page_size = server->page_size;
    }
    return true;
}

static bool run(struct ldap_source *server, struct ldap_search search, struct visitor visitor,
                struct outcome *why)
{
    struct source *source = &server->interface;
    const struct mapping *mappings = source->config->mappings;
    bool adds_members = source->config->directory.primary_groups && !source->omits_members;
    struct strings attributes = {0};
    struct entries groups = {0};
    struct arena scratch = {0};
    bool ok;

    EACH (name, &source->config->wanted) {
        bool is_omitted = source->omits_members &&
                          strings_have_nocase(&mappings[SETTING_MEMBERS].attributes, *name) &&
                          !strings_have_nocase(&mappings[SETTING_ADDRESS].attributes, *name) &&
                          !strings_have_nocase(&mappings[SETTING_FORWARD].attributes, *name);

        if (!is_omitted)
            strings_add(&scratch, &attributes, *name);
    }
    search.attributes = &attributes;
    do {
        struct entries entries = {0};
        struct arena page = {0};

        ok = read_allowed_page(server, &page, &search, &entries, why);
        for (size_t i = 0; ok && i < entries.count; i++)
            if (!adds_members || !primary_set_aside(&scratch, &entries.items[i], &groups))
                visitor.visit(visitor.context, &entries.items[i]);
        if (search.cookie.length > 0)
            search.cookie.data = bytes_string(&scratch, search.cookie);
        arena_free(&page);
    } while (ok && search.cookie.length > 0);
    ok = ok && primary_visit_groups(source, &scratch, &groups, visitor, why);
    arena_free(&scratch);
    return ok;
}

static bool search_once(struct source *source, const struct source_search *question,
                        struct visitor visitor, struct outcome *why)
{
    struct ldap_source *server = (struct ldap_source *)source;
    struct ldap_search search = {question->base, (int)question->scope, question->filter};

    if (question->extent == EXTENT_ALL && question->scope != SCOPE_ENTRY)
        search.page_size = server->page_size;
    if (question->extent == EXTENT_FEW)
        search.limit = LIMIT_MATCHES;
    if (question->extent == EXTENT_SAMPLE)
        search.limit = 1;
    search.may_be_absent = question->may_be_absent;
    search.wants_sample = question->extent == EXTENT_SAMPLE;
    return run(server, search, visitor, why);
}

bool ldap_source_open(struct ldap_source *server, const struct config *config, const char *uri,
                      struct deadline deadline, struct outcome *why)
{
    struct arena scratch = {0};

    *server = (struct ldap_source){
        {config, false, search_once, batches_find_values, batches_read_entries},
        .deadline = deadline,
        .page_size = PAGE_SIZE,
        .batch_size = BATCH_SIZE};

    bool ok = ldap_session_open(&server->session, &scratch, config, uri, deadline, why);
    arena_free(&scratch);
    return ok;
}

void ldap_source_close(struct ldap_source *server)
{
    ldap_session_close(&server->session);
    arena_free(&server->arena);
}

bool ldap_source_open_any(struct ldap_source *server, const struct config *config,
                          struct outcome *why)
{
    *server = (struct ldap_source){0};
    outcome_set(why, "4.3.5", "this needs directory.uri or directory.ldif");
    EACH (uri, &config->directory.uris) {
        if (!ldap_source_open(server, config, *uri, deadline_in(config->directory.timeout), why))
            continue;
        server->renews_deadline = true;
        return true;
    }
    return false;
}
