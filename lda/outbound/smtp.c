#include "lda/outbound/smtp.h"

#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "lda/modules/tls_module.h"
#include "lda/outbound/dotted.h"
#include "lda/system/connect.h"
#include "mime/base/utf8.h"

enum { REPLY_LINES = 100, REPLY_LINE_LIMIT = 4096, CONNECT_MS = 30000 };

/* RFC 5321 section 4.5.3.2.6: ten minutes, where the other steps have one. */
enum { VERDICT_TIMEOUTS = 10 };

static bool expect(struct smtp *smtp, int expected, struct outcome *why)
{
    struct bytes line;
    uint64_t code;

    smtp->reply = (struct strings){0};
    smtp->code = 0;
    do {
        if (!stream_line(&smtp->stream, REPLY_LINE_LIMIT, &line, why))
            return FAIL(why, "4.4.2", "%s", why->text);

        bool has_code = bytes_take_number(&line, &code) && code >= 200 && code <= 599;
        if (!has_code || smtp->reply.count == REPLY_LINES)
            return FAIL(why, "4.5.0", "the server does not speak SMTP");
        strings_add(smtp->arena, &smtp->reply,
                    printable(smtp->arena, bytes_from(line, line.length > 0), 400));
    } while (bytes_have_prefix(line, "-"));
    smtp->code = (int)code;
    if (smtp->code / 100 == expected)
        return true;

    const char *words = strings_join(smtp->arena, &smtp->reply, " ");
    const char *status = smtp->code >= 500 ? "5.0.0" : "4.0.0";
    if (words[0] == status[0] && status_length(words) > 0)
        status = arena_copy(smtp->arena, words, status_length(words));
    outcome_set(why, status, "%d %s", smtp->code, words);
    snprintf(why->remote_mta, sizeof why->remote_mta, "%s", smtp->peer.host);
    return false;
}

bool smtp_command(struct smtp *smtp, int expected, const char *command, struct outcome *why)
{
    smtp->stream.deadline = deadline_in(smtp->peer.timeout);
    text_format(&smtp->stream.unsent, "%s\r\n", command);
    return expect(smtp, expected, why);
}

bool smtp_offers(const struct smtp *smtp, const char *extension)
{
    return strings_have_nocase(&smtp->extensions, extension);
}

static bool say_hello(struct smtp *smtp, struct outcome *why)
{
    struct arena *arena = smtp->arena;

    smtp->extensions = (struct strings){0};
    if (!smtp_command(smtp, 2, arena_format(arena, "EHLO %s", smtp->peer.own_name), why)) {
        if (!outcome_is_permanent(why))
            return false;
        return smtp_command(smtp, 2, arena_format(arena, "HELO %s", smtp->peer.own_name), why);
    }
    for (size_t i = 1; i < smtp->reply.count; i++) {
        const char *line = smtp->reply.items[i];

        strings_add(arena, &smtp->extensions, arena_copy(arena, line, strcspn(line, " ")));
    }
    return true;
}

/* RFC 3207. */
static bool start_tls(struct smtp *smtp, struct outcome *why)
{
    struct tls_peer peer = {smtp->peer.host, smtp->peer.starttls == STARTTLS_VERIFY,
                            smtp->peer.ca_file};
    const struct tls_module *tls;

    if (smtp->peer.starttls == STARTTLS_NO)
        return true;
    if (!smtp_offers(smtp, "STARTTLS"))
        return !peer.verify || FAIL(why, "4.7.4", "the server does not offer STARTTLS");
    if (!smtp_command(smtp, 2, "STARTTLS", why))
        return FAIL(why, "4.7.5", "STARTTLS was refused: %s", why->text);
    smtp->code = 0;
    return module_tls(&tls, why) && tls->start(&smtp->stream, peer, why) && say_hello(smtp, why);
}

static bool connect_peer(struct smtp_peer peer, int *fd, struct outcome *why)
{
    struct deadline connected = deadline_in(MIN(peer.timeout, CONNECT_MS));

    if (peer.socket != NULL)
        return connect_unix(peer.socket, connected, fd, why);
    return connect_tcp(peer.host, peer.port, connected, fd, why);
}

static bool open_once(struct smtp *smtp, struct arena *arena, struct smtp_peer peer,
                      struct outcome *why)
{
    *smtp = (struct smtp){arena, peer, stream_new(arena, -1, deadline_in(peer.timeout))};
    if (connect_peer(peer, &smtp->stream.fd, why) && expect(smtp, 2, why) && say_hello(smtp, why) &&
        start_tls(smtp, why))
        return true;
    /* A server that turns us away has said nothing about the message. */
    why->status[0] = '4';
    return false;
}

bool smtp_open(struct smtp *smtp, struct arena *arena, struct smtp_peer peer, struct outcome *why)
{
    if (open_once(smtp, arena, peer, why))
        return true;
    if (why->cause != CAUSE_TLS || peer.starttls != STARTTLS_MAY)
        return false;
    smtp_close(smtp);
    peer.starttls = STARTTLS_NO;
    return open_once(smtp, arena, peer, why);
}

void smtp_close(struct smtp *smtp)
{
    dotted_close(&smtp->stream, smtp->code != 0);
}

bool smtp_send_data(struct smtp *smtp, int fd, struct outcome *why)
{
    smtp->code = 0;
    if (!dotted_send(&smtp->stream, fd, smtp->peer.timeout, why))
        return false;
    smtp->stream.deadline =
        deadline_in(MIN(VERDICT_TIMEOUTS * smtp->peer.timeout, deadline_left(deadline_of_work())));
    return expect(smtp, 2, why);
}
