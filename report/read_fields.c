#include "report/read_fields.h"

#include <string.h>

#include "mime/base/utf8.h"
#include "mime/decode.h"
#include "mime/field_lexer.h"
#include "mime/xtext.h"
#include "report/patterns.h"

enum { FIELD_LIMIT = 1000 };

static const char *const message_fields[] = {
    "Original-Envelope-Id", "Reporting-MTA",       "DSN-Gateway",
    "Received-From-MTA",    "Arrival-Date",        "Reporting-UA",
    "MDN-Gateway",          "Original-Message-ID", NULL};
static const char *const recipient_fields[] = {"Original-Recipient",
                                               "Final-Recipient",
                                               "Action",
                                               "Status",
                                               "Remote-MTA",
                                               "Diagnostic-Code",
                                               "Last-Attempt-Date",
                                               "Final-Log-ID",
                                               "Will-Retry-Until",
                                               "Disposition",
                                               NULL};
static const char *const typed_fields[] = {
    "Original-Recipient", "Final-Recipient", "Reporting-MTA",   "Remote-MTA", "Received-From-MTA",
    "DSN-Gateway",        "MDN-Gateway",     "Diagnostic-Code", NULL};

bool report_fields_have(const struct report_fields *fields, const char *name)
{
    EACH (field, fields)
        if (equal_nocase(field->name, name))
            return true;
    return false;
}

/* Takes "TYPE;" from the front of the value. */
static void take_type(struct arena *arena, struct report_field *read)
{
    struct lexer lexer = {arena, read->value};
    const char *word = lexer_word(&lexer, ";");

    if (word == NULL || !lexer_take(&lexer, ';'))
        return;
    read->type = lower_case(arena, word);
    read->value = lexer.at + strspn(lexer.at, " ");
}

/* The one address in "<joe@example.com> (Joe)" or "Joe <joe@example.com>", or else the value. */
static const char *bare_address(struct arena *arena, const char *value)
{
    struct lexer lexer = {arena, value};
    struct strings words = {0};

    while (!lexer_at_end(&lexer)) {
        const char *start = lexer.at;

        if (lexer_take(&lexer, '<'))
            words.count = 0;
        else if (lexer_take(&lexer, '>') || lexer_word(&lexer, "<>") == NULL)
            break;
        else
            strings_add(arena, &words, arena_copy(arena, start, (size_t)(lexer.at - start)));
    }
    return words.count == 1 && !lexer.broken ? words.items[0] : value;
}

static void tidy_address(struct arena *arena, struct report_field *read)
{
    bool is_utf8 = equal_nocase(read->type, "utf-8");

    if (is_utf8 || read->type == NULL || equal_nocase(read->type, "rfc822"))
        read->value = bare_address(arena, read->value);
    if (!is_utf8)
        return;

    const char *plain = unitext_decode(arena, read->value);
    if (plain != NULL)
        read->value = plain;
}

const char *report_fields_id(struct arena *arena, const char *value)
{
    struct strings ids = decode_message_ids(arena, value);

    return ids.count > 0 ? ids.items[0] : printable(arena, bytes_trim(bytes_of(value)), SIZE_MAX);
}

static struct report_field read_field(struct arena *arena, const struct field *field)
{
    struct report_field read = {lower_case(arena, bytes_string(arena, field->name)), NULL,
                                printable(arena, bytes_of(field_text(arena, field)), SIZE_MAX)};

    if (field_is_one_of(field, typed_fields))
        take_type(arena, &read);
    if (field_is_one_of(field, PATTERNS("Original-Recipient", "Final-Recipient")))
        tidy_address(arena, &read);
    if (field_is_one_of(field, PATTERNS("Action", "Status"))) {
        const char *word = lexer_word(&(struct lexer){arena, read.value}, ";");

        if (word != NULL)
            read.value = lower_case(arena, word);
    }
    if (bytes_equal_nocase(field->name, "Original-Message-ID"))
        read.value = report_fields_id(arena, read.value);
    return read;
}

/* In a DSN, a field that the recipient already has belongs to the next one. */
static bool opens_recipient(const struct report_reading *reading,
                            const struct report_fields *recipient, const struct field *field,
                            const char *name)
{
    if (!field_is_one_of(field, recipient_fields))
        return false;
    if (recipient == NULL)
        return true;
    return !reading->is_mdn && report_fields_have(recipient, name);
}

/* Real reports leave out empty lines or add them, so the names of fields decide where they go. */
void report_fields_read(struct arena *arena, struct bytes rest, struct report_reading *reading)
{
    struct report_fields *recipient = NULL;
    struct bytes empty_line;
    struct field field;

    do {
        while (header_take(&rest, &field)) {
            struct report_field read = read_field(arena, &field);
            struct report_fields *group = &reading->message;

            if (opens_recipient(reading, recipient, &field, read.name))
                recipient = PUSH(arena, &reading->recipients);
            if (recipient != NULL && !field_is_one_of(&field, message_fields))
                group = recipient;
            if (field.name.length > 0 && group->count < FIELD_LIMIT)
                *PUSH(arena, group) = read;
        }

        bool is_complete = recipient != NULL && report_fields_have(recipient, "action");
        if (is_complete && !reading->is_mdn)
            recipient = NULL;
    } while (bytes_cut(&rest, '\n', &empty_line));
}
