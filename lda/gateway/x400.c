#include "lda/gateway/x400.h"

#include <ctype.h>
#include <string.h>

#include "lda/gateway/encoding.h"

/* The keys of RFC 1685 and RFC 2156 section 4.1.1, each with its other spelling. */
static const struct key {
    const char *name;
    const char *other;
} keys[] = {
    {"ADMD", "A"},
    {"PRMD", "P"},
    {"C"},
    {"O"},
    {"OU"},
    {"OU1"},
    {"OU2"},
    {"OU3"},
    {"OU4"},
    {"S"},
    {"G"},
    {"I"},
    {"GQ", "Q"},
    {"PN"},
    {"CN"},
    {"X121", "X.121"},
    {"T-ID"},
    {"T-TY"},
    {"UA-ID", "N-ID"},
    {X400_NET},
    {X400_MAIL11},
    {X400_RFC822, "RFC-822"},
};

struct reader {
    struct arena *arena;
    const char *text;
    const char *at;
    char separator;
    struct outcome *why;
};

static bool refuse(const struct reader *reader, const char *at, const char *complaint)
{
    return address_malformed("X.400", reader->text, at, complaint, reader->why);
}

static size_t key_length(const char *at)
{
    size_t length = 0;

    while (isalnum((unsigned char)at[length]) || at[length] == '.' || at[length] == '-')
        length++;
    return length;
}

bool x400_starts(const char *text)
{
    const char *after_key = text + key_length(text);

    return text[0] == '/' || after_key[strspn(after_key, " ")] == '=';
}

static bool read_key(struct reader *reader, const char **name)
{
    const char *start = reader->at, *typed = arena_copy(reader->arena, start, key_length(start));

    reader->at += strlen(typed);
    reader->at += strspn(reader->at, " ");
    if (typed[0] == '\0' || *reader->at != '=')
        return refuse(reader, reader->at, "expected KEY=VALUE");
    reader->at++;
    if (bytes_have_prefix_nocase(bytes_of(typed), "DDA.") ||
        bytes_have_prefix_nocase(bytes_of(typed), "DD."))
        typed = arena_format(reader->arena, "DD%s", strchr(typed, '.'));
    *name = strncmp(typed, "DD.", 3) == 0 && typed[3] != '\0' ? typed : NULL;
    EACH_ROW (key, keys)
        if (equal_nocase(typed, key->name) || equal_nocase(typed, key->other))
            *name = key->name;
    return *name != NULL || refuse(reader, start, "this is no X.400 attribute");
}

/* In an address that another wraps, the RFC's examples leave separators between (q) and (q), and
 * '%'. */
static bool read_value(struct reader *reader, struct x400_attribute *attribute)
{
    bool wraps = bytes_have_prefix_nocase(bytes_of(attribute->key), "DD."), quoted = false;
    struct text value = text_new(reader->arena);
    const char *start = reader->at;

    for (; *reader->at != '\0' && (*reader->at != reader->separator || quoted); reader->at++) {
        if (wraps && strncasecmp(reader->at, "(q)", 3) == 0)
            quoted = !quoted && strcasestr(reader->at + 1, "(q)") != NULL;
        reader->at += reader->separator == '/' && *reader->at == '$' && reader->at[1] != '\0';
        if (!is_printable_string_character(*reader->at) && !(wraps && *reader->at == '%') &&
            !(quoted && *reader->at == ';'))
            return refuse(reader, reader->at, "a value cannot hold this character");
        text_add_char(&value, *reader->at);
    }
    attribute->value = bytes_string(reader->arena, bytes_trim(text_bytes(&value)));
    /* A single space is the ADMD of those who have none. */
    if (attribute->value[0] == '\0' && equal_nocase(attribute->key, "ADMD"))
        attribute->value = " ";
    return attribute->value[0] != '\0' || refuse(reader, start, "expected a value");
}

static bool is_country(const char *value)
{
    return (strlen(value) == 2 && isalpha((unsigned char)value[0]) &&
            isalpha((unsigned char)value[1])) ||
           (strlen(value) == 3 && strspn(value, "0123456789") == 3);
}

static bool read_attribute(struct reader *reader, struct x400 *address)
{
    const char *start = reader->at;
    struct x400_attribute attribute = {"", ""};

    if (!read_key(reader, &attribute.key) || !read_value(reader, &attribute))
        return false;
    if (!equal_nocase(attribute.key, "OU") && x400_value(address, attribute.key) != NULL)
        return refuse(reader, start, "this attribute is repeated");
    if (equal_nocase(attribute.key, "C") && !is_country(attribute.value))
        return refuse(reader, start, "a country is two letters or three digits");
    *PUSH(reader->arena, address) = attribute;
    return true;
}

bool x400_read(struct arena *arena, const char *text, struct x400 *address, struct outcome *why)
{
    struct reader reader = {arena, text, text + (text[0] == '/'), text[0] == '/' ? '/' : ';', why};

    *address = (struct x400){0};
    while (*(reader.at += strspn(reader.at, " ")) != '\0') {
        if (!read_attribute(&reader, address))
            return false;
        reader.at += *reader.at != '\0';
    }
    return x400_value(address, "C") != NULL || x400_value(address, X400_MAIL11) != NULL ||
           refuse(&reader, reader.at, "the country, C=, is missing");
}

static void add_with_slash(struct text *text, const struct x400_attribute *attribute)
{
    bool is_domain = equal_nocase(attribute->key, "ADMD") || equal_nocase(attribute->key, "PRMD");

    text_format(text, is_domain ? "/%.1s=" : "/%s=", attribute->key);
    for (const char *at = attribute->value; *at != '\0'; at++)
        text_format(text, "%s%c", *at == '/' || *at == '=' ? "$" : "", *at);
}

const char *x400_text(struct arena *arena, const struct x400 *address, enum x400_notation notation)
{
    struct text text = text_new(arena);

    EACH (attribute, address) {
        if (notation == X400_SLASHES)
            add_with_slash(&text, attribute);
        else
            text_format(&text, "%s%s=%s;", notation == X400_SPACED && text.length > 0 ? " " : "",
                        attribute->key, attribute->value);
    }
    return text.data;
}

const char *x400_value(const struct x400 *address, const char *key)
{
    EACH (attribute, address)
        if (equal_nocase(attribute->key, key))
            return attribute->value;
    return NULL;
}

bool x400_is_within(const struct x400 *address, const struct x400 *domain)
{
    EACH (attribute, domain)
        if (!equal_nocase(x400_value(address, attribute->key), attribute->value))
            return false;
    return true;
}
