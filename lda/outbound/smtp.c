#include "lda/outbound/smtp.h"

#include <stdio.h>
#include <string.h>

#include "lda/modules/tls_module.h"
#include "lda/outbound/dotted.h"
#include "lda/system/connect.h"
#include "mime/base/utf8.h"

enum { REPLY_LINES = 100, REPLY_LINE_LIMIT = 4096, CONNECT_MS = 30000 };

static bool read_reply(struct smtp *smtp, struct outcome *why)
{
    struct bytes line;
    uint64_t code;

    smtp->reply = (struct strings){0};
    smtp->code = 0;
    do {
        if (!stream_line(&smtp->stream, REPLY_LINE_LIMIT, &line, why))
            return FAIL(why, "4.4.2", "%s", why->text);
        if (!bytes_take_number(&line, &code) || code < 200 || code > 599 ||
            smtp->reply.count == REPLY_LINES)
            return FAIL(why, "4.5.0", "the server does not speak SMTP");
        strings_add(smtp->arena, &smtp->reply,
                    printable(smtp->arena, bytes_from(line, line.length > 0), 400));
    } while (bytes_have_prefix(line, "-"));
    smtp->code = (int)code;
    return true;
}

static bool expect(struct smtp *smtp, int expected, struct outcome *why)
{
    if (!read_reply(smtp, why))
        return false;
    if (smtp->code / 100 == expected)
        return true;

    const char *words = strings_join(smtp->arena, &smtp->reply, " ");
    const char *status = smtp->code >= 500 ? "5.0.0" : "4.0.0";
    if (words[0] == status[0] && status_length(words) > 0)
        status = arena_copy(smtp->arena, words, status_length(words));
    outcome_set(why, status, "%d %s", smtp->code, words);
    snprintf(why->remote_mta, sizeof why->remote_mta, "%s", smtp->server);
    return false;
}

bool smtp_command(struct smtp *smtp, int expected, const char *command, struct outcome *why)
{
    smtp->stream.deadline = deadline_in(smtp->config->relay.timeout);
    text_format(&smtp->stream.unsent, "%s\r\n", command);
    return expect(smtp, expected, why);
}

static bool say_hello(struct smtp *smtp, struct outcome *why)
{
    const char *name = smtp->config->site.hostname;

    smtp->extensions = (struct strings){0};
    if (!smtp_command(smtp, 2, arena_format(smtp->arena, "EHLO %s", name), why))
        return outcome_is_permanent(why) &&
               smtp_command(smtp, 2, arena_format(smtp->arena, "HELO %s", name), why);
    for (size_t i = 1; i < smtp->reply.count; i++)
        strings_add(
            smtp->arena, &smtp->extensions,
            arena_copy(smtp->arena, smtp->reply.items[i], strcspn(smtp->reply.items[i], " ")));
    return true;
}

/* RFC 3207. */
static bool protect(struct smtp *smtp, struct outcome *why)
{
    struct tls_peer peer = {smtp->server, smtp->config->relay.starttls == STARTTLS_VERIFY,
                            smtp->config->relay.ca_file};
    const struct tls_module *tls;

    if (!strings_have_nocase(&smtp->extensions, "STARTTLS"))
        return !peer.verify || FAIL(why, "4.7.4", "the server does not offer STARTTLS");
    if (!smtp_command(smtp, 2, "STARTTLS", why))
        return FAIL(why, "4.7.5", "STARTTLS was refused: %s", why->text);
    smtp->code = 0;
    return module_tls(&tls, why) && tls->start(&smtp->stream, peer, why) && say_hello(smtp, why);
}

bool smtp_open(struct smtp *smtp, struct arena *arena, const struct config *config,
               const char *server, bool with_tls, struct outcome *why)
{
    int64_t timeout = config->relay.timeout;

    *smtp = (struct smtp){arena, config, server, stream_new(arena, -1, deadline_in(timeout))};
    if (connect_tcp(server, (unsigned)config->relay.port,
                    deadline_in(timeout < CONNECT_MS ? timeout : CONNECT_MS), &smtp->stream.fd,
                    why) &&
        expect(smtp, 2, why) && say_hello(smtp, why) && (!with_tls || protect(smtp, why)))
        return true;
    /* A server that turns us away has said nothing about the message. */
    why->status[0] = '4';
    return false;
}

void smtp_close(struct smtp *smtp)
{
    dotted_close(&smtp->stream, smtp->code != 0);
}

bool smtp_data(struct smtp *smtp, int fd, struct outcome *why)
{
    if (!smtp_command(smtp, 3, "DATA", why))
        return false;
    smtp->code = 0;
    return dotted_send(&smtp->stream, fd, smtp->config->relay.timeout, why) && expect(smtp, 2, why);
}
