#include "lda/delivery/plan/copies.h"

#include <string.h>

#include "lda/delivery/plan/script_files.h"
#include "lda/maildir/folder_name.h"
#include "lda/maildir/folders.h"

/* The MTA may have left the detail on any of the recipient's names. */
static const char *find_detail(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    const char *const names[] = {envelope->address, envelope->recipient, envelope->login,
                                 envelope->received_as};

    EACH_ROW (name, names) {
        if (*name == NULL || strings_have_nocase(&delivery->recipient.settings.addresses, *name))
            continue;

        struct address address = address_split(delivery->arena, *name);
        const char *detail =
            address_take_detail(delivery->arena, &address, delivery->config->site.delimiter);
        if (detail != NULL)
            return detail;
    }
    return NULL;
}

/* The sender writes the detail, and MTAs fill -m from it. So a bad name just means the inbox. */
static const char *folder_or_inbox(struct delivery *delivery, const char *name)
{
    const char *folder;
    struct outcome why;

    if (folder_directory(delivery->arena, name, &folder, &why))
        return folder;
    log_warning(&delivery->log, "%s; using the inbox", why.text);
    return "";
}

static bool choose_by_detail(struct delivery *delivery, const char **folder, struct outcome *why)
{
    enum detail_folders mode = delivery->recipient.settings.detail_folders;
    const char *detail = find_detail(delivery), *existing;

    *folder = "";
    if (mode == DETAIL_NO || detail == NULL)
        return true;

    const char *named = folder_or_inbox(delivery, detail);
    if (named[0] == '\0')
        return true;
    if (!folders_find(delivery->arena, delivery->recipient.mailbox, detail, &existing, why))
        return false;
    if (existing != NULL)
        *folder = existing;
    else if (mode == DETAIL_CREATE)
        *folder = named;
    return true;
}

/* Where "keep" stores. */
static bool choose_default(struct delivery *delivery, const char **folder, struct outcome *why)
{
    if (delivery->folder == NULL || delivery->folder[0] == '\0')
        return choose_by_detail(delivery, folder, why);
    *folder = folder_or_inbox(delivery, delivery->folder);
    return true;
}

static bool check_has_mailbox(const struct delivery *delivery, struct outcome *why)
{
    if (delivery->recipient.mailbox != NULL)
        return true;
    *why = delivery->recipient.no_mailbox;
    return false;
}

/* A folder gets one copy at most. */
static void add_copy(struct delivery *delivery, const char *folder, struct strings flags)
{
    EACH (action, &delivery->plan) {
        if (strcmp(action->place, folder) != 0)
            continue;
        EACH (flag, &flags)
            strings_add(delivery->arena, &action->flags, *flag);
        return;
    }
    *PUSH(delivery->arena, &delivery->plan) =
        (struct action){ACTION_STORE, delivery->message, folder, .flags = flags};
}

bool copies_plan_one(struct delivery *delivery, const char *folder, struct outcome *why)
{
    if (!check_has_mailbox(delivery, why))
        return false;
    add_copy(delivery, folder, (struct strings){0});
    return true;
}

bool copies_plan(struct delivery *delivery, bool keeps, struct outcome *why)
{
    const struct sieve_result *script = &delivery->plan.script;
    const char *folder;

    if (!keeps && script->filings.count == 0)
        return true;
    if (!check_has_mailbox(delivery, why))
        return false;
    EACH (filing, &script->filings) {
        if (!scripts_folder(delivery, filing->folder, &folder, why))
            folder = "";
        add_copy(delivery, folder, filing->flags);
    }
    if (!keeps)
        return true;
    if (!choose_default(delivery, &folder, why))
        return false;
    add_copy(delivery, folder, script->keep_flags);
    return true;
}
