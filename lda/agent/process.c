#include "lda/agent/process.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sysexits.h>
#include <time.h>
#include <unistd.h>

#include "lda/maildir/maildir.h"
#include "lda/system/child.h"
#include "lda/system/deadline.h"
#include "lda/system/file.h"
#include "lda/system/log.h"

static int error_output = STDERR_FILENO;
static volatile sig_atomic_t message_is_safe;
static bool has_concluded;

void process_prepare(void)
{
    int fd;

    /* Else the next file to be opened would become one of them. */
    while ((fd = open("/dev/null", O_RDWR)) >= 0 && fd <= STDERR_FILENO)
        continue;
    file_drop(&fd);
    umask(077);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
}

static bool is_crash(int signal_number)
{
    static const int crashes[] = {SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP};

    EACH_ROW (crash, crashes)
        if (signal_number == *crash)
            return true;
    return false;
}

void process_abandon_work(void)
{
    maildir_abandon();
    child_abandon();
}

static const char *status_line_for(int signal_number, int error)
{
    if (signal_number == SIGNAL_TIME_IS_UP)
        return TIME_LIMIT_STATUS " " TIME_LIMIT_TEXT "\n";
    if (!is_crash(signal_number))
        return "4.3.0 the delivery agent was told to stop\n";
    if (error == ENOMEM)
        return "4.3.0 out of memory\n";
    return "4.3.0 internal error: the delivery agent crashed\n";
}

static void give_up(int signal_number)
{
    const char *line = status_line_for(signal_number, errno);

    /* A sendmail that has a report is left to finish. */
    if (message_is_safe) {
        maildir_abandon();
        _exit(EX_OK);
    }
    process_abandon_work();
    while (write(error_output, line, strlen(line)) < 0 && errno == EINTR)
        continue;
    if (signal_number == SIGNAL_TIME_IS_UP)
        log_send(LOG_WARNING, "status=" TIME_LIMIT_STATUS " reason=\"" TIME_LIMIT_TEXT "\"");
    _exit(EX_TEMPFAIL);
}

/* A library that calls exit() would choose a code that bounces, or one that says "delivered". */
static void catch_exit(void)
{
    if (!has_concluded)
        give_up(SIGABRT);
}

void process_guard(void)
{
    static const int fatal[] = {SIGABRT, SIGALRM, SIGBUS,  SIGFPE,  SIGHUP,
                                SIGILL,  SIGINT,  SIGQUIT, SIGSEGV, SIGSYS,
                                SIGTERM, SIGTRAP, SIGUSR1, SIGXCPU, SIGNAL_TIME_IS_UP};
    static char spare_stack[65536];
    struct sigaction action = {.sa_handler = give_up, .sa_flags = SA_ONSTACK};

    sigaltstack(&(stack_t){.ss_sp = spare_stack, .ss_size = sizeof spare_stack}, NULL);
    sigemptyset(&action.sa_mask);
    EACH_ROW (signal_number, fatal)
        sigaction(*signal_number, &action, NULL);
    /* A signal that the MTA had blocked would stay blocked, and no time limit would hold. */
    sigprocmask(SIG_SETMASK, &action.sa_mask, NULL);
    atexit(catch_exit);
}

void process_mute_libraries(void)
{
    int saved = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    int null = open("/dev/null", O_WRONLY | O_CLOEXEC);

    if (saved >= 0 && null >= 0) {
        error_output = saved;
        dup2(null, STDOUT_FILENO);
        dup2(null, STDERR_FILENO);
    }
    file_drop(&null);
}

void process_open_log(const char *place, const char *owner)
{
    struct log_output output = {place, owner, error_output, .sender_reads_stderr = true};
    struct outcome why;

    if (!log_open(&output, &why))
        log_send(LOG_WARNING, why.text);
}

struct timer {
    int signal_number;
    bool exists;
    timer_t id;
};

static bool set_timer(struct timer *timer, int64_t milliseconds)
{
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = timer->signal_number};
    struct itimerspec limit = {.it_value = {milliseconds / 1000, milliseconds % 1000 * 1000000}};

    if (!timer->exists && timer_create(CLOCK_MONOTONIC, &event, &timer->id) != 0)
        return false;
    timer->exists = true;
    return timer_settime(timer->id, 0, &limit, NULL) == 0;
}

bool process_limit_time(int64_t milliseconds, struct outcome *why)
{
    static struct timer killing = {SIGKILL}, caught = {SIGNAL_TIME_IS_UP};

    if (!set_timer(&killing, milliseconds + TIME_LIMIT_GRACE_MS) ||
        !set_timer(&caught, milliseconds))
        return FAIL_ERRNO(why, "cannot set the time limit");
    deadline_limit_work(milliseconds);
    return true;
}

void process_exit(int code)
{
    has_concluded = true;
#ifdef __SANITIZE_ADDRESS__
    exit(code);
#else
    /* All output is written. The destructors of libraries would only cost time. */
    _exit(code);
#endif
}

void process_mark_safe(void)
{
    message_is_safe = true;
}

void process_say(const char *format, ...)
{
    struct arena scratch = {0};
    struct outcome ignored;
    va_list arguments;

    va_start(arguments, format);
    const char *line = arena_format(&scratch, "%s\n", arena_vformat(&scratch, format, arguments));
    va_end(arguments);
    file_write(error_output, bytes_of(line), "standard error", &ignored);
    arena_free(&scratch);
}

int process_conclude(const struct outcome *outcome)
{
    if (outcome_is_success(outcome))
        return EX_OK;
    process_say("%s %s", outcome->status, outcome->text);
    if (!outcome_is_permanent(outcome))
        return EX_TEMPFAIL;
    return outcome_is_unknown_recipient(outcome) ? EX_NOUSER : EX_NOPERM;
}
