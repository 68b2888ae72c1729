#include "lda/delivery/notify/answer.h"

#include "lda/outbound/sendmail.h"

static const struct answer sent = {ANSWER_SENT, "sent"};
static const struct answer already_sent = {ANSWER_ALREADY_SENT, "already-sent"};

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

/* *doubtful is set if the mail may have gone although this fails. */
static struct answer submit(struct delivery *delivery, const char *sender, struct bytes mail,
                            bool *doubtful)
{
    struct submission submission = {.sender = sender,
                                    .recipients = {&delivery->envelope.sender, 1}};
    struct outcome why;
    bool ok;

    if (delivery->is_dry_run)
        ok = sendmail_check(delivery->config, &why);
    else
        ok = sendmail_submit_bytes(delivery->arena, delivery->config, &submission, mail, &why);
    *doubtful = submission.doubtful;
    if (!ok)
        return answer_failed(delivery, &why);
    return sent;
}

struct answer answer_send(struct delivery *delivery, struct bytes mail)
{
    bool doubtful;

    return submit(delivery, "", mail, &doubtful);
}

/*
 * Each answer holds one of the sender's slots for an hour. Addresses that differ only in letter
 * case or detail are one sender.
 */
static bool take_slot(struct delivery *delivery, bool *taken, struct outcome *why)
{
    struct arena *arena = delivery->arena;
    struct address sender = address_split(arena, lower_case(arena, delivery->envelope.sender));
    uint64_t limit = delivery->config->report.hourly_limit;
    const char *digest;

    *taken = limit == 0;
    address_take_detail(arena, &sender, "+");

    const char *words[] = {sender.local, sender.domain};
    if (!history_digest(&delivery->history, &(struct strings){words, COUNT(words)}, &digest, why))
        return false;
    for (uint64_t slot = 0; !*taken && slot < limit; slot++) {
        const char *kind = arena_format(arena, "slot%llu", (unsigned long long)slot);

        if (!history_claim(&delivery->history, record_of(arena, kind, digest, HOUR), taken, why))
            return false;
    }
    return true;
}

static struct answer submit_within_limit(struct delivery *delivery, const char *sender,
                                         struct bytes mail, bool *doubtful)
{
    struct outcome why;
    bool has_slot;

    if (!take_slot(delivery, &has_slot, &why))
        return answer_failed(delivery, &why);
    if (!has_slot)
        return answer_withheld("rate-limit");
    return submit(delivery, sender, mail, doubtful);
}

struct answer answer_once(struct delivery *delivery, struct record record, const char *sender,
                          struct bytes mail)
{
    bool won, doubtful = false;
    struct outcome why;

    if (!history_claim(&delivery->history, record, &won, &why))
        return answer_failed(delivery, &why);
    if (!won)
        return already_sent;

    struct answer answer = submit_within_limit(delivery, sender, mail, &doubtful);
    if (answer.result != ANSWER_SENT && !doubtful)
        history_release(&delivery->history, record);
    return answer;
}
