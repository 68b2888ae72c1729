/* The keys of [folders]: names, which folders are created, and the other namespaces. */
#include "lda/commands/import/import.h"

#include <string.h>

#include "lda/commands/import/import_acl.h"
#include "lda/commands/import/location.h"
#include "lda/commands/import/translate.h"
#include "lda/commands/import/user_fields.h"

/* What the "mailbox NAME { }" sections say. */
struct declared {
    struct strings created, subscribed, uses;
};

static const char *prefix_of(const struct section *namespace)
{
    return section_value(namespace, "namespace_prefix", "");
}

static void add_declared(struct import *import, const struct section *section, const char *prefix,
                         struct declared *declared)
{
    struct arena *arena = import->arena;

    EACH_SECTION (mailbox, section, "mailbox") {
        const char *name = section_own(mailbox, "mailbox_name");
        const char *automatic = section_value(mailbox, "mailbox_auto", "no");
        struct strings uses = section_words(arena, mailbox, "mailbox_special_use");

        name = arena_format(arena, "%s%s", prefix, name != NULL ? name : mailbox->name);
        if (!equal_nocase(automatic, "no"))
            strings_add(arena, &declared->created, name);
        if (equal_nocase(automatic, "subscribe"))
            strings_add(arena, &declared->subscribed, name);
        uses = strings_split(arena, strings_join(arena, &uses, " "), " \\");
        EACH (use, &uses)
            strings_add(arena, &declared->uses, arena_format(arena, "%s=%s", *use, name));
    }
}

static void import_creation(struct import *import, const struct declared *declared)
{
    struct draft *draft = &import->draft;

    if (import_flag(import, import->top, "lda_mailbox_autocreate"))
        draft_set(draft, "folders.create", "yes", "From lda_mailbox_autocreate.");
    else
        draft_set_list(draft, "folders.create", &declared->created, ",", "no",
                       "The folders that -m and fileinto may create: those with \"auto\".");
    if (import_flag(import, import->top, "lda_mailbox_autosubscribe"))
        draft_set(draft, "folders.subscribe", "yes", "From lda_mailbox_autosubscribe.");
    else
        draft_set_list(draft, "folders.subscribe", &declared->subscribed, ",", "no",
                       "The folders that are subscribed then: those with \"auto = subscribe\".");
    if (import_has_plugin(import, "sieve"))
        draft_set_list(draft, "sieve.special_use", &declared->uses, ",", NULL,
                       "From each mailbox's special_use.");
}

static const char *escape_of(struct import *import, const struct section *inbox)
{
    if (!import->doveconf.is_2_3)
        return import_value(import, inbox, "mailbox_list_storage_escape_char", "");

    const char *escape = import_value(import, inbox, "listescape_char", "\\");
    if (!import_has_plugin(import, "listescape"))
        return "";
    return strcmp(escape, "%%") == 0 ? "%" : escape;
}

/* A public path cannot start with '~'. */
static const char *public_path(struct import *import, const struct location *location,
                               const struct choices *choices)
{
    struct strings paths = translate_paths(import, location->setting, choices);

    if (paths.count == 0)
        return NULL;

    const char *path = paths.items[0];
    if (path[0] == '~')
        path = arena_format(import->arena, "%s%s", import->homes.items[0], path + 1);
    if (strpbrk(path, " \t") == NULL)
        return path;
    draft_lose(&import->draft, HARM_TO_MAIL, location->setting,
               "folders.public takes no path with a blank. Mail for it would go to the inbox.");
    return NULL;
}

static const char *public_item(struct import *import, const struct section *namespace,
                               const struct location *location, bool is_private)
{
    const char *path = public_path(import, location, &location->paths);
    const char *control = public_path(import, location, &location->controls);
    struct text item = text_new(import->arena);

    text_add(&item, prefix_of(namespace));
    if (path == NULL)
        return item.data;
    text_format(&item, " = %s", path);
    if (equal_nocase(location->layout, "fs"))
        text_add(&item, " layout=fs");
    if (location->is_utf8)
        text_add(&item, " encoding=utf-8");
    if (control != NULL)
        text_format(&item, " control=%s", control);
    if (!dovecot_is_yes(section_value(namespace, "namespace_subscriptions", "yes")))
        text_add(&item, " subscriptions=user");
    if (is_private || !import_has_plugin(import, "acl"))
        text_add(&item, " users=*");
    return item.data;
}

static bool is_same_place(const struct location *a, const struct location *b)
{
    if (a->paths.count == 0 || b->paths.count == 0)
        return a->paths.count == b->paths.count;
    return strcmp(a->paths.items[0].text, b->paths.items[0].text) == 0;
}

struct survey {
    const struct section *inbox;
    struct location location; /* the inbox's */
    struct strings prefixes;  /* all that lead to the user's own folders */
    struct strings publics;
    struct declared declared;
    bool may_share; /* ACLs are read, and no shared namespace has been met yet */
};

static void survey_namespace(struct import *import, struct section *namespace,
                             struct survey *survey)
{
    struct arena *arena = import->arena;
    struct location location = location_of(import, namespace);
    const char *type = section_value(namespace, "namespace_type", "private");
    const char *prefix = prefix_of(namespace);
    bool is_alias = section_value(namespace, "namespace_alias_for", NULL) != NULL;
    bool is_private = strcmp(type, "private") == 0;
    bool is_shared = strcmp(type, "shared") == 0;

    if (is_shared && survey->may_share && import_shared_namespace(import, prefix, namespace)) {
        survey->may_share = false;
    } else if (is_shared || equal_nocase(location.driver, "virtual")) {
        /* Its prefix is reserved all the same, so that no private folder of that name is made. */
        prefix = arena_copy(arena, prefix, strcspn(prefix, "%$"));
        draft_lose(&import->draft, HARM_DIFFERENCE, arena_format(arena, "namespace %s", prefix),
                   "Doorstep stores nothing in this namespace. Mail that is filed under %s "
                   "goes to the recipient's inbox.",
                   prefix);
        strings_add(arena, &survey->publics, prefix);
    } else if (is_private && (is_alias || is_same_place(&location, &survey->location))) {
        strings_add(arena, &survey->prefixes, prefix);
    } else if (prefix[0] == '\0' || strchr(prefix, '%') != NULL) {
        draft_lose(&import->draft, HARM_TO_MAIL, location.setting,
                   "A namespace beside the inbox's needs a fixed prefix. Mail for its folders "
                   "would go to the inbox.");
    } else if (!location_is_maildir(import, &location)) {
        strings_add(arena, &survey->publics, prefix);
    } else {
        strings_add(arena, &survey->publics, public_item(import, namespace, &location, is_private));
        add_declared(import, namespace, prefix, &survey->declared);
        if (is_private && import_has_plugin(import, "quota"))
            draft_lose(&import->draft, HARM_DIFFERENCE, location.setting,
                       "Doorstep does not count the mail under %s towards the quota.", prefix);
        return;
    }
    section_pass_over(namespace);
}

/* With a second namespace for the same folders, a prefix is optional. */
static const char *import_prefix(struct import *import, const struct survey *survey)
{
    const char *prefix = "";
    bool is_optional = false;

    EACH (other, &survey->prefixes) {
        if (**other == '\0')
            is_optional = true;
        else if (prefix[0] == '\0')
            prefix = *other;
        else
            draft_lose(&import->draft, HARM_DIFFERENCE, "namespace",
                       "Doorstep knows one prefix for a user's folders, %s. Names that start with "
                       "%s are taken as they stand.",
                       prefix, *other);
    }
    if (prefix[0] != '\0' && is_optional)
        draft_set(&import->draft, "sieve.prefix", prefix, "A script may start a name with this.");
    else if (prefix[0] != '\0')
        draft_set(&import->draft, "folders.prefix", prefix, "What each folder's name starts with.");
    return is_optional ? "" : prefix;
}

void import_folders(struct import *import)
{
    struct survey survey = {inbox_namespace(import)};

    survey.may_share = import_acl(import);
    survey.location = location_of(import, survey.inbox);
    strings_add(import->arena, &survey.prefixes, prefix_of(survey.inbox));
    EACH_SECTION (namespace, import->top, "namespace") {
        if (dovecot_is_yes(section_own(namespace, "namespace_disabled")))
            section_pass_over(namespace);
        else if (namespace != survey.inbox)
            survey_namespace(import, namespace, &survey);
    }

    struct draft *draft = &import->draft;
    const char *separator = section_value(survey.inbox, "namespace_separator", "");
    const char *escape = escape_of(import, survey.inbox);

    if (separator[0] == '\0')
        separator = equal_nocase(survey.location.layout, "fs") ? "/" : ".";
    draft_set(draft, "folders.separator", separator, "Between the levels of a folder's name.");
    if (escape[0] != '\0')
        draft_set(draft, "folders.escape", escape, "Lets a name hold '.' or '/'.");
    if (import_flag(import, survey.inbox, "mailbox_list_normalize_names_to_nfc"))
        draft_set(draft, "folders.normalize", "yes", "Names are put in Unicode's form NFC.");
    draft_set(draft, "folders.aliases", "yes", "Dovecot follows a link from folder to folder.");

    const char *prefix = import_prefix(import, &survey);
    add_declared(import, survey.inbox, prefix, &survey.declared);
    if (survey.inbox != import->top)
        add_declared(import, import->top, prefix, &survey.declared);
    import_creation(import, &survey.declared);
    draft_set_list(draft, "folders.public", &survey.publics, ",", NULL,
                   "The other namespaces. One without a path only reserves its prefix.");
}
