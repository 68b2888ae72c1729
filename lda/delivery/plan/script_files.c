#include "lda/delivery/plan/script_files.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>

#include "lda/config/mailbox_path.h"
#include "lda/config/text_file.h"
#include "lda/delivery/user_file.h"
#include "lda/limits.h"
#include "lda/maildir/folder_name.h"

bool scripts_load_file(struct arena *arena, const char *path, struct sieve_source *source,
                       struct outcome *why)
{
    char *text = NULL;
    bool ok = text_file_read(arena, path, LIMIT_TEXT_FILE, &text, why) || why->error == ENOENT;

    *source = (struct sieve_source){path, text};
    return ok;
}

static bool load_user_text(struct delivery *delivery, const struct user_text *setting,
                           struct sieve_source *source, struct outcome *why)
{
    struct bytes raw;
    char *text;

    *source = (struct sieve_source){setting->path != NULL ? setting->path : "script"};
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
static bool load_by_template(struct delivery *delivery, const char *pattern, const char *file,
                             struct sieve_source *source, struct outcome *why)
{
    struct user_text setting = {"", .root_may_follow = pattern != NULL && pattern[0] != '{'};

    *source = (struct sieve_source){0};
    if (pattern == NULL ||
        !mailbox_path_expand(delivery->arena, pattern, delivery->recipient.entry,
                             delivery->config->site.hostname, &setting.path, why))
        return true;
    if (file != NULL)
        setting.path = arena_format(delivery->arena, "%s/%s", setting.path, file);
    setting.within = dirname(arena_string(delivery->arena, setting.path));
    return load_user_text(delivery, &setting, source, why);
}

bool scripts_load_own(struct delivery *delivery, struct sieve_source *source, struct outcome *why)
{
    const struct user_text *setting = &delivery->recipient.settings.sieve;

    return setting->text != NULL
               ? load_user_text(delivery, setting, source, why)
               : load_by_template(delivery, delivery->config->sieve.path, NULL, source, why);
}

bool scripts_load_included(void *context, bool global, const char *name,
                           struct sieve_source *source, struct outcome *why)
{
    struct delivery *delivery = context;
    const char *file = arena_format(delivery->arena, "%s.sieve", name),
               *folder = delivery->config->sieve.global;

    *source = (struct sieve_source){0};
    if (!global)
        return load_by_template(delivery, delivery->config->sieve.personal, file, source, why);
    return folder == NULL ||
           scripts_load_file(delivery->arena, arena_format(delivery->arena, "%s/%s", folder, file),
                             source, why);
}

bool scripts_folder(const struct delivery *delivery, const char *name, const char **directory,
                    struct outcome *why)
{
    const char *prefix = delivery->config->sieve.prefix;

    return folder_directory(delivery->arena,
                            prefix != NULL && bytes_have_prefix_nocase(bytes_of(name), prefix)
                                ? name + strlen(prefix)
                                : name,
                            directory, why);
}
