#include "lda/delivery/notify/answer.h"

#include "lda/outbound/sendmail.h"

const char *answer_failed(struct delivery *delivery, const struct outcome *why)
{
    log_warning(&delivery->log, "%s", why->text);
    return "failed";
}

/* *doubtful is set if the mail may have gone although this fails. */
static bool submit(struct delivery *delivery, const char *sender, struct bytes mail, bool *doubtful,
                   struct outcome *why)
{
    struct submission submission = {.sender = sender,
                                    .recipients = {&delivery->envelope.sender, 1}};
    bool ok = delivery->is_rehearsal ? sendmail_foresee(delivery->config, why)
                                     : sendmail_submit_bytes(delivery->arena, delivery->config,
                                                             &submission, mail, why);

    *doubtful = submission.doubtful;
    return ok;
}

const char *answer(struct delivery *delivery, struct bytes mail)
{
    struct outcome why;

    return submit(delivery, "", mail, &(bool){false}, &why) ? ANSWER_SENT
                                                            : answer_failed(delivery, &why);
}

/* Each answer holds one of the sender's slots for an hour. Case and detail make no new sender. */
static bool take_slot(struct delivery *delivery, bool *taken, struct outcome *why)
{
    struct arena *arena = delivery->arena;
    struct address sender = address_split(arena, lower_case(arena, delivery->envelope.sender));
    uint64_t limit = delivery->config->report.hourly_limit;
    const char *digest;

    *taken = limit == 0;
    address_take_detail(arena, &sender, "+");
    if (!history_digest(delivery,
                        &(struct strings){(const char *[]){sender.local, sender.domain}, 2},
                        WITHOUT_MESSAGE, &digest, why))
        return false;
    for (uint64_t slot = 0; !*taken && slot < limit; slot++) {
        const char *kind = arena_format(arena, "slot%llu", (unsigned long long)slot);

        if (!history_claim(delivery, record_of(arena, kind, digest, HOUR), taken, why))
            return false;
    }
    return true;
}

const char *answer_once(struct delivery *delivery, struct record record, const char *sender,
                        struct bytes mail)
{
    bool won, allowed = true, doubtful = false;
    struct outcome why;

    if (!history_claim(delivery, record, &won, &why))
        return answer_failed(delivery, &why);
    if (!won)
        return ANSWER_REPEATED;

    bool counted = take_slot(delivery, &allowed, &why);
    if (counted && allowed && submit(delivery, sender, mail, &doubtful, &why))
        return ANSWER_SENT;
    if (!doubtful && !delivery->is_rehearsal)
        record_release(&delivery->records, record);
    return counted && !allowed ? "rate-limit" : answer_failed(delivery, &why);
}
