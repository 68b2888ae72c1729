#include "lda/directory/ldap_servers.h"

#include <sys/param.h>

#include "lda/directory/ldap_source.h"

/* A server that failed is left alone for ten times as long as that took, and at least a second. */
enum { REST_FACTOR = 10, SHORTEST_REST_MS = 1000 };

struct ldap_servers {
    struct directory interface;
    const struct config *config;
    source_follower *follow;
    struct ldap_source kept;
    size_t kept_index;
    struct deadline rest; /* until then, the servers before the kept one are not tried */
};

struct attempt {
    struct ldap_servers *servers;
    struct arena *arena;
    const struct searches *searches;
    struct matches *matches;
    struct strings complaints;
};

/* A server that has answered in its share of the time gets all the rest for a large group. */
static bool ask(struct attempt *attempt, struct ldap_source *server, struct deadline share,
                struct outcome *why)
{
    struct source *source = &server->interface;

    source->omits_members = attempt->searches->follow >= FOLLOW_ALIASES_TO_GOAL &&
                            source->config->mappings[SETTING_MEMBERS].attributes.count > 0;
    server->deadline = share;
    if (!source_find(source, attempt->arena, attempt->searches, attempt->matches, why))
        return false;
    server->deadline = attempt->searches->deadline;
    return attempt->servers->follow(source, attempt->arena, attempt->searches, attempt->matches,
                                    why);
}

static void complain(struct attempt *attempt, const char *uri, const struct outcome *why)
{
    struct lookup_tally *tally = attempt->searches->tally;

    if (tally != NULL)
        strings_add(attempt->arena, &tally->failed_servers, uri);
    strings_add(attempt->arena, &attempt->complaints,
                arena_format(attempt->arena, "%s: %s", uri, why->text));
}

/* Tries the first "count" servers, and keeps the connection to the one that answers. */
static bool ask_afresh(struct attempt *attempt, size_t count, struct deadline deadline,
                       struct outcome *why)
{
    struct ldap_servers *servers = attempt->servers;
    int64_t started = clock_milliseconds();

    for (size_t i = 0; i < count; i++) {
        const char *uri = servers->config->directory.uris.items[i];
        struct deadline share = deadline_share(deadline, count - i);
        struct ldap_source server;

        if (ldap_source_open(&server, servers->config, uri, share, why) &&
            ask(attempt, &server, share, why)) {
            ldap_source_close(&servers->kept);
            servers->kept = server;
            servers->kept_index = i;
            return true;
        }
        ldap_source_close(&server);
        complain(attempt, uri, why);
        servers->rest =
            deadline_in(MAX(SHORTEST_REST_MS, REST_FACTOR * (clock_milliseconds() - started)));
    }
    return false;
}

/* A kept connection may have died in silence, so most of the time is saved for a new one. */
static bool ask_kept(struct attempt *attempt, struct outcome *why)
{
    struct ldap_servers *servers = attempt->servers;
    struct deadline deadline = attempt->searches->deadline;
    size_t shares = servers->config->directory.uris.count + 2;
    bool may_return = servers->kept_index > 0 && deadline_left(servers->rest) == 0;

    if (may_return &&
        ask_afresh(attempt, servers->kept_index, deadline_share(deadline, shares), why))
        return true;
    if (ask(attempt, &servers->kept, deadline_share(deadline, shares), why))
        return true;
    ldap_source_close(&servers->kept);
    attempt->complaints.count = 0;
    return false;
}

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    struct ldap_servers *servers = (struct ldap_servers *)directory;
    struct attempt attempt = {servers, arena, searches, matches};

    if (servers->kept.session.handle != NULL && ask_kept(&attempt, why))
        return true;
    if (ask_afresh(&attempt, servers->config->directory.uris.count, searches->deadline, why))
        return true;
    return FAIL(why, "4.4.3", "LDAP directory lookup failed: %s",
                strings_join(arena, &attempt.complaints, "; "));
}

static void close_servers(struct directory *directory)
{
    ldap_source_close(&((struct ldap_servers *)directory)->kept);
}

struct directory *ldap_servers_open(struct arena *arena, const struct config *config,
                                    source_follower *follow)
{
    struct ldap_servers *servers = arena_alloc(arena, sizeof *servers);

    *servers = (struct ldap_servers){{find, close_servers}, config, follow};
    return &servers->interface;
}
