#include "lda/delivery/plan/shared_folders.h"

#include <string.h>
#include <unistd.h>

#include "lda/delivery/recipient_mailbox.h"
#include "lda/graph/main_address.h"
#include "lda/maildir/acl.h"
#include "mime/address.h"

static struct strings names_of(struct arena *arena, const struct recipient *recipient)
{
    struct strings names = {0};

    strings_add_all(arena, &names, &recipient->settings.addresses);
    strings_add_all(arena, &names, &recipient->settings.logins);
    return names;
}

/* A catch-all is not the owner of every name, nor joe@ that of joe+x@. */
static bool look_up(const struct delivery *delivery, struct recipient_name name,
                    struct recipient *owner, struct outcome *why)
{
    struct lookup lookup = delivery_lookup(delivery, FOLLOW_NOTHING);

    if (!lookup_recipient(&lookup, name, owner, why))
        return false;
    if (owner->detail != NULL || (name.address != NULL && owner->found_as == NULL))
        return FAIL(why, "5.1.1", "no such recipient");
    return true;
}

/* A name without a domain is first tried in the recipient's. */
static bool find_owner(const struct delivery *delivery, const char *name, struct recipient *owner,
                       struct outcome *why)
{
    const char *own = delivery->recipient.found_as, *address = name;
    bool is_bare = strchr(name, '@') == NULL;

    if (is_bare && own != NULL)
        address = arena_format(delivery->arena, "%s@%s", name, address_domain(own));
    if (address_is_valid(address)) {
        if (look_up(delivery, (struct recipient_name){address}, owner, why))
            return true;
        if (!outcome_is_unknown_recipient(why))
            return false;
    }
    if (!is_bare)
        return FAIL(why, "5.1.1", "no such recipient");
    return look_up(delivery, (struct recipient_name){.login = name}, owner, why);
}

static bool owners_mailbox(const struct delivery *delivery, const char *prefix, const char *name,
                           const struct mailbox **mailbox, struct outcome *why)
{
    struct arena *arena = delivery->arena;
    struct delivery theirs = {arena, delivery->config, .is_resident = delivery->is_resident};
    const struct recipient *owner = &theirs.recipient;

    if (!find_owner(delivery, name, &theirs.recipient, why)) {
        if (outcome_is_passing_fault(why) && why->cause != CAUSE_NOT_OWN_ENTRY)
            return false;
        return FAIL_SETTING(why, "cannot find the owner of %s%s: %s", prefix, name, why->text);
    }
    if (equal_nocase(owner->entry->dn, delivery->recipient.entry->dn))
        return true;
    if (!graph_node_of(arena, delivery->config, owner).is_local || owner->mailbox == NULL ||
        owner->settings.status != ACCOUNT_ACTIVE || recipient_mailbox_is_barred(owner))
        return FAIL_SETTING(why, "%s has no open mailbox on this host", name);
    if (!recipient_mailbox(&theirs, mailbox, why))
        return false;

    struct mailbox *shared = arena_alloc(arena, sizeof *shared);
    struct strings names = names_of(arena, owner);
    const char *address = main_address(delivery->config, owner, name);

    *shared = **mailbox;
    shared->owner = address != NULL ? address : name;
    shared->owners_limit = (struct usage){owner->settings.quota, owner->settings.quota_messages};
    /* No other name of the owner's gets round a line of the global file. */
    strings_add(arena, &shared->acl_prefixes,
                arena_format(arena, "%s%s%s", prefix, name, strchr(prefix, '\0') - 1));
    EACH (other, &names)
        strings_add(arena, &shared->acl_prefixes,
                    arena_format(arena, "%s%s%s", prefix, lower_case(arena, *other),
                                 strchr(prefix, '\0') - 1));
    *mailbox = shared;
    return true;
}

bool shared_folder_name(const struct delivery *delivery, struct folder_request request,
                        const struct public_space *space, struct folder *folder,
                        struct outcome *why)
{
    struct naming naming = delivery->config->folders.naming;
    const char *after = naming_after(&naming, space->prefix, request.name);
    struct bytes rest = bytes_of(after != NULL ? after : ""), owner;
    char separator = strchr(space->prefix, '\0')[-1];

    if (!bytes_cut(&rest, separator, &owner) || owner.length == 0)
        return FAIL_SETTING(why, "\"%s\" names no owner", request.name);
    if (request.own_part != NULL)
        after = naming_after(&naming, space->prefix, request.own_part);
    if (request.own_part != NULL && (after == NULL || strchr(after, separator) == NULL))
        return FAIL_SETTING(why, "the sender cannot choose the owner of \"%s\"", request.name);
    naming.prefix = NULL;
    if (!naming_directory(delivery->arena, &naming, bytes_string(delivery->arena, rest),
                          &folder->directory, why))
        return false;
    /* A script that is only being tried has no user yet. */
    if (delivery->recipient.entry == NULL)
        return true;
    if (!owners_mailbox(delivery, space->prefix, bytes_string(delivery->arena, owner),
                        &folder->mailbox, why))
        return false;
    if (folder->directory[0] == '\0')
        folder->directory = folder->mailbox->inbox;
    return true;
}

/* Where each user has a uid, a file that is not shared with a group is its maker's alone. */
static bool check_reader_gets_copy(const struct folder *folder, struct tree *tree,
                                   struct outcome *why)
{
    const struct mailbox *mailbox = folder->mailbox;
    const char *control = mailbox->control != NULL ? mailbox->control : mailbox->path;
    struct stat status;

    if (!tree_adopt_group(tree, why) || !tree_examine(tree, ".", &status, why))
        return false;
    if (status.st_uid != geteuid() &&
        (tree->sharing.mode == 0 || !sharing_is_possible(tree->sharing)))
        return FAIL_SETTING(why, "the owner of %s could not read a file of user %u's", tree->path,
                            geteuid());
    if (mailbox->owners_limit.bytes + mailbox->owners_limit.messages > 0 &&
        !tree_check_writable(tree->arena, control, why))
        return false;
    return tree_check_writable(tree->arena, tree_path(tree, "tmp"), why) &&
           tree_check_writable(tree->arena, tree_path(tree, "new"), why);
}

static bool check_rights(const struct delivery *delivery, struct folder *folder,
                         const struct tree *top, const struct tree *tree, struct outcome *why)
{
    struct arena *arena = delivery->arena;
    const struct mailbox *mailbox = folder->mailbox;
    struct acl_question question = {delivery->config->folders.acl.global_path,
                                    .user_names = names_of(arena, &delivery->recipient)};
    struct naming naming = mailbox->naming;
    bool is_inbox = strcmp(folder->directory, mailbox->inbox) == 0;
    const char *rights;

    naming.prefix = NULL;

    const char *name = naming_name(arena, &naming, is_inbox ? "" : folder->directory);
    folder->name = arena_format(arena, "%s%s", mailbox->acl_prefixes.items[0], name);
    EACH (prefix, &mailbox->acl_prefixes) {
        strings_add(arena, &question.folder_names, arena_format(arena, "%s%s", *prefix, name));
        if (is_inbox)
            strings_add(arena, &question.folder_names,
                        arena_copy(arena, *prefix, strlen(*prefix) - 1));
    }
    question.groups = delivery->recipient.settings.acl_groups;
    if (!acl_rights(tree, &question, &rights, why))
        return false;
    /* The file at the top of a public namespace has the defaults. */
    if (rights == NULL && mailbox->is_public && !acl_rights(top, &question, &rights, why))
        return false;
    if (rights == NULL || strchr(rights, 'p') == NULL)
        return FAIL_SETTING(why, "no ACL lets this recipient post to \"%s\"", folder->name);
    folder->barred_flags = (strchr(rights, 's') == NULL ? FLAG_SEEN : 0U) |
                           (strchr(rights, 't') == NULL ? FLAG_DELETED : 0U) |
                           (strchr(rights, 'w') == NULL ? FLAG_OTHER : 0U);
    return true;
}

bool shared_folder_check(const struct delivery *delivery, struct folder *folder,
                         struct outcome *why)
{
    struct tree top = TREE_CLOSED, tree = TREE_CLOSED;

    if (folder->obstacle != NULL)
        return FAIL_SETTING(why, "%s", folder->obstacle);

    bool ok = mailbox_open(&top, folder->mailbox, TREE_EXISTING, why) &&
              tree_enter(&tree, &top, folder->directory, TREE_EXISTING, why) &&
              check_rights(delivery, folder, &top, &tree, why) &&
              check_reader_gets_copy(folder, &tree, why);
    tree_close(&tree);
    tree_close(&top);
    return ok;
}
