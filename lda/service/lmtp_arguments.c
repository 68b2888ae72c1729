#include "lda/service/lmtp_arguments.h"

#include <string.h>

#include "lda/receive/dsn_parameters.h"

static bool take_path(struct arena *arena, struct bytes *line, const char *keyword,
                      const char **path, struct outcome *why)
{
    bool quoted = false;

    if (!bytes_have_prefix_nocase(*line, keyword) ||
        !bytes_have_prefix_nocase(*line = bytes_trim(bytes_from(*line, strlen(keyword))), "<"))
        return FAIL(why, "5.5.4", "expected %s<address>", keyword);
    for (size_t i = 1; i < line->length; i++) {
        if (line->data[i] == '>' && !quoted) {
            *path = arena_copy(arena, line->data + 1, i - 1);
            *line = bytes_from(*line, i + 1);
            return true;
        }
        quoted ^= line->data[i] == '"';
        i += quoted && line->data[i] == '\\';
    }
    return FAIL(why, "5.5.4", "the address lacks its '>'");
}

/* RFC 3461 section 4.5: a parameter may not be repeated. */
static bool set_once(struct arena *arena, const char **slot, struct bytes name, struct bytes value,
                     struct outcome *why)
{
    if (*slot != NULL || value.length == 0)
        return FAIL(why, "5.5.4", "%.*s needs one value", BYTES_ARGS(name));
    *slot = bytes_string(arena, value);
    return true;
}

static bool take_parameter(struct arena *arena, bool is_mail, struct bytes value,
                           struct lmtp_arguments *arguments, struct outcome *why)
{
    struct envelope_claims *claims = &arguments->claims;
    struct bytes name;

    if (!bytes_cut(&value, '=', &name))
        return true;
    if (!is_mail && (bytes_equal_nocase(name, "NOTIFY") || bytes_equal_nocase(name, "ORCPT")))
        return set_once(arena,
                        bytes_equal_nocase(name, "NOTIFY") ? &claims->notify : &claims->orcpt, name,
                        value, why);
    if (is_mail && (bytes_equal_nocase(name, "RET") || bytes_equal_nocase(name, "ENVID")))
        return set_once(arena, bytes_equal_nocase(name, "RET") ? &claims->ret : &claims->envid,
                        name, value, why);
    if (is_mail && ((bytes_equal_nocase(name, "SIZE") &&
                     bytes_take_number(&value, &arguments->size) && value.length == 0) ||
                    (bytes_equal_nocase(name, "BODY") && (bytes_equal_nocase(value, "7BIT") ||
                                                          bytes_equal_nocase(value, "8BITMIME"))) ||
                    bytes_equal_nocase(name, "SMTPUTF8") || bytes_equal_nocase(name, "AUTH")))
        return true;
    return FAIL(why, "5.5.4", "the parameter %.*s is unknown or malformed", BYTES_ARGS(name));
}

static bool read_arguments(struct arena *arena, bool is_mail, struct bytes line,
                           struct lmtp_arguments *arguments, struct outcome *why)
{
    struct envelope_claims *claims = &arguments->claims;
    struct bytes parameter;

    if (bytes_contain(line, '\0'))
        return FAIL(why, "5.5.2", "the command holds a NUL byte");
    if (!take_path(arena, &line, is_mail ? "FROM:" : "TO:",
                   is_mail ? &claims->sender : &claims->destination, why))
        return false;
    while (bytes_cut(&line, ' ', &parameter))
        if (!take_parameter(arena, is_mail, parameter, arguments, why))
            return false;
    claims->is_xtext = true;
    return dsn_parameters_read(&(struct envelope){0}, arena, claims, why) ||
           FAIL(why, "5.5.4", "%s", why->text);
}

bool lmtp_read_mail(struct arena *arena, struct bytes line, struct lmtp_arguments *arguments,
                    struct outcome *why)
{
    return read_arguments(arena, true, line, arguments, why);
}

bool lmtp_read_rcpt(struct arena *arena, struct bytes line, struct lmtp_arguments *arguments,
                    struct outcome *why)
{
    return read_arguments(arena, false, line, arguments, why) &&
           (arguments->claims.destination[0] != '\0' ||
            FAIL(why, "5.1.3", "the recipient's address is empty"));
}
