/*
 * One stream of 4 KB messages, numbered from FIRST, round 100 mailboxes:
 *     load lmtp SOCKET FIRST COUNT    pipelined, as Postfix sends them
 *     load smtp PORT FIRST COUNT      the same, to an MTA on loopback
 *     load disk FOLDER FIRST COUNT    written and synced directly, to show what the disk can do
 *     load bare SOCKET 0 COUNT        an LMTP server that does no more than that, in COUNT
 * processes
 */
#include <fcntl.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static char message[8192];

static size_t compose(long number)
{
    int length =
        snprintf(message, sizeof message,
                 "From: sender@example.org\r\nMessage-ID: <%ld@example.org>\r\n\r\n", number);

    while (length < 4096)
        length += snprintf(message + length, sizeof message - (size_t)length, "%070d\r\n", 0);
    return (size_t)length;
}

static bool expect(FILE *replies, const char *code)
{
    char line[1024];

    do
        if (fgets(line, sizeof line, replies) == NULL)
            return false;
    while (line[3] == '-');
    if (strncmp(line, code, 3) != 0)
        fputs(line, stderr);
    return strncmp(line, code, 3) == 0;
}

static int connect_to(const void *address, socklen_t length)
{
    int fd = socket(((const struct sockaddr *)address)->sa_family, SOCK_STREAM, 0);

    if (connect(fd, (const struct sockaddr *)address, length) != 0) {
        perror("connect");
        exit(1);
    }
    return fd;
}

static int connect_to_path(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    return connect_to(&address, sizeof address);
}

static int connect_to_port(const char *port)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)strtol(port, NULL, 10)),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};

    return connect_to(&address, sizeof address);
}

static bool send_one(int fd, FILE *replies, long number)
{
    size_t length = compose(number);

    length += (size_t)snprintf(message + length, sizeof message - length, ".\r\n");
    return dprintf(fd,
                   "MAIL FROM:<sender@example.org>\r\nRCPT TO:<user%ld@example.com>\r\nDATA\r\n",
                   number % 100) > 0 &&
           expect(replies, "250") && expect(replies, "250") && expect(replies, "354") &&
           write(fd, message, length) == (ssize_t)length && expect(replies, "250");
}

static bool send_all(int fd, const char *greeting, long first, long count)
{
    FILE *replies = fdopen(fd, "r");

    if (replies == NULL)
        return false;

    bool ok = expect(replies, "220") && dprintf(fd, "%s bench\r\n", greeting) > 0 &&
              expect(replies, "250");
    for (long number = first; ok && number < first + count; number++)
        ok = send_one(fd, replies, number);
    fclose(replies);
    return ok;
}

static bool store(long number, size_t length)
{
    char from[64], to[64], directory[64];

    snprintf(from, sizeof from, "user%ld/tmp/%ld", number % 100, number);
    snprintf(to, sizeof to, "user%ld/new/%ld", number % 100, number);
    snprintf(directory, sizeof directory, "user%ld/new", number % 100);

    int fd = open(from, O_WRONLY | O_CREAT | O_EXCL, 0600);
    return write(fd, message, length) == (ssize_t)length && fsync(fd) == 0 && close(fd) == 0 &&
           rename(from, to) == 0 && fsync(fd = open(directory, O_RDONLY)) == 0 && close(fd) == 0;
}

static bool write_disk(const char *folder, long first, long count)
{
    bool ok = chdir(folder) == 0;

    for (long number = first; ok && number < first + count; number++)
        ok = store(number, compose(number));
    return ok;
}

/* It knows only the client above, each of whose writes arrives whole. */
static void serve_client(int fd)
{
    ssize_t length;

    dprintf(fd, "220 bare\r\n");
    while ((length = read(fd, message, sizeof message - 1)) > 0) {
        message[length] = '\0';
        if (message[0] == 'M')
            dprintf(fd, "250 ok\r\n250 ok\r\n354 ok\r\n");
        else if (message[0] == 'L' ||
                 store(strtol(message + strcspn(message, "0123456789"), NULL, 10), (size_t)length))
            dprintf(fd, "250 ok\r\n");
        else
            break;
    }
    close(fd);
}

/* The mailboxes are in the working directory. */
static bool serve(const char *path, long processes)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int listener = socket(AF_UNIX, SOCK_STREAM, 0), fd;

    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    if (bind(listener, (const struct sockaddr *)&address, sizeof address) != 0 ||
        listen(listener, SOMAXCONN) != 0)
        return false;
    signal(SIGPIPE, SIG_IGN);
    while (--processes > 0 && fork() > 0)
        continue;
    while ((fd = accept(listener, NULL, NULL)) >= 0)
        serve_client(fd);
    return false;
}

int main(int argc, char **argv)
{
    if (argc != 5)
        return 2;

    long first = strtol(argv[3], NULL, 10), count = strtol(argv[4], NULL, 10);
    if (strcmp(argv[1], "lmtp") == 0)
        return !send_all(connect_to_path(argv[2]), "LHLO", first, count);
    if (strcmp(argv[1], "smtp") == 0)
        return !send_all(connect_to_port(argv[2]), "EHLO", first, count);
    if (strcmp(argv[1], "bare") == 0)
        return !serve(argv[2], count);
    return !write_disk(argv[2], first, count);
}
