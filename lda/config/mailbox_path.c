#include "lda/config/mailbox_path.h"

#include <string.h>

#include "lda/config/file_uri.h"
#include "lda/config/mapping.h"
#include "mime/address.h"
#include "mime/base/template.h"
#include "mime/base/utf8.h"

struct placeholder {
    const char *attribute;
    const char *part; /* "", "local" or "domain" */
};

struct expansion {
    const struct entry *entry;
    const char *hostname;
};

bool value_template(const struct value *value, void *slot, struct outcome *why)
{
    const char *text = value->text;
    bool has_percent = !is_file_uri(text) && strchr(text, '%') != NULL;
    bool starts_at_home = strcmp(text, "~") == 0 || strncmp(text, "~/", 2) == 0;

    if (has_percent || strstr(text, "${") != NULL)
        return FAIL_SETTING(why, "an attribute is written as {uid}, without $ or %%");
    if (text[0] == '{' || starts_at_home)
        return value_text(value, slot, why);
    return value_path(value, slot, why);
}

static struct placeholder read_placeholder(struct arena *arena, const char *name)
{
    size_t length = strcspn(name, ".");

    return (struct placeholder){arena_copy(arena, name, length),
                                name + length + (name[length] == '.')};
}

static bool note_attribute(void *attributes, const char *name, struct text *out,
                           struct outcome *why)
{
    struct placeholder placeholder = read_placeholder(out->arena, name);
    const char *part = placeholder.part;

    if (!is_attribute_name(placeholder.attribute) ||
        !(part[0] == '\0' || equal_nocase(part, "local") || equal_nocase(part, "domain")))
        return FAIL_SETTING(why, "{%s} is not {attribute}, {attribute.local} or {attribute.domain}",
                            name);
    strings_add(out->arena, attributes, placeholder.attribute);
    return true;
}

bool mailbox_path_attributes(struct arena *arena, const char *pattern, struct strings *attributes,
                             struct outcome *why)
{
    struct text ignored = text_new(arena);

    return template_expand(pattern, note_attribute, attributes, &ignored, why);
}

static const char *part_of(struct arena *arena, const char *value, const char *part)
{
    if (equal_nocase(part, "domain"))
        return lower_case(arena, address_domain(value));
    return equal_nocase(part, "local") ? address_split(arena, value).local : value;
}

/* The values of an attribute have no order, so they all have to give the same answer. */
static bool sole_value(struct arena *arena, const struct entry *entry,
                       struct placeholder placeholder, const char **value, struct outcome *why)
{
    struct strings values = {0};

    if (!entry_strings(arena, entry, placeholder.attribute, &values, why))
        return false;
    if (values.count == 0)
        return FAIL_SETTING(why, "the entry has no such attribute");
    *value = part_of(arena, values.items[0], placeholder.part);
    EACH (other, &values)
        if (strcmp(*value, part_of(arena, *other, placeholder.part)) != 0)
            return FAIL_SETTING(why, "the entry has several values, and a path needs one");
    return true;
}

static bool check_component(const char *value, struct outcome *why)
{
    if (value[0] == '\0' || strcmp(value, ".") == 0 || strchr(value, '/') != NULL ||
        strstr(value, "..") != NULL)
        return FAIL_SETTING(why, "\"%s\" cannot be one component of a path", value);
    return mailbox_path_check(value, why);
}

static bool fill(void *context, const char *name, struct text *out, struct outcome *why)
{
    const struct expansion *expansion = context;
    struct placeholder placeholder = read_placeholder(out->arena, name);
    struct value value = {.arena = out->arena, .hostname = expansion->hostname};
    bool ok = sole_value(out->arena, expansion->entry, placeholder, &value.text, why);

    if (ok && out->length == 0)
        ok = value_path(&value, &value.text, why) && mailbox_path_check(value.text, why);
    else if (ok)
        ok = check_component(value.text, why);
    if (!ok)
        return FAIL_AT(why, "%s", placeholder.attribute);
    text_add(out, value.text);
    return true;
}

bool mailbox_path_expand(struct arena *arena, const char *pattern, const struct entry *entry,
                         const char *hostname, const char **path, struct outcome *why)
{
    struct text expanded = text_new(arena);

    if (!template_expand(pattern, fill, &(struct expansion){entry, hostname}, &expanded, why))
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
    const char *slash = memrchr(pattern, '/', strcspn(pattern, "{")), *last = strrchr(pattern, '}');

    if (slash == NULL || last == NULL || last < slash)
        return (struct mailbox_layout){.own = pattern};

    const char *rest = last + strcspn(last, "/");
    const char *own = arena_copy(arena, pattern, (size_t)(rest - pattern));
    return (struct mailbox_layout){arena_copy(arena, pattern, (size_t)(slash - pattern)), own,
                                   strings_split(arena, own + (slash - pattern), "/").count, rest};
}
