#include "lda/commands/import/user_view.h"

#include <string.h>

#include "lda/commands/import/location.h"
#include "lda/commands/import/mail_owner.h"
#include "lda/commands/import/quota_limits.h"
#include "lda/commands/import/script_places.h"
#include "lda/commands/import/user_fields.h"

/* The site's settings, with no field and with a draft that nobody reads. */
static struct import bare_copy(const struct import *import, struct arena *arena)
{
    struct import copy = *import;

    copy.arena = arena;
    copy.fields = (struct user_fields){0};
    copy.draft = (struct draft){arena};
    return copy;
}

struct strings user_view_texts(struct import *import)
{
    struct import site = bare_copy(import, import->arena);
    struct location location = location_of(&site, inbox_namespace(&site));
    const struct choices lists[] = {location.paths, location.controls,
                                    script_places_of(&site).active};
    struct strings texts = {0};

    EACH_ROW (list, lists)
        if (list->count > 0 && strchr(list->items[0].text, '%') != NULL)
            strings_add(import->arena, &texts, list->items[0].text);
    return texts;
}

static const char *field_of(const struct dovecot_user *user, const char *name)
{
    EACH (field, &user->fields)
        if (strcmp(field->name, name) == 0)
            return field->value;
    return "";
}

static const char *path_of(const struct doveadm *doveadm, struct arena *arena,
                           const struct dovecot_user *user, struct choices choices)
{
    const char *home = field_of(user, "home");

    if (choices.count == 0)
        return NULL;

    const char *path = choices.items[0].text;
    for (size_t i = 0; i < user->expansions.count; i++)
        if (strcmp(choices.items[0].text, doveadm->texts.items[i]) == 0)
            path = user->expansions.items[i];
    if (path[0] != '~')
        return path;
    return home[0] != '\0' ? arena_format(arena, "%s%s", home, path + 1) : NULL;
}

static uint64_t limit_of(struct arena *arena, struct quota_limit limit)
{
    struct outcome ignored;
    uint64_t number = 0;

    if (limit.fallback != NULL)
        value_size(&(struct value){arena, limit.fallback}, &number, &ignored);
    return number;
}

struct user_view user_view_of(const struct doveadm *doveadm, struct arena *arena,
                              const struct dovecot_user *user)
{
    struct import import = bare_copy(doveadm->import, arena);
    const struct section *inbox = inbox_namespace(&import);

    EACH (field, &user->fields)
        fields_add(&import, field->name, field->value, false);

    struct location location = location_of(&import, inbox);
    struct dovecot_quota quota = dovecot_quota_of(&import);

    if (location.paths.count == 0)
        *PUSH(arena, &location.paths) = (struct choice){"~/Maildir"};
    return (struct user_view){
        .driver = location.driver,
        .path = path_of(doveadm, arena, user, location.paths),
        .control = path_of(doveadm, arena, user, location.controls),
        .script = path_of(doveadm, arena, user, script_places_of(&import).active),
        .layout = equal_nocase(location.layout, "fs") ? LAYOUT_FS : LAYOUT_MAILDIR_PLUS_PLUS,
        .encoding = location.is_utf8 ? FOLDERS_IN_UTF8 : FOLDERS_IN_MUTF7,
        .owner = mail_owner_numbers(arena, field_of(user, "uid"), field_of(user, "gid")),
        .bytes = limit_of(arena, quota.bytes),
        .messages = limit_of(arena, quota.messages),
    };
}
