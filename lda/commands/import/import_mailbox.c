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

/* The last template, if it is the same for all users. */
static const char *fixed_one(const struct strings *templates)
{
    const char *last = templates->count > 0 ? templates->items[templates->count - 1] : "{";

    return strchr(last, '{') == NULL ? last : NULL;
}

static void set_account(struct import *import, const char *account)
{
    draft_set(&import->draft, "mailbox.user", account,
              "Who owns the mail. Doorstep becomes that user when it is started as root.");
    if (import->password_file != NULL && is_closed_to(account, import->password_file))
        draft_lose(&import->draft, HARM_DIFFERENCE, import->password_file,
                   "The account %s may not read this file. If the MTA starts Doorstep as that "
                   "account, mail is deferred: let it read the file, or use \"doorstep serve\".",
                   account);
}

/* Doorstep has one account for all users, or else each entry's uidNumber and gidNumber. */
static void import_owner(struct import *import)
{
    struct draft *draft = &import->draft;
    struct strings users = owner_templates(import, "mail_uid");
    struct strings groups = owner_templates(import, "mail_gid");

    if (users.count == 0)
        return;
    if (groups.count == 0)
        strings_add(import->arena, &groups, "");

    const char *user = fixed_one(&users), *group = fixed_one(&groups);
    bool has_numbers = equal_nocase(users.items[0], "{uidNumber}");
    if (has_numbers && (user == NULL || group == NULL || import->has_unix_accounts)) {
        if (!equal_nocase(groups.items[0], "{gidNumber}"))
            draft_lose(draft, HARM_DIFFERENCE, "mail_gid",
                       "Started as root, Doorstep takes a user's group from gidNumber.");
        if (import_serves_lmtp(import))
            draft_lose(draft, HARM_DIFFERENCE, "LMTP with a uid for each user",
                       "Start the service as root, with doorstep-root.service. Under "
                       "doorstep.service it has one account, and defers these users' mail.");
    } else if (user != NULL && group != NULL) {
        set_account(import, mail_owner_account(import->arena, user, group));
        if (users.count + groups.count > 2)
            draft_lose(draft, HARM_DIFFERENCE, "userdb fields uid and gid",
                       "Started as root, Doorstep becomes mailbox.user even for an entry with "
                       "other numbers of its own. \"check --dovecot\" lists such entries.");
    } else {
        draft_lose(draft, HARM_AS_PRINTED, "userdb fields uid and gid",
                   "Doorstep reads them only from uidNumber and gidNumber. Started as root, it "
                   "could store mail that its owner cannot read. If all are alike, set "
                   "mailbox.user.");
    }
}

void import_mailbox(struct import *import)
{
    struct choices choices = import_choices(import, import->top, "mail_home");

    import->homes = translate_paths(import, "mail_home", &choices);
    draft_set(&import->draft, "mailbox.home", templates_joined(import->arena, &import->homes),
              "A user's home, which ~ stands for.");
    import_location(import);
    import_owner(import);

    const char *links = section_value(import->doveconf.lmtp, "maildir_copy_with_hardlinks", "yes");
    if (import_serves_lmtp(import) && dovecot_is_yes(links))
        draft_set(&import->draft, "mailbox.hard_links", "yes",
                  "As in Dovecot's LMTP, the copies of one message are links to one file.");
}
