#include "lda/graph/survey.h"

#include "lda/config/domains.h"
#include "lda/directory/ldap_source.h"
#include "lda/directory/ldif_source.h"
#include "lda/graph/expand.h"
#include "lda/graph/main_address.h"
#include "lda/graph/reach.h"

struct survey {
    const struct config *config;
    survey_visitor *visit;
    void *context;
    struct source *file; /* or NULL for a server */

    /* slapd forgets its place in one paged search when another starts on the same connection. */
    struct ldap_source second;
};

static bool follow(struct survey *survey, struct arena *arena, const struct search *search,
                   struct surveyed *surveyed, struct outcome *why)
{
    struct ldap_source *server = &survey->second;
    struct source *source = survey->file != NULL ? survey->file : &server->interface;
    bool needs_server = survey->file == NULL && server->session.handle == NULL;

    if (needs_server && !ldap_source_open_any(server, survey->config, why))
        return false;
    if (graph_expand(source, arena, search, &surveyed->entry, why) &&
        graph_find_loop(source, arena, search, &surveyed->entry, &surveyed->loop, why))
        return true;
    ldap_source_close(server);
    return false;
}

static void visit_entry(void *context, const struct entry *entry)
{
    struct survey *survey = context;
    const struct config *config = survey->config;
    struct surveyed surveyed = {*entry};
    struct recipient recipient;
    struct arena arena = {0};
    struct outcome why;

    recipient_peek(&recipient, &arena, config, entry);

    const struct strings *addresses = &recipient.settings.addresses;
    struct search search = {SETTING_ADDRESS,
                            member_address(&arena, config, &recipient, config_main_domain(config))};
    if (search.value == NULL)
        search.value = addresses->count > 0 ? addresses->items[0] : "";
    search_mark_entry(&arena, config, &search, &surveyed.entry);
    if (!follow(survey, &arena, &search, &surveyed, &why))
        surveyed.trouble = &why;
    survey->visit(survey->context, &surveyed);
    arena_free(&arena);
}

static bool visit_all(struct survey *survey, struct arena *arena, struct source *source,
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
               visit_all(&survey, arena, survey.file, why);

    bool ok = ldap_source_open_any(&server, config, why) &&
              visit_all(&survey, arena, &server.interface, why);
    ldap_source_close(&server);
    ldap_source_close(&survey.second);
    return ok;
}
