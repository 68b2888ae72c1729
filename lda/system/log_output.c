#include "lda/system/log_output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "lda/system/file.h"
#include "lda/system/identity.h"
#include "lda/system/log.h"
#include "lda/system/path.h"

enum {
    APPEND = O_WRONLY | O_APPEND | O_CLOEXEC | O_NOCTTY | O_NONBLOCK,
    FILE_MODE = 0640,
    HEAD_SIZE = 96,
    PIECE_LIMIT = 64
};

/* Every other pair may hold a path, a DN, or an address that the recipient forwards to. */
static const char *const keys_for_sender[] = {"msgid", "from", "to",    "orig_to", "status",
                                              "dsn",   "mdn",  "reply", "ms"};

static enum { TO_SYSLOG, TO_STDERR, TO_FILE } destination;
static int syslog_fd = -1, stderr_fd = -1, file_fd = -1;
static bool syslog_is_stream, sender_reads_stderr = true;
static char file_path[PATH_MAX];

/* A line in pieces, so that one system call writes it and lines of two processes never mix. */
struct pieces {
    struct iovec items[PIECE_LIMIT];
    int count;
};

static void add(struct pieces *pieces, struct bytes bytes)
{
    union {
        const void *readable;
        void *writable;
    } data = {bytes.data};

    if (pieces->count < PIECE_LIMIT)
        pieces->items[pieces->count++] = (struct iovec){data.writable, bytes.length};
}

static bool write_pieces(int fd, const struct pieces *pieces)
{
    ssize_t written;

    do
        written = writev(fd, pieces->items, pieces->count);
    while (written < 0 && errno == EINTR);
    return written >= 0;
}

/* RFC 3339, in UTC. */
static void format_head(char *head)
{
    struct timespec now = {0};
    struct tm parts = {0};

    clock_gettime(CLOCK_REALTIME, &now);
    gmtime_r(&now.tv_sec, &parts);

    size_t length = strftime(head, HEAD_SIZE, "%FT%T", &parts);
    snprintf(head + length, HEAD_SIZE - length,
             ".%03dZ doorstep[%d]: ", (int)(now.tv_nsec / 1000000), (int)getpid());
}

static bool write_line(int fd, const char *line)
{
    struct pieces pieces = {0};
    char head[HEAD_SIZE];

    format_head(head);
    add(&pieces, bytes_of(head));
    add(&pieces, bytes_of(line));
    add(&pieces, bytes_of("\n"));
    return write_pieces(fd, &pieces);
}

static bool is_for_sender(struct bytes key, bool is_refusal)
{
    /* Only a refusal's text is written for the sender. */
    if (bytes_equal(key, "reason"))
        return is_refusal;
    EACH_ROW (known, keys_for_sender)
        if (bytes_equal(key, *known))
            return true;
    return false;
}

static void write_line_for_sender(int fd, const char *line)
{
    struct bytes rest = bytes_of(line), key, value;
    bool is_refusal = false;
    struct pieces pieces = {0};
    char head[HEAD_SIZE];

    format_head(head);
    add(&pieces, bytes_trim(bytes_of(head)));
    while (log_take_pair(&rest, &key, &value)) {
        if (bytes_equal(key, "status"))
            is_refusal = bytes_have_prefix(value, "5.");
        if (!is_for_sender(key, is_refusal))
            continue;
        add(&pieces, bytes_of(" "));
        add(&pieces, (struct bytes){key.data, (size_t)(value.data - key.data) + value.length});
    }
    add(&pieces, bytes_of("\n"));
    write_pieces(fd, &pieces);
}

static bool connect_syslog(void)
{
    static const struct sockaddr_un address = {AF_UNIX, _PATH_LOG};
    static const int types[] = {SOCK_DGRAM, SOCK_STREAM};

    EACH_ROW (type, types) {
        file_drop(&syslog_fd);
        syslog_fd = socket(AF_UNIX, *type | SOCK_CLOEXEC, 0);
        syslog_is_stream = *type == SOCK_STREAM;
        if (connect(syslog_fd, (const struct sockaddr *)&address, sizeof address) == 0)
            return true;
        if (errno != EPROTOTYPE)
            break;
    }
    file_drop(&syslog_fd);
    return false;
}

/* The daemon adds the time. syslog(3) would read the time zone for it, and hide a failure. */
static bool write_syslog(int priority, const char *line)
{
    struct pieces pieces = {0};
    char head[HEAD_SIZE];

    snprintf(head, sizeof head, "<%d>doorstep[%d]: ", LOG_MAIL | priority, (int)getpid());
    add(&pieces, bytes_of(head));
    add(&pieces, bytes_of(line));
    if (syslog_is_stream)
        add(&pieces, (struct bytes){"", 1});
    return write_pieces(syslog_fd, &pieces);
}

/* A daemon that was restarted needs a new connection. */
static bool send_to_syslog(int priority, const char *line)
{
    if (syslog_fd >= 0 && write_syslog(priority, line))
        return true;
    return connect_syslog() && write_syslog(priority, line);
}

static int create_file(const char *owner)
{
    int fd = path_open_file(file_path, APPEND | O_CREAT | O_EXCL, FILE_MODE);
    struct identity identity;
    struct outcome unknown;

    if (fd < 0)
        return -1;
    fchmod(fd, FILE_MODE);
    if (owner == NULL || geteuid() != 0 || !identity_find(owner, &identity, &unknown))
        return fd;
    if (fchown(fd, identity.uid, identity.gid) != 0)
        file_drop(&fd);
    return fd;
}

bool log_can_append(const char *path)
{
    int fd = path_open_file(path, APPEND, 0);
    bool is_open = fd >= 0;

    file_drop(&fd);
    return is_open;
}

/* If this fails, the file that was open stays open. */
static bool open_file(const char *owner)
{
    int fd = path_open_file(file_path, APPEND, 0);

    if (fd < 0 && errno == ENOENT)
        fd = create_file(owner);
    if (fd < 0 && errno == EEXIST)
        fd = path_open_file(file_path, APPEND, 0);
    if (fd < 0)
        return false;
    fcntl(fd, F_SETFL, O_APPEND);
    file_drop(&file_fd);
    file_fd = fd;
    return true;
}

/* Follows a rotation. Without the right to do so, the renamed file serves until it is deleted. */
static bool find_current_file(void)
{
    struct stat held, named;

    if (file_fd < 0 || fstat(file_fd, &held) != 0)
        return open_file(NULL);
    if (stat(file_path, &named) == 0 && named.st_dev == held.st_dev && named.st_ino == held.st_ino)
        return true;
    return open_file(NULL) || held.st_nlink > 0;
}

bool log_open(const struct log_output *output, struct outcome *why)
{
    const char *place = output->place != NULL ? output->place : LOG_TO_SYSLOG;

    stderr_fd = output->stderr_fd;
    sender_reads_stderr = output->sender_reads_stderr;
    if (strcmp(place, LOG_TO_SYSLOG) == 0) {
        destination = TO_SYSLOG;
        return true;
    }
    if (strcmp(place, LOG_TO_STDERR) == 0 || strcmp(place, "/dev/stderr") == 0) {
        destination = TO_STDERR;
        return true;
    }
    destination = TO_FILE;
    if (strcmp(place, file_path) != 0)
        file_drop(&file_fd);
    snprintf(file_path, sizeof file_path, "%s", place);
    return file_fd >= 0 || open_file(output->owner) ||
           FAIL_ERRNO(why, "site.log: cannot open %s", place);
}

bool log_uses_descriptor(int fd)
{
    return fd == syslog_fd || fd == stderr_fd || fd == file_fd;
}

bool log_goes_to_stderr(void)
{
    if (destination == TO_STDERR)
        return true;
    if (destination == TO_FILE && find_current_file())
        return false;
    return !sender_reads_stderr && !connect_syslog();
}

void log_send(int priority, const char *line)
{
    if (destination == TO_FILE && find_current_file() && write_line(file_fd, line))
        return;
    if (destination != TO_STDERR && send_to_syslog(priority, line))
        return;
    if (!sender_reads_stderr)
        write_line(stderr_fd, line);
    if (sender_reads_stderr && destination == TO_STDERR)
        write_line_for_sender(stderr_fd, line);
}
