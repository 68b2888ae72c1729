#include "lda/directory/ldap_source.h"

#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "lda/config/entry_filter.h"
#include "lda/directory/dn.h"
#include "lda/directory/ldap_schema_names.h"
#include "lda/directory/ldap_search.h"
#include "lda/limits.h"
#include "mime/base/word_set.h"

/* Both are below the 500 entries that slapd gives to one search by default. */
enum { PAGE_SIZE = 200, BATCH_SIZE = 200 };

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
    return ldap_session_release(ok, why);
}

static bool run(struct ldap_source *server, struct ldap_search search, struct visitor visitor,
                struct outcome *why)
{
    struct arena cookies = {0};
    bool ok;

    search.attributes = &server->interface.config->wanted;
    do {
        struct entries entries = {0};
        struct arena page = {0};

        ok = read_page(server, &page, &search, &entries, why);
        for (size_t i = 0; ok && i < entries.count; i++)
            visitor.visit(visitor.context, &entries.items[i]);
        if (search.cookie.length > 0)
            search.cookie.data = bytes_string(&cookies, search.cookie);
        arena_free(&page);
    } while (ok && search.cookie.length > 0);
    arena_free(&cookies);
    return ok;
}

static bool search_once(struct source *source, const struct source_search *question,
                        struct visitor visitor, struct outcome *why)
{
    struct ldap_search search = {question->base, (int)question->scope, question->filter};

    if (question->extent == EXTENT_ALL)
        search.page_size = PAGE_SIZE;
    else
        search.limit = question->extent == EXTENT_FEW ? LIMIT_MATCHES : 1;
    search.wants_sample = question->extent == EXTENT_SAMPLE;
    return run((struct ldap_source *)source, search, visitor, why);
}

static bool search_base(struct source *source, const char *filter, struct visitor visitor,
                        struct outcome *why)
{
    return search_once(source, &(struct source_search){source_base(source), SCOPE_SUBTREE, filter},
                       visitor, why);
}

static struct strings batch_at(const struct strings *values, size_t first)
{
    return (struct strings){values->items + first, MIN(values->count - first, BATCH_SIZE)};
}

static bool find_values(struct source *source, size_t setting, const struct strings *values,
                        struct visitor visitor, struct outcome *why)
{
    bool ok = true;

    for (size_t first = 0; ok && first < values->count; first += BATCH_SIZE) {
        struct strings batch = batch_at(values, first);
        struct arena scratch = {0};

        ok = search_base(source, search_filter_for_any(&scratch, source->config, setting, &batch),
                         visitor, why);
        arena_free(&scratch);
    }
    return ok;
}

/* The reading of one batch of DNs. */
struct batch {
    struct ldap_source *server;
    struct arena arena;
    struct strings dns;
    const char *filter;
    struct visitor visitor;
    struct word_set asked; /* if not empty, other entries are passed over */
    struct word_set found;
};

static void visit_in_batch(void *context, const struct entry *entry)
{
    struct batch *batch = context;
    const char *key = dn_key(&batch->arena, arena_string(&batch->arena, entry->dn));

    if (batch->asked.count > 0 && word_set_find(&batch->asked, key) == NULL)
        return;
    word_set_add(&batch->arena, &batch->found, key);
    batch->visitor.visit(batch->visitor.context, entry);
}

static bool search_batch(struct batch *batch, enum dn_method method, struct outcome *why)
{
    struct text filter = text_new(&batch->arena);

    text_format(&filter, "(&%s(|", batch->filter);
    EACH (dn, &batch->dns) {
        if (method == DN_METHOD_NAME) {
            dn_add_name_filter(&filter, *dn);
            continue;
        }
        text_add(&filter, "(entryDN=");
        filter_add_escaped(&filter, *dn);
        text_add_char(&filter, ')');
    }
    text_add(&filter, "))");
    if (method == DN_METHOD_NAME)
        batch->asked = word_set_of(&batch->arena, &batch->dns);
    return search_base(&batch->server->interface, filter.data,
                       (struct visitor){visit_in_batch, batch}, why);
}

static bool read_one(struct ldap_source *server, const char *dn, const char *filter,
                     struct visitor visitor, struct outcome *why)
{
    return run(server, (struct ldap_search){dn, LDAP_SCOPE_BASE, filter, .may_be_absent = true},
               visitor, why);
}

/*
 * Where a server has entryDN (RFC 5020), one search settles a batch. Active Directory has not, so
 * there the entries are found by their names, and any that this misses are read one by one.
 */
static bool read_batch(struct batch *batch, struct outcome *why)
{
    struct ldap_source *server = batch->server;

    if (server->dn_method != DN_METHOD_NAME && !search_batch(batch, DN_METHOD_ENTRYDN, why))
        return false;
    if (batch->found.count > 0)
        server->dn_method = DN_METHOD_ENTRYDN;
    if (server->dn_method == DN_METHOD_ENTRYDN)
        return true;
    if (!search_batch(batch, DN_METHOD_NAME, why))
        return false;
    if (batch->found.count > 0)
        server->dn_method = DN_METHOD_NAME;
    EACH (dn, &batch->dns)
        if (word_set_find(&batch->found, *dn) == NULL &&
            !read_one(server, *dn, batch->filter, batch->visitor, why))
            return false;
    return true;
}

static bool read_entries(struct source *source, const struct strings *dns, bool only_recipients,
                         struct visitor visitor, struct outcome *why)
{
    struct ldap_source *server = (struct ldap_source *)source;
    const char *filter = only_recipients ? source->config->directory.filter : "(objectClass=*)";
    struct strings inside = {0};
    struct arena scratch = {0};
    const char *base = dn_key(&scratch, source_base(source));
    bool ok = true;

    EACH (dn, dns) {
        if (dn_is_in_scope(*dn, base, SCOPE_SUBTREE))
            strings_add(&scratch, &inside, *dn);
        else if (ok && !only_recipients)
            ok = read_one(server, *dn, filter, visitor, why);
    }
    for (size_t first = 0; ok && first < inside.count; first += BATCH_SIZE) {
        struct batch batch = {server, {0}, batch_at(&inside, first), filter, visitor};

        ok = read_batch(&batch, why);
        arena_free(&batch.arena);
    }
    arena_free(&scratch);
    return ok;
}

bool ldap_source_open(struct ldap_source *server, const struct config *config, const char *uri,
                      struct deadline deadline, struct outcome *why)
{
    struct arena scratch = {0};

    *server = (struct ldap_source){{config, search_once, find_values, read_entries},
                                   .deadline = deadline};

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
