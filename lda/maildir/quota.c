#include "lda/maildir/quota.h"

#include <errno.h>
#include <poll.h>
#include <sys/file.h>

#include "lda/maildir/count.h"
#include "lda/maildir/maildirsize.h"
#include "lda/system/deadline.h"

enum { PATIENCE_MS = 5000 };

/* The folders that one item of quota.ignore names, while they are being counted. */
struct matching {
    const struct quota *quota;
    const char *pattern;
    struct usage *used;
};

bool quota_has_limit(const struct quota *quota)
{
    return quota->limit.bytes > 0 || quota->limit.messages > 0;
}

bool quota_ignores(const struct quota_rules *rules, const struct folder *folder)
{
    return folder->mailbox->is_public ||
           mailbox_lists(folder->mailbox, &rules->ignore, folder->directory);
}

static bool is_saved(const struct quota *quota)
{
    return quota->access == QUOTA_UPDATE && quota_has_limit(quota);
}

static void lock(const struct tree *top)
{
    struct deadline deadline = deadline_in(PATIENCE_MS);

    while (flock(top->fd, LOCK_EX | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK || deadline_left(deadline) == 0)
            return;
        poll(NULL, 0, 1);
    }
}

bool quota_open(struct quota *quota, const struct tree *top, enum quota_access access,
                struct outcome *why)
{
    quota->access = access;
    quota->top = top;
    quota->control = TREE_CLOSED;
    if (top->fd < 0)
        return true;
    if (is_saved(quota)) {
        lock(top);
        return mailbox_open_control(&quota->control, quota->mailbox, top, TREE_CREATE, why);
    }
    /* Without the control directory there is no estimate, and the mail can still be counted. */
    mailbox_open_control(&quota->control, quota->mailbox, top, TREE_EXISTING, why);
    return true;
}

void quota_close(struct quota *quota)
{
    tree_close(&quota->control);
}

/* A process that may not write keeps its tally in memory, so that it does not count each time. */
static void keep_tally(const struct quota *quota)
{
    struct outcome ignored;

    if (quota->access == QUOTA_LOOK)
        tally_remember(&quota->tally, quota->mailbox, quota->rules->kind);
    else if (is_saved(quota) && quota->rules->kind == QUOTA_COUNT)
        tally_save(&quota->tally, &quota->control, &ignored);
}

static bool take_tally(struct quota *quota, bool exactly, struct outcome *why)
{
    if (quota->access == QUOTA_LOOK)
        tally_recall(&quota->tally, quota->mailbox, quota->rules->kind);
    if (!tally_update(&quota->tally, quota->mailbox, quota->top, quota->rules, exactly, why))
        return false;
    if (quota->tally.was_counted)
        keep_tally(quota);
    quota->used = tally_sum(&quota->tally);
    quota->is_exact = exactly || tally_is_exact(&quota->tally);
    return true;
}

bool quota_count(struct quota *quota, struct outcome *why)
{
    if (quota->top->fd < 0)
        return true;
    if (!take_tally(quota, true, why))
        return false;
    if (is_saved(quota) && quota->rules->kind == QUOTA_MAILDIR)
        return maildirsize_write(&quota->control, quota->limit, quota->used, why);
    return true;
}

bool quota_estimate(struct quota *quota, struct outcome *why)
{
    if (quota->control.fd < 0)
        return quota_count(quota, why);
    if (quota->rules->kind == QUOTA_COUNT) {
        tally_load(&quota->tally, &quota->control);
        return take_tally(quota, false, why);
    }
    if (maildirsize_read(&quota->control, quota->limit, &quota->used))
        return true;
    return quota_count(quota, why);
}

static bool count_if_matching(void *context, const struct tree *folder, const char *directory,
                              struct outcome *why)
{
    struct matching *matching = context;
    struct usage used;

    if (!mailbox_matches(matching->quota->mailbox, matching->pattern, directory))
        return true;
    if (!count_folder(folder, matching->quota->rules->kind, &used, why))
        return false;
    *matching->used = usage_sum(*matching->used, used);
    return true;
}

bool quota_count_ignored(const struct quota *quota, const char *directory, struct usage *used,
                         struct outcome *why)
{
    *used = (struct usage){0};
    if (quota->top->fd < 0)
        return true;
    EACH (pattern, &quota->rules->ignore)
        if (mailbox_matches(quota->mailbox, *pattern, directory))
            return mailbox_walk(quota->mailbox, quota->top, &(struct strings){0}, count_if_matching,
                                &(struct matching){quota, *pattern, used}, why);
    return true;
}

static uint64_t part_of(uint64_t limit, uint64_t percent)
{
    return limit / 100 * percent + limit % 100 * percent / 100;
}

static uint64_t bytes_allowed(const struct quota *quota, struct allowance allowance)
{
    return allowance.bytes + part_of(quota->limit.bytes, allowance.percent);
}

uint64_t quota_extra_for(const struct quota *quota, const char *directory)
{
    EACH (row, &quota->rules->extra)
        if (mailbox_matches(quota->mailbox, row->folder, directory))
            return bytes_allowed(quota, row->allowance);
    return 0;
}

/* As in Dovecot, the grace is only for the message that crosses the limit, and only for bytes. */
bool quota_has_room(const struct quota *quota, struct usage more, uint64_t extra)
{
    struct usage after = usage_sum(quota->used, more);
    uint64_t limit = quota->limit.bytes + extra;

    if (quota->limit.messages > 0 && after.messages > quota->limit.messages)
        return false;
    if (quota->limit.bytes == 0 || after.bytes <= limit)
        return true;
    if (quota->used.bytes >= limit)
        return false;
    return after.bytes - limit <= bytes_allowed(quota, quota->rules->grace);
}

static bool is_past(const struct quota *quota, struct usage usage, uint64_t percent)
{
    struct usage limit = quota->limit;

    if (limit.bytes > 0 && usage.bytes > part_of(limit.bytes, percent))
        return true;
    return limit.messages > 0 && usage.messages > part_of(limit.messages, percent);
}

uint64_t quota_level_crossed(const struct quota *quota, struct usage more)
{
    struct usage after = usage_sum(quota->used, more);
    uint64_t highest = 0;

    EACH (level, &quota->rules->warning)
        if (*level > highest && !is_past(quota, quota->used, *level) &&
            is_past(quota, after, *level))
            highest = *level;
    return highest;
}

/* A tally needs no notice: a message that it has not taken in changes the folder's stamp. */
bool quota_expect(const struct quota *quota, struct outcome *why)
{
    if (!is_saved(quota) || quota->rules->kind == QUOTA_COUNT)
        return true;
    return maildirsize_expect(&quota->control, why);
}

bool quota_add(struct quota *quota, const char *directory, const struct tree *folder,
               const struct stored *stored, struct outcome *why)
{
    if (quota->control.fd < 0)
        return true;
    if (quota->rules->kind == QUOTA_MAILDIR)
        return maildirsize_add(&quota->control, stored->size, why);
    if (!is_saved(quota))
        return true;
    return tally_add(&quota->tally, directory, folder, stored->size_with_crlf, why) &&
           tally_save(&quota->tally, &quota->control, why);
}
