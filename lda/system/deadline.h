/*
 * Points in time by which something has to be over. They are on the monotonic clock, so setting
 * the date moves none. A wait that reaches its deadline fails with ETIMEDOUT.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct deadline {
    int64_t at; /* milliseconds on the monotonic clock */
};

int64_t clock_microseconds(void);
int64_t clock_milliseconds(void);

/* How long this process has worked. Waiting does not count. */
int64_t clock_processor_microseconds(void);

struct deadline deadline_in(int64_t milliseconds);

/* Milliseconds, never below 0. */
int deadline_left(struct deadline deadline);

/* An equal part of the time left, for one of several attempts that are still to be made. */
struct deadline deadline_share(struct deadline deadline, uint64_t attempts);

/* Notes that the process will be cut off after so long. That holds until the next call. */
void deadline_limit_work(int64_t milliseconds);

/* When a long wait has to end, so that there is time to record what was done, and to reply. */
struct deadline deadline_of_work(void);

/* poll(2) for one descriptor. False with errno, which is ETIMEDOUT at the deadline. */
bool deadline_wait(struct deadline deadline, int fd, short events);

/*
 * Shuts the socket down at the deadline, so that whatever call a library is blocked in fails.
 * There is one guard at a time. Releasing it tells whether it struck.
 */
void deadline_guard(struct deadline deadline, int socket_fd);
bool deadline_release(void);
