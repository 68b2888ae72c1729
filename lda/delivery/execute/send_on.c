#include "lda/delivery/execute/send_on.h"

#include "lda/delivery/trace_fields.h"
#include "lda/modules/idn_module.h"
#include "lda/modules/mime_module.h"
#include "lda/outbound/relay.h"
#include "lda/outbound/sendmail.h"
#include "lda/state/history.h"
#include "lda/system/file.h"

static bool write_outgoing(void *fd, struct bytes piece, struct outcome *why)
{
    return file_write(*(int *)fd, piece, "outgoing mail", why);
}

static bool relay(struct delivery *delivery, const struct action *action, int fd,
                  struct outcome *why)
{
    struct relay job = {action->place, action->recipients.items[0], &delivery->envelope, fd};

    if (!relay_message(delivery->arena, delivery->config, &job, why))
        return false;
    delivery->plan.dsn_passed_on = job.took_dsn;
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

    if (!module_mime(&mime, why) || !history_digest_message(delivery, &digest, why) ||
        !module_ascii_domain(delivery->arena, config->site.hostname, &host, why))
        return false;

    struct article article = {
        &delivery->message->header, &action->recipients,
        config->site.hostname,      delivery->envelope.sender,
        config->site.postmaster,    arena_format(delivery->arena, "<%s@%s>", digest, host),
        delivery->arrival};
    if (mime->news_post(delivery->arena, config, &article, delivery->message, why)) {
        log_pair(&delivery->log, "posted", strings_join(delivery->arena, &action->recipients, ","));
        return true;
    }
    return outcome_is_permanent(why) && action > delivery->plan.items &&
           FAIL_AT(why, "the message was delivered, but not posted");
}

bool send_onward(struct delivery *delivery, const struct action *action, struct outcome *why)
{
    struct message *message = delivery->message;
    int fd = -1;

    if (action->kind == ACTION_POST)
        return post(delivery, action, why);

    bool ok = file_open_spool(&fd, why) &&
              write_outgoing(&fd, trace_outgoing_header(delivery, action->kind), why) &&
              message_copy(message, message->header_length, write_outgoing, &fd, why) &&
              (action->kind == ACTION_RELAY ? relay : submit)(delivery, action, fd, why);

    file_drop(&fd);
    return ok;
}
