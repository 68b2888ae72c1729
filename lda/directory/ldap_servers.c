#include "lda/directory/ldap_servers.h"

#include <string.h>

#include "lda/directory/ldap_session.h"
#include "lda/limits.h"

struct ldap_servers {
    struct directory interface;
    const struct config *config;
    char **attributes;
    struct ldap_session session;
};

static struct bytes bytes_of_berval(struct berval value)
{
    return (struct bytes){value.bv_val, value.bv_len};
}

/* Active Directory sends a long list in pieces, the first as "member;range=0-1499". */
static bool take_range(struct arena *arena, struct bytes *name, struct outcome *why)
{
    const char *whole = bytes_string(arena, *name), *range = strcasestr(whole, ";range=");

    if (range == NULL)
        return true;
    name->length = (size_t)(range - whole);
    return same_word(range, ";range=0-*") ||
           FAIL_SETTING(why, "the server sends only some of an attribute's values: %s", whole);
}

static bool copy_values(struct arena *arena, struct entry *entry, struct bytes name,
                        const struct berval *values, struct outcome *why)
{
    if (!take_range(arena, &name, why))
        return false;
    for (size_t i = 0; values != NULL && values[i].bv_val != NULL; i++)
        if (!entry_add(arena, entry, name, bytes_of_berval(values[i]), why))
            return false;
    return true;
}

static bool copy_entry(const struct ldap_session *session, struct arena *arena,
                       LDAPMessage *message, struct entry *entry, struct outcome *why)
{
    struct berval name, *values = NULL;
    BerElement *cursor = NULL;
    int code = ldap_get_dn_ber(session->handle, message, &cursor, &name);
    bool ok = true;

    if (code == LDAP_SUCCESS)
        entry->dn = bytes_string(arena, bytes_of_berval(name));
    while (ok && code == LDAP_SUCCESS) {
        code = ldap_get_attribute_ber(session->handle, message, cursor, &name, &values);
        if (code != LDAP_SUCCESS || name.bv_val == NULL)
            break;
        ok = copy_values(arena, entry, bytes_of_berval(name), values, why);
        ber_memfree(values);
    }
    ber_free(cursor, 0);
    return code == LDAP_SUCCESS ? ok
                                : ldap_session_fail(session, code, "cannot read an entry", why);
}

/* Only "success" completes a search. References, which Active Directory adds, are passed over. */
static bool search(const struct ldap_servers *servers, struct arena *arena, const char *filter,
                   struct entries *entries, struct outcome *why)
{
    const char *base = servers->config->directory.base;
    LDAP *handle = servers->session.handle;
    LDAPMessage *result = NULL;
    int code = ldap_search_ext_s(handle, base, LDAP_SCOPE_SUBTREE, filter, servers->attributes, 0,
                                 NULL, NULL, NULL, LIMIT_MATCHES, &result);

    /* The code alone can be that of a notice of disconnection, or of an earlier call. */
    if (code == LDAP_SUCCESS && result == NULL)
        code = LDAP_SERVER_DOWN;

    bool ok = code == LDAP_SUCCESS ||
              ldap_session_fail(&servers->session, code,
                                arena_format(arena, "cannot search base %s", base), why);

    for (LDAPMessage *message = ok ? ldap_first_entry(handle, result) : NULL; ok && message != NULL;
         message = ldap_next_entry(handle, message))
        ok = copy_entry(&servers->session, arena, message, PUSH(arena, entries), why);
    ldap_msgfree(result);
    return ok;
}

static bool ask(struct ldap_servers *servers, struct arena *arena, const struct searches *searches,
                struct deadline deadline, struct matches *matches, struct outcome *why)
{
    bool ok = true;

    *matches = (struct matches){0};
    deadline_guard(deadline, servers->session.fd);
    for (size_t i = 0; ok && i < searches->count && matches->entries.count == 0; i++) {
        matches->search = i;
        ok = search(servers, arena, search_filter(arena, servers->config, &searches->items[i]),
                    &matches->entries, why);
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

    *servers = (struct ldap_servers){{find, close_servers}, config, NULL, {.fd = -1}};
    servers->attributes = arena_alloc(arena, (config->wanted.count + 1) * sizeof(char *));
    memcpy(servers->attributes, config->wanted.items, config->wanted.count * sizeof(char *));
    return &servers->interface;
}
