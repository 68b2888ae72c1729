#include "lda/directory/ldap_search.h"

#include <string.h>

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
    return equal_nocase(range, ";range=0-*") ||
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

/* A server that does not page sends no cookie, and has sent everything. */
static int take_cookie(LDAP *handle, struct arena *arena, LDAPMessage *result, struct bytes *cookie)
{
    struct berval next = {0};
    LDAPControl **controls = NULL;
    int code = ldap_parse_result(handle, result, NULL, NULL, NULL, NULL, &controls, 0);
    LDAPControl *page = ldap_control_find(LDAP_CONTROL_PAGEDRESULTS, controls, NULL);

    if (code == LDAP_SUCCESS && page != NULL)
        code = ldap_parse_pageresponse_control(handle, page, &(ber_int_t){0}, &next);
    *cookie = (struct bytes){next.bv_len > 0 ? bytes_string(arena, bytes_of_berval(next)) : "",
                             next.bv_len};
    ber_memfree(next.bv_val);
    ldap_controls_free(controls);
    return code;
}

static int send_search(LDAP *handle, struct arena *arena, struct ldap_search *search,
                       LDAPMessage **result)
{
    struct berval cookie = {search->cookie.length,
                            search->cookie.length > 0 ? bytes_string(arena, search->cookie) : NULL};
    LDAPControl *controls[2] = {NULL};
    int code = search->page_size > 0
                   ? ldap_create_page_control(handle, search->page_size, &cookie, 0, controls)
                   : LDAP_SUCCESS;

    search->cookie = bytes_of("");
    if (code == LDAP_SUCCESS)
        code = ldap_search_ext_s(handle, search->base, search->scope, search->filter,
                                 strings_terminated(arena, search->attributes), 0,
                                 controls[0] != NULL ? controls : NULL, NULL, NULL, search->limit,
                                 result);
    if (controls[0] != NULL)
        ldap_control_free(controls[0]);
    if (code == LDAP_SIZELIMIT_EXCEEDED && search->wants_sample)
        code = LDAP_SUCCESS;
    /* The code alone can be that of a notice of disconnection, or of an earlier call. */
    if (code == LDAP_SUCCESS && *result == NULL)
        return LDAP_SERVER_DOWN;
    return code == LDAP_SUCCESS && search->page_size > 0
               ? take_cookie(handle, arena, *result, &search->cookie)
               : code;
}

bool ldap_search_run(const struct ldap_session *session, struct arena *arena,
                     struct ldap_search *search, struct entries *entries, struct outcome *why)
{
    LDAP *handle = session->handle;
    LDAPMessage *result = NULL;
    int code = send_search(handle, arena, search, &result);
    bool ok = code == LDAP_SUCCESS ||
              ldap_session_fail(session, code,
                                arena_format(arena, "cannot search base %s", search->base), why);

    for (LDAPMessage *message = ok ? ldap_first_entry(handle, result) : NULL; ok && message != NULL;
         message = ldap_next_entry(handle, message)) {
        struct entry entry = {0};

        if ((ok = copy_entry(session, arena, message, &entry, why)))
            *PUSH(arena, entries) = entry;
    }
    ldap_msgfree(result);
    return ok;
}
