#include "lda/outbound/submit.h"

#include "lda/outbound/sendmail.h"
#include "lda/outbound/submit_smtp.h"
#include "lda/system/child.h"
#include "lda/system/file.h"
#include "mime/base/utf8.h"

bool submit_file(struct arena *arena, const struct config *config, struct submission *submission,
                 struct outcome *why)
{
    EACH (recipient, &submission->recipients)
        if (!address_is_valid(*recipient))
            return FAIL(why, "4.1.3", "\"%s\" is not an address that mail can be sent to",
                        *recipient);
    if (config->outbound.smtp.host != NULL)
        return submit_smtp(arena, config, submission, why);
    return sendmail_submit(arena, config, submission, why);
}

bool submit_bytes(struct arena *arena, const struct config *config, struct submission *submission,
                  struct bytes message, struct outcome *why)
{
    struct bytes header = message;

    header_find_end(message, &header.length);
    submission->has_utf8_header = !is_ascii(header);

    bool ok = child_open_file(&submission->fd, why) &&
              file_write(submission->fd, message, "outgoing mail", why) &&
              submit_file(arena, config, submission, why);
    file_drop(&submission->fd);
    if (ok && submission->refused.count > 0)
        return FAIL(why, "4.3.0", "the MTA refused %s: %s", submission->refused.items[0].address,
                    submission->refused.items[0].why.text);
    return ok;
}

bool submit_check(const struct config *config, struct outcome *why)
{
    return config->outbound.smtp.host != NULL || sendmail_check(config, why);
}
