/*
 * Runs another program and waits for it, but not past a deadline. The program leads its own process
 * group, with default signals and just three descriptors. Every failure is a deferral.
 */
#pragma once

#include "lda/system/deadline.h"
#include "mime/base/outcome.h"
#include "mime/base/text.h"

struct child {
    struct strings arguments;   /* the first is the program's path */
    struct strings environment; /* NAME=VALUE; nothing else is inherited */
    int input, output, errors;  /* files, not pipes: nobody reads or writes while it runs */
    struct deadline deadline;
    const char *directory; /* where it starts; NULL for this process's own */
    uint64_t output_limit; /* of "output" and of "errors"; 0 for none */
};

struct child_end {
    enum { CHILD_EXITED, CHILD_SIGNALLED, CHILD_TIMED_OUT, CHILD_OVERFLOWED } how;
    int number; /* the exit status or the signal */
};

/* Fails only if the program could not be started. Past a limit its whole group is killed. */
bool child_run(struct arena *arena, const struct child *child, struct child_end *end,
               struct outcome *why);

/* Opens a file without a name, in memory if possible, for a child's input or output. */
bool child_open_file(int *fd, struct outcome *why);

/* For a signal handler: kills the running child. It does not see one that a module started. */
void child_abandon(void);
