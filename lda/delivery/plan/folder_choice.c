#include "lda/delivery/plan/folder_choice.h"

#include <fnmatch.h>
#include <string.h>

#include "lda/delivery/plan/script_files.h"
#include "lda/delivery/plan/shared_folders.h"
#include "lda/delivery/recipient_mailbox.h"
#include "lda/maildir/folders.h"
#include "lda/modules/unicode_module.h"
#include "mime/base/utf8.h"

struct folder_request folder_request_of(const struct sieve_filing *filing)
{
    return (struct folder_request){filing->folder,
                                   filing->by_site ? CHOSEN_BY_SITE : CHOSEN_BY_USER,
                                   filing->creates, filing->own_part};
}

bool folder_normalize(const struct delivery *delivery, const char **name, struct outcome *why)
{
    const struct unicode_module *unicode;

    if (!delivery->config->folders.normalizes || is_ascii(bytes_of(*name)))
        return true;
    /* A broken installation is no reason to store the mail elsewhere. */
    if (!module_unicode(&unicode, why))
        return FAIL(why, "4.3.0", "%s", arena_string(delivery->arena, why->text));
    *name = unicode->nfc(delivery->arena, *name);
    return true;
}

/* Scripts may have been written for a server with another prefix. */
static const char *name_from_script(const struct delivery *delivery, const char *name)
{
    const char *theirs = delivery->config->sieve.prefix;
    const char *ours = delivery->config->folders.naming.prefix;

    if (theirs == NULL || !bytes_have_prefix_nocase(bytes_of(name), theirs))
        return name;
    return arena_format(delivery->arena, "%s%s", ours != NULL ? ours : "", name + strlen(theirs));
}

/* "Public" without its separator is the namespace's own name, and no private folder either. */
static bool is_in_space(const struct naming *naming, const char *prefix, const char *name)
{
    bool is_its_name =
        strlen(name) + 1 == strlen(prefix) && bytes_have_prefix(bytes_of(prefix), name);

    return is_its_name || naming_after(naming, prefix, name) != NULL;
}

const struct public_space *folder_public_space(const struct config *config, const char *name)
{
    const struct public_space *longest = NULL;

    EACH (space, &config->folders.publics) {
        if (!is_in_space(&config->folders.naming, space->prefix, name))
            continue;
        if (longest == NULL || strlen(space->prefix) > strlen(longest->prefix))
            longest = space;
    }
    return longest;
}

static bool any_matches(const char *glob, const struct strings *names)
{
    EACH (name, names)
        if (fnmatch(glob, *name, FNM_CASEFOLD) == 0)
            return true;
    return false;
}

static bool is_allowed_in(const struct delivery *delivery, const struct public_space *space)
{
    const struct settings *settings = &delivery->recipient.settings;

    /* A script that is only being tried has no user yet. */
    if (delivery->recipient.entry == NULL)
        return true;
    EACH (glob, &space->users) {
        if (strcmp(*glob, "*") == 0)
            return true;
        if (any_matches(*glob, &settings->addresses) || any_matches(*glob, &settings->logins))
            return true;
    }
    return false;
}

/* The namespace's own layout may take a character for a separator that the user's does not. */
static bool lies_in_inner_space(const struct config *config, const struct public_space *space,
                                const struct mailbox *mailbox, const char *name)
{
    EACH (inner, &config->folders.publics)
        if (strlen(inner->prefix) > strlen(space->prefix) &&
            is_in_space(&mailbox->naming, inner->prefix, name))
            return true;
    return false;
}

static bool name_public_folder(const struct delivery *delivery, struct folder_request request,
                               const struct public_space *space, struct folder *folder,
                               struct outcome *why)
{
    const struct config *config = delivery->config;
    bool is_allowed = request.chooser == CHOSEN_BY_SITE || is_allowed_in(delivery, space);
    bool by_acl = !is_allowed && config->folders.acl.are_read;

    is_allowed |= by_acl;
    if ((request.chooser != CHOSEN_BY_USER || by_acl) && request.own_part != NULL &&
        folder_public_space(config, request.own_part) != space)
        return FAIL_SETTING(why, "the sender cannot choose the public folder \"%s\"", request.name);
    if (space->path != NULL && is_allowed &&
        !recipient_public_mailbox(delivery, space, by_acl, &folder->mailbox, why))
        return false;
    if (space->path == NULL || !is_allowed ||
        lies_in_inner_space(config, space, folder->mailbox, request.name))
        return FAIL_SETTING(why, "folders.public does not let this recipient store in \"%s\"",
                            request.name);
    if (!naming_directory(delivery->arena, &folder->mailbox->naming, request.name,
                          &folder->directory, why))
        return false;
    if (folder->directory[0] == '\0')
        return FAIL_SETTING(why, "\"%s\" cannot be the name of a public folder", request.name);
    return true;
}

/* Dovecot shows a folder with "auto = create" before it exists. */
static bool is_shown_anyway(const struct folder_rules *rules, const struct folder *folder)
{
    EACH (pattern, &rules->create)
        if (strpbrk(*pattern, "*?") == NULL &&
            mailbox_matches(folder->mailbox, *pattern, folder->directory))
            return true;
    return false;
}

/* Goes by the name alone. "own" is the recipient's mailbox. */
static bool name_folder(const struct delivery *delivery, struct folder_request request,
                        const struct mailbox *own, struct folder *folder, struct outcome *why)
{
    *folder = (struct folder){own};
    if (request.chooser != CHOSEN_BY_MTA)
        request.name = name_from_script(delivery, request.name);
    if (request.chooser != CHOSEN_BY_MTA && request.own_part != NULL)
        request.own_part = name_from_script(delivery, request.own_part);
    if (!folder_normalize(delivery, &request.name, why))
        return false;

    const struct public_space *space = folder_public_space(delivery->config, request.name);
    if (space != NULL && (!space->is_shared || !delivery->config->folders.acl.are_read))
        return name_public_folder(delivery, request, space, folder, why);
    if (space != NULL && !shared_folder_name(delivery, request, space, folder, why))
        return false;
    if (space == NULL &&
        !naming_directory(delivery->arena, &own->naming, request.name, &folder->directory, why))
        return false;
    if (request.own_part != NULL && own->path != NULL &&
        scripts_are_kept_at(delivery, folder_path(folder)))
        return FAIL_SETTING(why, "the folder \"%s\" would stand in a script's place", request.name);
    return true;
}

static bool may_create(const struct delivery *delivery, struct folder_request request,
                       const struct folder *folder)
{
    return request.creates ||
           mailbox_lists(folder->mailbox, &delivery->config->folders.create, folder->directory);
}

static const struct mailbox *subscriber_of(const struct delivery *delivery,
                                           const struct folder *folder, const struct mailbox *own)
{
    const struct public_space *space = folder_public_space(delivery->config, folder->name);

    if (!mailbox_lists(folder->mailbox, &delivery->config->folders.subscribe, folder->directory))
        return NULL;
    return space != NULL && space->user_subscribes ? own : folder->mailbox;
}

bool folder_choose(const struct delivery *delivery, struct folder_request request,
                   struct folder *folder, struct outcome *why)
{
    const struct folder_rules *rules = &delivery->config->folders;
    const struct mailbox *own;
    bool has_mailbox = recipient_mailbox(delivery, &own, why);

    if (!name_folder(delivery, request, own, folder, why))
        return false;
    if (folder->mailbox->acl_prefixes.count > 0)
        return folders_locate(folder, rules->follows_aliases, why) &&
               shared_folder_check(delivery, folder, why);
    if (folder->directory[0] == '\0') {
        *folder = mailbox_inbox(own);
        return true;
    }
    if (has_mailbox && !folders_locate(folder, rules->follows_aliases, why))
        return false;
    folder->name = naming_name(delivery->arena, &folder->mailbox->naming, folder->directory);
    if (folder->exists || folder->obstacle != NULL || !has_mailbox)
        return true;
    if (!may_create(delivery, request, folder))
        return FAIL_SETTING(why, "there is no folder \"%s\"", request.name);
    folder->subscriber = subscriber_of(delivery, folder, own);
    folder->exists = is_shown_anyway(rules, folder);
    return true;
}

bool folder_check(const struct delivery *delivery, struct folder_request request,
                  struct outcome *why)
{
    const struct mailbox *own;
    struct folder folder;

    recipient_mailbox(delivery, &own, why);
    if (!name_folder(delivery, request, own, &folder, why))
        return false;
    if (folder.mailbox->acl_prefixes.count == 0 && may_create(delivery, request, &folder))
        return true;
    return folder_choose(delivery, request, &folder, why);
}
