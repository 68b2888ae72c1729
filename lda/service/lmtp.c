/*
 * LMTP (RFC 2033). RCPT resolves a recipient, and DATA runs the other stages for each.
 * Failures are left to the MTA. A crash after a sync and before its reply means a duplicate.
 */
#include "lda/service/session.h"

#include <inttypes.h>

#include "lda/service/lmtp_arguments.h"
#include "lda/service/lmtp_data.h"

enum { COMMAND_LIMIT = 4096, RECIPIENT_LIMIT = 1000, MISTAKE_LIMIT = 20 };

struct transaction {
    struct arena arena;
    struct lmtp_arguments mail; /* "claims.sender" is NULL before MAIL */
    struct delivery *items;
    size_t count;
    unsigned attempts; /* RCPT commands, refused ones too */
};

struct lmtp {
    struct session *session;
    struct transaction transaction;
    bool greeted;
    bool has_delivered;
    bool ended;
    unsigned mistakes;
};

static void reply(struct lmtp *lmtp, const char *line)
{
    text_add(&lmtp->session->stream.unsent, line);
    text_add(&lmtp->session->stream.unsent, "\r\n");
}

/* The one place where an outcome becomes a reply, which has room for 512 ASCII bytes. */
static void reply_with(struct lmtp *lmtp, const struct outcome *outcome)
{
    struct text *out = &lmtp->session->stream.unsent;
    size_t start = out->length;

    text_format(out, "%s %s %.480s\r\n", outcome_reply_code(outcome), outcome->status,
                outcome->text);
    for (char *at = out->data + start; *at != '\0'; at++)
        if ((unsigned char)*at >= 0x80)
            *at = '?';
}

static void end_with(struct lmtp *lmtp, const char *line)
{
    reply(lmtp, line);
    lmtp->ended = true;
}

static void reprove(struct lmtp *lmtp, const char *line)
{
    reply(lmtp, line);
    lmtp->mistakes++;
}

static void reset(struct lmtp *lmtp)
{
    arena_free(&lmtp->transaction.arena);
    lmtp->transaction = (struct transaction){0};
}

static void on_lhlo(struct lmtp *lmtp, struct bytes name)
{
    const struct config *config = lmtp->session->config;

    if (name.length == 0) {
        reprove(lmtp, "501 5.5.4 LHLO needs a name");
        return;
    }
    reset(lmtp);
    lmtp->greeted = true;
    text_format(&lmtp->session->stream.unsent,
                "250-%s\r\n250-PIPELINING\r\n250-ENHANCEDSTATUSCODES\r\n250-8BITMIME\r\n250-"
                "SMTPUTF8\r\n250-DSN\r\n250 SIZE %" PRIu64 "\r\n",
                config->site.hostname, config->serve.max_size);
}

static void on_mail(struct lmtp *lmtp, struct bytes line)
{
    struct lmtp_arguments mail = {0};
    struct outcome why;

    if (!lmtp->greeted || lmtp->transaction.mail.claims.sender != NULL) {
        reprove(lmtp,
                lmtp->greeted ? "503 5.5.1 MAIL was already given" : "503 5.5.1 LHLO comes first");
    } else if (lmtp->has_delivered && session_is_stopping(lmtp->session)) {
        end_with(lmtp, "421 4.3.2 the service is stopping or reloading");
    } else if (!lmtp_read_mail(&lmtp->transaction.arena, line, &mail, &why)) {
        reply_with(lmtp, &why);
        reset(lmtp);
    } else if (mail.size > lmtp->session->config->serve.max_size) {
        reply(lmtp, "552 5.3.4 the message is too large");
        reset(lmtp);
    } else {
        lmtp->transaction.mail = mail;
        reply(lmtp, "250 2.1.0 ok");
    }
}

static void add_recipient(struct lmtp *lmtp, struct bytes line)
{
    struct transaction *transaction = &lmtp->transaction;
    struct lmtp_arguments arguments = transaction->mail;
    struct arena *arena = &transaction->arena;
    struct delivery delivery;

    transaction->attempts++;
    session_start_delivery(lmtp->session, &delivery, arena);
    if (lmtp_read_rcpt(arena, line, &arguments, &delivery.outcome) &&
        envelope_build(&delivery.envelope, arena, &arguments.claims, NULL, &delivery.outcome) &&
        delivery_resolve(&delivery) && session_admit(&delivery, arguments.size)) {
        *PUSH(arena, transaction) = delivery;
        reply(lmtp, "250 2.1.5 ok");
    } else {
        reply_with(lmtp, &delivery.outcome);
        delivery_log(&delivery);
    }
}

static void on_rcpt(struct lmtp *lmtp, struct bytes line)
{
    if (lmtp->transaction.mail.claims.sender == NULL)
        reply(lmtp, "503 5.5.1 MAIL comes first");
    else if (lmtp->transaction.attempts >= RECIPIENT_LIMIT)
        reply(lmtp, "452 4.5.3 too many recipients");
    else
        add_recipient(lmtp, line);
}

static void flush(struct lmtp *lmtp)
{
    struct outcome why;

    lmtp->session->stream.deadline = deadline_in(lmtp->session->config->serve.timeout);
    lmtp->ended |= !stream_flush(&lmtp->session->stream, &why);
}

/* Every reply goes out before any report, so that a slow sendmail delays no recipient. */
static void deliver(struct lmtp *lmtp, struct message *message, const struct outcome *refusal)
{
    EACH (delivery, &lmtp->transaction) {
        delivery->message = message;
        if (refusal != NULL)
            delivery->outcome = *refusal;
        else if (lmtp->ended) /* The MTA would not hear of it, and would send it again. */
            outcome_set(&delivery->outcome, "4.4.2", "the connection was lost");
        else if (delivery_plan(delivery))
            delivery_execute(delivery);
        delivery_end(delivery);
        reply_with(lmtp, &delivery->outcome);
        flush(lmtp);
    }
    EACH (delivery, &lmtp->transaction) {
        delivery_notify(delivery);
        delivery_end(delivery);
        delivery_log(delivery);
    }
}

static void receive(struct lmtp *lmtp)
{
    const struct config *config = lmtp->session->config;
    struct lmtp_data data =
        lmtp_data_new(&lmtp->session->stream, config->serve.timeout, config->serve.max_size);
    struct message message;
    struct outcome why;
    bool whole =
        message_receive(&message, &lmtp->transaction.arena, lmtp_data_input(&data), &why) &&
        message_spool(&message, &why);

    lmtp_data_skip(&data);
    if (data.size > data.limit)
        outcome_set(&why, "5.3.4", "the message is too large");
    if (data.broken)
        end_with(lmtp, "421 4.4.2 the message did not arrive whole");
    else
        deliver(lmtp, &message, whole ? NULL : &why);
    message_close(&message);
}

static void on_data(struct lmtp *lmtp, struct bytes line)
{
    if (lmtp->transaction.count == 0 || line.length > 0) {
        reply(lmtp, line.length > 0 ? "501 5.5.4 DATA takes no argument"
                                    : "503 5.5.1 there is no valid recipient");
        return;
    }
    reply(lmtp, "354 go ahead");
    receive(lmtp);
    reset(lmtp);
    lmtp->has_delivered = true;
    lmtp->mistakes = 0;
}

static void on_rset(struct lmtp *lmtp, struct bytes line)
{
    (void)line;
    reset(lmtp);
    reply(lmtp, "250 2.0.0 ok");
}

static void on_quit(struct lmtp *lmtp, struct bytes line)
{
    (void)line;
    end_with(lmtp, "221 2.0.0 bye");
}

/* A command has either a handler or a fixed reply. */
static const struct {
    const char *verb;
    void (*handle)(struct lmtp *lmtp, struct bytes line);
    const char *reply;
} commands[] = {
    {"MAIL", on_mail},
    {"RCPT", on_rcpt},
    {"DATA", on_data},
    {"LHLO", on_lhlo},
    {"RSET", on_rset},
    {"QUIT", on_quit},
    {"NOOP", NULL, "250 2.0.0 ok"},
    {"VRFY", NULL, "252 2.5.0 try RCPT"},
};

static void obey(struct lmtp *lmtp, struct bytes line)
{
    struct bytes verb = {0};

    bytes_cut(&line, ' ', &verb);
    EACH_ROW (command, commands) {
        if (!bytes_equal_nocase(verb, command->verb))
            continue;
        if (command->handle != NULL)
            command->handle(lmtp, bytes_trim(line));
        else
            reply(lmtp, command->reply);
        return;
    }
    reprove(lmtp, "500 5.5.1 unknown command; this is LMTP");
}

/* A transaction that has begun is finished, even if the service is stopping. */
static bool next_command(struct lmtp *lmtp, struct bytes *line, struct outcome *why)
{
    struct session *session = lmtp->session;

    session->stream.deadline = deadline_in(session->config->serve.timeout);
    if (lmtp->mistakes >= MISTAKE_LIMIT)
        return FAIL(why, "4.7.0", "too many mistakes");
    if (lmtp->transaction.mail.claims.sender == NULL && !session_await(session))
        return FAIL(why, "4.4.2", "closing an idle connection");
    return stream_line(&session->stream, COMMAND_LIMIT, line, why);
}

void lmtp_session(struct session *session)
{
    struct lmtp lmtp = {session};
    struct outcome why;
    struct bytes line;

    text_format(&session->stream.unsent, "220 %s LMTP Doorstep\r\n",
                session->config->site.hostname);
    while (!lmtp.ended) {
        if (next_command(&lmtp, &line, &why))
            obey(&lmtp, line);
        else
            end_with(&lmtp, arena_format(session->arena, "%s %s %s",
                                         outcome_is_permanent(&why) ? "500" : "421", why.status,
                                         why.text));
    }
    reset(&lmtp);
    session->stream.deadline = deadline_in(1000);
    stream_flush(&session->stream, &why);
}
