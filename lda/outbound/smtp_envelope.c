#include "lda/outbound/smtp_envelope.h"

#include <string.h>

#include "lda/receive/dsn_parameters.h"
#include "mime/base/utf8.h"
#include "mime/xtext.h"

/* What every server has to take: RFC 3461 section 5.4. */
enum { ENVID_LIMIT = 100, ORCPT_LIMIT = 500 };

struct dsn_request dsn_request_of(const struct envelope *envelope)
{
    return (struct dsn_request){envelope->notify, envelope->ret, envelope->envid,
                                envelope->original};
}

bool smtp_needs_utf8(const char *address)
{
    return !is_ascii(bytes_of(address));
}

/* Sections 4.2 and 4.4 allow nothing else in ORCPT and ENVID. */
static bool is_printable_ascii(const char *value)
{
    return is_ascii(bytes_of(value)) && is_printable(bytes_of(value));
}

static const char *encoded_address(struct arena *arena, struct typed_address original)
{
    if (original.address == NULL || !is_printable(bytes_of(original.address)))
        return NULL;
    if (equal_nocase(original.type, "utf-8"))
        return unitext_encode(arena, original.address);
    return is_printable_ascii(original.address) ? xtext_encode(arena, original.address) : NULL;
}

static struct text path_command(struct arena *arena, const char *verb, const char *address)
{
    struct text command = text_new(arena);

    text_format(&command, "%s:<%s>", verb, printable(arena, bytes_of(address), SIZE_MAX));
    return command;
}

/* Exim says 501 to a parameter that it cannot parse, and OpenSMTPD 503 or 553. */
static bool is_syntax_error(int code)
{
    return (code >= 500 && code <= 504) || code == 553 || code == 555;
}

bool smtp_mail_from(struct smtp *smtp, const char *sender, bool with_utf8, struct dsn_request *dsn,
                    struct outcome *why)
{
    struct text command = path_command(smtp->arena, "MAIL FROM", sender);

    if (smtp_offers(smtp, "8BITMIME"))
        text_add(&command, " BODY=8BITMIME");
    if (with_utf8 && smtp_offers(smtp, "SMTPUTF8"))
        text_add(&command, " SMTPUTF8");
    if (!smtp_offers(smtp, "DSN"))
        return smtp_command(smtp, 2, command.data, why);
    if (dsn->ret != RET_UNSTATED)
        text_add(&command, dsn->ret == RET_FULL ? " RET=FULL" : " RET=HDRS");
    if (dsn->envid != NULL && is_printable_ascii(dsn->envid) && strlen(dsn->envid) <= ENVID_LIMIT) {
        const char *whole = arena_format(smtp->arena, "%s ENVID=%s", command.data,
                                         xtext_encode(smtp->arena, dsn->envid));

        if (smtp_command(smtp, 2, whole, why))
            return true;
        if (!is_syntax_error(smtp->code))
            return false;
        dsn->envid = NULL;
    }
    return smtp_command(smtp, 2, command.data, why);
}

static bool send_rcpt(struct smtp *smtp, const char *command, struct outcome *why)
{
    smtp->rcpt_commands++;
    return smtp_command(smtp, 2, command, why);
}

bool smtp_rcpt_to(struct smtp *smtp, const char *recipient, struct dsn_request *dsn,
                  struct outcome *why)
{
    struct text command = path_command(smtp->arena, "RCPT TO", recipient);
    const char *original = encoded_address(smtp->arena, dsn->original);

    if (!smtp_offers(smtp, "DSN"))
        return send_rcpt(smtp, command.data, why);
    if (dsn->notify != 0)
        text_format(&command, " NOTIFY=%s", notify_text(smtp->arena, dsn->notify));
    if (original == NULL || strlen(dsn->original.type) + 1 + strlen(original) > ORCPT_LIMIT)
        return send_rcpt(smtp, command.data, why);

    const char *whole =
        arena_format(smtp->arena, "%s ORCPT=%s;%s", command.data, dsn->original.type, original);
    if (send_rcpt(smtp, whole, why))
        return true;
    if (!is_syntax_error(smtp->code))
        return false;

    int first_code = smtp->code;
    bool ok = send_rcpt(smtp, command.data, why);
    /* The same reply again is about the recipient, and the next one may still have the ORCPT. */
    if (smtp->code != first_code)
        dsn->original = (struct typed_address){0};
    return ok;
}
