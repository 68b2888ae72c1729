#include "lda/news/article.h"

#include <fnmatch.h>
#include <string.h>

#include "mime/address.h"
#include "mime/base/utf8.h"
#include "mime/date.h"
#include "mime/decode.h"

enum {
    ID_LIMIT = 250,
    FOLD_AT = 78,
    LINE_LIMIT = 900,
    BLANKS_KEPT = 70,
    FIELD_LIMIT = 1000,
    CLOCK_ERROR_SECONDS = 12 * 3600
};

static const char *const left_out[] = {
    /* What a server would obey. */
    "Control", "Also-Control", "Supersedes", "Approved", "Cancel-*", "Distribution", "Expires",
    "Followup-To",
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
    struct bytes rest = bytes_trim(bytes_of(value));

    for (bool is_first = true; rest.length > 0; is_first = false) {
        size_t blanks = strspn(rest.data, " "), length = strcspn(rest.data + blanks, " ");
        int shown = blanks == 0 || blanks > BLANKS_KEPT ? 1 : (int)blanks;

        if (length > LINE_LIMIT)
            for (length = LINE_LIMIT; ((unsigned char)rest.data[blanks + length] & 0xc0) == 0x80;)
                length--;
        if (!is_first && column + length >= FOLD_AT) {
            text_add_char(header, '\n');
            column = 0;
        }
        text_format(header, "%*s%.*s", shown, "", (int)length, rest.data + blanks);
        column += (size_t)shown + length;
        rest = bytes_from(rest, blanks + length);
    }
    text_add_char(header, '\n');
}

/* Servers refuse an empty field, and a second one of most names. */
static void add_field(struct writer *writer, const char *name, const char *value)
{
    struct arena *arena = writer->header.arena;

    if (value == NULL || strings_have_nocase(&writer->names, name))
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

/* INN wants a dot in the domain, which root@localhost lacks. */
static bool is_author(const char *value)
{
    return value != NULL && strchr(address_domain(value), '.') != NULL;
}

/* Servers read fewer forms than GMime does, and refuse a date that is a day ahead. */
static const char *article_date(struct arena *arena, const struct article *article)
{
    const char *date = header_text(arena, article->mail, "Date");
    time_t when;

    if (date == NULL || !decode_date(date, &when, &(long){0}) ||
        when > article->arrival + CLOCK_ERROR_SECONDS)
        return date_text(arena, article->arrival);
    return fnmatch("[A-Z][a-z][a-z], *[0-9] [A-Z][a-z][a-z] 2[0-9][0-9][0-9] "
                   "[0-9][0-9]:[0-9][0-9]* [-+][0-9][0-9][0-9][0-9]*",
                   date, 0) == 0
               ? date
               : date_text(arena, when);
}

static void add_required(struct writer *writer, const struct article *article, const char *id)
{
    struct arena *arena = writer->header.arena;
    const char *from = header_text(arena, article->mail, "From");
    const char *subject = header_text(arena, article->mail, "Subject");
    const char *mail_id = header_text(arena, article->mail, "Message-ID");

    add_field(writer, "Newsgroups", strings_join(arena, article->groups, ","));
    add_field(writer, ARTICLE_GATEWAY_FIELD, article->hostname);
    add_field(writer, ARTICLE_OWN_ID_FIELD, article->own_id);
    add_field(writer, "Message-ID", id);
    add_field(writer, "X-Original-Message-ID", equal_nocase(mail_id, id) ? NULL : mail_id);
    add_field(writer, "From",
              is_author(from)              ? from
              : is_author(article->sender) ? article->sender
                                           : article->postmaster);
    add_field(writer, "X-Original-From", is_author(from) ? NULL : from);
    add_field(writer, "Date", article_date(arena, article));
    /* Old servers take such a subject for a control message. */
    if (subject != NULL && bytes_have_prefix_nocase(bytes_of(subject), "cmsg "))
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
