/* What holds for all users: the configuration in use, beside the one that an import would write. */
#include "lda/commands/check/check_dovecot.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct rule {
    const char *topic;
    const char *key;
    const char *value; /* as the configuration would have it */
};

struct rules {
    struct rule *items;
    size_t count;
    struct arena *arena;
};

static void add(struct rules *rules, const char *topic, const char *key, const char *value)
{
    *PUSH(rules->arena, rules) = (struct rule){topic, key, value != NULL ? value : ""};
}

static int by_bytes(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static const char *sorted(struct arena *arena, const struct strings *list, const char *if_empty)
{
    struct strings copy = {0};

    EACH (item, list)
        strings_add(arena, &copy, strcmp(*item, "*") == 0 ? "yes" : *item);
    if (copy.count == 0)
        return if_empty;
    qsort((void *)copy.items, copy.count, sizeof *copy.items, by_bytes);
    return strings_join(arena, &copy, ", ");
}

static const char *allowance_text(struct arena *arena, struct allowance allowance)
{
    if (allowance.percent > 0)
        return arena_format(arena, "%" PRIu64 "%%", allowance.percent);
    return arena_format(arena, "%" PRIu64, allowance.bytes);
}

/* users= is the site's to choose. */
static const char *publics_text(struct arena *arena, const struct public_spaces *spaces)
{
    struct strings items = {0};

    EACH (space, spaces) {
        struct text item = text_new(arena);

        text_add(&item, space->prefix);
        if (space->is_shared)
            text_add(&item, " (folders.shared)");
        if (space->path != NULL)
            text_format(&item, " = %s", space->path);
        if (space->layout == LAYOUT_FS)
            text_add(&item, " layout=fs");
        if (space->encoding == FOLDERS_IN_UTF8)
            text_add(&item, " encoding=utf-8");
        if (space->control != NULL)
            text_format(&item, " control=%s", space->control);
        strings_add(arena, &items, item.data);
    }
    return sorted(arena, &items, "");
}

static void add_quota_rules(struct rules *rules, const struct config *config)
{
    const struct quota_rules *quota = &config->quota;
    struct arena *arena = rules->arena;
    struct strings extras = {0};

    EACH (extra, &quota->extra)
        strings_add(
            arena, &extras,
            arena_format(arena, "%s = %s", extra->folder, allowance_text(arena, extra->allowance)));
    add(rules, "quota", "quota.kind", quota->kind == QUOTA_COUNT ? "count" : "maildir");
    add(rules, "quota", "quota.ignore", sorted(arena, &quota->ignore, "none"));
    add(rules, "quota", "quota.extra", sorted(arena, &extras, ""));
    add(rules, "quota", "quota.grace", allowance_text(arena, quota->grace));
    add(rules, "quota", "mailbox.full", config->mailbox.full == FULL_DEFER ? "defer" : "reject");
}

static struct rules rules_of(struct arena *arena, const struct config *config, bool with_quota)
{
    struct rules rules = {.arena = arena};
    const struct folder_rules *folders = &config->folders;
    const struct naming *naming = &folders->naming;

    add(&rules, "folders", "mailbox.inbox", config->mailbox.inbox);
    add(&rules, "folders", "folders.layout", naming->layout == LAYOUT_FS ? "fs" : "maildir++");
    add(&rules, "folders", "folders.encoding",
        naming->encoding == FOLDERS_IN_UTF8 ? "utf-8" : "mutf-7");
    add(&rules, "folders", "folders.separator", arena_copy(arena, &naming->separator, 1));
    add(&rules, "folders", "folders.escape", arena_copy(arena, &naming->escape, 1));
    add(&rules, "folders", "folders.prefix", naming->prefix);
    add(&rules, "folders", "folders.normalize", folders->normalizes ? "yes" : "no");
    add(&rules, "folders", "folders.aliases", folders->follows_aliases ? "yes" : "no");
    add(&rules, "folders", "folders.create", sorted(arena, &folders->create, "no"));
    add(&rules, "folders", "folders.subscribe", sorted(arena, &folders->subscribe, "no"));
    add(&rules, "folders", "folders.public", publics_text(arena, &folders->publics));
    add(&rules, "folders", "folders.acl",
        folders->acl.are_read && folders->acl.global_path == NULL ? "yes"
                                                                  : folders->acl.global_path);
    add(&rules, "recipient", "site.delimiter", config->site.delimiter);
    if (with_quota)
        add_quota_rules(&rules, config);
    add(&rules, "script", "sieve.before", strings_join(arena, &config->sieve.before, ", "));
    add(&rules, "script", "sieve.after", strings_join(arena, &config->sieve.after, ", "));
    add(&rules, "script", "sieve.default", config->sieve.fallback);
    add(&rules, "script", "sieve.global", config->sieve.global);
    add(&rules, "script", "sieve.regex", config->sieve.regex == REGEX_PCRE2 ? "pcre2" : "posix");
    add(&rules, "script", "sieve.prefix", config->sieve.prefix);
    add(&rules, "script", "sieve.programs", sorted(arena, &config->sieve.programs, ""));
    return rules;
}

void compare_rules(struct check *check, const struct import *import)
{
    EACH (loss, &import->draft.losses)
        if (loss->harm == HARM_TO_MAIL)
            check_fault(check, "dovecot", "change that in Dovecot before you switch", "%s: %s",
                        loss->setting, loss->consequence);
    if (!import->is_valid) {
        check_fault(check, "dovecot", "run \"doorstep import dovecot\" to see why",
                    "Dovecot's rules for folders, quota and scripts could not be compared");
        return;
    }

    struct rules theirs = rules_of(check->arena, &import->config, import->has_quota);
    struct rules ours = rules_of(check->arena, check->config, import->has_quota);

    for (size_t i = 0; i < theirs.count; i++) {
        const struct rule *rule = &theirs.items[i];

        if (strcmp(rule->value, ours.items[i].value) != 0)
            check_fault(check, rule->topic,
                        arena_format(check->arena, "set %s = %s", rule->key, rule->value),
                        "%s is \"%s\", and Dovecot's settings mean \"%s\"", rule->key,
                        ours.items[i].value, rule->value);
    }
}
