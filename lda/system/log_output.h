/*
 * Where log lines go: to syslog, to standard error, or to a file. A line that the file does not
 * take goes to syslog. One that cannot be written anywhere is lost, and never fails a delivery.
 *
 * The executable and each module have their own copy of this state. So only the front ends and the
 * stages send lines; code in a library's module hands its warnings back to its caller.
 */
#pragma once

#include <syslog.h>

#include "mime/base/outcome.h"

#define LOG_TO_SYSLOG "syslog"
#define LOG_TO_STDERR "stderr"

struct log_output {
    const char *place; /* one of the two above, or a file's path; NULL is syslog */
    const char *owner; /* the account that gets a file which root has to create, or NULL */
    int stderr_fd;
    bool sender_reads_stderr; /* an MTA quotes it, so it is no fall-back and gets no secrets */
};

/* Until this is called, lines go to syslog. Call it before giving up root. */
bool log_open(const struct log_output *output, struct outcome *why);

/* Whether a file that exists would be taken for the log. If not, errno says why. */
bool log_can_append(const char *path);

/* For a process that closes what it has inherited. */
bool log_uses_descriptor(int fd);

/* Whether a line that is sent now would appear on standard error. */
bool log_goes_to_stderr(void);

/* Needs no arena, so a signal handler may call it on its way out. */
void log_send(int priority, const char *line);
