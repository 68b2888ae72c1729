#include "lda/commands/check/mta_settings.h"

#include <string.h>

#include "lda/limits.h"
#include "lda/outbound/sendmail.h"
#include "lda/system/child.h"

#define PROGRAM "doorstep"

bool mta_ask(struct check *check, const char *program, const char *arguments, struct strings *lines)
{
    struct arena *arena = check->arena;
    struct strings words = strings_split(arena, arguments, " ");
    struct child child = {.environment = sendmail_environment(arena),
                          .input = -1,
                          .deadline = deadline_in(check->config->outbound.timeout),
                          .capture = CAPTURE_TEXT,
                          .text_limit = LIMIT_TEXT_FILE};
    struct child_end end;
    struct outcome why;

    strings_add(arena, &child.arguments, program);
    strings_add_all(arena, &child.arguments, &words);

    bool ok = child_run(arena, &child, &end, &why);
    if (ok && end.complaint != NULL)
        ok = FAIL(&why, "4.3.0", "%s failed", strings_join(arena, &child.arguments, " "));
    *lines = strings_split(arena, ok ? end.output : "", "\n");
    if (!ok)
        check_warn(check, "mta", "run that as this user, and see what it says",
                   "the MTA's settings were not checked: %s", why.text);
    return ok;
}

const char *mta_setting(struct arena *arena, const struct strings *lines, const char *name)
{
    EACH (line, lines) {
        struct bytes rest = bytes_of(*line), key;

        if (bytes_cut(&rest, '=', &key) && bytes_equal(bytes_trim(key), name))
            return bytes_string(arena, bytes_trim(rest));
    }
    return "";
}

/* The words after the program's path, up to the end of its shell command. False without one. */
static bool find_arguments(struct arena *arena, const char *command, struct strings *arguments)
{
    for (const char *at = command; (at = strstr(at, PROGRAM)) != NULL; at++) {
        /* A bare name counts only as the first word: a pipe service may be "doorstep" too. */
        bool starts_name = at > command ? at[-1] == '/' : strstr(command, " argv=") == NULL;

        if (!starts_name || strchr(" \t'\";", at[strlen(PROGRAM)]) == NULL)
            continue;
        at += strlen(PROGRAM);
        *arguments = strings_split(arena, arena_copy(arena, at, strcspn(at, ";&|")), " \t'\"\\");
        return true;
    }
    return false;
}

bool mta_command_is_doorstep(struct arena *arena, const char *command)
{
    return find_arguments(arena, command, &(struct strings){0});
}

static bool doorstep_reports(const struct check *check, const char *command)
{
    bool reports = check->config->report.failures == FAILURES_DSN;
    struct strings arguments = {0};

    find_arguments(check->arena, command, &arguments);
    EACH (word, &arguments) {
        /* -e may share its hyphen with other flags that take no value. */
        if (**word == '-' && memchr(*word + 1, 'e', strspn(*word + 1, "ekv")) != NULL)
            return false;
        if (strcasestr(*word, "report.failures=") != NULL)
            reports = strcasestr(*word, "=exit") == NULL;
    }
    return reports;
}

void mta_check_reporter(struct check *check, struct mta_command command)
{
    if (!doorstep_reports(check, command.text))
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
