/* The files in report.templates, and in its folder for each language. */
#include "lda/commands/check/checks.h"

#include <fnmatch.h>
#include <glob.h>
#include <string.h>
#include <unistd.h>

#include "lda/config/profile.h"
#include "lda/config/text_file.h"
#include "lda/delivery/report_templates.h"
#include "lda/limits.h"
#include "report/languages.h"

static struct strings list(struct arena *arena, const char *folder, const char *pattern)
{
    struct strings paths = {0};
    glob_t found;

    if (glob(arena_format(arena, "%s/%s", folder, pattern), 0, NULL, &found) != 0)
        return paths;
    for (size_t i = 0; i < found.gl_pathc; i++)
        strings_add(arena, &paths, arena_string(arena, found.gl_pathv[i]));
    globfree(&found);
    return paths;
}

static bool try_file(struct arena *arena, const char *path, bool has_phrases, struct outcome *why)
{
    const char *language;
    char *text;

    if (!text_file_read(arena, path, LIMIT_TEXT_FILE, &text, why))
        return false;
    if (has_phrases)
        return phrases_read(arena, path, text, &(struct pairs){0}, why);
    return wording_try(arena, text, &language, why) || FAIL_AT(why, "%s", path);
}

/* "files" are those that a whole language has. Returns how many .txt files the folder has. */
static size_t check_language(struct check *check, const char *folder, const char *shipped,
                             const struct strings *files)
{
    struct arena *arena = check->arena;
    const char *tag = basename(folder);
    struct strings paths = list(arena, folder, "*.txt"), tags = language_tags(arena, tag),
                   lacks = {0};
    int general = (int)strcspn(tag, "-"); /* pt-br may leave files to pt */
    struct outcome why;

    if (paths.count == 0)
        return 0;
    if (tags.count == 0 || strcmp(tags.items[0], tag) != 0) {
        check_warn(check, "templates", "name it by a language tag in small letters, such as pt-br",
                   "%s is never used", folder);
        return paths.count;
    }
    EACH (path, &paths) {
        const char *file = basename(*path);
        bool is_known =
            strings_have_nocase(files, file) && strcmp(file, lower_case(arena, file)) == 0;

        if (!is_known && fnmatch("dsn-*-[245].*.*.txt", file, 0) != 0)
            check_warn(check, "templates", "give it the name of a template", "%s is never used",
                       *path);
        else if (!try_file(arena, *path, strcmp(file, PHRASES_FILE) == 0, &why))
            check_fault(check, "templates", "correct the file", "%s", why.text);
    }
    EACH (file, files) {
        const char *within = arena_format(arena, "%.*s/%s", general, tag, *file);

        if (list(arena, folder, *file).count + list(arena, shipped, within).count +
                list(arena, check->config->report.templates, within).count ==
            0)
            strings_add(arena, &lacks, *file);
    }
    if (lacks.count > 0 && !languages_include(arena, "en", tag))
        check_warn(check, "templates", arena_format(arena, "translate those of %s/de", shipped),
                   "%s lacks %s", folder, strings_join(arena, &lacks, ", "));
    return paths.count;
}

void check_templates(struct check *check)
{
    struct arena *arena = check->arena;
    const char *top = check->config->report.templates, *shipped = "";
    struct strings names = wording_names(arena), files = {0};
    struct outcome why;

    if (!shipped_path(arena, SHIPPED_LANGUAGES, &shipped, &why) || access(shipped, X_OK) != 0)
        check_fault(check, "installation", "install Doorstep again",
                    "cannot find the shipped languages %s", shipped);
    if (top == NULL)
        return;
    EACH (name, &names)
        strings_add(arena, &files, arena_format(arena, "%s.txt", *name));
    strings_add(arena, &files, PHRASES_FILE);

    struct strings paths = list(arena, top, "*.txt"), folders = list(arena, top, "*");
    size_t count = paths.count;

    EACH (path, &paths)
        if (!try_file(arena, *path, false, &why))
            check_fault(check, "templates", "correct the template", "%s", why.text);
    EACH (folder, &folders)
        count += check_language(check, *folder, shipped, &files);
    if (count == 0)
        check_fault(check, "templates", "correct report.templates",
                    "there is no .txt file to read in %s", top);
}
