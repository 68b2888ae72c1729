#include "lda/system/child.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lda/system/file.h"
#include "mime/base/utf8.h"

enum { WATCH_MS = 20, ROUND_MS = 5, ROUND_LIMIT = 200, CHILD_LIST_SIZE = 4096 };

static volatile pid_t running;

/* While orphans are adopted, the children from before are not the running program's. */
static volatile bool adopts;
static char spared[CHILD_LIST_SIZE];

struct files {
    int input, output, errors;
};

static bool set_files(posix_spawn_file_actions_t *actions, const char *directory,
                      struct files files)
{
    if (directory != NULL && posix_spawn_file_actions_addchdir_np(actions, directory) != 0)
        return false;
    return posix_spawn_file_actions_adddup2(actions, files.input, 0) == 0 &&
           posix_spawn_file_actions_adddup2(actions, files.output, 1) == 0 &&
           posix_spawn_file_actions_adddup2(actions, files.errors, 2) == 0 &&
           posix_spawn_file_actions_addclosefrom_np(actions, 3) == 0;
}

/* Returns 0, or an errno. */
static int spawn(struct arena *arena, const struct child *child, struct files files, pid_t *pid)
{
    char **arguments = strings_terminated(arena, &child->arguments);
    char **environment = strings_terminated(arena, &child->environment);
    short flags = POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK;
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t traits;
    sigset_t all, none;
    int error = ENOMEM;

    sigfillset(&all);
    sigemptyset(&none);
    if (posix_spawn_file_actions_init(&actions) != 0 || posix_spawnattr_init(&traits) != 0)
        return error;
    if (set_files(&actions, child->directory, files) &&
        posix_spawnattr_setsigdefault(&traits, &all) == 0 &&
        posix_spawnattr_setsigmask(&traits, &none) == 0 &&
        posix_spawnattr_setflags(&traits, flags) == 0)
        error = posix_spawn(pid, arguments[0], &actions, &traits, arguments, environment);
    posix_spawnattr_destroy(&traits);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

static bool is_larger(int fd, uint64_t limit)
{
    struct stat status;

    return fstat(fd, &status) == 0 && (uint64_t)status.st_size > limit;
}

static bool has_overflowed(struct files files, uint64_t limit)
{
    return limit > 0 && (is_larger(files.output, limit) || is_larger(files.errors, limit));
}

/* False if the child passed a limit without ending, and was killed. */
static bool await_end(const struct child *child, struct files files, pid_t pid, int *status)
{
    sigset_t sigchld, before;
    pid_t ended;

    sigemptyset(&sigchld);
    sigaddset(&sigchld, SIGCHLD);
    sigprocmask(SIG_BLOCK, &sigchld, &before);
    while ((ended = waitpid(pid, status, WNOHANG)) == 0) {
        long nap = deadline_left(child->deadline);

        if (nap == 0 || has_overflowed(files, child->output_limit))
            break;
        if (child->output_limit > 0 && nap > WATCH_MS)
            nap = WATCH_MS;
        sigtimedwait(&sigchld, NULL, &(struct timespec){nap / 1000, nap % 1000 * 1000000});
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    if (ended != pid && kill(-pid, SIGKILL) == 0)
        waitpid(pid, status, 0);
    return ended == pid;
}

/* Their numbers, each between two spaces, or as many as fit. False without /proc. */
static bool list_children(char *list)
{
    int fd = open("/proc/thread-self/children", O_RDONLY | O_CLOEXEC);
    ssize_t length = fd >= 0 ? read(fd, list + 1, CHILD_LIST_SIZE - 2) : -1;

    file_drop(&fd);
    if (length < 0)
        return false;
    list[0] = ' ';
    list[1 + length] = '\0';
    return true;
}

/*
 * What has left the group became our child when its parent ended, so each round frees a generation.
 * A signal handler calls this: it allocates nothing, and waits for a second at most.
 */
static void kill_orphans(void)
{
    char list[CHILD_LIST_SIZE];

    for (int round = 0; round < ROUND_LIMIT && list_children(list); round++) {
        bool has_killed = false;

        for (char *at = list, *end; (end = strchr(at + 1, ' ')) != NULL; at = end) {
            pid_t pid = (pid_t)strtol(at, NULL, 10);

            if (pid <= 0 || memmem(spared, strlen(spared), at, (size_t)(end - at) + 1) != NULL)
                continue;
            /* A set-uid program may be out of reach. */
            if (kill(pid, SIGKILL) == 0)
                has_killed = true;
            waitpid(pid, NULL, WNOHANG);
        }
        if (!has_killed)
            return;
        poll(NULL, 0, ROUND_MS);
    }
}

static struct child_end collect(struct arena *arena, const struct child *child, struct files files,
                                pid_t pid)
{
    char words[256] = "";
    int status = 0;

    running = pid;
    bool has_ended = await_end(child, files, pid, &status);
    running = 0;

    if (has_overflowed(files, child->output_limit))
        return (struct child_end){CHILD_OVERFLOWED, .complaint = "wrote too much"};
    if (!has_ended)
        return (struct child_end){CHILD_TIMED_OUT, .complaint = "timed out"};
    if (WIFSIGNALED(status))
        return (struct child_end){CHILD_SIGNALLED, 0,
                                  arena_format(arena, "was killed by signal %d", WTERMSIG(status))};
    if (WEXITSTATUS(status) == 0)
        return (struct child_end){CHILD_EXITED};

    bool spoke = pread(files.errors, words, sizeof words - 1, 0) > 0;
    const char *complaint =
        arena_format(arena, "exited with status %d%s%s", WEXITSTATUS(status), spoke ? ": " : "",
                     printable(arena, bytes_trim(bytes_of(words)), sizeof words));
    return (struct child_end){CHILD_EXITED, WEXITSTATUS(status), complaint};
}

static bool rewind_file(int fd, struct outcome *why)
{
    return lseek(fd, 0, SEEK_SET) == 0 || FAIL_ERRNO(why, "cannot rewind a temporary file");
}

static bool spawn_and_collect(struct arena *arena, const struct child *child, struct files files,
                              struct child_end *end, struct outcome *why)
{
    pid_t pid = 0;

    adopts =
        child->leaves_nothing && list_children(spared) && prctl(PR_SET_CHILD_SUBREAPER, 1) == 0;

    int error = spawn(arena, child, files, &pid);

    if (error == 0)
        *end = collect(arena, child, files, pid);
    if (error == 0 && child->leaves_nothing)
        kill(-pid, SIGKILL);
    if (adopts) {
        kill_orphans();
        adopts = false;
        prctl(PR_SET_CHILD_SUBREAPER, 0);
    }
    errno = error;
    return error == 0 || FAIL_ERRNO(why, "cannot run %s", child->arguments.items[0]);
}

static bool run_with_files(struct arena *arena, const struct child *child, struct files files,
                           struct child_end *end, struct outcome *why)
{
    const char *program = child->arguments.items[0];

    if (child->input >= 0)
        files.input = child->input;
    if (child->capture == CAPTURE_COMPLAINT)
        files.errors = files.output;
    if (!rewind_file(files.input, why) || !spawn_and_collect(arena, child, files, end, why))
        return false;
    if (child->capture == CAPTURE_FILE)
        return rewind_file(files.output, why);
    if (child->capture == CAPTURE_COMPLAINT || end->how != CHILD_EXITED)
        return true;

    struct text output = text_new(arena), errors = text_new(arena);
    bool ok = rewind_file(files.output, why) && rewind_file(files.errors, why) &&
              file_read(files.output, child->text_limit, program, &output, why) &&
              file_read(files.errors, child->text_limit, program, &errors, why);
    end->output = output.data;
    end->errors = errors.data;
    return ok;
}

bool child_run(struct arena *arena, const struct child *child, struct child_end *end,
               struct outcome *why)
{
    bool (*open_file)(int *, struct outcome *) =
        child->capture == CAPTURE_FILE ? file_open_spool : child_open_file;
    struct files own = {-1, -1, -1};
    bool ok = (child->input >= 0 || open_file(&own.input, why)) && open_file(&own.output, why) &&
              (child->capture == CAPTURE_COMPLAINT || open_file(&own.errors, why)) &&
              run_with_files(arena, child, own, end, why);

    file_drop(&own.input);
    file_drop(&own.errors);
    if (!ok || child->capture != CAPTURE_FILE)
        file_drop(&own.output);
    end->file = own.output;
    return ok;
}

bool child_open_file(int *fd, struct outcome *why)
{
    *fd = memfd_create("doorstep", MFD_CLOEXEC);
    return *fd >= 0 || file_open_spool(fd, why);
}

void child_abandon(void)
{
    if (running > 0)
        kill(-running, SIGKILL);
    if (adopts)
        kill_orphans();
}
