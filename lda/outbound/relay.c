#include "lda/outbound/relay.h"

#include <string.h>

#include "lda/modules/dns_module.h"
#include "lda/outbound/smtp.h"
#include "lda/receive/dsn_parameters.h"
#include "mime/base/utf8.h"
#include "mime/xtext.h"

enum { SERVERS_TRIED = 3 };

/* RFC 3461 sections 5.2.1 (a) and (b), and 5.2.2 (a). */
static bool send_mail_from(struct smtp *smtp, const struct relay *relay, struct outcome *why)
{
    const struct envelope *envelope = relay->envelope;
    bool international =
        !is_ascii(bytes_of(envelope->sender)) || !is_ascii(bytes_of(relay->recipient));
    struct text command = text_new(smtp->arena);

    if (international && !strings_have_nocase(&smtp->extensions, "SMTPUTF8"))
        return FAIL(why, "5.6.7",
                    "the recipient's mail server does not take addresses outside ASCII");
    text_format(&command, "MAIL FROM:<%s>",
                printable(smtp->arena, bytes_of(envelope->sender), SIZE_MAX));
    if (strings_have_nocase(&smtp->extensions, "8BITMIME"))
        text_add(&command, " BODY=8BITMIME");
    if (international)
        text_add(&command, " SMTPUTF8");
    if (relay->took_dsn && envelope->ret != RET_UNSTATED)
        text_add(&command, envelope->ret == RET_FULL ? " RET=FULL" : " RET=HDRS");
    if (relay->took_dsn && envelope->envid != NULL)
        text_format(&command, " ENVID=%s", xtext_encode(smtp->arena, envelope->envid));
    return smtp_command(smtp, 2, command.data, why);
}

/* Section 5.2.1 (c) and (d). */
static bool send_rcpt_to(struct smtp *smtp, const struct relay *relay, struct outcome *why)
{
    struct typed_address original = relay->envelope->original;
    struct text command = text_new(smtp->arena);

    text_format(&command, "RCPT TO:<%s>",
                printable(smtp->arena, bytes_of(relay->recipient), SIZE_MAX));
    if (relay->took_dsn && relay->envelope->notify != 0)
        text_format(&command, " NOTIFY=%s", notify_text(smtp->arena, relay->envelope->notify));
    if (relay->took_dsn && is_printable(bytes_of(original.address)))
        text_format(&command, " ORCPT=%s;%s", original.type,
                    (equal_nocase(original.type, "utf-8") ? unitext_encode : xtext_encode)(
                        smtp->arena, original.address));
    return smtp_command(smtp, 2, command.data, why);
}

static bool try_server(struct arena *arena, const struct config *config, const char *server,
                       struct relay *relay, struct outcome *why)
{
    struct smtp smtp;
    bool ok = smtp_open(&smtp, arena, config, server, config->relay.starttls != STARTTLS_NO, why);

    /* Where TLS is optional, a server whose TLS is broken still gets its mail. */
    if (!ok && config->relay.starttls == STARTTLS_MAY && strcmp(why->status, "4.7.5") == 0) {
        smtp_close(&smtp);
        ok = smtp_open(&smtp, arena, config, server, false, why);
    }
    relay->took_dsn = strings_have_nocase(&smtp.extensions, "DSN");
    ok = ok && send_mail_from(&smtp, relay, why) && send_rcpt_to(&smtp, relay, why) &&
         smtp_data(&smtp, relay->fd, why);
    smtp_close(&smtp);
    return ok;
}

/* The server's words go to the sender, who must not learn the routing address from them. */
static void hide_routing_address(struct arena *arena, const struct relay *relay,
                                 struct outcome *why)
{
    struct outcome original = *why;
    struct text words = text_new(arena);

    for (const char *at = original.text; *at != '\0';) {
        bool secret = bytes_have_prefix_nocase(bytes_of(at), relay->recipient);

        text_add_bytes(&words,
                       secret ? bytes_of(relay->envelope->recipient) : (struct bytes){at, 1});
        at += secret ? strlen(relay->recipient) : 1;
    }
    outcome_set(why, original.status, "%s", words.data);
    memcpy(why->remote_mta, original.remote_mta, sizeof why->remote_mta);
}

bool relay_message(struct arena *arena, const struct config *config, struct relay *relay,
                   struct outcome *why)
{
    struct strings servers = {0};
    const struct dns_module *dns;

    if (!module_dns(&dns, why) || !dns->mx_servers(arena, config, relay->host, &servers, why))
        return false;
    for (size_t i = 0; i < servers.count && i < SERVERS_TRIED; i++) {
        if (try_server(arena, config, servers.items[i], relay, why))
            return true;
        if (outcome_is_permanent(why)) {
            hide_routing_address(arena, relay, why);
            outcome_set_detail(why, "relay to %s", servers.items[i]);
            return false;
        }
        outcome_locate(why, "relay to %s", servers.items[i]);
    }
    return false;
}
