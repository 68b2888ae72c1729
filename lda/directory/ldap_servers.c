#include "lda/directory/ldap_servers.h"

#include "lda/directory/ldap_search.h"
#include "lda/limits.h"

struct ldap_servers {
    struct directory interface;
    const struct config *config;
    struct ldap_session session;
};

static bool ask(struct ldap_servers *servers, struct arena *arena, const struct searches *searches,
                struct deadline deadline, struct matches *matches, struct outcome *why)
{
    const struct config *config = servers->config;
    bool ok = true;

    *matches = (struct matches){0};
    deadline_guard(deadline, servers->session.fd);
    for (size_t i = 0; ok && i < searches->count && matches->entries.count == 0; i++) {
        struct ldap_search search = {config->directory.base, LDAP_SCOPE_SUBTREE,
                                     search_filter(arena, config, &searches->items[i]),
                                     &config->wanted, LIMIT_MATCHES};

        matches->search = i;
        ok = ldap_search_run(&servers->session, arena, &search, &matches->entries, why);
    }
    if (!ldap_session_release(ok, why))
        ldap_session_close(&servers->session);
    return ok;
}

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    struct ldap_servers *servers = (struct ldap_servers *)directory;
    const struct strings *uris = &servers->config->directory.uris;
    struct deadline deadline = searches->deadline;
    struct strings complaints = {0};

    if (servers->session.handle != NULL &&
        ask(servers, arena, searches, deadline_share(deadline, uris->count + 1), matches, why))
        return true;
    for (size_t i = 0; i < uris->count; i++) {
        struct deadline share = deadline_share(deadline, uris->count - i);

        if (ldap_session_open(&servers->session, arena, servers->config, uris->items[i], share,
                              why) &&
            ask(servers, arena, searches, share, matches, why))
            return true;
        if (searches->tally != NULL)
            strings_add(arena, &searches->tally->failed_servers, uris->items[i]);
        strings_add(arena, &complaints, arena_format(arena, "%s: %s", uris->items[i], why->text));
    }
    return FAIL(why, "4.4.3", "LDAP directory lookup failed: %s",
                strings_join(arena, &complaints, "; "));
}

static void close_servers(struct directory *directory)
{
    ldap_session_close(&((struct ldap_servers *)directory)->session);
}

struct directory *ldap_servers_open(struct arena *arena, const struct config *config)
{
    struct ldap_servers *servers = arena_alloc(arena, sizeof *servers);

    *servers = (struct ldap_servers){{find, close_servers}, config, {.fd = -1}};
    return &servers->interface;
}
