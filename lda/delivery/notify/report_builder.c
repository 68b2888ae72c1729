#include "lda/delivery/notify/report_builder.h"

#include <errno.h>

#include "lda/config/text_file.h"
#include "lda/delivery/notify/report_facts.h"
#include "lda/delivery/notify/used_address.h"
#include "lda/limits.h"
#include "lda/modules/mime_module.h"

/* Returns NULL where the site has no such template, or none that works. */
static const char *site_template(struct delivery *delivery, const struct mime_module *mime,
                                 const struct facts *facts, const char *name)
{
    const char *folder = delivery->config->report.templates;
    struct wording trial;
    struct outcome why;
    char *pattern;

    if (folder == NULL)
        return NULL;

    const char *path = arena_format(delivery->arena, "%s/%s.txt", folder, name);
    if (!text_file_read(delivery->arena, path, LIMIT_TEXT_FILE, &pattern, &why)) {
        if (why.error != ENOENT)
            log_warning(&delivery->log, "%s", why.text);
        return NULL;
    }
    if (mime->wording_expand(pattern, facts, &delivery->outcome, &trial, &why))
        return pattern;
    log_warning(&delivery->log, "%s: %s", path, why.text);
    return NULL;
}

bool build_mdn(struct delivery *delivery, struct mdn mdn, struct bytes *report, struct outcome *why)
{
    struct facts facts = report_facts(delivery);
    const struct mime_module *mime;

    if (!module_mime(&mime, why))
        return false;
    facts.public_address = used_address_for_report(delivery);
    mdn.pattern =
        site_template(delivery, mime, &facts, mime->mdn_wording_name(delivery->arena, &mdn));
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
    /* RFC 3461 section 6.2: only a failure returns the body. */
    if (dsn.action == DSN_FAILED && !read_whole(delivery, &whole, why))
        return false;
    dsn.whole = text_bytes(&whole);

    const char *name = mime->dsn_wording_name(delivery->arena, &dsn);
    const char *for_status = arena_format(delivery->arena, "%s-%s", name, dsn.outcome->status);
    dsn.pattern = site_template(delivery, mime, &facts, for_status);
    if (dsn.pattern == NULL)
        dsn.pattern = site_template(delivery, mime, &facts, name);
    return mime->dsn_build(&facts, &dsn, report, why);
}

bool build_quota_warning(struct delivery *delivery, struct bytes *mail, struct outcome *why)
{
    struct facts facts = report_facts(delivery);
    const struct mime_module *mime;

    return module_mime(&mime, why) &&
           mime->notice_build(&facts, "quota-warning",
                              site_template(delivery, mime, &facts, "quota-warning"), mail, why);
}
