#include "lda/news/article.h"

#include <fnmatch.h>
#include <string.h>

#include "mime/base/utf8.h"
#include "mime/date.h"
#include "mime/decode.h"

enum {
    ID_LIMIT = 250,
    FOLD_AT = 78,
    LINE_LIMIT = 900,
    BLANKS_KEPT = 70,
    FIELD_LIMIT = 1000,
};

/* By default INN takes dates from ten days back to one day ahead. Its clock may be off. */
enum {
    HOUR = 3600,
    OLDEST_DATE = (10 * 24 - 12) * HOUR,
    NEWEST_DATE = (24 - 12) * HOUR,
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

/* The length of the first word, or of as many of its UTF-8 characters as fit a line. */
static size_t word_length(const char *word)
{
    size_t length = strcspn(word, " ");

    if (length <= LINE_LIMIT)
        return length;
    length = LINE_LIMIT;
    while (((unsigned char)word[length] & 0xc0) == 0x80)
        length--;
    return length;
}

/* Folds before a blank, and inside a word only if that is too long for any line. */
static void add_folded(struct text *header, size_t column, const char *value)
{
    struct bytes rest = bytes_trim(bytes_of(value));

    for (bool is_first = true; rest.length > 0; is_first = false) {
        size_t blanks = strspn(rest.data, " ");
        size_t length = word_length(rest.data + blanks);
        int shown = 1;

        if (blanks > 0 && blanks <= BLANKS_KEPT)
            shown = (int)blanks;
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
    static const char *const empty_words[] = {"<@", "<.", "..", ".@", "@.", ".>", "@>"};
    const char *at = strchr(id, '@');

    if (strlen(id) > ID_LIMIT || !is_ascii(bytes_of(id)))
        return false;
    if (strpbrk(id, "()[]:;\\,\"") != NULL)
        return false;
    if (at == NULL || at != strrchr(id, '@'))
        return false;
    EACH_ROW (pair, empty_words)
        if (strstr(id, *pair) != NULL)
            return false;
    return true;
}

const char *article_id(struct arena *arena, const struct article *article)
{
    const char *value = header_text(arena, article->mail, "Message-ID");

    if (value == NULL)
        return article->own_id;

    struct strings ids = decode_message_ids(arena, value);
    if (ids.count == 0 || !is_article_id(ids.items[0]))
        return article->own_id;
    return ids.items[0];
}

/* RFC 5322 section 3.3 without its obsolete forms. Servers read fewer forms than we do. */
static bool is_standard_date(const char *date)
{
    static const char form[] = "@(Mon|Tue|Wed|Thu|Fri|Sat|Sun), ?([0-3])[0-9] "
                               "@(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) "
                               "2[0-9][0-9][0-9] [0-2][0-9]:[0-5][0-9]?(:[0-5][0-9]) "
                               "[-+][01][0-9][0-5][0-9]?( [(]+([A-Za-z ])[)])";

    return strlen(date) < FOLD_AT && fnmatch(form, date, FNM_EXTMATCH) == 0;
}

/* The mail's date if a server would take it, else the same moment in standard form, else now. */
static const char *acceptable_date(struct arena *arena, const char *date, time_t now)
{
    time_t when;
    long zone;

    if (date == NULL || !decode_date(date, &when, &zone))
        return date_text(arena, now);
    if (when < now - OLDEST_DATE || when > now + NEWEST_DATE)
        return date_text(arena, now);
    if (!is_standard_date(date))
        return date_text(arena, when);
    return date;
}

/* Adds a field, and keeps the mail's own value as X-Original-NAME if that differs. */
static void add_replacing(struct writer *writer, const struct header *mail, const char *name,
                          const char *value)
{
    struct arena *arena = writer->header.arena;
    const char *original = header_text(arena, mail, name);

    add_field(writer, name, value);
    if (!equal_nocase(original, value))
        add_field(writer, arena_format(arena, "X-Original-%s", name), original);
}

struct bytes article_header(struct arena *arena, const struct article *article, const char *id)
{
    struct writer writer = {text_new(arena)};
    const struct header *mail = article->mail;
    const char *date = NULL;

    if (!article->is_dated_today)
        date = header_text(arena, mail, "Date");
    add_field(&writer, "Newsgroups", strings_join(arena, article->groups, ","));
    add_field(&writer, ARTICLE_GATEWAY_FIELD, article->hostname);
    add_field(&writer, ARTICLE_OWN_ID_FIELD, article->own_id);
    add_replacing(&writer, mail, "Message-ID", id);
    add_replacing(&writer, mail, "From", author_choose(arena, article));
    add_replacing(&writer, mail, "Date", acceptable_date(arena, date, article->arrival));

    const char *subject = header_text(arena, mail, "Subject");

    /* Old servers take such a subject for a control message. */
    if (subject != NULL && bytes_have_prefix_nocase(bytes_of(subject), "cmsg "))
        subject = arena_format(arena, "\"%s\"", subject);
    add_field(&writer, "Subject", subject);
    /* add_field() skips this if the mail's subject was added. */
    add_field(&writer, "Subject", "(no subject)");
    EACH (field, article->mail) {
        if (field->name.length == 0 || field->name.length >= FOLD_AT)
            continue;
        if (writer.names.count < FIELD_LIMIT && !field_is_one_of(field, left_out))
            add_field(&writer, bytes_string(arena, field->name), field_text(arena, field));
    }
    return text_bytes(&writer.header);
}
