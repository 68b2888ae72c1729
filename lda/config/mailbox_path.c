#include "lda/config/mailbox_path.h"

#include <string.h>

#include "lda/config/file_uri.h"
#include "lda/config/placeholder.h"
#include "mime/base/template.h"
#include "mime/base/utf8.h"

struct filling {
    const struct entry *entry;
    const char *hostname;
};

#define OR " | "

static struct strings alternatives_of(struct arena *arena, const char *pattern)
{
    struct strings alternatives = {0};

    for (const char *end; (end = strstr(pattern, OR)) != NULL; pattern = end + strlen(OR))
        strings_add(
            arena, &alternatives,
            bytes_string(arena, bytes_trim((struct bytes){pattern, (size_t)(end - pattern)})));
    strings_add(arena, &alternatives, pattern + strspn(pattern, " "));
    return alternatives;
}

bool value_template(const struct value *value, void *slot, struct outcome *why)
{
    struct strings alternatives = alternatives_of(value->arena, value->text);

    EACH (alternative, &alternatives) {
        const char *text = *alternative;
        bool has_percent = !is_file_uri(text) && strchr(text, '%') != NULL;
        bool starts_at_home = strcmp(text, "~") == 0 || strncmp(text, "~/", 2) == 0;
        struct value path = *value;

        if (has_percent || strstr(text, "${") != NULL)
            return FAIL_SETTING(why, "an attribute is written as {uid}, without $ or %%");
        if (text[0] == '{' || starts_at_home)
            continue;
        path.text = text;
        if (!value_path(&path, alternative, why))
            return false;
    }
    *(const char **)slot = strings_join(value->arena, &alternatives, OR);
    return true;
}

const char *mailbox_path_with_home(struct arena *arena, const char *pattern, const char *home)
{
    if (strchr(pattern, '~') == NULL)
        return pattern;

    struct strings alternatives = alternatives_of(arena, pattern);
    struct strings homes = alternatives_of(arena, home), all = {0};
    EACH (alternative, &alternatives) {
        if (**alternative != '~') {
            strings_add(arena, &all, *alternative);
            continue;
        }
        EACH (one, &homes)
            strings_add(arena, &all, arena_format(arena, "%s%s", *one, *alternative + 1));
    }
    return strings_join(arena, &all, OR);
}

bool value_store(const struct value *value, void *slot, struct outcome *why)
{
    struct bytes rest = bytes_of(value->text), piece;
    struct value path = *value;

    if (!bytes_have_prefix_nocase(rest, "maildir:"))
        return value_path(value, slot, why);
    rest = bytes_from(rest, strlen("maildir:"));
    path.text = bytes_cut(&rest, ':', &piece) ? bytes_string(value->arena, piece) : "";
    /* These options of Dovecot's say only where it keeps its own files. */
    while (bytes_cut(&rest, ':', &piece))
        if (!bytes_have_prefix(piece, "INDEX") && !bytes_have_prefix(piece, "LISTINDEX=") &&
            !bytes_have_prefix(piece, "VOLATILEDIR="))
            return FAIL_SETTING(why, "%.*s would change where Dovecot looks for this one mailbox",
                                BYTES_ARGS(piece));
    if (strncmp(path.text, "~/", 2) == 0)
        return value_text(&path, slot, why);
    return value_path(&path, slot, why);
}

static bool note_attribute(void *attributes, const char *name, struct text *out,
                           struct outcome *why)
{
    struct placeholder placeholder;

    if (!placeholder_read(out->arena, name, &placeholder, why))
        return false;
    if (placeholder_is_attribute(&placeholder))
        strings_add(out->arena, attributes, placeholder.name);
    return true;
}

bool mailbox_path_attributes(struct arena *arena, const char *pattern, struct strings *attributes,
                             struct outcome *why)
{
    struct strings alternatives = alternatives_of(arena, pattern);
    struct text ignored = text_new(arena);

    /* A template's first character tells whether an entry may choose where the path starts. */
    EACH (alternative, &alternatives)
        if (**alternative == '{' && pattern[0] != '{')
            return FAIL_SETTING(why, "%s has to come before the paths that start with a folder",
                                *alternative);
    return template_expand(pattern, note_attribute, attributes, &ignored, why);
}

static bool insist_on_presence(void *filling, const char *name, struct text *out,
                               struct outcome *why)
{
    struct placeholder placeholder;

    return placeholder_read(out->arena, name, &placeholder, why) &&
           placeholder_is_present(out->arena, &placeholder, ((struct filling *)filling)->entry);
}

const char *mailbox_path_choose(struct arena *arena, const char *pattern, const struct entry *entry)
{
    if (strstr(pattern, OR) == NULL)
        return pattern;

    struct strings alternatives = alternatives_of(arena, pattern);
    struct text ignored = text_new(arena);
    struct outcome absent;
    EACH (alternative, &alternatives)
        if (template_expand(*alternative, insist_on_presence, &(struct filling){entry}, &ignored,
                            &absent))
            return *alternative;
    return alternatives.items[alternatives.count - 1];
}

static bool read_start(struct value value, const char **start, struct outcome *why)
{
    if (!value_store(&value, start, why))
        return false;
    if (**start != '/')
        return FAIL_SETTING(why, "\"%s\" is not an absolute path", value.text);
    return mailbox_path_check(*start, why);
}

static bool check_component(const char *value, struct outcome *why)
{
    bool is_empty = value[0] == '\0' || strcmp(value, ".") == 0;
    bool leads_away = strchr(value, '/') != NULL || strstr(value, "..") != NULL;

    if (is_empty || leads_away)
        return FAIL_SETTING(why, "\"%s\" cannot be one component of a path", value);
    return mailbox_path_check(value, why);
}

static bool check_components(struct arena *arena, const char *value, struct outcome *why)
{
    struct strings components = strings_split(arena, value, "/");

    if (components.count == 0)
        return check_component(value, why);
    EACH (component, &components)
        if (!check_component(*component, why))
            return false;
    return true;
}

static bool add_value(const struct filling *filling, const struct placeholder *placeholder,
                      struct text *out, struct outcome *why)
{
    struct value value = {.arena = out->arena, .hostname = filling->hostname};
    bool ok;

    if (!placeholder_value(out->arena, placeholder, filling->entry, &value.text, why))
        return false;
    if (out->length == 0)
        ok = read_start(value, &value.text, why);
    else if (strings_have_nocase(&placeholder->operators, "path"))
        ok = check_components(out->arena, value.text, why);
    else
        ok = check_component(value.text, why);
    if (ok)
        text_add(out, value.text);
    return ok;
}

static bool fill(void *filling, const char *name, struct text *out, struct outcome *why)
{
    struct placeholder placeholder;

    if (!placeholder_read(out->arena, name, &placeholder, why))
        return false;
    return add_value(filling, &placeholder, out, why) || FAIL_AT(why, "%s", placeholder.name);
}

bool mailbox_path_expand(struct arena *arena, const char *pattern, const struct entry *entry,
                         const char *hostname, const char **path, struct outcome *why)
{
    struct text expanded = text_new(arena);

    pattern = mailbox_path_choose(arena, pattern, entry);
    if (!template_expand(pattern, fill, &(struct filling){entry, hostname}, &expanded, why))
        return false;
    *path = expanded.data;
    return true;
}

bool mailbox_path_check(const char *path, struct outcome *why)
{
    struct bytes rest = bytes_of(path);
    struct bytes component;

    if (!is_printable(rest))
        return FAIL_SETTING(why, "the path holds a control character, or is not UTF-8");
    while (bytes_cut(&rest, '/', &component))
        if (bytes_equal(component, ".."))
            return FAIL_SETTING(why, "the path holds \"..\"");
    return true;
}

struct mailbox_layout mailbox_path_layout(struct arena *arena, const char *pattern)
{
    struct strings alternatives = alternatives_of(arena, pattern);

    pattern = alternatives.items[alternatives.count - 1];

    const char *slash = memrchr(pattern, '/', strcspn(pattern, "{"));
    const char *last = strrchr(pattern, '}');

    if (slash == NULL || last == NULL || last < slash)
        return (struct mailbox_layout){.own = pattern};

    const char *rest = last + strcspn(last, "/");
    const char *own = arena_copy(arena, pattern, (size_t)(rest - pattern));
    return (struct mailbox_layout){arena_copy(arena, pattern, (size_t)(slash - pattern)), own,
                                   strings_split(arena, own + (slash - pattern), "/").count, rest};
}
