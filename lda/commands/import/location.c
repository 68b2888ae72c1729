#include "lda/commands/import/location.h"

#include <string.h>

#include "lda/commands/import/user_fields.h"

struct section *inbox_namespace(const struct import *import)
{
    EACH_SECTION (namespace, import->top, "namespace")
        if (dovecot_is_yes(section_own(namespace, "namespace_inbox")))
            return namespace;
    return import->top;
}

/* At each ':' that is outside braces. "::" stands for one in a path. */
static struct strings split_location(struct arena *arena, const char *text)
{
    struct strings parts = {0};
    struct text part = text_new(arena);
    int depth = 0;

    for (; *text != '\0'; text++) {
        depth += (*text == '{') - (*text == '}');
        if (*text == ':' && depth == 0 && text[1] != ':') {
            strings_add(arena, &parts, part.data);
            part = text_new(arena);
            continue;
        }
        text_add_char(&part, *text);
        if (*text == ':' && depth == 0)
            text++;
    }
    strings_add(arena, &parts, part.data);
    return parts;
}

static struct location read_one(struct arena *arena, struct choice choice)
{
    struct strings harmless = strings_split(
        arena, "INDEX INDEXPVT INDEXCACHE VOLATILEDIR LISTINDEX ALT ALTNOCHECK NO-NOSELECT", " ");
    struct strings parts = split_location(arena, choice.text);
    struct location location = {.driver = "", .layout = "maildir++"};
    size_t at = 0;

    if (parts.count > 1 && strpbrk(parts.items[0], "/~") == NULL)
        location.driver = parts.items[at++];
    *PUSH(arena, &location.paths) = (struct choice){parts.items[at++], choice.has_asked_name};
    for (; at < parts.count; at++) {
        const char *option = parts.items[at];
        size_t length = strcspn(option, "=");
        const char *name = arena_copy(arena, option, length);
        const char *value = option + length + (option[length] == '=');

        if (strcmp(name, "LAYOUT") == 0)
            location.layout = value;
        else if (strcmp(name, "UTF-8") == 0)
            location.is_utf8 = true;
        else if (strcmp(name, "CONTROL") == 0)
            *PUSH(arena, &location.controls) = (struct choice){value, choice.has_asked_name};
        else if (strcmp(name, "INBOX") == 0)
            *PUSH(arena, &location.inboxes) = (struct choice){value, choice.has_asked_name};
        else if (name[0] != '\0' && !strings_have_nocase(&harmless, name))
            location.oddity = option;
    }
    return location;
}

static const char *sole_attribute(struct arena *arena, const char *text)
{
    static const char start[] = "%{ldap:";

    if (!bytes_have_prefix(bytes_of(text), start))
        return NULL;
    text += strlen(start);

    size_t length = strcspn(text, ":|}");
    return strcmp(text + length, "}") == 0 ? arena_copy(arena, text, length) : NULL;
}

/* An attribute that another field has inside a path holds no path from the root. */
static bool is_relative(const struct import *import, const char *path)
{
    size_t length = strcspn(path, "}");

    if (!bytes_have_prefix(bytes_of(path), "%{ldap:") || path[length] == '\0')
        return strchr("/~%", path[0]) == NULL;

    const char *inner = arena_format(import->arena, "/%.*s}", (int)length, path);
    EACH (field, &import->fields)
        if (strstr(field->value, inner) != NULL)
            return true;
    return false;
}

/* Without a driver, Dovecot takes the format that it finds, and Doorstep takes Maildir. */
static bool are_alike(const struct location *a, const struct location *b)
{
    const char *first = a->driver[0] != '\0' ? a->driver : "maildir";
    const char *second = b->driver[0] != '\0' ? b->driver : "maildir";

    return equal_nocase(first, second) && equal_nocase(a->layout, b->layout) &&
           a->is_utf8 == b->is_utf8 && a->controls.count == b->controls.count;
}

static struct location location_in_2_3(struct import *import, const struct section *namespace)
{
    struct arena *arena = import->arena;
    struct choices choices = import_choices(import, import->top, "mail_location");
    const char *own = section_value(namespace, "namespace_location", "");
    struct location location = {.driver = "", .layout = "maildir++"};
    const char *store = NULL;

    if (own[0] != '\0') {
        choices.count = 0;
        *PUSH(arena, &choices) = (struct choice){own};
    }
    EACH (choice, &choices) {
        if (choice == choices.items && !is_relative(import, choice->text))
            store = sole_attribute(arena, choice->text);
        if (choice == choices.items && store != NULL)
            continue;

        struct location one = read_one(arena, *choice);
        struct choice *path = one.paths.items;

        /* Dovecot delivers from within the home. */
        if (is_relative(import, path->text))
            path->text = arena_format(arena, "~/%s", path->text);
        if (location.paths.count == 0) {
            location = one;
            continue;
        }
        *PUSH(arena, &location.paths) = one.paths.items[0];
        if (!are_alike(&location, &one))
            location.oddity = "a different format or layout for users who lack an attribute";
    }
    location.store = store;
    location.setting = "mail_location";
    if (own[0] != '\0')
        location.setting = arena_format(arena, "namespace %s: location", namespace->name);
    return location;
}

struct location location_of(struct import *import, const struct section *namespace)
{
    if (import->doveconf.is_2_3)
        return location_in_2_3(import, namespace);

    /* Dovecot 2.4 has a setting for each part of a location. */
    static const char *const oddities[][2] = {
        {"mailbox_directory_name", ""},
        {"mailbox_root_directory_name", ""},
        {"mailbox_subscriptions_filename", "subscriptions"},
        {"mailbox_list_iter_from_index_dir", "no"},
    };
    struct choices drivers = import_choices(import, namespace, "mail_driver");
    struct location location = {
        "mail_path",
        drivers.count > 0 ? drivers.items[0].text : "",
        import_choices(import, namespace, "mail_path"),
        import_choices(import, namespace, "mail_control_path"),
        import_choices(import, namespace, "mail_inbox_path"),
        .layout = import_value(import, namespace, "mailbox_list_layout", "maildir++"),
        .is_utf8 = import_flag(import, namespace, "mailbox_list_utf8"),
    };

    EACH_ROW (row, oddities)
        if (strcmp(import_value(import, namespace, (*row)[0], (*row)[1]), (*row)[1]) != 0)
            location.oddity = (*row)[0];
    if (drivers.count > 1 && !equal_nocase(drivers.items[1].text, "maildir"))
        location.driver = drivers.items[1].text;
    if (namespace != inbox_namespace(import))
        location.setting = arena_format(import->arena, "namespace %s: mail_path", namespace->name);
    return location;
}

bool location_is_maildir(struct import *import, const struct location *location)
{
    struct draft *draft = &import->draft;
    const char *driver = location->driver;
    bool is_open = driver[0] == '\0' || strchr(driver, '%') != NULL;

    if (!is_open && !equal_nocase(driver, "maildir")) {
        draft_lose(draft, HARM_TO_MAIL, location->setting,
                   "Mail is kept in the format %s, and Doorstep writes only Maildir, which "
                   "Dovecot would not read there. Convert it with \"doveadm sync\" first.",
                   driver);
        return false;
    }
    if (!equal_nocase(location->layout, "maildir++") && !equal_nocase(location->layout, "fs")) {
        draft_lose(draft, HARM_TO_MAIL, location->setting,
                   "Doorstep has the layouts maildir++ and fs, and not %s. Readers would not see "
                   "the folders that it stores in.",
                   location->layout);
        return false;
    }
    if (location->oddity != NULL)
        draft_lose(draft, HARM_TO_MAIL, location->setting,
                   "Doorstep cannot follow %s. Readers could miss the folders that it stores in.",
                   location->oddity);
    return location->oddity == NULL;
}
