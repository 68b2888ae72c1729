#include "lda/delivery/program.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sysexits.h>
#include <unistd.h>

#include "lda/config/mailbox_path.h"
#include "lda/delivery/trace_fields.h"
#include "lda/system/child.h"
#include "lda/system/file.h"
#include "lda/system/path.h"
#include "mime/base/utf8.h"

/* A program may write twice what it reads, and this much more. */
enum { OUTPUT_ALLOWANCE = 16 << 20 };

/* Above the folder of a program or a link, the sticky bit keeps others from replacing what is
 * below. */
static bool check_folders(const char *path, struct outcome *why)
{
    char copy[PATH_MAX];
    struct stat status;
    bool is_nearest = true;

    snprintf(copy, sizeof copy, "%s", path);
    for (char *folder = copy; strlen(folder) > 1; is_nearest = false) {
        folder = dirname(folder);
        if (stat(folder, &status) != 0)
            return FAIL_ERRNO(why, "cannot examine %s", folder);
        if ((status.st_mode & S_IWOTH) && (is_nearest || !(status.st_mode & S_ISVTX)))
            return FAIL_SETTING(why, "%s is not run, because anybody can write to %s", path,
                                folder);
    }
    return true;
}

bool program_check(const char *path, struct outcome *why)
{
    char real[PATH_MAX], rest[PATH_MAX], link[PATH_MAX];
    struct stat status;

    if (realpath(path, real) == NULL || stat(real, &status) != 0)
        return FAIL_ERRNO(why, "cannot examine %s", path);
    if (status.st_mode & S_IWOTH)
        return FAIL_SETTING(why, "%s is not run, because anybody can write to it", path);
    snprintf(rest, sizeof rest, "%s", path);
    errno = ELOOP;
    for (int links = 0; links < PATH_LINK_LIMIT && path_replace_link(rest, link, &status); links++)
        if (!check_folders(link, why))
            return false;
    if (link[0] != '\0')
        return FAIL_ERRNO(why, "%s is not run, because %s cannot be followed", path, link);
    return check_folders(real, why);
}

static bool check_file(const char *path, const struct stat *status, struct outcome *why)
{
    if (!S_ISREG(status->st_mode))
        return FAIL_SETTING(why, "%s is not a file", path);
    if (!program_check(path, why))
        return false;
    if (faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) != 0)
        return FAIL_ERRNO(why, "cannot run %s", path);
    return true;
}

/* The path is absolute, because the program starts in another directory. */
bool program_find(const struct delivery *delivery, struct sieve_call *call, struct outcome *why)
{
    struct strings folders = {0};
    char real[PATH_MAX];
    struct stat status;

    if (call->by_site)
        strings_add_all(delivery->arena, &folders, &delivery->config->sieve.site_programs);
    strings_add_all(delivery->arena, &folders, &delivery->config->sieve.programs);
    EACH (folder, &folders) {
        if (realpath(*folder, real) == NULL)
            return FAIL_ERRNO(why, "sieve.programs: cannot open %s", *folder);

        const char *path = arena_format(delivery->arena, "%s/%s", *folder, call->name);
        if (stat(path, &status) == 0) {
            call->path = arena_format(delivery->arena, "%s/%s", real, call->name);
            return check_file(path, &status, why);
        }
        if (errno != ENOENT)
            return FAIL_ERRNO(why, "cannot examine %s", path);
    }
    return true;
}

const char *program_user(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;

    if (delivery->recipient.found_as != NULL)
        return lower_case(delivery->arena, delivery->recipient.found_as);
    return envelope->login != NULL ? envelope->login : envelope->recipient;
}

const char *program_original_recipient(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;

    if (typed_address_is_internet(envelope->original))
        return envelope->original.address;
    return envelope->received_as;
}

const char *program_home(const struct delivery *delivery)
{
    const struct config *config = delivery->config;
    struct outcome ignored;
    const char *home;

    if (mailbox_path_expand(delivery->arena, config->mailbox.home, delivery->recipient.entry,
                            config->site.hostname, &home, &ignored))
        return home;
    return NULL;
}

/* Dovecot starts programs in the home, and scripts give them paths from there. */
static const char *directory_of(const struct delivery *delivery)
{
    const char *home = program_home(delivery);

    if (home == NULL || access(arena_format(delivery->arena, "%s/.", home), X_OK) != 0)
        return "/";
    return home;
}

/* What Pigeonhole gives, and nothing else. As there, the null sender leaves SENDER unset. */
static struct strings environment_of(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    const struct pair variables[] = {
        {"HOME", program_home(delivery)},
        {"USER", program_user(delivery)},
        {"HOST", delivery->config->site.hostname},
        {"SENDER", envelope->sender},
        {"RECIPIENT", envelope->recipient},
        {"ORIG_RECIPIENT", program_original_recipient(delivery)},
    };
    struct strings environment = {0};

    EACH_ROW (variable, variables) {
        if (variable->value == NULL || variable->value[0] == '\0')
            continue;

        const char *value = printable(delivery->arena, bytes_of(variable->value), PATH_MAX);
        strings_add(delivery->arena, &environment,
                    arena_format(delivery->arena, "%s=%s", variable->name, value));
    }
    return environment;
}

struct feed {
    int fd;
    bool adds_crs;
    struct text buffer;
    uint64_t size;
};

static bool feed_piece(void *context, struct bytes piece, struct outcome *why)
{
    struct feed *feed = context;

    if (feed->adds_crs) {
        char *start = text_reserve(&feed->buffer, 2 * piece.length), *out = start;

        for (size_t i = 0; i < piece.length; i++) {
            if (piece.data[i] == '\n')
                *out++ = '\r';
            *out++ = piece.data[i];
        }
        piece = (struct bytes){start, (size_t)(out - start)};
    }
    feed->size += piece.length;
    return file_write(feed->fd, piece, "a program's input", why);
}

/*
 * A program reads the message as it would be stored. A filter does not get Doorstep's Delivered-To
 * and Received, because those are put in front of what it writes.
 */
static bool feed_input(struct delivery *delivery, const struct sieve_call *call, struct feed *feed,
                       struct outcome *why)
{
    struct message *message = call->message != NULL ? call->message : delivery->message;

    if (!call->reads_message)
        return feed_piece(feed, bytes_of(bytes_with_lf(delivery->arena, call->input)), why);

    struct bytes trace =
        call->kind == SIEVE_FILTER ? trace_of_envelope(delivery) : trace_for_mailbox(delivery);
    return message_spool(message, why) && feed_piece(feed, trace, why) &&
           message_copy(message, 0, feed_piece, feed, why);
}

/* Only an exit with a status other than 75 is the program's answer. Any other end defers. */
static bool judge(struct arena *arena, const char *name, struct child_end end,
                  struct program_run *run, struct outcome *why)
{
    if (end.complaint != NULL)
        run->complaint = arena_format(arena, "the program \"%s\" %s", name, end.complaint);
    if (end.how == CHILD_EXITED && end.code != EX_TEMPFAIL) {
        run->output = end.file;
        return true;
    }
    file_drop(&end.file);
    return FAIL(why, "4.3.0", "%s%s", run->complaint,
                end.how == CHILD_TIMED_OUT ? " (sieve.program_timeout)" : "");
}

bool program_run(struct delivery *delivery, const struct sieve_call *call, struct program_run *run,
                 struct outcome *why)
{
    const struct config *config = delivery->config;
    struct arena *arena = delivery->arena;
    struct child_end end;

    *run = (struct program_run){.output = -1};
    if (getuid() == 0 || geteuid() == 0)
        return FAIL(why, "4.3.0", "root does not run the program \"%s\": set mailbox.user",
                    call->name);

    struct arena scratch = {0};
    struct feed feed = {-1, config->sieve.program_line_end == PROGRAM_CRLF, text_new(&scratch)};
    bool is_fed = file_open_spool(&feed.fd, why) && feed_input(delivery, call, &feed, why);
    arena_free(&scratch);

    struct child child = {.environment = environment_of(delivery),
                          .input = feed.fd,
                          .directory = directory_of(delivery),
                          .output_limit = 2 * feed.size + OUTPUT_ALLOWANCE,
                          .capture = CAPTURE_FILE,
                          .leaves_nothing = true};
    strings_add(arena, &child.arguments, call->path);
    strings_add_all(arena, &child.arguments, &call->arguments);
    child.deadline = deadline_in(config->sieve.program_timeout);

    bool has_run = is_fed && child_run(arena, &child, &end, why);
    file_drop(&feed.fd);
    return has_run && judge(arena, call->name, end, run, why);
}
