#include "lda/commands/import/translate.h"

#include <string.h>

#include "lda/commands/import/variable_syntax.h"
#include "lda/config/entry.h"

#define ASKED "{asked"

/* In a template, "{{" stands for one brace. */
static const char *literal(struct arena *arena, struct bytes text)
{
    struct text out = text_new(arena);

    for (size_t i = 0; i < text.length; i++) {
        if (text.data[i] == '{')
            text_add_char(&out, '{');
        text_add_char(&out, text.data[i]);
    }
    return out.data;
}

static bool is_one_placeholder(const char *template)
{
    const char *end = strchr(template, '}');

    return template[0] == '{' && template[1] != '{' && end != NULL && end[1] == '\0';
}

static const char *with_step(struct arena *arena, const char *placeholder, const char *step)
{
    return arena_format(arena, "%.*s.%s}", (int)strlen(placeholder) - 1, placeholder, step);
}

static const char *lowered(struct arena *arena, const char *template)
{
    struct text out = text_new(arena);

    while (*template != '\0') {
        bool is_placeholder = template[0] == '{' && strchr(template, '}') != NULL;
        size_t length = is_placeholder ? strcspn(template, "}") + 1 : 1;
        const char *piece = arena_copy(arena, template, length);

        if (!is_placeholder)
            piece = lower_case(arena, piece);
        else if (strstr(piece, ".lower") == NULL && strstr(piece, ".domain") == NULL)
            piece = with_step(arena, piece, "lower");
        text_add(&out, piece);
        template += length;
    }
    return out.data;
}

/* "half" is "local" or "domain". */
static const char *half_of(struct arena *arena, const char *template, const char *half)
{
    const char *at = strchr(template, '@');
    bool is_local = strcmp(half, "local") == 0;

    if (at != NULL)
        return is_local ? arena_copy(arena, template, (size_t)(at - template)) : at + 1;
    if (strchr(template, '{') == NULL || strstr(template, ".local") != NULL)
        return is_local ? template : "";
    if (!is_one_placeholder(template))
        return NULL;

    /* A domain is in lower case anyway. */
    const char *lower = strstr(template, ".lower}");
    if (lower != NULL && !is_local)
        template = arena_format(arena, "%.*s}", (int)(lower - template), template);
    return with_step(arena, template, half);
}

static bool is_digit(const char *text)
{
    return text[0] >= '0' && text[0] <= '9' && text[1] == '\0';
}

static const char *characters_of(struct arena *arena, const char *template,
                                 const struct variable_filter *filter)
{
    const char *offset = filter->argument, *width = filter->second;
    bool is_open_ended = width[0] == '\0' || strcmp(width, "0") == 0;

    if (!is_digit(offset) || offset[0] == '9' || !(is_open_ended || is_digit(width)))
        return NULL;
    if (!is_one_placeholder(template))
        return NULL;
    if (offset[0] != '0')
        template = with_step(arena, template, arena_format(arena, "from%c", offset[0] + 1));
    return is_open_ended ? template : with_step(arena, template, width);
}

/* NULL if Doorstep's templates cannot say it. */
static const char *filtered(struct arena *arena, const char *template,
                            const struct variable_filter *filter)
{
    if (strcmp(filter->name, "lower") == 0)
        return lowered(arena, template);
    if (strcmp(filter->name, "username") == 0)
        return half_of(arena, template, "local");
    if (strcmp(filter->name, "domain") == 0)
        return half_of(arena, template, "domain");
    if (strcmp(filter->name, "substr") == 0)
        return characters_of(arena, template, filter);
    return NULL;
}

static bool values_of(const struct import *import, const struct dovecot_variable *variable,
                      const char *user, struct strings *values)
{
    struct arena *arena = import->arena;
    const char *name = variable->name;
    const char *const fixed[][2] = {
        {"user", user}, {"protocol", import->top->name}, {"secured", ""}, {"%", "%"}};

    EACH_ROW (row, fixed)
        if (strcmp(name, (*row)[0]) == 0)
            strings_add(arena, values, (*row)[1]);
    if (strcmp(name, "home") == 0)
        strings_add_all(arena, values, &import->homes);
    if (bytes_have_prefix(bytes_of(name), "ldap:") && is_attribute_name(name + strlen("ldap:")))
        strings_add(arena, values, arena_format(arena, "{%s}", name + strlen("ldap:")));
    if (values->count == 0)
        return false;
    EACH (filter, &variable->filters) {
        if (strcmp(filter->name, "default") == 0) {
            if (filter->argument[0] != '\0')
                strings_add(arena, values, literal(arena, bytes_of(filter->argument)));
            continue;
        }
        EACH (value, values) {
            *value = filtered(arena, *value, filter);
            if (*value == NULL)
                return false;
        }
    }
    return true;
}

static struct strings each_with_each(struct arena *arena, const struct strings *starts,
                                     const struct strings *ends)
{
    struct strings all = {0};

    EACH (start, starts)
        EACH (end, ends)
            strings_add(arena, &all, arena_format(arena, "%s%s", *start, *end));
    return all;
}

struct strings translate(struct import *import, const char *setting, const char *text,
                         const char *user)
{
    struct arena *arena = import->arena;
    struct strings templates = {0};

    strings_add(arena, &templates, "");
    for (const char *at = text; *at != '\0';) {
        const char *start = at;
        struct dovecot_variable variable;
        struct strings values = {0};

        if (*at != '%') {
            at += strcspn(at, "%");
            strings_add(arena, &values,
                        literal(arena, (struct bytes){start, (size_t)(at - start)}));
        } else {
            at++;
            if (!variable_read(arena, &at, &variable) ||
                !values_of(import, &variable, user, &values)) {
                draft_lose(&import->draft, HARM_AS_PRINTED, setting,
                           "Doorstep's templates have nothing like %.*s, so \"%s\" is left out.",
                           at > start + 1 ? (int)(at - start) : (int)strlen(start), start, text);
                return (struct strings){0};
            }
        }
        templates = each_with_each(arena, &templates, &values);
    }
    return templates;
}

static bool needs_attribute(const char *template)
{
    for (const char *at = strchr(template, '{'); at != NULL; at = strchr(at + 1, '{'))
        if (!bytes_have_prefix(bytes_of(at), ASKED))
            return true;
    return false;
}

struct strings translate_choices(struct import *import, const char *setting,
                                 const struct choices *choices)
{
    struct strings all = {0};

    EACH (choice, choices) {
        const char *user = choice->has_asked_name ? import->asked : import->user;
        struct strings templates = translate(import, setting, choice->text, user);

        EACH (template, &templates) {
            strings_add(import->arena, &all, *template);
            if (template[0][0] != '~' && !needs_attribute(*template))
                return all;
        }
    }
    return all;
}

/* Inside a path, a value is one component, unless its attribute is named like a path. */
static const char *with_inner_paths(struct arena *arena, const char *template)
{
    static const char *const words[] = {"dir", "store", "home", "path", "box", "folder"};
    struct text out = text_new(arena);

    while (*template != '\0') {
        size_t length = *template == '{' ? strcspn(template, "}") + 1 : 1;
        const char *piece =
            bytes_string(arena, (struct bytes){template, strnlen(template, length)});
        bool is_path = false;

        template += strlen(piece);
        EACH_ROW (word, words)
            is_path |= strcasestr(piece, *word) != NULL;
        text_add(&out, is_path && out.length > 0 ? with_step(arena, piece, "path") : piece);
    }
    while (out.length > 1 && out.data[out.length - 1] == '/')
        text_set_length(&out, out.length - 1);
    return out.data;
}

static const char *with_tilde(struct arena *arena, const char *path)
{
    static const char *const homes[] = {"%h", "%{home}"};

    EACH_ROW (home, homes) {
        size_t length = strlen(*home);

        if (strncmp(path, *home, length) == 0 && strchr("/", path[length]) != NULL)
            return arena_format(arena, "~%s", path + length);
    }
    return path;
}

static bool is_usable_path(const struct import *import, const char *path)
{
    if (path[0] == '~')
        return import->homes.count > 0 && strchr("/", path[1]) != NULL;
    return (path[0] == '/' || path[0] == '{') && strpbrk(path, "|%") == NULL;
}

struct strings translate_paths(struct import *import, const char *setting,
                               const struct choices *choices)
{
    struct choices shortened = {0};
    struct strings paths = {0};

    EACH (choice, choices)
        *PUSH(import->arena, &shortened) =
            (struct choice){with_tilde(import->arena, choice->text), choice->has_asked_name};

    struct strings templates = translate_choices(import, setting, &shortened);
    EACH (template, &templates) {
        if (is_usable_path(import, *template))
            strings_add(import->arena, &paths, with_inner_paths(import->arena, *template));
        else
            draft_lose(&import->draft, HARM_AS_PRINTED, setting,
                       "\"%s\" is no plain path from the root or from a home that users have, so "
                       "it is left out.",
                       *template);
    }
    return paths;
}

const char *templates_joined(struct arena *arena, const struct strings *templates)
{
    return templates->count > 0 ? strings_join(arena, templates, " | ") : NULL;
}

const char *template_attribute(struct arena *arena, const char *template, const char **rest)
{
    size_t length = strcspn(template, ".}");

    if (template[0] != '{' || template[length] != '}')
        return NULL;
    *rest = template + length + 1;
    return arena_copy(arena, template + 1, length - 1);
}
