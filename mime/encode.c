#include "mime/encode.h"

#include <string.h>

#include "mime/base/utf8.h"

enum {
    NAME_LIMIT = 200,
    LINE_WIDTH = 76,
    PLAIN_WORD_LIMIT = 700, /* so that a line with the name stays under 998 */
    ENCODED_BYTES = 42,     /* in one encoded word, which then has 68 characters */
};

bool is_field_name(struct bytes name)
{
    for (size_t i = 0; i < name.length; i++)
        if (name.data[i] <= ' ' || name.data[i] > '~' || name.data[i] == ':')
            return false;
    return name.length > 0 && name.length <= NAME_LIMIT;
}

static void encode_base64(struct text *out, struct bytes bytes)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

    for (size_t at = 0; at < bytes.length; at += 3) {
        size_t count = bytes.length - at < 3 ? bytes.length - at : 3;
        uint32_t group = 0;

        for (size_t i = 0; i < count; i++)
            group |= (uint32_t)(unsigned char)bytes.data[at + i] << (16 - 8 * i);
        for (size_t i = 0; i <= count; i++)
            text_add_char(out, digits[group >> (18 - 6 * i) & 63]);
        for (size_t i = count; i < 3; i++)
            text_add_char(out, '=');
    }
}

struct folding {
    struct text *out;
    size_t line_start;
    bool has_word;
};

/* A fold goes in front of the blanks, so that unfolding gives them back. */
static void add_word(struct folding *folding, struct bytes blanks, struct bytes word)
{
    struct text *out = folding->out;
    size_t width = out->length - folding->line_start + blanks.length + word.length;

    if (folding->has_word && width > LINE_WIDTH) {
        text_add_char(out, '\n');
        folding->line_start = out->length;
    }
    text_add_bytes(out, blanks);
    text_add_bytes(out, word);
    folding->has_word = true;
}

/* Each encoded word holds whole characters. */
static void add_encoded(struct folding *folding, struct bytes blanks, struct bytes words)
{
    struct text word = text_new(folding->out->arena);

    while (words.length > 0) {
        struct bytes piece = {words.data, 0};

        while (words.length > 0 && piece.length + 4 <= ENCODED_BYTES) {
            utf8_take(&words);
            piece.length = (size_t)(words.data - piece.data);
        }
        text_set_length(&word, 0);
        text_add(&word, "=?utf-8?B?");
        encode_base64(&word, piece);
        text_add(&word, "?=");
        add_word(folding, blanks, text_bytes(&word));
        blanks = bytes_of(" ");
    }
}

/* The length of the blanks and the word at "at". *is_plain says that they need no encoding. */
static size_t measure_word(const char *at, bool hides_marks, bool *is_plain)
{
    size_t length = strspn(at, " ");

    length += strcspn(at + length, " ");
    *is_plain = length <= PLAIN_WORD_LIMIT && is_ascii((struct bytes){at, length}) &&
                !(hides_marks && memmem(at, length, "=?", 2) != NULL);
    return length;
}

static void add_field(struct text *out, const char *name, struct bytes value, bool hides_marks)
{
    struct folding folding = {out, out->length};
    const char *lines = bytes_with_lf(out->arena, value);
    const char *line = printable(out->arena, bytes_of(lines), 4 * value.length + 1);
    const char *at = arena_format(out->arena, " %.*s", BYTES_ARGS(bytes_trim(bytes_of(line))));
    bool is_plain;

    text_format(out, "%s:", name);
    while (*at != '\0') {
        size_t length = measure_word(at, hides_marks, &is_plain);

        if (is_plain) {
            add_word(&folding, bytes_of(""), (struct bytes){at, length});
            at += length;
            continue;
        }
        /* Blanks between encoded words vanish, so neighbours are encoded together. */
        for (size_t more = 0; !is_plain; more = measure_word(at + length, hides_marks, &is_plain))
            length += more;
        add_encoded(&folding, bytes_of(" "), (struct bytes){at + 1, length - 1});
        at += length;
    }
    text_add_char(out, '\n');
}

void encode_field(struct text *out, const char *name, struct bytes value)
{
    add_field(out, name, value, false);
}

/* Whether a reader could be shown something else if the text stood in a field as it is. */
static bool needs_encoding(const char *text)
{
    const char *mark = strstr(text, "=?");

    return !is_ascii(bytes_of(text)) || (mark != NULL && strstr(mark, "?=") != NULL);
}

void encode_text_field(struct text *out, const char *name, const char *text)
{
    add_field(out, name, bytes_of(text), needs_encoding(text));
}

void encode_quoted(struct text *out, const char *text)
{
    text_add_char(out, '"');
    text_add_escaped(out, bytes_of(text), "\"\\");
    text_add_char(out, '"');
}

/* RFC 2047 section 5: an encoded word cannot stand inside quotes, so a name has one or the other.
 */
void encode_mailbox(struct text *out, const char *field, const char *name, const char *address)
{
    struct folding folding = {out, out->length};

    name = printable(out->arena, bytes_of(name), NAME_LIMIT);
    text_format(out, "%s:", field);
    if (needs_encoding(name)) {
        add_encoded(&folding, bytes_of(" "), bytes_of(name));
    } else if (strpbrk(name, "()<>[]:;@\\,.\"") != NULL) {
        text_add_char(out, ' ');
        encode_quoted(out, name);
    } else if (name[0] != '\0') {
        text_format(out, " %s", name);
    }
    add_word(&folding, bytes_of(" "), bytes_of(arena_format(out->arena, "<%s>", address)));
    text_add_char(out, '\n');
}
