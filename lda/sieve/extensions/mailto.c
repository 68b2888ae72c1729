#include "lda/sieve/extensions/mailto.h"

#include <ctype.h>
#include <string.h>

#include "lda/sieve/extensions/outbound_address.h"
#include "lda/sieve/extensions/spamtest.h"
#include "mime/encode.h"

#define SCHEME "mailto:"

enum { URI_LIMIT = 64 << 10, FIELD_LIMIT = 16, NOTIFY_LIMIT = 64 };

/* RFC 5436 section 2.7, and those that would change how the mail is read or where it goes. */
static const char *const unsafe_fields[] = {"Auto-Submitted",
                                            "Bcc",
                                            "Content-*",
                                            "Date",
                                            "Delivered-To",
                                            "From",
                                            "In-Reply-To",
                                            "Message-ID",
                                            "Received",
                                            "References",
                                            "Resent-*",
                                            "Return-*",
                                            "Sender",
                                            "MIME-Version",
                                            "Disposition-Notification-*",
                                            NULL};

/* RFC 6068 section 2. */
static bool is_qchar(char byte)
{
    return isalnum((unsigned char)byte) || bytes_contain(bytes_of("-._~!$'()*+,;:@"), byte);
}

static bool unescape(struct arena *arena, struct bytes escaped, struct bytes *plain,
                     struct outcome *why)
{
    struct text out = text_new(arena);

    for (size_t i = 0; i < escaped.length; i++) {
        int byte = (unsigned char)escaped.data[i];

        if (byte == '%') {
            byte = hex_byte(escaped.data + i + 1);
            i += 2;
            if (byte <= 0)
                return FAIL(why, "4.3.5", "a '%%' in the URI needs two digits, other than 00");
        } else if (!is_qchar((char)byte)) {
            return FAIL(why, "4.3.5", "a character in the URI has to be written as %%%02X", byte);
        }
        text_add_char(&out, (char)byte);
    }
    *plain = text_bytes(&out);
    return true;
}

/* RFC 2368 had "%2C" between two addresses, and Pigeonhole still wants that. */
static bool read_addresses(struct arena *arena, struct bytes escaped, struct strings *list,
                           struct outcome *why)
{
    struct bytes plain, one;

    if (!unescape(arena, escaped, &plain, why))
        return false;
    while (bytes_cut(&plain, ',', &one))
        if (!outbound_address(arena, bytes_of(bytes_string(arena, one)), PUSH(arena, list), why))
            return false;
    return true;
}

static bool read_field(struct arena *arena, struct bytes field, struct notification *notification,
                       struct outcome *why)
{
    struct bytes name = {"", 0}, value;

    bytes_cut(&field, '=', &name);
    if (!unescape(arena, name, &name, why))
        return false;
    if (!is_field_name(name))
        return FAIL(why, "4.3.5", "\"%s\" cannot be the name of a field", name.data);
    if (bytes_equal_nocase(name, "to"))
        return read_addresses(arena, field, &notification->to, why);
    if (bytes_equal_nocase(name, "cc"))
        return read_addresses(arena, field, &notification->cc, why);
    if (!unescape(arena, field, &value, why))
        return false;
    if (bytes_equal_nocase(name, "subject")) {
        notification->subject = value.data;
    } else if (bytes_equal_nocase(name, "body")) {
        notification->body = value.data;
    } else if (!field_is_one_of(&(struct field){.name = name}, unsafe_fields)) {
        if (notification->fields.count == FIELD_LIMIT)
            return FAIL(why, "4.3.5", "the URI has more than %d fields", FIELD_LIMIT);
        *PUSH(arena, &notification->fields) = (struct pair){name.data, value.data};
    }
    return true;
}

bool mailto_read(struct arena *arena, struct bytes uri, struct notification *notification,
                 struct outcome *why)
{
    struct bytes addresses = {"", 0}, field;

    if (!bytes_have_prefix_nocase(uri, SCHEME))
        return FAIL(why, "4.3.5", "\"%s\" is not a " SCHEME " URI", uri.data);
    if (uri.length > URI_LIMIT)
        return FAIL(why, "4.3.5", "the URI has more than %d bytes", URI_LIMIT);

    struct bytes rest = bytes_from(uri, strlen(SCHEME));
    bytes_cut(&rest, '?', &addresses);
    if (!read_addresses(arena, addresses, &notification->to, why))
        return false;
    while (bytes_cut(&rest, '&', &field))
        if (!read_field(arena, field, notification, why))
            return false;
    return true;
}

/* Leaves in *list those that are not in *notified, and adds them there. */
static void keep_new(struct run *run, struct strings *list, struct strings *notified)
{
    struct strings all = *list;

    *list = (struct strings){0};
    EACH (address, &all) {
        if (strings_have_nocase(notified, *address))
            continue;
        strings_add(run->scratch, notified, *address);
        strings_add(run->arena, list, arena_string(run->arena, *address));
    }
}

static const char *lasting(struct run *run, const char *string)
{
    return string != NULL ? arena_string(run->arena, string) : NULL;
}

bool mailto_add(struct run *run, const struct node *node, struct notification notification)
{
    struct pairs fields = notification.fields;
    struct strings notified = {0};

    if (++run->notifies > NOTIFY_LIMIT)
        return FAIL_RUN(run, node, "there are more than %d notifications", NOTIFY_LIMIT);
    EACH (earlier, &run->result->notifications) {
        strings_add_all(run->scratch, &notified, &earlier->to);
        strings_add_all(run->scratch, &notified, &earlier->cc);
    }
    keep_new(run, &notification.to, &notified);
    keep_new(run, &notification.cc, &notified);
    if (notified.count > run->host->config->sieve.notifications)
        return FAIL_RUN(run, node,
                        "more addresses are notified than the site allows (sieve.notifications)");
    if (notification.to.count + notification.cc.count == 0)
        return true;
    notification.subject = lasting(run, notification.subject);
    notification.body = lasting(run, notification.body);
    notification.fields = (struct pairs){0};
    notification.names_sender = notification.from != NULL && !run->frame->script->from_site;
    EACH (field, &fields)
        if (!verdict_is_out_of_reach(run, field->name) &&
            !strings_have_nocase(&run->host->config->sieve.protected_fields, field->name))
            *PUSH(run->arena, &notification.fields) =
                (struct pair){lasting(run, field->name), lasting(run, field->value)};
    *PUSH(run->arena, &run->result->notifications) = notification;
    return true;
}
