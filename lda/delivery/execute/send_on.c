#include "lda/delivery/execute/send_on.h"

#include "lda/delivery/dsn_duty.h"
#include "lda/delivery/first_sender.h"
#include "lda/delivery/trace_fields.h"
#include "lda/ledger/digest.h"
#include "lda/modules/idn_module.h"
#include "lda/modules/mime_module.h"
#include "lda/outbound/relay.h"
#include "lda/outbound/submit.h"
#include "lda/system/file.h"

enum { ADDRESSES_LOGGED = 5 };

static bool write_outgoing(void *fd, struct bytes piece, struct outcome *why)
{
    return file_write(*(int *)fd, piece, "outgoing mail", why);
}

static bool relay(struct delivery *delivery, const struct action *action, int fd, struct step *step,
                  struct outcome *why)
{
    struct relay job = {action->place, action->recipients.items[0], &delivery->envelope, fd};

    if (!relay_message(delivery->arena, delivery->config, &job, why))
        return false;
    step->dsn_passed_on = job.took_dsn;
    delivery_confirm(delivery, action, &action->recipients);
    log_pair(&delivery->log, "relayed", action->place);
    return true;
}

static void log_addresses(struct delivery *delivery, const char *key, const struct strings *list)
{
    if (list->count > ADDRESSES_LOGGED)
        log_pair(&delivery->log, key, arena_format(delivery->arena, "%zu addresses", list->count));
    else if (list->count > 0)
        log_pair(&delivery->log, key, strings_join(delivery->arena, list, ","));
}

/* A step that is still to come counts as one that reaches somebody. */
static bool nobody_gets_it(const struct delivery *delivery)
{
    for (size_t i = 0; i < delivery->plan.count; i++)
        if (!delivery->steps[i].reached_nobody)
            return false;
    return true;
}

static bool note_refusals(struct delivery *delivery, const struct refusals *refused,
                          struct step *step, struct outcome *why)
{
    const struct action *planned = &delivery->plan.items[step - delivery->steps];
    struct strings addresses = {0};

    if (refused->count == 0)
        return true;
    EACH (refusal, refused)
        strings_add(delivery->arena, &addresses, refusal->address);
    log_addresses(delivery, "refused", &addresses);
    step->reached_nobody = refused->count == planned->recipients.count;
    if (nobody_gets_it(delivery)) {
        *why = refused->items[0].why;
        return false;
    }
    log_warning(&delivery->log, "the MTA refused %s: %s", refused->items[0].address,
                refused->items[0].why.text);
    step->refused = *refused;
    return true;
}

/* After a deferral, the retry repeats whatever was not recorded. */
static bool can_record(void *context)
{
    struct delivery *delivery = context;
    struct outcome why;

    if (effects_open(&delivery->effects, &why))
        return true;
    log_warning(&delivery->log, "all recipients wait for the retry: %s", why.text);
    return false;
}

static bool submit(struct delivery *delivery, const struct action *action, int fd,
                   struct step *step, struct outcome *why)
{
    struct submission submission = {.sender = action->sender,
                                    .recipients = action->recipients,
                                    .dsn = dsn_duty_request(delivery, action),
                                    .fd = fd,
                                    .can_record = can_record,
                                    .context = delivery,
                                    .slowest = &delivery->slowest_submission};
    bool ok = submit_file(delivery->arena, delivery->config, &submission, why);

    step->dsn_passed_on = submission.took_dsn;
    delivery_confirm(delivery, action, &submission.accepted);
    log_addresses(delivery, action->kind == ACTION_FORWARD ? "forwarded" : "resent",
                  &submission.accepted);
    if (!ok && submission.refused.count > 0 && !can_record(delivery))
        return false;
    return note_refusals(delivery, &submission.refused, step, why) && ok;
}

static bool post(struct delivery *delivery, const struct action *action, struct outcome *why)
{
    const struct config *config = delivery->config;
    const char *digest, *host;
    const struct mime_module *mime;

    if (!module_mime(&mime, why) ||
        !digest_message(delivery->ledger.dn, delivery->envelope.sender, delivery->message, &digest,
                        why) ||
        !module_ascii_domain(delivery->arena, config->site.hostname, &host, why))
        return false;

    struct article article = {
        &action->message->header, &action->recipients,
        config->site.hostname,    delivery->envelope.sender,
        config->site.postmaster,  arena_format(delivery->arena, "<%s@%s>", digest, host),
        delivery->arrival};
    if (!mime->news_post(delivery->arena, config, &article, action->message, why))
        return false;
    delivery_confirm(delivery, action, &action->recipients);
    log_pair(&delivery->log, "posted", strings_join(delivery->arena, &action->recipients, ","));
    return true;
}

static bool write_message(struct delivery *delivery, const struct action *action, int *fd,
                          struct outcome *why)
{
    struct message *message = action->message;
    const char *return_path = action->sender != NULL ? action->sender : delivery->envelope.sender;
    const char *comment;

    return first_sender_comment(delivery, message, return_path, &comment, why) &&
           file_open_spool(fd, why) &&
           write_outgoing(fd, trace_outgoing_header(delivery, action, comment), why) &&
           message_copy(message, message->header_length, write_outgoing, fd, why);
}

bool send_on(struct delivery *delivery, const struct action *action, struct step *step,
             struct outcome *why)
{
    bool goes_to_mta = action->kind == ACTION_FORWARD || action->kind == ACTION_RESEND;
    int fd = -1;

    if (delivery->is_dry_run) {
        step->dsn_passed_on = goes_to_mta && delivery->config->outbound.smtp.host != NULL;
        return !goes_to_mta || submit_check(delivery->config, why);
    }
    if (action->kind == ACTION_POST)
        return post(delivery, action, why);

    bool ok = write_message(delivery, action, &fd, why);
    if (delivery->on_sending != NULL)
        delivery->on_sending(true);
    if (ok && goes_to_mta)
        ok = submit(delivery, action, fd, step, why);
    if (ok && !goes_to_mta)
        ok = relay(delivery, action, fd, step, why);
    if (delivery->on_sending != NULL)
        delivery->on_sending(false);
    file_drop(&fd);
    return ok;
}
