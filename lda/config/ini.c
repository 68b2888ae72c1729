#include "lda/config/ini.h"

#include <ctype.h>
#include <ini.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>

#include "mime/base/text.h"

struct reader {
    struct arena *arena;
    const char *path;
    const char *folder;
    struct bytes rest;
    unsigned line;
    struct bytes value;
    struct assignments *list;
};

/* A comment after a value has a blank before it. "ticket #5" is not one. */
static struct bytes bare_value(struct bytes value)
{
    for (size_t i = 1; i < value.length; i++) {
        bool numbered = i + 1 < value.length && isdigit((unsigned char)value.data[i + 1]);

        if (isblank((unsigned char)value.data[i - 1]) &&
            (value.data[i] == ';' || (value.data[i] == '#' && !numbered)))
            value.length = i;
    }
    value = bytes_trim(value);
    if (value.length >= 2 && value.data[0] == '"' &&
        memchr(value.data + 1, '"', value.length - 1) == value.data + value.length - 1)
        return (struct bytes){value.data + 1, value.length - 2};
    return value;
}

/* inih passes over text after ']', and takes ':' for '='. */
static bool would_be_misread(struct bytes line, struct bytes key)
{
    struct bytes section;

    if (bytes_have_prefix(line, "[") && bytes_cut(&line, ']', &section))
        return (line = bytes_trim(line)).length > 0 && strchr("#;", line.data[0]) == NULL;
    return bytes_contain(key, ':') && strchr("#;", line.data[0]) == NULL;
}

/* inih cuts lines at 200 bytes and takes indented ones for continuations, so it gets only keys. */
static char *next_line(char *buffer, int size, void *context)
{
    struct reader *reader = context;
    struct bytes line, key = {"", 0};

    if (!bytes_cut(&reader->rest, '\n', &line))
        return NULL;
    reader->line++;
    reader->value = line = bytes_trim(line);
    bytes_cut(&reader->value, '=', &key);
    if (would_be_misread(line, key))
        snprintf(buffer, (size_t)size, "a syntax error");
    else
        snprintf(buffer, (size_t)size, "%.*s%s", BYTES_ARGS(key),
                 key.length < line.length ? "=" : "");
    return buffer;
}

/* No-break spaces come with text that was copied from a web page. */
static struct bytes with_plain_spaces(struct arena *arena, const char *text)
{
    char *copy = arena_string(arena, text), *out = copy;

    for (; *text != '\0'; text++) {
        bool no_break = text[0] == '\xc2' && text[1] == '\xa0';

        text += no_break;
        *out++ = (char)(no_break ? ' ' : *text);
    }
    return (struct bytes){copy, (size_t)(out - copy)};
}

static int take_assignment(void *context, const char *section, const char *key, const char *value)
{
    struct reader *reader = context;
    struct arena *arena = reader->arena;
    struct bytes prefix = bytes_trim(bytes_of(section));

    (void)value;
    *PUSH(arena, reader->list) = (struct assignment){
        .name = lower_case(arena, arena_format(arena, "%.*s%s%s", BYTES_ARGS(prefix),
                                               prefix.length > 0 ? "." : "", key)),
        .value = bytes_string(arena, bare_value(reader->value)),
        .origin = arena_format(arena, "%s:%u", reader->path, reader->line),
        .folder = reader->folder,
    };
    return 1;
}

bool ini_read(struct arena *arena, const char *path, const char *text, struct assignments *list,
              struct outcome *why)
{
    struct reader reader = {.arena = arena,
                            .path = path,
                            .folder = dirname(arena_string(arena, path)),
                            .rest = with_plain_spaces(arena, text),
                            .list = list};
    int line = ini_parse_stream(next_line, &reader, take_assignment, &reader);

    return line == 0 || FAIL_SETTING(why, "%s:%d: expected [section] or key = value", path, line);
}

bool ini_read_override(struct arena *arena, const char *override, struct assignments *list,
                       struct outcome *why)
{
    struct bytes value = bytes_of(override);
    struct bytes name;

    if (!bytes_contain(value, '=') || !bytes_cut(&value, '=', &name))
        return FAIL_SETTING(why, "-o \"%s\" is not of the form SECTION.KEY=VALUE", override);
    *PUSH(arena, list) = (struct assignment){
        .name = lower_case(arena, bytes_string(arena, bytes_trim(name))),
        .value = bytes_string(arena, bytes_trim(value)),
        .origin = "-o",
        .folder = ".",
    };
    return true;
}

const struct assignment *assignment_find(const struct assignments *list, const char *name)
{
    const struct assignment *last = NULL;

    EACH (assignment, list)
        if (strcmp(assignment->name, name) == 0)
            last = assignment;
    return last;
}

bool assignment_blame(const struct assignment *assignment, struct outcome *why)
{
    return assignment != NULL && FAIL_AT(why, "%s: %s", assignment->origin, assignment->name);
}
