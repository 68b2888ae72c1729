#include "lda/config/target.h"

#include <ctype.h>
#include <string.h>

#include "mime/address.h"
#include "mime/base/utf8.h"
#include "mime/field_lexer.h"

static bool starts_like_dn(const char *text)
{
    size_t length = 0;

    while (isalnum((unsigned char)text[length]) || text[length] == '-' || text[length] == '.')
        length++;
    return length > 0 && text[length + strspn(text + length, " ")] == '=';
}

/* A DN may hold an address, and an address a '='. But no domain holds a '='. */
enum target_kind target_kind(const char *target)
{
    const char *at = strrchr(target, '@');

    if (bytes_have_prefix_nocase(bytes_of(target), "ldap://"))
        return TARGET_URL;
    if (starts_like_dn(target) && (at == NULL || strchr(at, '=') != NULL))
        return TARGET_DN;
    if (at == target)
        return TARGET_DOMAIN;
    return at != NULL ? TARGET_ADDRESS : TARGET_LOGIN;
}

bool targets_have_reference(const struct strings *targets)
{
    EACH (target, targets) {
        enum target_kind kind = target_kind(*target);

        if (kind != TARGET_ADDRESS && kind != TARGET_DOMAIN)
            return true;
    }
    return false;
}

bool value_routing_address(const struct value *value, void *slot, struct outcome *why)
{
    struct value plain = *value;

    if (plain.text[0] == '@' && domain_is_valid(plain.text + 1))
        return value_text(&plain, slot, why);
    if (bytes_have_prefix_nocase(bytes_of(plain.text), "smtp:"))
        plain.text += strlen("smtp:");
    return value_address(&plain, slot, why);
}

static bool read_target(const struct value *value, const char **target, struct outcome *why)
{
    const char *text = value->text;

    *target = text;
    switch (target_kind(text)) {
    case TARGET_ADDRESS:
    case TARGET_DOMAIN:
        return value_routing_address(value, target, why);
    case TARGET_URL:
        return bytes_have_prefix_nocase(bytes_of(text), "ldap:///") ||
               FAIL_SETTING(why, "\"%s\" names a server; only ldap:/// is followed", text);
    case TARGET_DN:
        return utf8_is_valid(bytes_of(text)) || FAIL_SETTING(why, "\"%s\" is not UTF-8", text);
    case TARGET_LOGIN:
        break;
    }
    if (is_printable(bytes_of(text)) && is_dot_string(text, "-_+$'"))
        return true;
    return FAIL_SETTING(why, "\"%s\" is not an address, a DN, a login name or an ldap:/// URL",
                        text);
}

/* As it is written, with its quotes. NULL if none comes next. */
static const char *take_word(struct lexer *lexer, const char *stops)
{
    lexer_at_end(lexer);

    const char *start = lexer->at;
    if (lexer_word(lexer, stops) == NULL)
        return NULL;
    return arena_copy(lexer->arena, start, (size_t)(lexer->at - start));
}

/* Takes "Name <address>", one word, or addresses with blanks between them. */
static bool take_item(struct lexer *lexer, struct strings *words)
{
    bool are_addresses = true;
    const char *word;

    while ((word = take_word(lexer, ",;<>")) != NULL) {
        strings_add(lexer->arena, words, word);
        are_addresses &= strchr(word, '@') != NULL;
    }
    if (lexer_take(lexer, '<')) {
        word = take_word(lexer, ">");
        if (word == NULL || !lexer_take(lexer, '>'))
            return false;
        *words = (struct strings){0};
        strings_add(lexer->arena, words, word);
    }

    bool is_whole = lexer_at_end(lexer) || *lexer->at == ',' || *lexer->at == ';';
    return is_whole && !lexer->broken && (are_addresses || words->count == 1);
}

static bool add_target(struct value value, const char *text, bool is_member,
                       struct strings *targets, struct outcome *why)
{
    const char *target;

    value.text = text;
    if (is_member && target_kind(text) == TARGET_DOMAIN)
        return FAIL_SETTING(why, "\"%s\" is not one mail address", text);
    if (!read_target(&value, &target, why))
        return false;
    strings_add(value.arena, targets, target);
    return true;
}

static bool has_own_commas(const char *text)
{
    return target_kind(text) == TARGET_DN || target_kind(text) == TARGET_URL;
}

/* A value may be a list, as in Postfix's maps. Its good parts are added even if it fails. */
static bool add_targets(const struct value *value, bool is_member, struct strings *targets,
                        struct outcome *why)
{
    struct lexer lexer = {value->arena, value->text};
    size_t before = targets->count;
    bool ok = true;

    if (strpbrk(value->text, ",;<( \t") == NULL || has_own_commas(value->text))
        return add_target(*value, value->text, is_member, targets, why);
    while (!lexer_at_end(&lexer)) {
        struct strings words = {0};

        if (!take_item(&lexer, &words)) {
            words.count = 0;
            lexer.at += strcspn(lexer.at, ",;");
            ok = false;
        }
        EACH (word, &words)
            if (has_own_commas(*word) || !add_target(*value, *word, is_member, targets, why))
                ok = false;
        lexer.at += strspn(lexer.at, ",;");
    }
    if (ok && !lexer.broken && targets->count > before)
        return true;
    return FAIL_SETTING(why, "\"%s\" is not an address, a DN, a login name or a list of addresses",
                        value->text);
}

bool value_forward(const struct value *value, void *slot, struct outcome *why)
{
    return add_targets(value, false, slot, why);
}

bool value_member(const struct value *value, void *slot, struct outcome *why)
{
    return add_targets(value, true, slot, why);
}
