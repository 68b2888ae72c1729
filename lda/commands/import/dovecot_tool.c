#include "lda/commands/import/dovecot_tool.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "lda/system/child.h"
#include "lda/system/file.h"
#include "mime/base/utf8.h"

enum { TOOL_MILLISECONDS = 300000, TOOL_OUTPUT = 256 << 20, LONGEST_COMPLAINT = 600 };

static bool find_on_path(struct arena *arena, const char *tool, const char **path,
                         struct outcome *why)
{
    const char *variable = getenv("PATH");
    struct strings folders = strings_split(arena, variable != NULL ? variable : "/usr/bin", ":");

    EACH (folder, &folders) {
        *path = arena_format(arena, "%s/%s", *folder, tool);
        if (access(*path, X_OK) == 0)
            return true;
    }
    return FAIL_SETTING(why, "%s is not on PATH; run this on the host that Dovecot is on", tool);
}

static bool read_back(struct arena *arena, int fd, const char **content, struct outcome *why)
{
    struct text text = text_new(arena);

    if (lseek(fd, 0, SEEK_SET) != 0)
        return FAIL_ERRNO(why, "cannot read a program's output");
    if (!file_read(fd, TOOL_OUTPUT, "a program's output", &text, why))
        return false;
    *content = text.data;
    return true;
}

static bool run(struct arena *arena, struct child *child, struct tool_result *result,
                struct outcome *why)
{
    const char *path = child->arguments.items[0];
    struct child_end end;

    if (!child_open_file(&child->input, why) || !child_open_file(&child->output, why) ||
        !child_open_file(&child->errors, why) || !child_run(arena, child, &end, why))
        return false;
    if (end.how == CHILD_SIGNALLED)
        return FAIL(why, "4.3.0", "%s was killed by signal %d", path, end.number);
    if (end.how != CHILD_EXITED)
        return FAIL(why, "4.3.0", "%s took too long, or printed too much", path);
    result->code = end.number;
    return read_back(arena, child->output, &result->output, why) &&
           read_back(arena, child->errors, &result->errors, why);
}

bool dovecot_tool_run(struct arena *arena, const char *tool, const char *file,
                      const struct strings *arguments, struct tool_result *result,
                      struct outcome *why)
{
    struct child child = {.input = -1, .output = -1, .errors = -1};
    const char *path;

    if (!find_on_path(arena, tool, &path, why))
        return false;
    strings_add(arena, &child.arguments, path);
    if (file != NULL) {
        strings_add(arena, &child.arguments, "-c");
        strings_add(arena, &child.arguments, file);
    }
    EACH (argument, arguments)
        strings_add(arena, &child.arguments, *argument);
    for (char **variable = environ; *variable != NULL; variable++)
        strings_add(arena, &child.environment, *variable);
    child.deadline = deadline_in(TOOL_MILLISECONDS);
    child.output_limit = TOOL_OUTPUT;

    bool ok = run(arena, &child, result, why);
    file_drop(&child.input);
    file_drop(&child.output);
    file_drop(&child.errors);
    return ok;
}

bool dovecot_tool_blame(struct arena *arena, const char *tool, const struct tool_result *result,
                        struct outcome *why)
{
    return FAIL_SETTING(why, "%s ended with status %d: %s", tool, result->code,
                        printable(arena, bytes_trim(bytes_of(result->errors)), LONGEST_COMPLAINT));
}
