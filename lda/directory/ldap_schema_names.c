#include "lda/directory/ldap_schema_names.h"

#include <ldap_schema.h>
#include <string.h>

#include "lda/directory/ldap_search.h"

static bool read_values(const struct ldap_session *session, struct arena *arena, const char *dn,
                        const char *attribute, struct strings *values, struct outcome *why)
{
    struct ldap_search search = {dn, LDAP_SCOPE_BASE, "(objectClass=*)",
                                 &(struct strings){&attribute, 1}, .may_be_absent = true};
    struct entries entries = {0};

    if (!ldap_search_run(session, arena, &search, &entries, why))
        return false;
    return entries.count == 0 || entry_strings(arena, entries.items, attribute, values, why);
}

static void add_names(struct arena *arena, const LDAPAttributeType *type, struct equations *names)
{
    if (type->at_oid == NULL)
        return;

    bool is_named = type->at_names != NULL && type->at_names[0] != NULL;
    const char *first = arena_string(arena, is_named ? type->at_names[0] : type->at_oid);
    *PUSH(arena, names) = (struct equation){arena_string(arena, type->at_oid), first};
    for (char **name = type->at_names; is_named && *name != NULL; name++)
        *PUSH(arena, names) = (struct equation){arena_string(arena, *name), first};
}

bool schema_read_names(const struct ldap_session *session, struct arena *arena,
                       struct equations *names, struct outcome *why)
{
    struct strings places = {0}, definitions = {0};

    if (!read_values(session, arena, "", "subschemaSubentry", &places, why))
        return false;
    if (places.count == 0)
        return true;
    if (!read_values(session, arena, places.items[0], "attributeTypes", &definitions, why))
        return false;
    EACH (definition, &definitions) {
        LDAPAttributeType *type = ldap_str2attributetype(
            *definition, &(int){0}, &(const char *){NULL}, LDAP_SCHEMA_ALLOW_ALL);

        if (type == NULL)
            continue;
        add_names(arena, type, names);
        ldap_attributetype_free(type);
    }
    return true;
}

const char *schema_first_name(const struct equations *names, const char *attribute)
{
    struct bytes bare = {attribute, strcspn(attribute, ";")};

    EACH (name, names)
        if (bytes_equal_nocase(bare, name->left))
            return name->right;
    return NULL;
}
