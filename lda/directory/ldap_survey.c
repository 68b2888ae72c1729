#include "lda/directory/ldap_survey.h"

#include <ldap_schema.h>

#include "lda/directory/ldap_search.h"

enum { PAGE_SIZE = 200 };

static bool ask(const struct ldap_session *session, struct arena *arena,
                const struct config *config, struct ldap_search *search, struct entries *entries,
                struct outcome *why)
{
    deadline_guard(deadline_in(config->directory.timeout), session->fd);
    return ldap_session_release(ldap_search_run(session, arena, search, entries, why), why);
}

bool ldap_survey_any(const struct ldap_session *session, struct arena *arena,
                     const struct config *config, bool *found, struct outcome *why)
{
    struct ldap_search search = {config->directory.base,
                                 LDAP_SCOPE_SUBTREE,
                                 search_filter_for_all(arena, config),
                                 &config->mappings[SETTING_ADDRESS].attributes,
                                 .limit = 1,
                                 .wants_sample = true};
    struct entries entries = {0};
    bool ok = ask(session, arena, config, &search, &entries, why);

    *found = entries.count > 0;
    return ok;
}

static bool read_values(const struct ldap_session *session, struct arena *arena,
                        const struct config *config, const char *dn, const char *attribute,
                        struct strings *values, struct outcome *why)
{
    struct ldap_search search = {dn, LDAP_SCOPE_BASE, "(objectClass=*)",
                                 &(struct strings){&attribute, 1}};
    struct entries entries = {0};

    return ask(session, arena, config, &search, &entries, why) &&
           (entries.count == 0 || entry_strings(arena, entries.items, attribute, values, why));
}

/* RFC 4512 section 4.4. */
bool ldap_survey_schema(const struct ldap_session *session, struct arena *arena,
                        const struct config *config, struct strings *known, struct outcome *why)
{
    struct strings places = {0}, definitions = {0};

    if (!read_values(session, arena, config, "", "subschemaSubentry", &places, why) ||
        (places.count > 0 && !read_values(session, arena, config, places.items[0], "attributeTypes",
                                          &definitions, why)))
        return false;
    EACH (definition, &definitions) {
        LDAPAttributeType *type = ldap_str2attributetype(
            *definition, &(int){0}, &(const char *){NULL}, LDAP_SCHEMA_ALLOW_ALL);

        if (type == NULL)
            continue;
        if (type->at_oid != NULL)
            strings_add(arena, known, arena_string(arena, type->at_oid));
        for (char **name = type->at_names; name != NULL && *name != NULL; name++)
            strings_add(arena, known, arena_string(arena, *name));
        ldap_attributetype_free(type);
    }
    return true;
}

bool ldap_survey_walk(struct arena *arena, const struct config *config, entry_visitor *visit,
                      void *context, struct outcome *why)
{
    struct ldap_search search = {config->directory.base, LDAP_SCOPE_SUBTREE,
                                 search_filter_for_all(arena, config), &config->wanted,
                                 .page_size = PAGE_SIZE};
    struct ldap_session session = {.fd = -1};
    bool ok = FAIL_SETTING(why, "this needs directory.uri or directory.ldif");

    for (size_t i = 0; !ok && i < config->directory.uris.count; i++)
        ok = ldap_session_open(&session, arena, config, config->directory.uris.items[i],
                               deadline_in(config->directory.timeout), why);
    for (bool is_first = true; ok && (is_first || search.cookie.length > 0); is_first = false) {
        struct entries entries = {0};
        struct arena page = {0};

        ok = ask(&session, &page, config, &search, &entries, why);
        EACH (entry, &entries)
            visit(context, entry);
        search.cookie.data = bytes_string(arena, search.cookie);
        arena_free(&page);
    }
    ldap_session_close(&session);
    return ok;
}
