#include "lda/config/folder_values.h"

#include <ctype.h>
#include <string.h>

#include "lda/config/mailbox_path.h"
#include "lda/maildir/naming.h"
#include "mime/base/utf8.h"

/* One item of a list such as "Trash = 100M, Junk". */
struct item {
    const char *name;
    const char *rest; /* after the '=', or "" */
};

struct items {
    struct item *items;
    size_t count;
};

/* A name with a blank needs no quotes, but people add them. */
static struct bytes without_quotes(struct bytes name)
{
    bool is_quoted = name.length >= 2 && name.data[0] == '"' && name.data[name.length - 1] == '"';

    if (!is_quoted)
        return name;
    return (struct bytes){name.data + 1, name.length - 2};
}

static struct items read_items(const struct value *value)
{
    struct bytes rest = bytes_of(value->text), piece, name;
    struct items list = {0};

    while (bytes_cut(&rest, ',', &piece)) {
        piece = bytes_trim(piece);
        if (!bytes_cut(&piece, '=', &name))
            continue;
        name = without_quotes(bytes_trim(name));
        *PUSH(value->arena, &list) = (struct item){bytes_string(value->arena, name),
                                                   bytes_string(value->arena, bytes_trim(piece))};
    }
    return list;
}

/* A name in another character set would match no folder, and nobody would notice. */
static bool check_is_utf8(const struct value *value, struct outcome *why)
{
    if (!utf8_is_valid(bytes_of(value->text)))
        return FAIL_SETTING(why, "a folder's name is not UTF-8; save the file as UTF-8");
    return true;
}

static struct value part_of(const struct value *value, const char *text, const char *keywords)
{
    struct value part = *value;

    part.text = text;
    part.keywords = keywords;
    return part;
}

bool value_folder(const struct value *value, void *slot, struct outcome *why)
{
    const char *directory;

    return naming_directory(value->arena, &(struct naming){0}, value->text, &directory, why) &&
           value_text(value, slot, why);
}

bool value_inner_directory(const struct value *value, void *slot, struct outcome *why)
{
    bool is_only_dots = value->text[strspn(value->text, ".")] == '\0';

    if (is_only_dots || strchr(value->text, '/') != NULL)
        return FAIL_SETTING(why, "\"%s\" is not a directory in the mailbox, such as .INBOX",
                            value->text);
    return value_text(value, slot, why);
}

bool value_punctuation(const struct value *value, void *slot, struct outcome *why)
{
    if (strlen(value->text) != 1 || !ispunct((unsigned char)value->text[0]))
        return FAIL_SETTING(why, "\"%s\" is not one punctuation mark", value->text);
    *(char *)slot = value->text[0];
    return true;
}

bool value_prefix(const struct value *value, void *slot, struct outcome *why)
{
    size_t length = strlen(value->text);

    if (length < 2 || !ispunct((unsigned char)value->text[length - 1]))
        return FAIL_SETTING(why,
                            "\"%s\" is not a prefix with its separator, such as Public/ or INBOX.",
                            value->text);
    return check_is_utf8(value, why) && value_text(value, slot, why);
}

bool value_folders(const struct value *value, void *slot, struct outcome *why)
{
    struct bytes rest = bytes_of(value->text), name;
    bool all;

    if (!check_is_utf8(value, why))
        return false;
    if (equal_nocase(value->text, "none"))
        return true;
    if (value_flag(value, &all, why))
        rest = bytes_of(all ? "*" : "");
    while (bytes_cut(&rest, ',', &name)) {
        name = without_quotes(bytes_trim(name));
        if (name.length > 0)
            strings_add(value->arena, slot, bytes_string(value->arena, name));
    }
    return true;
}

/* No "~" is replaced here, and value_path() says so. */
static bool read_template(const struct value *value, const char *text, const char **path,
                          struct outcome *why)
{
    struct value part = part_of(value, text, NULL);

    if (text[0] == '~')
        return value_path(&part, path, why);
    return value_template(&part, path, why);
}

static bool read_option(const struct value *value, const char *option, struct public_space *space,
                        struct outcome *why)
{
    struct bytes rest = bytes_of(option), name;

    bytes_cut(&rest, '=', &name);

    const char *text = bytes_string(value->arena, rest);
    struct value layout = part_of(value, text, "maildir++, fs");
    struct value encoding = part_of(value, text, "mutf-7, utf-8");
    struct value keeper = part_of(value, text, "public, user");
    unsigned choice = 0;

    if (bytes_equal_nocase(name, "layout"))
        return value_keyword(&layout, &space->layout, why);
    if (bytes_equal_nocase(name, "encoding"))
        return value_keyword(&encoding, &space->encoding, why);
    if (bytes_equal_nocase(name, "control") && text[0] != '\0')
        return read_template(value, text, &space->control, why);
    if (bytes_equal_nocase(name, "users") && text[0] != '\0') {
        strings_add(value->arena, &space->users, text);
        return true;
    }
    if (!bytes_equal_nocase(name, "subscriptions"))
        return FAIL_SETTING(
            why, "\"%s\" is not layout=, encoding=, control=, subscriptions= or users=", option);
    if (!value_keyword(&keeper, &choice, why))
        return false;
    space->user_subscribes = choice == 1;
    return true;
}

bool value_public_spaces(const struct value *value, void *slot, struct outcome *why)
{
    struct public_spaces *spaces = slot;
    struct items list = read_items(value);

    EACH (item, &list) {
        struct public_space *space = PUSH(value->arena, spaces);
        struct strings words = strings_split(value->arena, item->rest, " \t");
        struct value prefix = part_of(value, item->name, NULL);

        if (!value_prefix(&prefix, &space->prefix, why))
            return false;
        if (words.count > 0 && !read_template(value, words.items[0], &space->path, why))
            return false;
        for (size_t i = 1; i < words.count; i++)
            if (!read_option(value, words.items[i], space, why))
                return false;
        if (space->path != NULL)
            strings_add(value->arena, &spaces->templates, space->path);
        if (space->control != NULL)
            strings_add(value->arena, &spaces->templates, space->control);
    }
    return true;
}

bool value_shared_space(const struct value *value, void *slot, struct outcome *why)
{
    struct public_space *space = PUSH(value->arena, (struct public_spaces *)slot);

    space->is_shared = true;
    return value_prefix(value, &space->prefix, why);
}

bool value_acl(const struct value *value, void *slot, struct outcome *why)
{
    struct acl_rules *acl = slot;

    if (strchr(value->text, '/') == NULL)
        return value_flag(value, &acl->are_read, why);
    acl->are_read = true;
    return value_path(value, &acl->global_path, why);
}

static bool read_percentage(const struct value *value, uint64_t *percent, struct outcome *why)
{
    struct bytes rest = bytes_of(value->text);

    *percent = 0;
    if (equal_nocase(value->text, "no") || equal_nocase(value->text, "none"))
        return true;
    if (!bytes_take_number(&rest, percent) || !bytes_equal(bytes_trim(rest), "%") || *percent > 100)
        return FAIL_SETTING(why, "\"%s\" is not a percentage from 0%% to 100%%", value->text);
    return true;
}

bool value_percentages(const struct value *value, void *slot, struct outcome *why)
{
    struct percentages *levels = slot;
    struct bytes rest = bytes_of(value->text), item;

    *levels = (struct percentages){0};
    while (bytes_cut(&rest, ',', &item)) {
        struct value one = {value->arena, bytes_string(value->arena, bytes_trim(item))};

        if (!read_percentage(&one, PUSH(value->arena, levels), why))
            return false;
    }
    return true;
}

bool value_allowance(const struct value *value, void *slot, struct outcome *why)
{
    struct allowance *allowance = slot;
    struct value amount = part_of(value, value->text + (value->text[0] == '+'), NULL);

    if (strchr(amount.text, '%') != NULL)
        return read_percentage(&amount, &allowance->percent, why);
    return value_size(&amount, &allowance->bytes, why);
}

bool value_folder_allowances(const struct value *value, void *slot, struct outcome *why)
{
    struct items list = read_items(value);

    if (!check_is_utf8(value, why))
        return false;
    EACH (item, &list) {
        struct folder_allowance *row = PUSH(value->arena, (struct folder_allowances *)slot);
        struct value amount = part_of(value, item->rest, NULL);

        if (item->name[0] == '\0' || item->rest[0] == '\0')
            return FAIL_SETTING(why, "\"%s\" is not of the form Trash = 100M", value->text);
        row->folder = item->name;
        if (!value_allowance(&amount, &row->allowance, why))
            return false;
    }
    return true;
}
