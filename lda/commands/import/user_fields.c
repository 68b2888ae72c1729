#include "lda/commands/import/user_fields.h"

#include <string.h>

static const char *setting_of_field(struct arena *arena, const char *name)
{
    static const char *const renamed[][2] = {
        {"home", "mail_home"}, {"mail", "mail_location"}, {"uid", "mail_uid"},
        {"gid", "mail_gid"},   {"chroot", "mail_chroot"},
    };

    EACH_ROW (row, renamed)
        if (strcmp(name, (*row)[0]) == 0)
            return (*row)[1];
    if (bytes_have_prefix(bytes_of(name), "plugin/"))
        return name + strlen("plugin/");

    /* quota/ROOT/storage_size: Doorstep has one root. */
    struct strings parts = strings_split(arena, name, "/");
    if (parts.count != 3 || strcmp(parts.items[0], "quota") != 0)
        return name;
    if (bytes_have_prefix(bytes_of(parts.items[2]), "quota_"))
        return parts.items[2];
    return arena_format(arena, "quota_%s", parts.items[2]);
}

void fields_add(struct import *import, const char *name, const char *value, bool may_be_absent)
{
    *PUSH(import->arena, &import->fields) =
        (struct user_field){setting_of_field(import->arena, name), value, may_be_absent,
                            bytes_have_prefix(bytes_of(name), "quota/")};
}

/* "%$" is the attribute's value, and may have modifiers: "%L$". */
static const char *with_attribute(struct arena *arena, const char *template, const char *attribute)
{
    struct text out = text_new(arena);

    for (const char *at = template; *at != '\0'; at++) {
        size_t length = *at == '%' ? 1 + strspn(at + 1, "0123456789.-LUEXRHNMDT") : 0;

        if (length > 0 && at[length] == '$') {
            text_format(&out, "%.*s{ldap:%s}", (int)length, at, attribute);
            at += length;
        } else {
            text_add_char(&out, *at);
        }
    }
    return out.data;
}

/* Of two for one field, the later wins. */
void fields_add_attrs(struct import *import, const char *attrs, bool from_passdb)
{
    struct arena *arena = import->arena;
    struct strings items = strings_split(arena, attrs, ",");

    while (items.count > 0) {
        struct bytes rest = bytes_trim(bytes_of(items.items[--items.count])), left = {"", 0}, name;

        bytes_cut(&rest, '=', &left);
        left = bytes_trim(left);
        if (!bytes_cut(&rest, '=', &name))
            name = left;
        name = bytes_trim(name);
        /* Of a password database's fields, only "user" and "userdb_NAME" reach a delivery. */
        if (from_passdb && bytes_have_prefix(name, "userdb_"))
            name = bytes_from(name, strlen("userdb_"));
        else if (from_passdb && !bytes_equal(name, "user"))
            continue;
        if (name.length == 0)
            continue;

        const char *attribute = bytes_string(arena, left);
        const char *template = rest.length > 0 ? bytes_string(arena, rest) : "%$";

        if (left.length > 0)
            fields_add(import, bytes_string(arena, name),
                       with_attribute(arena, template, attribute), true);
        else
            fields_add(import, bytes_string(arena, name), bytes_string(arena, rest), false);
    }
}

void fields_add_words(struct import *import, const char *words)
{
    struct strings items = strings_split(import->arena, words, " ");

    EACH (item, &items) {
        size_t length = strcspn(*item, "=");

        fields_add(import, arena_copy(import->arena, *item, length),
                   *item + length + ((*item)[length] == '='), false);
    }
}

void fields_add_lines(struct import *import, const struct dovecot_settings *lines, bool defaults)
{
    EACH (line, lines) {
        size_t length = strcspn(line->key, ":");

        if ((strcmp(line->key + length, ":default") == 0) == defaults)
            fields_add(import, arena_copy(import->arena, line->key, length), line->value, false);
    }
}

/* A value inside a section wins over a field that does not name the section. */
static bool reaches(const struct user_field *field, const struct section *section)
{
    return field->names_section || section->parent == NULL ||
           section_own(section, field->name) == NULL;
}

struct choices import_choices(struct import *import, const struct section *section,
                              const char *name)
{
    const char *setting = section_value(section, name, "");
    struct choices choices = {0};
    bool is_settled = false, has_asked_name = false;

    EACH (field, &import->fields) {
        has_asked_name |= strcmp(field->name, "user") == 0;
        if (strcmp(field->name, name) != 0)
            continue;
        field->was_read = true;
        if (is_settled || field->value[0] == '\0' || !reaches(field, section))
            continue;
        *PUSH(import->arena, &choices) = (struct choice){field->value, has_asked_name};
        is_settled = !field->may_be_absent;
    }
    if (!is_settled && setting[0] != '\0')
        *PUSH(import->arena, &choices) = (struct choice){setting, false};
    return choices;
}

const char *import_value(struct import *import, const struct section *section, const char *name,
                         const char *fallback)
{
    const char *setting = section_value(section, name, fallback);

    EACH (field, &import->fields) {
        if (strcmp(field->name, name) != 0 || strstr(field->value, "{ldap:") != NULL)
            continue;
        field->was_read = true;
        if (reaches(field, section))
            return field->value;
    }
    return setting;
}

bool import_flag(struct import *import, const struct section *section, const char *name)
{
    return dovecot_is_yes(import_value(import, section, name, "no"));
}

const char *import_spelling(const struct import *import, const char *in_2_3, const char *in_2_4)
{
    return import->doveconf.is_2_3 ? in_2_3 : in_2_4;
}

bool import_has_plugin(const struct import *import, const char *name)
{
    return strings_have_nocase(&import->plugins, name);
}
