#include "lda/config/target.h"

#include <ctype.h>
#include <string.h>

#include "mime/address.h"
#include "mime/base/utf8.h"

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
    if (value->text[0] == '@' && domain_is_valid(value->text + 1))
        return value_text(value, slot, why);
    return value_address(value, slot, why);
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

bool value_forward(const struct value *value, void *slot, struct outcome *why)
{
    const char *target;

    if (!read_target(value, &target, why))
        return false;
    strings_add(value->arena, slot, target);
    return true;
}

bool value_member(const struct value *value, void *slot, struct outcome *why)
{
    if (target_kind(value->text) == TARGET_DOMAIN)
        return FAIL_SETTING(why, "\"%s\" is not one mail address", value->text);
    return value_forward(value, slot, why);
}
