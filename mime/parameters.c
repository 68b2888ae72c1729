#include "mime/parameters.h"

#include <stdlib.h>
#include <string.h>

#include "mime/charset.h"
#include "mime/encoded_words.h"
#include "mime/field_lexer.h"

/* One of "name*=", "name*0=" and "name*0*=". */
struct section {
    uint64_t number;
    bool is_escaped;
    const char *value;
};

struct sections {
    struct section *items;
    size_t count;
};

const char *parameters_type(struct arena *arena, const char *value)
{
    struct lexer lexer = {arena, value};
    const char *type = lexer_word(&lexer, "/;");

    if (type == NULL)
        return "";
    if (!lexer_take(&lexer, '/'))
        return type;

    const char *subtype = lexer_word(&lexer, ";");
    return arena_format(arena, "%s/%s", type, subtype != NULL ? subtype : "");
}

/* Mailers leave out the quotes around a file name that has blanks or parentheses in it. */
static const char *take_value(struct lexer *lexer)
{
    if (lexer_at_end(lexer))
        return "";

    struct bytes rest = bytes_trim((struct bytes){lexer->at, strcspn(lexer->at, ";")});
    bool ends_in_comment = rest.length > 0 && rest.data[rest.length - 1] == ')';
    if (*lexer->at == '"' || ends_in_comment) {
        const char *word = lexer_word(lexer, ";");

        return word != NULL ? word : "";
    }
    lexer->at += rest.length;
    return bytes_string(lexer->arena, rest);
}

/* RFC 2045 section 5.1: one token or one quoted string, whatever follows it. */
static const char *take_strict_value(struct lexer *lexer)
{
    if (lexer_at_end(lexer))
        return "";

    const char *start = lexer->at;
    if (*start != '"') {
        lexer->at += strcspn(start, " \t()<>@,;:\\\"/[]?=");
        return arena_copy(lexer->arena, start, (size_t)(lexer->at - start));
    }
    lexer->at++;
    while (*lexer->at != '\0' && *lexer->at != '"' && strcmp(lexer->at, "\\") != 0)
        lexer->at += *lexer->at == '\\' ? 2 : 1;

    struct lexer quoted = {lexer->arena,
                           arena_copy(lexer->arena, start, (size_t)(lexer->at - start))};
    lexer_take(lexer, '"');
    return lexer_word(&quoted, "");
}

/* Skips to the next parameter and takes it. */
static bool take_parameter(struct lexer *lexer, bool is_strict, const char **name,
                           const char **value)
{
    while (!lexer_at_end(lexer)) {
        if (!lexer_take(lexer, ';')) {
            if (lexer_word(lexer, ";") == NULL)
                lexer->at++; /* a stray ')' */
            continue;
        }
        *name = lexer_word(lexer, "=;");
        if (*name == NULL)
            continue;

        bool has_value = lexer_take(lexer, '=');
        if (!has_value && !is_strict)
            continue;
        if (!has_value)
            *value = "";
        else if (is_strict)
            *value = take_strict_value(lexer);
        else
            *value = take_value(lexer);
        return true;
    }
    return false;
}

/* "suffix" is what follows the first '*' of the name. */
static bool read_section(struct bytes suffix, struct section *section)
{
    bool is_numbered = bytes_take_number(&suffix, &section->number);

    section->is_escaped = !is_numbered || suffix.length > 0;
    return suffix.length == 0 || bytes_equal(suffix, "*");
}

static int by_number(const void *a, const void *b)
{
    const struct section *first = a, *second = b;

    return (first->number > second->number) - (first->number < second->number);
}

/* Takes "charset'language'" off the first section. */
static const char *take_charset(struct arena *arena, struct section *section)
{
    const char *first = strchr(section->value, '\'');
    const char *second = first != NULL ? strchr(first + 1, '\'') : NULL;

    if (!section->is_escaped || second == NULL)
        return NULL;

    const char *charset = arena_copy(arena, section->value, (size_t)(first - section->value));
    section->value = second + 1;
    return charset;
}

static void add_section(struct text *joined, const struct section *section)
{
    for (const char *at = section->value; *at != '\0'; at++) {
        if (section->is_escaped && *at == '%' && hex_byte(at + 1) > 0) {
            text_add_char(joined, (char)hex_byte(at + 1));
            at += 2;
        } else {
            text_add_char(joined, *at);
        }
    }
}

static const char *join_sections(struct arena *arena, const struct sections *sections)
{
    struct text joined = text_new(arena), converted = text_new(arena);

    qsort(sections->items, sections->count, sizeof *sections->items, by_number);

    const char *charset = take_charset(arena, sections->items);
    EACH (section, sections)
        add_section(&joined, section);
    charset_add_as_utf8(&converted, charset, text_bytes(&joined));
    return converted.data;
}

struct strings parameters_undecoded(struct arena *arena, const char *value, const char *name,
                                    bool is_strict)
{
    struct lexer lexer = {arena, value};
    struct strings plain = {0}, all = {0};
    struct sections sections = {0};
    struct section section;
    const char *found;

    while (take_parameter(&lexer, is_strict, &found, &section.value)) {
        if (!bytes_have_prefix_nocase(bytes_of(found), name))
            continue;

        const char *suffix = found + strlen(name);
        if (*suffix == '\0')
            strings_add(arena, &plain, section.value);
        if (*suffix == '*' && read_section(bytes_of(suffix + 1), &section))
            *PUSH(arena, &sections) = section;
    }
    if (sections.count > 0)
        strings_add(arena, &all, join_sections(arena, &sections));
    strings_add_all(arena, &all, &plain);
    return all;
}

struct strings parameters_named(struct arena *arena, const char *value, const char *name)
{
    struct strings all = parameters_undecoded(arena, value, name, false);

    EACH (written, &all)
        *written = decode_text(arena, *written);
    return all;
}

static const char *unwrap(struct arena *arena, struct bytes value)
{
    struct text plain = text_new(arena);

    if (value.length < 2)
        return bytes_string(arena, value);
    if (value.data[0] == '<' && value.data[value.length - 1] == '>')
        return arena_copy(arena, value.data + 1, value.length - 2);
    if (value.data[0] != '"' || value.data[value.length - 1] != '"')
        return bytes_string(arena, value);
    for (size_t i = 1; i < value.length - 1; i++) {
        if (value.data[i] == '\\' && i < value.length - 2 &&
            strchr("\\\"", value.data[i + 1]) != NULL)
            i++;
        text_add_char(&plain, value.data[i]);
    }
    return plain.data;
}

struct strings parameters_literal(struct arena *arena, const char *value, const char *name)
{
    struct strings all = {0};

    for (const char *at = strchrnul(value, ';'); *at != '\0';) {
        const char *start = ++at;
        struct bytes found;

        for (bool quoted = false; *at != '\0' && (quoted || *at != ';'); at++)
            if (*at == '"' && at[-1] != '\\')
                quoted = !quoted;

        struct bytes rest = {start, (size_t)(at - start)};
        if (!bytes_cut(&rest, '=', &found) || !bytes_equal_nocase(bytes_trim(found), name))
            continue;
        /* Python does this twice. */
        strings_add(arena, &all, unwrap(arena, bytes_of(unwrap(arena, bytes_trim(rest)))));
    }
    return all;
}
