#include "lda/delivery/plan/copies.h"

#include <string.h>

#include "lda/delivery/plan/folder_choice.h"
#include "lda/delivery/plan/run_scripts.h"
#include "lda/delivery/quota_check.h"
#include "lda/delivery/recipient_mailbox.h"
#include "lda/delivery/trace_fields.h"
#include "lda/maildir/folders.h"
#include "lda/maildir/quota.h"

struct copy {
    struct folder folder;
    struct strings flags;
    struct message *message;
    bool is_misplaced; /* in the inbox, because the script's folder cannot be used */
};

struct copies {
    struct delivery *delivery;
    const struct mailbox *mailbox;
    struct copy *items;
    size_t count;
};

static void use_inbox(const struct copies *copies, const char *reason, struct folder *folder)
{
    log_warning(&copies->delivery->log, "%s; using the inbox", reason);
    *folder = mailbox_inbox(copies->mailbox);
    folder->is_fallback = true;
}

/* A bad name, or a file in a folder's place, will not go away by waiting. */
static bool choose_or_inbox(const struct copies *copies, struct folder_request request,
                            struct folder *folder, struct outcome *why)
{
    if (!folder_choose(copies->delivery, request, folder, why)) {
        if (outcome_is_passing_fault(why))
            return false;
        use_inbox(copies, why->text, folder);
    }
    if (folder->obstacle != NULL)
        use_inbox(copies, folder->obstacle, folder);
    return true;
}

/* The sender writes the detail, so it is in any letter case, and never names a public folder. */
static bool choose_by_detail(const struct copies *copies, struct folder *folder,
                             struct outcome *why)
{
    struct delivery *delivery = copies->delivery;
    enum detail_folders mode = delivery->recipient.settings.detail_folders;
    const struct naming *naming = &copies->mailbox->naming;
    const char *name = delivery->recipient.detail, *directory;

    if (mode == DETAIL_NO || name == NULL || name[0] == '\0')
        return true;
    if (!folder_normalize(delivery, &name, why))
        return false;
    name = naming_complete(delivery->arena, naming, name);
    if (!naming_directory(delivery->arena, naming, name, &directory, why)) {
        use_inbox(copies, why->text, folder);
        return true;
    }
    if (!folders_match_case(copies->mailbox, &directory, why))
        return false;
    name = naming_name(delivery->arena, naming, directory);
    if (folder_public_space(delivery->config, name) != NULL)
        return true;
    if (!choose_or_inbox(copies, (struct folder_request){name, CHOSEN_BY_MTA, true, ""}, folder,
                         why))
        return false;
    if (!folder->exists && mode != DETAIL_CREATE)
        *folder = mailbox_inbox(copies->mailbox);
    return true;
}

/* A script may take the folder's name from the detail, and so may the MTA for -m. */
static bool ends_with_detail(const struct delivery *delivery, const char *name)
{
    const char *detail = delivery->recipient.detail;

    if (detail == NULL || detail[0] == '\0' || strlen(detail) > strlen(name))
        return false;
    return equal_nocase(name + strlen(name) - strlen(detail), detail);
}

/* Where "keep" stores. */
static bool choose_default(const struct copies *copies, struct folder *folder, struct outcome *why)
{
    const char *flag = copies->delivery->folder;
    bool has_flag = flag != NULL && flag[0] != '\0';
    bool is_senders = !has_flag || ends_with_detail(copies->delivery, flag);
    struct folder_request request = {flag, CHOSEN_BY_MTA};
    bool ok;

    *folder = mailbox_inbox(copies->mailbox);
    if (has_flag && is_senders)
        request.own_part = arena_copy(copies->delivery->arena, flag,
                                      strlen(flag) - strlen(copies->delivery->recipient.detail));
    if (has_flag)
        ok = choose_or_inbox(copies, request, folder, why);
    else
        ok = choose_by_detail(copies, folder, why);
    if (is_senders)
        folder->is_senders_choice = strcmp(folder->directory, copies->mailbox->inbox) != 0;
    return ok;
}

static const char *place_of(const struct folder *folder)
{
    bool is_own = !folder->mailbox->is_public && folder->mailbox->owner == NULL;

    return is_own ? folder->directory : folder_path(folder);
}

/* A folder gets one copy at most, with the flags that were named last (RFC 5232 section 3). */
static void add_copy(struct copies *copies, struct copy copy)
{
    EACH (earlier, copies) {
        if (strcmp(place_of(&earlier->folder), place_of(&copy.folder)) != 0)
            continue;
        if (!copy.folder.is_senders_choice)
            earlier->folder.is_senders_choice = false;
        if (!copy.is_misplaced)
            earlier->flags = copy.flags;
        return;
    }
    *PUSH(copies->delivery->arena, copies) = copy;
}

static bool has_relief(const struct copies *copies, const struct folder *folder)
{
    const struct quota_rules *rules = &copies->delivery->config->quota;

    EACH (row, &rules->extra)
        if (mailbox_matches(folder->mailbox, row->folder, folder->directory))
            return true;
    return folder->mailbox->owner != NULL || quota_ignores(rules, folder);
}

static void add_actions(const struct copies *copies, bool with_relief)
{
    struct delivery *delivery = copies->delivery;

    EACH (copy, copies) {
        if (has_relief(copies, &copy->folder) != with_relief)
            continue;
        *PUSH(delivery->arena, &delivery->plan) =
            (struct action){ACTION_STORE, copy->message, place_of(&copy->folder),
                            .flags = copy->flags, .folder = &copy->folder};
    }
}

static void add_to_plan(const struct copies *copies)
{
    add_actions(copies, false);
    add_actions(copies, true);
}

/* Blocked content must not fall back to the inbox for a mistake in the site's own setting. */
bool copies_plan_one(struct delivery *delivery, const char *name, struct outcome *why)
{
    struct copies copies = {delivery};
    struct copy copy = {.message = delivery->message};

    if (!recipient_mailbox(delivery, &copies.mailbox, why))
        return false;
    if (folder_public_space(delivery->config, name) == NULL)
        name = naming_complete(delivery->arena, &copies.mailbox->naming, name);
    if (!folder_choose(delivery, (struct folder_request){name, CHOSEN_BY_SITE, true}, &copy.folder,
                       why))
        return FAIL_AT(why, "mailbox.quarantine");
    if (copy.folder.obstacle != NULL)
        use_inbox(&copies, copy.folder.obstacle, &copy.folder);
    add_copy(&copies, copy);
    add_to_plan(&copies);
    return true;
}

static struct strings flags_without(struct arena *arena, const struct strings *flags,
                                    unsigned barred)
{
    struct strings rest = {0};

    EACH (flag, flags) {
        enum flag_kind kind = FLAG_OTHER;

        if (equal_nocase(*flag, "\\Seen"))
            kind = FLAG_SEEN;
        if (equal_nocase(*flag, "\\Deleted"))
            kind = FLAG_DELETED;
        if ((barred & kind) == 0)
            strings_add(arena, &rest, *flag);
    }
    return rest;
}

static bool use_inbox_if_owner_is_full(const struct copies *copies, struct copy *copy,
                                       struct outcome *why)
{
    if (copy->folder.mailbox->owner == NULL)
        return true;
    if (!message_spool(copy->message, why))
        return false;

    uint64_t size = trace_for_mailbox(copies->delivery).length + copy->message->content.size;
    if (quota_check_by_looking(copies->delivery, &copy->folder, size, why))
        return true;
    if (outcome_is_passing_fault(why) && why->cause != CAUSE_MAILBOX_FULL)
        return false;
    use_inbox(copies, why->text, &copy->folder);
    return true;
}

static bool choose_for(const struct copies *copies, const struct sieve_filing *filing,
                       struct copy *copy, struct outcome *why)
{
    struct folder *folder = &copy->folder;

    if (filing->folder == NULL)
        return choose_default(copies, folder, why) && use_inbox_if_owner_is_full(copies, copy, why);
    if (!choose_or_inbox(copies, folder_request_of(filing), folder, why))
        return false;
    folder->is_senders_choice = ends_with_detail(copies->delivery, filing->folder);
    if (!use_inbox_if_owner_is_full(copies, copy, why))
        return false;
    copy->is_misplaced = filing->is_misplaced || folder->is_fallback;
    /* The reader has to notice a message that is not where they wanted it. */
    if (copy->is_misplaced)
        folder->barred_flags = FLAG_SEEN | FLAG_DELETED;
    return true;
}

bool copies_plan(struct delivery *delivery, bool keeps, struct outcome *why)
{
    struct sieve_filings filings = scripts_copies(delivery, keeps);
    struct copies copies = {delivery};

    if (filings.count == 0)
        return true;
    if (!recipient_mailbox(delivery, &copies.mailbox, why))
        return false;
    EACH (filing, &filings) {
        struct copy copy = {.flags = filing->flags, .message = filing->message};

        if (!choose_for(&copies, filing, &copy, why))
            return false;
        copy.flags = flags_without(delivery->arena, &copy.flags, copy.folder.barred_flags);
        add_copy(&copies, copy);
    }
    add_to_plan(&copies);
    return true;
}

bool copies_can_stand_in(const struct delivery *delivery, struct outcome *why)
{
    const char *mailbox = delivery->recipient.mailbox;
    struct outcome fault;
    bool exists;

    if (delivery->node.keeps_copy)
        return true;
    if (mailbox == NULL)
        return false;
    if (folders_have(delivery->arena, mailbox, "cur", &exists, &fault))
        return exists;
    *why = fault;
    return false;
}

bool copies_may_avoid_quota(struct delivery *delivery)
{
    const struct config *config = delivery->config;
    struct sieve_prospect prospect = scripts_foresee(delivery);
    bool has_other_rules =
        config->quota.ignore.count + config->quota.extra.count + config->folders.publics.count > 0;
    struct copies copies = {delivery};
    struct folder folder;
    struct outcome why;

    if (prospect.passes_on || !has_other_rules)
        return prospect.passes_on;
    EACH (filing, &prospect.filings) {
        if (filing->folder == NULL)
            return true;
        /* Whoever asks may not be able to read the ACLs. */
        if (config->folders.acl.are_read && folder_public_space(config, filing->folder) != NULL)
            return true;
        if (!folder_choose(delivery, folder_request_of(filing), &folder, &why)) {
            if (outcome_is_passing_fault(&why))
                return true;
        } else if (folder.mailbox->is_public || has_relief(&copies, &folder)) {
            return true;
        }
    }
    return false;
}
