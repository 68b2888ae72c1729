#include "lda/directory/ldap_primary_groups.h"

#include <string.h>

#include "lda/config/target.h"
#include "lda/directory/dn.h"

/* A SID is binary. It ends in the number that an entry has in its domain, lowest byte first. */
enum { RID_SIZE = 4 };

static struct bytes value_of(const struct entry *entry, const char *name)
{
    EACH (attribute, entry)
        if (equal_nocase(attribute->name, name))
            return attribute->value;
    return bytes_of("");
}

/* The SID without that number. Empty for an entry that has none. */
static struct bytes domain_of(const struct entry *entry)
{
    struct bytes sid = value_of(entry, "objectSid");

    return (struct bytes){sid.data, sid.length > RID_SIZE ? sid.length - RID_SIZE : 0};
}

bool primary_set_aside(struct arena *arena, const struct entry *entry, struct entries *groups)
{
    if (domain_of(entry).length == 0 || !entry_has_nocase(entry, "objectClass", "group"))
        return false;

    struct entry copy = {arena_string(arena, entry->dn), .size = entry->size};
    EACH (attribute, entry) {
        struct bytes value = {bytes_string(arena, attribute->value), attribute->value.length};

        *PUSH(arena, &copy) = (struct attribute){arena_string(arena, attribute->name), value};
    }
    *PUSH(arena, groups) = copy;
    return true;
}

struct members {
    struct arena *arena;
    struct bytes domain;
    struct strings dns;
};

/* In a global catalog each domain has a group with the same number. */
static void note_member(void *context, const struct entry *user)
{
    struct members *members = context;
    struct bytes domain = domain_of(user);

    if (domain.length == members->domain.length &&
        memcmp(domain.data, members->domain.data, domain.length) == 0)
        strings_add(members->arena, &members->dns, arena_string(members->arena, user->dn));
}

static bool add_members(struct source *source, struct arena *arena, struct entry *group,
                        struct outcome *why)
{
    struct members members = {arena, domain_of(group)};
    uint32_t rid = 0;

    for (size_t i = 0; i < RID_SIZE; i++)
        rid |= (uint32_t)(unsigned char)members.domain.data[members.domain.length + i] << (8 * i);

    const char *filter = arena_format(arena, "(&%s(primaryGroupID=%u)(!(objectClass=group)))",
                                      source->config->directory.filter, rid);
    struct source_search search = {source_base(source), SCOPE_SUBTREE, filter};
    if (!source->search(source, &search, (struct visitor){note_member, &members}, why))
        return false;
    EACH (dn, &members.dns)
        if (!entry_add(arena, group, bytes_of("member"), bytes_of(*dn), why))
            return false;
    return true;
}

bool primary_visit_groups(struct source *source, struct arena *arena, const struct entries *groups,
                          struct visitor visitor, struct outcome *why)
{
    EACH (group, groups) {
        if (!add_members(source, arena, group, why))
            return false;
        visitor.visit(visitor.context, group);
    }
    return true;
}

static void add_group_filter(void *filter, const struct entry *user)
{
    struct bytes domain = domain_of(user), number = value_of(user, "primaryGroupID");
    uint64_t rid;

    if (domain.length == 0 || !bytes_take_number(&number, &rid))
        return;
    text_add(filter, "(objectSid=");
    for (size_t i = 0; i < domain.length; i++)
        text_format(filter, "\\%02x", (unsigned char)domain.data[i]);
    for (size_t i = 0; i < RID_SIZE; i++)
        text_format(filter, "\\%02x", (unsigned char)(rid >> (8 * i)));
    text_add_char(filter, ')');
}

bool primary_find_groups(struct source *source, const struct strings *names, struct visitor visitor,
                         struct outcome *why)
{
    struct arena scratch = {0};
    struct text sids = text_new(&scratch);
    struct strings dns = {0};

    EACH (name, names)
        if (*name != NULL && target_kind(*name) == TARGET_DN && dn_normal(&scratch, *name) != NULL)
            strings_add(&scratch, &dns, dn_normal(&scratch, *name));

    bool ok =
        source->read_entries(source, &dns, true, (struct visitor){add_group_filter, &sids}, why);
    if (ok && sids.length > 0) {
        struct source_search search = {
            source_base(source), SCOPE_SUBTREE,
            arena_format(&scratch, "(&(objectClass=group)(|%s))", sids.data)};

        ok = source->search(source, &search, visitor, why);
    }
    arena_free(&scratch);
    return ok;
}
