#include "lda/outbound/relay.h"

#include <string.h>

#include "lda/modules/dns_module.h"
#include "lda/outbound/smtp_envelope.h"

enum { SERVERS_TRIED = 3 };

static bool hand_over(struct smtp *smtp, struct relay *relay, struct outcome *why)
{
    const char *sender = relay->envelope->sender;
    struct dsn_request dsn = dsn_request_of(relay->envelope);
    bool international = smtp_needs_utf8(sender) || smtp_needs_utf8(relay->recipient);

    if (international && !smtp_offers(smtp, "SMTPUTF8"))
        return FAIL(why, "5.6.7",
                    "the recipient's mail server does not take addresses outside ASCII");
    relay->took_dsn = smtp_offers(smtp, "DSN");
    return smtp_mail_from(smtp, sender, international, &dsn, why) &&
           smtp_rcpt_to(smtp, relay->recipient, &dsn, why) && smtp_command(smtp, 3, "DATA", why) &&
           smtp_send_data(smtp, relay->fd, why);
}

bool relay_message(struct arena *arena, const struct config *config, struct relay *relay,
                   struct outcome *why)
{
    struct strings servers = {0};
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
        bool ok = smtp_open(&smtp, arena, peer, why) && hand_over(&smtp, relay, why);

        smtp_close(&smtp);
        if (ok)
            return true;
        if (outcome_is_permanent(why)) {
            outcome_set_detail(why, "relay to %s", servers.items[i]);
            return false;
        }
        outcome_locate(why, "relay to %s", servers.items[i]);
    }
    return false;
}
