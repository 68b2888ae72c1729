#include "lda/delivery/execute/retry.h"

static const enum history_place places[] = {HISTORY_IN_MAILBOX, HISTORY_IN_SITE_STATE};

/* An address that has the message needs no other, however the entry names it next time. */
static const char *const verbs[] = {
    [ACTION_STORE] = "store", [ACTION_FORWARD] = "send", [ACTION_RESEND] = "send",
    [ACTION_RELAY] = "send",  [ACTION_POST] = "post",    [ACTION_PIPE] = "pipe",
};

static bool identify(struct retry *retry, struct outcome *why)
{
    if (retry->digest != NULL)
        return true;
    if (!delivery_digest(retry->delivery, &retry->digest, why))
        return false;
    retry->progress = progress_new(&retry->delivery->history, retry->digest);
    return true;
}

/* Version 0.2 named a record by the whole action, so it counts only for that very action. */
static bool name_older_record(const struct retry *retry, const struct action *action,
                              struct record *record, struct outcome *why)
{
    struct arena *arena = retry->delivery->arena;
    const char *words[] = {retry->digest, action->place,
                           strings_join(arena, &action->recipients, "\n")};
    const char *digest;

    if (!history_digest(&retry->delivery->history, &(struct strings){words, COUNT(words)}, &digest,
                        why))
        return false;
    *record =
        record_of(arena, arena_format(arena, "step%d", (int)action->kind), digest, PROGRESS_MEMORY);
    return true;
}

static bool read_older_records(struct retry *retry, const struct tree *records, struct outcome *why)
{
    const struct plan *plan = &retry->delivery->plan;
    struct record record;
    bool exists;

    for (size_t i = 0; i < plan->count; i++) {
        if (!name_older_record(retry, &plan->items[i], &record, why) ||
            !record_exists(records, record, &exists, why))
            return false;
        retry->done_by_older[i] |= exists;
    }
    return true;
}

static bool recall_from(struct retry *retry, enum history_place place, struct outcome *why)
{
    const struct history *history = &retry->delivery->history;
    struct tree records;
    bool exists;

    if (!progress_exists_in(history, place, &exists, why))
        return false;
    if (!exists)
        return true;
    if (!identify(retry, why) || !history_look_in(history, place, &records, why))
        return false;
    if (records.fd < 0)
        return true;

    bool ok =
        progress_read(&retry->progress, &records, why) && read_older_records(retry, &records, why);
    tree_close(&records);
    return ok;
}

static bool only_stores(const struct plan *plan)
{
    EACH (action, plan)
        if (action->kind != ACTION_STORE)
            return false;
    return true;
}

/* Written in today's form, they still count if the plan changes before the next attempt. */
static bool convert_older_records(struct retry *retry, struct outcome *why)
{
    const struct plan *plan = &retry->delivery->plan;

    for (size_t i = 0; i < plan->count; i++)
        if (retry->done_by_older[i] && !retry_record(retry, &plan->items[i], why))
            return false;
    return true;
}

/*
 * An entry that starts or stops keeping copies changes the place of its records, so both are read.
 * Copies are recorded in the mailbox, so a plan that only stores need not look further.
 */
bool retry_recall(struct retry *retry, struct delivery *delivery, struct outcome *why)
{
    *retry = (struct retry){.delivery = delivery};
    retry->done_by_older = arena_alloc(delivery->arena, delivery->plan.count * sizeof(bool));
    if (!recall_from(retry, HISTORY_IN_MAILBOX, why))
        return false;

    bool is_all_in_mailbox = delivery->history.keeps_copy && only_stores(&delivery->plan);
    if (!is_all_in_mailbox && !recall_from(retry, HISTORY_IN_SITE_STATE, why))
        return false;
    return convert_older_records(retry, why);
}

bool retry_find_rest(const struct retry *retry, const struct action *action, struct action *left)
{
    const struct progress *progress = &retry->progress;
    struct arena *arena = retry->delivery->arena;

    *left = *action;
    if (retry->done_by_older[action - retry->delivery->plan.items])
        return false;
    if (action->kind == ACTION_STORE && progress_has(progress, "copies", "all"))
        return false;
    if (action->recipients.count == 0)
        return !progress_has(progress, verbs[action->kind], action->place);

    left->recipients = (struct strings){0};
    EACH (recipient, &action->recipients)
        if (!progress_has(progress, verbs[action->kind], lower_case(arena, *recipient)))
            strings_add(arena, &left->recipients, *recipient);
    return left->recipients.count > 0;
}

static bool append(struct retry *retry, const struct strings *lines, struct outcome *why)
{
    return identify(retry, why) && progress_append(&retry->progress, lines, why);
}

bool retry_record(struct retry *retry, const struct action *action, struct outcome *why)
{
    struct arena *arena = retry->delivery->arena;
    const char *verb = verbs[action->kind];
    struct strings lines = {0};

    if (action->recipients.count == 0)
        strings_add(arena, &lines, progress_line(arena, verb, action->place));

    EACH (recipient, &action->recipients)
        strings_add(arena, &lines, progress_line(arena, verb, lower_case(arena, *recipient)));
    return append(retry, &lines, why);
}

bool retry_record_all_stored(struct retry *retry, struct outcome *why)
{
    const char *line = progress_line(retry->delivery->arena, "copies", "all");

    return append(retry, &(struct strings){&line, 1}, why);
}

bool retry_prepare(struct retry *retry, struct outcome *why)
{
    return append(retry, &(struct strings){0}, why);
}

static void forget_in(const struct retry *retry, const struct tree *records)
{
    const struct plan *plan = &retry->delivery->plan;
    struct outcome ignored;
    struct record record;

    record_release(records, retry->progress.record);
    for (size_t i = 0; i < plan->count; i++)
        if (retry->done_by_older[i] && name_older_record(retry, &plan->items[i], &record, &ignored))
            record_release(records, record);
}

/* A record that cannot be removed expires. */
void retry_forget(struct retry *retry)
{
    struct outcome ignored;
    struct tree records;

    if (retry->digest == NULL || retry->delivery->is_dry_run)
        return;
    EACH_ROW (place, places) {
        if (history_look_in(&retry->delivery->history, *place, &records, &ignored) &&
            records.fd >= 0)
            forget_in(retry, &records);
        tree_close(&records);
    }
}
