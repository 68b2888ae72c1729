#include "lda/commands/import/dovecot_tool.h"

#include <stdlib.h>
#include <unistd.h>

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

bool dovecot_tool_feed(struct arena *arena, const char *tool, const char *file,
                       const struct strings *arguments, int input, struct child_end *result,
                       struct outcome *why)
{
    struct child child = {.input = input,
                          .deadline = deadline_in(TOOL_MILLISECONDS),
                          .output_limit = TOOL_OUTPUT,
                          .capture = CAPTURE_TEXT,
                          .text_limit = TOOL_OUTPUT};
    const char *path;

    if (!find_on_path(arena, tool, &path, why))
        return false;
    strings_add(arena, &child.arguments, path);
    if (file != NULL) {
        strings_add(arena, &child.arguments, "-c");
        strings_add(arena, &child.arguments, file);
    }
    strings_add_all(arena, &child.arguments, arguments);
    for (char **variable = environ; *variable != NULL; variable++)
        strings_add(arena, &child.environment, *variable);
    if (!child_run(arena, &child, result, why))
        return false;
    if (result->how == CHILD_SIGNALLED)
        return FAIL(why, "4.3.0", "%s %s", path, result->complaint);
    if (result->how != CHILD_EXITED)
        return FAIL(why, "4.3.0", "%s took too long, or printed too much", path);
    return true;
}

bool dovecot_tool_run(struct arena *arena, const char *tool, const char *file,
                      const struct strings *arguments, struct child_end *result,
                      struct outcome *why)
{
    return dovecot_tool_feed(arena, tool, file, arguments, -1, result, why);
}

bool dovecot_tool_blame(struct arena *arena, const char *tool, const struct child_end *result,
                        struct outcome *why)
{
    return FAIL_SETTING(why, "%s ended with status %d: %s", tool, result->code,
                        printable(arena, bytes_trim(bytes_of(result->errors)), LONGEST_COMPLAINT));
}
