#include "lda/delivery/plan/sieve_host.h"

#include "lda/delivery/plan/script_files.h"
#include "lda/delivery/trace_fields.h"
#include "lda/maildir/folders.h"

static bool count_with_crs(void *size, struct bytes piece, struct outcome *why)
{
    (void)why;
    for (size_t i = 0; i < piece.length; i++)
        *(uint64_t *)size += piece.data[i] == '\n' ? 2 : 1;
    return true;
}

/* RFC 5228 section 5.9: the size as it travelled. */
static bool measure(void *context, uint64_t *size, struct outcome *why)
{
    struct message *message = ((struct delivery *)context)->message;

    *size = 0;
    return message_copy(message, message->leading_length, count_with_crs, size, why);
}

static bool has_folder(void *context, const char *name, bool *exists, struct outcome *why)
{
    const struct delivery *delivery = context;
    const char *mailbox = delivery->recipient.mailbox, *directory;

    *exists = name[0] != '\0' && scripts_folder(delivery, name, &directory, why);
    if (!*exists || directory[0] == '\0')
        return true;
    *exists = false;
    return mailbox == NULL || folders_have(delivery->arena, mailbox, directory, exists, why);
}

/* The file lives for the longest period, so that tests with different periods share it. */
static bool name_mark(struct delivery *delivery, const struct sieve_mark *mark,
                      struct record *record, struct outcome *why)
{
    const char *digest;

    if (!history_digest(&delivery->history,
                        &(struct strings){(const char *[]){mark->handle, mark->id}, 2}, &digest,
                        why))
        return false;
    *record = record_of(delivery->arena, "duplicate", digest, SIEVE_MARK_SECONDS_LIMIT);
    record->lifetime = mark->seconds;
    return true;
}

static bool has_mark(void *context, const struct sieve_mark *mark, bool *exists,
                     struct outcome *why)
{
    struct delivery *delivery = context;
    struct record record;

    *exists = false;
    return delivery->recipient.mailbox == NULL ||
           (name_mark(delivery, mark, &record, why) &&
            history_recalls(&delivery->history, record, exists, why));
}

void sieve_host_record_marks(struct delivery *delivery)
{
    struct record record;
    struct outcome why;
    bool won;

    EACH (mark, &delivery->plan.script.marks) {
        bool named = name_mark(delivery, mark, &record, &why);

        if (mark->renews)
            record.lifetime = 0;
        if (!named || !history_claim(&delivery->history, record, &won, &why))
            log_warning(&delivery->log, "%s", why.text);
    }
}

/* Scripts may test the fields that only the stored copy has. */
static const struct header *header_as_stored(const struct delivery *delivery)
{
    struct header *header = arena_alloc(delivery->arena, sizeof *header);

    *header = header_scan(delivery->arena, trace_of_envelope(delivery));
    EACH (field, &delivery->message->header)
        *PUSH(delivery->arena, header) = *field;
    return header;
}

struct sieve_host sieve_host_of(struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;

    return (struct sieve_host){
        .header = header_as_stored(delivery),
        .content = &delivery->message->content,
        .header_length = delivery->message->header_length,
        .sender = envelope->sender,
        .recipient = envelope->recipient,
        .original = typed_address_is_internet(envelope->original) ? envelope->original.address
                                                                  : envelope->received_as,
        .delimiters = delivery->config->site.delimiter,
        .now = delivery->arrival,
        .timeout = delivery->config->sieve.timeout,
        .redirect_limit = delivery->config->sieve.redirects,
        .context = delivery,
        .load = scripts_load_included,
        .measure = measure,
        .has_folder = has_folder,
        .has_mark = has_mark,
    };
}
