#include "mime/encoded_words.h"

#include <ctype.h>
#include <string.h>

#include "mime/charset.h"
#include "mime/transfer.h"

/* Opening a converter is slow. After this many in one value, charsets are taken for unknown. */
enum { CONVERTER_LIMIT = 200 };

struct encoded_word {
    struct bytes charset;
    bool is_base64;
    struct bytes text;
    const char *end;
};

/* Adjacent words of one charset are converted together, since a character may span two. */
struct decoder {
    struct text out;
    struct text charset;
    struct text bytes;  /* decoded, and not yet converted */
    unsigned bits;      /* base64 that does not fill a byte yet */
    unsigned bit_count; /* 0, 6, 4 or 2 after each character of a group of four */
    unsigned converters;
};

/* Reads "=?charset?B?", and returns where the text starts; or NULL. */
static const char *read_opening(const char *at, struct encoded_word *word)
{
    if (at[0] != '=' || at[1] != '?')
        return NULL;

    const char *charset = at + 2, *mark = charset + strcspn(charset, "?= \t");
    int encoding = mark[0] == '?' ? toupper((unsigned char)mark[1]) : '\0';
    if (encoding != 'B' && encoding != 'Q')
        return NULL;
    if (mark[2] != '?')
        return NULL;

    /* RFC 2231 section 5: a language may follow a '*'. */
    word->charset = (struct bytes){charset, strcspn(charset, "*?")};
    word->is_base64 = encoding == 'B';
    return mark + 3;
}

/* A word that is still open where the next one starts is no word. */
static bool read_word(const char *at, struct encoded_word *word)
{
    const char *text = read_opening(at, word);
    struct encoded_word next;

    for (at = text; at != NULL && *at != '\0'; at++) {
        if (at[0] == '?' && at[1] == '=') {
            word->text = (struct bytes){text, (size_t)(at - text)};
            word->end = at + 2;
            return true;
        }
        if (read_opening(at, &next) != NULL)
            break;
    }
    return false;
}

size_t encoded_word_length(const char *string)
{
    struct encoded_word word;

    if (!read_word(string, &word))
        return 0;
    return (size_t)(word.end - string);
}

static void decode_q(struct decoder *decoder, struct bytes text)
{
    for (size_t i = 0; i < text.length; i++) {
        char byte = text.data[i];

        /* The "?=" after the text ends any number. */
        if (byte == '=' && hex_byte(text.data + i + 1) >= 0) {
            byte = (char)hex_byte(text.data + i + 1);
            i += 2;
        } else if (byte == '_') {
            byte = ' ';
        }
        text_add_char(&decoder->bytes, byte);
    }
}

/*
 * A word that ends within a group of four has either lost its padding, or was cut from a longer
 * text that goes on in this word. An encoder that ends a text leaves the spare bits zero.
 */
static bool continues_group(const struct decoder *decoder, struct bytes text)
{
    if (decoder->bit_count == 6 || decoder->bits != 0)
        return true;
    return bytes_contain(text, '=') && text.length % 4 == decoder->bit_count / 2;
}

static void decode_b(struct decoder *decoder, struct bytes text)
{
    if (!continues_group(decoder, text))
        decoder->bit_count = 0;
    for (size_t i = 0; i < text.length; i++) {
        int value = base64_value(text.data[i]);

        if (text.data[i] == '=')
            decoder->bits = decoder->bit_count = 0;
        if (value < 0)
            continue;
        decoder->bits = decoder->bits << 6 | (unsigned)value;
        decoder->bit_count += 6;
        if (decoder->bit_count < 8)
            continue;
        decoder->bit_count -= 8;
        text_add_char(&decoder->bytes, (char)(decoder->bits >> decoder->bit_count));
        decoder->bits &= (1U << decoder->bit_count) - 1;
    }
}

static void convert_pending(struct decoder *decoder)
{
    const char *charset = decoder->charset.data;

    if (charset_needs_converter(charset) && ++decoder->converters > CONVERTER_LIMIT)
        charset = NULL;
    charset_add_as_utf8(&decoder->out, charset, text_bytes(&decoder->bytes));
    text_set_length(&decoder->bytes, 0);
    text_set_length(&decoder->charset, 0);
    decoder->bits = decoder->bit_count = 0;
}

static void add_word(struct decoder *decoder, const struct encoded_word *word)
{
    /* Each word in these has a byte-order mark or a state of its own. */
    bool stands_alone = bytes_equal_nocase(word->charset, "utf-16") ||
                        bytes_equal_nocase(word->charset, "utf-7") ||
                        bytes_equal_nocase(word->charset, "unicode-1-1-utf-7");

    if (stands_alone || !bytes_equal_nocase(word->charset, decoder->charset.data)) {
        convert_pending(decoder);
        text_add_bytes(&decoder->charset, word->charset);
    }
    if (word->is_base64)
        decode_b(decoder, word->text);
    else
        decode_q(decoder, word->text);
}

static void add_plain(struct decoder *decoder, const char *start, const char *end)
{
    convert_pending(decoder);
    charset_add_as_utf8(&decoder->out, NULL, (struct bytes){start, (size_t)(end - start)});
}

char *decode_text(struct arena *arena, const char *value)
{
    struct decoder decoder = {text_new(arena), text_new(arena), text_new(arena)};
    const char *plain = value, *at = value;
    struct encoded_word word;

    while (*(at = strchrnul(at, '=')) != '\0') {
        if (!read_word(at, &word)) {
            at++;
            continue;
        }

        /* Section 6.2: blanks between two words are no part of the text. */
        if (plain + strspn(plain, " \t") != at)
            add_plain(&decoder, plain, at);
        add_word(&decoder, &word);
        plain = at = word.end;
    }
    add_plain(&decoder, plain, at);
    for (size_t i = 0; i < decoder.out.length; i++)
        if (decoder.out.data[i] == '\0')
            decoder.out.data[i] = ' ';
    return decoder.out.data;
}
