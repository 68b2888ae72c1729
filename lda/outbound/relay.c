#include "lda/outbound/relay.h"

#include <string.h>
#include <unistd.h>

#include "lda/modules/dns_module.h"
#include "lda/outbound/smtp_envelope.h"
#include "lda/system/file.h"
#include "mime/base/utf8.h"

enum { SERVERS_TRIED = 3 };

static bool is_international(const struct relay *relay)
{
    return smtp_needs_utf8(relay->envelope->sender) || smtp_needs_utf8(relay->recipient);
}

/* RFC 6152 section 3 allows a conversion or a failure, and Doorstep rewrites no message. */
static bool check_seven_bit(int fd, struct outcome *why)
{
    char buffer[STREAM_BUFFER];
    ssize_t got;

    if (lseek(fd, 0, SEEK_SET) != 0)
        return FAIL_ERRNO(why, "cannot read outgoing mail");
    while ((got = file_read_some(fd, buffer, sizeof buffer)) > 0)
        if (!is_ascii((struct bytes){buffer, (size_t)got}))
            return FAIL(why, "5.6.3", "the recipient's mail server does not take 8-bit messages");
    return got == 0 || FAIL_ERRNO(why, "cannot read outgoing mail");
}

static bool check_extensions(const struct smtp *smtp, const struct relay *relay,
                             struct outcome *why)
{
    /* RFC 6531 section 3.1: such a server takes 8-bit data too. */
    if (smtp_offers(smtp, "SMTPUTF8"))
        return true;
    if (is_international(relay))
        return FAIL(why, "5.6.7",
                    "the recipient's mail server does not take addresses outside ASCII");
    return smtp_offers(smtp, "8BITMIME") || check_seven_bit(relay->fd, why);
}

static bool hand_over(struct smtp *smtp, struct relay *relay, struct outcome *why)
{
    const char *sender = relay->envelope->sender;
    struct dsn_request dsn = dsn_request_of(relay->envelope);

    relay->took_dsn = smtp_offers(smtp, "DSN");
    return smtp_mail_from(smtp, sender, is_international(relay), &dsn, why) &&
           smtp_rcpt_to(smtp, relay->recipient, &dsn, why) && smtp_command(smtp, 3, "DATA", why) &&
           smtp_send_data(smtp, relay->fd, why);
}

bool relay_message(struct arena *arena, const struct config *config, struct relay *relay,
                   struct outcome *why)
{
    struct strings servers = {0};
    struct outcome deferral = {0};
    const struct dns_module *dns;

    if (!module_dns(&dns, why) || !dns->mx_servers(arena, config, relay->host, &servers, why))
        return false;
    for (size_t i = 0; i < servers.count && i < SERVERS_TRIED; i++) {
        struct smtp_peer peer = {.host = servers.items[i],
                                 .port = (unsigned)config->relay.port,
                                 .own_name = config->site.hostname,
                                 .timeout = config->relay.timeout,
                                 .starttls = config->relay.starttls,
                                 .ca_file = config->relay.ca_file};
        struct smtp smtp;
        bool is_fit = smtp_open(&smtp, arena, peer, why) && check_extensions(&smtp, relay, why);
        bool ok = is_fit && hand_over(&smtp, relay, why);

        smtp_close(&smtp);
        if (ok)
            return true;
        if (!outcome_is_permanent(why)) {
            outcome_locate(why, "relay to %s", servers.items[i]);
            deferral = *why;
            /* Another server would get a copy, and no time to say that it has it. */
            if (deadline_left(deadline_of_work()) == 0)
                return false;
            continue;
        }
        outcome_set_detail(why, "relay to %s", servers.items[i]);
        if (is_fit)
            return false;
    }
    /* A server that was out of reach may have the extension that the others lack. */
    if (deferral.cause != CAUSE_NONE)
        *why = deferral;
    return false;
}
