#include "lda/delivery/recipient_mailbox.h"

#include <string.h>
#include <unistd.h>

#include "lda/config/mailbox_path.h"

/* Without a template or an entry, the path is NULL. */
static bool expand(const struct delivery *delivery, const char *key, const char *pattern,
                   const char **path, struct outcome *why)
{
    *path = NULL;
    if (pattern == NULL || delivery->recipient.entry == NULL)
        return true;
    if (pattern[0] == '{' && geteuid() == 0)
        return FAIL_SETTING(why, "%s: root does not follow a path from the directory", key);
    if (mailbox_path_expand(delivery->arena, pattern, delivery->recipient.entry,
                            delivery->config->site.hostname, path, why))
        return true;
    outcome_locate(why, "%s", key);
    return recipient_blame(&delivery->recipient, why);
}

static char *cut_slashes(char *path)
{
    for (size_t length = strlen(path); length > 1 && path[length - 1] == '/'; length--)
        path[length - 1] = '\0';
    return path;
}

static bool cut_suffix(char *path, const char *suffix)
{
    size_t length = strlen(path), suffix_length = strlen(suffix);

    if (suffix_length == 0 || length <= suffix_length)
        return false;
    if (strcmp(path + length - suffix_length, suffix) != 0)
        return false;
    path[length - suffix_length] = '\0';
    return true;
}

const char *recipient_own_directory(const struct delivery *delivery, const char *pattern,
                                    const char *path)
{
    const struct entry *entry = delivery->recipient.entry;
    const char *last = strrchr(mailbox_path_choose(delivery->arena, pattern, entry), '}');
    char *own = arena_string(delivery->arena, path);
    char *end = arena_string(delivery->arena, last != NULL ? last + strcspn(last, "/") : "");

    if (!cut_suffix(cut_slashes(own), cut_slashes(end)))
        cut_suffix(own, "/Maildir");
    return cut_slashes(own);
}

const struct owners *recipient_owners(const struct delivery *delivery, const char *directory)
{
    const struct strings *logins = &delivery->recipient.settings.logins;
    struct owners *owners = arena_alloc(delivery->arena, sizeof *owners);
    struct strings uids = delivery->recipient.settings.uids;
    uint64_t uid;

    *owners = (struct owners){NO_UID, logins->count > 0 ? logins->items[0] : NULL, directory};
    owners->has_common_folders = delivery->config->mailbox.user == NULL && !delivery->is_resident;

    struct bytes digits = bytes_of(uids.count == 1 ? uids.items[0] : "");
    if (bytes_take_number(&digits, &uid) && uid < NO_UID)
        owners->uid = (uid_t)uid;
    return owners;
}

static const struct owners *owners_of(const struct delivery *delivery, const char *pattern,
                                      const char *path)
{
    if (path == NULL)
        return NULL;
    return recipient_owners(delivery, recipient_own_directory(delivery, pattern, path));
}

const struct owners *recipient_mailbox_owners(const struct delivery *delivery)
{
    return owners_of(delivery, delivery->config->mailbox.path, delivery->recipient.mailbox);
}

bool recipient_mailbox(const struct delivery *delivery, const struct mailbox **mailbox,
                       struct outcome *why)
{
    const struct config *config = delivery->config;
    struct mailbox *own = arena_alloc(delivery->arena, sizeof *own);

    *own = (struct mailbox){delivery->arena, delivery->recipient.mailbox,
                            .inbox = config->mailbox.inbox != NULL ? config->mailbox.inbox : "",
                            .naming = config->folders.naming};
    *mailbox = own;
    if (own->path == NULL) {
        *why = delivery->recipient.no_mailbox;
        return false;
    }
    own->owners = recipient_mailbox_owners(delivery);
    if (!expand(delivery, "mailbox.control", config->mailbox.control, &own->control, why))
        return false;
    own->control_owners = owners_of(delivery, config->mailbox.control, own->control);
    return true;
}

bool recipient_public_mailbox(const struct delivery *delivery, const struct public_space *space,
                              bool by_acl, const struct mailbox **mailbox, struct outcome *why)
{
    struct mailbox *shared = arena_alloc(delivery->arena, sizeof *shared);

    *shared = (struct mailbox){delivery->arena, .inbox = "",
                               .naming = delivery->config->folders.naming, .is_public = true};
    shared->naming.layout = space->layout;
    shared->naming.encoding = space->encoding;
    shared->naming.prefix = space->prefix;
    if (by_acl)
        strings_add(delivery->arena, &shared->acl_prefixes, space->prefix);
    *mailbox = shared;
    return expand(delivery, "folders.public", space->path, &shared->path, why) &&
           expand(delivery, "folders.public", space->control, &shared->control, why);
}

struct quota quota_of_recipient(const struct delivery *delivery, const struct mailbox *mailbox)
{
    const struct settings *settings = &delivery->recipient.settings;
    struct usage limit = {settings->quota, settings->quota_messages};

    if (mailbox != NULL && mailbox->owner != NULL)
        limit = mailbox->owners_limit;
    return (struct quota){mailbox, &delivery->config->quota, .limit = limit,
                          .control = TREE_CLOSED};
}
