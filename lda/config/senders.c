#include "lda/config/senders.h"

#include <string.h>

#include "lda/config/target.h"
#include "mime/address.h"
#include "mime/header.h"

#define MAILTO "mailto:"
#define LDAP_URL "ldap:///"

enum sender_kind sender_kind(const char *value)
{
    static const enum sender_kind kinds[] = {[TARGET_ADDRESS] = SENDER_ADDRESS,
                                             [TARGET_DOMAIN] = SENDER_DOMAIN,
                                             [TARGET_DN] = SENDER_DN,
                                             [TARGET_LOGIN] = SENDER_WORD,
                                             [TARGET_URL] = SENDER_URL};

    return kinds[target_kind(value)];
}

/* Netscape's directories write an address, and a DN, as a URL. A search stays as it is. */
static const char *without_url(struct arena *arena, const char *text)
{
    struct text plain = text_new(arena);

    if (bytes_have_prefix_nocase(bytes_of(text), MAILTO))
        text += strlen(MAILTO);
    else if (bytes_have_prefix_nocase(bytes_of(text), LDAP_URL) && strchr(text, '?') == NULL)
        text += strlen(LDAP_URL);
    else
        return text;
    for (; *text != '\0'; text++) {
        int byte = *text == '%' ? hex_byte(text + 1) : -1;

        text_add_char(&plain, (char)(byte > 0 ? byte : *text));
        text += byte > 0 ? 2 : 0;
    }
    return bytes_string(arena, bytes_trim(text_bytes(&plain)));
}

bool value_moderator(const struct value *value, void *slot, struct outcome *why)
{
    struct value plain = *value;

    plain.text = without_url(value->arena, value->text);
    if (sender_kind(plain.text) == SENDER_WORD || sender_kind(plain.text) == SENDER_DOMAIN)
        return FAIL_SETTING(why, "\"%s\" is not an address, a DN or an ldap:/// URL", value->text);
    return value_member(&plain, slot, why);
}

/* NULL if the text is no domain. It may start with "@" or "*@", and then with "." or "*.". */
static const char *domain_pattern(struct arena *arena, const char *text)
{
    if (bytes_have_prefix(bytes_of(text), "*@"))
        text++;

    bool has_at = text[0] == '@';
    const char *pattern = text + has_at, *domain = pattern;
    if (bytes_have_prefix(bytes_of(domain), "*."))
        domain++;
    domain += domain[0] == '.';

    /* A bare name without a dot is a misspelt word. */
    if (!domain_is_valid(domain) || (!has_at && strchr(pattern, '.') == NULL))
        return NULL;
    return arena_format(arena, "@%s", pattern);
}

bool value_sender(const struct value *value, void *slot, struct outcome *why)
{
    static const char *const words[] = {SENDERS_ANYBODY,    SENDERS_NOBODY,
                                        SENDERS_MEMBERS,    SENDERS_INTERNAL,
                                        SENDERS_OWN_DOMAIN, SENDERS_OWN_SUBDOMAINS};
    const char *text = without_url(value->arena, value->text);
    const char *known = domain_pattern(value->arena, text);

    if (strcmp(text, "*") == 0 || strcmp(text, "@.") == 0)
        known = SENDERS_ANYBODY;
    EACH_ROW (word, words)
        if (equal_nocase(text, *word))
            known = *word;
    if (known != NULL) {
        strings_add(value->arena, slot, known);
        return true;
    }
    return value_moderator(value, slot, why) ||
           FAIL_SETTING(why,
                        "\"%s\" is not an address, a domain, a DN, an ldap:/// URL, or a word "
                        "such as members or internal",
                        value->text);
}

bool value_errors_to(const struct value *value, void *slot, struct outcome *why)
{
    struct value plain = *value;

    plain.text = without_url(value->arena, value->text);
    if (sender_kind(plain.text) == SENDER_DN)
        return value_text(&plain, slot, why);
    return value_address(&plain, slot, why);
}
