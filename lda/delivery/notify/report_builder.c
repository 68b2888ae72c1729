#include "lda/delivery/notify/report_builder.h"

#include "lda/delivery/mdn_service.h"
#include "lda/delivery/notify/discretion.h"
#include "lda/delivery/notify/used_address.h"
#include "lda/delivery/report_facts.h"

bool build_mdn(struct delivery *delivery, struct mdn mdn, struct bytes *report, struct outcome *why)
{
    struct facts facts = report_facts(delivery);
    const struct mime_module *mime;

    facts.public_address = used_address_for_report(delivery);
    facts.rejection = mdn.rejection;

    bool is_plain = mdn.rejection == NULL && mdn.error == NULL;
    if (is_plain && mdn_service_build(delivery, &facts, mdn.disposition, report))
        return true;
    if (!module_mime(&mime, why))
        return false;
    mdn.templates = report_templates(delivery, mime, &facts,
                                     mime->mdn_wording_name(delivery->arena, &mdn), NULL);
    return mime->mdn_build(&facts, &mdn, report, why);
}

/* As the sender wrote it, without the MTA's leading block. Empty if it is not to be returned. */
static bool read_whole(struct delivery *delivery, struct text *whole, struct outcome *why)
{
    struct message *message = delivery->message;
    uint64_t limit = delivery->config->report.return_limit;

    if (delivery->envelope.ret != RET_FULL || message->spent)
        return true;
    if (!message_spool(message, why))
        return false;
    if (message->content.size - message->leading_length > limit)
        return true;
    return message_copy(message, message->leading_length, message_append, whole, why);
}

bool build_dsn(struct delivery *delivery, struct dsn dsn, struct bytes *report, struct outcome *why)
{
    struct facts facts = report_facts(delivery);
    struct text whole = text_new(delivery->arena);
    const struct mime_module *mime;

    if (!module_mime(&mime, why))
        return false;
    facts.public_address = used_address_for_report(delivery);

    const char *first_address = discretion_first_address(delivery);
    if (first_address != NULL) {
        facts.public_address = first_address;
        facts.original = address_with_type(first_address);
    }
    /* RFC 3461 section 6.2: only a failure returns the body. Trace fields would show the way. */
    if (dsn.action == DSN_FAILED && first_address == NULL && !read_whole(delivery, &whole, why))
        return false;
    dsn.whole = text_bytes(&whole);

    const char *name = mime->dsn_wording_name(delivery->arena, &dsn);
    dsn.templates = report_templates(delivery, mime, &facts, name, dsn.outcome->status);
    return mime->dsn_build(&facts, &dsn, report, why);
}
