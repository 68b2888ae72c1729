#include "lda/directory/ldap_search.h"

#include <string.h>

static struct bytes bytes_of_berval(struct berval value)
{
    return (struct bytes){value.bv_val, value.bv_len};
}

/* The rest of a long list. Active Directory sends the first part as "member;range=0-1499". */
struct range {
    const char *attribute;
    uint64_t next;
};

struct ranges {
    struct range *items;
    size_t count;
};

/* An entry that is being copied. */
struct copying {
    struct arena *arena;
    struct entry *entry;
    struct ranges unread;
    uint64_t start; /* where a range in this message has to start */
    bool had_range;
};

/* "0-1499" gives 1500, and "1500-*" gives 0. */
static bool read_range(struct bytes range, uint64_t start, uint64_t *next)
{
    uint64_t first, last;

    *next = 0;
    if (!bytes_take_number(&range, &first) || first != start)
        return false;
    if (bytes_equal(range, "-*"))
        return true;
    if (!bytes_have_prefix(range, "-"))
        return false;
    range = bytes_from(range, 1);
    if (!bytes_take_number(&range, &last) || last < first)
        return false;
    *next = last + 1;
    return *next > 0;
}

/* Takes the range off the name, and notes what is left of it. */
static bool take_range(struct copying *copying, struct bytes *name, struct outcome *why)
{
    const char *whole = bytes_string(copying->arena, *name);
    const char *option = strcasestr(whole, ";range=");
    uint64_t next;

    if (option == NULL)
        return true;
    name->length = (size_t)(option - whole);
    copying->had_range = true;

    struct bytes rest = bytes_of(option + strlen(";range="));
    if (!read_range(rest, copying->start, &next))
        return FAIL(why, "4.4.3", "the server sends only some of an attribute's values: %s", whole);
    if (next > 0)
        *PUSH(copying->arena, &copying->unread) =
            (struct range){bytes_string(copying->arena, *name), next};
    return true;
}

static bool copy_values(struct copying *copying, struct bytes name, const struct berval *values,
                        struct outcome *why)
{
    if (!take_range(copying, &name, why))
        return false;
    for (size_t i = 0; values != NULL && values[i].bv_val != NULL; i++)
        if (!entry_add(copying->arena, copying->entry, name, bytes_of_berval(values[i]), why))
            return false;
    return true;
}

static bool copy_entry(const struct ldap_session *session, LDAPMessage *message,
                       struct copying *copying, struct outcome *why)
{
    struct berval name, *values = NULL;
    BerElement *cursor = NULL;
    int code = ldap_get_dn_ber(session->handle, message, &cursor, &name);
    bool ok = true;

    if (code == LDAP_SUCCESS)
        copying->entry->dn = bytes_string(copying->arena, bytes_of_berval(name));
    while (ok && code == LDAP_SUCCESS) {
        code = ldap_get_attribute_ber(session->handle, message, cursor, &name, &values);
        if (code != LDAP_SUCCESS || name.bv_val == NULL)
            break;
        ok = copy_values(copying, bytes_of_berval(name), values, why);
        ber_memfree(values);
    }
    ber_free(cursor, 0);
    if (code != LDAP_SUCCESS)
        return ldap_session_fail(session, code, "cannot read an entry", why);
    return ok;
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
    if (next.bv_len > 0)
        *cookie = (struct bytes){bytes_string(arena, bytes_of_berval(next)), next.bv_len};
    ber_memfree(next.bv_val);
    ldap_controls_free(controls);
    return code;
}

static int send_search(LDAP *handle, struct arena *arena, struct ldap_search *search,
                       LDAPMessage **result)
{
    struct berval cookie = {search->cookie.length, NULL};
    LDAPControl *controls[2] = {NULL};
    int code;

    if (cookie.bv_len > 0)
        cookie.bv_val = bytes_string(arena, search->cookie);
    search->cookie = bytes_of("");
    if (search->page_size > 0) {
        code = ldap_create_page_control(handle, search->page_size, &cookie, 0, controls);
        if (code != LDAP_SUCCESS)
            return code;
    }
    code =
        ldap_search_ext_s(handle, search->base, search->scope, search->filter,
                          strings_terminated(arena, search->attributes), 0,
                          controls[0] != NULL ? controls : NULL, NULL, NULL, search->limit, result);
    if (controls[0] != NULL)
        ldap_control_free(controls[0]);
    return code;
}

static bool is_allowed_result(const struct ldap_search *search, int code)
{
    if (code == LDAP_SIZELIMIT_EXCEEDED)
        return search->wants_sample;
    if (code == LDAP_NO_SUCH_OBJECT || code == LDAP_INVALID_DN_SYNTAX || code == LDAP_REFERRAL)
        return search->may_be_absent;
    return code == LDAP_SUCCESS;
}

/* The caller frees *result, also after a failure. */
static bool ask(const struct ldap_session *session, struct arena *arena, struct ldap_search *search,
                LDAPMessage **result, struct outcome *why)
{
    int code = send_search(session->handle, arena, search, result);

    search->code = code;
    /* The code alone can be that of a notice of disconnection, or of an earlier call. */
    if (is_allowed_result(search, code))
        code = *result != NULL ? LDAP_SUCCESS : LDAP_SERVER_DOWN;
    if (code == LDAP_SUCCESS && search->page_size > 0)
        code = take_cookie(session->handle, arena, *result, &search->cookie);
    if (code == LDAP_SUCCESS)
        return true;
    return ldap_session_fail(session, code,
                             arena_format(arena, "cannot search base %s", search->base), why);
}

static bool read_rest(const struct ldap_session *session, struct copying *copying,
                      struct range range, struct outcome *why)
{
    const char *name = arena_format(copying->arena, "%s;range=%llu-*", range.attribute,
                                    (unsigned long long)range.next);
    struct ldap_search search = {copying->entry->dn, LDAP_SCOPE_BASE, "(objectClass=*)",
                                 &(struct strings){&name, 1}};
    LDAPMessage *result = NULL;
    bool ok = ask(session, copying->arena, &search, &result, why);
    LDAPMessage *message = ok ? ldap_first_entry(session->handle, result) : NULL;

    copying->start = range.next;
    copying->had_range = false;
    if (message != NULL)
        ok = copy_entry(session, message, copying, why);
    ldap_msgfree(result);
    if (ok && !copying->had_range)
        return FAIL(why, "4.4.3", "the server does not send %s of %s", name, copying->entry->dn);
    return ok;
}

static bool read_entry(const struct ldap_session *session, struct arena *arena,
                       LDAPMessage *message, struct entries *entries, struct outcome *why)
{
    struct entry entry = {0};
    struct copying copying = {arena, &entry};

    if (!copy_entry(session, message, &copying, why))
        return false;
    for (size_t i = 0; i < copying.unread.count; i++)
        if (!read_rest(session, &copying, copying.unread.items[i], why))
            return false;
    *PUSH(arena, entries) = entry;
    return true;
}

bool ldap_search_run(const struct ldap_session *session, struct arena *arena,
                     struct ldap_search *search, struct entries *entries, struct outcome *why)
{
    LDAPMessage *result = NULL;
    bool ok = ask(session, arena, search, &result, why);
    LDAPMessage *message = ok ? ldap_first_entry(session->handle, result) : NULL;

    for (; ok && message != NULL; message = ldap_next_entry(session->handle, message))
        ok = read_entry(session, arena, message, entries, why);
    ldap_msgfree(result);
    return ok;
}
