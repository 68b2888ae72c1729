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

struct strings scripts_places(struct arena *arena, const struct config *config)
{
    struct strings places = {0};

    EACH (place, &config->sieve.before)
        strings_add(arena, &places, *place);
    EACH (place, &config->sieve.after)
        strings_add(arena, &places, *place);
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

bool scripts_list(struct arena *arena, const struct strings *paths, struct strings *files,
                  struct outcome *why)
{
    EACH (path, paths) {
        if (!is_folder(*path))
            strings_add(arena, files, *path);
        else if (!list_folder(arena, *path, files, why))
            return false;
    }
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

/* An entry that lacks an attribute of the template has no such script. */
static bool load_by_template(struct delivery *delivery, const char *key, const char *pattern,
                             const char *file, struct sieve_source *source, struct outcome *why)
{
    struct user_text setting = {"", .root_may_follow = pattern[0] != '{'};

    if (!mailbox_path_expand(delivery->arena, pattern, delivery->recipient.entry,
                             delivery->config->site.hostname, &setting.path, why)) {
        log_warning(&delivery->log, "%s gives no script for this entry (see mailbox.home): %s", key,
                    why->text);
        return true;
    }
    if (file != NULL)
        setting.path = arena_format(delivery->arena, "%s/%s", setting.path, file);
    setting.within = dirname(arena_string(delivery->arena, setting.path));
    return load_user_text(delivery, &setting, source, why);
}

bool scripts_load_own(struct delivery *delivery, struct sieve_source *source, struct outcome *why)
{
    const struct user_text *setting = &delivery->recipient.settings.sieve;
    const char *pattern = delivery->config->sieve.path;
    const char *fallback = delivery->config->sieve.fallback;

    *source = (struct sieve_source){0};
    if (setting->text != NULL)
        return load_user_text(delivery, setting, source, why);
    if (pattern != NULL && !load_by_template(delivery, "sieve.path", pattern, NULL, source, why))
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
    return load_by_template(delivery, "sieve.personal", folder, file, source, why);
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
