#include "lda/system/regex_child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "lda/system/deadline.h"
#include "lda/system/file.h"

enum { MEMORY_LIMIT = 32 << 20, MEMORY_FOR_EACH_BYTE = 24, LONG_TEXT = 1000 };

bool regex_send(int fd, const void *data, size_t length)
{
    struct bytes rest = {data, length};

    while (rest.length > 0) {
        ssize_t sent = send(fd, rest.data, rest.length, MSG_NOSIGNAL);

        if (sent < 0 && errno != EINTR)
            return false;
        if (sent > 0)
            rest = bytes_from(rest, (size_t)sent);
    }
    return true;
}

bool regex_receive(int fd, void *data, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t got = file_read_some(fd, (char *)data + done, length - done);

        if (got <= 0)
            return false;
        done += (size_t)got;
    }
    return true;
}

struct regex_reply regex_run_engine(const char *pattern, struct bytes text, int flags)
{
    struct regex_reply reply = {.captures = {{0, (regoff_t)text.length}}};
    regex_t compiled;

    reply.code = regcomp(&compiled, pattern, flags);
    if (reply.code != 0)
        return reply;
    if ((flags & REG_NOSUB) == 0)
        reply.capture_count = compiled.re_nsub + 1;
    if (reply.capture_count > REGEX_CAPTURE_LIMIT)
        reply.capture_count = REGEX_CAPTURE_LIMIT;

    /* glibc says "no match" when it runs out of memory. */
    errno = 0;
    reply.code = regexec(&compiled, text.data, reply.capture_count, reply.captures, REG_STARTEND);
    if (reply.code != 0 && errno == ENOMEM)
        reply.code = REG_ESPACE;
    regfree(&compiled);
    return reply;
}

/*
 * The engine starts anew at each byte, so ".*word" takes quadratic time over a long text that lacks
 * the word. Behind an anchor, the same expression takes one pass to find that out.
 */
static bool cannot_match(struct arena *arena, const char *pattern, struct bytes text, int flags)
{
    bool scans_far = strstr(pattern, ".*") != NULL || strstr(pattern, ".+") != NULL;

    if (text.length < LONG_TEXT || !scans_far)
        return false;
    /* The group below would renumber back-references. */
    for (const char *at = pattern; (at = strchr(at, '\\')) != NULL; at++)
        if (at[1] >= '1' && at[1] <= '9')
            return false;

    /* A lone ')' is an ordinary character, but would close the group below. */
    if (regex_run_engine(arena_format(arena, "(%s", pattern), bytes_of(""), flags).code !=
        REG_EPAREN)
        return false;

    const char *anchored = arena_format(arena, "^(.|[^.])*(%s)", pattern);
    return regex_run_engine(anchored, text, flags | REG_NOSUB).code == REG_NOMATCH;
}

static rlim_t memory_in_use(void)
{
    int fd = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    char pages[32] = "";

    if (fd < 0 || file_read_some(fd, pages, sizeof pages - 1) <= 0)
        return 1 << 30;
    return strtoul(pages, NULL, 10) * (rlim_t)sysconf(_SC_PAGESIZE);
}

/* SIGPROF ends the child. Where the limit on memory cannot be set, a lower one holds already. */
static void set_limits(const struct regex_request *request, rlim_t memory_at_start)
{
    struct itimerval timer = {
        .it_value = {request->milliseconds / 1000, request->milliseconds % 1000 * 1000 + 1}};
    struct rlimit memory = {0};

    getrlimit(RLIMIT_AS, &memory);
    memory.rlim_cur = memory_at_start + MEMORY_LIMIT + MEMORY_FOR_EACH_BYTE * request->text_length;
    setrlimit(RLIMIT_AS, &memory);
    setitimer(ITIMER_PROF, &timer, NULL);
}

static bool answer(struct arena *arena, const struct regex_request *request)
{
    char *pattern = arena_alloc(arena, request->pattern_length + 1);
    char *data = arena_alloc(arena, request->text_length + 1);
    struct bytes text = {data, request->text_length};
    struct regex_reply reply = {REG_NOMATCH};
    int64_t start = clock_processor_microseconds();

    if (!regex_receive(STDIN_FILENO, pattern, request->pattern_length) ||
        !regex_receive(STDIN_FILENO, data, text.length))
        return false;
    if (request->engine != regex_run_engine || !cannot_match(arena, pattern, text, request->flags))
        reply = request->engine(pattern, text, request->flags);
    setitimer(ITIMER_PROF, &(struct itimerval){0}, NULL);
    reply.microseconds = clock_processor_microseconds() - start;
    return regex_send(STDIN_FILENO, &reply, sizeof reply);
}

/* The parent's handlers would clean up after its delivery, and its peers wait for its files to
 * close. */
static void leave_parent(int fd)
{
    sigset_t none;

    for (int number = 1; number < SIGRTMIN; number++)
        signal(number, SIG_DFL);
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    dup2(fd, STDIN_FILENO);
    closefrom(STDIN_FILENO + 1);
}

void regex_child_serve(int fd)
{
    struct regex_request request;
    bool goes_on = true;

    leave_parent(fd);

    rlim_t memory_at_start = memory_in_use();
    while (goes_on && regex_receive(STDIN_FILENO, &request, sizeof request)) {
        struct arena arena = {0};

        set_limits(&request, memory_at_start);
        goes_on = answer(&arena, &request);
        arena_free(&arena);
    }
    _exit(0);
}
