#include "lda/service/job.h"

#include "lda/directory/netstring.h"
#include "lda/limits.h"
#include "lda/service/metrics.h"
#include "mime/base/utf8.h"

/* Each is packed as a list of one string, or of none for NULL. */
#define STRINGS_OF(job)                                                                         \
    {                                                                                           \
        &(job)->claims.sender, &(job)->claims.destination, &(job)->claims.orcpt,                \
            &(job)->claims.notify, &(job)->claims.ret, &(job)->claims.envid, &(job)->journey_id \
    }

void job_pack(struct text *body, const struct job *job)
{
    const char *const *strings[] = STRINGS_OF(job);

    EACH_ROW (place, strings) {
        const char *string = **place;

        netstring_add_list(body, &(struct strings){&string, string != NULL});
    }
    netstring_add_number(body, job->size);
    netstring_add(body, job->answers);
    netstring_add_number(body, job->meets_others);
    netstring_add_number(body, job->links != NULL);
    if (job->links != NULL) {
        netstring_add_number(body, job->links->size);
        netstring_add_number(body, job->links->bare_lfs);
    }
}

bool job_unpack(struct arena *arena, struct bytes *rest, struct job *job)
{
    const char **strings[] = STRINGS_OF(job);
    uint64_t meets_others, has_links;

    *job = (struct job){.claims.is_xtext = true};
    EACH_ROW (place, strings) {
        struct strings list = {0};

        if (!netstring_take_list(arena, rest, &list))
            return false;
        **place = list.count > 0 ? list.items[0] : NULL;
    }
    if (!netstring_take_number(rest, &job->size) || !netstring_take(rest, &job->answers) ||
        !netstring_take_number(rest, &meets_others) || !netstring_take_number(rest, &has_links))
        return false;
    job->meets_others = meets_others;
    if (!has_links)
        return true;
    job->links = arena_alloc(arena, sizeof *job->links);
    return netstring_take_number(rest, &job->links->size) &&
           netstring_take_number(rest, &job->links->bare_lfs);
}

void job_pack_message(struct text *body, const struct message *message)
{
    netstring_add_number(body, message->content.size);
    netstring_add_number(body, message->header_length);
    netstring_add_number(body, message->leading_length);
    netstring_add_number(body, message->header.cut_short);
    netstring_add_string(body, message->received);
    text_add_bytes(body, message->content.start);
}

bool job_unpack_message(struct arena *arena, struct bytes rest, int fd, struct message *message)
{
    uint64_t size, header, leading, is_cut_short;
    const char *received;
    struct outcome why;

    if (!netstring_take_number(&rest, &size) || !netstring_take_number(&rest, &header) ||
        !netstring_take_number(&rest, &leading) || !netstring_take_number(&rest, &is_cut_short) ||
        !netstring_take_string(arena, &rest, &received))
        return false;
    if (leading > header || header > rest.length || (fd < 0 && size != rest.length))
        return false;
    *message = (struct message){.arena = arena,
                                .content = {rest, fd, size},
                                .header = header_scan(arena, (struct bytes){rest.data, header}),
                                .header_length = header,
                                .leading_length = leading,
                                .received = received,
                                .input.ended = true,
                                .size_limit = size};
    message->header.cut_short = is_cut_short;
    return message_spool(message, &why);
}

bool job_start(const struct job *job, struct session *session, struct delivery *delivery,
               struct arena *arena)
{
    session_start_delivery(session, delivery, arena);
    delivery->journey.common_id = job->journey_id;
    delivery->journey.meets_others = job->meets_others;
    if (!envelope_build(&delivery->envelope, arena, &job->claims, NULL, &delivery->outcome))
        return false;
    EACH (flaw, &delivery->envelope.flaws)
        log_warning(&delivery->log, "%s", *flaw);
    return true;
}

void job_conclude(struct job *job, struct session *session, struct arena *arena,
                  const char *message_id, int64_t started, const struct outcome *outcome)
{
    struct delivery delivery;
    struct arena scratch = {0};

    job_start(job, session, &delivery, &scratch);
    delivery.started = started;
    delivery.outcome = *outcome;
    if (message_id[0] != '\0')
        log_pair(&delivery.log, "msgid", message_id);
    metrics_count_status(outcome->status);
    delivery_log(&delivery);
    delivery_end(&delivery);
    arena_free(&scratch);
    job->reply = lmtp_reply_for(arena, outcome);
}

const char *lmtp_reply_for(struct arena *arena, const struct outcome *outcome)
{
    return arena_format(arena, "%s %s %.*s", outcome_reply_code(outcome), outcome->status,
                        LIMIT_REPLY_TEXT, ascii_likeness(arena, outcome->text));
}
