#include "lda/config/dovecot_password.h"

#include "lda/config/text_file.h"
#include "lda/limits.h"

static bool is_quote(char byte)
{
    return byte == '"' || byte == '\'';
}

struct bytes dovecot_without_comment(struct bytes value)
{
    char quote = '\0';

    for (size_t i = 0; i < value.length; i++) {
        char byte = value.data[i];

        if (quote == '\0' && byte == '#')
            return (struct bytes){value.data, i};
        if (quote == '\0' && is_quote(byte))
            quote = byte;
        else if (quote != '\0' && byte == '\\')
            i++;
        else if (byte == quote)
            quote = '\0';
    }
    return value;
}

char *dovecot_bare_value(struct arena *arena, struct bytes value)
{
    struct text bare = text_new(arena);

    value = bytes_trim(dovecot_without_comment(value));
    if (value.length < 2 || !is_quote(value.data[0]))
        return bytes_string(arena, value);
    if (value.data[value.length - 1] != value.data[0])
        return bytes_string(arena, value);
    for (size_t i = 1; i < value.length - 1; i++) {
        if (value.data[i] == '\\' && i + 2 < value.length)
            i++;
        text_add_char(&bare, value.data[i]);
    }
    return bare.data;
}

const char *dovecot_password_in(struct arena *arena, const char *text)
{
    struct bytes rest = bytes_of(text), line, name;
    const char *password = NULL;

    while (bytes_cut(&rest, '\n', &line)) {
        if (!bytes_contain(line, '=') || !bytes_cut(&line, '=', &name))
            continue;
        name = bytes_trim(name);
        if (bytes_equal(name, "dnpass") || bytes_equal(name, "ldap_auth_dn_password"))
            password = dovecot_bare_value(arena, line);
    }
    return password;
}

bool dovecot_password_read(struct arena *arena, const char *path, const char **secret,
                           struct outcome *why)
{
    char *text;

    if (!text_file_read(arena, path, LIMIT_TEXT_FILE, &text, why))
        return false;
    *secret = dovecot_password_in(arena, text);
    if (*secret == NULL)
        return text_file_read_secret(arena, path, secret, why);
    return **secret != '\0' || FAIL_SETTING(why, "the password in %s is empty", path);
}
