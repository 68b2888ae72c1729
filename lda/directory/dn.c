#include "lda/directory/dn.h"

#include <ldap.h>
#include <string.h>

#include "lda/config/entry_filter.h"

const char *dn_normal(struct arena *arena, const char *dn)
{
    char *normal = NULL;

    if (ldap_dn_normalize(dn, LDAP_DN_FORMAT_LDAP, &normal, LDAP_DN_FORMAT_LDAPV3) != LDAP_SUCCESS)
        return NULL;

    const char *copy = arena_string(arena, normal != NULL ? normal : "");
    ldap_memfree(normal);
    return copy;
}

const char *dn_key(struct arena *arena, const char *text)
{
    const char *normal = dn_normal(arena, text);

    return normal != NULL ? normal : text;
}

/* In the normal form a comma inside a value is \2C, so each comma ends an RDN. */
bool dn_is_in_scope(const char *dn, const char *base, enum scope scope)
{
    if (base[0] == '\0')
        return scope == SCOPE_SUBTREE;
    if (equal_nocase(dn, base))
        return scope != SCOPE_CHILDREN;
    if (scope == SCOPE_ENTRY)
        return false;
    for (const char *comma = strchr(dn, ','); comma != NULL; comma = strchr(comma + 1, ',')) {
        if (equal_nocase(comma + 1, base))
            return true;
        if (scope == SCOPE_CHILDREN)
            break;
    }
    return false;
}

void dn_add_name_filter(struct text *filter, const char *dn)
{
    LDAPDN parsed = NULL;

    if (ldap_str2dn(dn, &parsed, LDAP_DN_FORMAT_LDAP) != LDAP_SUCCESS || parsed == NULL)
        return;

    const LDAPAVA *name = parsed[0][0];
    const char *attribute = arena_copy(filter->arena, name->la_attr.bv_val, name->la_attr.bv_len);
    if (is_attribute_name(attribute)) {
        text_format(filter, "(%s=", attribute);
        filter_add_escaped(filter,
                           arena_copy(filter->arena, name->la_value.bv_val, name->la_value.bv_len));
        text_add_char(filter, ')');
    }
    ldap_dnfree(parsed);
}

static bool read_parts(struct arena *arena, const LDAPURLDesc *url, struct source_search *search)
{
    const char *filter = url->lud_filter != NULL ? url->lud_filter : "objectClass=*";

    /* RFC 4516 section 2: a URL with a critical extension that is not known must not be used. */
    if (url->lud_crit_exts > 0 || url->lud_scope > LDAP_SCOPE_SUBTREE)
        return false;
    search->scope = url->lud_scope < 0 ? SCOPE_ENTRY : (enum scope)url->lud_scope;
    search->filter = arena_format(arena, filter[0] == '(' ? "%s" : "(%s)", filter);
    if (url->lud_dn != NULL && url->lud_dn[0] != '\0')
        search->base = dn_normal(arena, url->lud_dn);
    return search->base != NULL && filter_is_well_formed(search->filter);
}

bool url_read(struct arena *arena, const char *url, struct source_search *search)
{
    LDAPURLDesc *parsed;

    if (ldap_url_parse(url, &parsed) != LDAP_URL_SUCCESS)
        return false;

    bool ok = read_parts(arena, parsed, search);
    ldap_free_urldesc(parsed);
    return ok;
}
