#include "lda/commands/check/mta_settings.h"

#include <ctype.h>
#include <getopt.h>
#include <string.h>

#include "lda/agent/options.h"

#define PROGRAM "doorstep"

bool mta_ask(struct check *check, const char *program, const char *arguments, struct strings *lines)
{
    struct outcome why;
    bool ok =
        mta_run(check->arena, program, arguments, check->config->outbound.timeout, lines, &why);

    if (!ok)
        check_warn(check, "mta", "run that as this user, and see what it says",
                   "the MTA's settings were not checked: %s", why.text);
    return ok;
}

/* What follows the program's path, or NULL. */
static const char *find_program(const char *command)
{
    for (const char *at = command; (at = strstr(at, PROGRAM)) != NULL; at++) {
        /* A bare name counts only as the first word: a pipe service may be "doorstep" too. */
        bool starts_name = at > command ? at[-1] == '/' : strstr(command, " argv=") == NULL;

        if (starts_name && strchr(" \t'\";", at[strlen(PROGRAM)]) != NULL)
            return at + strlen(PROGRAM);
    }
    return NULL;
}

bool mta_command_is_doorstep(const char *command)
{
    return find_program(command) != NULL;
}

/* The quote that is open at "end", as in sh -c '...', or NUL. */
static char open_quote(const char *command, const char *end)
{
    char quote = '\0';

    for (const char *at = command; at < end; at++) {
        if (*at == quote)
            quote = '\0';
        else if (quote == '\0' && strchr("'\"", *at) != NULL)
            quote = *at;
    }
    return quote;
}

/* Takes a word as a shell would, and leaves variables as they are. Postfix groups with braces. */
static const char *take_word(struct arena *arena, const char **rest, char outer)
{
    struct text word = text_new(arena);
    const char *at = *rest;
    char quote = '\0';
    int depth = 0;

    for (; *at != '\0' && *at != outer; at++) {
        bool is_escaped = at[0] == '\\' && at[1] != '\0';

        at += is_escaped;
        if (is_escaped && *at == 'N') /* Exim's mark around what it does not expand */
            continue;
        /* Within outer quotes, a backslash only gets the character through to the inner shell. */
        if (is_escaped && outer == '\0') {
            text_add_char(&word, *at);
            continue;
        }
        if (*at == quote)
            quote = '\0';
        else if (quote == '\0' && strchr("'\"`", *at) != NULL)
            quote = *at;
        else if (quote == '\0' && depth == 0 && strchr(" \t;&|<>)}", *at) != NULL)
            break;
        else
            text_add_char(&word, *at);
        if (quote == '\0')
            depth += (strchr("({", *at) != NULL) - (strchr(")}", *at) != NULL);
    }
    *rest = at;
    if (word.data[0] == '{' && word.data[word.length - 1] == '}')
        return bytes_string(arena, bytes_trim((struct bytes){word.data + 1, word.length - 2}));
    return word.data;
}

/* Doorstep's argv, up to the end of its shell command. */
static struct strings arguments_of(struct arena *arena, const char *command)
{
    const char *rest = find_program(command);
    char outer = open_quote(command, rest);
    struct strings words = {0};

    /* Only the path was quoted. */
    if (outer != '\0' && rest[0] == outer && bytes_have_prefix(bytes_of(rest + 1), " -")) {
        outer = '\0';
        rest++;
    }
    strings_add(arena, &words, PROGRAM);
    for (;;) {
        rest += strspn(rest, " \t");
        if (*rest == outer || strchr(";&|<>)}#", *rest) != NULL)
            return words;
        if (isdigit((unsigned char)rest[0]) && rest[1] == '>')
            return words;
        strings_add(arena, &words, take_word(arena, &rest, outer));
    }
}

/* Starts as the agent would. A file or a key with a variable in it is known only at a delivery. */
static bool try_command(struct check *check, const char *command, bool *reports,
                        struct outcome *why)
{
    struct arena *arena = check->arena;
    struct strings words = arguments_of(arena, command);
    struct config_source source = *check->source;
    struct options options;
    struct config config;

    optind = 0;
    if (!options_parse(&options, arena, AGENT_OPTIONS, (int)words.count,
                       strings_terminated(arena, &words), why) ||
        !options_check_delivery(&options, why))
        return false;
    if (options.config.path != NULL && strchr(options.config.path, '$') == NULL)
        source.path = options.config.path;
    source.overrides = (struct strings){0};
    strings_add_all(arena, &source.overrides, &check->source->overrides);
    EACH (override, &options.config.overrides)
        if (strchr(*override, '$') == NULL && strstr(*override, "%{") == NULL)
            strings_add(arena, &source.overrides, *override);
    if (!config_load(&config, arena, &source, why))
        return false;
    *reports = !options.exit_on_failure && config.report.failures == FAILURES_DSN;
    return true;
}

void mta_warn_of_no_line(struct check *check, const char *mta)
{
    check_warn(check, "mta", "add one of the lines that docs/mtas.md shows",
               "no line in %s's settings leads to Doorstep; tables and wrappers were not read",
               mta);
}

void mta_check_command(struct check *check, struct mta_command command)
{
    struct outcome why;
    bool reports;

    if (!try_command(check, command.text, &reports, &why))
        check_fault(check, "mta", "correct the command; docs/mtas.md shows lines that work",
                    "%s would defer all mail: %s", command.name, why.text);
    else if (!reports)
        check_pass(check, "mta", "%s leaves failure reports to the MTA", command.name);
    else if (!command.offers_dsn)
        check_pass(check, "mta", "%s lets Doorstep report, and no DSN is offered", command.name);
    else if (command.exceptions != NULL)
        check_warn(check, "mta", "make sure that it keeps DSN from every client, or add -e",
                   "%s lets Doorstep report failures, and %s was not read", command.name,
                   command.exceptions);
    else
        check_fault(check, "mta",
                    arena_format(check->arena, "add -e to the command, or %s", command.no_dsn),
                    "%s lets Doorstep report failures while the MTA offers DSN: a sender can get "
                    "both \"failed\" and \"delivered\", and NOTIFY=NEVER is ignored",
                    command.name);
}
