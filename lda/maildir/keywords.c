#include "lda/maildir/keywords.h"

#include <string.h>
#include <time.h>

#include "lda/limits.h"
#include "lda/maildir/dotlock.h"
#include "lda/maildir/tmp.h"

#define MAP "dovecot-keywords"
#define LOCK "dovecot-uidlist.lock"

enum { LETTERS = 26 };

struct keyword_map {
    struct text content;
    struct stat status;
    const char *keywords[LETTERS]; /* NULL for a letter that is free */
};

static bool read_map(const struct tree *control, struct keyword_map *map, struct outcome *why)
{
    struct bytes line;
    uint64_t index;

    *map = (struct keyword_map){.content = text_new(control->arena)};
    if (!tree_read_file(control, MAP, LIMIT_TEXT_FILE, &map->content, &map->status, why))
        return false;
    for (struct bytes rest = text_bytes(&map->content); bytes_cut(&rest, '\n', &line);)
        if (bytes_take_number(&line, &index) && index < LETTERS)
            map->keywords[index] = bytes_string(control->arena, bytes_trim(line));
    return true;
}

/* With NULL, finds a free letter. Gives -1 if there is none. */
static int index_of(const struct keyword_map *map, const char *keyword)
{
    for (int index = 0; index < LETTERS; index++)
        if (equal_nocase(map->keywords[index], keyword))
            return index;
    return -1;
}

/* Returns the first keyword that has no letter, or NULL. */
static const char *look_up(const struct keyword_map *map, const struct strings *keywords,
                           char *letters)
{
    const char *missing = NULL;

    for (size_t i = 0; i < keywords->count; i++) {
        int index = index_of(map, keywords->items[i]);

        if (index >= 0)
            letters[i] = (char)('a' + index);
        else if (missing == NULL)
            missing = keywords->items[i];
    }
    return missing;
}

static bool extend_map(const struct tree *control, const struct strings *keywords,
                       struct keyword_map *map, struct outcome *why)
{
    struct text *content = &map->content;

    if (content->length > 0 && content->data[content->length - 1] != '\n')
        text_add_char(content, '\n');

    size_t length = content->length;
    EACH (keyword, keywords) {
        int index = index_of(map, NULL);

        if (index < 0 || index_of(map, *keyword) >= 0)
            continue;
        map->keywords[index] = *keyword;
        text_format(content, "%d %s\n", index, *keyword);
    }
    if (content->length == length)
        return true;

    /* Dovecot reads the file again only if its time has risen by a whole second. */
    time_t modified = time(NULL);
    if (modified <= map->status.st_mtime)
        modified = map->status.st_mtime + 1;
    return tmp_replace_file(control, MAP, text_bytes(content), modified, why);
}

bool keywords_find_letters(const struct tree *control, const struct strings *keywords,
                           char *letters, struct outcome *why)
{
    struct keyword_map map;

    memset(letters, '\0', keywords->count);
    if (!read_map(control, &map, why))
        return false;
    if (look_up(&map, keywords, letters) == NULL)
        return true;
    if (!dotlock_take(control, LOCK, why))
        return false;

    bool ok = read_map(control, &map, why) && extend_map(control, keywords, &map, why);
    dotlock_release(control, LOCK);
    if (!ok)
        return false;

    const char *missing = look_up(&map, keywords, letters);
    if (missing != NULL)
        return FAIL(why, "4.3.0", "%s has no letter left for %s", tree_path(control, MAP), missing);
    return true;
}

char system_flag_letter(const char *flag)
{
    static const char *const flags[][2] = {{"\\Draft", "D"},
                                           {"\\Flagged", "F"},
                                           {"\\Answered", "R"},
                                           {"\\Seen", "S"},
                                           {"\\Deleted", "T"}};

    EACH_ROW (row, flags)
        if (equal_nocase(flag, (*row)[0]))
            return (*row)[1][0];
    return '\0';
}
