/* The keys of [sieve], [spamtest] and [virustest]. */
#include "lda/commands/import/import.h"

#include <string.h>

#include "lda/commands/import/script_places.h"
#include "lda/commands/import/translate.h"
#include "lda/commands/import/user_fields.h"
#include "lda/sieve/extensions/language.h"

static void import_own(struct import *import, const char *key, const struct choices *places,
                       const char *comment)
{
    struct choices usable = {0};

    /* Without a home, Pigeonhole finds no script there either. */
    EACH (place, places)
        if (place->text[0] != '~' || import->homes.count > 0)
            *PUSH(import->arena, &usable) = *place;

    struct strings paths = translate_paths(import, "sieve", &usable);
    draft_set(&import->draft, key, templates_joined(import->arena, &paths), comment);
}

static void import_sites(struct import *import, const char *key, const struct choices *places,
                         const char *comment)
{
    struct strings paths = {0};

    EACH (place, places) {
        if (place->text[0] == '/' && strchr(place->text, '%') == NULL)
            strings_add(import->arena, &paths, place->text);
        else
            draft_lose(&import->draft, HARM_TO_MAIL, key,
                       "In Doorstep this path is the same for all users, so %s is left out. Its "
                       "rules would not run, and mail would stay in the inbox.",
                       place->text);
    }
    draft_set_list(&import->draft, key, &paths, ", ", NULL, comment);
}

/* Each is a script or a folder of its own, so none can have an alternative. */
static void import_around(struct import *import, const char *key, const struct choices *places,
                          const char *comment)
{
    struct strings paths = {0};

    EACH (place, places) {
        struct strings templates = translate_paths(import, key, &(struct choices){place, 1});

        if (templates.count > 0)
            strings_add(import->arena, &paths, templates.items[0]);
        if (templates.count > 1 || place->has_asked_name)
            draft_lose(&import->draft, HARM_TO_MAIL, key,
                       "Doorstep has one path for each of these scripts. Users whose entry gives "
                       "another than %s would get other rules.",
                       place->text);
    }
    draft_set_list(&import->draft, key, &paths, ", ", NULL, comment);
}

/* "10 secs" and "2 mins" as "10s" and "2m". */
static const char *duration(struct arena *arena, const char *text)
{
    int digits = (int)strspn(text, "0123456789");
    const char *unit = text + digits + strspn(text + digits, " ");
    bool is_milliseconds = strncmp(unit, "ms", 2) == 0 || strncmp(unit, "mil", 3) == 0;

    if (strspn(text, "0") == (size_t)digits)
        return "10m";
    return arena_format(arena, "%.*s%.*s", digits, text, is_milliseconds ? 2 : 1,
                        is_milliseconds ? "ms" : unit);
}

static bool has_extension(struct import *import, const char *setting, const char *extension)
{
    struct strings words = section_words(import->arena, import->top, setting);

    return strings_have_nocase(&words, extension) ||
           strings_have_nocase(&words, arena_format(import->arena, "+%s", extension));
}

/* 2.3 takes a list as it stands, unless each word has a sign. 2.4 has a line for each change. */
static bool is_on_for_users(struct import *import, const char *extension, bool by_default)
{
    struct arena *arena = import->arena;
    struct dovecot_settings lines = section_lines(arena, import->top, "sieve_extensions");
    struct strings words = section_words(arena, import->top, "sieve_extensions");
    bool is_on = by_default;

    if (has_extension(import, "sieve_global_extensions", extension))
        return false;
    EACH (line, &lines)
        if (equal_nocase(line->key, extension))
            is_on = dovecot_is_yes(line->value);
    if (lines.count > 0)
        return is_on;
    EACH (word, &words)
        if (**word != '+' && **word != '-')
            is_on = false;
    if (strings_have_nocase(&words, arena_format(arena, "-%s", extension)))
        return false;
    return is_on || has_extension(import, "sieve_extensions", extension);
}

static void import_extensions(struct import *import)
{
    static const char *const usual =
        "fileinto reject envelope encoded-character vacation subaddress relational regex copy "
        "comparator-i;ascii-numeric imap4flags include variables body enotify environment mailbox "
        "date index ihave duplicate mime foreverypart extracttext";
    /* The first of each pair gives the second, which therefore has to stay. */
    static const char *const implied[][2] = {{"vacation-seconds", "vacation"},
                                             {"spamtestplus", "spamtest"},
                                             {"imapflags", "imap4flags"},
                                             {"vnd.dovecot.duplicate", "duplicate"},
                                             {"vnd.dovecot.environment", "environment"},
                                             {"reject", "ereject"}};
    struct arena *arena = import->arena;
    struct strings all = sieve_capabilities(arena), by_default = strings_split(arena, usual, " ");
    struct strings off = {0};

    EACH (name, &all) {
        bool is_on = is_on_for_users(import, *name, strings_have_nocase(&by_default, *name));

        EACH_ROW (pair, implied)
            if (strcmp((*pair)[1], *name) == 0)
                is_on |= is_on_for_users(import, (*pair)[0],
                                         strings_have_nocase(&by_default, (*pair)[0]));
        if (!is_on && !bytes_have_prefix(bytes_of(*name), "comparator-"))
            strings_add(arena, &off, *name);
    }
    draft_set_list(&import->draft, "sieve.disabled_extensions", &off, ", ", NULL,
                   "What sieve_extensions does not give to users' scripts.");
}

struct programs {
    struct strings for_users, for_site;
    const char *timeout, *line_end;
};

static void add_programs(struct import *import, const char *kind, struct programs *programs)
{
    struct arena *arena = import->arena;
    const char *extension = arena_format(arena, "vnd.dovecot.%s", kind);
    const char *stem = arena_format(arena, "sieve_%s", kind);
    const char *sockets = arena_format(arena, "%s_socket_dir", stem);
    const char *folder = section_own(import->top, arena_format(arena, "%s_bin_dir", stem));
    const char *timeout = section_own(import->top, arena_format(arena, "%s_exec_timeout", stem));
    const char *line_end = section_own(import->top, arena_format(arena, "%s_input_eol", stem));
    bool has_sockets = section_value(import->top, sockets, "")[0] != '\0';
    bool is_for_site = has_extension(import, "sieve_global_extensions", extension);
    bool is_for_users = has_extension(import, "sieve_extensions", extension) && !is_for_site;

    if (!is_for_site && !is_for_users)
        return;
    if (has_sockets)
        draft_lose(&import->draft, HARM_DIFFERENCE, sockets,
                   "Doorstep runs programs, and talks to no script service. A script that needs "
                   "one fails, and its message is kept in the inbox.");
    if (folder == NULL || folder[0] == '\0')
        return;

    struct strings *folders = is_for_users ? &programs->for_users : &programs->for_site;
    if (!strings_have_nocase(folders, folder))
        strings_add(arena, folders, folder);
    if (timeout != NULL)
        programs->timeout = duration(arena, timeout);
    if (line_end != NULL)
        programs->line_end = line_end;
}

static void import_programs(struct import *import)
{
    static const char *const kinds[] = {"pipe", "filter", "execute"};
    struct strings plugins = section_words(import->arena, import->top, "sieve_plugins");
    struct draft *draft = &import->draft;
    struct programs programs = {0};

    EACH (plugin, &plugins)
        if (strcmp(*plugin, "sieve_extprograms") != 0 && strcmp(*plugin, "sieve_imapsieve") != 0)
            draft_lose(draft, HARM_TO_MAIL,
                       arena_format(import->arena, "sieve_plugins: %s", *plugin),
                       "Doorstep does not have it. A script that needs it would not run, and its "
                       "mail would stay in the inbox.");
    EACH_ROW (kind, kinds)
        add_programs(import, *kind, &programs);

    bool are_for_users = programs.for_users.count > 0;
    if (programs.for_site.count == 0 && !are_for_users)
        return;
    if (!strings_have_nocase(&plugins, "sieve_extprograms"))
        return;
    draft_set_list(draft, "sieve.programs",
                   are_for_users ? &programs.for_users : &programs.for_site, ", %", NULL,
                   "The programs for pipe, filter and execute.");
    draft_set(draft, "sieve.programs_for", are_for_users ? "all" : "site",
              "Whose scripts may run them.");
    if (are_for_users)
        draft_set_list(draft, "sieve.site_programs", &programs.for_site, ", %", NULL,
                       "Those that only the site's scripts may run.");
    draft_set(draft, "sieve.program_timeout", programs.timeout, "How long one may run.");
    draft_set(draft, "sieve.program_line_end", programs.line_end, "The line end that they read.");
    if (programs.for_users.count > 1)
        draft_lose(
            draft, HARM_DIFFERENCE, "sieve_extensions",
            "Users' scripts may run any program in sieve.programs, with each of pipe, filter "
            "and execute that they have.");
}

/* 2.3's STEM_KEY = VALUE, or 2.4's STEM { KEY = VALUE }, as KEY=VALUE. */
static struct strings pairs_of(struct import *import, const char *stem)
{
    struct strings pairs = {0};

    EACH (setting, &import->top->settings) {
        if (!bytes_have_prefix(bytes_of(setting->name), stem))
            continue;

        const char *key = setting->key != NULL ? setting->key : setting->name + strlen(stem);
        setting->was_read = true;
        if (key[0] != '\0')
            strings_add(import->arena, &pairs,
                        arena_format(import->arena, "%s=%s", key, setting->value));
    }
    return pairs;
}

static void import_scanner(struct import *import, const char *scanner)
{
    static const char *const keys[][3] = {
        {"status_header", "status_header", "status_header"},
        {"status_type", "status_type", "status_type"},
        {"max_value", "max_value", "score_max_value"},
        {"max_header", "max_header", "score_max_header"},
    };
    struct arena *arena = import->arena;
    struct strings texts = pairs_of(import, arena_format(arena, "sieve_%s_text_value", scanner));

    EACH_ROW (key, keys) {
        const char *setting = arena_format(arena, "sieve_%s_%s", scanner,
                                           import_spelling(import, (*key)[1], (*key)[2]));

        draft_set(&import->draft, arena_format(arena, "%s.%s", scanner, (*key)[0]),
                  section_own(import->top, setting), arena_format(arena, "From %s.", setting));
    }
    draft_set_list(&import->draft, arena_format(arena, "%s.text_values", scanner), &texts, ",",
                   NULL, "The value of each verdict.");
}

static void import_actions(struct import *import)
{
    static const char *const lists[] = {"sieve_editheader_protected", "sieve_editheader_forbid_add",
                                        "sieve_editheader_forbid_delete"};
    struct draft *draft = &import->draft;
    const char *sender = import_value(import, import->top, "sieve_redirect_envelope_from", "");
    struct strings fields = {0};
    struct strings environment =
        pairs_of(import, import_spelling(import, "sieve_env_", "sieve_environment"));

    EACH_ROW (list, lists) {
        struct strings words = section_words(import->arena, import->top, *list);

        strings_add_all(import->arena, &fields, &words);
    }
    EACH_SECTION (field, import->top, "sieve_editheader_header") {
        strings_add(import->arena, &fields, field->name);
        section_pass_over(field);
    }
    draft_set(draft, "sieve.redirects",
              import_value(import, import->top, "sieve_max_redirects", NULL),
              "From sieve_max_redirects.");
    draft_set(draft, "sieve.envelope_to",
              import_value(import, import->top, "lda_original_recipient_header", NULL),
              "From lda_original_recipient_header.");
    draft_set_list(draft, "sieve.protected_fields", &fields, ", ", NULL,
                   "Scripts may neither add nor delete these.");
    draft_set_list(draft, "sieve.environment", &environment, ",%", NULL,
                   "What scripts read as vnd.dovecot.config.NAME.");
    if (import_flag(import, import->top, "sieve_vacation_send_from_recipient"))
        draft_set(draft, "outbound.reply_sender", "user", "The envelope sender of replies.");
    if (!import_flag(import, import->top, "sieve_vacation_use_original_recipient"))
        draft_set(draft, "report.alias_replies", "no", "Mail to the MTA's aliases gets no reply.");
    if (strstr(sender, "recipient") != NULL)
        draft_set(draft, "outbound.forward_sender", "recipient", "The sender of a redirect.");
    else if (sender[0] != '\0' && strcmp(sender, "sender") != 0)
        draft_lose(draft, HARM_DIFFERENCE, "sieve_redirect_envelope_from",
                   "A redirect keeps its sender. See outbound.forward_sender.");
}

void import_sieve(struct import *import)
{
    if (!import_has_plugin(import, "sieve"))
        return;

    struct script_places places = script_places_of(import);

    import_own(import, "sieve.path", &places.active, "A user's active script.");
    import_own(import, "sieve.personal", &places.personal, "The folder of include :personal.");
    import_sites(import, "sieve.default", &places.fallback, "The script of users who have none.");
    import_sites(import, "sieve.global", &places.global, "The folder of include :global.");
    import_around(import, "sieve.before", &places.before, "These run before a user's script.");
    import_around(import, "sieve.after", &places.after, "These run after it.");
    if (strverscmp(import->doveconf.version, "2.4.2") >= 0)
        draft_set(&import->draft, "sieve.regex", "pcre2", "Pigeonhole's dialect from 2.4.2 on.");
    import_extensions(import);
    import_programs(import);
    import_actions(import);
    import_scanner(import, "spamtest");
    import_scanner(import, "virustest");
}
