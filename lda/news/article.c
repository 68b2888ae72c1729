#include "lda/news/article.h"

#include <string.h>

#include "mime/base/utf8.h"
#include "mime/date.h"
#include "mime/decode.h"

enum { ID_LIMIT = 250, FOLD_AT = 78, LINE_LIMIT = 900, FIELD_LIMIT = 1000 };

static const char *const left_out[] = {
    /* What a server would obey. */
    "Control", "Also-Control", "Supersedes", "Approved", "Cancel-*", "Distribution", "Expires",
    /* What only a server may write, or refuses as obsolete. */
    "Path", "Xref", "Injection-*", "NNTP-Posting-*", "X-Trace", "X-Complaints-To", "Lines",
    "Received", "Date-Received", "Posting-Version", "Relay-Version", "Article-*", "See-Also",
    /* What is not for the public. */
    "Bcc", "Resent-Bcc", "Delivered-To", "X-Original-To", "Envelope-To", "Delivery-Date",
    /* RFC 8098 section 2.1: no article asks for an MDN. */
    "Disposition-Notification-*", "Return-Receipt-To", NULL};

struct writer {
    struct text header;
    struct strings names;
};

/* Folds before a blank, and inside a word only if that is too long for any line. */
static void add_folded(struct text *header, size_t column, const char *value)
{
    for (bool is_first = true; *(value += strspn(value, " ")) != '\0'; is_first = false) {
        size_t length = strcspn(value, " ");

        if (length > LINE_LIMIT)
            for (length = LINE_LIMIT; ((unsigned char)value[length] & 0xc0) == 0x80;)
                length--;
        if (!is_first && column + length >= FOLD_AT) {
            text_add_char(header, '\n');
            column = 0;
        }
        text_format(header, " %.*s", (int)length, value);
        column += 1 + length;
        value += length;
    }
    text_add_char(header, '\n');
}

/* Servers refuse an empty field, and a second one of most names. */
static void add_field(struct writer *writer, const char *name, const char *value)
{
    struct arena *arena = writer->header.arena;

    if (value == NULL || strings_have(&writer->names, name))
        return;
    value = printable(arena, bytes_of(value), SIZE_MAX);
    if (value[strspn(value, " ")] == '\0')
        return;
    strings_add(arena, &writer->names, name);
    text_format(&writer->header, "%s:", name);
    add_folded(&writer->header, strlen(name) + 1, value);
}

/* RFC 5536 section 3.1.3, without its domain literals. */
static bool is_article_id(const char *id)
{
    const char *at = strchr(id, '@');

    return strlen(id) <= ID_LIMIT && is_ascii(bytes_of(id)) && strpbrk(id, "()[]:;\\,\"") == NULL &&
           at != NULL && at == strrchr(id, '@') && strchr("<.", at[-1]) == NULL &&
           strchr(">.", at[1]) == NULL && id[1] != '.' && strstr(id, "..") == NULL &&
           strstr(id, ".>") == NULL;
}

const char *article_id(struct arena *arena, const struct article *article)
{
    const char *value = header_text(arena, article->mail, "Message-ID");
    struct strings ids = decode_message_ids(arena, value != NULL ? value : "");

    return ids.count > 0 && is_article_id(ids.items[0]) ? ids.items[0] : article->own_id;
}

static void add_required(struct writer *writer, const struct article *article, const char *id)
{
    struct arena *arena = writer->header.arena;
    const char *from = header_text(arena, article->mail, "From"),
               *date = header_text(arena, article->mail, "Date");
    const char *subject = header_text(arena, article->mail, "Subject"),
               *mail_id = header_text(arena, article->mail, "Message-ID");
    time_t when;

    add_field(writer, "Newsgroups", strings_join(arena, article->groups, ","));
    add_field(writer, ARTICLE_GATEWAY_FIELD, article->hostname);
    add_field(writer, "Message-ID", id);
    add_field(writer, "X-Original-Message-ID", same_word(mail_id, id) ? NULL : mail_id);
    add_field(writer, "From", from != NULL && strchr(from, '@') != NULL ? from : article->author);
    add_field(writer, "Date", date != NULL && decode_date(date, &when, &(long){0}) ? date : NULL);
    add_field(writer, "Date", date_text(arena, article->arrival));
    /* Old servers take such a subject for a control message. */
    if (subject != NULL && bytes_start(bytes_of(subject), "cmsg "))
        subject = arena_format(arena, "\"%s\"", subject);
    add_field(writer, "Subject", subject);
    add_field(writer, "Subject", "(no subject)");
}

struct bytes article_header(struct arena *arena, const struct article *article, const char *id)
{
    struct writer writer = {text_new(arena)};

    add_required(&writer, article, id);
    EACH (field, article->mail)
        if (field->name.length > 0 && field->name.length < FOLD_AT &&
            writer.names.count < FIELD_LIMIT && !field_is_one_of(field, left_out))
            add_field(&writer, bytes_string(arena, field->name), field_text(arena, field));
    return text_bytes(&writer.header);
}
