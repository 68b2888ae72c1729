#include "lda/system/bounded_regex.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lda/modules/pcre_module.h"
#include "lda/system/file.h"
#include "lda/system/regex_child.h"
#include "lda/system/regex_cost.h"

static struct {
    pid_t pid;
    int fd;
} child = {.fd = -1};

static bool start_child(struct outcome *why)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return FAIL_ERRNO(why, "cannot make a socket for regular expressions");
    child.pid = fork();
    if (child.pid == 0)
        regex_child_serve(ends[1]);
    file_drop(&ends[1]);
    if (child.pid < 0) {
        file_drop(&ends[0]);
        return FAIL_ERRNO(why, "cannot start a process for regular expressions");
    }
    child.fd = ends[0];
    return true;
}

/* Returns the signal that ended it, or 0. Another child may hold a copy of the socket. */
static int reap_child(void)
{
    int status = 0;

    shutdown(child.fd, SHUT_RDWR);
    file_drop(&child.fd);
    while (waitpid(child.pid, &status, 0) < 0 && errno == EINTR)
        continue;
    return WIFSIGNALED(status) ? WTERMSIG(status) : 0;
}

void bounded_regex_stop(void)
{
    if (child.fd >= 0)
        reap_child();
}

static bool fail_for_memory(struct outcome *why)
{
    return FAIL(why, "4.3.5", "the regular expression takes too much memory");
}

static int flags_of(const struct regex_search *search)
{
    int flags = REG_EXTENDED;

    if (search->ignores_case)
        flags |= REG_ICASE;
    if (!search->wants_captures)
        flags |= REG_NOSUB;
    return flags;
}

static bool ask_child(const struct regex_search *search, struct regex_reply *reply,
                      struct outcome *why)
{
    struct regex_request request = {strlen(search->pattern), search->text.length, flags_of(search),
                                    search->milliseconds, regex_run_engine};
    const struct pcre_module *pcre;

    if (search->dialect == REGEX_PCRE2) {
        if (!module_pcre(&pcre, why))
            return FAIL(why, "4.3.0", "%s", why->text);
        request.engine = pcre->run;
    }
    if (child.fd < 0 && !start_child(why))
        return false;

    bool answered = regex_send(child.fd, &request, sizeof request) &&
                    regex_send(child.fd, search->pattern, request.pattern_length) &&
                    regex_send(child.fd, search->text.data, search->text.length) &&
                    regex_receive(child.fd, reply, sizeof *reply);
    if (answered)
        return true;
    switch (reap_child()) {
    case SIGPROF:
        reply->microseconds = search->milliseconds * INT64_C(1000);
        return FAIL(why, "4.3.5", "the regular expression takes too long");
    case SIGSEGV: /* the stack is full */
    case SIGABRT:
        return fail_for_memory(why);
    default:
        return FAIL(why, "4.3.0", "the process for regular expressions was stopped");
    }
}

static bool run_anywhere(const struct regex_search *search, struct regex_reply *reply,
                         struct outcome *why)
{
    if (search->dialect != REGEX_POSIX || !regex_is_cheap(search->pattern, search->text))
        return ask_child(search, reply, why);
    *reply = regex_run_engine(search->pattern, search->text, flags_of(search));

    /* No limit of ours was in force, so the machine is short of memory. */
    return reply->code != REG_ESPACE || FAIL(why, "4.3.0", "out of memory");
}

bool bounded_regex_search(const struct regex_search *search, struct regex_result *result,
                          struct outcome *why)
{
    struct regex_reply reply = {0};
    bool answered = run_anywhere(search, &reply, why);

    *result = (struct regex_result){.child_microseconds = reply.microseconds};
    if (!answered)
        return false;
    if (reply.code == REG_ESPACE)
        return fail_for_memory(why);
    if (reply.code != 0 && reply.code != REG_NOMATCH) {
        if (reply.reason[0] == '\0')
            regerror(reply.code, &(regex_t){0}, reply.reason, sizeof reply.reason);
        return FAIL(why, "4.3.5", "bad regular expression \"%.200s\": %s", search->pattern,
                    reply.reason);
    }
    result->matched = reply.code == 0;
    if (result->matched)
        result->capture_count = reply.capture_count;
    for (size_t i = 0; i < result->capture_count; i++) {
        regmatch_t span = reply.captures[i];

        if (span.rm_so >= 0 && span.rm_eo >= span.rm_so)
            result->captures[i] =
                (struct bytes){search->text.data + span.rm_so, (size_t)(span.rm_eo - span.rm_so)};
    }
    return true;
}
