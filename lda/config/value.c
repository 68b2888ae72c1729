#include "lda/config/value.h"

#include <string.h>

#include "lda/config/file_uri.h"
#include "lda/system/connect.h"
#include "mime/address.h"

struct unit {
    const char *name;
    uint64_t factor;
};

bool value_text(const struct value *value, void *slot, struct outcome *why)
{
    (void)why;
    *(const char **)slot = value->text;
    return true;
}

bool value_path(const struct value *value, void *slot, struct outcome *why)
{
    const char **path = slot;

    if (is_file_uri(value->text))
        return file_uri_to_path(value->arena, value->text, value->hostname, path, why);
    /* Other programs' notations. */
    if (value->text[0] == '~' || value->text[0] == '$' ||
        bytes_have_prefix_nocase(bytes_of(value->text), "maildir:"))
        return FAIL_SETTING(why, "\"%s\" is not a plain path: there is no ~, $ or maildir: here",
                            value->text);
    if (value->text[0] == '/')
        *path = value->text;
    else if (value->folder != NULL)
        *path = arena_format(value->arena, "%s/%s", value->folder, value->text);
    else
        return FAIL_SETTING(why, "\"%s\" is not an absolute path", value->text);
    return true;
}

bool value_hostname(const struct value *value, void *slot, struct outcome *why)
{
    size_t length = strlen(value->text);
    const char *name = arena_copy(value->arena, value->text,
                                  length - (length > 0 && value->text[length - 1] == '.'));

    if (!domain_is_valid(name))
        return FAIL_SETTING(why, "\"%s\" is not a host name", value->text);
    *(const char **)slot = name;
    return true;
}

bool value_address(const struct value *value, void *slot, struct outcome *why)
{
    const char *local = address_split(value->arena, value->text).local;
    bool is_quoted = strchr(value->text, '"') != NULL;
    bool looks_like_list = !is_quoted && strpbrk(local, " ,;<>@()") != NULL;

    if (!address_is_valid(value->text) || looks_like_list)
        return FAIL_SETTING(why, "\"%s\" is not one mail address", value->text);
    *(const char **)slot = address_canonical(value->arena, value->text);
    return true;
}

bool value_list(const struct value *value, void *slot, struct outcome *why)
{
    struct strings items = strings_split(value->arena, value->text, ", \t");

    (void)why;
    strings_add_all(value->arena, slot, &items);
    return true;
}

bool value_one_of_many(const struct value *value, void *slot, struct outcome *why)
{
    (void)why;
    strings_add(value->arena, slot, value->text);
    return true;
}

bool value_keyword(const struct value *value, void *slot, struct outcome *why)
{
    struct strings choices = strings_split(value->arena, value->keywords, ", ");

    for (unsigned i = 0; i < choices.count; i++) {
        if (equal_nocase(value->text, choices.items[i])) {
            memcpy(slot, &i, sizeof i);
            return true;
        }
    }
    return FAIL_SETTING(why, "\"%s\" is not one of %s", value->text, value->keywords);
}

bool value_flag(const struct value *value, void *slot, struct outcome *why)
{
    struct value choice = *value;
    unsigned index;

    choice.keywords = "no, yes, false, true, off, on, 0, 1";
    if (!value_keyword(&choice, &index, why))
        return FAIL_SETTING(why, "\"%s\" is neither yes nor no", value->text);
    *(bool *)slot = index % 2 == 1;
    return true;
}

/* A number, perhaps with a fraction, and one of the units. The table ends with a NULL name. */
static bool read_quantity(const char *text, const struct unit *units, uint64_t *quantity)
{
    struct bytes rest = bytes_of(text);
    uint64_t whole, fraction = 0, scale = 1;

    if (!bytes_take_number(&rest, &whole))
        return false;
    if (bytes_have_prefix(rest, ".")) {
        size_t length = rest.length - 1;

        rest = bytes_from(rest, 1);
        /* Three digits are refused: "1.000" is a thousand to many people. */
        if (!bytes_take_number(&rest, &fraction) || length - rest.length > 2)
            return false;
        scale = length - rest.length == 1 ? 10 : 100;
    }
    while (units->name != NULL && !bytes_equal_nocase(bytes_trim(rest), units->name))
        units++;
    if (units->name == NULL || units->factor < scale || whole > INT64_MAX / 2 / units->factor)
        return false;
    *quantity = whole * units->factor + fraction * units->factor / scale;
    return true;
}

bool value_keywords(const struct value *value, void *slot, struct outcome *why)
{
    struct strings words = strings_split(value->arena, value->text, ", \t");
    unsigned *bits = slot, index;

    *bits = 0;
    EACH (word, &words) {
        if (!value_keyword(&(struct value){value->arena, *word, value->keywords}, &index, why))
            return false;
        *bits |= 1U << index;
    }
    return true;
}

bool value_number(const struct value *value, void *slot, struct outcome *why)
{
    static const struct unit none[] = {{"", 1}, {0}};

    return read_quantity(value->text, none, slot) ||
           FAIL_SETTING(why, "\"%s\" is not a whole number", value->text);
}

bool value_size(const struct value *value, void *slot, struct outcome *why)
{
    static const struct unit units[] = {{"", 1},
                                        {"B", 1},
                                        {"K", 1 << 10},
                                        {"KB", 1 << 10},
                                        {"KiB", 1 << 10},
                                        {"M", 1 << 20},
                                        {"MB", 1 << 20},
                                        {"MiB", 1 << 20},
                                        {"G", 1 << 30},
                                        {"GB", 1 << 30},
                                        {"GiB", 1 << 30},
                                        {"T", 1ULL << 40},
                                        {"TB", 1ULL << 40},
                                        {0}};
    const char *text = strcmp(value->text, "-1") == 0 ? "0" : value->text;

    return read_quantity(text, units, slot) ||
           FAIL_SETTING(why, "\"%s\" is not a size such as 5000, 200K, 50M or 2G", value->text);
}

bool value_duration(const struct value *value, void *slot, struct outcome *why)
{
    static const struct unit units[] = {{"", 1000},     {"ms", 1},       {"s", 1000}, {"m", 60000},
                                        {"h", 3600000}, {"d", 86400000}, {0}};

    return read_quantity(value->text, units, slot) ||
           FAIL_SETTING(why, "\"%s\" is not a time such as 500ms, 10s, 5m or 1h", value->text);
}

bool value_port(const struct value *value, void *slot, struct outcome *why)
{
    uint64_t *port = slot;

    if (!value_number(value, port, why))
        return false;
    if (*port < 1 || *port > UINT16_MAX)
        return FAIL_SETTING(why, "a port is from 1 to 65535");
    return true;
}

static bool read_host_port(const struct value *value, struct host_port *place, struct outcome *why)
{
    bool is_bracketed = value->text[0] == '[';
    const char *host = value->text + is_bracketed;
    size_t length = strcspn(host, is_bracketed ? "]" : ":");
    const char *rest = host + length + (host[length] == ']');
    uint64_t port;

    *place = (struct host_port){arena_copy(value->arena, host, length)};
    if (!is_bracketed && !domain_is_valid(place->host))
        return false;
    if (*rest == '\0')
        return true;
    if (*rest != ':' || !value_port(&(struct value){value->arena, rest + 1}, &port, why))
        return false;
    place->port = (unsigned)port;
    return true;
}

bool value_host_port(const struct value *value, void *slot, struct outcome *why)
{
    return read_host_port(value, slot, why) ||
           FAIL_SETTING(why, "\"%s\" is not HOST or HOST:PORT", value->text);
}

bool value_server(const struct value *value, void *slot, struct outcome *why)
{
    struct sockaddr_un address;

    if (value->text[0] != '/')
        return read_host_port(value, slot, why) ||
               FAIL_SETTING(why, "\"%s\" is not HOST or HOST:PORT, or a socket's absolute path",
                            value->text);
    *(struct host_port *)slot = (struct host_port){value->text};
    return unix_address(value->text, &address, why);
}

struct equations equations_split(struct arena *arena, const char *text)
{
    static const char blanks[] = " \t", separators[] = ", \t";
    struct equations equations = {0};

    while (*(text += strspn(text, separators)) != '\0') {
        struct equation *equation = PUSH(arena, &equations);
        size_t length = strcspn(text, ", \t=");

        *equation = (struct equation){arena_copy(arena, text, length), ""};
        text += length;
        text += strspn(text, blanks);
        if (*text != '=')
            continue;
        text += 1 + strspn(text + 1, blanks);
        length = strcspn(text, separators);
        equation->right = arena_copy(arena, text, length);
        text += length;
    }
    return equations;
}
