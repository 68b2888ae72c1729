#include "mime/address_list.h"

#include <ctype.h>
#include <string.h>

#include "mime/address.h"
#include "mime/base/utf8.h"
#include "mime/encoded_words.h"

/* The fall-back is slow, and worse than linear. It gets this much of an item and of a list. */
enum { ODD_ITEM_LIMIT = 4 << 10, ODD_TOTAL_LIMIT = 256 << 10, WORD_LIMIT = 1000 };

/* What stands between two separators. */
struct item {
    struct text text; /* with a space for each comment; after a '<', only from there on */
    bool has_name;    /* something stood before the '<' */
    bool has_bracket;
    bool has_at; /* outside quotes */
};

struct list_reader {
    struct arena *arena;
    const char *at;
    bool quotes_close; /* once one has not, later ones are not searched for an end */
    bool comments_close;
    address_fallback *fallback;
    size_t odd_total;
    struct strings words; /* items of one word, which may yet turn out to be a name */
    struct strings *addresses;
    struct outcome *why;
};

/* These give the length of what starts at "at", or 0 if it is never closed. */

static size_t quoted_length(const char *at)
{
    for (size_t i = 1; at[i] != '\0'; i++) {
        if (at[i] == '"')
            return i + 1;
        if (at[i] == '\\' && at[i + 1] != '\0')
            i++;
    }
    return 0;
}

static size_t comment_length(const char *at)
{
    size_t depth = 0;

    for (size_t i = 0; at[i] != '\0'; i++) {
        if (at[i] == '(')
            depth++;
        if (at[i] == ')' && --depth == 0)
            return i + 1;
        if (at[i] == '\\' && at[i + 1] != '\0')
            i++;
    }
    return 0;
}

static size_t literal_length(const char *at)
{
    size_t inside = strcspn(at + 1, "[]<>,");

    return at[1 + inside] == ']' ? inside + 2 : 0;
}

/* An obsolete source route, "<@a,@b:", whose commas and colon separate nothing. */
static size_t route_length(const char *at)
{
    size_t inside = at[1] == '@' ? strcspn(at + 1, ":<>") : 0;

    return at[1 + inside] == ':' ? inside + 2 : 0;
}

/* A quote or parenthesis that is never closed is an ordinary character of a name. */
static struct bytes take_token(struct list_reader *reader)
{
    struct bytes token = {reader->at, 0};

    if (*reader->at == '"' && reader->quotes_close) {
        token.length = quoted_length(reader->at);
        reader->quotes_close = token.length > 0;
    } else if (*reader->at == '(' && reader->comments_close) {
        token.length = comment_length(reader->at);
        reader->comments_close = token.length > 0;
    } else if (*reader->at == '[') {
        token.length = literal_length(reader->at);
    } else if (*reader->at == '<') {
        token.length = route_length(reader->at);
    } else if (*reader->at == '=') {
        token.length = encoded_word_length(reader->at);
    } else {
        token.length = strcspn(reader->at, "\"([<=>@,;:");
    }
    if (token.length == 0)
        token.length = 1;
    reader->at += token.length;
    return token;
}

static bool is_comment(struct bytes token)
{
    return token.data[0] == '(' && token.length > 1;
}

/* Whether the next token that is no comment or blank is a '<'. */
static bool bracket_follows(struct list_reader *reader)
{
    const char *start = reader->at;
    struct bytes token = {0};

    while (*reader->at != '\0' && token.length == 0) {
        token = bytes_trim(take_token(reader));
        if (token.length > 0 && is_comment(token))
            token.length = 0;
    }
    reader->at = start;
    return bytes_have_prefix(token, "<");
}

static void restart_item(struct item *item)
{
    text_set_length(&item->text, 0);
    *item = (struct item){item->text};
}

/* Reads up to a separator or a closing bracket. In "<Sales> <s@x>" the first pair is a name. */
static void read_item(struct list_reader *reader, struct item *item)
{
    restart_item(item);
    while (*reader->at != '\0') {
        struct bytes token = take_token(reader);
        char first = token.data[0];

        if (first == ',' || first == ';')
            return;
        if (first == ':' && !item->has_bracket) {
            restart_item(item); /* that was the name of a group */
        } else if (first == '<') {
            bool has_name = bytes_trim(text_bytes(&item->text)).length > 0;

            restart_item(item);
            item->has_name = has_name;
            item->has_bracket = true;
            text_add_char(&item->text, '<');
        } else if (is_comment(token)) {
            text_add_char(&item->text, ' ');
        } else {
            text_add_bytes(&item->text, token);
        }
        if (first == '@')
            item->has_at = true;
        if (first == '>' && item->has_bracket && (item->has_at || !bracket_follows(reader)))
            return;
    }
}

/* Japanese carriers gave out local parts with dots anywhere, and Dovecot takes them. */
static bool is_plain_local_part(struct bytes local)
{
    for (size_t i = 0; i < local.length; i++) {
        unsigned char byte = (unsigned char)local.data[i];

        if (!isalnum(byte) && byte < 0x80 && strchr(ATOM_PUNCTUATION ".", byte) == NULL)
            return false;
    }
    return local.length > 0;
}

static struct bytes without_wrapping(const struct item *item)
{
    struct bytes text = bytes_trim(text_bytes(&item->text)), before = text;

    if (!item->has_bracket)
        bytes_cut(&text, '(', &before); /* a comment that is never closed */
    else if (text.data[text.length - 1] == '>')
        before = (struct bytes){text.data + 1, text.length - 2};
    return bytes_trim(before);
}

static bool is_plain(const char *address)
{
    const char *at = strchr(address, '@');

    if (at == NULL || !utf8_is_valid(bytes_of(address)))
        return false;
    return is_plain_local_part((struct bytes){address, (size_t)(at - address)}) &&
           is_dot_string(at + 1, "-_");
}

static bool add_odd(struct list_reader *reader, const char *text)
{
    size_t length = strlen(text);

    if (length > ODD_ITEM_LIMIT || reader->odd_total > ODD_TOTAL_LIMIT)
        return true;
    reader->odd_total += length;
    return reader->fallback(reader->arena, text, reader->addresses, reader->why);
}

/* No name followed them, so they stand for themselves, as "root" does. */
static bool add_words(struct list_reader *reader)
{
    EACH (word, &reader->words)
        if (!add_odd(reader, *word))
            return false;
    reader->words = (struct strings){0};
    return true;
}

static bool add_item(struct list_reader *reader, const struct item *item)
{
    struct bytes text = bytes_trim(text_bytes(&item->text));

    if (text.length == 0)
        return true;
    if (!item->has_at && !item->has_bracket) {
        if (is_plain_local_part(text) && reader->words.count < WORD_LIMIT)
            strings_add(reader->arena, &reader->words, bytes_string(reader->arena, text));
        return true;
    }

    /* Mailers forget the quotes in "Doe, Jane <jane@example.org>". */
    if (item->has_name)
        reader->words = (struct strings){0};
    if (!add_words(reader))
        return false;

    const char *address = bytes_string(reader->arena, without_wrapping(item));
    if (!is_plain(address))
        return add_odd(reader, bytes_string(reader->arena, text));
    strings_add(reader->arena, reader->addresses, address);
    return true;
}

bool address_list_read(struct arena *arena, const char *value, address_fallback *fallback,
                       struct strings *addresses, struct outcome *why)
{
    struct list_reader reader = {.arena = arena,
                                 .at = value,
                                 .quotes_close = true,
                                 .comments_close = true,
                                 .fallback = fallback,
                                 .addresses = addresses,
                                 .why = why};
    struct item item = {text_new(arena)};

    while (*reader.at != '\0') {
        bool follows_bracket = reader.at > value && reader.at[-1] == '>';

        read_item(&reader, &item);
        if (follows_bracket && !item.has_at)
            continue; /* a name on the wrong side */
        if (!add_item(&reader, &item))
            return false;
    }
    return add_words(&reader);
}
