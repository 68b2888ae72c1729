#include "lda/directory/ldap_batches.h"

#include <sys/param.h>

#include "lda/config/entry_filter.h"
#include "lda/directory/dn.h"
#include "lda/directory/ldap_primary_groups.h"
#include "lda/directory/ldap_source.h"
#include "mime/base/word_set.h"

struct batch {
    struct ldap_source *server;
    struct visitor visitor;
    size_t setting;     /* for values */
    const char *filter; /* for DNs */

    struct arena arena;
    struct strings values;
    struct word_set asked; /* if not empty, entries with other DNs are passed over */
    struct word_set found;
};

typedef bool batch_reader(struct batch *batch, struct outcome *why);

/* Each batch starts as a copy of "model". */
static bool read_in_batches(const struct batch *model, const struct strings *values,
                            batch_reader *read, struct outcome *why)
{
    struct ldap_source *server = model->server;

    for (size_t done = 0; done < values->count;) {
        struct batch batch = *model;

        batch.values =
            (struct strings){values->items + done, MIN(values->count - done, server->batch_size)};

        bool ok = read(&batch, why);
        arena_free(&batch.arena);
        if (ok)
            done += batch.values.count;
        else if (server->hit_size_limit && batch.values.count > 1)
            server->batch_size = batch.values.count / 2;
        else
            return false;
    }
    return true;
}

static bool search_base(const struct batch *batch, const char *filter, struct visitor visitor,
                        struct outcome *why)
{
    struct source *source = &batch->server->interface;
    struct source_search search = {source_base(source), SCOPE_SUBTREE, filter};

    return source->search(source, &search, visitor, why);
}

static bool read_values(struct batch *batch, struct outcome *why)
{
    const char *filter = search_filter_for_any(&batch->arena, batch->server->interface.config,
                                               batch->setting, &batch->values);

    return search_base(batch, filter, batch->visitor, why);
}

bool batches_find_values(struct source *source, size_t setting, const struct strings *values,
                         struct visitor visitor, struct outcome *why)
{
    struct batch model = {(struct ldap_source *)source, visitor, setting};

    if (setting == SETTING_MEMBERS && source->config->directory.primary_groups &&
        !primary_find_groups(source, values, visitor, why))
        return false;
    return read_in_batches(&model, values, read_values, why);
}

static void visit_by_dn(void *context, const struct entry *entry)
{
    struct batch *batch = context;
    const char *key = dn_key(&batch->arena, arena_string(&batch->arena, entry->dn));

    if (batch->asked.count > 0 && !word_set_has(&batch->asked, key))
        return;
    word_set_add(&batch->arena, &batch->found, key);
    batch->visitor.visit(batch->visitor.context, entry);
}

static void add_entrydn_filter(struct text *filter, const char *dn)
{
    text_add(filter, "(entryDN=");
    filter_add_escaped(filter, dn);
    text_add_char(filter, ')');
}

static bool search_dns(struct batch *batch, void (*add_filter)(struct text *filter, const char *dn),
                       struct outcome *why)
{
    struct text filter = text_new(&batch->arena);

    text_format(&filter, "(&%s(|", batch->filter);
    EACH (dn, &batch->values)
        add_filter(&filter, *dn);
    text_add(&filter, "))");
    return search_base(batch, filter.data, (struct visitor){visit_by_dn, batch}, why);
}

static bool read_one(const struct batch *batch, const char *dn, struct outcome *why)
{
    struct source *source = &batch->server->interface;
    struct source_search search = {dn, SCOPE_ENTRY, batch->filter, .may_be_absent = true};

    return source->search(source, &search, batch->visitor, why);
}

/*
 * Where a server has entryDN (RFC 5020), one search settles a batch. Active Directory has not, so
 * there the entries are found by their names, and any that this misses are read one by one.
 */
static bool read_dns(struct batch *batch, struct outcome *why)
{
    struct ldap_source *server = batch->server;

    if (server->dn_method != DN_METHOD_NAME && !search_dns(batch, add_entrydn_filter, why))
        return false;
    if (batch->found.count > 0)
        server->dn_method = DN_METHOD_ENTRYDN;
    if (server->dn_method == DN_METHOD_ENTRYDN)
        return true;
    batch->asked = word_set_of(&batch->arena, &batch->values);
    if (!search_dns(batch, dn_add_name_filter, why))
        return false;
    if (batch->found.count > 0)
        server->dn_method = DN_METHOD_NAME;
    EACH (dn, &batch->values)
        if (!word_set_has(&batch->found, *dn) && !read_one(batch, *dn, why))
            return false;
    return true;
}

bool batches_read_entries(struct source *source, const struct strings *dns, bool only_recipients,
                          struct visitor visitor, struct outcome *why)
{
    struct batch model = {(struct ldap_source *)source, visitor, .filter = "(objectClass=*)"};
    struct strings inside = {0};
    struct arena scratch = {0};
    const char *base = dn_key(&scratch, source_base(source));
    bool ok = true;

    if (only_recipients)
        model.filter = source->config->directory.filter;
    EACH (dn, dns) {
        if (dn_is_in_scope(*dn, base, SCOPE_SUBTREE))
            strings_add(&scratch, &inside, *dn);
        else if (ok && !only_recipients)
            ok = read_one(&model, *dn, why);
    }
    ok = ok && read_in_batches(&model, &inside, read_dns, why);
    arena_free(&scratch);
    return ok;
}
