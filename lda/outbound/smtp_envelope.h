/*
 * The commands MAIL and RCPT, with the parameters that the server offers. A DSN parameter that a
 * server could refuse is left out, so that it never costs the message. If the server refuses
 * an ENVID or ORCPT all the same, the command is repeated without, and the request loses it.
 */
#pragma once

#include "lda/outbound/smtp.h"
#include "lda/receive/envelope.h"

/* The parameters of RFC 3461 section 4. One that is zero or NULL is not sent. */
struct dsn_request {
    unsigned notify;
    enum ret ret;
    const char *envid;
    struct typed_address original;
};

/* Section 5.2.1: what the message came with, and an ORCPT in any case. */
struct dsn_request dsn_request_of(const struct envelope *envelope);

/* Whether an address can only be sent with SMTPUTF8. */
bool smtp_needs_utf8(const char *address);

bool smtp_mail_from(struct smtp *smtp, const char *sender, bool with_utf8, struct dsn_request *dsn,
                    struct outcome *why);
bool smtp_rcpt_to(struct smtp *smtp, const char *recipient, struct dsn_request *dsn,
                  struct outcome *why);
