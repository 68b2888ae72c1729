#include "lda/delivery/report_templates.h"

#include <errno.h>
#include <string.h>

#include "lda/config/profile.h"
#include "lda/config/text_file.h"
#include "lda/limits.h"
#include "report/languages.h"

static bool read_file(const struct template_search *search, const char *path, char **text)
{
    struct outcome why;

    if (text_file_read(search->facts->arena, path, LIMIT_TEXT_FILE, text, &why))
        return true;
    if (why.error != ENOENT && why.error != ENOTDIR)
        log_warning(search->log, "%s", why.text);
    return false;
}

/* NULL if the folder has none that works. *language is its Content-Language, or NULL. */
static const char *template_in(const struct template_search *search, const char *folder,
                               const char **language)
{
    struct arena *arena = search->facts->arena;
    struct strings paths = {0};
    struct outcome why;
    char *pattern;

    if (search->status != NULL)
        strings_add(arena, &paths,
                    arena_format(arena, "%s/%s-%s.txt", folder, search->name, search->status));
    strings_add(arena, &paths, arena_format(arena, "%s/%s.txt", folder, search->name));
    EACH (path, &paths) {
        if (!read_file(search, *path, &pattern))
            continue;
        if (search->mime->wording_try(arena, pattern, language, &why))
            return pattern;
        log_warning(search->log, "%s: %s", *path, why.text);
    }
    *language = NULL;
    return NULL;
}

/* Adds what TOP/de-ch and then TOP/de have (RFC 4647 section 3.4). The first template stays. */
static void add_language(const struct template_search *search, const char *top, const char *tag,
                         struct templates *found)
{
    struct arena *arena = search->facts->arena;
    const char *ignored;
    struct outcome why;
    char *text;

    while (top != NULL && tag[0] != '\0') {
        const char *folder = arena_format(arena, "%s/%s", top, tag), *hyphen = strrchr(tag, '-');
        const char *path = arena_format(arena, "%s/" PHRASES_FILE, folder);

        if (found->pattern == NULL) {
            found->pattern = template_in(search, folder, &ignored);
            found->language = tag;
        }
        if (read_file(search, path, &text) &&
            !phrases_read(arena, path, text, &found->phrases, &why))
            log_warning(search->log, "%s", why.text);
        tag = hyphen != NULL ? arena_copy(arena, tag, (size_t)(hyphen - tag)) : "";
    }
}

struct templates templates_find(const struct template_search *search)
{
    struct arena *arena = search->facts->arena;
    const char *usual = NULL, *its_language = NULL, *shipped = NULL;
    struct strings tags = language_tags(arena, search->facts->languages);
    struct outcome why;

    /* The site's usual wording is English unless it says otherwise. */
    if (search->folder != NULL)
        usual = template_in(search, search->folder, &its_language);
    if (its_language == NULL)
        its_language = "en";
    if (tags.count > 0 && !shipped_path(arena, SHIPPED_LANGUAGES, &shipped, &why))
        log_warning(search->log, "%s", why.text);
    EACH (tag, &tags) {
        struct templates found = {.english =
                                      languages_include(arena, its_language, "en") ? usual : NULL};

        add_language(search, search->folder, *tag, &found);
        if (found.pattern == NULL && languages_include(arena, its_language, *tag))
            found.pattern = usual;
        if (languages_include(arena, "en", *tag))
            return (struct templates){found.pattern, .phrases = found.phrases};
        add_language(search, shipped, *tag, &found);
        if (found.pattern != NULL)
            return found;
    }
    return (struct templates){usual};
}
