#include "lda/config/config.h"

#include <errno.h>
#include <string.h>

#include "lda/config/entry_filter.h"
#include "lda/config/file_uri.h"
#include "lda/config/keys.h"
#include "lda/config/mailbox_path.h"
#include "lda/config/mapping.h"
#include "lda/config/nearest.h"
#include "lda/config/profile.h"
#include "lda/config/text_file.h"
#include "lda/limits.h"
#include "lda/system/hostname.h"

static bool is_key(const char *name)
{
    for (size_t i = 0; i < key_count; i++)
        if (strcmp(key_table[i].name, name) == 0)
            return true;
    return false;
}

static bool check_names(struct arena *arena, const struct assignments *list, struct outcome *why)
{
    struct strings names = {0};

    EACH (assignment, list) {
        if (is_key(assignment->name) || mapping_has_key(assignment->name))
            continue;
        for (size_t i = 0; i < key_count; i++)
            strings_add(arena, &names, key_table[i].name);
        mapping_list_keys(arena, &names);
        return FAIL_SETTING(why, "%s: unknown key %s; did you mean %s?", assignment->origin,
                            assignment->name, nearest(&names, assignment->name));
    }
    return true;
}

/* An empty value means the default, but an empty delimiter is none and an empty base the root. */
static bool set_key(struct config *config, struct arena *arena, const struct key *key,
                    const struct assignments *list, struct outcome *why)
{
    const struct assignment *given = assignment_find(list, key->name);
    struct value value = {arena, key->fallback, key->keywords, NULL, config->site.hostname};
    bool may_be_empty = key->offset == offsetof(struct config, site.delimiter) ||
                        key->offset == offsetof(struct config, directory.base);

    if (given != NULL && given->value[0] == '\0' && !may_be_empty)
        given = NULL;
    if (given != NULL) {
        value.text = given->value;
        value.folder = given->folder;
    }
    if (value.text == NULL)
        return true;
    return key->parse(&value, (char *)config + key->offset, why) || assignment_blame(given, why);
}

static bool read_file(struct arena *arena, const struct config_source *source,
                      struct assignments *list, struct outcome *why)
{
    const char *path = source->path != NULL ? source->path : config_default_path;
    bool needs_no_file = source->optional || source->overrides.count > 0;
    char *text;

    if (is_file_uri(path) && !file_uri_to_path(arena, path, NULL, &path, why))
        return FAIL_AT(why, "-c");
    if (text_file_read(arena, path, LIMIT_TEXT_FILE, &text, why))
        return ini_read(arena, path, text, list, why);
    if (source->path == NULL && needs_no_file && why->error == ENOENT)
        return true;
    return FAIL_SETTING(why, "configuration: %s", why->text);
}

static bool fail_key(const struct assignments *list, const char *key, const char *complaint,
                     struct outcome *why)
{
    outcome_set(why, "4.3.5", "%s", complaint);
    return assignment_blame(assignment_find(list, key), why);
}

static bool check_combinations(const struct config *config, const struct assignments *list,
                               struct outcome *why)
{
    bool has_servers = config->directory.uris.count > 0;
    bool can_do_srs =
        config->outbound.srs_domain != NULL && config->outbound.srs_secret_file != NULL;

    if (has_servers && config->directory.ldif != NULL)
        return fail_key(list, "directory.uri", "directory.ldif is set too; choose one", why);
    if (has_servers && config->directory.base == NULL)
        return fail_key(list, "directory.uri", "directory.base has to be set too", why);
    if (config->directory.bind_dn != NULL && config->directory.password_file == NULL)
        return fail_key(list, "directory.bind_dn", "directory.password_file has to be set too",
                        why);
    if (config->directory.bind_dn != NULL && config->directory.keytab != NULL)
        return fail_key(list, "directory.keytab", "directory.bind_dn is set too; choose one", why);
    if (!config->directory.bind &&
        (config->directory.bind_dn != NULL || config->directory.keytab != NULL))
        return fail_key(list, "directory.bind", "an identity to bind as is set too", why);
    if (config->directory.cert_file != NULL && config->directory.key_file == NULL)
        return fail_key(list, "directory.cert_file", "directory.key_file has to be set too", why);
    if (config->outbound.forward_sender == FORWARD_SRS && !can_do_srs)
        return fail_key(list, "outbound.forward_sender",
                        "outbound.srs_domain and outbound.srs_secret_file have to be set too", why);
    return true;
}

static void want(struct config *config, struct arena *arena, const struct strings *attributes)
{
    EACH (attribute, attributes)
        if (!strings_have_nocase(&config->wanted, *attribute))
            strings_add(arena, &config->wanted, *attribute);
}

static void want_of_filter(struct config *config, struct arena *arena, const char *filter)
{
    if (filter == NULL)
        return;

    struct equations items = filter_items(arena, filter);
    EACH (item, &items)
        want(config, arena, &(struct strings){&item->left, 1});
}

/* Puts mailbox.home in for a leading "~", checks the template, and asks for its attributes. */
static bool prepare_template(struct config *config, struct arena *arena, const char **template,
                             struct outcome *why)
{
    struct strings attributes = {0};

    if (*template == NULL)
        return true;
    *template = mailbox_path_with_home(arena, *template, config->mailbox.home);
    if (!mailbox_path_attributes(arena, *template, &attributes, why))
        return false;
    want(config, arena, &attributes);
    return true;
}

static bool prepare_templates(struct config *config, struct arena *arena,
                              const struct assignments *list, struct outcome *why)
{
    const struct {
        const char *name;
        struct strings *templates;
    } lists[] = {
        {"folders.public", &config->folders.publics.templates},
        {"sieve.before", &config->sieve.before},
        {"sieve.after", &config->sieve.after},
    };

    if (config->mailbox.home[0] == '~' || strstr(config->mailbox.home, "| ~") != NULL)
        return fail_key(list, "mailbox.home", "\"~\" stands for this very key", why);
    if (!prepare_template(config, arena, &config->mailbox.home, why))
        return assignment_blame(assignment_find(list, "mailbox.home"), why);
    for (const struct key *key = key_table; key < key_table + key_count; key++) {
        void *slot = (char *)config + key->offset;

        if (key->parse == value_template && !prepare_template(config, arena, slot, why))
            return assignment_blame(assignment_find(list, key->name), why);
    }
    EACH_ROW (key, lists)
        EACH (template, key->templates)
            if (!prepare_template(config, arena, template, why))
                return assignment_blame(assignment_find(list, key->name), why);
    return true;
}

bool config_load(struct config *config, struct arena *arena, const struct config_source *source,
                 struct outcome *why)
{
    struct assignments list = {0};

    *config = (struct config){0};
    if (!read_file(arena, source, &list, why))
        return false;
    EACH (override, &source->overrides)
        if (!ini_read_override(arena, *override, &list, why))
            return false;
    if (!profile_read(arena, &list, why) || !check_names(arena, &list, why))
        return false;
    for (size_t i = 0; i < key_count; i++)
        if (!set_key(config, arena, &key_table[i], &list, why))
            return false;
    if (config->site.hostname == NULL)
        config->site.hostname = hostname_full(arena);
    if (config->site.postmaster == NULL)
        config->site.postmaster = arena_format(arena, "MAILER-DAEMON@%s", config->site.hostname);
    if (!check_combinations(config, &list, why) || !mapping_read_all(config, arena, &list, why))
        return false;

    /* The attributes to ask the directory for. */
    const char *always[] = {"objectClass", "homeDirectory"};
    const char *of_primary_groups[] = {"objectSid", "primaryGroupID"};

    want(config, arena, &(struct strings){always, COUNT(always)});
    if (config->directory.primary_groups)
        want(config, arena, &(struct strings){of_primary_groups, COUNT(of_primary_groups)});
    want_of_filter(config, arena, config->directory.query);
    for (size_t row = 0; row < setting_count; row++) {
        const struct mapping *mapping = &config->mappings[row];

        want(config, arena, &mapping->attributes);
        want_of_filter(config, arena, mapping->condition);
        for (size_t i = 0; i < mapping->attributes.count; i++)
            want_of_filter(config, arena, mapping->uses[i].condition);
    }
    return prepare_templates(config, arena, &list, why);
}

bool config_is_local_host(const struct config *config, const char *host)
{
    return equal_nocase(host, config->site.hostname) ||
           strings_have_nocase(&config->site.local_hosts, host);
}

const char *setting_attributes(struct arena *arena, const struct config *config, size_t row)
{
    if (config->mappings[row].attributes.count == 0)
        return setting_table[row].name;
    return strings_join(arena, &config->mappings[row].attributes, ", ");
}
