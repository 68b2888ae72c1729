#include "lda/maildir/naming.h"

#include <limits.h>
#include <string.h>

#include "lda/maildir/mutf7.h"
#include "mime/base/utf8.h"

#define INBOX "INBOX"

char naming_disk_separator(const struct naming *naming)
{
    return naming->layout == LAYOUT_FS ? '/' : '.';
}

static bool is_separator(const struct naming *naming, char byte)
{
    if (naming->separator != '\0')
        return byte == naming->separator;
    return byte == '/' || byte == naming_disk_separator(naming);
}

/* INBOX is the one level whose letter case does not matter. */
static bool starts_with_inbox(const struct naming *naming, const char *name)
{
    return bytes_have_prefix_nocase(bytes_of(name), INBOX) &&
           is_separator(naming, name[strlen(INBOX)]);
}

const char *naming_after(const struct naming *naming, const char *prefix, const char *name)
{
    if (starts_with_inbox(naming, prefix) && starts_with_inbox(naming, name)) {
        prefix += strlen(INBOX);
        name += strlen(INBOX);
    }
    for (; *prefix != '\0'; prefix++, name++) {
        bool both_separate = is_separator(naming, *prefix) && is_separator(naming, *name);

        if (*prefix != *name && !both_separate)
            return NULL;
    }
    return name;
}

const char *naming_complete(struct arena *arena, const struct naming *naming, const char *name)
{
    if (naming->prefix == NULL || equal_nocase(name, INBOX))
        return name;
    if (naming_after(naming, naming->prefix, name) != NULL)
        return name;
    return arena_format(arena, "%s%s", naming->prefix, name);
}

/* Where folders are nested directories, they stand beside the files of Dovecot and Doorstep. */
static bool is_reserved(const char *level, size_t depth)
{
    static const char *const names[] = {".", "..", "cur", "new", "tmp", "dbox-Mails"};
    static const char *const prefixes[] = {
        "dovecot-acl",    "dovecot-keywords",   "dovecot-shared",      "dovecot-uid",
        "dovecot.index",  "dovecot.list.index", "dovecot.mailbox.log", "doorstep-quota",
        "doorstep-state", "doorstep-sieve.log", "maildirfolder",       "maildirsize"};

    EACH_ROW (name, names)
        if (strcmp(level, *name) == 0)
            return true;
    EACH_ROW (prefix, prefixes)
        if (bytes_have_prefix(bytes_of(level), *prefix))
            return true;
    if (depth > 0)
        return false;
    return strcmp(level, "subscriptions") == 0 || strcmp(level, "subscriptions.lock") == 0;
}

/* With an escape character, Dovecot escapes the first character of these levels. */
static bool starts_specially(const struct naming *naming, const char *level, bool is_whole_name)
{
    bool is_dots = strcmp(level, ".") == 0 || strcmp(level, "..") == 0;
    bool is_second_inbox = is_whole_name && strcmp(level, INBOX) == 0;

    return naming->escape != '\0' && (level[0] == '~' || is_dots || is_second_inbox);
}

/* False if the level has a character that needs escaping, and there is no escape character. */
static bool spell_level(struct text *out, const struct naming *naming, const char *level,
                        bool is_whole_name)
{
    for (const char *at = level; *at != '\0'; at++) {
        bool is_special =
            *at == '/' || *at == naming_disk_separator(naming) || *at == naming->escape;

        if (at == level && starts_specially(naming, level, is_whole_name))
            is_special = true;
        if (!is_special)
            text_add_char(out, *at);
        else if (naming->escape != '\0')
            text_format(out, "%c%02x", naming->escape, (unsigned char)*at);
        else
            return false;
    }
    return true;
}

/* Empty levels are kept. */
static struct strings split_levels(struct arena *arena, const struct naming *naming,
                                   const char *name)
{
    struct strings levels = {0};

    for (const char *at = name;; at++) {
        if (*at != '\0' && !is_separator(naming, *at))
            continue;
        strings_add(arena, &levels, arena_copy(arena, name, (size_t)(at - name)));
        if (*at == '\0')
            return levels;
        name = at + 1;
    }
}

static bool add_level(struct text *directory, const struct naming *naming,
                      const struct strings *levels, size_t depth)
{
    const char *level = levels->items[depth];
    struct text spelled = text_new(directory->arena);

    /* First, because the escape character may be one that mUTF-7 uses. */
    if (naming->encoding == FOLDERS_IN_MUTF7)
        level = mutf7_encode(directory->arena, level);
    if (level[0] == '\0' || !spell_level(&spelled, naming, level, levels->count == 1))
        return false;
    if (depth == 0 && spelled.data[0] == '~')
        return false;
    if (naming->layout == LAYOUT_FS && is_reserved(spelled.data, depth))
        return false;
    if (naming->layout != LAYOUT_FS || depth > 0)
        text_add_char(directory, naming_disk_separator(naming));
    text_add(directory, spelled.data);
    return true;
}

static bool is_too_long(struct arena *arena, const char *directory)
{
    struct strings components = strings_split(arena, directory, "/");

    EACH (component, &components)
        if (strlen(*component) > NAME_MAX)
            return true;
    return components.count > NAMING_DEPTH_LIMIT || strlen(directory) > PATH_MAX / 2;
}

bool naming_directory(struct arena *arena, const struct naming *naming, const char *name,
                      const char **directory, struct outcome *why)
{
    const char *prefix = naming->prefix != NULL ? naming->prefix : "";
    const char *rest = naming_after(naming, prefix, name);
    struct text out = text_new(arena);

    *directory = "";
    if (name[0] == '\0' || equal_nocase(name, INBOX))
        return true;
    if (!is_printable(bytes_of(name)))
        return FAIL_SETTING(why, "a folder's name has to be UTF-8 without control characters");
    if (rest == NULL)
        return FAIL_SETTING(why, "the folder \"%s\" does not start with \"%s\"", name, prefix);
    if (strcmp(rest, INBOX) == 0 && naming->escape == '\0')
        return true;

    struct strings levels = split_levels(arena, naming, rest);
    if (naming->prefix == NULL && starts_with_inbox(naming, name))
        levels.items[0] = INBOX;
    for (size_t depth = 0; depth < levels.count; depth++)
        if (!add_level(&out, naming, &levels, depth))
            return FAIL_SETTING(why, "\"%s\" cannot be the name of a folder", name);
    if (is_too_long(arena, out.data))
        return FAIL_SETTING(why, "a folder's name is too long");
    *directory = out.data;
    return true;
}

static const char *decoded(const struct naming *naming, const struct text *level)
{
    if (naming->encoding == FOLDERS_IN_MUTF7)
        return mutf7_decode(level->arena, level->data);
    return level->data;
}

const char *naming_name(struct arena *arena, const struct naming *naming, const char *directory)
{
    struct text name = text_new(arena), level = text_new(arena);

    if (directory[0] == '\0')
        return INBOX;
    if (naming->prefix != NULL)
        text_add(&name, naming->prefix);
    if (naming->layout != LAYOUT_FS && directory[0] == '.')
        directory++;
    for (const char *at = directory; *at != '\0'; at++) {
        int escaped = *at == naming->escape ? hex_byte(at + 1) : -1;

        if (escaped > 0) {
            text_add_char(&level, (char)escaped);
            at += 2;
        } else if (*at != naming_disk_separator(naming)) {
            text_add_char(&level, *at);
        } else {
            text_add(&name, decoded(naming, &level));
            text_add_char(&name, (char)(naming->separator != '\0' ? naming->separator : *at));
            text_set_length(&level, 0);
        }
    }
    text_add(&name, decoded(naming, &level));
    return name.data;
}

bool naming_is_folder(struct arena *arena, const struct naming *naming, const char *directory)
{
    const char *name = naming_name(arena, naming, directory), *again;
    struct outcome ignored;

    if (!naming_directory(arena, naming, name, &again, &ignored))
        return false;
    return strcmp(again, directory) == 0;
}
