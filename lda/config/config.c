#include "lda/config/config.h"

#include <errno.h>
#include <string.h>

#include "lda/config/file_uri.h"
#include "lda/config/keys.h"
#include "lda/config/mailbox_path.h"
#include "lda/config/mapping.h"
#include "lda/config/nearest.h"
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

/* An empty value means the default, except that an empty delimiter means none. */
static bool set_key(struct config *config, struct arena *arena, const struct key *key,
                    const struct assignments *list, struct outcome *why)
{
    const struct assignment *given = assignment_find(list, key->name);
    struct value value = {arena, key->fallback, key->keywords, NULL, config->site.hostname};

    if (given != NULL &&
        (given->value[0] != '\0' || key->offset == offsetof(struct config, site.delimiter))) {
        value.text = given->value;
        value.folder = given->folder;
    }
    return value.text == NULL || key->parse(&value, (char *)config + key->offset, why) ||
           assignment_blame(given, why);
}

static bool read_assignments(struct arena *arena, const struct config_source *source,
                             struct assignments *list, struct outcome *why)
{
    const char *path = source->path != NULL ? source->path : config_default_path;
    char *text;

    if (is_file_uri(path) && !file_uri_to_path(arena, path, NULL, &path, why))
        return FAIL_AT(why, "-c");
    if (text_file_read(arena, path, LIMIT_TEXT_FILE, &text, why)) {
        if (!ini_read(arena, path, text, list, why))
            return false;
    } else if (source->path != NULL || (source->overrides.count == 0 && !source->optional) ||
               why->error != ENOENT) {
        return FAIL_SETTING(why, "configuration: %s", why->text);
    }
    EACH (override, &source->overrides)
        if (!ini_read_override(arena, *override, list, why))
            return false;
    return true;
}

static bool check_combinations(const struct config *config, const struct assignments *list,
                               struct outcome *why)
{
    const char *blamed = "directory.uri";

    if (config->directory.ldif != NULL && config->directory.uris.count > 0) {
        outcome_set(why, "4.3.5", "directory.ldif is set too; choose one");
    } else if (config->directory.uris.count > 0 && config->directory.base == NULL) {
        outcome_set(why, "4.3.5", "directory.base has to be set too");
    } else if (config->directory.bind_dn != NULL && config->directory.password_file == NULL) {
        outcome_set(why, "4.3.5", "directory.password_file has to be set too");
        blamed = "directory.bind_dn";
    } else if (config->outbound.forward_sender == FORWARD_SRS &&
               (config->outbound.srs_domain == NULL || config->outbound.srs_secret_file == NULL)) {
        outcome_set(why, "4.3.5",
                    "outbound.srs_domain and outbound.srs_secret_file have to be set too");
        blamed = "outbound.forward_sender";
    } else {
        return true;
    }
    return assignment_blame(assignment_find(list, blamed), why);
}

static void want(struct config *config, struct arena *arena, const struct strings *attributes)
{
    EACH (attribute, attributes)
        if (!strings_have_nocase(&config->wanted, *attribute))
            strings_add(arena, &config->wanted, *attribute);
}

static void replace_home(struct arena *arena, const char *home, const char **template)
{
    if (*template != NULL && **template == '~')
        *template = arena_format(arena, "%s%s", home, *template + 1);
}

static bool list_wanted(struct config *config, struct arena *arena, const struct assignments *list,
                        struct outcome *why)
{
    struct strings others = strings_split(arena, "uidNumber gidNumber homeDirectory", " ");

    const char *const templates[][2] = {{"mailbox.path", config->mailbox.path},
                                        {"sieve.path", config->sieve.path},
                                        {"sieve.personal", config->sieve.personal}};

    EACH_ROW (row, templates)
        if ((*row)[1] != NULL && !mailbox_path_attributes(arena, (*row)[1], &others, why))
            return assignment_blame(assignment_find(list, (*row)[0]), why);
    want(config, arena, &others);
    for (size_t i = 0; i < setting_count; i++)
        want(config, arena, &config->mappings[i].attributes);
    return true;
}

bool config_load(struct config *config, struct arena *arena, const struct config_source *source,
                 struct outcome *why)
{
    struct assignments list = {0};

    *config = (struct config){0};
    if (!read_assignments(arena, source, &list, why) || !check_names(arena, &list, why))
        return false;
    for (size_t i = 0; i < key_count; i++)
        if (!set_key(config, arena, &key_table[i], &list, why))
            return false;
    if (config->site.hostname == NULL)
        config->site.hostname = hostname_full(arena);
    if (config->site.postmaster == NULL)
        config->site.postmaster = arena_format(arena, "MAILER-DAEMON@%s", config->site.hostname);
    replace_home(arena, config->mailbox.home, &config->mailbox.path);
    replace_home(arena, config->mailbox.home, &config->sieve.path);
    replace_home(arena, config->mailbox.home, &config->sieve.personal);
    return check_combinations(config, &list, why) && mapping_read_all(config, arena, &list, why) &&
           list_wanted(config, arena, &list, why);
}

bool config_is_local_host(const struct config *config, const char *host)
{
    return equal_nocase(host, config->site.hostname) ||
           strings_have_nocase(&config->site.local_hosts, host);
}

const char *setting_attributes(struct arena *arena, const struct config *config, size_t row)
{
    return strings_join(arena, &config->mappings[row].attributes, ", ");
}
