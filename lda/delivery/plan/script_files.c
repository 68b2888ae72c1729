#include "lda/delivery/plan/script_files.h"

#include <dirent.h>
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "lda/config/mailbox_path.h"
#include "lda/config/text_file.h"
#include "lda/delivery/user_file.h"
#include "lda/limits.h"
#include "mime/base/utf8.h"

#define SUFFIX ".sieve"

static void add_fixed_places(struct arena *arena, struct strings *fixed, const struct strings *all)
{
    EACH (place, all)
        if (!script_place_is_template(*place))
            strings_add(arena, fixed, *place);
}

struct strings scripts_places(struct arena *arena, const struct config *config)
{
    struct strings places = {0};

    add_fixed_places(arena, &places, &config->sieve.before);
    add_fixed_places(arena, &places, &config->sieve.after);
    if (config->sieve.fallback != NULL)
        strings_add(arena, &places, config->sieve.fallback);
    if (config->sieve.global != NULL)
        strings_add(arena, &places, config->sieve.global);
    return places;
}

static bool is_folder(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

static int has_suffix(const struct dirent *entry)
{
    const char *dot = strrchr(entry->d_name, '.');

    return dot != NULL && dot != entry->d_name && strcmp(dot, SUFFIX) == 0;
}

static int by_bytes(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

static bool list_folder(struct arena *arena, const char *folder, struct strings *files,
                        struct outcome *why)
{
    struct dirent **entries;
    int count = scandir(folder, &entries, has_suffix, by_bytes);

    if (count < 0)
        return FAIL_ERRNO(why, "cannot list %s", folder);
    for (int i = 0; i < count; i++) {
        const char *path = arena_format(arena, "%s/%s", folder, entries[i]->d_name);

        if (!is_folder(path))
            strings_add(arena, files, path);
        free(entries[i]);
    }
    free(entries);
    return true;
}

bool scripts_list(struct arena *arena, const char *path, struct strings *files, struct outcome *why)
{
    if (is_folder(path))
        return list_folder(arena, path, files, why);
    strings_add(arena, files, path);
    return true;
}

bool scripts_load_file(struct arena *arena, const char *path, struct sieve_source *source,
                       struct outcome *why)
{
    char *text = NULL;
    bool ok = text_file_read(arena, path, LIMIT_TEXT_FILE, &text, why) || why->error == ENOENT;

    *source = (struct sieve_source){path, text, .from_site = true};
    return ok;
}

static bool load_user_text(struct delivery *delivery, const struct user_text *setting,
                           struct sieve_source *source, struct outcome *why)
{
    struct bytes raw;
    char *text;

    *source = (struct sieve_source){setting->path != NULL ? setting->path : "script",
                                    .from_site = setting->from_site};
    if (!user_file_read(delivery, setting, &raw, why))
        return setting->within != NULL && why->error == ENOENT;
    if (raw.length > LIMIT_TEXT_FILE)
        return FAIL_SETTING(why, "the script has more than %d bytes", LIMIT_TEXT_FILE);
    if (!text_file_clean(delivery->arena, raw, source->name, &text, why))
        return false;
    source->text = text;
    return true;
}

/* NULL, with a warning, if the entry lacks an attribute of the template. */
static const char *expand(struct delivery *delivery, const char *key, const char *pattern)
{
    struct outcome why;
    const char *path;

    if (mailbox_path_expand(delivery->arena, pattern, delivery->recipient.entry,
                            delivery->config->site.hostname, &path, &why))
        return path;
    log_warning(&delivery->log, "%s gives no script for this entry (see mailbox.home): %s", key,
                why.text);
    return NULL;
}

static bool is_below(const char *path, const char *folder)
{
    return bytes_have_prefix(bytes_of(path), folder) && path[strlen(folder)] == '/';
}

/* A template up to the first component that names the user, as its last placeholder does. */
static const char *users_part(struct arena *arena, const char *pattern)
{
    const char *last = strrchr(pattern, '{'), *uid = strstr(pattern, "{uid}");

    if (last == NULL)
        return pattern;

    const char *first = strstr(pattern, arena_copy(arena, last, strcspn(last, "}") + 1));
    if (uid != NULL && uid < first)
        first = uid;
    return arena_copy(arena, pattern, (size_t)(first - pattern) + strcspn(first, "/"));
}

/*
 * The folder that a template's file has to be in once its links are resolved. The user can put a
 * link anywhere below their home, or below a directory that a template names after them.
 */
static const char *folder_of(struct delivery *delivery, const char *pattern, const char *path)
{
    const struct config *config = delivery->config;
    const struct entry *entry = delivery->recipient.entry;
    struct arena *arena = delivery->arena;
    const char *folder = dirname(arena_string(arena, path)), *own;
    struct outcome ignored;

    pattern = mailbox_path_choose(arena, pattern, entry);

    const char *const templates[] = {
        users_part(arena, pattern),
        users_part(arena, mailbox_path_choose(arena, config->mailbox.path, entry)),
        config->mailbox.home};
    EACH_ROW (template, templates) {
        if (!mailbox_path_expand(arena, *template, entry, config->site.hostname, &own, &ignored))
            continue;
        /* A directory that holds the template's fixed start is no one user's. */
        if (strlen(own) > strcspn(pattern, "{") && is_below(folder, own))
            folder = own;
    }
    return folder;
}

/* The user may be able to write a file that a template gave, so it is never the site's script. */
static bool load_expanded(struct delivery *delivery, const char *pattern, const char *path,
                          struct sieve_source *source, struct outcome *why)
{
    struct user_text setting = {"", path, .within = folder_of(delivery, pattern, path),
                                .root_may_follow = pattern[0] != '{'};

    return load_user_text(delivery, &setting, source, why);
}

bool scripts_list_place(struct delivery *delivery, const char *key, const char *place,
                        struct strings *files, struct outcome *why)
{
    const char *path = place;

    if (script_place_is_template(place))
        path = expand(delivery, key, place);
    return path == NULL || scripts_list(delivery->arena, path, files, why);
}

bool scripts_load_listed(struct delivery *delivery, struct arena *arena, const char *place,
                         const char *file, struct sieve_source *source, struct outcome *why)
{
    if (script_place_is_template(place))
        return load_expanded(delivery, place, file, source, why);
    return scripts_load_file(arena, file, source, why);
}

static bool load_active(struct delivery *delivery, const char *pattern, struct sieve_source *source,
                        struct outcome *why)
{
    const char *path = expand(delivery, "sieve.path", pattern);

    return path == NULL || load_expanded(delivery, pattern, path, source, why);
}

bool scripts_load_own(struct delivery *delivery, struct sieve_source *source, struct outcome *why)
{
    const struct user_text *setting = &delivery->recipient.settings.sieve;
    const char *pattern = delivery->config->sieve.path;
    const char *fallback = delivery->config->sieve.fallback;

    *source = (struct sieve_source){0};
    if (setting->text != NULL)
        return load_user_text(delivery, setting, source, why);
    if (pattern != NULL && !load_active(delivery, pattern, source, why))
        return false;
    if (source->text != NULL || fallback == NULL)
        return true;
    return scripts_load_file(delivery->arena, fallback, source, why);
}

bool scripts_load_included(void *context, struct arena *arena, bool global, const char *name,
                           struct sieve_source *source, struct outcome *why)
{
    struct delivery *delivery = context;
    const char *file = arena_format(arena, "%s" SUFFIX, name);
    const char *folder = global ? delivery->config->sieve.global : delivery->config->sieve.personal;

    *source = (struct sieve_source){0};
    if (folder == NULL)
        return true;
    if (global)
        return scripts_load_file(arena, arena_format(arena, "%s/%s", folder, file), source, why);

    const char *own = expand(delivery, "sieve.personal", folder);
    if (own == NULL)
        return true;
    return load_expanded(delivery, folder, arena_format(delivery->arena, "%s/%s", own, file),
                         source, why);
}

/* Dovecot puts a script's compiled form beside it. */
static bool covers(struct arena *arena, const char *place, const char *path)
{
    struct strings components = strings_split(arena, place, "/");

    place = arena_format(arena, "%s%s", place[0] == '/' ? "/" : "",
                         strings_join(arena, &components, "/"));

    const char *dot = strrchr(place, '.');
    if (dot != NULL && strcmp(dot, SUFFIX) == 0 &&
        strcmp(path, arena_format(arena, "%.*s.svbin", (int)(dot - place), place)) == 0)
        return true;
    return bytes_have_prefix(bytes_of(arena_format(arena, "%s/", path)),
                             arena_format(arena, "%s/", place));
}

bool scripts_are_kept_at(const struct delivery *delivery, const char *path)
{
    const struct config *config = delivery->config;
    struct arena *arena = delivery->arena;
    struct strings patterns = {0};
    struct outcome ignored;
    const char *place;

    strings_add(arena, &patterns, config->sieve.path);
    strings_add(arena, &patterns, config->sieve.personal);
    strings_add_all(arena, &patterns, &config->sieve.before);
    strings_add_all(arena, &patterns, &config->sieve.after);
    EACH (pattern, &patterns)
        if (*pattern != NULL && delivery->recipient.entry != NULL &&
            mailbox_path_expand(arena, *pattern, delivery->recipient.entry, config->site.hostname,
                                &place, &ignored) &&
            covers(arena, place, path) && !covers(arena, place, delivery->recipient.mailbox))
            return true;
    return false;
}

const char *scripts_encoding_warning(struct arena *arena, struct sieve_source source)
{
    struct bytes rest = bytes_of(source.text), line;

    if (is_ascii(rest) || utf8_is_valid(rest))
        return NULL;

    unsigned number = 1;
    while (bytes_cut(&rest, '\n', &line) && utf8_is_valid(line))
        number++;
    return arena_format(arena, "%s:%u: the script is not UTF-8; save it as UTF-8", source.name,
                        number);
}
