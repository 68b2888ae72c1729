/*
 * Runs another program, waits for it up to a deadline, and captures what it prints. The program
 * leads its own process group, with default signals and just three descriptors, which are files.
 * Every failure is a deferral.
 */
#pragma once

#include "lda/system/deadline.h"
#include "mime/base/outcome.h"
#include "mime/base/text.h"

/* What the caller gets of the child's output. */
enum child_capture {
    CAPTURE_COMPLAINT, /* only the complaint, which quotes standard output and error alike */
    CAPTURE_TEXT,      /* both as text, which fails if one is longer than "text_limit" */
    CAPTURE_FILE,      /* standard output as a file in $TMPDIR, since it may be large */
};

struct child {
    struct strings arguments;   /* the first is the program's path */
    struct strings environment; /* NAME=VALUE; nothing else is inherited */
    int input;                  /* a file, which it reads from the start; -1 for none */
    struct deadline deadline;
    const char *directory; /* where it starts; NULL for this process's own */
    uint64_t output_limit; /* of standard output, and of standard error; 0 for none */
    enum child_capture capture;
    size_t text_limit;
    bool leaves_nothing; /* whatever it has started is killed when it ends */
};

struct child_end {
    enum { CHILD_EXITED, CHILD_SIGNALLED, CHILD_TIMED_OUT, CHILD_OVERFLOWED } how;
    int code;                    /* the exit status, if it exited */
    const char *complaint;       /* "exited with status 1: its first words"; NULL after exit 0 */
    const char *output, *errors; /* for CAPTURE_TEXT, if it exited */
    int file;                    /* for CAPTURE_FILE, at its start; the caller closes it */
};

/*
 * Fails only if the program could not be started, or its output not read. How it ended is for the
 * caller to judge. Past a limit its whole group is killed.
 */
bool child_run(struct arena *arena, const struct child *child, struct child_end *end,
               struct outcome *why);

/* Opens a file without a name, in memory if possible, for a child's input. */
bool child_open_file(int *fd, struct outcome *why);

/* For a signal handler: kills the running child. It does not see one that a module started. */
void child_abandon(void);
