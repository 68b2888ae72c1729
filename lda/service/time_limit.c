#include "lda/service/time_limit.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lda/service/metrics.h"

/* From the signal to SIGKILL. */
enum { GRACE_MS = 2000 };

static struct time_limit unwatched, *limit = &unwatched;
static int64_t latest_due;

/* The signal handler cannot allocate, so all that it says is made ready beforehand. */
static struct last_words last_words;
static const char *line_if_unsafe, *line_if_safe;

static bool is_overdue(const struct time_limit *watched, int64_t by)
{
    int64_t due = watched->due;

    return due != 0 && clock_milliseconds() >= due + by;
}

static void say(struct bytes bytes)
{
    send(last_words.stream->fd, bytes.data, bytes.length, MSG_DONTWAIT | MSG_NOSIGNAL);
}

static void give_up(int signal_number)
{
    (void)signal_number;
    /* The work may have ended while the signal was on its way. */
    if (!is_overdue(limit, 0))
        return;
    process_abandon_work();
    if (last_words.stream != NULL) {
        metrics_count_status(TIME_LIMIT_STATUS);
        say(text_bytes(&last_words.stream->unsent));
        say(bytes_of(last_words.if_unsafe));
    }
    if (line_if_unsafe != NULL)
        log_send(LOG_WARNING, limit->is_safe ? line_if_safe : line_if_unsafe);
    _exit(EXIT_FAILURE);
}

void time_limit_adopt(struct time_limit *own)
{
    struct sigaction action = {.sa_handler = give_up, .sa_flags = SA_RESTART};
    sigset_t signals;

    limit = own;
    sigaction(SIGNAL_TIME_IS_UP, &action, NULL);
    sigemptyset(&signals);
    sigaddset(&signals, SIGNAL_TIME_IS_UP);
    sigprocmask(SIG_UNBLOCK, &signals, NULL);
}

static void prepare_log_lines(const struct delivery *delivery, const char *status)
{
    const struct envelope *envelope = &delivery->envelope;
    struct log names = log_new(delivery->arena);

    log_pair(&names, "from", envelope->sender[0] != '\0' ? envelope->sender : "<>");
    log_pair(&names, "to", envelope->recipient != NULL ? envelope->recipient : envelope->login);
    line_if_unsafe = arena_format(delivery->arena, "%s status=%s reason=\"" TIME_LIMIT_TEXT "\"",
                                  names.pairs.data, status);
    line_if_safe = arena_format(
        delivery->arena, "%s status=2.0.0 warning=\"reports were cut short (site.time_limit)\"",
        names.pairs.data);
}

void time_limit_start(const struct delivery *delivery, const struct last_words *words)
{
    if (words != NULL) {
        last_words = *words;
        limit->is_safe = false;
        prepare_log_lines(delivery, TIME_LIMIT_STATUS);
    } else {
        last_words = (struct last_words){0};
        prepare_log_lines(delivery, delivery->outcome.status);
    }
    time_limit_bound(delivery->config->site.time_limit);
    limit->due = latest_due;
}

void time_limit_stop(void)
{
    limit->due = 0;
    last_words = (struct last_words){0};
    line_if_unsafe = NULL;
}

void time_limit_bound(int64_t milliseconds)
{
    latest_due = deadline_in(milliseconds).at;
    deadline_limit_work(milliseconds);
}

void time_limit_pause(bool has_begun)
{
    static int64_t left;

    if (has_begun)
        left = limit->due - clock_milliseconds();
    limit->due = has_begun ? latest_due : MIN(latest_due, clock_milliseconds() + left);
}

void time_limit_mark_safe(void)
{
    limit->is_safe = true;
}

bool time_limit_enforce(const struct time_limit *watched, pid_t child)
{
    if (is_overdue(watched, GRACE_MS)) {
        kill(child, SIGKILL);
        return true;
    }
    if (is_overdue(watched, 0))
        kill(child, SIGNAL_TIME_IS_UP);
    return false;
}
