#include "lda/config/profile.h"

#include <dirent.h>
#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lda/config/text_file.h"
#include "lda/limits.h"

static bool fail_unknown(struct arena *arena, const char *folder, const char *name,
                         struct outcome *why)
{
    struct strings names = {0};
    struct dirent **files;
    int count = scandir(folder, &files, NULL, alphasort);

    if (count < 0)
        return FAIL_ERRNO(why, "cannot list %s", folder);
    for (int i = 0; i < count; i++) {
        const char *file = files[i]->d_name;

        if (file[0] != '.')
            strings_add(arena, &names, arena_copy(arena, file, strcspn(file, ".")));
        free(files[i]);
    }
    free(files);
    return FAIL_SETTING(why, "\"%s\" is not one of %s", name, strings_join(arena, &names, ", "));
}

bool shipped_path(struct arena *arena, const char *name, const char **path, struct outcome *why)
{
    char self[PATH_MAX] = "";

    if (readlink("/proc/self/exe", self, sizeof self - 1) < 0)
        return FAIL_ERRNO(why, "cannot find the %s: /proc/self/exe", name);
    *path = arena_format(arena, "%s/lib/doorstep/%s", dirname(dirname(self)), name);
    return true;
}

static bool read_profile(struct arena *arena, const char *name, struct assignments *keys,
                         struct outcome *why)
{
    const char *folder;
    char *text;

    if (!shipped_path(arena, "profiles", &folder, why))
        return false;
    if (strchr(name, '/') != NULL)
        return fail_unknown(arena, folder, name, why);

    const char *path = arena_format(arena, "%s/%s.conf", folder, lower_case(arena, name));
    if (text_file_read(arena, path, LIMIT_TEXT_FILE, &text, why))
        return ini_read(arena, path, text, keys, why);
    return why->error == ENOENT && fail_unknown(arena, folder, name, why);
}

/* A profile may itself name one, as a second name for a product does. */
static bool put_in_front(struct arena *arena, struct assignments *list, int depth,
                         struct outcome *why)
{
    enum { DEPTH_LIMIT = 3 };
    const struct assignment *given = assignment_find(list, "site.profile");
    struct assignments keys = {0};

    if (given == NULL || given->value[0] == '\0' || depth == DEPTH_LIMIT)
        return true;
    if (!read_profile(arena, given->value, &keys, why) ||
        !put_in_front(arena, &keys, depth + 1, why))
        return assignment_blame(given, why);
    EACH (key, &keys)
        key->is_from_profile = true;
    EACH (own, list)
        *PUSH(arena, &keys) = *own;
    *list = keys;
    return true;
}

bool profile_read(struct arena *arena, struct assignments *list, struct outcome *why)
{
    return put_in_front(arena, list, 0, why);
}
