/* The keys of [mailbox]: where a user's mail is, and whose it is. */
#include "lda/commands/import/import.h"

#include <string.h>
#include <unistd.h>

#include "lda/commands/import/location.h"
#include "lda/commands/import/mail_owner.h"
#include "lda/commands/import/translate.h"
#include "lda/commands/import/user_fields.h"
#include "lda/system/identity.h"

/* Where an attribute names the format, the users of other formats have to wait. */
static void import_format(struct import *import, const struct location *location)
{
    struct strings formats = translate(import, location->setting, location->driver, import->asked);

    if (formats.count == 0 || formats.items[0][0] != '{')
        return;

    const char *attribute =
        arena_copy(import->arena, formats.items[0] + 1, strcspn(formats.items[0] + 1, ".}"));
    draft_set(&import->draft, "attributes.status", attribute, "The format of a user's mailbox.");
    draft_set(&import->draft, "values.status", "maildir=active, *=hold",
              "Mail for any other format than Maildir is deferred.");
    draft_lose(
        &import->draft, HARM_DIFFERENCE, location->setting,
        "Mail is deferred for users whose %s is not maildir. \"check --dovecot\" lists them.",
        attribute);

    struct location by_default = *location;
    by_default.driver = formats.items[formats.count - 1];
    if (formats.count > 1)
        location_is_maildir(import, &by_default);
}

static void import_inbox(struct import *import, const struct location *location,
                         const struct strings *paths)
{
    const char *setting = import_spelling(import, "INBOX=", "mail_inbox_path");
    struct choices choices = location->inboxes;

    if (choices.count == 0 || paths->count == 0 || strcmp(choices.items[0].text, ".") == 0)
        return;

    const char *given = choices.items[0].text, *inner = given;
    if (import->doveconf.is_2_3 || strchr("/~%", given[0]) != NULL) {
        struct strings inboxes = translate_paths(import, setting, &choices);
        size_t length = strlen(paths->items[0]);

        if (inboxes.count == 0 || strcmp(inboxes.items[0], paths->items[0]) == 0)
            return;
        inner = "/";
        if (strncmp(inboxes.items[0], paths->items[0], length) == 0 &&
            inboxes.items[0][length] == '/')
            inner = inboxes.items[0] + length + 1;
    }
    if (strpbrk(inner, "/{%") == NULL)
        draft_set(&import->draft, "mailbox.inbox", inner, "The inbox's directory in the mailbox.");
    else
        draft_lose(&import->draft, HARM_TO_MAIL, setting,
                   "The inbox is at %s, and Doorstep's is always in the mailbox. Readers would not "
                   "see new mail.",
                   given);
}

static void import_location(struct import *import)
{
    struct arena *arena = import->arena;
    struct draft *draft = &import->draft;
    struct location location = location_of(import, inbox_namespace(import));

    location_is_maildir(import, &location);
    import_format(import, &location);
    if (location.driver[0] == '\0' && location.store == NULL)
        draft_lose(draft, HARM_DIFFERENCE, import_spelling(import, "mail_location", "mail_driver"),
                   "Dovecot guesses each user's format, and Doorstep takes it to be Maildir. Make "
                   "sure that nobody has an mbox.");
    if (location.paths.count == 0 && (location.store == NULL || import->homes.count > 0))
        *PUSH(arena, &location.paths) = (struct choice){"~/Maildir"};
    draft_set(draft, "attributes.store", location.store,
              "A user's own location, in place of mailbox.path.");

    struct strings paths = translate_paths(import, location.setting, &location.paths);
    struct strings controls = translate_paths(import, location.setting, &location.controls);

    draft_set(draft, "mailbox.path", templates_joined(arena, &paths),
              arena_format(arena, "From %s. In a path, {asked} is the name that found the entry.",
                           location.setting));
    draft_set(draft, "mailbox.control", templates_joined(arena, &controls),
              "Where Dovecot keeps keywords and subscriptions.");
    import_inbox(import, &location, &paths);
    if (equal_nocase(location.layout, "fs"))
        draft_set(draft, "folders.layout", "fs", "Folders are nested directories.");
    if (location.is_utf8)
        draft_set(draft, "folders.encoding", "utf-8", "Directories have their names in UTF-8.");
}

static struct strings owner_templates(struct import *import, const char *setting)
{
    struct choices choices = import_choices(import, import->top, setting);

    return translate_choices(import, setting, &choices);
}

static bool is_closed_to(const char *account, const char *path)
{
    struct identity identity;
    struct outcome ignored;

    if (geteuid() != 0 || !identity_find(account, &identity, &ignored))
        return false;

    bool is_closed = identity_borrow(identity, &ignored) && eaccess(path, R_OK) != 0;
    identity_give_back();
    return is_closed;
}

/* The last template, if it is the same for all users, or else "". */
static const char *fixed_one(const struct strings *templates)
{
    const char *last = templates->count > 0 ? templates->items[templates->count - 1] : "{";

    return strchr(last, '{') == NULL ? last : "";
}

/*
 * Whether the password needs the service that runs as root. That reads it before it becomes the
 * owner, as Dovecot's LMTP does. A command has no such way, so for one the file is listed.
 */
static bool password_needs_root(struct import *import, const char *account)
{
    if (import->password_file == NULL || !is_closed_to(account, import->password_file))
        return false;
    if (import->way == WAY_LMTP)
        return true;
    draft_lose(&import->draft, HARM_DIFFERENCE, import->password_file,
               "The owner of the mail may not read this file. If Doorstep runs as that account, "
               "mail is deferred: let it read the file, or use the lookup service.");
    return false;
}

/* The setting uid or gid. "number" is that of an entry without the attributes, or "". */
static void import_id(struct import *import, const char *setting, const struct strings *templates,
                      const char *number)
{
    struct arena *arena = import->arena;
    struct strings attributes = {0};
    bool is_plain = number[strspn(number, "0123456789")] == '\0';

    EACH (template, templates) {
        const char *rest = "", *attribute = template_attribute(arena, *template, &rest);

        if (attribute != NULL && rest[0] == '\0')
            strings_add(arena, &attributes, attribute);
        else if (strchr(*template, '{') != NULL)
            is_plain = false;
    }
    if (!is_plain) {
        draft_lose(&import->draft, HARM_AS_PRINTED, arena_format(arena, "userdb field %s", setting),
                   "\"%s\" is no attribute, number or name on this host. Doorstep could store mail "
                   "that its owner cannot read.",
                   templates_joined(arena, templates));
        return;
    }
    draft_set_list(&import->draft, arena_format(arena, "attributes.%s", setting), &attributes, ",",
                   "", "Whom Doorstep becomes when it is started as root.");
    draft_set(&import->draft, arena_format(arena, "defaults.%s", setting),
              number[0] != '\0' ? number : NULL, "For an entry that has no number of its own.");
}

static void import_owner(struct import *import)
{
    struct arena *arena = import->arena;
    struct strings users = owner_templates(import, "mail_uid");
    struct strings groups = owner_templates(import, "mail_gid");
    const char *user = fixed_one(&users), *group = fixed_one(&groups);
    bool is_one_account =
        user[0] != '\0' && users.count == 1 && groups.count == (group[0] != '\0' ? 1 : 0);

    if (users.count == 0)
        return;

    const char *account = user[0] != '\0' ? mail_owner_account(arena, user, group) : "nobody";
    if (!password_needs_root(import, account) && is_one_account) {
        import->account = account;
        draft_set(&import->draft, "mailbox.user", account,
                  "Who owns the mail. Doorstep becomes that user when it is started as root.");
        return;
    }

    const char *numbers = mail_owner_numbers(arena, user, group);
    size_t length = strcspn(numbers, ":");

    import_id(import, "uid", &users, arena_copy(arena, numbers, length));
    import_id(import, "gid", &groups, numbers + length + 1);
}

void import_mailbox(struct import *import)
{
    struct choices choices = import_choices(import, import->top, "mail_home");

    import->homes = translate_paths(import, "mail_home", &choices);
    draft_set(&import->draft, "mailbox.home", templates_joined(import->arena, &import->homes),
              "A user's home, which ~ stands for.");
    import_location(import);
    import_owner(import);
}
