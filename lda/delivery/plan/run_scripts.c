#include "lda/delivery/plan/run_scripts.h"

#include <string.h>

#include "lda/delivery/plan/script_files.h"
#include "lda/delivery/plan/sieve_host.h"

enum { DEBUG_LINES_LOGGED = 10 };

/* A passing fault defers, since the script will work next time. */
static bool tolerate(struct delivery *delivery, bool from_site, const struct outcome *why)
{
    if (outcome_is_passing_fault(why) || delivery->message->spent)
        return false;
    log_pair(&delivery->log, "sieve_error", why->text);
    log_note(&delivery->log, "sieve error:", why->text);
    delivery->plan.script_error = arena_string(delivery->arena, why->text);
    if (!from_site)
        delivery->plan.own_script_error = delivery->plan.script_error;
    return true;
}

/* What a user's script says with debug_log goes to the user's own log file, not to the site's. */
static void log_events(struct delivery *delivery, const struct sieve_result *result, bool from_site)
{
    int debug_lines = 0, errors = 0;

    EACH (event, &result->events) {
        const char *words = strings_join(delivery->arena, &event->arguments, " ");
        bool is_misplaced = strcmp(event->command, SIEVE_MISPLACED) == 0;
        bool is_error = is_misplaced || strcmp(event->command, SIEVE_PASSED_OVER) == 0;

        log_note(&delivery->log, event->command, words);
        if (is_error && errors++ == 0)
            log_pair(&delivery->log, "sieve_error", words);
        if (is_misplaced)
            *PUSH(delivery->arena, &delivery->plan.script.events) = *event;
        if (strcmp(event->command, "debug_log") != 0)
            continue;
        if (!from_site)
            *PUSH(delivery->arena, &delivery->plan.script.events) = *event;
        else if (++debug_lines <= DEBUG_LINES_LOGGED)
            log_pair(&delivery->log, "sieve_debug", words);
    }
}

/* A later script has not seen the flags of an earlier "keep :flags", so it cannot drop them. */
static void add_unseen_flags(struct arena *arena, const struct sieve_result *earlier,
                             struct strings *flags)
{
    struct strings seen = strings_split(arena, earlier->flags != NULL ? earlier->flags : "", " ");

    EACH (flag, &earlier->kept.flags)
        if (!strings_have_nocase(&seen, *flag) && !strings_have_nocase(flags, *flag))
            strings_add(arena, flags, *flag);
}

/* A keep hands the message on to the next script, with its flags and as it has been edited. */
static void merge_keep(struct arena *arena, struct sieve_result *all,
                       const struct sieve_result *one)
{
    struct sieve_filing kept = one->kept;

    all->keep = one->keep;
    all->fallback = one->fallback;
    add_unseen_flags(arena, all, &all->fallback.flags);
    if (!one->keep)
        return;
    if (one->filings_before_keep > 0)
        all->filings_before_keep = all->filings.count + one->filings_before_keep;
    add_unseen_flags(arena, all, &kept.flags);
    all->kept = kept;
    all->flags = one->flags;
}

static void merge(struct arena *arena, struct sieve_result *all, const struct sieve_result *one)
{
    merge_keep(arena, all, one);
    all->rejection = one->rejection;
    all->is_ereject = one->is_ereject;
    if (all->vacation == NULL)
        all->vacation = one->vacation;
    EACH (filing, &one->filings)
        *PUSH(arena, &all->filings) = *filing;
    strings_add_all(arena, &all->redirects, &one->redirects);
    EACH (message, &one->redirected)
        *PUSH(arena, &all->redirected) = *message;
    EACH (pipe, &one->pipes)
        *PUSH(arena, &all->pipes) = *pipe;
    EACH (notification, &one->notifications)
        *PUSH(arena, &all->notifications) = *notification;
    EACH (mark, &one->marks)
        *PUSH(arena, &all->marks) = *mark;
}

static bool apply(struct delivery *delivery, struct arena *scratch, struct sieve_source source,
                  struct outcome *why)
{
    const struct script *script;
    struct sieve_result result;

    if (source.text == NULL)
        return true;

    const char *warning = scripts_encoding_warning(scratch, source);
    log_note(&delivery->log, "sieve", source.name);
    if (warning != NULL)
        log_warning(&delivery->log, "%s", warning);
    if (!sieve_compile(scratch, delivery->config, source, &script, why))
        return tolerate(delivery, source.from_site, why);

    struct sieve_host host = sieve_host_of(delivery);
    bool ran = sieve_run(delivery->arena, script, &host, &result, why);
    log_events(delivery, &result, source.from_site);
    if (!ran)
        return tolerate(delivery, source.from_site, why);
    merge(delivery->arena, &delivery->plan.script, &result);
    if (source.from_site)
        merge(delivery->arena, &delivery->plan.site, &result);

    /* The notify stage reads the message again for these, after it has been stored. */
    if (result.notifications.count > 0 || result.vacation != NULL)
        return message_spool(delivery->message, why);
    return true;
}

/* "place" is NULL for the recipient's own script. Neither text nor tree outlives the run. */
static bool run_one(struct delivery *delivery, const char *place, const char *file,
                    struct outcome *why)
{
    struct arena scratch = {0};
    struct sieve_source source;
    bool ok;

    if (!delivery->plan.script.keep)
        return true;
    if (place != NULL)
        ok = scripts_load_listed(delivery, &scratch, place, file, &source, why);
    else
        ok = scripts_load_own(delivery, &source, why);
    if (ok)
        ok = apply(delivery, &scratch, source, why);
    else
        ok = tolerate(delivery, source.from_site, why);
    arena_free(&scratch);
    return ok;
}

static bool run_all(struct delivery *delivery, const char *key, const struct strings *places,
                    struct outcome *why)
{
    EACH (place, places) {
        struct strings files = {0};

        if (!scripts_list_place(delivery, key, *place, &files, why) &&
            !tolerate(delivery, true, why))
            return false;
        EACH (file, &files)
            if (!run_one(delivery, *place, *file, why))
                return false;
    }
    return true;
}

bool scripts_run_first(struct delivery *delivery, struct outcome *why)
{
    return run_all(delivery, "sieve.before", &delivery->config->sieve.before, why);
}

bool scripts_run_rest(struct delivery *delivery, struct outcome *why)
{
    return run_one(delivery, NULL, NULL, why) &&
           run_all(delivery, "sieve.after", &delivery->config->sieve.after, why);
}

/* One that does not compile counts as "keep". */
static bool foresee(struct delivery *delivery, struct sieve_source source,
                    struct sieve_prospect *prospect)
{
    struct sieve_host host = sieve_host_for_checks(delivery);
    const struct script *script;
    struct outcome why;

    if (source.text == NULL)
        return true;
    if (!sieve_compile(delivery->arena, delivery->config, source, &script, &why))
        return !outcome_is_passing_fault(&why);
    return sieve_verify(delivery->arena, script, &host, prospect, &why);
}

static bool foresee_all(struct delivery *delivery, const struct strings *places,
                        struct sieve_prospect *prospect)
{
    struct sieve_source source;
    struct outcome why;

    EACH (place, places) {
        struct strings files = {0};

        if (!scripts_list_place(delivery, "sieve", *place, &files, &why))
            return false;
        EACH (file, &files)
            if (!scripts_load_listed(delivery, delivery->arena, *place, *file, &source, &why) ||
                !foresee(delivery, source, prospect))
                return false;
    }
    return true;
}

struct sieve_prospect scripts_foresee(struct delivery *delivery)
{
    struct sieve_prospect prospect = {0};
    struct sieve_source own;
    struct outcome why;
    bool is_known = foresee_all(delivery, &delivery->config->sieve.before, &prospect);

    if (is_known && delivery->node.keeps_copy)
        is_known = scripts_load_own(delivery, &own, &why) && foresee(delivery, own, &prospect) &&
                   foresee_all(delivery, &delivery->config->sieve.after, &prospect);
    prospect.passes_on |= !is_known;
    return prospect;
}

static struct message *or_received(const struct delivery *delivery, struct message *message)
{
    return message != NULL ? message : delivery->message;
}

struct sieve_filings scripts_copies(const struct delivery *delivery, bool keeps)
{
    const struct sieve_result *script = &delivery->plan.script;
    size_t keep_at = script->keep ? script->filings_before_keep : 0;
    struct sieve_filings copies = {0};

    for (size_t i = 0; i <= script->filings.count; i++) {
        if (keeps && i == keep_at)
            *PUSH(delivery->arena, &copies) = script->kept;
        if (i < script->filings.count)
            *PUSH(delivery->arena, &copies) = script->filings.items[i];
    }
    EACH (copy, &copies)
        copy->message = or_received(delivery, copy->message);
    return copies;
}

struct message *scripts_redirected(const struct delivery *delivery, const char *address)
{
    const struct sieve_result *script = &delivery->plan.script;

    for (size_t i = 0; i < script->redirects.count; i++)
        if (equal_nocase(script->redirects.items[i], address))
            return or_received(delivery, script->redirected.items[i]);
    return delivery->message;
}
