/*
 * LMTP (RFC 2033): the commands and the message. lmtp_recipients.h gives the recipients' replies.
 * Failures are left to the MTA. A crash after a sync and before its reply means a duplicate.
 */
#include "lda/service/session.h"

#include <inttypes.h>
#include <stdio.h>

#include "lda/directory/netstring.h"
#include "lda/service/lmtp_arguments.h"
#include "lda/service/lmtp_data.h"
#include "lda/service/lmtp_received.h"
#include "lda/service/lmtp_root.h"

enum {
    COMMAND_LIMIT = 4096,
    ENVELOPE_COMMAND_LIMIT = 20000, /* for MAIL and RCPT, whose parameters the sender wrote */
    RECIPIENT_LIMIT = 1000,
    MISTAKE_LIMIT = 20,
    BATCH_LIMIT = 100, /* pipelined RCPT commands that are answered together */
};

struct transaction {
    struct arena arena;
    bool has_begun;
    struct lmtp_arguments mail;
    struct text unanswered; /* the jobs of RCPT commands */
    unsigned attempts;      /* RCPT commands, refused ones too */
    bool has_recipient;
};

struct lmtp {
    struct session *session;
    struct stream *root; /* to the process that has the recipients, or NULL if this one has */
    struct lmtp_recipients recipients;
    struct transaction transaction;
    char client[400]; /* for the Received field; empty before LHLO */
    bool has_delivered;
    bool ended;
    unsigned mistakes;
};

static void reply(struct lmtp *lmtp, const char *line)
{
    text_add(&lmtp->session->stream.unsent, line);
    text_add(&lmtp->session->stream.unsent, "\r\n");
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

/* Queues or sends the replies, and returns how many of them accept a recipient. */
static size_t pass_to_recipients(struct lmtp *lmtp, struct packet packet)
{
    size_t accepted = 0;
    bool ok;

    if (lmtp->root != NULL)
        ok = lmtp_root_ask(lmtp->root, lmtp->session, &packet, &accepted);
    else
        ok = lmtp_recipients_obey(&lmtp->recipients, lmtp->session, &packet, &accepted);
    if (!ok)
        lmtp->ended = true;
    return accepted;
}

static void answer_rcpts(struct lmtp *lmtp)
{
    struct transaction *transaction = &lmtp->transaction;
    struct packet packet = {PACKET_RECIPIENTS, text_bytes(&transaction->unanswered), -1};

    if (packet.body.length == 0)
        return;
    if (pass_to_recipients(lmtp, packet) > 0)
        transaction->has_recipient = true;
    text_set_length(&transaction->unanswered, 0);
}

static void reset(struct lmtp *lmtp)
{
    if (lmtp->transaction.has_recipient)
        pass_to_recipients(lmtp, (struct packet){PACKET_RESET, .fd = -1});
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
    snprintf(lmtp->client, sizeof lmtp->client, "%s",
             lmtp_received_from(&lmtp->transaction.arena, lmtp->session, name));
    reset(lmtp);
    text_format(&lmtp->session->stream.unsent,
                "250-%s\r\n"
                "250-PIPELINING\r\n"
                "250-ENHANCEDSTATUSCODES\r\n"
                "250-8BITMIME\r\n"
                "250-SMTPUTF8\r\n"
                "250-DSN\r\n"
                "250 SIZE %" PRIu64 "\r\n",
                config->site.hostname, config->serve.max_size);
}

static bool begin(struct lmtp *lmtp, struct bytes line, struct outcome *why)
{
    struct transaction *transaction = &lmtp->transaction;

    if (!lmtp_read_mail(&transaction->arena, line, &transaction->mail, why))
        return false;
    if (transaction->mail.size > lmtp->session->config->serve.max_size)
        return FAIL(why, "5.3.4", "the message is too large");
    transaction->has_begun = true;
    transaction->unanswered = text_new(&transaction->arena);
    return true;
}

static void on_mail(struct lmtp *lmtp, struct bytes line)
{
    struct outcome why;

    if (lmtp->client[0] == '\0') {
        reprove(lmtp, "503 5.5.1 LHLO comes first");
        return;
    }
    if (lmtp->transaction.has_begun) {
        reprove(lmtp, "503 5.5.1 MAIL was already given");
        return;
    }
    if (lmtp->has_delivered && session_is_stopping(lmtp->session)) {
        end_with(lmtp, "421 4.3.2 the service is stopping or reloading");
        return;
    }
    if (!begin(lmtp, line, &why)) {
        reply(lmtp, lmtp_reply_for(&lmtp->transaction.arena, &why));
        reset(lmtp);
        return;
    }
    reply(lmtp, "250 2.1.0 ok");
}

static void on_rcpt(struct lmtp *lmtp, struct bytes line)
{
    struct transaction *transaction = &lmtp->transaction;
    struct lmtp_arguments arguments = transaction->mail;
    struct outcome why;

    if (!transaction->has_begun) {
        reply(lmtp, "503 5.5.1 MAIL comes first");
        return;
    }
    if (transaction->attempts % BATCH_LIMIT == 0)
        answer_rcpts(lmtp);
    if (transaction->attempts >= RECIPIENT_LIMIT) {
        reply(lmtp, "452 4.5.3 too many recipients");
        return;
    }
    transaction->attempts++;
    if (!lmtp_read_rcpt(&transaction->arena, line, &arguments, &why)) {
        answer_rcpts(lmtp);
        reply(lmtp, lmtp_reply_for(&transaction->arena, &why));
        return;
    }
    job_pack(&transaction->unanswered, &(struct job){arguments.claims, arguments.size});
}

_Static_assert(RECIPIENT_LIMIT % BATCH_LIMIT == 0, "452 comes after the replies before it");

/* Whether the client has sent the whole of another RCPT already. */
static bool rcpt_follows(const struct lmtp *lmtp)
{
    struct bytes rest = lmtp->session->stream.unread, line;

    return bytes_have_prefix_nocase(rest, "RCPT ") && bytes_contain(rest, '\n') &&
           bytes_cut(&rest, '\n', &line) && line.length <= ENVELOPE_COMMAND_LIMIT;
}

/* "failure" is NULL for a message that is whole. */
static void hand_over(struct lmtp *lmtp, const struct message *message,
                      const struct outcome *failure)
{
    struct transaction *transaction = &lmtp->transaction;
    const char *id = header_text(&transaction->arena, &message->header, "Message-ID");
    struct text body = text_new(&transaction->arena);

    netstring_add_string(&body, id != NULL ? id : "");
    if (failure != NULL) {
        netstring_add_string(&body, failure->status);
        netstring_add_string(&body, failure->text);
        pass_to_recipients(lmtp, (struct packet){PACKET_REFUSAL, text_bytes(&body), -1});
    } else {
        job_pack_message(&body, message);
        pass_to_recipients(lmtp,
                           (struct packet){PACKET_MESSAGE, text_bytes(&body), message->content.fd});
    }
    transaction->has_recipient = false;
}

static void receive(struct lmtp *lmtp, struct message *message)
{
    struct session *session = lmtp->session;
    const struct config *config = session->config;
    struct lmtp_data data =
        lmtp_data_new(&session->stream, config->serve.timeout, config->serve.max_size);
    struct outcome why;
    bool is_whole =
        message_receive(message, &lmtp->transaction.arena, lmtp_data_input(&data), &why) &&
        message_spool(message, &why);

    lmtp_data_skip(&data);
    if (data.broken) {
        end_with(lmtp, "421 4.4.2 the message did not arrive whole");
        return;
    }
    if (data.size > data.limit)
        outcome_set(&why, "5.3.4", "the message is too large");
    message->received = lmtp_received(&lmtp->transaction.arena, session, lmtp->client);
    hand_over(lmtp, message, is_whole ? NULL : &why);
}

static void on_data(struct lmtp *lmtp, struct bytes line)
{
    struct message message;

    if (line.length > 0) {
        reply(lmtp, "501 5.5.4 DATA takes no argument");
        return;
    }
    if (!lmtp->transaction.has_recipient) {
        reply(lmtp, "503 5.5.1 there is no valid recipient");
        return;
    }
    reply(lmtp, "354 go ahead");
    receive(lmtp, &message);
    message_close(&message);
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
    if (!lmtp->transaction.has_begun && !session_await(session))
        return FAIL(why, "4.4.2", "closing an idle connection");
    if (!stream_line(&session->stream, ENVELOPE_COMMAND_LIMIT, line, why))
        return false;
    if (bytes_have_prefix_nocase(*line, "MAIL ") || bytes_have_prefix_nocase(*line, "RCPT "))
        return true;
    return line->length <= COMMAND_LIMIT ||
           FAIL(why, "5.5.2", "a line is longer than %d bytes", COMMAND_LIMIT);
}

static void hang_up(struct lmtp *lmtp, const struct outcome *why)
{
    const char *code = outcome_is_permanent(why) ? "500" : "421";

    end_with(lmtp, arena_format(lmtp->session->arena, "%s %s %s", code, why->status, why->text));
}

static void converse(struct session *session, struct stream *root)
{
    struct lmtp lmtp = {session, root};
    struct outcome why;
    struct bytes line;

    text_format(&session->stream.unsent, "220 %s LMTP Doorstep\r\n",
                session->config->site.hostname);
    while (!lmtp.ended) {
        if (next_command(&lmtp, &line, &why))
            obey(&lmtp, line);
        else
            hang_up(&lmtp, &why);
        if (!rcpt_follows(&lmtp))
            answer_rcpts(&lmtp);
    }
    reset(&lmtp);
    session->stream.deadline = deadline_in(1000);
    stream_flush(&session->stream, &why);
}

void lmtp_session(struct session *session)
{
    if (session->is_root)
        lmtp_root_serve(session, converse);
    else
        converse(session, NULL);
}
