#include "mime/weigh.h"

#include "mime/header.h"

enum {
    BOUNDARY_LIMIT = 100000,
    FIELD_LIMIT = 500000,
    GROUP_LIMIT = 200,
    ADDRESS_LIMIT = 64 << 10,
    DECODED_LIMIT = 256 << 10, /* GMime copies a charset's name to the stack, however long */
};

/* The boundaries are not known yet, so every "--" line counts as one, and may start a header. */
struct scale {
    char start[32]; /* of the current line */
    size_t length;
    uint64_t colons;

    bool in_header;
    bool header_may_follow; /* the part may be a message, whose header follows the part's */
    bool past_own_header;
    bool in_addresses, in_decoded;
    uint64_t groups, address_bytes, decoded_bytes; /* of the current field */
    uint64_t boundaries, fields, address_cost;
};

static void start_field(struct scale *scale, struct bytes line)
{
    static const char *const address_fields[] = {"From", "Sender", "Reply-To", "To",
                                                 "Cc",   "Bcc",    NULL};
    static const char *const text_fields[] = {"Subject", "Date", "Message-ID", NULL};
    struct bytes name = {0};

    bytes_cut(&line, ':', &name);

    struct field field = {.name = bytes_trim(name)};
    if (scale->colons > 0)
        scale->fields++;
    scale->in_addresses = scale->past_own_header && field_is_one_of(&field, address_fields);
    scale->in_decoded = scale->past_own_header && field_is_one_of(&field, text_fields);
    if (bytes_have_prefix_nocase(name, "Content-"))
        scale->in_decoded = scale->header_may_follow = true;
    scale->address_cost += scale->address_bytes * scale->address_bytes;
    scale->groups = scale->address_bytes = scale->decoded_bytes = 0;
}

static bool is_light(const struct scale *scale)
{
    if (scale->boundaries > BOUNDARY_LIMIT || scale->fields > FIELD_LIMIT)
        return false;
    if (scale->groups > GROUP_LIMIT || scale->decoded_bytes > DECODED_LIMIT)
        return false;
    return scale->address_bytes <= ADDRESS_LIMIT &&
           scale->address_cost <= (uint64_t)ADDRESS_LIMIT * ADDRESS_LIMIT;
}

static bool weigh_line(struct scale *scale)
{
    struct bytes line = {scale->start, MIN(scale->length, sizeof scale->start)};

    if (line.length == 0 || bytes_equal(line, "\r")) {
        scale->in_header = scale->header_may_follow;
        scale->header_may_follow = false;
        scale->past_own_header = true;
    } else if (bytes_have_prefix(line, "--")) {
        scale->boundaries++;
        scale->in_header = scale->header_may_follow = scale->past_own_header = true;
    } else if (scale->in_header) {
        if (line.data[0] != ' ' && line.data[0] != '\t')
            start_field(scale, line);
        if (scale->in_decoded)
            scale->decoded_bytes += scale->length;
        if (scale->in_addresses) {
            scale->groups += scale->colons;
            scale->address_bytes += scale->length;
        }
    }
    scale->length = scale->colons = 0;
    return is_light(scale);
}

static bool weigh_bytes(struct scale *scale, struct bytes bytes)
{
    for (size_t i = 0; i < bytes.length; i++) {
        if (bytes.data[i] == '\n') {
            if (!weigh_line(scale))
                return false;
            continue;
        }
        if (scale->length < sizeof scale->start)
            scale->start[scale->length] = bytes.data[i];
        scale->length++;
        if (bytes.data[i] == ':')
            scale->colons++;
    }
    return true;
}

bool weigh_message(GMimeStream *stream, struct outcome *why)
{
    struct scale scale = {.in_header = true};
    char buffer[16384];
    bool light = true;

    while (light && !g_mime_stream_eos(stream)) {
        ssize_t got = g_mime_stream_read(stream, buffer, sizeof buffer);

        if (got <= 0 && !g_mime_stream_eos(stream))
            return FAIL(why, "4.3.0", "cannot read the message to inspect it");
        if (got > 0)
            light = weigh_bytes(&scale, (struct bytes){buffer, (size_t)got});
    }
    if (light && weigh_line(&scale))
        return true;
    return FAIL(why, "5.7.1",
                "the message has too many parts, fields or addresses, or too long a field, to be "
                "inspected");
}
