#include "lda/delivery/notify/answer.h"

#include "lda/outbound/submit.h"
#include "report/sender_tag.h"

static const struct answer sent = {ANSWER_SENT, "sent"};

struct answer answer_already_sent(void)
{
    return (struct answer){ANSWER_ALREADY_SENT, "already-sent"};
}

struct answer answer_withheld(const char *reason)
{
    return (struct answer){ANSWER_WITHHELD, reason};
}

struct answer answer_failed(struct delivery *delivery, const struct outcome *why)
{
    log_warning(&delivery->log, "%s", why->text);
    return (struct answer){ANSWER_FAILED, "failed"};
}

bool answer_has_gone(struct answer answer)
{
    return answer.result == ANSWER_SENT || answer.result == ANSWER_ALREADY_SENT;
}

static struct answer submit(struct delivery *delivery, struct submission *submission,
                            struct bytes mail)
{
    struct outcome why;
    bool ok;

    /* RFC 3461 section 6.1 and RFC 3834 section 3.3: nothing is reported about an answer. */
    submission->dsn.notify = NOTIFY_NEVER;
    if (delivery->is_dry_run)
        ok = submit_check(delivery->config, &why);
    else
        ok = submit_bytes(delivery->arena, delivery->config, submission, mail, &why);
    if (!ok)
        return answer_failed(delivery, &why);
    return sent;
}

struct answer answer_send(struct delivery *delivery, struct bytes mail)
{
    struct submission submission = {.sender = "", .recipients = {&delivery->envelope.sender, 1}};

    return submit(delivery, &submission, mail);
}

/* An answer is confirmed before it is sent, so a crash can lose it but never double it. */
static bool take(struct delivery *delivery, struct record *record, bool *won, struct outcome *why)
{
    record->counts_for = record->lifetime;
    if (!ledger_claim(&delivery->ledger, record, won, why))
        return false;
    if (!*won || ledger_confirm(&delivery->ledger, record, why))
        return true;
    ledger_release(&delivery->ledger, record);
    return false;
}

/*
 * Each answer holds one of its addressee's slots for an hour. Addresses that differ only in letter
 * case, detail or tag are one addressee.
 */
static bool take_slot(struct delivery *delivery, const char *to, bool *taken, struct outcome *why)
{
    struct arena *arena = delivery->arena;
    struct address person = address_split(arena, lower_case(arena, sender_without_tag(arena, to)));
    uint64_t limit = delivery->config->report.hourly_limit;

    *taken = limit == 0;
    address_take_detail(arena, &person, "+");

    const char *words[] = {person.local, person.domain};
    for (uint64_t slot = 0; !*taken && slot < limit; slot++) {
        struct record record = {
            arena_format(arena, "slot%llu", (unsigned long long)slot), HOUR, {words, COUNT(words)}};

        if (!take(delivery, &record, taken, why))
            return false;
    }
    return true;
}

static struct answer submit_within_limit(struct delivery *delivery, struct submission *submission,
                                         struct bytes mail)
{
    struct outcome why;
    bool has_slot;

    if (!take_slot(delivery, submission->recipients.items[0], &has_slot, &why))
        return answer_failed(delivery, &why);
    if (!has_slot)
        return answer_withheld("rate-limit");
    return submit(delivery, submission, mail);
}

struct answer answer_once_to(struct delivery *delivery, struct record record, const char *sender,
                             struct strings recipients, struct bytes mail)
{
    struct submission submission = {.sender = sender, .recipients = recipients};
    struct outcome why;
    bool won;

    if (!take(delivery, &record, &won, &why))
        return answer_failed(delivery, &why);
    if (!won)
        return answer_already_sent();

    struct answer answer = submit_within_limit(delivery, &submission, mail);
    bool may_have_gone = submission.doubtful || submission.accepted.count > 0;
    if (answer.result != ANSWER_SENT && !may_have_gone)
        ledger_release(&delivery->ledger, &record);
    return answer;
}

struct answer answer_once(struct delivery *delivery, struct record record, const char *sender,
                          struct bytes mail)
{
    return answer_once_to(delivery, record, sender, (struct strings){&delivery->envelope.sender, 1},
                          mail);
}
