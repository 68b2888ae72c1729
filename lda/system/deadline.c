#include "lda/system/deadline.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <time.h>

enum { WINDING_UP_MS = 30000 };

static volatile sig_atomic_t guarded_socket = -1;
static struct deadline end_of_work = {INT64_MAX};

static int64_t read_clock(clockid_t clock)
{
    struct timespec now = {0};

    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int64_t clock_microseconds(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

int64_t clock_processor_microseconds(void)
{
    return read_clock(CLOCK_PROCESS_CPUTIME_ID);
}

int64_t clock_milliseconds(void)
{
    return clock_microseconds() / 1000;
}

struct deadline deadline_in(int64_t milliseconds)
{
    return (struct deadline){clock_milliseconds() + milliseconds};
}

int deadline_left(struct deadline deadline)
{
    int64_t left = deadline.at - clock_milliseconds();

    if (left < 0)
        return 0;
    if (left > INT_MAX)
        return INT_MAX;
    return (int)left;
}

struct deadline deadline_share(struct deadline deadline, uint64_t attempts)
{
    return deadline_in(deadline_left(deadline) / (int64_t)attempts);
}

void deadline_limit_work(int64_t milliseconds)
{
    end_of_work = deadline_in(milliseconds - MIN(milliseconds / 4, WINDING_UP_MS));
}

struct deadline deadline_of_work(void)
{
    return end_of_work;
}

bool deadline_wait(struct deadline deadline, int fd, short events)
{
    struct pollfd watched = {.fd = fd, .events = events};
    int ready;

    do
        ready = poll(&watched, 1, deadline_left(deadline));
    while (ready < 0 && errno == EINTR);
    if (ready == 0)
        errno = ETIMEDOUT;
    return ready > 0;
}

static void strike(int signal_number)
{
    int error = errno;

    (void)signal_number;
    shutdown(guarded_socket, SHUT_RDWR);
    guarded_socket = -1;
    errno = error;
}

void deadline_guard(struct deadline deadline, int socket_fd)
{
    long left = deadline_left(deadline) + 1L;
    struct sigaction action = {.sa_handler = strike, .sa_flags = SA_RESTART};
    struct itimerval timer = {.it_value = {left / 1000, left % 1000 * 1000}};

    guarded_socket = socket_fd;
    if (sigaction(SIGALRM, &action, NULL) != 0 || setitimer(ITIMER_REAL, &timer, NULL) != 0)
        strike(SIGALRM);
}

bool deadline_release(void)
{
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    return guarded_socket < 0;
}
