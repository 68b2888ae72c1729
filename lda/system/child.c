#include "lda/system/child.h"

#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "lda/system/file.h"

enum { WATCH_MS = 20 };

static volatile pid_t running;

static bool set_files(posix_spawn_file_actions_t *files, const struct child *child)
{
    if (child->directory != NULL &&
        posix_spawn_file_actions_addchdir_np(files, child->directory) != 0)
        return false;
    return posix_spawn_file_actions_adddup2(files, child->input, 0) == 0 &&
           posix_spawn_file_actions_adddup2(files, child->output, 1) == 0 &&
           posix_spawn_file_actions_adddup2(files, child->errors, 2) == 0 &&
           posix_spawn_file_actions_addclosefrom_np(files, 3) == 0;
}

static bool set_traits(posix_spawnattr_t *traits)
{
    sigset_t all, none;

    sigfillset(&all);
    sigemptyset(&none);
    return posix_spawnattr_setsigdefault(traits, &all) == 0 &&
           posix_spawnattr_setsigmask(traits, &none) == 0 &&
           posix_spawnattr_setflags(traits, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF |
                                                POSIX_SPAWN_SETSIGMASK) == 0;
}

/* Returns 0, or an errno. */
static int spawn(struct arena *arena, const struct child *child, pid_t *pid)
{
    char **arguments = strings_terminated(arena, &child->arguments);
    char **environment = strings_terminated(arena, &child->environment);
    posix_spawn_file_actions_t files;
    posix_spawnattr_t traits;
    int error = ENOMEM;

    if (posix_spawn_file_actions_init(&files) != 0 || posix_spawnattr_init(&traits) != 0)
        return error;
    if (set_files(&files, child) && set_traits(&traits))
        error = posix_spawn(pid, arguments[0], &files, &traits, arguments, environment);
    posix_spawnattr_destroy(&traits);
    posix_spawn_file_actions_destroy(&files);
    return error;
}

static bool is_larger(int fd, uint64_t limit)
{
    struct stat status;

    return fstat(fd, &status) == 0 && (uint64_t)status.st_size > limit;
}

static bool has_overflowed(const struct child *child)
{
    if (child->output_limit == 0)
        return false;
    return is_larger(child->output, child->output_limit) ||
           is_larger(child->errors, child->output_limit);
}

/* SIGCHLD has to be blocked. False if the child has passed a limit without ending. */
static bool await_end(const struct child *child, pid_t pid, const sigset_t *sigchld, int *status)
{
    for (;;) {
        pid_t ended = waitpid(pid, status, WNOHANG);
        long nap = deadline_left(child->deadline);

        if (ended == pid)
            return true;
        if (ended < 0 || nap == 0 || has_overflowed(child))
            return false;
        if (child->output_limit > 0 && nap > WATCH_MS)
            nap = WATCH_MS;
        sigtimedwait(sigchld, NULL, &(struct timespec){nap / 1000, nap % 1000 * 1000000});
    }
}

static struct child_end collect(const struct child *child, pid_t pid)
{
    sigset_t sigchld, before;
    int status = 0;

    sigemptyset(&sigchld);
    sigaddset(&sigchld, SIGCHLD);
    sigprocmask(SIG_BLOCK, &sigchld, &before);

    bool ended = await_end(child, pid, &sigchld, &status);
    sigprocmask(SIG_SETMASK, &before, NULL);
    if (!ended && kill(-pid, SIGKILL) == 0)
        waitpid(pid, &status, 0);
    if (has_overflowed(child))
        return (struct child_end){CHILD_OVERFLOWED, 0};
    if (!ended)
        return (struct child_end){CHILD_TIMED_OUT, 0};
    if (WIFSIGNALED(status))
        return (struct child_end){CHILD_SIGNALLED, WTERMSIG(status)};
    return (struct child_end){CHILD_EXITED, WEXITSTATUS(status)};
}

bool child_run(struct arena *arena, const struct child *child, struct child_end *end,
               struct outcome *why)
{
    pid_t pid = 0;

    errno = spawn(arena, child, &pid);
    if (errno != 0)
        return FAIL_ERRNO(why, "cannot run %s", child->arguments.items[0]);
    running = pid;
    *end = collect(child, pid);
    running = 0;
    return true;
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
}
