#include "lda/maildir/keywords.h"

#include <time.h>

#include "lda/limits.h"
#include "lda/maildir/dotlock.h"
#include "lda/maildir/tmp.h"

enum { LETTERS = 26 };

struct keywords {
    struct text content;
    struct stat status;
    uint32_t taken; /* a bit for each letter */
    char letter;    /* of the keyword that was looked for, or NUL */
};

static bool read_keywords(const struct tree *folder, const char *keyword, struct keywords *keywords,
                          struct outcome *why)
{
    struct bytes line;
    uint64_t index;

    *keywords = (struct keywords){.content = text_new(folder->arena)};
    if (!tree_read_file(folder, "dovecot-keywords", LIMIT_TEXT_FILE, &keywords->content,
                        &keywords->status, why))
        return false;
    for (struct bytes rest = text_bytes(&keywords->content); bytes_cut(&rest, '\n', &line);) {
        if (!bytes_take_number(&line, &index) || index >= LETTERS)
            continue;
        keywords->taken |= 1U << index;
        if (bytes_equal_nocase(bytes_trim(line), keyword))
            keywords->letter = (char)('a' + index);
    }
    return true;
}

static bool add_keyword(const struct tree *folder, const char *keyword, struct keywords *keywords,
                        struct outcome *why)
{
    struct text *content = &keywords->content;
    int index = __builtin_ctz(~keywords->taken);
    time_t now = time(NULL), before = keywords->status.st_mtime;

    if (index >= LETTERS)
        return FAIL(why, "4.3.0", "%s has no letter left for %s",
                    tree_path(folder, "dovecot-keywords"), keyword);
    if (content->length > 0 && content->data[content->length - 1] != '\n')
        text_add_char(content, '\n');
    text_format(content, "%d %s\n", index, keyword);
    keywords->letter = (char)('a' + index);
    /* Dovecot reads the file again only if its time has risen by a whole second. */
    return tmp_replace_file(folder, "dovecot-keywords", text_bytes(content),
                            now > before ? now : before + 1, why);
}

bool keyword_letter(const struct tree *folder, const char *keyword, char *letter,
                    struct outcome *why)
{
    struct keywords keywords;
    bool ok = read_keywords(folder, keyword, &keywords, why);

    if (ok && keywords.letter == '\0') {
        if (!dotlock_take(folder, "dovecot-uidlist.lock", why))
            return false;
        ok = read_keywords(folder, keyword, &keywords, why) &&
             (keywords.letter != '\0' || add_keyword(folder, keyword, &keywords, why));
        dotlock_release(folder, "dovecot-uidlist.lock");
    }
    if (ok)
        *letter = keywords.letter;
    return ok;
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
