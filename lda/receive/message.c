#include "lda/receive/message.h"

#include <string.h>

#include "lda/limits.h"
#include "mime/base/utf8.h"

enum { LEADING_LIMIT = 8192 };

static const char *const leading_fields[] = {"Return-Path",   "X-Original-To", "Envelope-To",
                                             "Delivery-Date", "Delivered-To",  NULL};
static const char *const replaced_fields[] = {"Return-Path", "Original-Recipient", NULL};

static bool first_line_ends_in_crlf(struct bytes input)
{
    const char *end = memchr(input.data, '\n', input.length);

    return end != NULL && end > input.data && end[-1] == '\r';
}

/* The first line says how lines end. A "From " line may come before it. */
static bool read_first_line(struct input *input, struct text *buffer, struct outcome *why)
{
    do {
        if (!input_fill(input, buffer, buffer->length > 0 ? 2 * buffer->length : MESSAGE_CHUNK,
                        why))
            return false;
    } while (!input->ended && buffer->length <= LIMIT_HEADER_SIZE &&
             !bytes_contain(header_skip_preamble(text_bytes(buffer)), '\n'));
    return true;
}

/* Returns the length of what an MTA or an editor put in front of the message. */
static size_t take_preamble(struct message *message, struct bytes input)
{
    size_t length = input.length - header_skip_preamble(input).length;
    struct bytes preamble = {input.data, length}, line = {0}, word;

    bytes_cut(&preamble, '\n', &line);
    if (bytes_cut(&line, ' ', &word) && length > word.length)
        message->from_line = bytes_string(message->arena, bytes_trim(line));
    return length;
}

/* Whether what seems to be text is a header with a stray first line (RFC 7103 section 7.2). */
static bool hides_header(struct bytes input)
{
    static const char *const usual[] = {"From",       "To",       "Subject", "Date",
                                        "Message-ID", "Received", NULL};
    struct field field;
    int found = 0;

    if (header_starts(input))
        return false;
    while (found < 2 && header_take(&input, &field))
        if (field_is_one_of(&field, usual))
            found++;
    return found == 2;
}

/* A field of its own also keeps an indented line from continuing one of ours. */
static void name_stray_line(struct text *buffer, size_t offset)
{
    size_t room = strlen(MESSAGE_STRAY_FIELD), length = buffer->length;

    text_reserve(buffer, room);
    memmove(buffer->data + offset + room, buffer->data + offset, length - offset);
    memcpy(buffer->data + offset, MESSAGE_STRAY_FIELD, room);
    text_set_length(buffer, length + room);
}

static bool read_header(struct input *input, struct text *buffer, size_t offset,
                        struct bytes *header, struct outcome *why)
{
    size_t end;

    while (!header_find_end(bytes_from(text_bytes(buffer), offset), &end) && !input->ended &&
           end <= LIMIT_HEADER_SIZE)
        if (!input_fill(input, buffer, 2 * buffer->length, why))
            return false;
    *header = (struct bytes){buffer->data + offset, end};

    /*
     * A header over the limits is refused, unless it is really text that lacks its empty line.
     * Then the header ends at the first line that is not a field.
     */
    struct bytes rest = *header;
    const char *first_text = NULL;
    struct field field;

    for (int count = 1; header_take(&rest, &field); count++) {
        if (first_text == NULL && field.name.length == 0)
            first_text = field.raw.data;
        if (count <= LIMIT_HEADER_FIELDS && header->length - rest.length <= LIMIT_HEADER_SIZE)
            continue;
        if (first_text == NULL)
            return FAIL(why, "5.3.4", "the message header has more than %d fields or %d bytes",
                        LIMIT_HEADER_FIELDS, LIMIT_HEADER_SIZE);
        header->length = (size_t)(first_text - header->data);
        break;
    }
    return true;
}

/* With CR for line ends, one "field" holds the rest of the header and the body. */
static bool hides_body(const struct field *field, bool is_last)
{
    if (!has_bare_cr(field->raw))
        return false;
    return is_last || memmem(field->raw.data, field->raw.length, "\r\r", 2) != NULL;
}

static bool may_lead(const struct field *field)
{
    return field_is_one_of(field, leading_fields) && !has_bare_cr(field->raw);
}

/* Moves the fields that stay from *rest to *kept. False if the header had to be cut short. */
static bool sift_header(struct message *message, struct bytes header, struct bytes *rest,
                        struct text *kept)
{
    bool leading = true;
    struct field field;

    while (header_take(&header, &field)) {
        bool replaced = field_is_one_of(&field, replaced_fields);

        if (replaced && hides_body(&field, field.raw.length == rest->length))
            return false;
        *rest = bytes_from(*rest, field.raw.length);
        if (!replaced)
            text_add_bytes(kept, field.raw);
        if (message->dropped_original_recipient == NULL &&
            bytes_equal_nocase(field.name, "Original-Recipient"))
            message->dropped_original_recipient = field_text(message->arena, &field);
        if (message->dropped_return_path == NULL && bytes_equal_nocase(field.name, "Return-Path"))
            message->dropped_return_path = field_text(message->arena, &field);
        if (leading)
            leading = may_lead(&field) && kept->length <= LEADING_LIMIT;
        if (leading) {
            *PUSH(message->arena, &message->leading) = field;
            message->leading_length = kept->length;
        }
    }
    return true;
}

bool message_receive(struct message *message, struct arena *arena, struct input input,
                     struct outcome *why)
{
    struct text buffer = text_new(arena);
    struct text kept = text_new(arena);
    struct bytes header = {0};

    *message = (struct message){
        .arena = arena, .content.fd = -1, .input = input, .size_limit = LIMIT_MESSAGE_SIZE};
    if (!read_first_line(&message->input, &buffer, why))
        return false;
    /* No MTA hands over these, but people save mail in them. */
    if (looks_like_utf16(text_bytes(&buffer)))
        return FAIL(why, "4.6.0", "the message is saved as UTF-16; save it as UTF-8");
    if (bytes_have_prefix(text_bytes(&buffer), "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"))
        return FAIL(why, "4.6.0", "the message is an Outlook .msg file; save it as .eml");

    size_t offset = take_preamble(message, text_bytes(&buffer));
    struct bytes rest = bytes_from(text_bytes(&buffer), offset);
    message->is_empty = rest.length == 0;
    if (message->is_empty)
        return FAIL(why, "4.6.0", "the message is empty");
    if (first_line_ends_in_crlf(rest))
        input_use_crlf(&message->input, &buffer, offset);
    if (hides_header(bytes_from(text_bytes(&buffer), offset)))
        name_stray_line(&buffer, offset);

    bool has_header = header_starts(bytes_from(text_bytes(&buffer), offset));
    if (has_header && !read_header(&message->input, &buffer, offset, &header, why))
        return false;
    rest = bytes_from(text_bytes(&buffer), offset);

    bool whole = has_header && sift_header(message, header, &rest, &kept);
    message->header_length = kept.length;
    if (!whole)
        text_add_char(&kept, '\n');
    text_add_bytes(&kept, rest);
    message->content.start = text_bytes(&kept);
    message->content.size = kept.length;
    message->header = header_scan(arena, (struct bytes){kept.data, message->header_length});
    message->header.cut_short = !whole;
    return true;
}

/* The fields that say how the body is read, and lines that some would take for its start. */
static struct bytes body_fields(struct arena *arena, const struct header *header)
{
    struct text all = text_new(arena);

    EACH (field, header) {
        bool is_odd = field->name.length == 0 || field->raw.data[field->name.length] != ':' ||
                      has_bare_cr(field->raw);

        if (is_odd || bytes_have_prefix_nocase(field->name, "Content-"))
            text_add_bytes(&all, field->raw);
    }
    return text_bytes(&all);
}

static bool is_read_alike(const struct header *a, const struct header *b)
{
    struct arena scratch = {0};
    struct bytes in_a = body_fields(&scratch, a), in_b = body_fields(&scratch, b);
    bool is_alike = in_a.length == in_b.length && memcmp(in_a.data, in_b.data, in_a.length) == 0;

    arena_free(&scratch);
    return is_alike;
}

struct message *message_with_header(struct arena *arena, const struct message *original,
                                    struct bytes header)
{
    struct message *edited = arena_alloc(arena, sizeof *edited);
    struct text start = text_new(arena);

    text_add_bytes(&start, header);
    text_add_bytes(&start, bytes_from(original->content.start, original->header_length));
    *edited = *original;
    edited->arena = arena;
    edited->content.start = text_bytes(&start);
    edited->content.size = original->content.size - original->header_length + header.length;
    edited->growth += (int64_t)header.length - (int64_t)original->header_length;
    edited->header = header_scan(arena, (struct bytes){start.data, header.length});
    edited->header.cut_short = original->header.cut_short;
    edited->header_length = header.length;
    edited->is_edited = true;
    if (original->inventory != NULL && !is_read_alike(&original->header, &edited->header))
        edited->inventory = NULL;
    /* As much of the leading block as is left at the start of the header. */
    edited->leading_length = 0;
    EACH (field, &edited->header) {
        size_t length = edited->leading_length + field->raw.length;

        if (!may_lead(field) || length > original->leading_length)
            break;
        edited->leading_length = length;
    }
    return edited;
}
