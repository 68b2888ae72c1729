#include "lda/commands/import/dovecot_files.h"

#include <glob.h>
#include <libgen.h>
#include <string.h>
#include <unistd.h>

#include "lda/config/dovecot_password.h"
#include "lda/config/text_file.h"
#include "lda/limits.h"

/* A file that includes itself ends here. */
enum { MOST_FILES = 1000 };

struct walk {
    struct arena *arena;
    struct strings paths, texts; /* of the files that were read */
    struct section *section;
};

/* A line that ends in a backslash goes on in the next. */
static bool take_line(struct arena *arena, struct bytes *rest, struct bytes *line)
{
    struct text whole = text_new(arena);
    struct bytes part;
    bool goes_on = true;

    if (rest->length == 0)
        return false;
    while (goes_on && bytes_cut(rest, '\n', &part)) {
        part = bytes_trim(dovecot_without_comment(part));
        if (part.length == 0)
            continue;
        goes_on = part.data[part.length - 1] == '\\';
        part.length -= goes_on;
        text_format(&whole, "%.*s ", BYTES_ARGS(bytes_trim(part)));
    }
    *line = bytes_trim(text_bytes(&whole));
    return true;
}

static bool read_file(struct walk *walk, const char *path, struct outcome *why);

/* NOLINTNEXTLINE(misc-no-recursion): MOST_FILES bounds it. */
static bool include(struct walk *walk, const char *from, struct bytes line, struct outcome *why)
{
    struct bytes directive;
    glob_t found = {0};
    bool ok = true;

    bytes_cut(&line, ' ', &directive);

    const char *pattern = dovecot_bare_value(walk->arena, line);
    if (pattern[0] != '/')
        pattern =
            arena_format(walk->arena, "%s/%s", dirname(arena_string(walk->arena, from)), pattern);
    if (glob(pattern, 0, NULL, &found) == 0)
        for (size_t i = 0; ok && i < found.gl_pathc; i++)
            ok = read_file(walk, arena_string(walk->arena, found.gl_pathv[i]), why) ||
                 bytes_equal(directive, "!include_try");
    globfree(&found);
    return ok;
}

/* NOLINTNEXTLINE(misc-no-recursion): MOST_FILES bounds it. */
static bool read_file(struct walk *walk, const char *path, struct outcome *why)
{
    struct arena *arena = walk->arena;
    struct bytes line, name;
    char *text;

    if (walk->paths.count == MOST_FILES)
        return FAIL_SETTING(why, "%s: too many files are included", path);
    if (!text_file_read(arena, path, LIMIT_TEXT_FILE, &text, why))
        return false;
    strings_add(arena, &walk->paths, path);
    strings_add(arena, &walk->texts, text);
    for (struct bytes rest = bytes_of(text); take_line(arena, &rest, &line);) {
        if (bytes_have_prefix(line, "!include")) {
            if (!include(walk, path, line, why))
                return false;
        } else if (bytes_contain(line, '=') && bytes_cut(&line, '=', &name)) {
            *PUSH(arena, &walk->section->settings) =
                (struct dovecot_setting){lower_case(arena, bytes_string(arena, bytes_trim(name))),
                                         .value = dovecot_bare_value(arena, line)};
        }
    }
    return true;
}

bool dovecot_file_read(struct arena *arena, const char *path, struct section *section,
                       struct outcome *why)
{
    return read_file(&(struct walk){arena, .section = section}, path, why);
}

static const char *absolute(struct arena *arena, const char *path)
{
    char folder[4096];

    if (path[0] == '/' || getcwd(folder, sizeof folder) == NULL)
        return path;
    return arena_format(arena, "%s/%s", folder, path);
}

const char *dovecot_file_with_password(struct arena *arena, const char *path, const char *password)
{
    struct walk walk = {arena, .section = &(struct section){0}};
    struct outcome ignored;

    /* What was read before a failure may still have it. */
    read_file(&walk, path, &ignored);
    for (size_t i = 0; i < walk.paths.count; i++) {
        const char *found = dovecot_password_in(arena, walk.texts.items[i]);

        if (found != NULL && strcmp(found, password) == 0)
            return absolute(arena, walk.paths.items[i]);
    }
    return NULL;
}
