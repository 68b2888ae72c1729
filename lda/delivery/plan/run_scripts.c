#include "lda/delivery/plan/run_scripts.h"

#include "lda/delivery/plan/script_files.h"
#include "lda/delivery/plan/sieve_host.h"
#include "lda/modules/sieve_module.h"

/* A passing fault defers, since the script will work next time. */
static bool tolerate(struct delivery *delivery, const struct outcome *why)
{
    if (outcome_is_passing_fault(why))
        return false;
    log_pair(&delivery->log, "sieve_error", why->text);
    log_note(&delivery->log, "sieve error:", why->text);
    delivery->plan.script_error = arena_string(delivery->arena, why->text);
    return true;
}

static void merge(struct arena *arena, struct sieve_result *all, const struct sieve_result *one)
{
    all->keep = one->keep;
    all->rejection = one->rejection;
    all->is_ereject = one->is_ereject;
    if (all->vacation == NULL)
        all->vacation = one->vacation;
    EACH (flag, &one->keep_flags)
        strings_add(arena, &all->keep_flags, *flag);
    EACH (filing, &one->filings)
        *PUSH(arena, &all->filings) = *filing;
    EACH (address, &one->redirects)
        strings_add(arena, &all->redirects, *address);
    EACH (mark, &one->marks)
        *PUSH(arena, &all->marks) = *mark;
}

/* "path" is NULL for the recipient's own script. */
static bool apply(struct delivery *delivery, const char *path, struct outcome *why)
{
    const struct sieve_module *sieve;
    struct sieve_source source;
    struct sieve_result result;

    if (!delivery->plan.script.keep)
        return true;
    if (!(path != NULL ? scripts_load_file(delivery->arena, path, &source, why)
                       : scripts_load_own(delivery, &source, why)))
        return tolerate(delivery, why);
    if (source.text == NULL)
        return true;
    if (!message_spool(delivery->message, why) || !module_sieve(&sieve, why))
        return false;

    struct sieve_host host = sieve_host_of(delivery);
    log_note(&delivery->log, "sieve", source.name);
    if (!sieve->run(delivery->arena, source, &host, &result, why))
        return tolerate(delivery, why);
    merge(delivery->arena, &delivery->plan.script, &result);
    return true;
}

static bool apply_all(struct delivery *delivery, const struct strings *paths, struct outcome *why)
{
    EACH (path, paths)
        if (!apply(delivery, *path, why))
            return false;
    return true;
}

bool scripts_run(struct delivery *delivery, struct outcome *why)
{
    return apply_all(delivery, &delivery->config->sieve.before, why) &&
           apply(delivery, NULL, why) && apply_all(delivery, &delivery->config->sieve.after, why);
}
