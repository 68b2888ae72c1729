#include "lda/maildir/acl.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <string.h>

#include "lda/system/file.h"

#define ACL_FILE "dovecot-acl"
#define LETTERS "lrwstipekxa"

enum { SIZE_LIMIT = 4 << 20 };

/* The lines of a later rank replace those of an earlier one. */
enum rank { ANYONE, AUTHENTICATED, GROUP, USER, GROUP_OVERRIDE, SOMEBODY_ELSE, NO_IDENTIFIER };

/* What one file's lines of one rank give and take away. Each is NULL if no line says. */
struct grant {
    const char *given, *taken;
};

/* Takes a word, which may be in quotes, and the blanks after it. */
static const char *take_word(struct arena *arena, const char **line)
{
    struct text word = text_new(arena);
    bool is_quoted = **line == '"';
    const char *at = *line + is_quoted;

    for (; *at != '\0' && *at != (is_quoted ? '"' : ' '); at++) {
        if (is_quoted && *at == '\\' && at[1] != '\0')
            at++;
        text_add_char(&word, *at);
    }
    at += *at == '"';
    *line = at + strspn(at, " \t");
    return word.data;
}

static enum rank rank_of(const struct acl_question *question, const char *identifier)
{
    const char *name = strchr(identifier, '=');
    bool is_member = false;

    if (strcmp(identifier, "anyone") == 0 || strcmp(identifier, "anonymous") == 0)
        return ANYONE;
    if (strcmp(identifier, "authenticated") == 0)
        return AUTHENTICATED;
    if (name == NULL)
        return strcmp(identifier, "owner") == 0 ? SOMEBODY_ELSE : NO_IDENTIFIER;
    if (bytes_have_prefix(bytes_of(identifier), "user="))
        return strings_have_nocase(&question->user_names, name + 1) ? USER : SOMEBODY_ELSE;
    EACH (group, &question->groups)
        is_member |= strcmp(*group, name + 1) == 0;
    if (bytes_have_prefix(bytes_of(identifier), "group="))
        return is_member ? GROUP : SOMEBODY_ELSE;
    if (bytes_have_prefix(bytes_of(identifier), "group-override="))
        return is_member ? GROUP_OVERRIDE : SOMEBODY_ELSE;
    return NO_IDENTIFIER;
}

/* Only * and ? are wildcards. */
static bool is_about_folder(struct arena *arena, const struct acl_question *question,
                            const char *pattern)
{
    struct text glob = text_new(arena);

    text_add_escaped(&glob, bytes_of(pattern), "[\\");
    EACH (name, &question->folder_names)
        if (fnmatch(glob.data, *name, 0) == 0)
            return true;
    return false;
}

/* A line is "[PATTERN] [-]IDENTIFIER LETTERS [:OTHER RIGHTS]". */
static bool read_lines(const struct text *file, const char *path, bool is_global,
                       const struct acl_question *question, struct grant *grants,
                       struct outcome *why)
{
    struct arena *arena = file->arena;
    struct strings lines = strings_split(arena, file->data, "\r\n");

    EACH (line, &lines) {
        const char *rest = *line;

        if (rest[0] == '#')
            continue;
        if (is_global && !is_about_folder(arena, question, take_word(arena, &rest)))
            continue;

        const char *identifier = take_word(arena, &rest);
        bool takes = identifier[0] == '-';
        enum rank rank = rank_of(question, identifier + takes);
        int length = (int)strspn(rest, LETTERS);

        rest += length;
        if (rank == NO_IDENTIFIER || strchr(":", rest[strspn(rest, " \t")]) == NULL)
            return FAIL_SETTING(why, "%s has a line that is no ACL", path);
        if (rank == SOMEBODY_ELSE)
            continue;

        const char **letters = takes ? &grants[rank].taken : &grants[rank].given;
        struct text sum = text_new(arena);

        for (const char *letter = LETTERS; *letter != '\0'; letter++)
            if (memchr(rest - length, *letter, (size_t)length) != NULL ||
                (*letters != NULL && strchr(*letters, *letter) != NULL))
                text_add_char(&sum, *letter);
        *letters = sum.data;
    }
    return true;
}

static bool read_global(const char *path, struct text *content, struct outcome *why)
{
    if (path == NULL)
        return true;

    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return errno == ENOENT || FAIL_ERRNO(why, "cannot open %s", path);

    bool ok = file_read(fd, SIZE_LIMIT, path, content, why);
    file_drop(&fd);
    return ok;
}

static struct grant sum_up(const struct grant *grants)
{
    struct grant sum = {0};

    for (enum rank rank = ANYONE; rank < SOMEBODY_ELSE; rank++) {
        if (grants[rank].given != NULL)
            sum.given = grants[rank].given;
        if (grants[rank].taken != NULL)
            sum.taken = grants[rank].taken;
    }
    return sum;
}

bool acl_rights(const struct tree *folder, const struct acl_question *question, const char **rights,
                struct outcome *why)
{
    struct arena *arena = folder->arena;
    struct text own = text_new(arena), global = text_new(arena), letters = text_new(arena);
    struct grant owners[SOMEBODY_ELSE] = {0}, sites[SOMEBODY_ELSE] = {0};

    if (!tree_read_file(folder, ACL_FILE, SIZE_LIMIT, &own, NULL, why) ||
        !read_lines(&own, tree_path(folder, ACL_FILE), false, question, owners, why) ||
        !read_global(question->global_path, &global, why) ||
        !read_lines(&global, question->global_path, true, question, sites, why))
        return false;

    /* Where the global file is about this user, the folder's own takes nothing away. */
    struct grant sum = sum_up(owners), site = sum_up(sites);
    if (site.given != NULL || site.taken != NULL)
        sum = (struct grant){site.given != NULL ? site.given : sum.given, site.taken};
    for (const char *letter = sum.given; letter != NULL && *letter != '\0'; letter++)
        if (sum.taken == NULL || strchr(sum.taken, *letter) == NULL)
            text_add_char(&letters, *letter);
    *rights = sum.given != NULL || sum.taken != NULL ? letters.data : NULL;
    return true;
}
