#include "lda/system/connect.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "lda/system/file.h"

/* What the resolver's thread reads and writes. */
struct question {
    struct gaicb request;
    struct addrinfo hints;
    char host[NI_MAXHOST];
    char port[8];
};

/* getaddrinfo(3) cannot be interrupted, so names are resolved in the background. */
static int resolve_name(struct question *question, struct deadline deadline,
                        struct addrinfo **found)
{
    struct gaicb *request = &question->request;
    const struct gaicb *awaited = request;

    *request = (struct gaicb){
        .ar_name = question->host, .ar_service = question->port, .ar_request = &question->hints};

    int result = getaddrinfo_a(GAI_NOWAIT, &request, 1, NULL);
    while (result == 0 && gai_error(request) == EAI_INPROGRESS && deadline_left(deadline) > 0) {
        long left = deadline_left(deadline);

        gai_suspend(&awaited, 1, &(struct timespec){left / 1000, left % 1000 * 1000000});
    }
    if (result == 0)
        result = gai_error(request);
    if (result == 0)
        *found = request->ar_result;
    return result;
}

static bool resolve(const char *host, unsigned port, struct deadline deadline,
                    struct addrinfo **found, struct outcome *why)
{
    struct question *question = calloc(1, sizeof *question);

    if (question == NULL)
        return FAIL_ERRNO(why, "cannot resolve the name");
    snprintf(question->host, sizeof question->host, "%s", host);
    snprintf(question->port, sizeof question->port, "%u", port);
    question->hints = (struct addrinfo){.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICHOST};

    int result = getaddrinfo(host, question->port, &question->hints, found);
    question->hints.ai_flags = 0;
    if (result == EAI_NONAME)
        result = resolve_name(question, deadline, found);
    if (result == EAI_INPROGRESS) /* The question stays with the thread that still works on it. */
        return FAIL(why, "4.4.3", "cannot resolve the name: timed out");
    free(question);
    return result == 0 || FAIL(why, "4.4.3", "cannot resolve the name: %s", gai_strerror(result));
}

static bool connect_socket(int fd, const struct sockaddr *address, socklen_t length,
                           struct deadline deadline)
{
    int error = 0;

    if (connect(fd, address, length) == 0)
        return true;
    if (errno != EINPROGRESS || !deadline_wait(deadline, fd, POLLOUT))
        return false;
    if (getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error}) != 0)
        return false;
    errno = error;
    return error == 0;
}

static bool connect_to(const struct sockaddr *address, socklen_t length, struct deadline deadline,
                       int *fd, struct outcome *why)
{
    *fd = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (*fd >= 0 && connect_socket(*fd, address, length, deadline))
        return true;
    file_drop(fd);
    outcome_set_errno(why, "cannot connect");
    memcpy(why->status, "4.4.1", sizeof "4.4.1");
    return false;
}

bool connect_tcp(const char *host, unsigned port, struct deadline deadline, int *fd,
                 struct outcome *why)
{
    struct addrinfo *found = NULL;
    uint64_t left = 0;

    *fd = -1;
    if (!resolve(host, port, deadline, &found, why))
        return false;
    for (const struct addrinfo *next = found; next != NULL; next = next->ai_next)
        left++;
    for (const struct addrinfo *next = found; next != NULL && *fd < 0; next = next->ai_next)
        connect_to(next->ai_addr, next->ai_addrlen, deadline_share(deadline, left--), fd, why);
    freeaddrinfo(found);
    if (*fd >= 0)
        setsockopt(*fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return *fd >= 0;
}

bool unix_address(const char *path, struct sockaddr_un *address, struct outcome *why)
{
    size_t length = strlen(path);

    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (length >= sizeof address->sun_path)
        return FAIL_SETTING(why, "a socket's path can have at most %zu bytes",
                            sizeof address->sun_path - 1);
    memcpy(address->sun_path, path, length);
    return true;
}

bool connect_unix(const char *path, struct deadline deadline, int *fd, struct outcome *why)
{
    struct sockaddr_un address;

    *fd = -1;
    return unix_address(path, &address, why) &&
           connect_to((const struct sockaddr *)&address, sizeof address, deadline, fd, why);
}
