#include "lda/outbound/sendmail.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lda/system/deadline.h"
#include "lda/system/file.h"
#include "mime/address.h"

static volatile pid_t running_child;

/* MAIL_CONFIG is how one of several Postfix instances tells sendmail which one it is. */
static char **clean_environment(struct arena *arena)
{
    static const char *const inherited[] = {"MAIL_CONFIG", "TZ"};
    struct strings environment =
        strings_split(arena, "PATH=/usr/sbin:/usr/bin:/sbin:/bin LANG=C", " ");

    EACH_ROW (name, inherited) {
        const char *value = getenv(*name);

        if (value != NULL)
            strings_add(arena, &environment, arena_format(arena, "%s=%s", *name, value));
    }
    return strings_terminated(arena, &environment);
}

/* Postfix reads each argument as an address list, so each has to be one well-quoted address. */
static bool list_arguments(struct arena *arena, const char *program,
                           const struct submission *submission, struct strings *arguments,
                           struct outcome *why)
{
    const char *const fixed[] = {program, "-i", "-f",
                                 submission->sender[0] != '\0' ? submission->sender : "<>", "--"};

    EACH_ROW (argument, fixed)
        strings_add(arena, arguments, *argument);
    EACH (recipient, &submission->recipients) {
        if (!address_is_valid(*recipient))
            return FAIL(why, "4.1.3", "\"%s\" is not an address that mail can be sent to",
                        *recipient);
        strings_add(arena, arguments, address_canonical(arena, *recipient));
    }
    return true;
}

/* The child leads its own process group, with default signals and just three descriptors. */
static int spawn(pid_t *child, char **arguments, char **environment, int input, int output)
{
    posix_spawn_file_actions_t files;
    posix_spawnattr_t traits;
    sigset_t all, none;

    sigfillset(&all);
    sigemptyset(&none);
    if (posix_spawn_file_actions_init(&files) != 0 || posix_spawnattr_init(&traits) != 0)
        return ENOMEM;

    int error = ENOMEM;
    if (posix_spawn_file_actions_adddup2(&files, input, 0) == 0 &&
        posix_spawn_file_actions_adddup2(&files, output, 1) == 0 &&
        posix_spawn_file_actions_adddup2(&files, output, 2) == 0 &&
        posix_spawn_file_actions_addclosefrom_np(&files, 3) == 0 &&
        posix_spawnattr_setsigdefault(&traits, &all) == 0 &&
        posix_spawnattr_setsigmask(&traits, &none) == 0 &&
        posix_spawnattr_setflags(&traits, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF |
                                              POSIX_SPAWN_SETSIGMASK) == 0)
        error = posix_spawn(child, arguments[0], &files, &traits, arguments, environment);
    posix_spawnattr_destroy(&traits);
    posix_spawn_file_actions_destroy(&files);
    return error;
}

/* False if the child had to be killed. */
static bool await_child(pid_t child, struct deadline deadline, int *status)
{
    sigset_t wanted, before;
    pid_t ended;

    sigemptyset(&wanted);
    sigaddset(&wanted, SIGCHLD);
    sigprocmask(SIG_BLOCK, &wanted, &before);
    while ((ended = waitpid(child, status, WNOHANG)) <= 0 && (ended == 0 || errno == EINTR) &&
           deadline_left(deadline) > 0) {
        long left = deadline_left(deadline);

        sigtimedwait(&wanted, NULL, &(struct timespec){left / 1000, left % 1000 * 1000000});
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    if (ended == child)
        return true;
    if (kill(-child, SIGKILL) == 0)
        waitpid(child, status, 0);
    return false;
}

static bool run(struct arena *arena, const struct config *config, struct submission *submission,
                int output, struct outcome *why)
{
    const char *program = config->outbound.sendmail;
    struct strings arguments = {0};
    char words[256] = "";
    pid_t child;
    int status = 0;

    if (!list_arguments(arena, program, submission, &arguments, why))
        return false;
    if (lseek(submission->fd, 0, SEEK_SET) != 0 ||
        (errno = spawn(&child, strings_terminated(arena, &arguments), clean_environment(arena),
                       submission->fd, output)) != 0)
        return FAIL_ERRNO(why, "outbound.sendmail: cannot run %s", program);

    running_child = child;

    bool ended = await_child(child, deadline_in(config->outbound.timeout), &status);
    running_child = 0;
    submission->doubtful = !ended || WIFSIGNALED(status);
    if (!ended)
        return FAIL(why, "4.3.0", "%s timed out (outbound.timeout)", program);
    if (WIFSIGNALED(status))
        return FAIL(why, "4.3.0", "%s was killed by signal %d", program, WTERMSIG(status));
    if (WEXITSTATUS(status) == 0)
        return true;

    bool spoke = pread(output, words, sizeof words - 1, 0) > 0;
    return FAIL(why, "4.3.0", "%s exited with status %d%s%.*s", program, WEXITSTATUS(status),
                spoke ? ": " : "", BYTES_ARGS(bytes_trim(bytes_of(words))));
}

static bool open_memory(int *fd, struct outcome *why)
{
    *fd = memfd_create("doorstep", MFD_CLOEXEC);
    return *fd >= 0 || file_open_spool(fd, why);
}

bool sendmail_submit(struct arena *arena, const struct config *config,
                     struct submission *submission, struct outcome *why)
{
    int output = -1;
    bool ok = open_memory(&output, why) && run(arena, config, submission, output, why);

    file_drop(&output);
    return ok;
}

bool sendmail_submit_bytes(struct arena *arena, const struct config *config,
                           struct submission *submission, struct bytes message, struct outcome *why)
{
    bool ok = open_memory(&submission->fd, why) &&
              file_write(submission->fd, message, "outgoing mail", why) &&
              sendmail_submit(arena, config, submission, why);

    file_drop(&submission->fd);
    return ok;
}

void sendmail_abandon(void)
{
    if (running_child > 0)
        kill(-running_child, SIGKILL);
}

bool sendmail_foresee(const struct config *config, struct outcome *why)
{
    const char *program = config->outbound.sendmail;
    struct stat status;

    errno = EISDIR;
    return (stat(program, &status) == 0 && S_ISREG(status.st_mode) &&
            faccessat(AT_FDCWD, program, X_OK, AT_EACCESS) == 0) ||
           FAIL_ERRNO(why, "outbound.sendmail: cannot run %s", program);
}
