#include "lda/commands/import/quota_limits.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "lda/commands/import/location.h"
#include "lda/commands/import/translate.h"
#include "lda/commands/import/user_fields.h"

const char *numbered_setting(struct arena *arena, const char *name, unsigned number)
{
    return number == 1 ? name : arena_format(arena, "%s%u", name, number);
}

static const char *unit_of(struct arena *arena, const char *text, const char *otherwise)
{
    char letter = (char)toupper((unsigned char)text[strspn(text, " ")]);

    if (letter == '\0')
        return otherwise;
    return letter == 'B' ? "" : arena_copy(arena, &letter, 1);
}

const char *dovecot_size(struct arena *arena, const char *text, const char *unit)
{
    text += text[0] == '+';

    int digits = (int)strspn(text, "0123456789");
    if (equal_nocase(text, "unlimited"))
        return "0";
    if (digits == 0)
        return text;
    if (strspn(text, "0") == (size_t)digits)
        return "0";
    return arena_format(arena, "%.*s%s", digits, text, unit_of(arena, text + digits, unit));
}

/* The templates are those of one amount, in the order in which they count. */
static void read_amount(struct import *import, const char *setting, const struct strings *templates,
                        const char *unit, struct quota_limit *limit)
{
    EACH (template, templates) {
        const char *rest;
        const char *attribute = template_attribute(import->arena, *template, &rest);

        if (strchr(*template, '{') == NULL) {
            if (limit->fallback == NULL)
                limit->fallback = dovecot_size(import->arena, *template, unit);
        } else if (attribute != NULL && limit->attribute == NULL && strchr(rest, '{') == NULL) {
            int digits = (int)strspn(rest, "0123456789");

            limit->attribute = attribute;
            /* Zeros behind the value make a power of ten. Other digits make the draft invalid. */
            limit->unit = arena_format(import->arena, "%s%.*s%s", digits > 0 ? "1" : "", digits,
                                       rest, unit_of(import->arena, rest + digits, unit));
        } else if (!equal_nocase(attribute, limit->attribute) || attribute == NULL) {
            draft_lose(&import->draft, HARM_AS_PRINTED, setting,
                       "Doorstep takes a limit from one attribute, and not from \"%s\". Users "
                       "would get the wrong one.",
                       *template);
        }
    }
}

/* One part of a rule, such as "storage=1G". */
static void read_limit(struct import *import, const char *setting, const char *part,
                       struct dovecot_quota *rule)
{
    size_t length = strcspn(part, "=");
    const char *name = arena_copy(import->arena, part, length);
    const char *amount = part + length + (part[length] == '=');
    struct strings one = {&amount, 1};

    if (strcmp(name, "storage") == 0)
        read_amount(import, setting, &one, "K", &rule->bytes);
    else if (strcmp(name, "bytes") == 0)
        read_amount(import, setting, &one, "", &rule->bytes);
    else if (strcmp(name, "messages") == 0)
        read_amount(import, setting, &one, "", &rule->messages);
    else
        draft_lose(&import->draft, HARM_DIFFERENCE, setting, "\"%s\" sets no limit in Doorstep.",
                   part);
}

static void read_folder_rule(struct import *import, const char *setting,
                             const struct strings *parts, struct dovecot_quota *quota)
{
    struct arena *arena = import->arena;
    const char *folder = parts->items[0];
    const char *prefix = section_value(inbox_namespace(import), "namespace_prefix", "");
    struct dovecot_quota extra = {0};

    /* Dovecot compares whole names, so a rule without the prefix has never had an effect. */
    if (!bytes_have_prefix(bytes_of(folder), prefix) && strchr("*?", folder[0]) == NULL &&
        !equal_nocase(folder, "INBOX"))
        return;
    for (size_t i = 1; i < parts->count; i++) {
        if (strcmp(parts->items[i], "ignore") == 0)
            strings_add(arena, &quota->ignored, folder);
        else
            read_limit(import, setting, parts->items[i], &extra);
    }
    if (extra.bytes.fallback != NULL)
        strings_add(arena, &quota->extras,
                    arena_format(arena, "%s = %s", folder, extra.bytes.fallback));
    if (extra.bytes.attribute != NULL || extra.messages.fallback != NULL)
        draft_lose(&import->draft, HARM_DIFFERENCE, setting,
                   "A folder's extra room is one size for all users in Doorstep. %s gets no more.",
                   folder);
}

static void read_rule(struct import *import, const char *setting, const char *template,
                      struct dovecot_quota *rule, struct dovecot_quota *quota)
{
    struct strings parts = strings_split(import->arena, template, ":");
    const char *rest = "";
    const char *attribute = template_attribute(import->arena, template, &rest);

    /* Doorstep reads a whole rule in an attribute as it stands. */
    if (attribute != NULL && rest[0] == '\0') {
        rule->bytes.attribute = attribute;
        return;
    }
    if (parts.count == 0)
        return;
    if (strcmp(parts.items[0], "*") != 0 && strcmp(parts.items[0], "?") != 0) {
        read_folder_rule(import, setting, &parts, quota);
        return;
    }
    for (size_t i = 1; i < parts.count; i++)
        read_limit(import, setting, parts.items[i], rule);
}

static void override(struct quota_limit *limit, struct quota_limit later)
{
    if (later.attribute == NULL && later.fallback == NULL)
        return;
    if (later.fallback == NULL)
        later.fallback = limit->fallback;
    *limit = later;
}

/* Dovecot has already expanded a field, so a '%' that ends one is no variable. */
static struct strings rule_templates(struct import *import, const char *setting)
{
    struct choices choices = import_choices(import, import->top, setting);

    EACH (choice, &choices) {
        const char *last = strrchr(choice->text, '%');

        if (last != NULL && last[1] == '\0' && last > choice->text && last[-1] != '%')
            choice->text = arena_format(import->arena, "%s%%", choice->text);
    }
    return translate_choices(import, setting, &choices);
}

static void read_2_3(struct import *import, struct dovecot_quota *quota)
{
    struct arena *arena = import->arena;
    struct strings root = strings_split(arena, import_value(import, import->top, "quota", ""), ":");

    quota->driver = root.count > 0 ? root.items[0] : NULL;
    quota->is_enforced = !strings_have_nocase(&root, "noenforcing");
    quota->grace = dovecot_size(arena, import_value(import, import->top, "quota_grace", "10%"), "");
    for (unsigned number = 1;; number++) {
        const char *setting = numbered_setting(arena, "quota_rule", number);
        struct strings templates = rule_templates(import, setting);
        struct dovecot_quota rule = {0};

        if (templates.count == 0)
            break;
        EACH (template, &templates)
            read_rule(import, setting, *template, &rule, quota);
        override(&quota->bytes, rule.bytes);
        override(&quota->messages, rule.messages);
    }
}

static void read_mailboxes(struct import *import, const struct section *section,
                           struct dovecot_quota *quota)
{
    struct arena *arena = import->arena;

    EACH_SECTION (mailbox, section, "mailbox") {
        const char *extra = section_own(mailbox, "quota_storage_extra");
        const char *percent = section_own(mailbox, "quota_storage_percentage");
        long more = percent != NULL ? strtol(percent, NULL, 10) - 100 : 0;

        if (dovecot_is_yes(section_own(mailbox, "quota_ignore")))
            strings_add(arena, &quota->ignored, mailbox->name);
        if (extra != NULL)
            strings_add(
                arena, &quota->extras,
                arena_format(arena, "%s = %s", mailbox->name, dovecot_size(arena, extra, "")));
        else if (more > 0)
            strings_add(arena, &quota->extras,
                        arena_format(arena, "%s = %ld%%", mailbox->name, more));
    }
}

static void read_setting(struct import *import, const struct section *root, const char *setting,
                         struct quota_limit *limit)
{
    struct choices choices = import_choices(import, root, setting);
    struct strings templates = translate_choices(import, setting, &choices);

    read_amount(import, setting, &templates, "", limit);
}

static void read_2_4(struct import *import, struct dovecot_quota *quota)
{
    const struct section *root = section_next(import->top->first, "quota");
    const struct section *inbox = inbox_namespace(import);

    if (root == NULL)
        return;
    quota->root = root;
    quota->driver = section_value(root, "quota_driver", "count");
    quota->is_enforced = dovecot_is_yes(import_value(import, root, "quota_enforce", "yes"));
    quota->grace =
        dovecot_size(import->arena, import_value(import, root, "quota_storage_grace", "10M"), "");
    read_setting(import, root, "quota_storage_size", &quota->bytes);
    read_setting(import, root, "quota_message_count", &quota->messages);
    read_mailboxes(import, inbox, quota);
    if (inbox != import->top)
        read_mailboxes(import, import->top, quota);
}

struct dovecot_quota dovecot_quota_of(struct import *import)
{
    struct dovecot_quota quota = {.root = import->top};

    if (!import_has_plugin(import, "quota"))
        return quota;
    if (import->doveconf.is_2_3)
        read_2_3(import, &quota);
    else
        read_2_4(import, &quota);
    if (quota.driver == NULL || !quota.is_enforced)
        quota.bytes = quota.messages = (struct quota_limit){0};
    return quota;
}
