#include "lda/service/lmtp_arguments.h"

#include <string.h>

static bool take_path(struct arena *arena, struct bytes *line, const char *keyword,
                      const char **path, struct outcome *why)
{
    bool quoted = false;

    if (bytes_contain(*line, '\0'))
        return FAIL(why, "5.5.2", "the command holds a NUL byte");
    if (!bytes_have_prefix_nocase(*line, keyword))
        return FAIL(why, "5.5.4", "expected %s<address>", keyword);
    *line = bytes_trim(bytes_from(*line, strlen(keyword)));
    if (!bytes_have_prefix(*line, "<"))
        return FAIL(why, "5.5.4", "expected %s<address>", keyword);
    for (size_t i = 1; i < line->length; i++) {
        if (line->data[i] == '>' && !quoted) {
            *path = arena_copy(arena, line->data + 1, i - 1);
            *line = bytes_from(*line, i + 1);
            return true;
        }
        if (line->data[i] == '"')
            quoted = !quoted;
        if (quoted && line->data[i] == '\\')
            i++;
    }
    return FAIL(why, "5.5.4", "the address lacks its '>'");
}

struct parameter {
    struct bytes name, value;
};

static bool take_parameter(struct bytes *line, struct parameter *parameter)
{
    *line = bytes_trim(*line);
    return bytes_cut(line, ' ', &parameter->value) &&
           bytes_cut(&parameter->value, '=', &parameter->name);
}

static bool refuse(struct parameter parameter, struct outcome *why)
{
    return FAIL(why, "5.5.4", "the parameter %.*s is unknown or malformed",
                BYTES_ARGS(parameter.name));
}

/*
 * The value is the sender's, and is judged later. A repetition is the client's own mistake, which
 * RFC 3461 section 4.5 forbids.
 */
static bool claim(struct arena *arena, const char **slot, struct parameter parameter,
                  struct outcome *why)
{
    if (*slot != NULL)
        return FAIL(why, "5.5.4", "%.*s is given twice", BYTES_ARGS(parameter.name));
    *slot = bytes_string(arena, parameter.value);
    return true;
}

static bool read_size(struct parameter parameter, uint64_t *size, struct outcome *why)
{
    if (!bytes_take_number(&parameter.value, size) || parameter.value.length > 0)
        return refuse(parameter, why);
    return true;
}

static bool read_mail_parameter(struct arena *arena, struct parameter parameter,
                                struct lmtp_arguments *arguments, struct outcome *why)
{
    struct bytes name = parameter.name;

    if (bytes_equal_nocase(name, "RET"))
        return claim(arena, &arguments->claims.ret, parameter, why);
    if (bytes_equal_nocase(name, "ENVID"))
        return claim(arena, &arguments->claims.envid, parameter, why);
    if (bytes_equal_nocase(name, "SIZE"))
        return read_size(parameter, &arguments->size, why);
    if (bytes_equal_nocase(name, "BODY") && (bytes_equal_nocase(parameter.value, "7BIT") ||
                                             bytes_equal_nocase(parameter.value, "8BITMIME")))
        return true;
    if (bytes_equal_nocase(name, "SMTPUTF8") || bytes_equal_nocase(name, "AUTH"))
        return true;
    return refuse(parameter, why);
}

static bool read_rcpt_parameter(struct arena *arena, struct parameter parameter,
                                struct lmtp_arguments *arguments, struct outcome *why)
{
    if (bytes_equal_nocase(parameter.name, "NOTIFY"))
        return claim(arena, &arguments->claims.notify, parameter, why);
    if (bytes_equal_nocase(parameter.name, "ORCPT"))
        return claim(arena, &arguments->claims.orcpt, parameter, why);
    return refuse(parameter, why);
}

bool lmtp_read_mail(struct arena *arena, struct bytes line, struct lmtp_arguments *arguments,
                    struct outcome *why)
{
    struct parameter parameter;

    arguments->claims.is_xtext = true;
    if (!take_path(arena, &line, "FROM:", &arguments->claims.sender, why))
        return false;
    while (take_parameter(&line, &parameter))
        if (!read_mail_parameter(arena, parameter, arguments, why))
            return false;
    return true;
}

bool lmtp_read_rcpt(struct arena *arena, struct bytes line, struct lmtp_arguments *arguments,
                    struct outcome *why)
{
    struct parameter parameter;

    if (!take_path(arena, &line, "TO:", &arguments->claims.destination, why))
        return false;
    while (take_parameter(&line, &parameter))
        if (!read_rcpt_parameter(arena, parameter, arguments, why))
            return false;
    return arguments->claims.destination[0] != '\0' ||
           FAIL(why, "5.1.3", "the recipient's address is empty");
}
