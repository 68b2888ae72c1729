#include "lda/commands/import/variable_syntax.h"

#include <string.h>

#include "lda/config/dovecot_password.h"

static void add_filter(struct arena *arena, struct dovecot_variable *variable, const char *name,
                       const char *argument, const char *second)
{
    *PUSH(arena, &variable->filters) = (struct variable_filter){name, argument, second};
}

static void set_name(struct arena *arena, struct dovecot_variable *variable, const char *name)
{
    static const char *const older[][3] = {
        {"u", "user"},           {"n", "user", "username"},    {"username", "user", "username"},
        {"d", "user", "domain"}, {"domain", "user", "domain"}, {"h", "home"},
        {"s", "protocol"},       {"service", "protocol"},      {"c", "secured"},
        {"owner_user", "user"},  {"owner_home", "home"},
    };
    const char *colon = strrchr(name, ':');

    variable->name = name;
    if (bytes_have_prefix(bytes_of(name), "ldap:") && colon > name + strlen("ldap")) {
        size_t length = strlen("ldap:") + strcspn(name + strlen("ldap:"), ":");

        variable->name = arena_copy(arena, name, length);
        add_filter(arena, variable, "default", name + length + 1, "");
    }
    EACH_ROW (row, older) {
        if (strcmp(name, (*row)[0]) != 0)
            continue;
        variable->name = (*row)[1];
        if ((*row)[2] != NULL)
            add_filter(arena, variable, (*row)[2], "", "");
    }
}

/* "substr(0, 1)" */
static void read_filter(struct arena *arena, struct dovecot_variable *variable, struct bytes text)
{
    struct bytes name = {"", 0}, arguments = {"", 0}, first = {"", 0};

    bytes_cut(&text, '(', &name);
    bytes_cut(&text, ')', &arguments);
    bytes_cut(&arguments, ',', &first);
    first = bytes_trim(first);

    /* An argument without quotes is a number, or else another variable. */
    if (first.length > 0 && strchr("'\"-0123456789", first.data[0]) == NULL)
        name = bytes_of("other");
    add_filter(arena, variable, bytes_string(arena, bytes_trim(name)),
               dovecot_bare_value(arena, first), dovecot_bare_value(arena, arguments));
}

static bool read_braces(struct arena *arena, const char **at, struct dovecot_variable *variable)
{
    struct bytes inside = {*at + 1, strcspn(*at + 1, "}")}, piece = {"", 0};

    if (inside.data[inside.length] != '}')
        return false;
    *at += inside.length + 2;
    bytes_cut(&inside, '|', &piece);
    set_name(arena, variable, bytes_string(arena, bytes_trim(piece)));
    while (bytes_cut(&inside, '|', &piece))
        read_filter(arena, variable, piece);
    return true;
}

bool variable_read(struct arena *arena, const char **at, struct dovecot_variable *variable)
{
    struct bytes range = {*at, strspn(*at, "0123456789.-")};
    struct bytes modifiers = {*at + range.length, strspn(*at + range.length, "LUEXRHNMDT")};

    *variable = (struct dovecot_variable){0};
    *at += range.length + modifiers.length;
    if (**at == '\0')
        return false;
    if (**at != '{')
        set_name(arena, variable, arena_copy(arena, (*at)++, 1));
    else if (!read_braces(arena, at, variable))
        return false;
    for (size_t i = 0; i < modifiers.length; i++)
        add_filter(arena, variable, modifiers.data[i] == 'L' ? "lower" : "other", "", "");
    if (range.length > 0) {
        /* "1" is a width, and "2.1" an offset and a width. */
        struct bytes offset = {"0", 1};

        if (bytes_contain(range, '.'))
            bytes_cut(&range, '.', &offset);
        add_filter(arena, variable, "substr", bytes_string(arena, offset),
                   bytes_string(arena, range));
    }
    return true;
}
