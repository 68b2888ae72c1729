#include "lda/commands/check/check_scripts.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "lda/delivery/plan/script_files.h"
#include "lda/delivery/plan/sieve_host.h"
#include "lda/delivery/program.h"

#define MEND_SITE_SCRIPT "correct the script, or take it out of the configuration"

/* A personal script counts as empty where there is no user, or where root may not read it. */
static bool load_if_possible(void *context, struct arena *arena, bool global, const char *name,
                             struct sieve_source *source, struct outcome *why)
{
    const struct delivery *delivery = context;

    if (global)
        return scripts_load_included(context, arena, global, name, source, why);
    if (delivery->recipient.entry != NULL) {
        if (scripts_load_included(context, arena, global, name, source, why))
            return true;
        if (geteuid() != 0)
            return false;
    }
    *source = (struct sieve_source){name, ""};
    return true;
}

static bool is_sound(struct check *check, struct delivery *delivery, struct sieve_source source,
                     struct outcome *why)
{
    struct sieve_host host = sieve_host_for_checks(delivery);
    struct arena scratch = {0};
    const char *warning = scripts_encoding_warning(&scratch, source);
    struct sieve_prospect prospect = {0};
    const struct script *script;

    if (warning != NULL)
        check_warn(check, "sieve", "save the script as UTF-8", "%s", warning);
    host.load = load_if_possible;

    bool ok = sieve_compile(&scratch, check->config, source, &script, why) &&
              sieve_verify(&scratch, script, &host, &prospect, why);
    const char *whose = delivery->recipient.entry != NULL ? delivery->recipient.entry->dn : "";
    EACH (doubt, &prospect.warnings)
        check_warn(check, "sieve", SIEVE_REGEX_REMEDY, "%s%s%s", whose, *whose ? ": " : "", *doubt);
    arena_free(&scratch);
    return ok;
}

static void check_paths(struct check *check, const struct strings *paths)
{
    struct delivery nobody = {check->arena, check->config};
    struct strings files = {0};
    struct sieve_source source;
    struct outcome why;

    EACH (path, paths) {
        if (script_place_is_template(*path))
            continue;
        if (!scripts_list(check->arena, *path, &files, &why))
            check_fault(check, "sieve", "let every user read the folder", "%s", why.text);
    }
    EACH (file, &files) {
        if (scripts_load_file(check->arena, *file, &source, &why) && source.text != NULL &&
            is_sound(check, &nobody, source, &why))
            check_pass(check, "sieve", "%s compiles", *file);
        else
            check_fault(check, "sieve", MEND_SITE_SCRIPT, "%s", why.text);
    }
}

static void check_scanner(struct check *check, const char *section,
                          const struct scanner_settings *settings)
{
    const char *missing = scanner_missing_key(settings);

    if (missing != NULL)
        check_fault(check, "sieve", "set both keys or neither", "%s.status_header needs %s.%s",
                    section, section, missing);
}

static void check_programs(struct check *check, const char *folder)
{
    DIR *listing = opendir(folder);
    struct outcome why;
    bool is_safe = true;

    if (listing == NULL) {
        check_fault(check, "sieve", "create the folder, or correct the key",
                    "sieve.programs: cannot open %s: %s", folder, strerror(errno));
        return;
    }
    /* "." stands for the way to the folder, which may be empty. */
    for (const struct dirent *item; is_safe && (item = readdir(listing)) != NULL;)
        if (strcmp(item->d_name, "..") != 0)
            is_safe =
                program_check(arena_format(check->arena, "%s/%s", folder, item->d_name), &why) ||
                why.cause != CAUSE_SETTING;
    closedir(listing);
    if (is_safe)
        check_pass(check, "sieve", "scripts may run the programs in %s", folder);
    else
        check_fault(check, "sieve", "let only its owner write there, and see that nobody else has",
                    "sieve.programs: %s", why.text);
}

void check_site_scripts(struct check *check)
{
    const struct config *config = check->config;
    const char *fallback = config->sieve.fallback;
    struct strings extensions = sieve_capabilities(check->arena);

    check_paths(check, &config->sieve.before);
    if (fallback != NULL)
        check_paths(check, &(struct strings){&fallback, 1});
    check_paths(check, &config->sieve.after);
    EACH (name, &config->sieve.disabled_extensions)
        if (!strings_have_nocase(&extensions, *name))
            check_fault(check, "sieve", "write the name as a script requires it",
                        "sieve.disabled_extensions: there is no extension \"%s\"", *name);
    EACH (folder, &config->sieve.programs)
        check_programs(check, *folder);
    EACH (folder, &config->sieve.site_programs)
        check_programs(check, *folder);
    check_scanner(check, "spamtest", &config->spamtest);
    check_scanner(check, "virustest", &config->virustest);
}

static void blame_entry(struct check *check, const struct delivery *delivery,
                        const struct outcome *why)
{
    check_fault(check, "sieve", "correct the script; until then it counts as keep", "%s: %s",
                delivery->recipient.entry->dn, why->text);
}

/* Root may not read every file that the user can, so its failure says nothing. */
static void blame_unreadable(struct check *check, const struct delivery *delivery,
                             const struct outcome *why)
{
    if (geteuid() != 0)
        blame_entry(check, delivery, why);
}

static void check_template(struct check *check, struct delivery *delivery, const char *key,
                           const char *place)
{
    struct strings files = {0};
    struct sieve_source source;
    struct outcome why;

    if (!script_place_is_template(place))
        return;
    if (!scripts_list_place(delivery, key, place, &files, &why))
        blame_unreadable(check, delivery, &why);
    EACH (file, &files) {
        if (!scripts_load_listed(delivery, delivery->arena, place, *file, &source, &why))
            blame_unreadable(check, delivery, &why);
        else if (source.text != NULL && !is_sound(check, delivery, source, &why))
            blame_entry(check, delivery, &why);
    }
}

void check_own_script(struct check *check, struct delivery *delivery)
{
    const struct config *config = check->config;
    struct sieve_source source;
    struct outcome why;

    EACH (place, &config->sieve.before)
        check_template(check, delivery, "sieve.before", *place);
    EACH (place, &config->sieve.after)
        check_template(check, delivery, "sieve.after", *place);
    if (!scripts_load_own(delivery, &source, &why)) {
        blame_unreadable(check, delivery, &why);
        return;
    }

    bool is_own = source.text != NULL && source.name != config->sieve.fallback;
    if (is_own && !is_sound(check, delivery, source, &why))
        blame_entry(check, delivery, &why);
}
