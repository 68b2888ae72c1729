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

/* The long form of a key, or NULL if it is none. Any DD.NAME is a domain-defined attribute. */
static const char *key_name(struct arena *arena, const char *typed)
{
    bool is_domain_defined = bytes_have_prefix_nocase(bytes_of(typed), "DD.") ||
                             bytes_have_prefix_nocase(bytes_of(typed), "DDA.");

    if (is_domain_defined)
        typed = arena_format(arena, "DD%s", strchr(typed, '.'));
    EACH_ROW (key, keys)
        if (equal_nocase(typed, key->name) || equal_nocase(typed, key->other))
            return key->name;
    if (is_domain_defined && strlen(typed) > strlen("DD."))
        return typed;
    return NULL;
}

static void skip_spaces(struct reader *reader)
{
    reader->at += strspn(reader->at, " ");
}

/* A domain-defined value may wrap another address. In it the RFC's examples leave '%' unencoded,
 * and also a separator that stands between (q) and (q). */
static bool may_be_in_value(char character, bool wraps, bool quoted)
{
    if (character == '%')
        return wraps;
    if (character == ';')
        return quoted;
    return is_printable_string_character(character);
}

static bool read_value(struct reader *reader, struct x400_attribute *attribute)
{
    bool wraps = bytes_have_prefix_nocase(bytes_of(attribute->key), "DD.");
    bool quoted = false;
    struct text value = text_new(reader->arena);
    const char *start = reader->at;

    for (; *reader->at != '\0'; reader->at++) {
        if (*reader->at == reader->separator && !quoted)
            break;
        if (wraps && strncasecmp(reader->at, "(q)", 3) == 0)
            quoted = !quoted && strcasestr(reader->at + 1, "(q)") != NULL;
        /* In the notation with slashes, '$' takes away the meaning of the next character. */
        if (reader->separator == '/' && reader->at[0] == '$' && reader->at[1] != '\0')
            reader->at++;
        if (!may_be_in_value(*reader->at, wraps, quoted))
            return refuse(reader, reader->at, "a value cannot hold this character");
        text_add_char(&value, *reader->at);
    }
    attribute->value = bytes_string(reader->arena, bytes_trim(text_bytes(&value)));
    /* An address without an ADMD has a single space for it. */
    if (attribute->value[0] == '\0' && equal_nocase(attribute->key, "ADMD"))
        attribute->value = " ";
    return attribute->value[0] != '\0' || refuse(reader, start, "expected a value");
}

static bool is_country(const char *value)
{
    if (strlen(value) == 2)
        return isalpha((unsigned char)value[0]) && isalpha((unsigned char)value[1]);
    return strlen(value) == 3 && strspn(value, "0123456789") == 3;
}

static bool read_attribute(struct reader *reader, struct x400 *address)
{
    const char *start = reader->at;
    struct x400_attribute attribute = {"", ""};
    const char *typed = arena_copy(reader->arena, start, key_length(start));

    reader->at += strlen(typed);
    skip_spaces(reader);
    if (typed[0] == '\0' || *reader->at != '=')
        return refuse(reader, reader->at, "expected KEY=VALUE");
    reader->at++;
    attribute.key = key_name(reader->arena, typed);
    if (attribute.key == NULL)
        return refuse(reader, start, "this is no X.400 attribute");
    if (!read_value(reader, &attribute))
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
    struct reader reader = {arena, text, text, ';', why};

    *address = (struct x400){0};
    if (text[0] == '/') {
        reader.separator = '/';
        reader.at++;
    }
    for (skip_spaces(&reader); *reader.at != '\0'; skip_spaces(&reader)) {
        if (!read_attribute(&reader, address))
            return false;
        if (*reader.at == reader.separator)
            reader.at++;
    }
    if (x400_value(address, "C") == NULL && x400_value(address, X400_MAIL11) == NULL)
        return refuse(&reader, reader.at, "the country, C=, is missing");
    return true;
}

static void add_with_slash(struct text *text, const struct x400_attribute *attribute)
{
    const char *key = attribute->key;

    if (equal_nocase(key, "ADMD"))
        key = "A";
    if (equal_nocase(key, "PRMD"))
        key = "P";
    text_format(text, "/%s=", key);
    for (const char *at = attribute->value; *at != '\0'; at++) {
        if (*at == '/' || *at == '=')
            text_add_char(text, '$');
        text_add_char(text, *at);
    }
}

const char *x400_text(struct arena *arena, const struct x400 *address, enum x400_notation notation)
{
    struct text text = text_new(arena);

    EACH (attribute, address) {
        if (notation == X400_SPACED && text.length > 0)
            text_add_char(&text, ' ');
        if (notation == X400_SLASHES)
            add_with_slash(&text, attribute);
        else
            text_format(&text, "%s=%s;", attribute->key, attribute->value);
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
