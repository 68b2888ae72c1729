/* The keys of [quota], and the attributes and defaults for a user's limits. */
#include "lda/commands/import/import.h"

#include <stdlib.h>
#include <string.h>

#include "lda/commands/import/quota_limits.h"
#include "lda/commands/import/user_fields.h"

/* 2.3's root is "dict:NAME:USER:URI". */
static void explain_dictionary(struct import *import, bool is_enforced)
{
    struct bytes rest = bytes_of(import_value(import, import->top, "quota", "")), name = {"", 0};

    bytes_cut(&rest, ':', &name);
    bytes_cut(&rest, ':', &name);
    draft_lose(&import->draft, HARM_DIFFERENCE, "quota = dict",
               "Doorstep counts the usage itself, and does not update the dictionary. Dovecot "
               "would show too little, and let IMAP store too much, until it counts too.");
    draft_step(&import->draft,
               "Before you switch, put these lines at the end of Dovecot's file, and run "
               "\"doveadm reload\":",
               arena_format(import->arena,
                            "mailbox_list_index = yes\nplugin {\n  quota = count:%.*s%s\n"
                            "  quota_vsizes = yes\n}",
                            BYTES_ARGS(name), is_enforced ? "" : ":noenforcing"));
}

static void import_driver(struct import *import, const char *driver, bool is_enforced)
{
    struct draft *draft = &import->draft;
    bool is_counted = strcmp(driver, "count") == 0 || strcmp(driver, "dirsize") == 0;

    if (strcmp(driver, "maildir") == 0) {
        draft_set(draft, "quota.kind", "maildir", "The usage is kept in maildirsize.");
        return;
    }
    draft_set(draft, "quota.kind", "count", "The usage is counted, as Dovecot's \"count\" does.");
    if (strcmp(driver, "fs") == 0)
        draft_lose(draft, HARM_DIFFERENCE, "quota = fs",
                   "The file system still enforces its limits, and mail that does not fit is "
                   "deferred.");
    else if (strcmp(driver, "dict") == 0 && import->doveconf.is_2_3)
        explain_dictionary(import, is_enforced);
    else if (!is_counted)
        draft_lose(draft, HARM_TO_MAIL, arena_format(import->arena, "quota = %s", driver),
                   "The usage is kept where Doorstep does not update it, and Dovecot would "
                   "misjudge who is over quota. Change to the kind \"count\" first.");
}

static void import_limit(struct import *import, const char *setting, struct quota_limit limit)
{
    struct arena *arena = import->arena;
    struct draft *draft = &import->draft;

    draft_set(draft, arena_format(arena, "attributes.%s", setting), limit.attribute,
              "A user's own limit.");
    if (limit.unit != NULL && limit.unit[0] != '\0')
        draft_set(draft, arena_format(arena, "units.%s", setting), limit.unit,
                  "What a bare number in that attribute counts.");
    draft_set(draft, arena_format(arena, "defaults.%s", setting), limit.fallback,
              "The limit of users who have none of their own.");
}

enum { FULL = 100 };

/* The percentage of a warning, or 0 for one that is about something else. */
static void note_warning(long percent, bool *is_level)
{
    if (percent > 0 && percent <= FULL)
        is_level[percent] = true;
}

static struct strings warning_levels(struct import *import, const struct section *root,
                                     bool *has_any)
{
    const char *warning;
    bool is_level[FULL + 1] = {0};
    struct strings levels = {0};
    char *end;

    for (unsigned number = 1;; number++) {
        warning =
            section_own(import->top, numbered_setting(import->arena, "quota_warning", number));
        if (warning == NULL)
            break;
        *has_any = true;
        if (!bytes_have_prefix(bytes_of(warning), "storage="))
            continue;

        long percent = strtol(warning + strlen("storage="), &end, 10);
        note_warning(*end == '%' ? percent : 0, is_level);
    }
    for (; root != NULL; root = root->parent) {
        EACH_SECTION (section, root, "quota_warning") {
            const char *percent = section_own(section, "quota_storage_percentage");

            *has_any = true;
            if (percent != NULL &&
                !equal_nocase(section_own(section, "quota_warning_threshold"), "under"))
                note_warning(strtol(percent, NULL, 10), is_level);
            section_pass_over(section);
        }
    }
    for (int percent = 1; percent <= FULL; percent++)
        if (is_level[percent])
            strings_add(import->arena, &levels, arena_format(import->arena, "%d%%", percent));
    return levels;
}

static void lose_further_root(struct import *import, const char *setting)
{
    draft_lose(&import->draft, HARM_DIFFERENCE, setting,
               "Doorstep has one quota for each user. This further one stops no delivery, and a "
               "dictionary that holds its usage falls behind.");
}

static void lose_further_roots(struct import *import, const struct section *first)
{
    for (unsigned number = 2;; number++) {
        const char *setting = numbered_setting(import->arena, "quota", number);

        if (section_own(import->top, setting) == NULL)
            break;
        lose_further_root(import, setting);
    }
    EACH_SECTION (root, import->top, "quota") {
        if (root == first)
            continue;
        lose_further_root(import, arena_format(import->arena, "quota %s", root->name));
        section_pass_over(root);
    }
}

void import_quota(struct import *import)
{
    struct draft *draft = &import->draft;
    struct dovecot_quota quota = dovecot_quota_of(import);
    const char *largest =
        import_value(import, quota.root,
                     import_spelling(import, "quota_max_mail_size", "quota_mail_size"), NULL);

    if (largest != NULL && import_has_plugin(import, "quota"))
        draft_set(draft, "defaults.max_size", dovecot_size(import->arena, largest, ""),
                  "The largest message.");
    if (import_flag(import, import->top, "quota_full_tempfail"))
        draft_set(draft, "mailbox.full", "defer", "From quota_full_tempfail.");
    if (quota.driver == NULL)
        return;
    import->has_quota = true;
    import_driver(import, quota.driver, quota.is_enforced);
    import_limit(import, "quota", quota.bytes);
    import_limit(import, "quota_messages", quota.messages);
    draft_set_list(draft, "quota.ignore", &quota.ignored, ",", "none",
                   "The folders that are not counted.");
    draft_set_list(draft, "quota.extra", &quota.extras, ",", NULL, "More room in these folders.");
    draft_set(draft, "quota.grace", quota.grace, "How far the last message may go over the limit.");

    bool has_any = false;
    struct strings levels = warning_levels(import, quota.root, &has_any);

    draft_set_list(draft, "quota.warning", &levels, ",", "no",
                   "The levels at which a user is warned.");
    if (has_any)
        draft_lose(draft, HARM_DIFFERENCE, "quota_warning",
                   "Its programs are not run at delivery. Doorstep stores a warning of its own at "
                   "quota.warning.");
    lose_further_roots(import, quota.root);
    if (quota.is_enforced && quota.bytes.attribute == NULL && quota.bytes.fallback == NULL &&
        strcmp(quota.driver, "maildir") == 0)
        draft_lose(draft, HARM_DIFFERENCE, "quota = maildir",
                   "No rule gives a size. A limit that is only in a user's maildirsize stops no "
                   "delivery.");
}
