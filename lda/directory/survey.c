#include "lda/directory/survey.h"

#include "lda/config/domains.h"
#include "lda/directory/expand.h"
#include "lda/directory/ldap_source.h"
#include "lda/directory/ldif_source.h"
#include "lda/directory/member.h"

struct survey {
    const struct config *config;
    survey_visitor *visit;
    void *context;
    struct source *file; /* or NULL for a server */

    /* slapd forgets its place in one paged search when another starts on the same connection. */
    struct ldap_source second;
};

static bool expand(struct survey *survey, struct arena *arena, const struct search *search,
                   struct entry *entry, struct outcome *why)
{
    struct ldap_source *server = &survey->second;

    if (survey->file != NULL)
        return expand_entry(survey->file, arena, search, entry, why);
    if (server->session.handle == NULL && !ldap_source_open_any(server, survey->config, why))
        return false;
    if (expand_entry(&server->interface, arena, search, entry, why))
        return true;
    ldap_source_close(server);
    return false;
}

static void visit_entry(void *context, const struct entry *found)
{
    struct survey *survey = context;
    struct entry entry = *found;
    struct arena arena = {0};
    struct member member;
    struct outcome why;

    member_read(&member, &arena, survey->config, &entry, config_main_domain(survey->config));

    const struct strings *addresses = &member.recipient.settings.addresses;
    struct search search = {SETTING_ADDRESS, member.address};
    if (search.value == NULL)
        search.value = addresses->count > 0 ? addresses->items[0] : "";
    search_mark_entry(&arena, survey->config, &search, &entry);

    bool is_expanded = expand(survey, &arena, &search, &entry, &why);
    survey->visit(survey->context, &entry, is_expanded ? NULL : &why);
    arena_free(&arena);
}

static bool walk(struct survey *survey, struct arena *arena, struct source *source,
                 struct outcome *why)
{
    struct source_search all = {source_base(source), SCOPE_SUBTREE,
                                search_filter_for_all(arena, survey->config)};

    return source->search(source, &all, (struct visitor){visit_entry, survey}, why);
}

bool survey_recipients(struct arena *arena, const struct config *config, survey_visitor *visit,
                       void *context, struct outcome *why)
{
    struct survey survey = {config, visit, context};
    struct ldap_source server;

    if (config->directory.ldif != NULL)
        return ldif_source_open(arena, config, &survey.file, why) &&
               walk(&survey, arena, survey.file, why);

    bool ok =
        ldap_source_open_any(&server, config, why) && walk(&survey, arena, &server.interface, why);
    ldap_source_close(&server);
    ldap_source_close(&survey.second);
    return ok;
}
