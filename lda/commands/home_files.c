#include "lda/commands/home_files.h"

#include <sys/stat.h>

#include "lda/delivery/program.h"

struct strings home_files_found(const struct delivery *delivery)
{
    static const struct pair files[] = {
        {".procmailrc", "it counts only if a script runs procmail"},
        {".mailfilter", "it counts only if a script runs maildrop"},
        {".forward", "an MTA's local delivery may obey it instead of running Doorstep"},
    };
    const char *home = delivery->recipient.entry != NULL ? program_home(delivery) : NULL;
    struct arena *arena = delivery->arena;
    struct strings found = {0};
    struct stat status;

    if (home == NULL)
        return found;
    EACH_ROW (file, files) {
        const char *path = arena_format(arena, "%s/%s", home, file->name);

        if (lstat(path, &status) == 0)
            strings_add(arena, &found,
                        arena_format(arena, "Doorstep does not read %s: %s", path, file->value));
    }
    return found;
}
