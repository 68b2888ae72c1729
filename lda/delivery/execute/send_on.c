#include "lda/delivery/execute/send_on.h"

#include "lda/delivery/trace_fields.h"
#include "lda/modules/idn_module.h"
#include "lda/modules/mime_module.h"
#include "lda/outbound/relay.h"
#include "lda/outbound/sendmail.h"
#include "lda/system/file.h"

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
    log_pair(&delivery->log, "relayed", action->place);
    return true;
}

static bool submit(struct delivery *delivery, const struct action *action, int fd,
                   struct outcome *why)
{
    const struct strings *recipients = &action->recipients;
    struct submission submission = {action->sender, *recipients, fd};

    if (!sendmail_submit(delivery->arena, delivery->config, &submission, why))
        return false;
    log_pair(&delivery->log, action->kind == ACTION_FORWARD ? "forwarded" : "resent",
             recipients->count <= 5
                 ? strings_join(delivery->arena, recipients, ",")
                 : arena_format(delivery->arena, "%zu addresses", recipients->count));
    return true;
}

static bool post(struct delivery *delivery, const struct action *action, struct outcome *why)
{
    const struct config *config = delivery->config;
    const char *digest, *host;
    const struct mime_module *mime;

    if (!module_mime(&mime, why) ||
        !history_digest_message(&delivery->history, delivery->envelope.sender, delivery->message,
                                &digest, why) ||
        !module_ascii_domain(delivery->arena, config->site.hostname, &host, why))
        return false;

    struct article article = {
        &action->message->header, &action->recipients,
        config->site.hostname,    delivery->envelope.sender,
        config->site.postmaster,  arena_format(delivery->arena, "<%s@%s>", digest, host),
        delivery->arrival};
    if (mime->news_post(delivery->arena, config, &article, action->message, why)) {
        log_pair(&delivery->log, "posted", strings_join(delivery->arena, &action->recipients, ","));
        return true;
    }
    if (outcome_is_permanent(why) && action > delivery->plan.items)
        outcome_locate(why, "the message was delivered, but not posted");
    return false;
}

static bool write_message(struct delivery *delivery, const struct action *action, int *fd,
                          struct outcome *why)
{
    struct message *message = action->message;

    return file_open_spool(fd, why) &&
           write_outgoing(fd, trace_outgoing_header(delivery, action->kind), why) &&
           message_copy(message, message->header_length, write_outgoing, fd, why);
}

bool send_on(struct delivery *delivery, const struct action *action, struct step *step,
             struct outcome *why)
{
    bool goes_to_mta = action->kind == ACTION_FORWARD || action->kind == ACTION_RESEND;
    int fd = -1;

    if (delivery->is_dry_run)
        return !goes_to_mta || sendmail_check(delivery->config, why);
    if (action->kind == ACTION_POST)
        return post(delivery, action, why);

    bool ok = write_message(delivery, action, &fd, why);
    if (ok && goes_to_mta)
        ok = submit(delivery, action, fd, why);
    if (ok && !goes_to_mta)
        ok = relay(delivery, action, fd, step, why);
    file_drop(&fd);
    return ok;
}
