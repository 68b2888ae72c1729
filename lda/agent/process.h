/*
 * The process as the MTA sees it: its output, its signals and its exit code. Until the message is
 * safe, every way of dying that can be caught becomes exit 75 with a status line.
 */
#pragma once

#include <signal.h>
#include <stdint.h>

#include "mime/base/outcome.h"

/* SIGALRM belongs to deadline_guard(). */
#define SIGNAL_TIME_IS_UP SIGUSR2

#define TIME_LIMIT_STATUS "4.4.7"
#define TIME_LIMIT_TEXT "the delivery timed out (site.time_limit)"

/* From SIGNAL_TIME_IS_UP to SIGKILL. */
enum { TIME_LIMIT_GRACE_MS = 2000 };

/* Fills closed standard descriptors, and makes failed writes and ended children visible. */
void process_prepare(void);

/* For a delivery. From here on, a crash or a request to stop is a deferral. */
void process_guard(void);

/* Takes standard output and error from libraries: an MTA looks for the status at byte 0. */
void process_mute_libraries(void);

/* Sends the log where site.log says. On standard error it leaves out what no sender may read. */
void process_open_log(const char *place, const char *owner);

/*
 * Defers when the time is up: an MTA bounces mail whose command outlives its own limit. A wait on a
 * hung mount ignores every signal that is caught, so SIGKILL follows, on which the MTA defers.
 */
bool process_limit_time(int64_t milliseconds, struct outcome *why);

/* For a signal handler: removes the file that is being stored, and kills the running child. */
void process_abandon_work(void);

/* From now on the message is safe, and even a crash exits 0. */
void process_mark_safe(void);

/* The only way out of a guarded process that is not taken for a crash. */
_Noreturn void process_exit(int code);

/* Prints one line to the real standard error. */
void process_say(const char *format, ...) PRINTF_LIKE(1, 2);

/* The one place where an outcome becomes an exit code. Prints the status line of a failure. */
int process_conclude(const struct outcome *outcome);
