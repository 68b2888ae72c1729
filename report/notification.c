#include "report/notification.h"

#include <string.h>

#include "mime/base/utf8.h"
#include "mime/date.h"
#include "mime/domain.h"
#include "mime/encode.h"
#include "report/compose.h"

enum { SUBJECT_LIMIT = 1000 };

static const char *const importances[] = {
    [1] = "X-Priority: 1 (Highest)\nImportance: High\n",
    [2] = "",
    [3] = "X-Priority: 5 (Lowest)\nImportance: Low\n",
};

/* The fields are not GMime's, which would turn addresses into punycode: RFC 6532. */
struct bytes notification_build(const struct facts *facts, const struct notification *notification,
                                const char *key)
{
    struct arena *arena = facts->arena;
    const char *text = bytes_with_lf(arena, bytes_of(notification->body));
    struct text mail = text_new(arena);

    text_add(&mail, "Auto-Submitted: auto-notified; owner-email=");
    encode_quoted(&mail, facts->recipient);
    text_format(&mail, "\nX-Auto-Response-Suppress: All\nDate: %s\nMessage-ID: <%s.%lld@%s>\n%s",
                date_text(arena, facts->arrival), key, (long long)facts->arrival,
                domain_to_ascii(arena, facts->hostname), importances[notification->importance]);
    if (notification->from != NULL)
        encode_mailbox(&mail, "From", compose_name_in(arena, notification->author),
                       notification->from);
    else
        text_format(&mail, "From: %s\n", facts->recipient);
    if (notification->names_sender)
        text_format(&mail, "Sender: %s\n", facts->recipient);
    if (notification->to.count > 0)
        text_format(&mail, "To: %s\n", strings_join(arena, &notification->to, ",\n "));
    if (notification->cc.count > 0)
        text_format(&mail, "Cc: %s\n", strings_join(arena, &notification->cc, ",\n "));
    encode_field(&mail, "Subject",
                 bytes_of(printable(arena, bytes_of(notification->subject), SUBJECT_LIMIT)));
    EACH (field, &notification->fields)
        encode_field(&mail, field->name, bytes_of(field->value));
    if (text[0] != '\0' && text[strlen(text) - 1] != '\n')
        text = arena_format(arena, "%s\n", text);

    GMimeObject *body = compose_text("plain", text);
    text_add_bytes(&mail, compose_finish(arena, g_mime_message_new(FALSE), body));
    return text_bytes(&mail);
}
