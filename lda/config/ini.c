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
static bool starts_comment(struct bytes value, size_t at)
{
    bool is_numbered = at + 1 < value.length && isdigit((unsigned char)value.data[at + 1]);

    if (!isblank((unsigned char)value.data[at - 1]))
        return false;
    if (value.data[at] == '#')
        return !is_numbered;
    return value.data[at] == ';';
}

static struct bytes bare_value(struct bytes value)
{
    for (size_t at = 1; at < value.length; at++)
        if (starts_comment(value, at))
            value.length = at;
    value = bytes_trim(value);
    if (bytes_have_prefix(value, "\"") &&
        memchr(value.data + 1, '"', value.length - 1) == value.data + value.length - 1)
        return (struct bytes){value.data + 1, value.length - 2};
    return value;
}

static bool is_comment_or_empty(struct bytes line)
{
    return line.length == 0 || line.data[0] == '#' || line.data[0] == ';';
}

/* inih passes over text after ']', and takes ':' for '='. */
static bool would_be_misread(struct bytes line, struct bytes key)
{
    struct bytes section;

    if (!bytes_have_prefix(line, "["))
        return bytes_contain(key, ':');
    bytes_cut(&line, ']', &section);
    return !is_comment_or_empty(bytes_trim(line));
}

/* inih cuts lines at 200 bytes and takes indented ones for continuations, so it gets only keys. */
static char *next_line(char *buffer, int size, void *context)
{
    struct reader *reader = context;
    struct bytes line, key = {"", 0};
    /* Newer inih takes a full buffer for too long a line, so one byte stays free. */
    size_t room = (size_t)size - 1;

    if (!bytes_cut(&reader->rest, '\n', &line))
        return NULL;
    reader->line++;
    reader->value = line = bytes_trim(line);
    bytes_cut(&reader->value, '=', &key);
    if (is_comment_or_empty(line))
        buffer[0] = '\0';
    else if (would_be_misread(line, key))
        snprintf(buffer, room, "a syntax error");
    else
        snprintf(buffer, room, "%.*s%s", BYTES_ARGS(key), key.length < line.length ? "=" : "");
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
    if (assignment != NULL)
        outcome_locate(why, "%s: %s", assignment->origin, assignment->name);
    return false;
}
